"""Excel workbooks: each sheet goes through the table reader as tab-separated text."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from extract.errors import InputError, file_error
from extract.measurements import Measurement
from extract.readers.limits import MAX_COLUMNS, MAX_ROWS, too_large
from extract.readers.options import ReadOptions
from extract.readers.stated import labelled_conditions, overlaid
from extract.readers.tables import read_tables
from extract.readers.text import UnrelatedFileError, identify

OLE_MARK = b"\xd0\xcf\x11\xe0"


def read_workbook(
    name: str, data: bytes, path: Path | None, options: ReadOptions
) -> list[Measurement]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            sheets = dict(_legacy(name, data) if data.startswith(OLE_MARK) else _modern(name, data))
    except InputError:
        raise
    except Exception as error:
        # Neither library has one class for all that a damaged file can raise.
        raise file_error(name, "is not a workbook that can be opened; save it again") from error
    source = identify(name, data, path, "\n".join(text[:500] for text in sheets.values()))
    found: dict[str, list[Measurement]] = {}
    refusals = []
    for title, text in sheets.items():
        try:
            found[title] = read_tables(
                replace(source, name=f"{name}, sheet {title}"), text, options
            )
        except UnrelatedFileError as refusal:
            refusals.append((len(text), str(refusal)))
    if not found:
        raise UnrelatedFileError(max(refusals)[1] if refusals else f"{name}: has no sheets")
    others = [title for title, text in sheets.items() if title not in found and text.strip()]
    notes = (f"no measurement on the sheet(s) {', '.join(others)}",) * bool(others)
    return [
        replace(
            m,
            source=source,
            conditions=overlaid(labelled_conditions(title, m.kind)[0], m.conditions),
            label=", ".join(filter(None, (title * (len(found) > 1), m.label))),
            notes=(*m.notes, *notes),
        )
        for title, measurements in found.items()
        for m in measurements
    ]


def _modern(name: str, data: bytes) -> Iterator[tuple[str, str]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        yield sheet.title, _as_text(name, sheet.iter_rows(values_only=True))


def _legacy(name: str, data: bytes) -> Iterator[tuple[str, str]]:
    import xlrd

    if "Workbook".encode("utf-16-le") not in data and "Book".encode("utf-16-le") not in data:
        raise UnrelatedFileError(f"{name}: is an Office file but not a workbook")
    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO()).sheets():
        rows = (
            ["#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row]
            for row in sheet.get_rows()
        )
        yield sheet.name, _as_text(name, rows)


def _as_text(name: str, rows: Iterable[Iterable[object]]) -> str:
    lines = []
    for row in rows:
        cells = ["" if cell is None else re.sub(r'[\t\r\n"]', " ", str(cell)) for cell in row]
        lines.append("\t".join(cells).rstrip("\t"))
        if len(lines) > MAX_ROWS:
            raise too_large(name, "rows", MAX_ROWS)
    width = max((line.count("\t") for line in lines), default=0)
    if width > MAX_COLUMNS:
        raise too_large(name, "columns", MAX_COLUMNS)
    return "".join(line + "\t" * (width - line.count("\t")) * bool(line) + "\n" for line in lines)
