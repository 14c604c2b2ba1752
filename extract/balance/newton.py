"""Newton's method on a balance, for a batch of drives at once."""

import numpy as np

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.balance.equations import Balance
from extract.balance.linear import solve_linear

_MAX_ITERATIONS = 80
# Of the swing. The error left after such a step is of the order of its square.
TIGHT, LOOSE = 2e-5, 3e-3
_ROUNDING = 1e-13
# A step may not exceed this many times the drive and the waves together.
_LONGEST_STEP = 3.0
# Points are taken in batches whose matrices hold about this many numbers.
_BATCH_NUMBERS = 400_000


def newton(
    balance: Balance,
    start: ComplexArray,
    drive: ComplexArray,
    tolerance: float = TIGHT,
    iterations: int | None = None,
) -> tuple[ComplexArray, BoolArray]:
    """The waves at each drive, and which of them have converged. `start` may be of any order."""
    waves = np.zeros((len(drive), len(balance.laws), balance.grid.size), dtype=complex)
    waves[..., : start.shape[-1]] = start[..., : balance.grid.size]
    converged = np.zeros(len(drive), dtype=bool)
    with np.errstate(all="ignore"):
        for batch in batches(balance, len(drive)):
            converged[batch] = _iterate(
                balance, waves[batch], drive[batch], tolerance, iterations or _MAX_ITERATIONS
            )
    return waves, converged


def batches(balance: Balance, points: int) -> list[slice]:
    size = max(_BATCH_NUMBERS // balance.unknowns**2, 1)
    return [slice(first, first + size) for first in range(0, points, size)]


def peak(phasors: ComplexArray) -> FloatArray:
    """The largest magnitude at each point."""
    return np.asarray(np.abs(phasors).reshape(len(phasors), -1).max(axis=1))


def _iterate(
    balance: Balance, solved: ComplexArray, drive: ComplexArray, tolerance: float, iterations: int
) -> BoolArray:
    """Improve `solved` in place. A point leaves the batch once it has settled or is lost."""
    converged = np.zeros(len(solved), dtype=bool)
    active, waves = np.arange(len(solved)), solved
    reach = 1 + peak(drive[:, 1:])
    limited = not all(balance.knees)
    for _ in range(iterations):
        residual, _, slopes = balance.evaluate(waves, drive)
        step = solve_linear(balance, slopes, residual)
        length, size = peak(step), peak(waves)
        share = np.minimum(_LONGEST_STEP * (reach + size) / length, 1.0)
        if limited:
            share *= balance.safe_fraction(waves, -share[:, None, None] * step)
        waves = waves - share[:, None, None] * step
        swing = np.minimum(peak(waves[..., 1:]), 10.0)
        settled = length <= tolerance * swing + _ROUNDING * size
        going = ~settled & (length < np.inf)
        if not going.all():
            solved[active[settled]], converged[active[settled]] = waves[settled], True
            active, waves, drive, reach = active[going], waves[going], drive[going], reach[going]
            if not active.size:
                break
    return converged
