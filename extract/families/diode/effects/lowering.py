"""A Schottky barrier that falls as the field rises, so that its reverse current never saturates.

With x = 1 - v/VBL the field goes as the root of x. The barrier falls by BL1 x^(1/4) through the
image force, and by BL2 x^(1/2) through the surface's dipole (Sze and Ng). IS holds at 0 V.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr, continued, exp, sqrt, where
from extract.families.diode.effects import Flow, Heat, main_law
from extract.families.diode.iv import reverse
from extract.families.diode.iv.points import LEAST_IDEALITY, conducts_forward
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "I-V in both directions, and further into reverse bias"
_DROP = Unknown(0.0, 0.3, 0.0, 5e-3, remedy=_REMEDY)
PARAMETERS = {
    "BL1": Spec("barrier lowering at 0 V by the image force", "V", 0.0, _DROP, below=0.31),
    "BL2": Spec("barrier lowering at 0 V in proportion to the field", "V", 0.0, _DROP, below=0.31),
    "VBL": Spec(
        "voltage at which the barrier has no field",
        "V",
        0.5,
        Unknown(0.02, 20.0, 0.5, spread=0.7, remedy=_REMEDY),
    ),
}
# The field is held above zero over this share of VBL.
_ROUNDING, _MOST_E_FOLDS = 0.03, 40.0


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    if not (card["BL1"] or card["BL2"]):
        return {}
    return {"image": card["BL1"] / heat.vt, "dipole": card["BL2"] / heat.vt, "flat_v": card["VBL"]}


def _field(x: Expr) -> Expr:
    return sqrt((x + sqrt(x * x + 4 * _ROUNDING**2)) / 2)


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "flat_v" not in c:
        return flow
    field, at_rest = _field(1 - v / c.flat_v), _field(1 + 0 * v)
    e_folds = c.image * (sqrt(field) - sqrt(at_rest)) + c.dipole * (field - at_rest)
    factor = continued(exp, e_folds, _MOST_E_FOLDS + 0 * v)
    # Apart in reverse bias, since breakdown takes the place of SPICE's own reverse current.
    more = where(flow.is_reverse, (factor - 1) * flow.reverse, 0.0)
    return flow._replace(forward=factor * flow.forward, extra=flow.extra + more)


def _starts(solution: Solution) -> Iterator[Solution]:
    from scipy.optimize import nnls

    for base, points in reverse.unexplained(solution):
        law = main_law(base, points.kelvin)
        deep, known = points.volts > 4 * points.vt, conducts_forward(base)
        if deep.sum() < 4:
            continue
        saturation_a = law.saturation_a if known else 0.7 * points.whole_a[deep][0]
        flat_v = max(0.5, 0.8 * law.slope_v * np.log(1e-2 / law.saturation_a)) if known else 0.5
        x = 1 + points.volts[deep] / flat_v
        e_folds = np.log(points.amps[deep] / saturation_a + known + 1e-9)
        drops = nnls(np.c_[x**0.25 - 1, x**0.5 - 1], points.vt * e_folds)[0]
        if not 0 < drops.sum() < _DROP.high:
            continue
        start = base.freeing({"BL1": drops[0] + 1e-3, "BL2": drops[1] + 1e-4, "VBL": flat_v})
        if not known:
            scale = base.values["IS"] / law.saturation_a
            yield start.freeing({"IS": saturation_a * scale} | reverse.if_warmed(base, EG=0.7))
            continue
        # Lowering raises the forward ideality too, and the plain card has counted that already.
        counted = (drops[0] / 3 + 0.6 * drops[1]) / flat_v
        yield start.freeing({"N": 1 / (1 / base.values["N"] + counted)})


def _odd(solution: Solution) -> str:
    law = main_law(solution)
    volts = np.linspace(0.0, 1.2 * solution.values["VBL"], 100)
    steep = solution.values["N"] < 1.1 * LEAST_IDEALITY or law.current(volts)[1].min() <= 0
    reach = 1 - min(float(own.x.min()) for own in solution.comparisons("iv")) / law.whole["VBL"]
    drop_v = law.whole["BL1"] * (reach**0.25 - 1) + law.whole["BL2"] * (reach**0.5 - 1)
    if drop_v < law.heat.vt and solution.values.keys() & {"IGEN", "ATUN"}:
        return "only trims another part's shape"
    return "needs more lowering than the forward current allows" * bool(steep)


ADDITION = Addition(
    "barrier lowering",
    "iv",
    tuple(PARAMETERS),
    _starts,
    _odd,
    costly=True,
    refinements=("BL2", "BL1"),
)
