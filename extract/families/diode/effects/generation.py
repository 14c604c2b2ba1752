"""Generation in the depletion layer: a reverse current that grows with the layer's width.

With r the reverse voltage and w = (1 + r/VGEN)^MGEN, it is (IGEN0 + IGEN (w - 1)) exp(FGEN r).
The field lowers a barrier, so FGEN falls as 1/T.
With NGEN, the same centres recombine in forward bias, and it is IGEN w (exp(v/(NGEN kT/q)) - 1).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.parameters import Card, Spec, Unknown
from extract.equations import Coefficients, Expr, continued, either, exp, expm1, maximum
from extract.families.diode.effects import Flow, Heat
from extract.families.diode.effects.conduction import shockley
from extract.families.diode.iv import reverse
from extract.families.diode.iv.points import conducts_forward, side_points
from extract.families.diode.iv.start import branch_start
from extract.fitting.addition import Addition, simple

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

_REMEDY = "a reverse I-V sweep from 0 V outward, well above the noise"
PARAMETERS = {
    "IGEN": Spec(
        "generation current",
        "A",
        0.0,
        Unknown(1e-40, 10.0, None, loose=1.0, remedy=_REMEDY),
        logarithmic=True,
        warming=lambda card, kelvin: card["IGEN"] * _activation(card, Heat(kelvin + 1, kelvin)),
    ),
    "IGEN0": Spec(
        "generation current near 0 V", "A", 0.0, Unknown(0.0, 10.0, 0.0, 1e-13, remedy=_REMEDY)
    ),
    "VGEN": Spec(
        "potential of the generating layer",
        "V",
        0.7,
        Unknown(0.02, 1e3, 0.7, spread=1.0, remedy=_REMEDY),
        convention="At its least: the current grows as a plain power of the voltage.",
    ),
    "MGEN": Spec(
        "grading of the generating layer",
        "",
        0.5,
        Unknown(0.02, 3.0, 0.5, loose=0.3, spread=0.4, remedy=_REMEDY),
        convention="That of a uniform doping.",
    ),
    "FGEN": Spec(
        "growth of generation with the field",
        "1/V",
        0.0,
        Unknown(0.0, 100.0, 0.0, 1e-3, remedy=_REMEDY),
    ),
    "NGEN": Spec(
        "emission coefficient of IGEN", "", 0.0, Unknown(0.9, 6.0, 2.0, spread=0.3, remedy=_REMEDY)
    ),
    "EGEN": Spec(
        "activation energy of generation",
        "eV",
        0.56,
        Unknown(0.0, 3.5, 0.56, 0.3, enough=0.05, spread=0.5, remedy=reverse.WARMER),
        zero_allowed=True,
        per_kelvin=True,
    ),
}
_MOST_E_FOLDS = 25.0


def _activation(card: Card, heat: Heat) -> float:
    """The intrinsic density's law, as a logarithm."""
    ratio = heat.kelvin / heat.nominal_k
    return (ratio - 1) * card.get("EGEN", 0.56) / heat.vt + 1.5 * either.log(ratio)


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    if not card["IGEN"]:
        return {}
    warming = either.exp(either.maximum(_activation(card, heat), -300.0))
    own = {
        "generated_a": card["IGEN"] * warming,
        "layer_v": card["VGEN"],
        "layer_power": card["MGEN"],
        "field_per_v": card["FGEN"] * heat.nominal_k / heat.kelvin,
    }
    if card["NGEN"]:
        return own | {"generating_v": card["NGEN"] * heat.vt}
    return own | {"at_once_a": card["IGEN0"] * warming, "setting_in_v": 1.5 * heat.vt}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "generated_a" not in c:
        return flow
    depth = maximum(-v, 0.0)
    if "generating_v" in c:
        width = ((1 - v / c.layer_v) ** 2 + 0.005) ** (c.layer_power / 2)
        amps = shockley(v, c.generated_a, c.generating_v) * width
    else:
        widening = (1 + depth / c.layer_v) ** c.layer_power - 1
        amps = expm1(-((depth / c.setting_in_v) ** 2)) * (c.at_once_a + c.generated_a * widening)
    field = continued(exp, c.field_per_v * depth, _MOST_E_FOLDS + 0 * v)
    return flow._replace(extra=flow.extra + amps * field)


