"""Least squares through lmfit, with each term's noise estimated along with the parameters."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import lmfit
import numpy as np

from extract import progress
from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.errors import ConvergenceError, ExtractError
from extract.fitting.axis import ORIGIN, Axis
from extract.fitting.comparison import Comparison
from extract.fitting.lab.nuisances import Prior
from extract.fitting.noise import misfit_factor
from extract.fitting.problem import Problem
from extract.fitting.terms.term import Residuals, Term

_FORWARD_STEP = 1e-7
_CENTRAL_STEP = 1e-5
# Stands in for residuals that cannot be computed, so that the solver backs away.
_HOPELESS = 1e12
_SCOUTING_EVALUATIONS = 25
_SCOUTING_GAIN, _FINAL_GAIN = 0.5, 5e-3
_NOISE_ROUNDS = 6
_ROWS_AT_ONCE = 4096
# Shared errors leave long, shallow valleys, whose last steps move nothing by a quarter of a sigma.
_SHARED_EVALUATIONS, _SHARED_GAIN, _SHARED_ROUNDS = 40, 0.05, 3


@dataclass(frozen=True, eq=False)
class Solution:
    """Values for a problem's parameters; those in `free` are the ones that the data may move."""

    problem: Problem
    terms: tuple[Term, ...]
    values: Mapping[str, float]
    free: tuple[str, ...] = ()

    @property
    def circuit(self) -> Circuit:
        return self.problem.circuit(self.values)

    @cached_property
    def residuals(self) -> list[FloatArray]:
        return [term.residual(self.circuit, self.values) for term in self.terms]

    @property
    def shares_errors(self) -> bool:
        """Whether a term solves for errors that its points share."""
        return any(len(term.sources(0)) > 1 for term in self.terms)

    @cached_property
    def strays(self) -> FloatArray:
        """How far each value with a prior lies from its mean, in standard deviations."""
        return _strays(self.problem, self.values)

    @cached_property
    def deviance(self) -> float:
        """-2 ln(likelihood) but for a constant: comparable between models of the same data."""
        return float(self.strays @ self.strays) + sum(
            term.weight * (float(r @ r) + 2 * sum(n * level for n, level in term.noise_levels()))
            for term, r in zip(self.terms, self.residuals, strict=True)
        )

    @cached_property
    def misfit_factors(self) -> list[float]:
        return [misfit_factor(t.runs(r)) for t, r in zip(self.terms, self.residuals, strict=True)]

    def comparisons(self, kind: str | None = None) -> list[Comparison]:
        terms = [term for term in self.terms if kind in (None, term.kind)]
        for term in terms:
            if term not in self._compared:
                self._compared[term] = term.compare(self.circuit, self.values)
        return [comparison for term in terms for comparison in self._compared[term]]

    @cached_property
    def _compared(self) -> dict[Term, Sequence[Comparison]]:
        return {}

    def freeing(self, starts: Mapping[str, float]) -> "Solution":
        """With these parameters present and started there, and free unless the user fixed them."""
        fixed = self.problem.choices.fixed
        new = {n: self.problem.unknown(n).clip(v) for n, v in starts.items() if n not in fixed}
        free = tuple(dict.fromkeys([*self.free, *new]))
        return replace(self, values={**self.values, **new}, free=free)

    def holding(self, held: Mapping[str, float]) -> "Solution":
        """With these parameters present and held, at the user's value where there is one."""
        values = {**self.values, **held, **self.problem.choices.fixed}
        return replace(self, values=values, free=tuple(n for n in self.free if n not in held))

    def believing(self, priors: Mapping[str, Prior]) -> "Solution":
        """With these priors, and each name among them that was absent now free, at its mean."""
        problem = replace(self.problem, priors={**self.problem.priors, **priors})
        new = {name: prior.mean for name, prior in priors.items() if name not in self.values}
        return replace(self, problem=problem).freeing(new)

    def sensed(self, term: Residuals) -> set[str]:
        return {*term.sensed(self.circuit), *term.nuisances(self.problem.choices.budget)}

    def without(self, names: Collection[str]) -> "Solution":
        values = {name: value for name, value in self.values.items() if name not in names}
        return replace(self, values=values, free=tuple(n for n in self.free if n in values))

    def retuned(self) -> "Solution":
        terms = [term.retuned(self.circuit, self.values) for term in self.terms]
        levelled = (term.beside(terms) for term in terms)
        return replace(self, terms=tuple(levelled))


def _strays(problem: Problem, values: Mapping[str, float]) -> FloatArray:
    priors = problem.priors.items()
    return np.array([(values[name] - p.mean) / p.sigma for name, p in priors if name in values])


