"""The best load at one harmonic, found as a tuner would find it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from extract.analyses import drive
from extract.arrays import ComplexArray, FloatArray
from extract.balance import Sweep, level_dbm, solve
from extract.balance.tuner import Tuned, Tuner, absorbed_w, ohm_of, reflection_of, taken_slopes
from extract.circuits.bench import LOAD, Bench
from extract.circuits.model import Model
from extract.errors import InputError
from extract.measurements.sparameters import REFERENCE_OHM
from extract.progress import tracked
from extract.shown import Shown, data_frame
from extract.solver.constrained import Sample, minimise

_RINGS, _SPOKES = 9, 24


@dataclass(frozen=True, eq=False)
class LoadPull(Shown):
    """The power at a harmonic against the load's 50-ohm `reflection` there.

    `untuned_dbm` is the power with the bench as given. `power_dbm` is NaN at a load with no
    steady state.
    """

    harmonic: int
    input_dbm: float
    best_ohm: complex
    best_dbm: float
    untuned_dbm: float
    reflection: ComplexArray
    power_dbm: FloatArray
    warnings: tuple[str, ...] = ()

    @property
    def best_reflection(self) -> complex:
        return reflection_of(self.best_ohm)

    def to_pandas(self) -> Any:
        """The power at each load that was tried."""
        return data_frame(self.to_dict()["grid"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "harmonic": self.harmonic,
            "input_dbm": self.input_dbm,
            "best_resistance_ohm": self.best_ohm.real,
            "best_reactance_ohm": self.best_ohm.imag,
            "best_dbm": self.best_dbm,
            "untuned_dbm": self.untuned_dbm,
            "grid": {
                "reflection_re": self.reflection.real.tolist(),
                "reflection_im": self.reflection.imag.tolist(),
                "power_dbm": self.power_dbm.tolist(),
            },
            "warnings": list(self.warnings),
        }


def pull_load(
    model: Model, bench: Bench, hertz: float, input_dbm: float, harmonic: int, reach: float
) -> LoadPull:
    """`reach` is the largest reflection that the tuner can present."""
    drive.validate_drive(np.array([input_dbm]), harmonic)
    if not 0 < reach < 1:
        raise InputError(f"the tuner's largest reflection must lie between 0 and 1, not {reach:g}")
    if model.mount in ("one-port", "detector"):
        raise InputError("load-pull needs a series or shunt mount; give --mount")

    def solved(ohm: complex | None) -> Sweep:
        own = {} if ohm is None else {harmonic: ohm}
        load = replace(bench.load, by_harmonic={**bench.load.by_harmonic, **own})
        driven = drive.driven_model(model, replace(bench, load=load), (hertz,))
        return solve(driven, driven.emf(input_dbm), [(harmonic,)])

    untuned = solved(None)
    if drive.resolved_dbm(untuned, np.array([input_dbm]))[0, 0] == drive.NO_OUTPUT_DBM:
        raise InputError(f"this circuit makes no harmonic {harmonic}, so there is nothing to tune")
    puller = _Puller(solved(REFERENCE_OHM), harmonic, reach)
    radii = reach * np.sin(np.linspace(0, np.pi / 2, _RINGS + 1)[1:])
    grid = np.append(0, np.outer(radii, np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)))
    with np.errstate(all="ignore"):
        powers = np.array([puller.power_dbm(point) for point in tracked(grid, "pulling the load")])
        best = puller.climbed(complex(grid[np.nanargmax(powers)]))
    final = solved(ohm_of(best))
    warnings = drive.cautions(model, final)
    if abs(best) > 0.995 * reach:
        warnings.append(f"the best load lies at the tuner's limit, a reflection of {reach:g}")
    levels = [float(level_dbm(sweep.load_waves)[0, 0]) for sweep in (final, untuned)]
    return LoadPull(
        harmonic, input_dbm, ohm_of(best), levels[0], levels[1], grid, powers, tuple(warnings)
    )


class _Puller:
    """A design with one free termination: the load at a harmonic, from its `matched` state."""

    def __init__(self, matched: Sweep, harmonic: int, reach: float) -> None:
        steady = matched[0]
        self._tuner, self._start = Tuner(steady.driven, steady.grid.order), steady.waves[None]
        self._source_v, self._place = float(steady.emf[0].real) / 2, (harmonic, LOAD)
        self._reach = reach

    def power_dbm(self, reflection: complex) -> float:
        if (found := self._solved(reflection)) is None:
            return np.nan
        return float(30 + 10 * np.log10(absorbed_w(found[1], *self._place)[0]))

    def climbed(self, start: complex) -> complex:
        """The nearest peak. The variables are the reflection's parts, and the reach is a limit."""
        if (first := self._sample(np.array([start.real, start.imag]), None)) is None:
            return start
        bounds = np.full(2, -1.0), np.full(2, 1.0)
        peak, _ = minimise(
            self._sample, first, bounds, np.full(2, 2.0), tolerance=1e-10, most_steps=100
        )
        best = complex(*peak.x)
        return best * min(1.0, self._reach / max(abs(best), 1e-12))

    def _sample(self, x: FloatArray, _: Sample[None] | None) -> Sample[None] | None:
        reflection = complex(*x)
        if abs(reflection) >= 1 or (found := self._solved(reflection)) is None:
            return None
        (tuner, tuned), turns = found, np.array([1, 1j])
        injected = np.zeros((*tuned.outgoing.shape, 2), dtype=complex)
        injected[self._place] = (wave := tuned.outgoing[self._place][0]) * turns
        moved = tuner.moves(tuned, injected, np.zeros(2)).outgoing[self._place][0]
        gradient = -2 * (moved / wave).real - taken_slopes(reflection, turns)
        # As the logarithm of the standing-wave ratio, which keeps its scale near the edge.
        size = max(abs(reflection), 1e-12)
        excess = np.arctanh([size]) - np.arctanh(self._reach)
        value = -float(np.log(absorbed_w(tuned, *self._place)[0]))
        return Sample(x, value, gradient, excess, x[None] / (size * (1 - size**2)), None)

    def _solved(self, reflection: complex) -> tuple[Tuner, Tuned] | None:
        reflections = np.zeros((self._place[0] + 1, 2), dtype=complex)
        reflections[self._place] = reflection
        given = reflections, self._source_v, 1.0
        return self._tuner.heated(*given, self._start) or self._tuner.heated(*given, None)
