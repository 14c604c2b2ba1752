"""Where each device lies on the wafer: from coordinates.csv, or else from its folder's name."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from extract.errors import InputError, file_error
from extract.readers.text import load_text
from extract.units import parse_value

_NUMBER = r"[_=]?([-+]?\d+(?:\.\d+)?)"
_XY = re.compile(rf"(?i)(?<![a-z])x{_NUMBER}[-_ ,]?y{_NUMBER}")
_ROW_COLUMN = re.compile(rf"(?i)(?<![a-z])r(?:ow)?{_NUMBER}[-_ ,]?c(?:ol)?{_NUMBER}")


def places_of(folder: Path, names: Sequence[str]) -> dict[str, tuple[float, float]]:
    places = {}
    for name in names:
        if match := _XY.search(name):
            places[name] = float(match[1]), float(match[2])
        elif match := _ROW_COLUMN.search(name):
            places[name] = float(match[2]), float(match[1])
    table = folder / "coordinates.csv"
    return places | (_listed(table, set(names)) if table.is_file() else {})


def _listed(path: Path, names: Collection[str]) -> dict[str, tuple[float, float]]:
    text = load_text(path)[1]
    lines = [(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip(" ,;\t")]
    header = next(
        (
            k
            for k, (_, line) in enumerate(lines)
            if re.search(r"(?i)\bdevice\b.*[,;\t]|[,;\t].*\bdevice\b", line)
        ),
        None,
    )
    separator = max(",;\t", key=lines[header or 0][1].count)
    rows = [
        (k, next(csv.reader(io.StringIO(line), delimiter=separator)))
        for k, line in lines[header or 0 :]
    ]
    titles = [cell.strip().lower().partition(" ")[0] for cell in rows[0][1]]
    if not {"device", "x", "y"} <= set(titles):
        raise file_error(path, "needs the columns device, x and y", rows[0][0])
    places = {}
    for number, cells in rows[1:]:
        own = dict(zip(titles, map(str.strip, cells), strict=False))
        x, y = (own.get(title, "").replace(",", ".") for title in "xy")
        if own.get("device") in names and (x or y):
            try:
                places[own["device"]] = parse_value(x), parse_value(y)
            except InputError as error:
                raise file_error(path, f"x and y must be numbers: {error}", number) from None
    return places