def _starts(solution: Solution, *, both_ways: bool) -> Iterator[Solution]:
    """For a trial potential and field, the currents follow by linear least squares."""
    from scipy.optimize import nnls

    if "IGEN" in solution.values:
        return
    for base, points in reverse.unexplained(solution, recombining=both_ways):
        v, tries = points.volts, []
        points = points._replace(amps=points.whole_a) if both_ways else points
        for potential, folds in product((0.1, 0.7, 3.0), (0.0, 0.7, 2.0, 4.0)):
            width, per_v = np.sqrt(1 + v / potential), folds / v[-1]
            shapes = [-np.expm1(-v / (2 * points.vt)) * width] if both_ways else [width - 1, v**0]
            shares = np.transpose(shapes) * (np.exp(per_v * v) / points.whole_a)[:, None]
            sizes = shares.max(axis=0)
            amps, misfit = nnls(shares / sizes, points.amps / points.whole_a)
            amps = np.maximum(amps, 0.01 * amps.max()) / sizes
            own = {"IGEN": amps[0], "VGEN": potential, "FGEN": max(per_v, 0.02 / v[-1])}
            tries.append((misfit, own | ({"NGEN": 2.0} if both_ways else {"IGEN0": amps[-1]})))
        start = min(tries, key=lambda own: own[0])[1]
        warming = np.exp(_activation({}, Heat(points.kelvin, base.problem.nominal_k)))
        start |= {name: start[name] / warming for name in ("IGEN", "IGEN0") if name in start}
        if start["IGEN"] > 0:
            yield (richer := base.freeing(start | reverse.if_warmed(base, EGEN=0.56)))
            if both_ways and conducts_forward(base):
                yield from _with_fresh_diode(richer)


def _with_fresh_diode(solution: Solution) -> Iterator[Solution]:
    """The plain card has bent to the recombination, so it starts again from what that leaves."""
    v, i, vt = side_points(solution, 1)
    held = np.minimum(v / (2 * vt), 100.0)
    recombining_a = (
        solution.values["IGEN"] * np.expm1(held) * np.sqrt(np.maximum(1 - v / 0.7, 0.07))
    )
    upper = (i > 1.5 * recombining_a) | (np.arange(v.size) >= v.size - 5)
    if branch := branch_start(v[upper], np.maximum(i - recombining_a, 0.3 * i)[upper], vt):
        energy = {"EG": 1.11 * branch["N"]} if "EG" in solution.free else {}
        yield solution.freeing(branch | energy)


def _odd(solution: Solution) -> str:
    emission, least = solution.values.get("NGEN"), 1.1 * solution.values["N"]
    odd = emission is not None and not least * conducts_forward(solution) < emission < 4
    return f"needs NGEN = {emission:.3g}, which recombination has not" if odd else ""


def _free_grading(now: Solution) -> Card:
    return {"MGEN": 0.5} if "IGEN" in now.values and reverse.is_missed(now, 0.003) else {}


ADDITIONS = (
    *(
        Addition(
            title,
            "iv",
            tuple(name for name in PARAMETERS if name != other),
            partial(_starts, both_ways=other != "NGEN"),
            _odd,
            costly=True,
            unbounded=("VGEN",),
            refinements=("FGEN", "IGEN0"),
        )
        for title, other in (("generation", "NGEN"), ("generation and recombination", "IGEN0"))
    ),
    simple("grading of the generating layer", "iv", _free_grading, "MGEN", costly=True),
)
