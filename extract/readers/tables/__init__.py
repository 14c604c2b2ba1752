"""The tolerant table reader: from text to tables, to columns with roles, to measurements."""

from dataclasses import replace

from extract.errors import InputError, file_error
from extract.measurements import Measurement, Source
from extract.readers.options import ReadOptions
from extract.readers.tables import analysers, curves, levels, matrices, recovery, untitled
from extract.readers.tables.columns import Columns
from extract.readers.tables.finding import find_tables
from extract.readers.tables.table import Table
from extract.readers.text import UnrelatedFileError

# A table this much smaller than the file's largest is a summary or a list of settings.
_MINOR_SHARE = 0.05


def read_tables(source: Source, text: str, options: ReadOptions) -> list[Measurement]:
    """The measurements in every table of the text."""
    tables = find_tables(source, text)
    if not tables:
        raise UnrelatedFileError(f"{source.name}: holds no table of numbers")
    largest = max(tables, key=len)
    found: list[Measurement] = []
    passed_over = []
    for table in tables:
        major = len(table) > max(_MINOR_SHARE * len(largest), 2) or table.titles == largest.titles
        try:
            own = interpret(table, options) if major else []
        except UnrelatedFileError:
            if table is largest:
                raise
            own = []
        if not own and (major or table.lines[0] > largest.lines[0]):
            passed_over.append(f"{table.span()}: not read as data")
        found += own
    return [replace(m, notes=(*m.notes, *passed_over)) for m in found]


def interpret(table: Table, options: ReadOptions) -> list[Measurement]:
    """One table's measurements, of the kind that its columns show or that the user states."""
    table = analysers.retitled(table)
    columns = Columns(table, options)
    if not columns.recognised:
        untitled.assign_roles(columns)
    try:
        readers = (matrices.read, recovery.read, levels.read, curves.read)
        found = next(filter(None, (read(columns) for read in readers)), [])
    except InputError as error:
        raise table.damage or error from None
    if found and table.damage is not None:
        raise table.damage
    if found:
        return found
    wanted = f"{options.kind} data" if options.kind else "a measurement"
    cause = (
        f"the columns ({columns.listed()}) do not make {wanted}. Name them with --column, as in "
        "--column voltage=1 --column current=2"
    )
    raise UnrelatedFileError(str(file_error(table.source.name, cause, table.title_line)))
