"""The best load at one harmonic, found as a tuner would find it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from extract.analyses import drive
from extract.arrays import ComplexArray, FloatArray
from extract.balance import Sweep, level_dbm, solve
from extract.circuits.bench import Bench
from extract.circuits.model import Model
from extract.errors import ConvergenceError, InputError
from extract.measurements.sparameters import REFERENCE_OHM
from extract.shown import Shown, data_frame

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
        return (self.best_ohm - REFERENCE_OHM) / (self.best_ohm + REFERENCE_OHM)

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
    from scipy.optimize import minimize

    drive.validate_drive(np.array([input_dbm]), harmonic)
    if not 0 < reach < 1:
        raise InputError(f"the tuner's largest reflection must lie between 0 and 1, not {reach:g}")
    if model.mount in ("one-port", "detector"):
        raise InputError("load-pull needs a series or shunt mount; give --mount")

    def tuned(reflection: complex | None, start: Sweep | None = None) -> Sweep:
        own = {} if reflection is None else {harmonic: _ohm(reflection)}
        load = replace(bench.load, by_harmonic={**bench.load.by_harmonic, **own})
        driven = drive.driven_model(model, replace(bench, load=load), (hertz,))
        return solve(driven, driven.emf(input_dbm), [(harmonic,)], start=start)

    untuned = tuned(None)
    if drive.resolved_dbm(untuned, np.array([input_dbm]))[0, 0] == drive.NO_OUTPUT_DBM:
        raise InputError(f"this circuit makes no harmonic {harmonic}, so there is nothing to tune")

    def power(reflection: complex) -> float:
        with suppress(ConvergenceError):
            return float(level_dbm(tuned(reflection, untuned).load_waves)[0, 0])
        return np.nan

    def within(xy: FloatArray) -> complex:
        return complex(*xy) * min(1.0, reach / max(np.hypot(*xy), 1e-12))

    radii = reach * np.sin(np.linspace(0, np.pi / 2, _RINGS + 1)[1:])
    grid = np.append(0, np.outer(radii, np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)))
    powers = np.array([power(point) for point in grid])
    start = grid[np.nanargmax(powers)]
    simplex = np.array([start.real, start.imag]) + 0.05 * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-4}
    found = minimize(
        lambda xy: np.nan_to_num(-power(within(xy)), nan=1e3),
        simplex[0],
        method="Nelder-Mead",
        options=options,
    )
    best = within(found.x)
    final = tuned(best)
    warnings = drive.cautions(model, final)
    if abs(best) > 0.995 * reach:
        warnings.append(f"the best load lies at the tuner's limit, a reflection of {reach:g}")
    levels = [float(level_dbm(sweep.load_waves)[0, 0]) for sweep in (final, untuned)]
    return LoadPull(
        harmonic, input_dbm, _ohm(best), levels[0], levels[1], grid, powers, tuple(warnings)
    )


def _ohm(reflection: complex) -> complex:
    return complex(REFERENCE_OHM * (1 + reflection) / (1 - reflection))
