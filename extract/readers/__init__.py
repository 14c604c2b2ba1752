"""Bytes to measurements: a module for each format, chosen by the file's content."""

from pathlib import Path

from extract.measurements import Measurement
from extract.readers import mdm, table, touchstone
from extract.readers.conditions import with_conditions_from_name
from extract.readers.text import UnrelatedFileError, load_text

__all__ = ["UnrelatedFileError", "read_file"]


def read_file(path: Path) -> list[Measurement]:
    """Every measurement in one file."""
    source, text = load_text(path)
    lines = text.splitlines()
    reader = next((m.read for m in (mdm, touchstone) if m.recognises(source, lines)), table.read)
    found = reader(source, lines)
    return [with_conditions_from_name(measurement, path.name) for measurement in found]