class Objective:
    """A solution's residuals as lmfit sees them: a function of scaled variables."""

    def __init__(self, solution: Solution, names: Iterable[str], *, straight: bool = False) -> None:
        self._solution, self._circuit = solution, solution.circuit
        self.axes = {
            n: Axis(solution.problem.unknown(n), solution.values[n], straight=straight)
            for n in names
        }
        self._columns = {name: column for column, name in enumerate(self.axes)}
        self._terms = self._arranged(solution.terms)
        self._sensed = [solution.sensed(term) for term in self._terms]
        self._last: tuple[dict[str, float], list[FloatArray]] | None = None

    def _arranged(self, terms: Sequence[Term]) -> Sequence[Residuals]:
        return terms

    def parameters(self) -> Any:
        parameters = lmfit.Parameters()
        for index, axis in enumerate(self.axes.values()):
            # Numbered, since a user's name could be a word of lmfit's expression language.
            parameters[f"x{index}"] = lmfit.Parameter(
                f"x{index}", ORIGIN, True, axis.low, axis.high
            )
        return parameters

    def values(self, parameters: Any) -> dict[str, float]:
        moved = zip(self.axes.items(), parameters.values(), strict=True)
        return {**self._solution.values, **{n: axis.value(p.value) for (n, axis), p in moved}}

    def residual(self, parameters: Any) -> FloatArray:
        values = self.values(parameters)
        try:
            stacked = self._stack(self._parts(values), _strays(self._solution.problem, values))
        except (ExtractError, OverflowError, ZeroDivisionError):
            stacked = np.concatenate([*self._solution.residuals, self._solution.strays]) * np.nan
        return stacked if np.isfinite(stacked).all() else np.full(stacked.size, _HOPELESS)

    def jacobian(self, parameters: Any) -> FloatArray:
        positions = [parameter.value for parameter in parameters.values()]
        values = self.values(parameters)
        return self._stack(self.jacobians(values, positions), self.prior_slopes(values, positions))

    def prior_slopes(self, values: Mapping[str, float], positions: Sequence[float]) -> FloatArray:
        """The Jacobian of `Solution.strays`."""
        priors = {n: p for n, p in self._solution.problem.priors.items() if n in values}
        slopes = np.zeros((len(priors), len(self.axes)))
        for column, ((name, axis), at) in enumerate(zip(self.axes.items(), positions, strict=True)):
            if name in priors:
                moved = axis.value(at + _FORWARD_STEP) - axis.value(at)
                slopes[[*priors].index(name), column] = moved / _FORWARD_STEP / priors[name].sigma
        return slopes

    def jacobians(
        self, values: dict[str, float], positions: Sequence[float], *, central: bool = False
    ) -> list[FloatArray]:
        """Each term's unweighted Jacobian, by differences about its solved operating points."""
        moves = []
        for (name, axis), at in zip(self.axes.items(), positions, strict=True):
            both = central and at - _CENTRAL_STEP > axis.low
            steps = (_CENTRAL_STEP, -_CENTRAL_STEP) if both else (_FORWARD_STEP,)
            moves += [(name, axis.value(at + step), 1 / (step * len(steps))) for step in steps]
        blocks = []
        for term, sensed, here in zip(self._terms, self._sensed, self._parts(values), strict=True):
            own = [move for move in moves if move[0] in sensed]
            varied = [{**values, name: value} for name, value, _ in own]
            block = np.zeros((len(self.axes), here.size))
            changes = term.changes(self._circuit, values, varied) if own else ()
            for (name, _, share), change in zip(own, changes, strict=True):
                block[self._columns[name]] += share * change
            block[~np.isfinite(block)] = 0.0
            blocks.append(block.T)
        return blocks

    def _parts(self, values: dict[str, float]) -> list[FloatArray]:
        if self._last is None or self._last[0] != values:
            self._last = None
            self._last = values, [t.residual(self._circuit, values) for t in self._terms]
        return self._last[1]

    def _stack(self, parts: Sequence[FloatArray], priors: FloatArray) -> FloatArray:
        weights = (math.sqrt(term.weight) for term in self._terms)
        return np.concatenate([*(w * part for w, part in zip(weights, parts, strict=True)), priors])


class _Condensed(Objective):
    """The same sum of squares, gradient and curvature, from one row more than it has variables.

    The residuals are turned so that all their length is in the first. The solver's time and
    memory then do not grow with the data.
    """

    def _arranged(self, terms: Sequence[Term]) -> Sequence[Residuals]:
        kinds = dict.fromkeys(type(term) for term in terms)
        return [own for k in kinds for own in k.for_search([t for t in terms if type(t) is k])]

    def residual(self, parameters: Any) -> FloatArray:
        return np.append(np.linalg.norm(super().residual(parameters)), np.zeros(len(self.axes)))

    def jacobian(self, parameters: Any) -> FloatArray:
        positions, values = [own.value for own in parameters.values()], self.values(parameters)
        size = len(self.axes) + 1
        progress.step(f"{size - 1} unknowns")
        strays = _strays(self._solution.problem, values)
        rows = [np.zeros((size, size)), np.c_[strays, self.prior_slopes(values, positions)]]
        for term, residual, slopes in zip(
            self._terms,
            self._parts(values),
            self.jacobians(values, positions),
            strict=True,
        ):
            for start in range(0, residual.size, _ROWS_AT_ONCE):
                part = slice(start, start + _ROWS_AT_ONCE)
                own = math.sqrt(term.weight) * np.column_stack([residual[part], slopes[part]])
                rows.append(np.linalg.qr(own, mode="r") if len(own) == _ROWS_AT_ONCE else own)
        triangle = np.asarray(np.linalg.qr(np.concatenate(rows), mode="r"))
        return np.asarray(triangle[:, 1:] * math.copysign(1.0, triangle[0, 0]))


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
    objective = _Condensed(solution, varied, straight=bool(solution.strays.size))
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
