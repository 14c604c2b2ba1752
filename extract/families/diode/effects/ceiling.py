"""A ceiling in forward bias: past VCAP the capacitance is CMAX, where SPICE's rises without end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, softplus
from extract.families.diode.cv.points import is_missed
from extract.families.diode.effects import Layer
from extract.fitting.addition import Addition

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "C-V or S-parameters further into forward bias"
PARAMETERS = {
    "VCAP": Spec(
        "forward voltage at which C levels off",
        "V",
        math.inf,
        Unknown(0.02, 20.0, None, remedy=_REMEDY),
        dc=False,
    ),
    "CMAX": Spec(
        "capacitance past VCAP", "F", 0.0, Unknown(1e-18, 1.0, None, remedy=_REMEDY), dc=False
    ),
    "DCAP": Spec(
        "rounding at VCAP", "V", 0.0, Unknown(0.0, 1.0, 0.0, 0.02, remedy=_REMEDY), dc=False
    ),
}
_LEAST_ROUNDING_V, _LEAST_FORWARD_V = 0.01, 0.25


def coefficients(card: Card, least_f: float) -> Card:
    if card["VCAP"] == math.inf:
        return {}
    reached = card["CJO"] * (1 - min(card["VCAP"] / card["VJ"], card["FC"])) ** -card["M"]
    return {
        "ceiling_v": card["VCAP"],
        "ceiling_f": max(card["CMAX"] or reached, least_f),
        "levelling_v": card["DCAP"] + _LEAST_ROUNDING_V,
    }


def equation(c: Coefficients, layer: Layer) -> Layer:
    if "ceiling_v" not in c:
        return layer
    beyond = c.levelling_v * softplus((layer.v - c.ceiling_v) / c.levelling_v)
    return Layer(layer.v - beyond, layer.charge + c.ceiling_f * beyond)


def addition(kind: str, highest_v: float) -> Addition:
    """For data of this kind that reach `highest_v`."""

    def starts(now: Solution) -> Iterator[Solution]:
        if highest_v < _LEAST_FORWARD_V or not is_missed(now, kind):
            return
        law = now.circuit.laws(now.values)[0]
        top_v = float(law.dc_guess(np.array([highest_v]), 0.0)[0])
        # A level capacitance has bent the plain law out of shape.
        usual = {"VJ": max(min(now.values["VJ"], 1.0), 0.6 * top_v), "M": min(now.values["M"], 0.5)}
        for share, corner in ((0.3, 0.5), (0.55, 0.9), (0.8, 0.9)):
            own = {"VCAP": share * top_v, "CMAX": 1.5 * now.values["CJO"], "DCAP": 0.04}
            yield now.freeing({**usual, **own, "FC": corner})

    def odd(now: Solution) -> str:
        return "the data end before it" * (now.values["VCAP"] > highest_v)

    return Addition(
        "ceiling of the capacitance",
        kind,
        tuple(PARAMETERS),
        starts,
        odd,
        costly=True,
        refinements=("DCAP",),
    )
