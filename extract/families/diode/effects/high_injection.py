"""High-injection roll-off: I = Id/(1 + sqrt(Id/IKF)).

Id is the ideal forward current [A], and IKF the knee current [A]. Source: ngspice 39's diode.
"""

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr, maximum, sqrt
from extract.families.diode.effects import Flow, Heat
from extract.families.diode.effects.conduction import FORWARD

_KNEE = FitBounds(1e-12, 1e4, None, remedy=FORWARD)
PARAMETERS = {"IKF": Spec("high-injection knee current", "A", 0.0, _KNEE)}


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    return {"knee_a": card["IKF"]} if card["IKF"] else {}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "knee_a" not in c:
        return flow
    # Not down to zero, where the root has no slope.
    root = sqrt(maximum(flow.forward, 1e-60) / c.knee_a)
    return flow._replace(forward=flow.forward / (1 + root))
