"""The output spectrum of a model under one or two tones."""

from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, field
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from extract.analyses import drive
from extract.analyses.bands import band_of
from extract.analyses.drive import NO_OUTPUT_DBM
from extract.analyses.linearity import compression_dbm, intercepts_dbm, intermodulation_lines
from extract.arrays import FloatArray
from extract.balance import Grid, Line, Sweep, solve
from extract.budget import DB_PER_NEPER
from extract.circuits.bench import Bench
from extract.circuits.model import Model
from extract.errors import ConvergenceError, InputError
from extract.shown import Shown

# Under two tones every product up to this order is listed, and above it only those beside them.
_ALL_PRODUCTS_TO = 3


@dataclass(frozen=True)
class SpectralLine:
    """Power absorbed by the load. A line that is absent reads -300 dBm and has no phase.

    `truncation_db` is the level's estimated error from the solver's finite order. `stderr_db`
    is the model's whole error, carried to this level, with its undetermined parameters.
    """

    input_dbm: float
    order: int
    frequency_hz: float
    power_dbm: float
    phase_deg: float | None
    product: str = ""
    truncation_db: float | None = None
    stderr_db: float | None = None


@dataclass(frozen=True)
class OperatingPoint:
    """One drive level. Voltages are those of the first junction with its series resistance.

    The DC current and the dissipation are of all junctions together. `junction_k` is the
    temperature of the warmest, if the model has a thermal resistance.
    """

    input_dbm: float
    solver_order: int
    residual_v: float
    dc_voltage_v: float
    dc_current_a: float
    dissipated_w: float
    lowest_v: float
    highest_v: float
    stable: bool
    junction_k: float | None = None


@dataclass(frozen=True, eq=False)
class Waveforms:
    """One period. `voltage_v` and `current_a` have a row for each of the junctions `names`."""

    time_s: FloatArray
    names: tuple[str, ...]
    voltage_v: FloatArray
    current_a: FloatArray


