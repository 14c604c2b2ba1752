"""Bytes to measurements: a module for each format, chosen by the file's content.

What the files' names say is added by `names`, once all that are read together are known.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

import numpy as np

from extract.errors import file_error
from extract.measurements import Measurement
from extract.readers import archive, mdm
from extract.readers.instruments import as_plain_table
from extract.readers.networks import citi, mdif, touchstone
from extract.readers.options import ReadOptions
from extract.readers.tables import read_tables
from extract.readers.text import UnrelatedFileError, decode, identify, load_bytes
from extract.readers.workbook import OLE_MARK, read_workbook

__all__ = ["ReadOptions", "Reading", "read_file", "read_files"]

# Among many files these are passed over unopened: prose and code may hold tables too.
_DOCUMENTS = {
    ".md", ".rst", ".html", ".htm", ".pdf", ".doc", ".docx", ".pptx", ".json", ".toml", ".yaml",
    ".yml", ".xml", ".svg", ".py", ".m", ".ipynb", ".lib", ".cir", ".va", ".png", ".jpg", ".jpeg",
    ".tif", ".tiff", ".bmp", ".mp4", ".log",
}  # fmt: skip
# A folder often holds the results of its last fit, which need no mention.
_OUR_OUTPUT = re.compile(
    r"(model|plain|report|comparison|replay)(\.replaced-\d+)?\.(json|lib|html|toml)"
    r"|residuals(\.replaced-\d+)?\.csv"
)
_MAY_BE_EMPTY = ("", ".txt")


@dataclass
class Reading:
    """What was found, and a line for each unrelated file that a folder or archive also held."""

    measurements: list[Measurement] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def add(self, other: "Reading") -> None:
        self.measurements += other.measurements
        self.skipped += other.skipped


def read_file(path: Path, options: ReadOptions) -> Reading:
    """Every measurement in one file, which must hold some."""
    return _read(str(path), load_bytes(path), path, options)


def read_files(folder: Path, paths: Iterable[Path], options: ReadOptions) -> Reading:
    """The same for files found in a folder. An unrelated one is skipped, a damaged one is not."""
    reading = Reading()
    for path in paths:
        if _is_worth_opening(path, path.relative_to(folder), reading):
            _add_member(reading, str(path), load_bytes(path), path, options)
    return reading


def _is_worth_opening(shown: PurePath, within: PurePath, reading: Reading) -> bool:
    if any(part.startswith((".", "__MACOSX", "~$")) for part in within.parts):
        return False
    if _OUR_OUTPUT.fullmatch(within.name):
        return False
    if within.suffix.lower() in _DOCUMENTS:
        reading.skipped.append(f"skipped {shown}: by its extension not a measurement")
    return within.suffix.lower() not in _DOCUMENTS


def _add_member(
    reading: Reading, name: str, data: bytes, path: Path, options: ReadOptions, nested: bool = False
) -> None:
    try:
        if PurePath(name).suffix.lower() in _MAY_BE_EMPTY and not data.strip():
            raise UnrelatedFileError(f"{name}: is empty")
        reading.add(_read(name, data, path, options, nested))
    except UnrelatedFileError as error:
        reading.skipped.append(f"skipped {error}")


def _read(
    name: str, data: bytes, path: Path, options: ReadOptions, nested: bool = False
) -> Reading:
    # Absurd numbers overflow on the way, and are then refused as not finite.
    with np.errstate(all="ignore"):
        if data.startswith(archive.ZIP_MARK) and data[2:3] < b"\x09":
            packed = archive.open_archive(name, data)
            if "xl/workbook.xml" not in packed.namelist():
                if nested:
                    raise UnrelatedFileError(f"{name}: is an archive inside an archive")
                return _read_archive(name, archive.members(name, packed), path, options)
            found = read_workbook(name, data, path, options)
        elif data.startswith(OLE_MARK):
            found = read_workbook(name, data, path, options)
        else:
            found = _read_text(name, data, path, options)
    if options.kind not in (None, found[0].kind) and found[0].kind != "spectrum":
        raise UnrelatedFileError(f"{name}: holds {found[0].kind} data, not {options.kind}")
    return Reading(_told_apart(found))


def _read_text(name: str, data: bytes, path: Path, options: ReadOptions) -> list[Measurement]:
    text = decode(name, data)
    source = identify(name, data, path, text)
    for module in (mdm, citi, mdif, touchstone):
        if module.recognises(source, text):
            found: list[Measurement] = module.read(source, text, options)
            return found
    return read_tables(source, as_plain_table(name, text), options)


def _read_archive(
    name: str, members: Iterable[tuple[str, bytes]], path: Path, options: ReadOptions
) -> Reading:
    reading = Reading()
    for member, data in members:
        if _is_worth_opening(PurePath(f"{name}/{member}"), PurePath(member), reading):
            _add_member(reading, f"{name}/{member}", data, path, options, nested=True)
    if not reading.measurements:
        raise UnrelatedFileError(str(file_error(name, "is an archive with no measurement in it")))
    return reading


def _told_apart(found: list[Measurement]) -> list[Measurement]:
    counts, seen = Counter((m.kind, m.label) for m in found), Counter[tuple[str, str]]()
    labelled = []
    for measurement in found:
        key = measurement.kind, measurement.label
        seen[key] += 1
        label = f"{measurement.label} #{seen[key]}".strip()
        labelled.append(replace(measurement, label=label) if counts[key] > 1 else measurement)
    return labelled
