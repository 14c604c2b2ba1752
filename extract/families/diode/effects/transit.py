"""Stored charge, in proportion to the current."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr
from extract.families.diode.effects import Flow, Heat
from extract.fitting.addition import Addition, simple

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_TIME = Unknown(0.0, 1.0, 0.0, 1e-13, remedy="S-parameters or C-V in forward conduction")
PARAMETERS = {"TT": Spec("transit time", "s", 0.0, _TIME, dc=False)}
_LONGEST_S = 1e-4


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    return {"transit_s": card["TT"]} if card["TT"] else {}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "transit_s" not in c:
        return flow
    return flow._replace(charge=flow.charge + c.transit_s * flow.current)


def transit_time(kind: str, highest_v: float) -> Addition:
    """For data of this kind that reach `highest_v`."""

    def start(now: Solution) -> dict[str, float]:
        law = now.circuit.laws(now.values)[0]
        siemens = float(law.current(law.dc_guess(np.array([highest_v]), 0.0))[1][0])
        # The time at which stored charge would add a tenth to the capacitance.
        seconds = 0.1 * now.values["CJO"] / max(siemens, 1e-30)
        conducts = highest_v > law.equation.coefficients["slope_v"]
        return {"TT": seconds} if seconds < _LONGEST_S and conducts else {}

    def too_long(now: Solution) -> str:
        return "longer than any carrier lives" * (now.values["TT"] > _LONGEST_S)

    return simple("transit time", kind, start, "TT", objection=too_long)
