"""The output spectrum of a model under drive."""

from dataclasses import asdict, dataclass
from time import perf_counter
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.balance import DrivenCircuit, level_dbm, solve
from extract.circuits.bench import Bench
from extract.circuits.model import Model
from extract.errors import InputError
from extract.units import format_temperature

NO_OUTPUT_DBM = -300.0
MAX_ORDERS = 64
_DRIVE_RANGE_DBM = (-150.0, 70.0)
# Lines further than this under the drive are rounding error.
_RESOLUTION_DB = 240.0


@dataclass(frozen=True)
class SpectralLine:
    """Power absorbed by the load. A line that is absent reads -300 dBm and has no phase."""

    input_dbm: float
    order: int
    frequency_hz: float
    power_dbm: float
    phase_deg: float | None


@dataclass(frozen=True)
class Simulation:
    """A converged sweep; one that does not converge raises ConvergenceError instead."""

    rows: tuple[SpectralLine, ...]
    seconds: float
    warnings: tuple[str, ...] = ()

    def power_dbm(self, order: int) -> FloatArray:
        """One harmonic's level at each drive, in the sweep's order."""
        return np.array([row.power_dbm for row in self.rows if row.order == order])

    def to_dict(self) -> dict[str, Any]:
        return {
            "converged": True,
            "seconds": self.seconds,
            "rows": [asdict(row) for row in self.rows],
            "warnings": list(self.warnings),
        }


def simulate_model(
    model: Model, bench: Bench, frequency_hz: float, input_dbm: FloatArray, orders: int
) -> Simulation:
    """Harmonics 1 to `orders` at each available input power."""
    _validate(frequency_hz, input_dbm, orders)
    started = perf_counter()
    driven = DrivenCircuit(model.circuit, model.values, bench, (frequency_hz,))
    sweep = solve(driven, driven.emf(input_dbm), [(k,) for k in range(1, orders + 1)])
    levels, phases = level_dbm(sweep.load_waves), np.angle(sweep.load_waves, deg=True)
    rows = []
    for (row, column), level in np.ndenumerate(levels):
        drive, order = float(input_dbm[row]), column + 1
        present = level > max(drive - _RESOLUTION_DB, NO_OUTPUT_DBM)
        power = float(level) if present else NO_OUTPUT_DBM
        phase = float(phases[row, column]) if present else None
        rows.append(SpectralLine(drive, order, order * frequency_hz, power, phase))
    warnings = (
        *sweep.warnings,
        *_model_warnings(model, bench),
        *bench.band_warnings(frequency_hz * np.arange(orders + 1.0)),
    )
    return Simulation(tuple(rows), perf_counter() - started, warnings)


def _validate(frequency_hz: float, input_dbm: FloatArray, orders: int) -> None:
    low, high = _DRIVE_RANGE_DBM
    if not 0 < frequency_hz < 1e15:
        raise InputError(f"the drive frequency must be positive and finite, not {frequency_hz:g}")
    if input_dbm.size == 0 or not np.all((input_dbm >= low) & (input_dbm <= high)):
        raise InputError(f"input power must lie between {low:g} and {high:g} dBm")
    if not 1 <= orders <= MAX_ORDERS:
        raise InputError(f"harmonic orders run from 1 to {MAX_ORDERS}; {orders} was asked for")


def _model_warnings(model: Model, bench: Bench) -> list[str]:
    warnings = list(model.notes)
    unknown = [name for name, p in model.parameters.items() if p.status == "undetermined"]
    if unknown:
        warnings.append(
            f"the model's data did not determine {', '.join(unknown)}, so the predicted levels "
            "rest on stand-in values"
        )
    low, high = model.coverage.get("temperature_k", (0.0, np.inf))
    if bench.temperature_k is not None and not low - 2 <= bench.temperature_k <= high + 2:
        warnings.append(
            f"{format_temperature(bench.temperature_k)} is outside the temperatures of the "
            "model's data; SPICE's temperature laws are extrapolated"
        )
    return warnings
