"""Tunnelling from band to band, as in a Zener diode of a few volts.

With r the reverse voltage, the field goes as s = sqrt(r + VTUN), and the current is
ATUN r s exp(-BTUN/s) (Kane's form; Sze and Ng).
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.parameters import SIGNED, Card, Spec, Unknown
from extract.equations import Coefficients, Expr, either, exp, maximum, sqrt
from extract.families.diode.effects import Flow, Heat
from extract.families.diode.iv import reverse
from extract.families.diode.iv.points import conducts_forward
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "a reverse I-V sweep over more decades of current"
_SLOPE = Unknown(-0.1, 0.1, 0.0, 1e-3, enough=1e-4, remedy=reverse.WARMER)
PARAMETERS = {
    "ATUN": Spec(
        "scale of the tunnelling current",
        "A/V^1.5",
        0.0,
        Unknown(1e-30, 1e30, None, loose=2.0, remedy=_REMEDY),
        logarithmic=True,
    ),
    "BTUN": Spec(
        "barrier against tunnelling", "V^0.5", 30.0, Unknown(0.1, 1e4, None, remedy=_REMEDY)
    ),
    "VTUN": Spec(
        "potential of the tunnelling junction",
        "V",
        1.0,
        Unknown(0.0, 100.0, 1.0, 0.2, spread=0.7, remedy=_REMEDY),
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
        Unknown(-1e-3, 1e-3, 0.0, 1e-6, remedy=reverse.WARMER),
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


def _starts(solution: Solution) -> Iterator[Solution]:
    """ln(i/(r s)) is a straight line against 1/s."""
    for base, points in reverse.unexplained(solution):
        strong = (points.amps > 0.5 * points.whole_a) & (points.amps > 1e-5 * points.amps.max())
        if strong.sum() < 5:
            continue
        v, i = points.volts[strong], points.amps[strong]
        v = np.maximum(v - 0.5 * base.values["RS"] * i, 0.7 * v)
        field = np.sqrt(v + 1.0)
        slope, intercept = np.polyfit(1 / field, np.log(i / (v * field)), 1)
        if slope < -1 and abs(intercept) < 60:
            start = {"ATUN": np.exp(intercept), "BTUN": -slope, "VTUN": 1.0}
            start |= {} if conducts_forward(base) else {"RS": 0.01 * v[-1] / i[-1]}
            start |= reverse.if_warmed(base, TATUN=0.0, TBTUN=0.0)
            start |= reverse.if_warmed(base, 3, TBTUN2=0.0)
            yield base.freeing(start)
            if base.values["RS"] * i[-1] > 0.1 * v[-1]:
                # A weak forward sweep may have left RS far too high.
                yield base.freeing(start | {"RS": 0.01 * v[-1] / i[-1]})


ADDITION = Addition(
    "tunnelling", "iv", tuple(PARAMETERS), _starts, costly=True, refinements=("TBTUN2", "TATUN")
)
