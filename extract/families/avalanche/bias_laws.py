"""How LAMBDA, TAU and R follow the avalanche current iL (Peterson and Steinbrecher, eq. 18 to 21).

The law needs the integrals of LAMBDA/iL, TAU and R over iL, so those are what is written down.
With y = ln(iL/IREF), an element E with the power P and the bends B2, B3 and so on has

    integral of E exp(m y) dy = E exp((m + P) w)/(m + P),     m = 0 for LAMBDA, else 1
    dw/dy = 1 + (1 - t^2) sum_k Bk (2 t)^k,                   t = tanh(y/ln ISPAN)

With no bends, w = y and the element is E (iL/IREF)^P. The bends fade outside the measured biases,
so that a large swing meets a plain power law there.
"""

import math

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.parameters import SIGNED, Card, FitBounds, Spec
from extract.equations import Coefficients, Equation, Expr, exp, expm1, tanh
from extract.errors import InputError

ELEMENTS = ("LAMBDA", "TAU", "R")
MOST_BEND = 8
POWERS = tuple(f"P{element}" for element in ELEMENTS)
_REMEDY = "S-parameters at more bias currents, over a wider range"
_RANGE = "It is set by the range of the measured biases."
# These keep L falling and G rising with the current, and the voltage finite at none.
_POWER_LIMITS = {"LAMBDA": (-2.0, 0.7), "TAU": (-0.7, 2.0), "R": (-0.9, 3.0)}


def bends(order: int) -> tuple[str, ...]:
    return tuple(f"B{element}{order}" for element in ELEMENTS)


PARAMETERS = {
    "IREF": Spec("current at which LAMBDA, TAU and R hold", "A", 0.0, convention=_RANGE),
    "ISPAN": Spec("highest bias over the lowest", "", 3.0, above=1.0, convention=_RANGE),
}
for _element, (_low, _high) in _POWER_LIMITS.items():
    _power = FitBounds(_low, _high, 0.0, 0.3, enough=0.25, spread=1.0, remedy=_REMEDY)
    _bend = FitBounds(-10.0, 10.0, 0.0, 0.3, enough=0.5, spread=1.0, remedy=_REMEDY)
    PARAMETERS[f"P{_element}"] = Spec(
        f"power of the current in {_element}",
        "",
        0.0,
        _power,
        above=SIGNED if _element == "LAMBDA" else -1.0,
    )
    PARAMETERS |= {
        f"B{_element}{k}": Spec(
            f"bend {k} of {_element} against the current", "", 0.0, _bend, SIGNED
        )
        for k in range(2, MOST_BEND + 1)
    }


def coefficients(card: Card) -> dict[str, float]:
    """Empty for the constant form."""
    if not card.get("IREF"):
        return {}
    found = {"reference_a": card["IREF"], "log_reference": math.log(card["IREF"])}
    found["width"] = math.log(card.get("ISPAN", PARAMETERS["ISPAN"].default))
    for element in ELEMENTS:
        # The flux divides by its power.
        found[f"{element}_power"] = card.get(f"P{element}", 0.0) or 1e-9
        given = (k for k in range(2, MOST_BEND + 1) if f"B{element}{k}" in card)
        found |= {f"{element}_bend{k}": card[f"B{element}{k}"] for k in given}
    return found


def integrals(x: Expr, c: Coefficients) -> tuple[Expr, Expr, Expr]:
    """Those of LAMBDA/iL, TAU and R over iL, each over the element's value at IREF; x = ln iL."""
    y = x - c.log_reference
    t, found = 2 * tanh(y / c.width), []
    for element in ELEMENTS:
        law, w = c.under(f"{element}_"), y
        for k in (k for k in range(2, MOST_BEND + 1) if f"bend{k}" in law):
            w = w + getattr(law, f"bend{k}") * c.width / (2 * k + 2) * t ** (k + 1)
        if element == "LAMBDA":
            found.append(expm1(law.power * w) / law.power)
        else:
            found.append(c.reference_a / (1 + law.power) * exp((1 + law.power) * w))
    return found[0], found[1], found[2]


def shares(card: Card, bias_a: FloatArray) -> FloatArray:
    """LAMBDA, TAU and R at each current (A) over their values at IREF, as three rows."""
    if not (given := coefficients(card)):
        return np.ones((len(ELEMENTS), bias_a.size))
    slopes = Equation(integrals, given)(np.log(bias_a))[1]
    return np.array([slopes[0], slopes[1] / bias_a, slopes[2] / bias_a])


def at_bias(card: Card, bias_a: float) -> dict[str, float]:
    """The constant form that has the same small-signal circuit at this current (A)."""
    factors = zip(ELEMENTS, shares(card, np.array([bias_a]))[:, 0].tolist(), strict=True)
    rest = {name: value for name, value in card.items() if name not in PARAMETERS}
    return rest | {element: card.get(element, 0.0) * factor for element, factor in factors}


def validate(card: Card) -> None:
    if not card.get("IREF") and (given := [n for n in card if n in PARAMETERS and n != "IREF"]):
        raise InputError(f"{given[0]} needs IREF, the current at which LAMBDA, TAU and R hold")


def turns_negative(card: Card) -> str:
    """The first element that its bends take to zero at some current; empty if none."""
    amps = card["IREF"] * card["ISPAN"] ** np.linspace(-4, 4, 81)
    least = shares(card, amps).min(axis=1)
    return next((element for element, low in zip(ELEMENTS, least, strict=True) if low <= 0), "")
