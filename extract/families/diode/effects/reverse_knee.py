"""A vendor's knee above which the reverse current grows as its own root. Never fitted."""

from extract.circuits.parameters import Card, Spec
from extract.equations import Coefficients, Expr, maximum, sqrt
from extract.families.diode.effects import Flow, Heat

PARAMETERS = {"IKR": Spec("reverse knee current", "A", 0.0)}


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    return {"reverse_knee": card["IKR"]} if card["IKR"] else {}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "reverse_knee" not in c:
        return flow
    root = sqrt(maximum(-flow.reverse, 1e-60) / c.reverse_knee)
    return flow._replace(reverse=flow.reverse / (1 + root))
