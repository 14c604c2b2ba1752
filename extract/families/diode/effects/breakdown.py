"""Breakdown: an exponential that carries IBV at BV."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr, where
from extract.families.diode.effects import Flow, Heat
from extract.families.diode.effects.conduction import shockley
from extract.families.diode.iv.points import conducts_forward, side_points
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.engine import Solution

_REMEDY = "a finer I-V sweep into breakdown"
_QUOTED = "It only sets the current at which BV is quoted."
PARAMETERS = {
    "BV": Spec("breakdown voltage", "V", math.inf, Unknown(0.1, 1e5, None, remedy=_REMEDY)),
    "IBV": Spec(
        "current at the breakdown voltage",
        "A",
        1e-3,
        Unknown(1e-15, 1e3, 1e-3, remedy=_REMEDY),
        convention=_QUOTED,
    ),
    "NBV": Spec(
        "emission coefficient in breakdown",
        "",
        1.0,
        Unknown(0.05, 1e3, 1.0, spread=2.0, remedy=_REMEDY),
    ),
}
_LEAST_BREAKDOWN_V, _ABRUPT = 1.0, 0.1


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    """The exponential starts at the reverse voltage `onset_v`."""
    if card["BV"] == math.inf:
        return {}
    onset_v, slope_v, ratio = card["BV"], card["NBV"] * heat.vt, card["IBV"] / earlier["amps"]
    for _ in range(25 if ratio >= card["BV"] / heat.vt else 0):
        onset_v = card["BV"] - slope_v * math.log(max(ratio + 1 - onset_v / heat.vt, 1.0))
    return {"onset_v": onset_v, "breaking_v": slope_v}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "onset_v" not in c:
        return flow
    broken = -c.amps - shockley(-c.onset_v - v, c.amps, c.breaking_v)
    return flow._replace(reverse=where(v < -c.onset_v, broken, flow.reverse))


def _breakdown_starts(solution: Solution) -> Iterator[Solution]:
    v, i, vt = _excess_reverse(solution)
    if v.size == 0 or (i[-1] < 3 * i.min() and v.size > 3):
        return
    quoted = solution.problem.choices.fixed.get(
        "IBV", min(1e-3, 10 ** math.floor(math.log10(i[-1])))
    )
    junction_v = np.maximum(v - solution.values["RS"] * i, 0.5 * v)
    for depth in (1e-3, 0.1):
        top = i > depth * i[-1]
        slope_v = vt * solution.values["N"]
        if np.ptp(i[top]) > 0:
            slope_v = max(float(np.polyfit(np.log(i[top]), junction_v[top], 1)[0]), 0.5 * vt)
        at_quoted = float(np.median(junction_v[top] - slope_v * np.log(i[top] / quoted)))
        shapes = [{"BV": at_quoted, "NBV": slope_v / vt}]
        if top.sum() > 3:
            # Avalanche is so abrupt that only the resistance shows, and forward data may not.
            ohm, knee_v = np.polyfit(i[top], v[top], 1)
            shapes += [{"BV": knee_v, "NBV": _ABRUPT, "RS": ohm}] * (not conducts_forward(solution))
        for shape in shapes:
            start = solution.holding({"IBV": quoted}).freeing(shape)
            if not conducts_forward(solution):
                start = start.freeing({"RS": start.values["RS"]})
            if not _odd_breakdown(start):
                yield start


def _excess_reverse(solution: Solution) -> tuple[FloatArray, FloatArray, float]:
    """The reverse points that carry well more than the saturation current and the shunt."""
    v, i, vt = side_points(solution, -1)
    known = solution.values["IS"] + v / solution.values.get("RSH", math.inf)
    more = i > 1.5 * known
    return v[more], (i - known)[more], vt


def _odd_breakdown(solution: Solution) -> str:
    law = solution.circuit.laws(solution.values)[0]
    own = law.equation.coefficients
    if law.current(np.array([-3.01 * own["slope_v"]]))[0][0] < -1.001 * own["amps"]:
        return "so soft that it would set in at zero bias"
    low = solution.values["BV"] < _LEAST_BREAKDOWN_V
    return f"no junction breaks down under {_LEAST_BREAKDOWN_V:g} V" if low else ""


BREAKDOWN = Addition("breakdown", "iv", tuple(PARAMETERS), _breakdown_starts, _odd_breakdown)
