"""The points of the I-V curves from which a part takes its start."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from extract.arrays import FloatArray
from extract.units import thermal_voltage

if TYPE_CHECKING:
    from extract.fitting.solution import Solution
    from extract.fitting.terms.iv import IVTerm

# No conduction mechanism is steeper than N = 1; the margin allows for a wrong temperature.
LEAST_IDEALITY = 0.8
# Temperatures closer than this (K) count as one.
DISTINCT_K = 5.0


def conducts_forward(solution: Solution) -> bool:
    """False for reverse sweeps alone, which leave the forward law at its defaults."""
    fixed = solution.problem.choices.fixed
    return "N" in solution.free or ("N" in fixed and "IS" in (*solution.free, *fixed))


def forward_misfit(solution: Solution, *, top: bool = False) -> float:
    """The worst RMS error of a forward side that is not random, or of its `top` decade."""
    from extract.fitting.noise import misfit_factor

    errors = [0.0]
    for term, residual in zip(solution.terms, solution.residuals, strict=True):
        if term.kind == "iv" and misfit_factor(term.runs(residual)[:1]) > 1:
            own = term.compare(solution.circuit, solution.values)[0].forward()
            own = own.only(own.measured > 0.1 * own.measured[own.used].max()) if top else own
            errors += [own.rms_error] * bool(own.judged.any())
    return max(errors)


def lead_term(solution: Solution, sign: int = 1) -> IVTerm:
    """The curve nearest the nominal temperature that reaches furthest on one side."""

    def rank(term: IVTerm) -> tuple[bool, float, float]:
        distance = abs(term.curve.temperature_k - solution.problem.nominal_k)
        side = sign * term.current_a[sign * term.voltage_v > 0]
        return side.size < 3, distance, -side.max(initial=0.0)

    return min(iv_terms(solution), key=rank)


def clear_points(term: IVTerm, sign: int, offset_a: float = 0.0) -> tuple[FloatArray, FloatArray]:
    """Sizes of voltage and current on one side, outward, where the current is above the noise."""
    voltage_v, current_a = term.curve.smooth_points()
    v, i = sign * voltage_v[::sign], sign * (current_a[::sign] - offset_a)
    floor = min(3 * term.floors[1], 0.03 * i.max())
    buried = np.flatnonzero((v <= 0) | (i <= max(floor, 0.0)))
    first = buried[-1] + 1 if buried.size else 0
    if v.size - first < 3:
        first = max(v.size - 3, int(np.sum(v <= 0)))
    return v[first:], i[first:]


def side_points(solution: Solution, sign: int) -> tuple[FloatArray, FloatArray, float]:
    term = lead_term(solution, sign)
    v, i = clear_points(term, sign, term.offset_a(solution.circuit, solution.values))
    return v, i, thermal_voltage(term.curve.temperature_k)


def renamed(branch: Mapping[str, float], suffix: str) -> dict[str, float]:
    return {name + suffix: value for name, value in branch.items()}


def iv_terms(solution: Solution) -> list[IVTerm]:
    return [cast("IVTerm", term) for term in solution.terms if term.kind == "iv"]
