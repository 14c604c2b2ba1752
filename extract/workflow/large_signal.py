"""The verbs `simulate` and `check`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from extract.analyses.check import DEFAULT_TOLERANCE_DB, CheckResult, check_model
from extract.analyses.simulate import Simulation, simulate_model
from extract.circuits.bench import Bench
from extract.circuits.blocks import TabulatedNetwork
from extract.circuits.model import Model
from extract.errors import file_error
from extract.measurements import Bias, Harmonics, Measurement, SParameters
from extract.units import parse_sweep, parse_temperature, parse_value
from extract.workflow.models import ModelLike, load_model
from extract.workflow.reading import Input, Inputs, gather, read

LARGE_SIGNAL_KINDS = ("harmonics", "spectrum", "two_tone")


def simulate(
    model: ModelLike,
    frequency: str | float,
    power: str | float | Iterable[float],
    *,
    harmonics: int = 7,
    bias: str | float | Bias | None = None,
    temperature: str | float | None = None,
    input_network: Input | None = None,
    output_network: Input | None = None,
) -> Simulation:
    """The first `harmonics` output lines at each available input `power` (dBm).

    Values are SI numbers or text with units; `power` may be a sweep such as "10:28:1". The solver
    carries as many harmonics as those lines need, and raises ConvergenceError if it cannot.
    """
    if isinstance(power, str):
        power = parse_sweep(power, "dBm")
    levels = np.array(list(power) if isinstance(power, Iterable) else [power], dtype=float)
    bench = make_bench(bias, temperature, input_network, output_network)
    return simulate_model(load_model(model), bench, parse_value(frequency, "Hz"), levels, harmonics)


def check(
    model: ModelLike,
    measured: Inputs,
    *,
    tolerance: str | float = DEFAULT_TOLERANCE_DB,
    orders: Iterable[int] | None = None,
    frequency: str | float | None = None,
    power: str | float | None = None,
    bias: str | float | Bias | None = None,
    temperature: str | float | None = None,
    input_network: Input | None = None,
    output_network: Input | None = None,
) -> CheckResult:
    """Hold the model against measured harmonics, line by line, within `tolerance` (dB).

    `orders` limits the verdict to those harmonics. `frequency` and `power` state the drive for
    files that do not.
    """
    loaded = load_model(model)
    reading = gather(measured, leave_out=paths_among(input_network, output_network))
    usable = [m for m in reading.measurements if m.kind in LARGE_SIGNAL_KINDS]
    if not usable:
        first = reading.measurements[0]
        raise file_error(first.name, f"holds {first.kind} data; check needs measured harmonics")
    unused = [m for m in reading.measurements if m.kind not in LARGE_SIGNAL_KINDS]
    if unused:
        names = ", ".join(dict.fromkeys(m.source.name for m in unused))
        reading.skipped.append(f"skipped {names}: not large-signal data")
    bench = make_bench(bias, temperature, input_network, output_network)
    result = run_check(loaded, bench, with_drive(usable, frequency, power), tolerance, orders)
    notes = [f"{m.name}: {note}" for m in usable for note in m.notes]
    return replace(result, warnings=(*result.warnings, *notes, *reading.skipped))


def run_check(
    model: Model,
    bench: Bench,
    measured: Sequence[Measurement],
    tolerance: str | float,
    orders: Iterable[int] | None,
) -> CheckResult:
    """Check against large-signal measurements that are already read."""
    harmonics = []
    for measurement in measured:
        if not isinstance(measurement, Harmonics):
            raise file_error(measurement.name, "has no harmonic orders; give a harmonic table")
        harmonics.append(measurement)
    wanted = None if orders is None else set(orders)
    return check_model(model, bench, harmonics, parse_value(tolerance, "dB"), wanted)


def with_drive(
    measured: Sequence[Measurement], frequency: str | float | None, power: str | float | None
) -> list[Measurement]:
    """The measurements with the drive that the user states."""
    stated = []
    for measurement in measured:
        conditions = measurement.conditions
        if frequency is not None:
            conditions = replace(conditions, frequency_hz=parse_value(frequency, "Hz"))
        if power is not None:
            conditions = replace(conditions, input_dbm=parse_value(power, "dBm"))
        stated.append(replace(measurement, conditions=conditions))
    return stated


def make_bench(
    bias: str | float | Bias | None,
    temperature: str | float | None,
    input_network: Input | None,
    output_network: Input | None,
) -> Bench:
    return Bench(
        bias=None if bias is None else Bias.parse(bias),
        temperature_k=None if temperature is None else parse_temperature(temperature),
        input_network=_network(input_network),
        output_network=_network(output_network),
    )


def paths_among(*inputs: Input | None) -> list[Path]:
    return [Path(item) for item in inputs if isinstance(item, str | PathLike)]


def _network(given: Input | None) -> TabulatedNetwork | None:
    if given is None:
        return None
    first, *others = read(given)
    if others or not isinstance(first, SParameters):
        raise file_error(first.source.name, "a network must be one set of two-port S-parameters")
    return TabulatedNetwork.from_measurement(first)
