"""Recombination in the depletion layer, which follows its width. It is never fitted unasked."""

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr
from extract.families.diode.effects import Flow, Heat, temperature
from extract.families.diode.effects.conduction import FORWARD, shockley
from extract.families.diode.effects.depletion import Depletion

PARAMETERS = {
    "ISR": Spec("recombination current", "A", 0.0, Unknown(0.0, 10.0, 0.0, 1e-15, remedy=FORWARD)),
    "NR": Spec("emission coefficient of ISR", "", 2.0, Unknown(0.5, 100.0, 2.0, remedy=FORWARD)),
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
