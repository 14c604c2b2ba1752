"""Tunnelling from band to band, as in a Zener diode of a few volts.

With r the reverse voltage, the field goes as s = sqrt(r + VTUN), and the current is
ATUN r s exp(-BTUN/s) (Kane's form; Sze and Ng).
"""

from extract.circuits.parameters import SIGNED, Card, FitBounds, Spec
from extract.equations import Coefficients, Expr, either, exp, maximum, sqrt
from extract.families.diode.effects import WARMER, Flow, Heat

_REMEDY = "a reverse I-V sweep over more decades of current"
_SLOPE = FitBounds(-0.1, 0.1, 0.0, 1e-3, enough=1e-4, remedy=WARMER)
PARAMETERS = {
    "ATUN": Spec(
        "scale of the tunnelling current",
        "A/V^1.5",
        0.0,
        FitBounds(1e-30, 1e30, None, loose=2.0, remedy=_REMEDY),
        logarithmic=True,
    ),
    "BTUN": Spec(
        "barrier against tunnelling", "V^0.5", 30.0, FitBounds(0.1, 1e4, None, remedy=_REMEDY)
    ),
    "VTUN": Spec(
        "potential of the tunnelling junction",
        "V",
        1.0,
        FitBounds(0.0, 100.0, 1.0, 0.2, spread=0.7, remedy=_REMEDY),
        zero_allowed=True,
    ),
    "TATUN": Spec(
        "temperature coefficient of ATUN", "1/K", 0.0, _SLOPE, above=SIGNED, per_kelvin=True
    ),
    "TBTUN": Spec(
        "temperature coefficient of BTUN", "1/K", 0.0, _SLOPE, above=SIGNED, per_kelvin=True
    ),
    "TBTUN2": Spec(
        "second temperature coefficient of BTUN",
        "1/K^2",
        0.0,
        FitBounds(-1e-3, 1e-3, 0.0, 1e-6, remedy=WARMER),
        above=SIGNED,
    ),
}
_LEAST_POTENTIAL_V = 1e-3


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    if not card["ATUN"]:
        return {}
    warming = heat.kelvin - heat.nominal_k
    return {
        "tunnelling": card["ATUN"] * either.exp(card["TATUN"] * warming),
        "barrier": card["BTUN"] * either.exp((card["TBTUN"] + card["TBTUN2"] * warming) * warming),
        "built_in_v": card["VTUN"] + _LEAST_POTENTIAL_V,
    }


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "tunnelling" not in c:
        return flow
    field = sqrt(maximum(c.built_in_v - v, _LEAST_POTENTIAL_V))
    return flow._replace(extra=flow.extra + c.tunnelling * v * field * exp(-c.barrier / field))
