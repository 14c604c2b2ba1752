"""The verbs `simulate`, `check` and `loadpull`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from extract.analyses.bench_fit import parse_asked
from extract.analyses.cases import Case, make_cases
from extract.analyses.check import DEFAULT_TOLERANCE_DB, CheckResult, check_model
from extract.analyses.load_pull import LoadPull, pull_load
from extract.analyses.simulate import Simulation, simulate_model
from extract.budget import Budget
from extract.circuits.bench import Bench
from extract.circuits.model import Model
from extract.errors import InputError, file_error
from extract.measurements import Harmonics, Measurement, TwoTone
from extract.options import Given, pick
from extract.units import parse_sweep, parse_value
from extract.workflow.benches import NETWORK_KEYS, bench_settings, make_bench
from extract.workflow.budgets import make_budget
from extract.workflow.models import model_of
from extract.workflow.reading import (
    LARGE_SIGNAL_KINDS,
    Stated,
    as_lines,
    gather,
    paths_among,
    reader_notes,
    reader_warnings,
)


def on_bench(given: Given) -> tuple[Model, dict[str, Any]]:
    """The model in its mount, and the bench's settings."""
    settings = bench_settings(given.get("bench"), **pick(given, "bench"))
    return model_of({**given, "mount": settings.get("mount")}), settings


def simulate(given: Given) -> Simulation:
    power = (
        parse_sweep(given["power"], "dBm") if isinstance(given["power"], str) else given["power"]
    )
    levels = np.array(list(power) if isinstance(power, Iterable) else [power], dtype=float)
    tones = tuple(parse_value(given[f], "Hz") for f in ("frequency", "second_tone") if f in given)
    if "second_power" in given and "second_tone" not in given:
        raise InputError("a second tone's power needs its frequency; give --second-tone")
    second_dbm = parse_value(given["second_power"], "dBm") if "second_power" in given else None
    loaded, settings = on_bench(given)
    own = bench_for(loaded, make_bench(settings), settings, tones)
    return simulate_model(loaded, own, tones, levels, given["harmonics"], second_dbm)


def load_pull(given: Given) -> LoadPull:
    hertz, level = parse_value(given["frequency"], "Hz"), parse_value(given["power"], "dBm")
    loaded, settings = on_bench(given)
    tuner = given["harmonic"], given["max_reflection"]
    return pull_load(loaded, make_bench(settings), hertz, level, *tuner)


def check(given: Given) -> CheckResult:
    loaded, settings = on_bench(given)
    networks = paths_among(*map(settings.get, NETWORK_KEYS))
    stated = Stated(**pick(given, "files", first=True))
    reading = gather(given["measured"], stated, networks, needs_bias="bias" not in settings)
    usable = [as_lines(m) for m in reading.measurements if m.kind in LARGE_SIGNAL_KINDS]
    if not usable:
        held = [(m.name, f"holds {m.kind} data") for m in reading.measurements]
        name, cause = held[0] if held else ("check", "only networks were given")
        raise file_error(name, f"{cause}; check needs measured harmonics or two-tone data")
    unused = [m for m in reading.measurements if m.kind not in LARGE_SIGNAL_KINDS]
    if unused:
        names = ", ".join(dict.fromkeys(m.source.name for m in unused))
        reading.skipped.append(f"skipped {names}: not large-signal data")
    cases = cases_for(loaded, usable, settings)
    result = run_check(loaded, cases, given, make_budget(given.get("budget")))
    simulated = result.simulated or any(m.source.simulated for m in usable)
    guesses = [f"{files}: {guess}" for files, guess in reader_warnings(usable)]
    warnings = (*result.warnings, *guesses, *reader_notes(usable), *reading.skipped)
    return replace(result, warnings=warnings, simulated=simulated)


def cases_for(
    model: Model | None, measured: Sequence[Measurement], settings: Mapping[str, Any]
) -> list[Case]:
    """The sweeps that predict the data. A bench that is designed for a gain needs the `model`."""
    lines = [m for m in map(as_lines, measured) if isinstance(m, Harmonics | TwoTone)]
    cases = make_cases(lines, make_bench(settings))
    if model is None:
        return cases
    return [replace(c, bench=bench_for(model, c.bench, settings, c.tones_hz)) for c in cases]


def bench_for(
    model: Model, bench: Bench, settings: Mapping[str, Any], tones_hz: Sequence[float]
) -> Bench:
    """The bench, with an amplifier's load designed into it if the settings ask for a gain."""
    if "gain" not in settings:
        return bench
    hertz = sum(tones_hz) / len(tones_hz)
    return model._family.designed_bench(model, bench, hertz, parse_value(settings["gain"], "dB"))


def run_check(
    model: Model,
    cases: Sequence[Case],
    settings: Given,
    budget: Budget,
    clear_dbm: float = -np.inf,
) -> CheckResult:
    """`settings` has the keys of a recipe's [check]."""
    tolerance, orders = settings.get("tolerance"), settings.get("orders")
    tolerance_db = DEFAULT_TOLERANCE_DB if tolerance is None else parse_value(tolerance, "dB")
    asked, orders = parse_asked(settings.get("fit_bench")), None if orders is None else set(orders)
    result = check_model(model, cases, tolerance_db, orders, clear_dbm, budget, asked)
    if result.passed:
        return result
    hints = model._family.failed_check_hints([case.bench for case in cases])
    return replace(result, warnings=(*result.warnings, *hints))
