"""Recombination in the depletion layer, which follows the layer's width.

I = ISR (exp(v/(NR kT/q)) - 1) ((1 - v/VJ)^2 + 0.005)^(M/2), in A, at the junction voltage v [V].
SPICE ends it in reverse bias. Source: ngspice 39's diode.
"""

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr
from extract.families.diode.effects import Flow, Heat, temperature
from extract.families.diode.effects.conduction import FORWARD, shockley
from extract.families.diode.effects.depletion import Depletion

PARAMETERS = {
    "ISR": Spec(
        "recombination current",
        "A",
        0.0,
        FitBounds(1e-60, 10.0, None, loose=1.0, remedy=FORWARD),
        logarithmic=True,
        warming=lambda card, kelvin: card["ISR"] * temperature.log_slope(card, "NR", kelvin),
    ),
    "NR": Spec("emission coefficient of ISR", "", 2.0, FitBounds(0.5, 100.0, 2.0, remedy=FORWARD)),
}


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    if not card["ISR"]:
        return {}
    return {
        "recombining_a": temperature.current(card, "ISR", "NR", heat),
        "recombining_v": card["NR"] * heat.vt,
        "width_v": Depletion.of(card, heat).vj,
        "width_power": card["M"] / 2,
    }


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "recombining_a" not in c:
        return flow
    width = ((1 - v / c.width_v) ** 2 + 0.005) ** c.width_power
    extra = shockley(v, c.recombining_a, c.recombining_v) * width
    return flow._replace(forward=flow.forward + extra)
