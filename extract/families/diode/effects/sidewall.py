"""A sidewall: a current and a capacitance behind the junction's RS. Only sizes can show it."""

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr
from extract.families.diode.effects import Flow, Heat, conduction, depletion, temperature

_SHAPES = "a structure with a longer perimeter for its area"
_AMPS = FitBounds(1e-100, 10.0, None, loose=1.0, remedy=conduction.FORWARD)
_EMISSION = FitBounds(0.5, 100.0, 2.0, remedy=conduction.FORWARD)
_FARADS = FitBounds(0.0, 1.0, 0.0, 1e-17, remedy=_SHAPES)
_POTENTIAL = FitBounds(0.2, 4.0, "VJ", loose=0.35, spread=0.7, remedy=_SHAPES)
_GRADING = FitBounds(0.0, 0.9, "M", 0.5, loose=0.3, enough=0.05, spread=0.4, remedy=_SHAPES)
PARAMETERS = {
    "JSW": Spec(
        "saturation current of the sidewall",
        "A",
        0.0,
        _AMPS,
        logarithmic=True,
        warming=lambda card, kelvin: (
            card["JSW"] * temperature.log_slope({**card, "NS": card.get("NS") or 1.0}, "NS", kelvin)
        ),
    ),
    "NS": Spec(
        "emission coefficient of the sidewall",
        "",
        0.0,
        _EMISSION,
        warming=lambda card, kelvin: card["NS"] / kelvin,
    ),
    "CJSW": Spec("zero-bias capacitance of the sidewall", "F", 0.0, _FARADS, dc=False),
    "VJSW": Spec("potential of the sidewall", "V", 1.0, _POTENTIAL, dc=False),
    "MJSW": Spec("grading of the sidewall", "", 0.33, _GRADING, zero_allowed=True, dc=False),
    "FCS": Spec("FC of the sidewall", "", 0.5, below=1, zero_allowed=True, dc=False),
}
PREFIX = "side_"


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    numbers: dict[str, float] = {}
    if card["JSW"]:
        # With no NS, ngspice gives it the junction's slope, and the temperature law of NS = 1.
        numbers["amps"] = temperature.current({**card, "NS": card["NS"] or 1.0}, "JSW", "NS", heat)
        numbers["slope_v"] = (card["NS"] or card["N"]) * heat.vt
    if card["CJSW"]:
        cold = depletion.Depletion(*(card[name] for name in ("CJSW", "VJSW", "MJSW", "FCS")))
        numbers |= cold.at(*heat).coefficients
    return {PREFIX + key: value for key, value in numbers.items()}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    numbers = c.under(PREFIX)
    if "amps" in numbers:
        amps = conduction.bare_junction(v, numbers).current
        flow = flow._replace(forward=flow.forward + amps, reverse=flow.reverse + amps)
    return depletion.equation(v, numbers, flow)
