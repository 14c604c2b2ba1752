"""The last stage of a diode's fit, if asked for: harmonics and mixing products too."""

from collections.abc import Sequence

import numpy as np

from extract.analyses.cases import Case
from extract.errors import ConvergenceError
from extract.families.diode.effects import REVERSE
from extract.families.diode.iv.points import is_pair
from extract.fitting.convergence import best_of, converge, is_solvable
from extract.fitting.fit import Fit
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.selection import Selection

# The junction's susceptance at the drive frequency, in siemens, for each start.
_SUSCEPTANCES = np.geomspace(2e-5, 0.2, 13)
_SCOUTED_STARTS = 3
# Starts for the shape of C(V). One is tried if it costs the other data under this deviance.
_POTENTIALS_V, _GRADINGS, _ALLOWED = (0.45, 0.75, 1.3), (0.3, 0.5, 0.75), 25.0


def fit_levels(earlier: Fit, cases: Sequence[Case], selection: Selection) -> Fit:
    """All data together. Where none showed the capacitance, the harmonics must."""
    levels = LevelDataset(cases, earlier.controls, symmetric=is_symmetric(earlier))
    return selection.select(with_levels(earlier, levels), "harmonics")


def is_symmetric(fit: Fit) -> bool:
    return is_pair(fit) and not any(name.endswith(REVERSE) for name in fit.values)


def with_levels(earlier: Fit, levels: LevelDataset) -> Fit:
    """The converged fit of both. Levels have several minima in what the other data left open."""
    datasets = [*earlier.datasets, levels]
    starts = [start.on(datasets) for start in _charge_starts(earlier, levels)]
    if not (starts := sorted(filter(is_solvable, starts), key=lambda start: start.deviance)):
        raise ConvergenceError("harmonic balance finds no steady state for the fitted model")
    if len(starts) == 1:
        return converge(starts[0].estimate_noise())
    return best_of(starts[:_SCOUTED_STARTS])


def _charge_starts(earlier: Fit, levels: LevelDataset) -> list[Fit]:
    controls, is_shown = earlier.controls, earlier.has("cv", "sparams")
    if not is_shown and ("CJO" in earlier.free or not earlier.values["CJO"]):
        omega = 2 * np.pi * min(case.tones_hz[0] for case in levels.cases)
        shape = {"VJ": controls.starts.get("VJ", 0.7), "M": controls.starts.get("M", 0.4)}
        sized = [earlier.vary({"CJO": float(b / omega), **shape}) for b in _SUSCEPTANCES]
        return [earlier, *sized] if earlier.values["CJO"] else sized
    if not {"VJ", "M"} & {*earlier.free}:
        return [earlier]
    shapes = (earlier.restart({"VJ": vj, "M": m}) for vj in _POTENTIALS_V for m in _GRADINGS)
    allowed = (s for s in shapes if is_solvable(s) and s.deviance < earlier.deviance + _ALLOWED)
    return [earlier, *allowed]
