"""A ceiling in forward bias: past VCAP the capacitance is CMAX, where SPICE's rises without end."""

import math

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.circuits.varying import power
from extract.equations import Coefficients, either, softplus
from extract.families.diode.effects import Layer

_REMEDY = "C-V or S-parameters further into forward bias"
PARAMETERS = {
    "VCAP": Spec(
        "forward voltage at which C levels off",
        "V",
        math.inf,
        FitBounds(0.02, 20.0, None, remedy=_REMEDY),
        dc=False,
    ),
    "CMAX": Spec(
        "capacitance past VCAP", "F", 0.0, FitBounds(1e-18, 1.0, None, remedy=_REMEDY), dc=False
    ),
    "DCAP": Spec(
        "rounding at VCAP", "V", 0.0, FitBounds(0.0, 1.0, 0.0, 0.02, remedy=_REMEDY), dc=False
    ),
}
_LEAST_ROUNDING_V = 0.01


def coefficients(card: Card, least_f: float) -> Card:
    if card["VCAP"] == math.inf:
        return {}
    depth = either.minimum(card["VCAP"] / card["VJ"], card["FC"])
    reached = card["CJO"] * power(1 - depth, -card["M"])
    return {
        "ceiling_v": card["VCAP"],
        "ceiling_f": either.maximum(card["CMAX"] or reached, least_f),
        "levelling_v": card["DCAP"] + _LEAST_ROUNDING_V,
    }


def equation(c: Coefficients, layer: Layer) -> Layer:
    if "ceiling_v" not in c:
        return layer
    beyond = c.levelling_v * softplus((layer.v - c.ceiling_v) / c.levelling_v)
    return Layer(layer.v - beyond, layer.charge + c.ceiling_f * beyond)
