"""Tables, warnings and JSON on the terminal."""

import json
import math
import sys
from collections.abc import Iterable, Sequence

_PIPE_WIDTH = 200


def print_json(document: object) -> None:
    """One strict JSON document: null stands for NaN and infinity."""
    print(json.dumps(_strict(document), allow_nan=False))


def print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are shown as they are, never as Rich markup."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(*(Column(t, overflow="fold") for t in titles), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    Console(highlight=False, width=None if sys.stdout.isatty() else _PIPE_WIDTH).print(table)


def print_lines(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        print(prefix + _printable(line))


def _printable(text: str) -> str:
    """Without control characters, and within what the terminal can encode."""
    encoding = sys.stdout.encoding or "utf-8"
    plain = "".join(c if c.isprintable() else "?" for c in text)
    return plain.encode(encoding, errors="replace").decode(encoding)


def _strict(item: object) -> object:
    if isinstance(item, dict):
        return {key: _strict(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_strict(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
