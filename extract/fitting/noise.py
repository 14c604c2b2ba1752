"""Noise that is relative above a floor, and telling noise from misfit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import fdtrc

from extract.arrays import BoolArray, FloatArray
from extract.fitting.thresholds import SPIKE_SIGMAS

# No data count as better than this, so that rounding in a noise-free file adds no part.
LEAST_RELATIVE = 1e-5
_CORNERS_PER_DECADE = 3
_SLOW_MODES = 10
_FALSE_ALARM = 1e-3


@dataclass(frozen=True)
class Noise:
    """sigma = relative sqrt(x^2 + corner^2), which asinh(x/corner) makes uniform."""

    relative: float
    corner: float

    @property
    def floor(self) -> float:
        return self.relative * self.corner

    def scaled(self, x: FloatArray) -> FloatArray:
        """`x` in standard deviations: logarithmic above the corner and linear below it."""
        return np.arcsinh(x / self.corner) / self.relative

    def sigma(self, x: FloatArray) -> FloatArray:
        return self.relative * np.hypot(x, self.corner)


def least_relative_noise(points: int) -> float:
    """A handful of points can be met exactly, which says nothing of their noise: assume 1 %."""
    return LEAST_RELATIVE if points > 5 else 0.01


def likeliest_noise(
    measured: FloatArray,
    modelled: FloatArray,
    floors: tuple[float, float] = (0.0, math.inf),
    least_relative: float = LEAST_RELATIVE,
    floor_must_gain: float = 0.0,
) -> Noise:
    """The maximum-likelihood noise whose floor lies within `floors`.

    The upper limit keeps a misfit at low levels from passing as noise. `floor_must_gain` is the
    deviance by which a floor must beat purely relative noise.
    """
    corners, scaled, spread = _corners(np.asarray(measured, float).tobytes(), floors[0])
    misses = np.arcsinh(modelled / corners[:, None]) - scaled
    squares = np.einsum("cp,cp->c", misses, misses) / measured.size
    relative = np.maximum(np.sqrt(squares), np.maximum(least_relative, floors[0] / corners))
    floor = relative * corners
    cost = squares / relative**2 + 2 * np.log(floor) + spread
    cost[1:] += np.where(floor[1:] > 1.001 * max(floors), np.inf, floor_must_gain / measured.size)
    best = int(np.argmin(cost))
    return Noise(float(relative[best]), float(corners[best]))


@lru_cache(maxsize=16)
def _corners(readings: bytes, least_floor: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The corners to try, and for each asinh(x/corner) and the mean of ln(1 + (x/corner)^2)."""
    measured = np.frombuffer(readings)
    sizes = np.sort(np.abs(measured[measured != 0]))
    if sizes.size == 0:
        sizes = np.array([least_floor or 1e-15])
    low, high = math.log10(0.03 * sizes[min(2, sizes.size // 2)]), math.log10(10 * sizes[-1])
    steps = np.arange(math.floor(low * _CORNERS_PER_DECADE), high * _CORNERS_PER_DECADE)
    corners = 10 ** (steps / _CORNERS_PER_DECADE)
    scaled = measured / corners[:, None]
    return corners, np.arcsinh(scaled), np.mean(np.log1p(scaled**2), axis=1)


def _mode_powers(runs: Iterable[FloatArray]) -> tuple[float, float, float]:
    """The mean power of the residuals' slowest cosine modes, of the other modes, and of all.

    For white noise they are equal. They are given as equal unless an F test tells them apart.
    """
    slow, fast, slow_count, fast_count = 0.0, 0.0, 0, 0
    for run in runs:
        if run.shape[-1] < 6:
            continue
        waves = _slow_waves(size := run.shape[-1])
        rows, slowest = run.reshape(-1, size), run.reshape(-1, size) @ waves
        own = float(np.vdot(slowest, slowest))
        slow, slow_count = slow + own, slow_count + slowest.size
        fast += max(float(np.vdot(rows, rows)) - own, 1e-15 * own)
        fast_count += rows.size - slowest.size
    # Residuals far under one sigma are the rounding error of noise-free data.
    if not fast or slow < slow_count:
        return 1.0, 1.0, 1.0
    if fdtrc(slow_count, fast_count, (slow / slow_count) / (fast / fast_count)) > _FALSE_ALARM:
        return 1.0, 1.0, 1.0
    return slow / slow_count, fast / fast_count, (slow + fast) / (slow_count + fast_count)


@lru_cache(maxsize=32)
def _slow_waves(size: int) -> FloatArray:
    """The first columns of the orthonormal cosine transform."""
    orders = np.arange(min(_SLOW_MODES, size // 3 + 1))
    waves = np.cos(np.pi / size * np.outer(np.arange(size) + 0.5, orders))
    return np.asarray(waves / np.linalg.norm(waves, axis=0))


def error_inflation(runs: Iterable[FloatArray]) -> float:
    """The factor by which correlated residuals make standard errors too small; 1 for white ones.

    A fit's errors follow the power of the slowest modes, so it is sqrt(slow power/mean power).
    """
    slow, _, mean = _mode_powers(runs)
    return math.sqrt(slow / mean)


def systematic_share(runs: Iterable[FloatArray]) -> float:
    """The share of the residuals' variance that is not white noise: 1 - fast power/mean power."""
    _, fast, mean = _mode_powers(runs)
    return 1 - fast / mean


def has_ripple(runs: Iterable[FloatArray]) -> bool:
    """Whether neighbouring residuals go together, even if too quickly for the slowest modes.

    For n points of noise, the mean squared difference over the variance (von Neumann's ratio) is
    2, with a standard deviation of 2/sqrt(n). A ripple takes it three of those lower, and a tenth.
    """
    return any(
        np.mean(np.diff(run) ** 2) < min(2 - 6 / math.sqrt(run.size), 1.8) * np.mean(run**2)
        for run in runs
        if run.shape[-1] > 2
    )


def relative_weights(weights: FloatArray) -> tuple[float, FloatArray, float]:
    """The mean of the weights, each over that mean, and the design effect that they have.

    The last is mean(w^2)/mean(w)^2, by which unequal weights raise a variance (Kish, Survey
    Sampling, 1965).
    """
    mean = float(weights.mean())
    return mean, weights / mean, float(np.mean((weights / mean) ** 2))


def spikes(residual: FloatArray) -> BoolArray:
    """Points of a sweep that stand far off the residuals of their neighbours."""
    if residual.size < 8:
        return np.zeros(residual.size, dtype=bool)
    steps = np.abs(np.diff(residual))
    local = median_filter(np.append(steps, steps[-1]), 9, mode="mirror")
    scatter = np.maximum(local, max(float(np.quantile(steps, 0.75)) / 1.6, 0.5))
    standing = np.abs(residual - median_filter(residual, 5, mode="mirror"))
    # A misfit grows toward the end of a sweep, so an end point is held against the trend there.
    for end, (first, second) in ((0, (1, 2)), (-1, (-2, -3))):
        trend = residual[first] - residual[second]
        beyond = abs(residual[end] - residual[first] - trend) / 2 - abs(trend)
        standing[end] = min(standing[end], beyond)
    return np.asarray(standing > SPIKE_SIGMAS * scatter)
