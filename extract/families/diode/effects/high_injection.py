"""The knee above which the current grows as its own root."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr, maximum, sqrt
from extract.families.diode.effects import Flow, Heat
from extract.families.diode.effects.conduction import FORWARD
from extract.families.diode.iv.points import forward_misfit, lead_term
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_KNEE = Unknown(1e-12, 1e4, None, remedy=FORWARD)
PARAMETERS = {"IKF": Spec("high-injection knee current", "A", 0.0, _KNEE)}


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    return {"knee_a": card["IKF"]} if card["IKF"] else {}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "knee_a" not in c:
        return flow
    # Not down to zero, where the root has no slope.
    root = sqrt(maximum(flow.forward, 1e-60) / c.knee_a)
    return flow._replace(forward=flow.forward / (1 + root))


def _starts(solution: Solution) -> Iterator[Solution]:
    if forward_misfit(solution) > 0.002:
        top_a, ohm = float(lead_term(solution).current_a.max()), solution.values["RS"]
        for times, share in ((3.0, 0.8), (0.03, 0.4)):
            yield solution.freeing({"IKF": times * top_a, "RS": share * ohm})


def _odd(solution: Solution) -> str:
    return "needs an N under 1" * (solution.values["N"] < 0.95 < solution.problem.nominal_k / 250)


ADDITION = Addition("high injection", "iv", ("IKF",), _starts, _odd, costly=2)
