"""A fit about its minimum, with each row of its Jacobian under its source of error."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.covariance import CovarianceFactors
from extract.circuits.parameters import UNLIMITED
from extract.fitting.fit import Fit
from extract.fitting.objective import Objective

_AT_BOUND = 1e-3


class OmittedPart(NamedTuple):
    """A part that the model lacks but the device may have, with its likely size in SI units."""

    size: float
    source: str = "parts"


class _Block(NamedTuple):
    """Only the triangular factor of a stretch of the Jacobian matters, and it is small."""

    dataset: int | None
    source: str
    rows: FloatArray


class Linearisation:
    """The Jacobian J of the weighted residuals by the scaled variables of the parameters `names`.

    `omitted` parts join in at zero, and so widen the errors of the parameters that could hide them.
    """

    def __init__(
        self, fit: Fit, names: Sequence[str], omitted: Mapping[str, OmittedPart] | None = None
    ) -> None:
        self.fit, self.names, self._omitted = fit, list(names), omitted or {}
        widened = fit.fix(dict.fromkeys(omitted, 0.0)) if omitted else fit
        objective = Objective(widened, [*names, *self._omitted])
        with np.errstate(all="ignore"):
            jacobians = objective.jacobians(np.zeros(len(objective.axes)), central=True)
        self.axes = objective.axes
        self._slopes = np.array([axis.slope() for axis in self.axes.values()])
        prior_slopes = objective.prior_slopes()
        priors = [(n, p) for n, p in fit.problem.priors.items() if n in widened.values]
        self._blocks = [
            _Block(None, prior.source, row[None])
            for (name, prior), row in zip(priors, prior_slopes, strict=True)
            if name in fit.values
        ]
        self._gradient = np.zeros(len(self.axes))
        for block, residual in zip(self._blocks, fit.prior_residuals, strict=True):
            self._gradient += residual * block.rows[0]
        for k, (dataset, residual) in enumerate(zip(fit.datasets, fit.residuals, strict=True)):
            self._gradient += dataset.weight * (residual @ jacobians[k])
            rest = math.sqrt(dataset.weight) * jacobians[k]
            for source, count in dataset.sources(residual.size):
                stretch, rest = rest[:count], rest[count:]
                self._blocks.append(_Block(k, source, np.asarray(np.linalg.qr(stretch, mode="r"))))
        self._curvature = np.sum(np.concatenate([b.rows for b in self._blocks]) ** 2, axis=0)

    def factors(self, doubtful: Collection[str] = ()) -> CovarianceFactors:
        """The covariance (J'J)^-1 J' W J (J'J)^-1 in SI units, as factors by source of error.

        W widens each dataset's share: for its weight, for the degrees of freedom that it spends,
        and for correlated residuals. A `doubtful` parameter may lie anywhere in its usual spread.
        """
        fit, blocks = self.fit, self._with_limits(doubtful)
        stacked = np.concatenate([block.rows for block in blocks])
        norms = np.linalg.norm(stacked, axis=0)
        left, singular, right = np.linalg.svd(stacked / norms, full_matrices=False)
        owners = np.array([block.dataset for block in blocks for _ in block.rows])
        widening = np.ones(len(stacked))
        for k, (dataset, residual) in enumerate(zip(fit.datasets, fit.residuals, strict=True)):
            freedom = max(residual.size - float(np.sum(left[owners == k] ** 2)), 1.0)
            spent = math.sqrt(dataset.weight * dataset.design_effect * residual.size / freedom)
            widening[owners == k] = fit.error_inflations[k] * spent
        root = (widening[:, None] * left / np.maximum(singular, 1e-16)) @ right
        root *= self._slopes / norms
        sources = np.array([block.source for block in blocks for _ in block.rows])
        factors = {source: root[sources == source] for source in dict.fromkeys(sources.tolist())}
        return CovarianceFactors(tuple(self.axes), factors)

    def covariance(self, doubtful: Collection[str] = ()) -> FloatArray:
        """Of `names`, in SI units."""
        root = self.factors(doubtful).only(self.names).stacked
        return np.asarray(root.T @ root)

    def errors(self, doubtful: Collection[str] = ()) -> dict[str, float]:
        """The standard error of each of `names`, in SI units."""
        errors = np.sqrt(np.diag(self.covariance(doubtful))).tolist()
        return dict(zip(self.names, errors, strict=True))

    def step(self, doubtful: Collection[str], held: Collection[str]) -> dict[str, float]:
        """The Gauss-Newton step -(J'J)^-1 J' r of all values but the `held` ones, in SI units."""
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
        axis, bounds = self.axes[name], self.fit.problem.bounds(name)
        near = min(_AT_BOUND, 0.1 * self.error_alone(name) / axis.slope())
        if -axis.low < near:
            return bounds.low
        return bounds.high if axis.high < near else None

    def push(self, name: str, error: float) -> float:
        """By how many standard errors the data would move a parameter that a bound holds."""
        k = self.names.index(name)
        return float(abs(self._gradient[k]) * error / self._slopes[k])

    def _with_limits(self, doubtful: Collection[str]) -> list[_Block]:
        bounds = self.fit.problem.bounds
        limits = [
            OmittedPart(bounds(name).spread if name in doubtful else UNLIMITED, "undetermined")
            for name in self.names
        ]
        limits += [p._replace(size=p.size / self.axes[n].slope()) for n, p in self._omitted.items()]
        rows = zip(limits, np.diag([1 / limit.size for limit in limits]), strict=True)
        return [*self._blocks, *(_Block(None, limit.source, row[None]) for limit, row in rows)]
