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


def fit_levels(earlier: Fit, cases: Sequence[Case], selection: Selection) -> Fit:
    """All data together. Where none showed the capacitance, the harmonics must."""
    controls = earlier.controls
    symmetric = is_pair(earlier) and not any(name.endswith(REVERSE) for name in earlier.values)
    joined = earlier.on([*earlier.datasets, LevelDataset(cases, controls, symmetric=symmetric)])
    if earlier.values["CJO"]:
        if not is_solvable(joined):
            raise ConvergenceError("harmonic balance finds no steady state for the fitted model")
        return selection.select(converge(joined.estimate_noise()), "harmonics")
    omega = 2 * np.pi * min(case.tones_hz[0] for case in cases)
    shape = {"VJ": controls.starts.get("VJ", 0.7), "M": controls.starts.get("M", 0.4)}
    starts = [joined.vary({"CJO": float(b / omega), **shape}) for b in _SUSCEPTANCES]
    starts = sorted(filter(is_solvable, starts), key=lambda start: start.deviance)
    return selection.select(best_of(starts[:_SCOUTED_STARTS]), "harmonics")