@dataclass(frozen=True, eq=False)
class Simulation(Shown):
    """A converged sweep; one that does not converge raises ConvergenceError instead.

    `seconds` is the time taken to set up and solve. All else is worked out when first asked for.
    """

    seconds: float
    input_dbm: FloatArray
    _model: Model = field(repr=False)
    _sweep: Sweep = field(repr=False)

    @property
    def tones_hz(self) -> tuple[float, ...]:
        return self._sweep.driven.tones_hz

    @cached_property
    def rows(self) -> tuple[SpectralLine, ...]:
        sweep = self._sweep
        levels, phases = (
            drive.resolved_dbm(sweep, self.input_dbm),
            np.angle(sweep.load_waves, deg=True),
        )
        moved = DB_PER_NEPER * sweep.truncation / np.maximum(np.abs(sweep.load_waves), 1e-300)
        band = band_of(self._model, sweep)
        errors = np.full(levels.shape, np.nan) if band is None else band.stderr_db
        hertz = np.abs(np.array(sweep.lines) @ self.tones_hz)
        return tuple(
            SpectralLine(
                float(self.input_dbm[at[0]]),
                sum(map(abs, sweep.lines[at[1]])),
                float(f"{hertz[at[1]]:.15g}"),
                float(level),
                known[0],
                drive.line_name(sweep.lines[at[1]]),
                known[1],
                known[2],
            )
            for at, level in np.ndenumerate(levels)
            for known in [[_known(own[at], level) for own in (phases, moved, errors)]]
        )

    @cached_property
    def points(self) -> tuple[OperatingPoint, ...]:
        return tuple(map(self._point, range(len(self._sweep))))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(drive.cautions(self._model, self._sweep))

    @cached_property
    def figures(self) -> dict[str, float | None]:
        """`p1db_dbm`, the one-tone input for 1 dB of compression if the sweep reaches it, and
        under two tones `iip3_dbm`, `oip3_dbm` and so on, per tone and from small signal.
        """
        driven = self._sweep.driven
        found: dict[str, float | None] = {"p1db_dbm": None}
        two = len(self.tones_hz) > 1
        one = drive.driven_model(self._model, driven.bench, self.tones_hz[:1]) if two else driven
        # Two tones of one power peak as one tone 6 dB stronger does.
        with suppress(ConvergenceError):
            found["p1db_dbm"] = compression_dbm(one, float(self.input_dbm.max()) + 6 * two)
        with suppress(ConvergenceError):
            for order, both in (
                intercepts_dbm(driven, self.input_dbm.min()) if two else {}
            ).items():
                found[f"iip{order}_dbm"], found[f"oip{order}_dbm"] = both or (None, None)
        return found

    def power_dbm(self, line: int | str) -> FloatArray:
        """The level at each drive of a harmonic, or of a product such as "2f1-f2"."""
        names = [drive.line_name(own) for own in self._sweep.lines]
        name = line if isinstance(line, str) else drive.line_name((line, 0)[: len(self.tones_hz)])
        if name not in names:
            raise InputError(f"the simulation has no line {name}; it has {', '.join(names)}")
        return drive.resolved_dbm(self._sweep, self.input_dbm)[:, names.index(name)]

    def waveforms(self, input_dbm: float | None = None) -> Waveforms:
        """At the drive nearest to `input_dbm`, by default the highest. One tone only."""
        if len(self.tones_hz) > 1:
            raise InputError("two tones have no common period, so waveforms need one tone")
        wanted = self.input_dbm.max() if input_dbm is None else input_dbm
        steady = self._sweep[int(np.abs(self.input_dbm - wanted).argmin())]
        grid = steady.grid
        return Waveforms(
            np.arange(grid.samples) / (grid.samples * self.tones_hz[0]),
            tuple(device.name for device in self._model.circuit.devices),
            grid.to_time(steady.device_voltage),
            grid.to_time(steady.device_current),
        )

    def to_dict(self) -> dict[str, Any]:
        sweep = self._sweep
        return {
            "converged": True,
            "seconds": self.seconds,
            "rows": [asdict(row) for row in self.rows],
            "points": [asdict(point) for point in self.points],
            "figures": self.figures,
            "jumps": [
                {"up_dbm": up, "down_dbm": down}
                for up, down in (map(sweep.driven.input_dbm, astuple(j)) for j in sweep.jumps)
            ],
            "warnings": list(self.warnings),
        }

    def _point(self, k: int) -> OperatingPoint:
        sweep, steady = self._sweep, self._sweep[k]
        volts, amps, devices = (
            steady.device_voltage,
            steady.device_current,
            self._model.circuit.devices,
        )
        # Of the junctions beside the first, some face the other way.
        shorts = {d.nodes[1]: d.nodes[0] for d in devices if d.kind.in_series}
        ends = [tuple(shorts.get(node, node) for node in d.nodes) for d in devices]
        signs = [(own == ends[0]) - (own[::-1] == ends[0]) for own in ends]
        ambient_k = sweep.driven.bench.temperature_k or self._model.temperature_k
        waveform = steady.grid.to_time(volts[0])
        return OperatingPoint(
            input_dbm=float(self.input_dbm[k]),
            solver_order=steady.grid.order,
            residual_v=float(sweep.residual_v[k]),
            dc_voltage_v=float(volts[0, 0].real),
            dc_current_a=float(amps[:, 0].real @ signs),
            dissipated_w=float(steady.power_w(volts, amps).sum()),
            lowest_v=float(waveform.min()),
            highest_v=float(waveform.max()),
            stable=k not in sweep.unstable,
            junction_k=float(ambient_k + steady.driven.rise_k.max())
            if sweep.driven.kelvin_per_w.any()
            else None,
        )


def simulate_model(
    model: Model,
    bench: Bench,
    tones_hz: tuple[float, ...],
    input_dbm: FloatArray,
    orders: int,
    second_dbm: float | None = None,
) -> Simulation:
    """Lines up to `orders` at each available power. A second tone follows the first unless held."""
    powers = [input_dbm, *([] if second_dbm is None else [np.full(input_dbm.size, second_dbm)])]
    drive.validate_drive(np.array(powers), orders)
    started = perf_counter()
    driven = drive.driven_model(model, bench, tones_hz)
    sweep = solve(driven, driven.emf(np.transpose(powers)), _lines(tones_hz, orders))
    return Simulation(perf_counter() - started, input_dbm, model, sweep)


def _lines(tones_hz: tuple[float, ...], orders: int) -> list[Line]:
    if len(tones_hz) == 1:
        return [(k,) for k in range(1, orders + 1)]
    near = [line for order in range(1, orders + 1, 2) for line in intermodulation_lines(order)]
    others = [tuple(line) for line in Grid(tones_hz, min(orders, _ALL_PRODUCTS_TO)).lines.tolist()]
    by_frequency: dict[str, Line] = {}
    for line in sorted([*near, *others], key=lambda line: sum(map(abs, line))):
        hertz = float(np.dot(line, tones_hz))
        if abs(hertz) > 1e-12 * max(tones_hz):
            by_frequency.setdefault(
                f"{abs(hertz):.13g}", line if hertz > 0 else (-line[0], -line[1])
            )
    return list(by_frequency.values())


def _known(value: Any, level_dbm: float) -> float | None:
    return float(value) if level_dbm > NO_OUTPUT_DBM and np.isfinite(value) else None
