"""Punch-through: past the reverse voltage VPT the layer is fully depleted, and C stays level."""

import math

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.circuits.varying import is_present
from extract.equations import Coefficients, either, softplus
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
    if card["VPT"] == math.inf and not is_present(least_f):
        return {}
    profile, through_v = Profile(card), card["VPT"]
    if is_present(least_f):
        ends_v = profile.reverse_v(least_f)
        through_v = ends_v if through_v == math.inf else either.minimum(through_v, ends_v)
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
