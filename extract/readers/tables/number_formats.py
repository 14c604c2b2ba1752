"""Units that a workbook shows through its cells' number formats, as in 0.000 "mA"."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from extract.readers.cells import parse_cell
from extract.readers.limits import MAX_ROWS

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(?i:general|e[-+])|([^\W\d_]|°)')
# Commas after a format's last digit each divide the number shown by 1000.
_THOUSANDS = re.compile(r"[0#?](,+)(?![0#?,])")


@lru_cache(maxsize=256)
def _shown_with(number_format: str) -> tuple[str, float]:
    """The words that a number format adds to a number, and the factor that it shows it by."""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', number_format)[:3]
    if not re.search(r"\[[<>=]", number_format):
        sections = sections[:1]
    words = ["".join(map("".join, _LITERAL.findall(own))).strip(" ()[]-+$€£") for own in sections]
    commas = _THOUSANDS.search(number_format)
    shown = " or ".join(dict.fromkeys(words))
    return shown, 1e-3 ** len(commas[1]) if commas and shown else 1.0


def with_shown_units(rows: Iterable[Iterable[tuple[object, str | None]]]) -> list[list[str]]:
    """Cells as text. A number format's words join the title above, or else each number."""
    table: list[list[str]] = []
    titles: dict[int, int] = {}
    runs: dict[tuple[int, int], dict[int, str]] = defaultdict(dict)
    for r, row in enumerate(rows):
        table.append([])
        for k, (value, number_format) in enumerate(row):
            if isinstance(value, int | float):
                words, factor = _shown_with(number_format or "")
                runs[k, titles.get(k, -1)][r] = words
                table[r].append(str(value if factor == 1 else value * factor))
                continue
            text = "" if value is None else re.sub(r'[\t\r\n"]', " ", str(value))
            if isinstance(value, str) and parse_cell(text) is None:
                titles[k] = r
            table[r].append(text)
        if r >= MAX_ROWS:
            break
    for (k, title), run in runs.items():
        shown = set(run.values())
        if len(shown) == 1 and title >= 0 and len(run) > 2:
            table[title][k] += "".join(f" ({words})" for words in shown if words)
        elif shown != {""}:
            for r, words in run.items():
                table[r][k] = f"{table[r][k]} {words}".strip()
    return table
