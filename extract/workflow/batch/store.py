"""A batch's results on disk. A device is finished once its result.json vouches for its files."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from sys import intern
from typing import Any

import numpy as np

from extract.analyses.merit import Figure
from extract.budget import SCATTER
from extract.measurements.sizes import Size
from extract.outputs.atomic import KEPT_MARK, write_files
from extract.outputs.strict_json import strict_json
from extract.outputs.wafer.evidence import Evidence, Scatter
from extract.outputs.wafer.rows import DeviceRow

Record = dict[str, Any]
Files = dict[str, str]

_RECORD = "result.json"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError)
_OURS = ("model.json", "model.lib", "report.html")


def load(
    target: Path, name: str, program: str, settings: str, answer: Callable[[str], str]
) -> Record | None:
    """An earlier result, if it is whole and the disk gives each `answer` that its fit got."""
    folder = target / "devices" / name
    try:
        record: Record = json.loads((folder / _RECORD).read_bytes())
        whole = all(
            _hash((folder / own).read_bytes()) == record["files"][own]
            for own in _OURS
            if own in record["files"]
        )
        row_of(name, record, None)
        if record["status"] == "ok":
            evidence_in(record)
        return record if whole and _holds(record, program, settings, answer) else None
    except _DAMAGE:
        return None


def trial_path(target: Path, number: int, name: str) -> Path:
    """Of one die's record from one round of the search for the shared values."""
    return target / "sharing" / f"round-{number}" / f"{name}.json"


def load_trial(
    path: Path, program: str, settings: str, answer: Callable[[str], str]
) -> Record | None:
    try:
        record: Record = json.loads(path.read_bytes())
        whole = record.pop("digest") == _hash(strict_json(record).encode())
        return record if whole and _holds(record, program, settings, answer) else None
    except _DAMAGE:
        return None


def save_trial(path: Path, record: Record) -> None:
    vouched = record | {"digest": _hash(strict_json(record).encode())}
    write_files({path: strict_json(vouched)}, expendable=[path])


def _holds(record: Record, program: str, settings: str, answer: Callable[[str], str]) -> bool:
    same = (record["program"], record["settings"], record["final"]) == (program, settings, True)
    return same and all(answer(question) == then for question, then in record["read"].items())


def save(target: Path, name: str, record: Record, files: Files) -> None:
    folder = target / "devices" / name
    contents = {own: text.encode(errors="replace") for own, text in files.items()}
    vouched = record | {"files": {own: _hash(data) for own, data in contents.items()}}
    for leftover in folder.glob(".*.tmp"):
        leftover.unlink()
    # The model of earlier data must not pass for that of these.
    for own in _OURS:
        if own not in files and (folder / own).is_file():
            set_aside(folder / own)
    write_files(
        {folder / own: data for own, data in contents.items()}
        | {folder / _RECORD: strict_json(vouched)},
        expendable=[folder / _RECORD],
    )


def keep_only(target: Path, names: Collection[str]) -> None:
    """Set aside the results of devices that are no longer in the batch."""
    for record in sorted(target.glob(f"devices/*/{_RECORD}")):
        if record.parent.name not in names:
            for path in filter(Path.is_file, map(record.with_name, (*_OURS, _RECORD))):
                set_aside(path)


def row_of(name: str, record: Record, place: tuple[float, float] | None) -> DeviceRow:
    if record["status"] != "ok":
        quality = record["fit"]["quality"] if "fit" in record else ""
        return DeviceRow(
            device=name, status="failed", reason=record["reason"], quality=quality, place=place
        )
    fit = record["fit"]
    every = {intern(key): own for key, own in fit["parameters"].items()}
    undetermined = tuple(key for key, own in every.items() if own["status"] == "undetermined")
    return DeviceRow(
        device=name,
        status="ok",
        values={key: own["value"] for key, own in every.items() if key not in undetermined},
        stderrs={key: own["stderr"] for key, own in every.items() if own["stderr"] is not None},
        undetermined=undetermined,
        check="" if fit["check"] is None else "pass" if fit["check"]["passed"] else "fail",
        warnings=len(fit["warnings"]),
        quality=fit["quality"],
        finding=fit["findings"][0]["message"] if fit["findings"] else "",
        simulated=fit["simulated"],
        place=place,
    )


def reference_size(record: Record) -> str:
    """Of a device with several sizes; else empty."""
    if not (sizes := record["fit"]["sizes"]):
        return ""
    return str(Size(*(sizes["structures"][0][key] for key in Size._fields)))


def evidence_in(record: Record) -> Evidence:
    """Of a fitted device."""
    fit, more = record["fit"], record["evidence"]
    every = {intern(key): own for key, own in fit["parameters"].items()}

    def is_leaning(own: Record) -> bool:
        return bool(own["budget"].get("undetermined", 0.0) > own["budget"].get(SCATTER, 0.0))

    def scatter(own: Record) -> Scatter:
        arrays = (np.array(own[key], dtype=float) for key in Scatter._fields[3:])
        return Scatter(intern(own["kind"]), own["power"], own["level"], *arrays)

    return Evidence(
        family=fit["device"],
        mount=fit["mount"],
        temperature_k=fit["temperature_k"],
        values={key: own["value"] for key, own in every.items() if key in more["circuit"]},
        felt=tuple(map(intern, more["felt"])),
        leaning=tuple(key for key, own in every.items() if is_leaning(own)),
        fixed=tuple(key for key, own in every.items() if own["status"] == "fixed"),
        figures={
            key: Figure(key, "", own["value"], own["unit"], own["stderr"])
            for key, own in (fit["figures_of_merit"] | fit["sums"]).items()
            if own["value"] is not None
        },
        ranges={key: (least, None) for key, least in more["least"].items()}
        | {key: (low, high) for key, (low, high) in fit["bounds"].items()},
        names=tuple(map(intern, more["names"])),
        scatter=tuple(map(scatter, more["scatter"])),
    )


def save_corners(target: Path, corners: Mapping[str, str]) -> None:
    contents = {
        target / "corners" / f"{card}{suffix}": (
            target / "devices" / device / f"model{suffix}"
        ).read_bytes()
        for card, device in corners.items()
        for suffix in (".lib", ".json")
    }
    write_files(contents)
    for pattern in ("typical.*", "*_low.*", "*_high.*"):
        for path in set((target / "corners").glob(pattern)) - set(contents):
            aside = path.name.startswith("outdated-") or KEPT_MARK in path.name
            if path.suffix in (".lib", ".json") and not aside:
                set_aside(path)


def set_aside(path: Path) -> None:
    write_files({path.with_name(f"outdated-{path.name}"): path.read_bytes()})
    path.unlink()


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
