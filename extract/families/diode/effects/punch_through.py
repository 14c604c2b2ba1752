"""Punch-through: past the reverse voltage VPT the layer is fully depleted, and C stays level."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, softplus
from extract.families.diode.cv.points import shown_capacitance
from extract.families.diode.effects import Layer
from extract.families.diode.effects.profile import Profile
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "C-V in finer steps, and further past the point at which it levels off"
PARAMETERS = {
    "VPT": Spec(
        "reverse voltage of punch-through",
        "V",
        math.inf,
        Unknown(0.02, 1e5, None, remedy=_REMEDY),
        dc=False,
    ),
    "DPT": Spec(
        "rounding of the punch-through",
        "V",
        0.0,
        Unknown(0.0, 1e4, 0.0, 0.1, remedy=_REMEDY),
        dc=False,
    ),
}
# No edge is sharper than the thermal voltage.
_LEAST_ROUNDING_V = 0.025


def coefficients(card: Card, least_f: float) -> Card:
    """The layer ends at `least_f` (F) at the latest."""
    if card["VPT"] == math.inf and not least_f:
        return {}
    profile = Profile(card)
    through_v = min(card["VPT"], profile.reverse_v(least_f) if least_f else math.inf)
    return {
        "through_v": through_v,
        "through_f": float(profile.capacitance(np.array([through_v]))[0]),
        "rounding_v": card["DPT"] + _LEAST_ROUNDING_V,
    }


def equation(c: Coefficients, layer: Layer) -> Layer:
    if "through_v" not in c:
        return layer
    beyond = c.rounding_v * softplus(-(layer.v + c.through_v) / c.rounding_v)
    return Layer(layer.v + beyond, layer.charge - c.through_f * beyond)


def _starts(solution: Solution, kind: str) -> Iterator[Solution]:
    """From where the capacitance comes within a few per cent of its least."""
    from extract.families.diode.effects.depletion import depletion_start

    if "CK1" in solution.values:
        return
    for base, volts, farads in shown_capacitance(solution, kind):
        for share in (1.02, 1.12):
            end = int(np.flatnonzero(farads <= share * farads.min())[-1])
            if end + 3 <= volts.size and volts[end] < -0.1:
                start = depletion_start(volts[end:], farads[end:], pair=False)
                yield base.freeing({**start, "VPT": -volts[end], "DPT": -0.02 * volts[end]})


def _odd(solution: Solution, kind: str) -> str:
    deepest_v = min(
        float(own.x.min() if kind == "cv" else own.bias_v or 0.0)
        for own in solution.comparisons(kind)
    )
    if solution.values["VPT"] > -1.02 * deepest_v:
        return "the data end before it"
    return "too gradual for the end of a layer" * (
        solution.values.get("DPT", 0.0) > 0.4 * solution.values["VPT"]
    )


def addition(kind: str) -> Addition:
    return Addition(
        "punch-through",
        kind,
        tuple(PARAMETERS),
        lambda now: _starts(now, kind),
        lambda now: _odd(now, kind),
        costly=True,
        refinements=("RDEP", "DPT"),
    )
