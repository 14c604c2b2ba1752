"""From the Jacobian to standard errors, correlations and statuses, for every kind of fit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from extract.arrays import FloatArray
from extract.circuits.model import Covariance, Parameter, parameter_unit
from extract.circuits.parameters import UNLIMITED
from extract.fitting.axis import ORIGIN
from extract.fitting.engine import Objective, Solution, is_solvable, minimise
from extract.units import format_value

# A default is kept while it lies within two standard deviations of the best fit.
_DEFAULT_MAY_COST = 4.0
_STRONG_CORRELATION = 0.95
_AT_BOUND = 1e-3


@dataclass(frozen=True)
class Assessment:
    """`trade_offs` are the groups of fitted parameters that move together."""

    solution: Solution
    parameters: Mapping[str, Parameter]
    covariance: Covariance
    trade_offs: tuple[tuple[str, ...], ...]


class Linearisation:
    """The fit about one solution, in the fitted variables of the parameters `names`.

    `unseen` are parts that the model lacks but that the device may have, each with its likely
    size in SI units. They widen the errors of the parameters that could hide them.
    """

    def __init__(
        self, solution: Solution, names: Sequence[str], unseen: Mapping[str, float] | None = None
    ) -> None:
        self.solution, self.names, self._unseen = solution, list(names), unseen or {}
        widened = solution.holding(dict.fromkeys(unseen, 0.0)) if unseen else solution
        objective = Objective(widened, [*names, *self._unseen])
        with np.errstate(all="ignore"):
            origin = [ORIGIN] * len(objective.axes)
            blocks = objective.jacobians(dict(widened.values), origin, central=True)
        self.axes = objective.axes
        self._slopes = np.array([axis.slope() for axis in self.axes.values()])
        roots = [math.sqrt(term.weight) for term in solution.terms]
        # Only the triangular factor of each block matters, and it is small.
        self._blocks = [
            np.asarray(np.linalg.qr(root * b, mode="r"))
            for root, b in zip(roots, blocks, strict=True)
        ]
        self._gradient = sum(
            root**2 * (r @ b) for root, r, b in zip(roots, solution.residuals, blocks, strict=True)
        )
        self._curvature = sum(np.sum(block**2, axis=0) for block in self._blocks)

    def covariance(self, doubtful: Collection[str] = ()) -> FloatArray:
        """In SI units. A `doubtful` parameter may lie anywhere in its usual spread.

        Each term's share is widened for the degrees of freedom that it spends and for any
        systematic misfit.
        """
        solution = self.solution
        spreads = [
            solution.problem.unknown(n).spread if n in doubtful else UNLIMITED for n in self.names
        ]
        spreads += [size / self.axes[name].slope() for name, size in self._unseen.items()]
        stacked = np.concatenate([*self._blocks, np.diag(1 / np.array(spreads))])
        norms = np.linalg.norm(stacked, axis=0)
        left, singular, right = np.linalg.svd(stacked / norms, full_matrices=False)
        widening, first = np.ones(len(stacked)), 0
        for term, block, residual, misfit in zip(
            solution.terms, self._blocks, solution.residuals, solution.misfit_factors, strict=True
        ):
            rows, first = slice(first, first + len(block)), first + len(block)
            freedom = max(residual.size - float(np.sum(left[rows] ** 2)), 1.0)
            widening[rows] = misfit * math.sqrt(term.weight * residual.size / freedom)
        root = (
            (widening[:, None] * left / np.maximum(singular, 1e-16))
            @ right
            * (self._slopes / norms)
        )
        root = root[:, : len(self.names)]
        return np.asarray(root.T @ root)

    def errors(self, doubtful: Collection[str] = ()) -> dict[str, float]:
        return dict(
            zip(self.names, np.sqrt(np.diag(self.covariance(doubtful))).tolist(), strict=True)
        )

    def error_alone(self, name: str) -> float:
        """The standard error if every other parameter were known."""
        k = self.names.index(name)
        return float(self._slopes[k] / max(np.sqrt(np.asarray(self._curvature)[k]), 1e-150))

    def bound_reached(self, name: str) -> float | None:
        axis, unknown = self.axes[name], self.solution.problem.unknown(name)
        near = min(_AT_BOUND, 0.1 * self.error_alone(name) / axis.slope())
        if ORIGIN - axis.low < near:
            return unknown.low
        return unknown.high if axis.high - ORIGIN < near else None

    def push(self, name: str, error: float) -> float:
        """By how many standard errors the data would move a parameter that a bound holds."""
        k = self.names.index(name)
        return float(abs(np.asarray(self._gradient)[k]) * error / self._slopes[k])


def assess(
    solution: Solution, assumed: Collection[str] = (), unseen: Mapping[str, float] | None = None
) -> Assessment:
    """Judge every free parameter, and the `assumed` ones that are held for want of data.

    An undetermined parameter moves to its default unless the data object. The errors of the rest
    allow for it lying anywhere in its usual spread.
    """
    names = [*solution.free, *assumed]
    if not names:
        return Assessment(solution, {}, Covariance(), ())
    doubtful = dict.fromkeys(assumed, True)
    linear = Linearisation(solution, names, unseen)
    while (name := _least_determined(linear, doubtful)) is not None:
        at_default = _at_default(solution, name)
        doubtful[name] = at_default is not None
        if at_default is not None:
            solution, linear = at_default, Linearisation(at_default, names, unseen)

    matrix = linear.covariance(doubtful)
    errors = np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(errors, errors)
    parameters = {}
    for name, error, row in zip(names, errors.tolist(), correlation, strict=True):
        value, unit = float(solution.values[name]), parameter_unit(solution.circuit, name)
        bound = linear.bound_reached(name)
        if name in doubtful:
            partners = [n for n, c in zip(names, row, strict=True) if n != name and abs(c) > 0.9]
            reason = _why_undetermined(linear, name, unit, partners, held=doubtful[name])
            parameters[name] = Parameter(value, None, "undetermined", unit, reason)
        elif bound is not None:
            reason = (
                f"The fit stops at its limit of {format_value(bound, unit)}: the model lacks "
                "something, or the limit is wrong."
            )
            parameters[name] = Parameter(bound, None, "at_bound", unit, reason)
        else:
            parameters[name] = Parameter(value, error, "fitted", unit)
    fitted = [k for k, name in enumerate(names) if parameters[name].status == "fitted"]
    kept = np.ix_(fitted, fitted)
    covariance = Covariance(tuple(names[k] for k in fitted), matrix[kept])
    return Assessment(
        solution, parameters, covariance, _groups(covariance.names, correlation[kept])
    )


def _least_determined(linear: Linearisation, doubtful: Collection[str]) -> str | None:
    """Those with a usual value go first: assuming one may be all that the others need."""
    problem, candidates = linear.solution.problem, []
    for name, error in linear.errors(doubtful).items():
        unknown = problem.unknown(name)
        excess = error / max(unknown.error_limit(linear.solution.values[name]), 1e-300)
        pressed = linear.bound_reached(name) is not None and linear.push(name, error) > 2
        if (
            name not in doubtful
            and excess > 1
            and not (pressed and error < 1e3 * linear.error_alone(name))
        ):
            candidates.append((unknown.spread < UNLIMITED, excess, name))
    return max(candidates)[2] if candidates else None


def _at_default(solution: Solution, name: str) -> Solution | None:
    unknown = solution.problem.unknown(name)
    default = (
        solution.values[unknown.default] if isinstance(unknown.default, str) else unknown.default
    )
    if default is None:
        return None
    held = solution.holding({name: unknown.clip(default)})
    if not is_solvable(held):
        return None
    held = minimise(held, evaluations=40)
    # Beside a systematic misfit the deviance is no measure of chance, and the fit comes first.
    allowed = _DEFAULT_MAY_COST / max(solution.misfit_factors) ** 2
    return held if is_solvable(held) and held.deviance < solution.deviance + allowed else None


def _why_undetermined(
    linear: Linearisation, name: str, unit: str, partners: Sequence[str], *, held: bool
) -> str:
    unknown, value = linear.solution.problem.unknown(name), linear.solution.values[name]
    alone = linear.error_alone(name) / linear.axes[name].slope()
    if alone > 1e3:
        cause = "The data do not depend on it"
    elif partners:
        cause = f"It trades off with {', '.join(partners)}"
    else:
        cause = "Its effect is within the scatter of the data"
    if held:
        state = f"held at a default of {format_value(value, unit)}"
    else:
        state = "the value is one of many that fit, and no default does"
    return f"{cause}; {state}. To determine it, measure {unknown.remedy}."


def _groups(names: Sequence[str], correlation: FloatArray) -> tuple[tuple[str, ...], ...]:
    linked = np.abs(correlation) > _STRONG_CORRELATION
    if linked.sum() == len(names):
        return ()
    count, labels = connected_components(linked, directed=False)
    groups = [
        tuple(n for n, own in zip(names, labels, strict=True) if own == k) for k in range(count)
    ]
    return tuple(group for group in groups if len(group) > 1)
