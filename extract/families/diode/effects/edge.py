"""A second junction capacitance, as at a diode's edge: CJO_E, VJ_E and M_E."""

from collections.abc import Iterator

from extract.families.diode.effects import EDGE
from extract.families.diode.effects.depletion import DEPLETION
from extract.families.diode.junctions import suffixed
from extract.fitting.addition import Addition
from extract.fitting.solution import Solution

PARAMETERS = {
    name: spec
    for name, spec in suffixed(EDGE, "edge junction").items()
    if name.removesuffix(EDGE) in DEPLETION
}
_PHYSICAL_POTENTIAL_V = (0.1, 4.0)


def _edge_starts(solution: Solution) -> Iterator[Solution]:
    cjo, vj, m = (solution.values[name] for name in DEPLETION)
    for share, potential, grading in ((0.3, 1.0, 0.4), (0.3, 0.6, 1.6), (0.3, 2.0, 1.0)):
        edge = dict(zip(PARAMETERS, (share * cjo, potential * vj, grading * m), strict=True))
        yield solution.freeing({"CJO": (1 - share) * cjo, **edge})


def _odd_potential(solution: Solution) -> str:
    low, high = _PHYSICAL_POTENTIAL_V
    sound = all(
        low < solution.values["VJ" + suffix] < high and 0.02 < solution.values["M" + suffix] < 0.9
        for suffix in ("", EDGE)
    )
    return "" if sound else "needs a potential or grading that no junction has"


EDGE_CAPACITANCE = Addition(
    "second junction capacitance",
    "cv",
    tuple(PARAMETERS),
    _edge_starts,
    _odd_potential,
    costly=True,
)
