"""A Schottky barrier that falls as the field rises, so that its reverse current never saturates.

With x = 1 - v/VBL the field goes as the root of x. The barrier falls by BL1 x^(1/4) through the
image force, and by BL2 x^(1/2) through the surface's dipole (Sze and Ng). IS holds at 0 V.
"""

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr, continued, exp, sqrt, where
from extract.families.diode.effects import Flow, Heat

_REMEDY = "I-V in both directions, and further into reverse bias"
_DROP = FitBounds(0.0, 0.3, 0.0, 5e-3, remedy=_REMEDY)
PARAMETERS = {
    "BL1": Spec("barrier lowering at 0 V by the image force", "V", 0.0, _DROP, below=0.31),
    "BL2": Spec("barrier lowering at 0 V in proportion to the field", "V", 0.0, _DROP, below=0.31),
    "VBL": Spec(
        "voltage at which the barrier has no field",
        "V",
        0.5,
        FitBounds(0.02, 20.0, 0.5, spread=0.7, remedy=_REMEDY),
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
