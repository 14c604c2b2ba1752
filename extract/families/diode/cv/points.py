"""The junction's capacitance as the data show it, from which a part takes its start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from extract.arrays import FloatArray
from extract.families.diode.effects import EDGE, main_law
from extract.fitting.comparison import pooled_error

if TYPE_CHECKING:
    from extract.fitting.solution import Solution
    from extract.fitting.terms.cv import CVTerm

# A capacitance law that is this close serves as well as any other.
_CLOSE = {"cv": 3e-3, "sparams": 5e-4}
_LEAST_BIASES, _STEP = 5, 1e-4


def is_missed(solution: Solution, kind: str, times: float = 1.0) -> bool:
    own = [one._corrected() for one in solution.comparisons(kind)]
    return pooled_error(own) > times * _CLOSE[kind]


def shown_capacitance(
    solution: Solution, kind: str, times: float = 1.0
) -> Iterator[tuple[Solution, FloatArray, FloatArray]]:
    """Nothing unless the law misses, by so many `times` what is close.

    Else a model, and rising volts and farads of its junction.

    A stray capacitance and a second junction may have stood in for a shape, so they go if they can.
    """
    choices = solution.problem.choices
    if choices.device == "pair" or not is_missed(solution, kind, times):
        return
    if kind == "cv" and len(solution.terms) > 1:
        # Several curves may be missed for their temperatures, and not for their shape.
        from extract.fitting.engine import refine

        if not is_missed(refine(replace(solution, terms=(_lead(solution),))), kind, times):
            return
    volts, farads = _lead(solution).curve.smooth_points() if kind == "cv" else _at_rf(solution)
    base = solution.without([n for n in solution.free if n.endswith(EDGE) or n in ("VPT", "DPT")])
    if "CP" in base.free and not base.comparisons("sparams"):
        base = base.without(["CP"])
    farads = farads + (solution.values.get("CP", 0.0) if kind != "cv" else 0.0)
    if "CP" in base.free:
        base = base.freeing({"CP": min(base.values["CP"], 0.05 * farads.min(initial=1.0))})
    farads = farads - base.values.get("CP", 0.0)
    if volts.size >= _LEAST_BIASES and farads.min() > 0:
        yield base, volts, farads
        # A stray capacitance may also have stood in for a resistance that falls.
        if kind != "cv" and "RS" in base.free and "RDEP" not in (*base.values, *choices.barred):
            ohm = 1.3 * base.values["RS"]
            yield (
                base.freeing({"RS": ohm, "RDEP": 0.5 * ohm * farads[0] / farads[-1]}),
                volts,
                farads,
            )


def _lead(solution: Solution) -> CVTerm:
    terms = (cast("CVTerm", term) for term in solution.terms if term.kind == "cv")
    return min(terms, key=lambda own: abs(own.curve.temperature_k - solution.problem.nominal_k))


def _at_rf(solution: Solution) -> tuple[FloatArray, FloatArray]:
    """At each bias, the factor on CJO that would suit its sweep best."""
    larger = replace(
        solution, values={**solution.values, "CJO": (1 + _STEP) * solution.values["CJO"]}
    )
    law, found = main_law(solution), {}
    for now, moved in zip(*(own.comparisons("sparams") for own in (solution, larger)), strict=True):
        known = now.measured.any(axis=0)
        slope, gap = (
            (own - now.modelled)[now.judged][:, known] for own in (moved.modelled, now.measured)
        )
        if now.bias_v is not None and now.bias_v <= 0 and slope.any():
            factor = 1 + _STEP * np.vdot(slope, gap).real / np.vdot(slope, slope).real
            found[now.bias_v] = factor * law.depleted(np.array([now.bias_v]))[1][0]
    volts = np.array(sorted(found))
    return volts, np.array([found[own] for own in volts.tolist()])
