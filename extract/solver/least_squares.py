"""Levenberg-Marquardt within bounds, on the normal equations.

The variables must be of order one. The damping is then the same for all of them and never quite
zero, so a variable that the residuals do not depend on stays where it is. That keeps the result a
smooth function of the data. A step that falls short of its promise is bent along the valley by a
second-order correction (geodesic acceleration: Transtrum and Sethna, arXiv:1201.5885).
"""

import math
from copy import copy
from typing import NamedTuple, Protocol

import numpy as np

from extract.arrays import FloatArray
from extract.solver.bounded_step import bounded_step, newton_step

_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1.0, 1e22
# No variable moves further in one step: for a logarithm, a factor of 20.
_LONGEST_STEP = 3.0
# A step that gains under this share of its promise is corrected for curvature.
_GOOD_STEP = 0.6
# While the sum of squares is far above its goal, this share of the gap counts as converged.
SHARE_OF_GAP = 0.02


class Residuals(Protocol):
    def residual(self, x: FloatArray) -> FloatArray | None:
        """In standard deviations; None where it cannot be computed."""

    def jacobian(self, x: FloatArray) -> FloatArray:
        """d residual / d x, shaped (residuals, variables)."""


class Minimum(NamedTuple):
    x: FloatArray
    converged: bool


def least_squares(
    problem: Residuals,
    start: FloatArray,
    bounds: tuple[FloatArray, FloatArray],
    *,
    tolerance: float,
    most_steps: int,
    goal: float = math.inf,
) -> Minimum:
    """The x that minimises |r(x)|^2, to within `tolerance` of that sum of squares.

    `goal` is a sum of squares above which the caller has no use for the exact minimum.
    """
    x, residual, damping = start, problem.residual(start), _FIRST_DAMPING
    if residual is None:
        return Minimum(x, False)
    for _ in range(most_steps):
        model, cost = _Quadratic(problem.jacobian(x), x, bounds), float(residual @ residual)
        gradient = residual @ model.jacobian
        enough = max(tolerance, SHARE_OF_GAP * (cost - goal))
        within_reach = model.gain(gradient, model.step(gradient, _LEAST_DAMPING))
        retreated = False
        while True:
            step = model.step(gradient, damping)
            promised = model.gain(gradient, step)
            if promised < 0.1 * min(enough, within_reach) and damping > _LEAST_DAMPING:
                # Damping alone must not pass for convergence.
                damping, step = _eased(model, gradient, damping, 0.1 * min(enough, within_reach))
                promised, last_try = model.gain(gradient, step), True
            else:
                last_try = promised < 0.1 * enough or damping > _MOST_DAMPING
            step, moved = _corrected(problem, model, residual, step, promised, damping)
            gain = -math.inf if moved is None else cost - float(moved @ moved)
            if gain > 0 or last_try:
                break
            damping = model.damping_for(gradient, damping, 0.4 * float(np.linalg.norm(step)))
            retreated = True
        if moved is None or gain <= 0:
            return Minimum(x, True)
        x, residual = x + step, moved
        enough = max(tolerance, SHARE_OF_GAP * (cost - gain - goal))
        as_promised = abs(within_reach - gain) < enough and gain < 50 * enough
        if (retreated and last_try) or (as_promised and model.gain_afar(gradient) < gain + enough):
            return Minimum(x, True)
        # Nielsen's update, which follows the step's quality without jumps.
        quality = min(gain / max(promised, 1e-300), 1.0)
        damping = max(damping * max(1 - (2 * quality - 1) ** 3, 0.05), _LEAST_DAMPING)
    return Minimum(x, False)


class _Quadratic:
    """The Gauss-Newton model |r + J h|^2 about x, for steps h within the bounds."""

    def __init__(
        self, jacobian: FloatArray, x: FloatArray, bounds: tuple[FloatArray, FloatArray]
    ) -> None:
        self.jacobian, self.x, self._bounds = jacobian, x, bounds
        self._curvature = jacobian.T @ jacobian
        # Rounding in J'J must not make it indefinite.
        self._curvature.flat[:: x.size + 1] *= 1 + 1e-13
        reach = _LONGEST_STEP * np.maximum(np.abs(x), 1.0)
        self.low, self.high = np.maximum(bounds[0] - x, -reach), np.minimum(bounds[1] - x, reach)

    def gain(self, gradient: FloatArray, step: FloatArray) -> float:
        return -float(step @ (2 * gradient + self._curvature @ step))

    def step(self, gradient: FloatArray, damping: float) -> FloatArray:
        """The h that minimises |r + J h|^2 + damping |h|^2."""
        return bounded_step(self._damped(damping), gradient, self.low, self.high)

    def gain_afar(self, gradient: FloatArray) -> float:
        """With next to no damping and no limit on the step, which may only have cut it short."""
        unlimited = copy(self)
        unlimited.low, unlimited.high = (np.clip(end - self.x, -1e6, 1e6) for end in self._bounds)
        return self.gain(gradient, unlimited.step(gradient, 1e-3 * _LEAST_DAMPING))

    def correction(self, error: FloatArray, step: FloatArray, damping: float) -> FloatArray:
        """The further move that takes back the part `error` of the residual that was not linear."""
        inside = (step > self.low) & (step < self.high)
        return newton_step(self._damped(damping), error @ self.jacobian, inside)

    def damping_for(self, gradient: FloatArray, damping: float, length: float) -> float:
        """A damping above this one, at which the step is no longer than `length`."""
        while (damping := 4 * damping) < _MOST_DAMPING:
            if np.linalg.norm(self.step(gradient, damping)) <= length:
                break
        return damping

    def _damped(self, damping: float) -> FloatArray:
        matrix = self._curvature.copy()
        matrix.flat[:: len(matrix) + 1] += damping
        return matrix


def _eased(
    model: _Quadratic, gradient: FloatArray, damping: float, wanted: float
) -> tuple[float, FloatArray]:
    """A damping under this one at which the step promises the `wanted` gain, and that step."""
    while True:
        step = model.step(gradient, damping := max(damping / 4, _LEAST_DAMPING))
        if damping == _LEAST_DAMPING or model.gain(gradient, step) >= wanted:
            return damping, step


def _corrected(
    problem: Residuals,
    model: _Quadratic,
    residual: FloatArray,
    step: FloatArray,
    promised: float,
    damping: float,
) -> tuple[FloatArray, FloatArray | None]:
    """The step, bent along the valley if that serves better, and the residual at its end."""
    moved = problem.residual(model.x + step)
    if moved is None or residual @ residual - moved @ moved > _GOOD_STEP * promised:
        return step, moved
    bend = model.correction(moved - residual - model.jacobian @ step, step, damping)
    if not 0 < bend @ bend < step @ step:
        return step, moved
    bent = np.clip(step + bend, model.low, model.high)
    corrected = problem.residual(model.x + bent)
    if corrected is not None and corrected @ corrected < moved @ moved:
        return bent, corrected
    return step, moved
