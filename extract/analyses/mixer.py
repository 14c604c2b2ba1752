"""A mixer's conversion loss, impedances, isolation and noise, from the conversion matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from extract import progress
from extract.analyses import drive, settings
from extract.analyses.bands import figure_errors
from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit, Sweep, solve
from extract.balance.conversion import in_batches
from extract.balance.results import Solved
from extract.balance.sidebands import sidebands_at
from extract.balance.sweep import finer
from extract.balance.weak_signal import WeakSignal
from extract.circuits.bench import LOAD, SOURCE, Bench
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.circuits.model import Model
from extract.errors import ConvergenceError, InputError
from extract.measurements.sparameters import REFERENCE_OHM
from extract.progress import tracked
from extract.shown import Shown, data_frame
from extract.units import format_value

STANDARD_K = 290.0
# A loss or an isolation that only rounding keeps finite.
COMPLETE_DB, _ROUNDING_DB = 300.0, 200.0
# A move from one order to the next is the error of the lower. That of the higher is far less.
_SETTLED_DB = 0.03
_MOST_ROWS, _MOST_HARMONIC = 2600, 8
# The pump settles at order 20 or more, and so has 41 sidebands.
_MOST_DEVICES = _MOST_ROWS // 41
_FEW_DEVICES, _USUAL_ORDER = 8, 48
_PUMP_LINES = [(1,)]
_NO_NOISE = "there is no noise figure, since the noise of this kind of device is not modelled"


@dataclass(frozen=True)
class MixerPoint:
    """One LO power, RF frequency and bias. The RF is weak. 300 dB stands for no path at all.

    Losses run from the available power to that in the load. The noise figures have every port at
    290 K. The single-sideband one counts the noise from the image as the mixer's; the
    double-sideband one takes the image for signal too. The LO's impedance is that at its own
    power. An isolation is None between signals that share a port.
    """

    lo_dbm: float
    rf_hz: float
    if_hz: float
    conversion_loss_db: float
    image_loss_db: float | None
    noise_figure_ssb_db: float | None
    noise_figure_dsb_db: float | None
    rf_ohm: complex
    if_ohm: complex
    lo_ohm: complex
    lo_to_rf_db: float | None
    lo_to_if_db: float | None
    rf_to_if_db: float
    solver_order: int
    conversion_loss_stderr_db: float | None = None
    noise_figure_stderr_db: float | None = None
    bias_v: float | None = None
    bias_a: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """With each impedance as a resistance and a reactance."""
        record: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, complex):
                record[f"{name[:2]}_resistance_ohm"] = value.real
                record[f"{name[:2]}_reactance_ohm"] = value.imag
            else:
                record[name] = value
        return record


class _Signal(NamedTuple):
    """The IF is `rf_hz` less this `harmonic` of the LO, and may be negative."""

    rf_hz: float
    harmonic: int


class _Pumped(NamedTuple):
    """The points of one LO power and bias, and a pump that is fine enough for their errors."""

    fields: list[dict[str, Any]]
    pump: Sweep


@dataclass(frozen=True, eq=False)
class Mixer(Shown):
    """`points` run through the RF frequencies first, then the LO powers, then the biases."""

    seconds: float
    lo_hz: float
    warnings: tuple[str, ...]
    _model: Model = field(repr=False)
    _signals: tuple[_Signal, ...] = field(repr=False)
    _pumped: tuple[tuple[_Pumped, ...], ...] = field(repr=False)
    _files: tuple[Path, ...] = field(default=(), repr=False)

    @cached_property
    def points(self) -> tuple[MixerPoint, ...]:
        every = [own for run in self._pumped for pumped in run for own in pumped.fields]
        errors = figure_errors(self._model, self._figures_at)
        both = [(None, None)] * len(every) if errors is None else errors.tolist()
        return tuple(
            MixerPoint(
                **own,
                conversion_loss_stderr_db=loss if own["conversion_loss_db"] < COMPLETE_DB else None,
                noise_figure_stderr_db=None if own["noise_figure_ssb_db"] is None else noise,
            )
            for own, (loss, noise) in zip(every, both, strict=True)
        )

    def to_pandas(self) -> Any:
        """A row for each of the `points`."""
        return data_frame([own.to_dict() for own in self.points]).dropna(axis="columns", how="all")

    def to_dict(self) -> dict[str, Any]:
        return {
            "seconds": self.seconds,
            "lo_hz": self.lo_hz,
            "points": [own.to_dict() for own in self.points],
            "warnings": list(self.warnings),
        }

    def _figures_at(self, circuit: Circuit, values: Values) -> FloatArray:
        figures = []
        for run in self._pumped:
            driven = run[0].pump.driven.like(values, circuit)
            for _, pump in run:
                (solved,) = solve(driven, pump.emf, pump.lines, start=pump).groups
                figures += [_in_db(*own)[0, [0, 2]] for own in _weak(solved, self._signals)]
        return np.array(figures)


def analyse_mixer(
    model: Model,
    benches: Sequence[Bench],
    rf_hz: Sequence[float],
    lo_hz: float,
    lo_dbm: FloatArray,
    harmonic: int | None,
) -> Mixer:
    """The RF enters where a first tone would, and the LO where a second would."""
    drive.validate_drive(lo_dbm)
    started, runs, warnings = perf_counter(), [], []
    for bench in tracked(benches, "solving"):
        place = settings.label(None, bench.bias) if benches[1:] else ""
        driven = drive.driven_model(model, bench, (lo_hz,), bench.inlets(model.circuit)[1:])
        if len(driven.laws) > _MOST_DEVICES:
            raise InputError(
                f"a mixer may have {_MOST_DEVICES} junctions, and this has {len(driven.laws)}; "
                "use simulate with --second-tone"
            )
        signals = tuple(_signal(hertz, lo_hz, harmonic) for hertz in rf_hz)
        with settings.located(place):
            sweep = solve(driven, driven.emf(lo_dbm), _PUMP_LINES)
            runs.append(_mixed(sweep, signals, lo_dbm))
        also_hz = [own[key] for own in runs[-1][0].fields for key in ("rf_hz", "if_hz")]
        warnings.append((place, [*drive.cautions(model, sweep, also_hz), *_cautions(runs[-1])]))
    seconds = perf_counter() - started
    return Mixer(seconds, lo_hz, settings.merged(warnings), model, signals, tuple(runs))


def _signal(rf_hz: float, lo_hz: float, harmonic: int | None) -> _Signal:
    if not 0 < rf_hz < 1e15:
        raise InputError(f"the RF frequency must be positive and finite, not {rf_hz:g}")
    if abs(rf_hz / lo_hz - round(rf_hz / lo_hz)) < 1e-12:
        raise InputError(
            f"the RF of {format_value(rf_hz, 'Hz')} is a multiple of the LO, so there is no IF; "
            "move one of them"
        )
    harmonic = max(round(rf_hz / lo_hz), 1) if harmonic is None else harmonic
    if abs(harmonic) > _MOST_HARMONIC:
        raise InputError(f"harmonic {harmonic} of the LO is too high; the most is {_MOST_HARMONIC}")
    return _Signal(rf_hz, harmonic)


def _mixed(sweep: Sweep, signals: Sequence[_Signal], lo_dbm: FloatArray) -> tuple[_Pumped, ...]:
    """With more harmonics and sidebands until the losses and noise figures stop moving."""
    found: dict[int, _Pumped] = {}
    devices, before = len(sweep.driven.laws), np.empty((len(sweep), len(signals), 4))
    # Each group of pumps to try, with the same pumps at the order before.
    waiting = [(own, own) for group in sweep.groups for own in _batches(group)]
    if devices <= _FEW_DEVICES:
        # One solve of the network costs less than three shorter ones.
        sweep.driven.balance(_USUAL_ORDER)
        for own in signals:
            if_hz = np.array([own.rf_hz - own.harmonic * sweep.driven.tones_hz[0]])
            sidebands_at(
                sweep.driven, if_hz, np.arange(-_USUAL_ORDER, _USUAL_ORDER + 1), probed=True
            )
    for pumps, _ in waiting:
        before[pumps.rows] = _figures(_weak(pumps, signals, pumps.balance.grid.order * 2 // 3))
    while waiting:
        pumps, coarser = waiting.pop(0)
        figures = _figures(weak := _weak(pumps, signals))
        moving = np.any(np.abs(figures - before[pumps.rows]) > _SETTLED_DB, axis=(1, 2))
        before[pumps.rows] = figures
        if not moving.all():
            at_lo = _at_lo(pumps, sweep.emf, lo_dbm)
            at_rf = [_at_rf(*both, figures[:, k]) for k, both in enumerate(weak)]
            for k in np.flatnonzero(~moving).tolist():
                alone = replace(coarser, rows=np.array([0]), waves=coarser.waves[k : k + 1])
                pump = replace(sweep.alone(row := int(pumps.rows[k])), groups=(alone,))
                found[row] = _Pumped([at_lo[k] | own[k] for own in at_rf], pump)
            progress.count("mixing", len(found), len(sweep))
        for rest in _batches(replace(pumps, rows=pumps.rows[moving], waves=pumps.waves[moving])):
            closer = finer(rest, sweep.emf)
            if closer is None or (2 * closer.balance.grid.order + 1) * devices > _MOST_ROWS:
                raise ConvergenceError(
                    f"at an LO of {lo_dbm[rest.rows].min():g} dBm the conversion loss still moves "
                    "with the number of sidebands; the waveform has very sharp edges. Lower the LO "
                    "power"
                )
            waiting.append((closer, rest))
    return tuple(found[row] for row in range(len(sweep)))


def _batches(pumps: Solved) -> Iterator[Solved]:
    """With room for the sidebands of the next order."""
    return in_batches(pumps, 4 * pumps.balance.grid.order)


def _weak(
    pumps: Solved, signals: Sequence[_Signal], reach: int = 0
) -> list[tuple[WeakSignal, _Signal]]:
    reach, (lo_hz,) = reach or pumps.balance.grid.order, pumps.driven.tones_hz
    return [(WeakSignal(pumps, reach, s.rf_hz - s.harmonic * lo_hz), s) for s in signals]


def _figures(weak: Sequence[tuple[WeakSignal, _Signal]]) -> FloatArray:
    return np.stack([_in_db(*both) for both in weak], axis=1)


def _in_db(weak: WeakSignal, signal: _Signal) -> FloatArray:
    """For each pump: the losses from the RF and from its image, and the single- and double-sideband
    noise figures.
    """
    centre, sides = weak.index(0), [weak.index(signal.harmonic), weak.index(-signal.harmonic)]
    load_ohm, source_ohm = weak.port_ohm[centre, LOAD], weak.port_ohm[sides, SOURCE].real
    if load_ohm.real <= 0 or source_ohm[0] <= 0:
        raise InputError(
            "a mixer needs a resistance in its source at the RF, and in its load at the IF"
        )
    gains = 4 * source_ohm * np.abs(weak.gains[:, sides, SOURCE]) ** 2 * (1 / load_ohm).real
    ports = weak.port_noise(STANDARD_K)
    ports[:, centre, LOAD] = 0.0
    whole = weak.own_noise + ports.sum(axis=(1, 2)) + 1e-300
    wanted = np.cumsum(ports[:, sides, SOURCE], axis=1) / whole[:, None]
    wanted[gains[:, 0] <= 10 ** (-_ROUNDING_DB / 10)] = np.nan
    return _loss_db(np.hstack([gains, wanted]))


def _at_rf(weak: WeakSignal, signal: _Signal, figures: FloatArray) -> list[dict[str, Any]]:
    loss, image, single, double = np.where(figures == figures, figures, np.array(None)).T
    volts, amps = weak.response(SOURCE, signal.harmonic)
    ohm = weak.port_ohm[weak.index(signal.harmonic)].real
    return _by_pump(
        rf_hz=signal.rf_hz,
        if_hz=float(f"{abs(weak.hertz[weak.index(0)]):.12g}"),
        conversion_loss_db=loss,
        image_loss_db=image if signal.harmonic else None,
        noise_figure_ssb_db=single,
        noise_figure_dsb_db=double if signal.harmonic else None,
        rf_ohm=_seen_ohm(weak.driven, SOURCE, volts, amps),
        if_ohm=weak.output_ohm,
        rf_to_if_db=_isolation_db(ohm, amps, SOURCE, LOAD),
    )


def _at_lo(pumps: Solved, emf: ComplexArray, lo_dbm: FloatArray) -> list[dict[str, Any]]:
    driven, network = pumps.driven, pumps.balance.network.embedding
    (inlet,), ohm = driven.inlets, driven.port_ohm(np.array(driven.tones_hz))
    flows = np.hstack([*pumps.balance.flows(pumps.waves)[..., 1]]) / emf[pumps.rows]
    known = np.hstack([np.tile(driven.feeds[1], (len(flows), 1)), flows])
    volts, amps = (known @ own[1].T for own in (network.terminal_voltage, network.terminal_current))
    isolation = partial(_isolation_db, ohm[:, 0].real, amps, inlet)
    return _by_pump(
        lo_dbm=lo_dbm[pumps.rows].astype(float),
        solver_order=pumps.balance.grid.order,
        lo_ohm=_seen_ohm(driven, inlet, volts, amps),
        lo_to_rf_db=None if inlet == SOURCE else isolation(SOURCE),
        lo_to_if_db=None if inlet == LOAD else isolation(LOAD),
        **settings.bias_fields(driven.bench.bias),
    )


def _by_pump(**columns: Any) -> list[dict[str, Any]]:
    """An array has a value for each pump, and anything else holds for all."""
    arrays = {name: own.tolist() for name, own in columns.items() if isinstance(own, np.ndarray)}
    rows = zip(*arrays.values(), strict=True)
    return [columns | dict(zip(arrays, row, strict=True)) for row in rows]


def _seen_ohm(
    driven: DrivenCircuit, port: int, volts: ComplexArray, amps: ComplexArray
) -> ComplexArray:
    """Into a port that has 1 V of EMF. A circulator sends the reflection to the load instead."""
    if driven.circuit.mount == "one-port" and port == SOURCE:
        return REFERENCE_OHM * (1 + 2 * volts[:, LOAD]) / (1 - 2 * volts[:, LOAD] + 1e-30)
    return volts[:, port] / (amps[:, port] + 1e-30)


def _isolation_db(ohm: FloatArray, amps: ComplexArray, inlet: int, outlet: int) -> FloatArray:
    return _loss_db(4 * ohm[inlet] * ohm[outlet] * np.abs(amps[:, outlet]) ** 2)


def _loss_db(gain: FloatArray) -> FloatArray:
    loss = -10 * np.log10(gain + 1e-300)
    return np.where(loss > _ROUNDING_DB, COMPLETE_DB, loss)


def _cautions(run: Sequence[_Pumped]) -> Iterator[str]:
    every = [own for pumped in run for own in pumped.fields]
    if all(own["conversion_loss_db"] == COMPLETE_DB for own in every):
        yield (
            f"nothing reaches the IF of {format_value(every[0]['if_hz'], 'Hz')}. Check that the "
            "ports are in the order RF,LO,IF, and that the circuit mixes with this --lo-harmonic"
        )
    elif all(own["noise_figure_ssb_db"] is None for own in every):
        yield _NO_NOISE
    if any(own[key] == COMPLETE_DB for own in every for key in own if "_to_" in key):
        yield "an isolation is complete only because the parts are ideal and the diodes are alike"
