"""A leakage resistance across the junction, RSH."""

from collections.abc import Iterator

import numpy as np

from extract.circuits.mounts import SECOND
from extract.families.diode.iv.points import side_points
from extract.families.diode.iv.start import branch_start
from extract.fitting.addition import Addition
from extract.fitting.solution import Solution


def _shunt_starts(solution: Solution) -> Iterator[Solution]:
    """The lowest chord conductance on the curves bounds the shunt's."""
    sides = [side_points(solution, sign) for sign in (1, -1)]
    chords = np.concatenate([i / v for v, i, _ in sides])
    if not np.any(chords > 0):
        return
    ohm = 1 / float(chords[chords > 0].min())
    yield solution.freeing({"RSH": 2 * ohm})
    # A strong shunt has bent the plain card out of shape, so that starts afresh as well.
    v, i, vt = sides[0]
    afresh = branch_start(v, np.where(i > 3 * v / ohm, i - v / ohm, 0.0), vt)
    if (
        afresh is not None
        and max(solution.misfit_factors) > 1
        and "IS" + SECOND not in solution.values
    ):
        yield solution.freeing({"RSH": ohm, **afresh})


SHUNT = Addition("shunt resistance", "iv", ("RSH",), _shunt_starts)
