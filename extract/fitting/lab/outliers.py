"""Sweeps that disagree with the rest of their group, as after a bad contact."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.errors import ConvergenceError
from extract.fitting.comparison import Comparison
from extract.fitting.engine import is_solvable, refine
from extract.fitting.findings import Finding
from extract.fitting.solution import Solution
from extract.fitting.terms.sparameters import SParameterTerm
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import format_value

_LEAST_KEPT, _SUSPECTS = 3, 3
# A sweep's residuals over the median of all, from which it is tried; and its error over the
# others', once they are fitted alone, from which it is left out: with a cause, and without.
_SUSPECT, _WITH_CAUSE, _WITHOUT_CAUSE = 1.15, 1.7, 4.0
# The others' residuals may be this far from random.
_MOST_MISFIT = 2.0
# The share of a sweep's excess that a contact resistance must account for.
_CONTACT_SHARE = 0.75


def without_outliers(solution: Solution) -> Solution:
    """At most one sweep in four is left out."""
    for k, term in enumerate(solution.terms):
        for _ in range(term.sweeps.bias.size // 4 if isinstance(term, SParameterTerm) else 0):
            if (cleaner := _without_worst(solution, k)) is None:
                break
            solution = cleaner
    return solution


def _without_worst(solution: Solution, place: int) -> Solution | None:
    term, budget = solution.terms[place], solution.problem.choices.budget
    assert isinstance(term, SParameterTerm)
    errors = _errors(term, solution)
    if errors.size <= _LEAST_KEPT or errors.max() < _SUSPECT * np.median(errors):
        return None
    tries = []
    for index in np.argsort(-errors)[:_SUSPECTS].tolist():
        terms = list(solution.terms)
        terms[place] = term.without(index, budget, solution.circuit, solution.values)
        try:
            tries.append(refine(replace(solution, terms=tuple(terms)).retuned()))
        except ConvergenceError:
            continue
        if tries[-1].misfit_factors[place] == 1:
            break
    tries = [own for own in tries if is_solvable(own)]
    if not tries:
        return None
    best = min(tries, key=lambda own: np.mean(_errors(own.terms[place], own) ** 2))
    rest = best.terms[place]
    assert isinstance(rest, SParameterTerm)
    out, usual = rest.left_out(best.circuit, best.values)[-1], np.median(_errors(rest, best))
    ratio, misfit = _excess_error(out) / usual, best.misfit_factors[place]
    if _contact_ohm(out, usual):
        return best if ratio > _WITH_CAUSE * misfit else None
    # The ends of the range of bias are rather where the model gives out.
    inside = rest.sweeps.bias.min() < rest.outliers[-1].bias[0] < rest.sweeps.bias.max()
    clear = ratio > _WITHOUT_CAUSE * misfit and misfit < _MOST_MISFIT
    return best if clear and inside else None


def _errors(term: object, solution: Solution) -> np.ndarray:
    assert isinstance(term, SParameterTerm)
    compared = term.compare(solution.circuit, solution.values)
    return np.array([own._corrected().rms_error for own in compared])


def _excess_error(out: Comparison) -> float:
    assert out._unexplained is not None
    return math.sqrt(np.nanmean(np.abs(out._unexplained) ** 2))


def _contact_ohm(out: Comparison, noise: float) -> float:
    """The series resistance at the ports that explains a sweep; 0 if none does."""
    assert out._unexplained is not None
    known, entries = np.isfinite(out._unexplained[:, 0]), out.measured.any(axis=0)
    open_part = (np.eye(entries.shape[0]) - out.modelled)[known]
    shapes = np.einsum("fik,fkj->kfij", open_part, open_part)[..., entries] / (2 * REFERENCE_OHM)
    columns = np.ascontiguousarray(shapes).view(float).reshape(len(shapes), -1).T
    target = np.ascontiguousarray(-out._unexplained[known]).view(float).ravel()
    ohms = np.linalg.lstsq(columns, target, rcond=0.05)[0]
    excess = target @ target - noise**2 * target.size / 2
    explained = np.sum((columns @ ohms) ** 2) > _CONTACT_SHARE * excess
    return float(ohms.sum()) if explained and ohms.sum() > 0 else 0.0


def outlier_findings(solution: Solution) -> Iterator[Finding]:
    for term in solution.terms:
        for out in term.left_out(solution.circuit, solution.values):
            errors = _errors(term, solution)
            usual = float(np.median(errors))
            ohm = _contact_ohm(out, usual)
            cause = (
                f"It looks like {format_value(ohm, 'ohm', 2)} of bad contact"
                if ohm
                else "Check its contact and its stated bias"
            )
            message = (
                f"{out.name} disagrees with the other {errors.size} sweeps and was left out: it "
                f"is {_excess_error(out):.2g} off, and they are {usual:.2g} off. {cause}"
            )
            yield Finding("outlying_sweep", message, out.name)
