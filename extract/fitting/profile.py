"""Profile-likelihood intervals from lmfit, for parameters whose errors may be lopsided."""

import warnings
from collections.abc import Mapping
from typing import Any

import lmfit
import numpy as np
from scipy.optimize import brentq
from scipy.stats import chi2

from extract.fitting.axis import ORIGIN
from extract.fitting.engine import run_lmfit
from extract.fitting.lab.nuisances import is_nuisance
from extract.fitting.linearisation import Linearisation
from extract.fitting.objective import Objective
from extract.fitting.solution import Solution

Interval = tuple[float | None, float | None]


def named_result(solution: Solution) -> Any:
    """lmfit's result, with each free parameter as an expression of its scaled variable."""
    objective = Objective(solution, solution.free)
    result = run_lmfit(objective, 100, 1e-10)[1]
    for (name, axis), scaled in zip(objective.axes.items(), [*result.params.values()], strict=True):
        if is_nuisance(name):
            continue
        result.params.add(name, expr=axis.expression(scaled.name))
        result.params[name].stderr = scaled.stderr and scaled.stderr * axis.slope()
    return result


def whole_intervals(
    solution: Solution, errors: Mapping[str, float], confidence: float
) -> dict[str, Interval]:
    """Profile intervals, widened by what the whole `errors` have beyond the fit's own."""
    if not solution.problem.choices.budget:
        return _profile_intervals(solution, errors, confidence)
    own = Linearisation(solution, solution.free).errors()
    intervals = _profile_intervals(solution, {name: own[name] for name in errors}, confidence)
    for name, ends in intervals.items():
        axis = Objective(solution, [name]).axes[name]
        further = chi2.ppf(confidence, 1) * max(errors[name] ** 2 - own[name] ** 2, 0.0)
        low, high = (
            None
            if end is None
            else ORIGIN
            + sign * np.sqrt((axis.position(end) - ORIGIN) ** 2 + further / axis.slope() ** 2)
            for sign, end in zip((-1, 1), ends, strict=True)
        )
        low, high = (
            axis.value(at) if at and axis.low < at < axis.high else None for at in (low, high)
        )
        intervals[name] = low, high
    return intervals


def _profile_intervals(
    solution: Solution, errors: Mapping[str, float], confidence: float
) -> dict[str, Interval]:
    """The ends of each interval in SI units, None where the data set no end.

    `errors` holds the standard errors of the parameters wanted, which set the search's steps.
    """
    if len(solution.free) == 1:
        return {name: _lone_interval(solution, name, confidence) for name in errors}
    objective = Objective(solution, solution.free)
    minimizer, result = run_lmfit(objective, 100, 1e-10)
    variables = dict(zip(objective.axes, result.params, strict=True))
    for name, variable in variables.items():
        axis, parameter = objective.axes[name], result.params[variable]
        parameter.stderr = errors[name] / axis.slope() if name in errors else 1.0
        # MINPACK steps in proportion to a value, and lmfit's bounds would warp the steps too.
        parameter.set(min=max(axis.low, -50.0), max=min(axis.high, 50.0))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # An end that is not found is reported as None rather than by lmfit's warning.
        warnings.simplefilter("ignore")
        found = lmfit.conf_interval(
            minimizer, result, p_names=[variables[name] for name in errors], sigmas=[confidence]
        )
    intervals: dict[str, Interval] = {}
    for name in errors:
        axis = objective.axes[name]
        ends = [position for _, position in found[variables[name]][::2]]
        low, high = (axis.value(end) if axis.low < end < axis.high else None for end in ends)
        intervals[name] = low, high
    return intervals


def _lone_interval(solution: Solution, name: str, confidence: float) -> Interval:
    """lmfit profiles only two or more parameters; with one there is nothing to refit."""
    axis = Objective(solution, [name]).axes[name]
    allowed = solution.deviance + chi2.ppf(confidence, 1)

    def excess(position: float) -> float:
        return float(solution.holding({name: axis.value(position)}).deviance - allowed)

    low, high = (
        axis.value(brentq(excess, ORIGIN, end)) if excess(end) > 0 else None
        for end in (max(axis.low, ORIGIN - 2), min(axis.high, ORIGIN + 2))
    )
    return low, high
