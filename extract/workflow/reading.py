"""From what the user names (files, folders, measurements) to measurements."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from extract.errors import InputError, file_error
from extract.measurements import Measurement
from extract.readers import UnrelatedFileError, read_file
from extract.units import parse_temperature

Input = str | PathLike[str] | Measurement
Inputs = Input | Iterable[Input]


@dataclass
class Reading:
    """What was found, and a line for each unrelated file that a folder also held."""

    measurements: list[Measurement] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def read(inputs: Inputs, *, temperature: str | float | None = None) -> list[Measurement]:
    """Every measurement in the files and folders. `temperature` ("27C", or kelvin) overrides."""
    return gather(inputs, temperature=temperature).measurements


def gather(
    inputs: Inputs, *, temperature: str | float | None = None, leave_out: Collection[Path] = ()
) -> Reading:
    """Read each input once. Files in `leave_out` serve another purpose and are passed over."""
    reading = Reading()
    seen = {path.resolve() for path in leave_out}
    for item in [inputs] if isinstance(inputs, str | PathLike | Measurement) else inputs:
        if isinstance(item, Measurement):
            reading.measurements.append(item)
        elif Path(item).is_dir():
            _read_folder(Path(item), seen, reading)
        else:
            reading.measurements += _read_once(Path(item), seen)
    if not reading.measurements:
        raise InputError("no measurements were given")
    if temperature is not None:
        kelvin = parse_temperature(temperature)
        reading.measurements = [
            replace(m, conditions=replace(m.conditions, temperature_k=kelvin))
            for m in reading.measurements
        ]
    return reading


def _read_once(path: Path, seen: set[Path]) -> list[Measurement]:
    if path.resolve() in seen:
        return []
    seen.add(path.resolve())
    return read_file(path)


def _read_folder(folder: Path, seen: set[Path], reading: Reading) -> None:
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not any(part[0] == "." for part in path.relative_to(folder).parts):
            try:
                reading.measurements += _read_once(path, seen)
            except UnrelatedFileError as error:
                reading.skipped.append(f"skipped {error}")
    if not reading.measurements:
        raise file_error(folder, "holds no I-V, C-V, S-parameter or harmonic file")
