"""Recombination in the depletion layer, which follows its width. SPICE ends it in reverse bias."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr
from extract.families.diode.effects import Flow, Heat, temperature
from extract.families.diode.effects.conduction import FORWARD, shockley
from extract.families.diode.effects.depletion import Depletion
from extract.families.diode.iv.points import forward_misfit, side_points
from extract.families.diode.iv.start import branch_start
from extract.fitting.addition import PRICE, Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

PARAMETERS = {
    "ISR": Spec(
        "recombination current",
        "A",
        0.0,
        Unknown(1e-60, 10.0, None, loose=1.0, remedy=FORWARD),
        logarithmic=True,
        warming=lambda card, kelvin: card["ISR"] * temperature.log_slope(card, "NR", kelvin),
    ),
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


def _starts(solution: Solution) -> Iterator[Solution]:
    """Recombination has the lowest points, and the diode the upper half."""
    v, i, vt = side_points(solution, 1)
    if v.size < 8 or "NGEN" in solution.values or forward_misfit(solution) < 0.002:
        return
    low, upper = v.size // 8, slice(v.size // 2, None)
    for branch in (branch_start(v[upper], i[upper], vt), {"N": 0.9 * solution.values["N"]}):
        if branch:
            emission = max(2.0, 1.5 * branch["N"])
            amps = 0.8 * i[low] / math.expm1(min(v[low] / (emission * vt), 300.0))
            yield solution.freeing(
                {**branch, "ISR": amps, "NR": emission, "M": solution.values["M"]}
            )


def _odd(solution: Solution) -> str:
    ratio = solution.values["NR"] / solution.values["N"]
    usual = 1.15 < ratio < 5 and solution.values["N"] > 0.9
    return "" if usual else f"needs NR = {solution.values['NR']:.3g}, which recombination has not"


# A second diode has no jump in reverse bias, so it serves unless the data tell the two apart.
ADDITION = Addition(
    "recombination", "iv", tuple(PARAMETERS), _starts, _odd, costly=2, price=PRICE + 3
)
