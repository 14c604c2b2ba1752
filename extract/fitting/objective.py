"""A solution as a least-squares problem: scaled variables, residuals and their Jacobian."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import lmfit
import numpy as np

from extract import progress
from extract.arrays import FloatArray
from extract.errors import ExtractError
from extract.fitting.axis import ORIGIN, Axis
from extract.fitting.solution import Solution, strays_of
from extract.fitting.terms.term import Residuals, Term

_FORWARD_STEP = 1e-7
_CENTRAL_STEP = 1e-5
# Stands in for residuals that cannot be computed, so that the solver backs away.
_HOPELESS = 1e12
_ROWS_AT_ONCE = 4096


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
            stacked = self._stack(self._parts(values), strays_of(self._solution.problem, values))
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


class Condensed(Objective):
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
        strays = strays_of(self._solution.problem, values)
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
