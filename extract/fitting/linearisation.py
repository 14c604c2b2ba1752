"""A fit about one solution, with each row of its Jacobian under its source of error."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.parameters import UNLIMITED
from extract.circuits.spread import Spread
from extract.fitting.axis import ORIGIN
from extract.fitting.objective import Objective
from extract.fitting.solution import Solution

_AT_BOUND = 1e-3


class Unseen(NamedTuple):
    """A part that the model lacks but the device may have, with its likely size in SI units."""

    size: float
    source: str = "parts"


class _Block(NamedTuple):
    """Only the triangular factor of a stretch of the Jacobian matters, and it is small."""

    term: int | None
    source: str
    rows: FloatArray


class Linearisation:
    """In the fitted variables of the parameters `names`.

    `unseen` parts widen the errors of the parameters that could hide them.
    """

    def __init__(
        self, solution: Solution, names: Sequence[str], unseen: Mapping[str, Unseen] | None = None
    ) -> None:
        self.solution, self.names, self._unseen = solution, list(names), unseen or {}
        widened = solution.holding(dict.fromkeys(unseen, 0.0)) if unseen else solution
        objective = Objective(widened, [*names, *self._unseen])
        origin = [ORIGIN] * len(objective.axes)
        with np.errstate(all="ignore"):
            jacobians = objective.jacobians(dict(widened.values), origin, central=True)
        self.axes = objective.axes
        self._slopes = np.array([axis.slope() for axis in self.axes.values()])
        believed = objective.prior_slopes(solution.values, origin)
        sources = [p.source for n, p in solution.problem.priors.items() if n in solution.values]
        self._blocks = [
            _Block(None, s, row[None]) for s, row in zip(sources, believed, strict=True)
        ]
        self._gradient = solution.strays @ believed
        for k, (term, residual) in enumerate(zip(solution.terms, solution.residuals, strict=True)):
            self._gradient = self._gradient + term.weight * (residual @ jacobians[k])
            rest = math.sqrt(term.weight) * jacobians[k]
            for source, count in term.sources(residual.size):
                own, rest = rest[:count], rest[count:]
                self._blocks.append(_Block(k, source, np.asarray(np.linalg.qr(own, mode="r"))))
        self._curvature = np.sum(np.concatenate([b.rows for b in self._blocks]) ** 2, axis=0)

    def spread(self, doubtful: Collection[str] = ()) -> Spread:
        """A `doubtful` parameter may lie anywhere in its usual spread.

        Each term's share is widened for the degrees of freedom that it spends and for any
        systematic misfit.
        """
        solution, blocks = self.solution, self._with_limits(doubtful)
        stacked = np.concatenate([block.rows for block in blocks])
        norms = np.linalg.norm(stacked, axis=0)
        left, singular, right = np.linalg.svd(stacked / norms, full_matrices=False)
        terms = np.array([block.term for block in blocks for _ in block.rows])
        widening = np.ones(len(stacked))
        for k, (term, residual) in enumerate(zip(solution.terms, solution.residuals, strict=True)):
            freedom = max(residual.size - float(np.sum(left[terms == k] ** 2)), 1.0)
            spent = math.sqrt(term.weight * residual.size / freedom)
            widening[terms == k] = solution.misfit_factors[k] * spent
        root = (widening[:, None] * left / np.maximum(singular, 1e-16)) @ right
        root *= self._slopes / norms
        sources = np.array([block.source for block in blocks for _ in block.rows])
        factors = {source: root[sources == source] for source in dict.fromkeys(sources.tolist())}
        return Spread(tuple(self.axes), factors)

    def covariance(self, doubtful: Collection[str] = ()) -> FloatArray:
        """Of `names`, in SI units."""
        root = self.spread(doubtful).only(self.names).stacked
        return np.asarray(root.T @ root)

    def errors(self, doubtful: Collection[str] = ()) -> dict[str, float]:
        return dict(
            zip(self.names, np.sqrt(np.diag(self.covariance(doubtful))).tolist(), strict=True)
        )

    def step(self, doubtful: Collection[str], held: Collection[str]) -> dict[str, float]:
        """How far (SI units) each value would move, if all but the `held` ones were fitted."""
        moving = np.array([name not in held for name in self.axes])
        stacked = np.concatenate([block.rows for block in self._with_limits(doubtful)])[:, moving]
        norms = np.linalg.norm(stacked, axis=0)
        inverse = np.linalg.pinv(stacked / norms, rcond=1e-7)
        moves = -inverse @ (inverse.T @ (self._gradient[moving] / norms)) / norms
        names = [name for name in self.axes if name not in held]
        return dict(zip(names, (moves * self._slopes[moving]).tolist(), strict=True))

    def error_alone(self, name: str) -> float:
        """The standard error if every other parameter were known."""
        k = self.names.index(name)
        return float(self._slopes[k] / max(np.sqrt(self._curvature[k]), 1e-150))

    def bound_reached(self, name: str) -> float | None:
        axis, unknown = self.axes[name], self.solution.problem.unknown(name)
        near = min(_AT_BOUND, 0.1 * self.error_alone(name) / axis.slope())
        if ORIGIN - axis.low < near:
            return unknown.low
        return unknown.high if axis.high - ORIGIN < near else None

    def push(self, name: str, error: float) -> float:
        """By how many standard errors the data would move a parameter that a bound holds."""
        k = self.names.index(name)
        return float(abs(self._gradient[k]) * error / self._slopes[k])

    def _with_limits(self, doubtful: Collection[str]) -> list[_Block]:
        unknown = self.solution.problem.unknown
        limits = [
            Unseen(unknown(name).spread if name in doubtful else UNLIMITED, "undetermined")
            for name in self.names
        ]
        limits += [p._replace(size=p.size / self.axes[n].slope()) for n, p in self._unseen.items()]
        rows = np.diag([1 / limit.size for limit in limits])
        own = zip(limits, rows, strict=True)
        return [*self._blocks, *(_Block(None, limit.source, row[None]) for limit, row in own)]
