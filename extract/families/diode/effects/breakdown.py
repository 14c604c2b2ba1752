"""Breakdown: an exponential that carries IBV at BV."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.dc import operating_points
from extract.circuits.parameters import SIGNED, Card, Spec, Unknown
from extract.equations import Coefficients, Expr, either, where
from extract.families.diode.effects import Flow, Heat
from extract.families.diode.effects.conduction import shockley
from extract.families.diode.iv import reverse
from extract.families.diode.iv.points import (
    DISTINCT_K,
    clear_points,
    conducts_forward,
    lead_term,
    side_points,
)
from extract.fitting.addition import Addition
from extract.units import thermal_voltage

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "a finer I-V sweep into breakdown"
_QUOTED = "It only sets the current at which BV is quoted."
PARAMETERS = {
    "BV": Spec(
        "breakdown voltage",
        "V",
        math.inf,
        Unknown(0.1, 1e5, None, remedy=_REMEDY),
        warming=lambda card, kelvin: -card["BV"] * card.get("TBV1", 0.0),
    ),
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
        convention="At its least: the breakdown is all but abrupt.",
    ),
    "TBV1": Spec(
        "temperature coefficient of BV",
        "1/K",
        0.0,
        Unknown(-0.02, 0.02, 0.0, 1e-4, enough=2e-5, remedy=reverse.WARMER),
        above=SIGNED,
        per_kelvin=True,
    ),
    "TBV2": Spec(
        "second temperature coefficient of BV",
        "1/K^2",
        0.0,
        Unknown(-1e-4, 1e-4, 0.0, 1e-6, remedy=reverse.WARMER),
        above=SIGNED,
    ),
}
_LEAST_BREAKDOWN_V, _ABRUPT = 1.0, 0.1


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    """The exponential starts at the reverse voltage `onset_v`."""
    if card["BV"] == math.inf:
        return {}
    warming = heat.kelvin - heat.nominal_k
    growth = 1 + (card["TBV1"] + card["TBV2"] * warming) * warming
    onset_v = volts = card["BV"] * either.maximum(growth, 0.01)
    slope_v, ratio = card["NBV"] * heat.vt, card["IBV"] / earlier["amps"]
    # A simulator's text would grow with each round, and its first is all but exact.
    for _ in range(1 if isinstance(heat.kelvin, Expr) else 25):
        last = onset_v
        onset_v = volts - slope_v * either.log(either.maximum(ratio + 1 - last / heat.vt, 1.0))
        if onset_v == last:
            break
    onset_v = either.where(ratio < volts / heat.vt, volts, onset_v)
    return {"onset_v": onset_v, "breaking_v": slope_v}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "onset_v" not in c:
        return flow
    amps = c.amps + c.side_amps if "side_amps" in c else c.amps
    broken = -amps - shockley(-c.onset_v - v, amps, c.breaking_v)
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
        if np.ptp(np.log(i[top])) > 0.01:
            slope_v = max(float(np.polyfit(np.log(i[top]), junction_v[top], 1)[0]), 0.5 * vt)
        at_quoted = float(np.median(junction_v[top] - slope_v * np.log(i[top] / quoted)))
        shapes = [{"BV": at_quoted, "NBV": slope_v / vt}]
        if top.sum() > 3:
            # Avalanche is so abrupt that only the resistance shows, and forward data may not.
            ohm, knee_v = np.polyfit(i[top], v[top], 1)
            shapes += [{"BV": knee_v, "NBV": _ABRUPT, "RS": ohm}] * (not conducts_forward(solution))
        for shape in shapes:
            warming = _warming_start(solution)
            shape["BV"] /= warming.pop("at_lead", 1.0)
            start = solution.holding({"IBV": quoted}).freeing(shape | warming)
            if not conducts_forward(solution):
                start = start.freeing({"RS": start.values["RS"]} | reverse.if_warmed(start, TRS=0))
            if not _odd_breakdown(start):
                yield start


def _warming_start(solution: Solution) -> dict[str, float]:
    """From the voltage at which each sweep carries one current. `at_lead` is BV's factor there."""
    curves = {t.curve.temperature_k: clear_points(t, -1) for t in reverse.reverse_terms(solution)}
    strongest_a = max((i.max(initial=0.0) for _, i in curves.values()), default=0.0)
    curves = {k: (v, i) for k, (v, i) in curves.items() if i.max(initial=0.0) > 0.01 * strongest_a}
    warmings = np.array([*curves]) - solution.problem.nominal_k
    if not curves or np.ptp(warmings) < DISTINCT_K:
        return {}
    common_a = 0.1 * min(i.max() for _, i in curves.values())
    volts = [np.interp(common_a, np.maximum.accumulate(i), v) for v, i in curves.values()]
    distinct = np.unique((warmings / DISTINCT_K).round()).size
    law = np.polynomial.polynomial.polyfit(warmings, volts, 1 + int(distinct > 2))
    lead_k = lead_term(solution, -1).curve.temperature_k - solution.problem.nominal_k
    at_lead = np.polynomial.polynomial.polyval(lead_k, law)
    return dict(zip(("at_lead", "TBV1", "TBV2"), np.r_[at_lead, law[1:]] / law[0], strict=False))


def _excess_reverse(solution: Solution) -> tuple[FloatArray, FloatArray, float]:
    """The reverse points that carry well more than the model does."""
    v, i, vt = side_points(solution, -1)
    laws = solution.circuit.laws(solution.values, vt / thermal_voltage(1.0))
    known = -operating_points(solution.circuit, solution.values, laws, -v).current_a
    more = i > 1.5 * known
    return v[more], (i - known)[more], vt


def _odd_breakdown(solution: Solution) -> str:
    law = solution.circuit.laws(solution.values)[0]
    own = law.equation.coefficients
    if law.current(np.array([-3.01 * own["slope_v"]]))[0][0] < -1.001 * own["amps"]:
        return "so soft that it would set in at zero bias"
    low = solution.values["BV"] < _LEAST_BREAKDOWN_V
    return f"no junction breaks down under {_LEAST_BREAKDOWN_V:g} V" if low else ""


BREAKDOWN = Addition(
    "breakdown",
    "iv",
    tuple(PARAMETERS),
    _breakdown_starts,
    _odd_breakdown,
    refinements=("TBV2", "TBV1"),
    unbounded=("NBV",),
)
