"""The verbs `simulate`, `check` and `loadpull`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from extract.analyses.cases import Case, make_cases
from extract.analyses.check import DEFAULT_TOLERANCE_DB, CheckResult, check_model
from extract.analyses.load_pull import LoadPull, pull_load
from extract.analyses.simulate import Simulation, simulate_model
from extract.circuits.bench import Bench
from extract.circuits.model import Model
from extract.errors import InputError, file_error
from extract.measurements import Bias, Harmonics, Measurement, TwoTone
from extract.units import parse_sweep, parse_value
from extract.workflow.benches import NETWORK_KEYS, BenchLike, Impedance, bench_settings, make_bench
from extract.workflow.models import ModelLike, load_model
from extract.workflow.reading import (
    LARGE_SIGNAL_KINDS,
    Input,
    Inputs,
    Quantity,
    Stated,
    as_lines,
    gather,
    paths_among,
    reader_notes,
    reader_warnings,
)


def simulate(
    model: ModelLike,
    frequency: Quantity,
    power: Quantity | Iterable[float],
    *,
    second_tone: Quantity | None = None,
    second_power: Quantity | None = None,
    harmonics: int = 7,
    bias: Quantity | Bias | None = None,
    temperature: Quantity | None = None,
    input_network: Input | None = None,
    output_network: Input | None = None,
    source: Impedance | None = None,
    load: Impedance | None = None,
    bench: BenchLike | None = None,
) -> Simulation:
    """The output lines up to order `harmonics` at each available input `power` (dBm, per tone).

    Values are SI numbers or text with units; `power` may be a sweep such as "10:28:1". `bench` is
    a file with a [bench] table, or a mapping of its keys, which the other arguments override. The
    solver carries as many harmonics as the lines need, and raises ConvergenceError if it cannot.
    """
    if isinstance(power, str):
        power = parse_sweep(power, "dBm")
    levels = np.array(list(power) if isinstance(power, Iterable) else [power], dtype=float)
    tones = tuple(parse_value(f, "Hz") for f in (frequency, second_tone) if f is not None)
    if second_power is not None and second_tone is None:
        raise InputError("a second tone's power needs its frequency; give --second-tone")
    second_dbm = None if second_power is None else parse_value(second_power, "dBm")
    settings = bench_settings(
        bench,
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
        source=source,
        load=load,
    )
    loaded = load_model(model, mount=settings.get("mount"))
    own = bench_for(loaded, make_bench(settings), settings, tones)
    return simulate_model(loaded, own, tones, levels, harmonics, second_dbm)


def load_pull(
    model: ModelLike,
    frequency: Quantity,
    power: Quantity,
    *,
    harmonic: int = 3,
    max_reflection: float = 0.95,
    bench: BenchLike | None = None,
) -> LoadPull:
    """The load that draws most power at one harmonic, with the rest of the `bench` as it is."""
    hertz, level = parse_value(frequency, "Hz"), parse_value(power, "dBm")
    settings = bench_settings(bench)
    loaded, own = load_model(model, mount=settings.get("mount")), make_bench(settings)
    return pull_load(loaded, own, hertz, level, harmonic, max_reflection)


def check(
    model: ModelLike,
    measured: Inputs,
    *,
    tolerance: Quantity = DEFAULT_TOLERANCE_DB,
    orders: Iterable[int] | None = None,
    frequency: Quantity | None = None,
    second_tone: Quantity | None = None,
    power: Quantity | None = None,
    bias: Quantity | Bias | None = None,
    temperature: Quantity | None = None,
    input_network: Input | None = None,
    output_network: Input | None = None,
    source: Impedance | None = None,
    load: Impedance | None = None,
    bench: BenchLike | None = None,
    attenuation: Quantity | None = None,
    cable: Input | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
) -> CheckResult:
    """Hold the model against harmonics, traces or two-tone data, within `tolerance` (dB).

    `orders` limits the verdict to lines of those orders. `frequency`, `second_tone` and `power`
    state the drive for files that do not. The rest are as in `simulate` and `read`.
    """
    settings = bench_settings(
        bench,
        bias=bias,
        temperature=temperature,
        input_network=input_network,
        output_network=output_network,
        source=source,
        load=load,
    )
    loaded = load_model(model, mount=settings.get("mount"))
    stated = Stated(
        frequency=frequency,
        second_tone=second_tone,
        power=power,
        attenuation=attenuation,
        cable=cable,
        columns=columns,
        units=units,
    )
    networks = paths_among(*map(settings.get, NETWORK_KEYS))
    reading = gather(measured, stated, networks, needs_bias="bias" not in settings)
    usable = [as_lines(m) for m in reading.measurements if m.kind in LARGE_SIGNAL_KINDS]
    if not usable:
        held = [(m.name, f"holds {m.kind} data") for m in reading.measurements]
        name, cause = held[0] if held else ("check", "only networks were given")
        raise file_error(name, f"{cause}; check needs measured harmonics or two-tone data")
    unused = [m for m in reading.measurements if m.kind not in LARGE_SIGNAL_KINDS]
    if unused:
        names = ", ".join(dict.fromkeys(m.source.name for m in unused))
        reading.skipped.append(f"skipped {names}: not large-signal data")
    result = run_check(loaded, cases_for(loaded, usable, settings), tolerance, orders)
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
    tolerance: Quantity | None,
    orders: Iterable[int] | None,
    clear_dbm: float = -np.inf,
) -> CheckResult:
    tolerance_db = DEFAULT_TOLERANCE_DB if tolerance is None else parse_value(tolerance, "dB")
    result = check_model(
        model, cases, tolerance_db, None if orders is None else set(orders), clear_dbm
    )
    if result.passed:
        return result
    hints = model._family.failed_check_hints([case.bench for case in cases])
    return replace(result, warnings=(*result.warnings, *hints))
