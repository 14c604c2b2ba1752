"""Breakdown: the reverse current IBV exp((|v| - BV)/(NBV kT/q)), in A, at the voltage v [V].

BV grows with the warming dT [K] as 1 + TBV1 dT + TBV2 dT^2. Source: ngspice 39's diode.
"""

import math

from extract.circuits.parameters import SIGNED, Card, FitBounds, Spec
from extract.equations import Coefficients, Expr, either, where
from extract.equations.expression import as_expression
from extract.families.diode.effects import WARMER, Flow, Heat
from extract.families.diode.effects.conduction import shockley

_REMEDY = "a finer I-V sweep into breakdown"
_QUOTED = "It only sets the current at which BV is quoted."
PARAMETERS = {
    "BV": Spec(
        "breakdown voltage",
        "V",
        math.inf,
        FitBounds(0.1, 1e5, None, remedy=_REMEDY),
        warming=lambda card, kelvin: -card["BV"] * card.get("TBV1", 0.0),
    ),
    "IBV": Spec(
        "current at the breakdown voltage",
        "A",
        1e-3,
        FitBounds(1e-15, 1e3, 1e-3, remedy=_REMEDY),
        convention=_QUOTED,
    ),
    "NBV": Spec(
        "emission coefficient in breakdown",
        "",
        1.0,
        FitBounds(0.05, 1e3, 1.0, spread=2.0, remedy=_REMEDY),
        convention="At its least: the breakdown is all but abrupt.",
    ),
    "TBV1": Spec(
        "temperature coefficient of BV",
        "1/K",
        0.0,
        FitBounds(-0.02, 0.02, 0.0, 1e-4, enough=2e-5, remedy=WARMER),
        above=SIGNED,
        per_kelvin=True,
    ),
    "TBV2": Spec(
        "second temperature coefficient of BV",
        "1/K^2",
        0.0,
        FitBounds(-1e-4, 1e-4, 0.0, 1e-6, remedy=WARMER),
        above=SIGNED,
    ),
}


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    """The exponential starts at the reverse voltage `onset_v`."""
    if card["BV"] == math.inf:
        return {}
    warming = heat.kelvin - heat.nominal_k
    growth = 1 + (card["TBV1"] + card["TBV2"] * warming) * warming
    onset_v = volts = card["BV"] * either.maximum(growth, 0.01)
    slope_v, ratio = card["NBV"] * heat.vt, card["IBV"] / earlier["amps"]
    # A simulator's text would grow with each round, and its first is all but exact.
    is_text = any(isinstance(own, Expr) for own in (volts, slope_v, ratio))
    ratio = either.as_number(as_expression(ratio)) if is_text else ratio
    for _ in range(1 if is_text else 25):
        last = onset_v
        onset_v = volts - slope_v * either.log(either.maximum(ratio + 1 - last / heat.vt, 1.0))
        if isinstance(last, float) and isinstance(onset_v, float) and onset_v == last:
            break
    onset_v = either.where(ratio < volts / heat.vt, volts, onset_v)
    return {"onset_v": onset_v, "breaking_v": slope_v}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "onset_v" not in c:
        return flow
    amps = c.amps + c.side_amps if "side_amps" in c else c.amps
    broken = -amps - shockley(-c.onset_v - v, amps, c.breaking_v)
    return flow._replace(reverse=where(v < -c.onset_v, broken, flow.reverse))
