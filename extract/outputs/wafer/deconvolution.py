"""The covariance of true values, from measured ones whose errors are known.

Die i gives y_i ~ N(mean, S + E_i). S is found by restricted maximum likelihood with the EM
algorithm, which allows for unequal errors and for missing values, and keeps S positive.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from extract.arrays import BoolArray, FloatArray

_MOST_STEPS, _JITTER = 300, 1e-10
# The search ends once so many steps together gain less deviance than this.
_STEPS_AT_REST, _AT_REST = 8, 0.02
# The chance that a wafer loses a good die, and that errors alone pass for a spread.
_FALSE_OUTLIER, _FALSE_SPREAD = 1e-3, 0.05
# Only the faintest spreads are tested at a time, and none this many times its errors' variance.
_MOST_IN_DOUBT, _CLEAR_RATIO = 4, 10.0


class Estimate(NamedTuple):
    """`distances` are each die's squared Mahalanobis distance; `deviance` is -2 ln(likelihood)."""

    mean: FloatArray
    covariance: FloatArray
    distances: FloatArray
    deviance: float


def deconvolved(values: FloatArray, errors: FloatArray) -> tuple[Estimate, BoolArray]:
    """From values (dies, parameters), NaN where missing, and the covariance of each die's errors.

    Also gives which dies were kept: one may be usual in each value, but not in all together.
    A parameter whose spread the errors could explain gets none.
    """
    centre = np.nanmedian(values, axis=0)
    noise = np.sqrt(np.diagonal(errors, axis1=1, axis2=2).mean(axis=0))
    scale = np.maximum.reduce([np.nanstd(values, axis=0), noise, 1e-9 * np.abs(centre) + 1e-150])
    values, size = (values - centre) / scale, len(scale)
    errors = errors / np.outer(scale, scale) + _JITTER * np.eye(size)
    kept, spreads = np.ones(len(values), dtype=bool), np.ones(size, dtype=bool)
    while True:
        best = _likeliest(values[kept], errors[kept], spreads)
        freedom = np.maximum(np.isfinite(values[kept]).sum(axis=1), 1)
        if not (far := best.distances > chdtri(freedom, _FALSE_OUTLIER / len(values))).any():
            break
        others = np.delete(np.flatnonzero(kept), np.flatnonzero(far))
        if np.isfinite(values[others]).sum(axis=0).min() < 3:
            break
        kept = np.isin(np.arange(len(values)), others)
    values, errors = values[kept], errors[kept]
    noise = np.diagonal(errors, axis1=1, axis2=2).mean(axis=0)
    while spreads.any():
        ratios = np.where(spreads, np.diag(best.covariance) / noise, np.inf)
        doubtful = [k for k in np.argsort(ratios)[:_MOST_IN_DOUBT] if ratios[k] < _CLEAR_RATIO]
        each = {k: _likeliest(values, errors, spreads & (np.arange(size) != k)) for k in doubtful}
        weakest = min(each, key=lambda k: each[k].deviance, default=None)
        allowed = best.deviance + chdtri(spreads.sum(), _FALSE_SPREAD)
        if weakest is None or each[weakest].deviance > allowed:
            break
        best, spreads[weakest] = each[weakest], False
    covariance = best.covariance * np.outer(scale, scale)
    return best._replace(mean=centre + scale * best.mean, covariance=covariance), kept


def _likeliest(values: FloatArray, errors: FloatArray, spreads: BoolArray) -> Estimate:
    """EM's steps are short where errors are large, so they are stretched while that pays."""
    seen = np.isfinite(values)
    both, values = seen[:, :, None] & seen[:, None, :], np.nan_to_num(values)

    def judged(covariance: FloatArray) -> tuple[Estimate, FloatArray]:
        """With EM's step from there."""
        totals = np.where(both, covariance + errors, np.eye(len(spreads)))
        weights = np.linalg.inv(totals) * both
        of_mean = np.linalg.inv(weights.sum(axis=0))
        mean = of_mean @ np.einsum("ijk,ik->j", weights, values)
        pulls = np.einsum("ijk,ik->ij", weights, values - mean)
        distances = np.sum(pulls * (values - mean), axis=1)
        volume = np.linalg.slogdet(totals)[1].sum() - np.linalg.slogdet(of_mean)[1]
        excess = pulls.T @ pulls - (weights - weights @ of_mean @ weights).sum(axis=0)
        step = covariance @ excess @ covariance / len(values)
        found = Estimate(mean, covariance, distances, float(distances.sum() + volume))
        return found, (step + step.T) / 2

    best, step = judged(_by_moments(values, errors, seen) * np.outer(spreads, spreads))
    stretch, gains = 1.0, [np.inf] * _STEPS_AT_REST
    for _ in range(_MOST_STEPS):
        trial = best.covariance + stretch * step
        is_positive = np.linalg.eigvalsh(trial[np.ix_(spreads, spreads)]).min(initial=1.0) > 0
        tried = judged(trial) if is_positive else None
        gains.append(max(best.deviance - tried[0].deviance, 0.0) if tried else 0.0)
        if tried and gains[-1]:
            (best, step), stretch = tried, 2 * stretch
        elif stretch > 1:
            stretch = 1.0
        else:
            break
        if sum(gains[-_STEPS_AT_REST:]) < _AT_REST:
            break
    return best


def _by_moments(values: FloatArray, errors: FloatArray, seen: BoolArray) -> FloatArray:
    """The values' covariance less that of the errors, but somewhat above zero in each direction."""
    counts = seen.sum(axis=0)
    gaps = (values - values.sum(axis=0) / counts) * seen / np.sqrt(np.maximum(counts - 1, 1))
    root = np.linalg.cholesky(errors.mean(axis=0))
    ratios, ways = np.linalg.eigh((white := np.linalg.solve(root, gaps.T)) @ white.T)
    return np.asarray((root @ ways * np.maximum(ratios - 1, 0.05)) @ (root @ ways).T)
