"""Punch-through: past the reverse voltage VPT the layer is fully depleted, and C stays level."""

import math

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, softplus
from extract.families.diode.effects import Layer
from extract.families.diode.effects.profile import Profile

_REMEDY = "C-V in finer steps, and further past the point at which it levels off"
PARAMETERS = {
    "VPT": Spec(
        "reverse voltage of punch-through",
        "V",
        math.inf,
        FitBounds(0.02, 1e5, None, remedy=_REMEDY),
        dc=False,
    ),
    "DPT": Spec(
        "rounding of the punch-through",
        "V",
        0.0,
        FitBounds(0.0, 1e4, 0.0, 0.1, remedy=_REMEDY),
        dc=False,
    ),
}
# No edge is sharper than the thermal voltage.
_LEAST_ROUNDING_V = 0.025


def coefficients(card: Card, least_f: float) -> Card:
    """The layer ends at `least_f` (F) at the latest."""
    if card["VPT"] == math.inf and not least_f:
        return {}
    profile = Profile(card)
    through_v = min(card["VPT"], profile.reverse_v(least_f) if least_f else math.inf)
    return {
        "through_v": through_v,
        "through_f": profile.farads_at(through_v),
        "rounding_v": card["DPT"] + _LEAST_ROUNDING_V,
    }


def equation(c: Coefficients, layer: Layer) -> Layer:
    if "through_v" not in c:
        return layer
    beyond = c.rounding_v * softplus(-(layer.v + c.through_v) / c.rounding_v)
    return Layer(layer.v + beyond, layer.charge - c.through_f * beyond)
