"""The least of a smooth function, within bounds and under limits c(x) <= 0.

The limits enter as least squares: the merit is the augmented Lagrangian
f + (w/2) |max(0, c + m/w)|^2, with multipliers m. A step is the fits' bounded step on its
Gauss-Newton model. Since f is no sum of squares, its curvature is learnt from the slopes (BFGS with
Powell's damping). The variables and the limits must be of order one.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from extract.arrays import FloatArray
from extract.solver.bounded_step import bounded_step

_State = TypeVar("_State")
_FIRST_WEIGHT, _MOST_WEIGHT = 100.0, 1e5
_FIRST_RADIUS, _MOST_RADIUS, _LEAST_RADIUS = 0.3, 1.0, 1e-5
# The multipliers move once a step promises less than this, or this share of the penalty.
_NEARLY_THERE, _SHARE_OF_PENALTY = 3e-4, 0.02
# A limit counts as met within this.
SLACK = 3e-4


class Sample(NamedTuple, Generic[_State]):
    """f and c at x, with their slopes. `state` is the caller's, such as a start for the next."""

    x: FloatArray
    value: float
    gradient: FloatArray
    excess: FloatArray
    jacobian: FloatArray
    state: _State


def minimise(
    sample: Callable[[FloatArray, Sample[_State]], Sample[_State] | None],
    start: Sample[_State],
    bounds: tuple[FloatArray, FloatArray],
    curvature: FloatArray,
    *,
    tolerance: float,
    most_steps: int,
    multipliers: FloatArray | None = None,
) -> tuple[Sample[_State], FloatArray]:
    """The best sample and its multipliers. It breaks a limit if no way to meet that was found.

    `sample` gets an x and the last accepted sample, and gives None where there is no value.
    `curvature` is a guess at the second derivative of f by each variable.
    """
    here, hessian, weight, radius = start, np.diag(curvature), _FIRST_WEIGHT, _FIRST_RADIUS
    prices = np.zeros(start.excess.size) if multipliers is None else multipliers
    last_miss, idle = np.inf, 0
    for _ in range(most_steps):
        step, promised, forces = _step(here, hessian, prices, weight, bounds, radius)
        miss = float(np.abs(forces - prices).max(initial=0.0)) / weight
        near = max(_NEARLY_THERE, _SHARE_OF_PENALTY * weight * miss**2 / 2)
        if promised < near and miss > SLACK / 3:
            if miss > max(0.5 * last_miss, 3 * SLACK):
                weight = min(4 * weight, _MOST_WEIGHT)
            prices, last_miss, radius = forces, miss, max(radius, 0.01)
            step, promised, forces = _step(here, hessian, prices, weight, bounds, radius)
        # One small promise may only mean that the curvature is overrated.
        idle = idle + 1 if promised < tolerance and here.excess.max(initial=0.0) < SLACK else 0
        if idle > 2 or radius < _LEAST_RADIUS or promised <= 0:
            break
        trial, length = sample(here.x + step, here), float(np.abs(step).max())
        gain = -np.inf
        if trial is not None:
            gain = _merit(here, prices, weight) - _merit(trial, prices, weight)
        if trial is not None and gain > -10 * promised:
            turn = trial.gradient - here.gradient + forces @ (trial.jacobian - here.jacobian)
            hessian = _learnt(hessian, step, turn)
        if trial is None or not gain > 0:
            radius = 0.4 * length
            continue
        here = trial
        if gain > 0.5 * promised:
            radius = min(max(radius, 2 * length), _MOST_RADIUS)
    return here, np.maximum(prices + weight * here.excess, 0.0)


def _merit(sample: Sample[_State], prices: FloatArray, weight: float) -> float:
    over = np.maximum(sample.excess + prices / weight, 0.0)
    return sample.value + weight / 2 * float(over @ over)


def _step(
    here: Sample[_State],
    hessian: FloatArray,
    prices: FloatArray,
    weight: float,
    bounds: tuple[FloatArray, FloatArray],
    radius: float,
) -> tuple[FloatArray, float, FloatArray]:
    """The step, the fall in merit that it promises, and the multipliers at its end.

    A slack variable, which cannot be negative, takes up the room that each limit leaves.
    """
    size, shifted = here.x.size, here.excess + prices / weight
    rows, over = np.hstack([here.jacobian, np.eye(shifted.size)]), np.maximum(shifted, 0.0)
    matrix, gradient = weight * rows.T @ rows, weight * over @ rows
    matrix[:size, :size] += hessian
    matrix.flat[:: len(matrix) + 1] *= 1 + 1e-12
    gradient[:size] += here.gradient
    low = np.concatenate([np.clip(bounds[0] - here.x, -radius, 0.0), shifted - over])
    high = np.concatenate([np.clip(bounds[1] - here.x, 0.0, radius), 1e6 + over])
    step = bounded_step(matrix, gradient, low, high)
    promised = -float(step @ (gradient + matrix @ step / 2))
    return step[:size], promised, weight * np.maximum(shifted + here.jacobian @ step[:size], 0.0)


def _learnt(hessian: FloatArray, step: FloatArray, turn: FloatArray) -> FloatArray:
    """With the curvature along a step over which the gradient changed by `turn`."""
    expected = hessian @ step
    old, new = float(step @ expected), float(step @ turn)
    if not old > 1e-30:
        return hessian
    if new < 0.2 * old:
        share = 0.8 * old / (old - new)
        turn, new = share * turn + (1 - share) * expected, 0.2 * old
    return hessian + np.outer(turn, turn / new) - np.outer(expected, expected / old)
