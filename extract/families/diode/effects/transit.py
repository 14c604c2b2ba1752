"""Stored charge: Q = TT I, in C, for the transit time TT [s] and the current I [A], as in SPICE."""

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr
from extract.families.diode.effects import Flow, Heat

_TIME = FitBounds(0.0, 1.0, 0.0, 1e-13, remedy="S-parameters or C-V in forward conduction")
PARAMETERS = {"TT": Spec("transit time", "s", 0.0, _TIME, dc=False)}


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    return {"transit_s": card["TT"]} if card["TT"] else {}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "transit_s" not in c:
        return flow
    return flow._replace(charge=flow.charge + c.transit_s * flow.current)
