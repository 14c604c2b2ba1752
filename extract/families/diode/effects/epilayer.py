"""The undepleted part of an epilayer: a series resistance that falls as the depletion widens.

The width goes as 1/C, so the resistance is RS - RDEP CJO/C(v). Times the current that charges C,
that is RS times it less a constant times dv/dt, so the state stays the junction's voltage.
"""

from collections.abc import Callable

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr, either
from extract.families.diode.effects import Flow

_REMEDY = "S-parameters at several reverse biases, up to a higher frequency"
PARAMETERS = {
    "RDEP": Spec(
        "part of RS that is depleted at 0 V",
        "ohm",
        0.0,
        FitBounds(0.0, 1e9, 0.0, 0.1, remedy=_REMEDY),
        dc=False,
    )
}
# The epilayer has at most this share of RS, and so punches through before the resistance is gone.
_MOST_SHARE, _MOST_AT_REST = 0.98, 0.95


def depleted_share(card: Card) -> float:
    return either.minimum(card["RDEP"] / card["RS"], _MOST_AT_REST) if _is_in(card) else 0.0


def least_farads(card: Card) -> float:
    """The capacitance at which all of the epilayer would be depleted; 0 without one."""
    return card["CJO"] * depleted_share(card) / _MOST_SHARE if _is_in(card) else 0.0


def coefficients(card: Card, ohm: float, earlier: Card) -> Card:
    """`ohm` is RS at the temperature in use."""
    seconds = ohm * depleted_share(card) * card["CJO"] * earlier.get("warm_gain", 1.0)
    return {"relaxation_s": seconds} if _is_in(card) else {}


def _is_in(card: Card) -> bool:
    return bool(card["RDEP"] and card["RS"] and card["CJO"] and "TV0" not in card)


def drops(
    v: Expr, c: Coefficients, flow: Flow, capacitance: Callable[[Expr], Expr]
) -> tuple[Expr, Expr, Expr]:
    """What the depleted part does not drop: of the conduction, a flux, and of the stored charge.

    The last is integrated over an exponential, which weights the voltage one slope lower.
    """
    ohms = (c.relaxation_s / capacitance(at) for at in (v, v - c.slope_v))
    return next(ohms) * (flow.current + flow.extra), c.relaxation_s * v, next(ohms) * flow.current
