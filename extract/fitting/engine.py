"""Least squares through lmfit, with each term's noise estimated along with the parameters."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import lmfit
import numpy as np

from extract.errors import ConvergenceError
from extract.fitting.objective import Condensed, Objective
from extract.fitting.solution import Solution

_SCOUTING_EVALUATIONS = 25
_SCOUTING_GAIN, _FINAL_GAIN = 0.5, 5e-3
_NOISE_ROUNDS = 6
# Shared errors leave long, shallow valleys, whose last steps move nothing by a quarter of a sigma.
_SHARED_EVALUATIONS, _SHARED_GAIN, _SHARED_ROUNDS = 40, 0.05, 3


def run_lmfit(objective: Objective, evaluations: int, tolerance: float) -> tuple[Any, Any]:
    """lmfit's minimizer and its result."""
    # As a keyword of the minimizer the limit reaches SciPy, which then keeps its best point.
    minimizer = lmfit.Minimizer(objective.residual, objective.parameters())
    minimizer.kws["max_nfev"] = evaluations
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # lmfit warns of a singular covariance, which is judged in uncertainty.py instead.
        warnings.simplefilter("ignore")
        result = minimizer.least_squares(jac=objective.jacobian, ftol=tolerance, xtol=1e-10)
    minimizer.kws.clear()
    return minimizer, result


def minimise(
    solution: Solution,
    names: Collection[str] | None = None,
    evaluations: int = 150,
    least_gain: float = _FINAL_GAIN,
) -> Solution:
    """The best values of the free parameters, or of those among `names`, at the present noise.

    The search stops once a step gains less chi-squared than about `least_gain`.
    """
    sensed = {name for term in solution.terms for name in solution.sensed(term)}
    varied = [n for n in solution.free if n in sensed and (names is None or n in names)]
    if not varied:
        return solution
    objective = Condensed(solution, varied, straight=bool(solution.strays.size))
    if solution.shares_errors:
        evaluations, least_gain = (
            min(evaluations, _SHARED_EVALUATIONS),
            max(least_gain, _SHARED_GAIN),
        )
    tolerance = least_gain / max(sum(r.size for r in solution.residuals), 100)
    values = objective.values(run_lmfit(objective, evaluations, tolerance)[1].params)
    clipped = {name: solution.problem.unknown(name).clip(values[name]) for name in varied}
    return replace(solution, values=values | clipped)


def refine(
    solution: Solution, names: Collection[str] | None = None, least_gain: float = _FINAL_GAIN
) -> Solution:
    """Alternate between the parameters and the noise until the noise stops changing shape."""
    for _ in range(_SHARED_ROUNDS if solution.shares_errors else _NOISE_ROUNDS):
        fitted = minimise(solution, names, least_gain=least_gain)
        solution = fitted.retuned()
        if _same_weighting(fitted, solution):
            break
    return solution


def best_of(
    starts: Iterable[Solution],
    names: Collection[str] | None = None,
    worth: float = math.inf,
    least_gain: float = _FINAL_GAIN,
) -> Solution:
    """Scout from each start, all with one noise, and refine the most promising.

    One whose deviance is still above `worth` after scouting is not worth refining.
    """
    usable = [start for start in starts if is_solvable(start)]
    if len(usable) > 1 or worth < math.inf:
        scouted = (
            minimise(start, names, _SCOUTING_EVALUATIONS, _SCOUTING_GAIN) for start in usable
        )
        usable = [start for start in scouted if is_solvable(start)]
    if not usable:
        raise ConvergenceError("the fit found no start from which the circuit can be solved")
    best = min(usable, key=lambda start: start.deviance)
    if worth < math.inf and (best := best.retuned()).deviance > worth:
        return best
    return refine(best, names, least_gain)


def promised_gain(solution: Solution, faint: Mapping[str, float]) -> float:
    """The deviance that freeing these would gain, by the slopes alone (Rao's score test)."""
    richer = solution.freeing(faint)
    if not is_solvable(richer):
        return 0.0
    objective = Objective(richer, richer.free)
    parameters = objective.parameters()
    residual, slopes = objective.residual(parameters), objective.jacobian(parameters)
    slopes = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    explained = slopes @ np.linalg.lstsq(slopes, residual, rcond=1e-7)[0]
    # The noise was set by the misfit, and would fall with it.
    left = max(1 - float(explained @ explained) / float(residual @ residual + 1e-300), 1e-9)
    return -min(residual.size, float(residual @ residual)) * math.log(left)


def is_solvable(solution: Solution) -> bool:
    try:
        with np.errstate(all="ignore"):
            return math.isfinite(solution.deviance)
    except (ConvergenceError, OverflowError, ZeroDivisionError):
        return False


def _same_weighting(before: Solution, after: Solution) -> bool:
    """Whether the new noise only rescales the residuals, to within a tenth of a sigma or so."""
    old, new = np.concatenate(before.residuals), np.concatenate(after.residuals)
    if not old @ old:
        return True
    change = new - old * (old @ new) / (old @ old)
    return bool(change @ change < 2e-3 * max(float(new @ new), new.size / 10))
