"""The work of the verb `design`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from extract import progress
from extract.analyses.drive import validate_drive
from extract.circuits.circuit import DETECTOR
from extract.circuits.model import Model
from extract.errors import ExtractError, InputError, file_error, listing, naming
from extract.options import Given, Sweep
from extract.outputs.design.result import Design
from extract.synthesis.brief import Brief, Drive, Setting
from extract.synthesis.choice import Choice, choose
from extract.synthesis.point import DesignPoint
from extract.units import format_value, parse_sweep, parse_value
from extract.workflow.briefs import brief_of
from extract.workflow.models import model_of

_MOST_POINTS, _MOST_BROADBAND_POINTS = 200, 25
_DEVICES = 400
_CONSTANT = (
    "each termination is taken to be the same over the whole band. A real network's moves with the "
    "frequency, so simulate yours"
)
_DEVICE_ALONE = (
    "a rectifier has the device alone, in series with its load: the mount's parts to ground are "
    "left out"
)


def design(given: Given) -> Design:
    drives, broadband = _drives(given), "broadband" in given
    model = model_of(given)
    if given.get("mount") == DETECTOR and given["harmonic"]:
        raise InputError("a detector's RF short leaves no harmonic; give another --mount")
    model = replace(model, _in_detector=False)
    brief = brief_of(model, given, max(drives, key=lambda own: own.input_dbm))
    devices, notes = _devices(model, given)
    least = _least_efficiency(given)
    with np.errstate(all="ignore"):
        choices = list(_choices(brief, [drives] if broadband else [[own] for own in drives]))
    notes += [_CONSTANT] * (broadband and len({own.frequency_hz for own in drives}) > 1)
    is_stripped = len(brief.circuit.elements) < len(model.circuit.elements)
    notes += [_DEVICE_ALONE] * (is_stripped and model.circuit.mount == "series")
    files = (given["model"], given.get("statistics"))
    return Design(
        model=model,
        harmonic=brief.harmonic,
        points=tuple(
            DesignPoint(sound, choice.given_up, devices, least)
            for choice in choices
            for sound in choice.sound
        ),
        broadband=broadband,
        _notes=tuple(notes),
        _files=tuple(Path(own) for own in files if isinstance(own, str | PathLike)),
    )


def _drives(given: Given) -> list[Drive]:
    with naming("frequency"):
        frequencies = _values(given["frequency"], "Hz")
        if not all(0 < hertz < 1e15 for hertz in frequencies):
            raise InputError("it must be above zero")
    with naming("power"):
        levels = _values(given["power"], "dBm")
    validate_drive(np.array(levels))
    most = _MOST_BROADBAND_POINTS if "broadband" in given else _MOST_POINTS
    if not 0 < (count := len(frequencies) * len(levels)) <= most:
        raise InputError(f"the sweeps make {count:,} points together; give 1 to {most}")
    return [Drive(hertz, dbm) for hertz in frequencies for dbm in levels]


def _values(sweep: Sweep, unit: str) -> list[float]:
    if isinstance(sweep, str):
        return parse_sweep(sweep, unit)
    return [parse_value(own, unit) for own in (sweep if isinstance(sweep, Iterable) else [sweep])]


def _choices(brief: Brief, groups: Sequence[Sequence[Drive]]) -> Iterator[Choice]:
    """Each is searched for afresh, with the one before as a further start."""
    known: list[Setting] = []
    for drives in progress.tracked(groups, "designing"):
        try:
            with progress.stage("designing"):
                choice = choose(brief, drives, known)
        except ExtractError as error:
            hertz, dbm = drives[0]
            place = f"at {dbm:g} dBm and {format_value(hertz, 'Hz', 7)}: " * (len(groups) > 1)
            raise type(error)(f"{place}{error}") from None
        known = [choice.sound[0].setting]
        yield choice


def _devices(model: Model, given: Given) -> tuple[list[Mapping[str, float]], list[str]]:
    """Draws from the statistics, and a note on the parameters that the model lacks."""
    if "statistics" not in given:
        return [], []
    from extract.circuits.statistics import read_statistics

    draws = read_statistics(Path(given["statistics"])).draws(_DEVICES)
    used = model.circuit.parameter_names
    if not (shared := [name for name in draws[0] if name in used]):
        raise file_error(
            given["statistics"],
            "none of the parameters that spread in it is this model's; use a model from its batch",
        )
    absent = [name for name in draws[0] if name not in used]
    note = f"the model has no {listing(absent)}, so the yield leaves that spread out"
    return [{name: own[name] for name in shared} for own in draws], [note] * bool(absent)


def _least_efficiency(given: Given) -> float | None:
    if "min_efficiency" not in given:
        return None
    with naming("--min-efficiency"):
        if "statistics" not in given:
            raise InputError("it is for the yield; give --statistics too")
        text = str(given["min_efficiency"]).strip()
        least = parse_value(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if not 0 < least <= 1:
            raise InputError("give a fraction such as 0.4, or 40%")
    return least
