"""Newton's method on a balance, for a batch of drives at once."""

from typing import NamedTuple

import numpy as np

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.balance import chord
from extract.balance.equations import Balance
from extract.balance.linear import solve_linear
from extract.balance.small import iterate_in_kernel
from extract.progress import tracked

_MAX_ITERATIONS = 80
_ROUNDING, _CHORD_SHARE = 1e-12, 1e-2
# A step may not exceed this many times the drive and the waves together.
_LONGEST_STEP = 3.0
# A self-biased junction creeps toward its DC level with a residual of femtoamperes.
_LARGEST_LAST_DC_STEP = 1e-3
# Points are taken in batches whose matrices hold about this many numbers.
_BATCH_NUMBERS = 100_000


class Tolerance(NamedTuple):
    """Limits on the last step and on the residual after it, as shares of the waves' swing.

    With no limit on it, the residual is not worked out and the load's waves are extrapolated.
    """

    step: float
    residual: float | None


# For a start; for what a higher order is compared with; for the answer that this comparison
# confirms; and for an answer that stands alone.
ROUGH, COMPARED = Tolerance(0.15, None), Tolerance(1e-2, None)
CONFIRMED, TIGHT = Tolerance(1e-2, 2e-5), Tolerance(1e-4, 1e-10)


class Iterated(NamedTuple):
    """For each drive: the waves, the load's waves and the largest residual (V), if `converged`."""

    waves: ComplexArray
    load: ComplexArray
    residual_v: FloatArray
    converged: BoolArray


def newton(
    balance: Balance, start: ComplexArray, drive: ComplexArray, tolerance: Tolerance = TIGHT
) -> Iterated:
    """`start` may be of any order. A point that does not converge keeps it."""
    points, lines = len(drive), balance.grid.size
    result = Iterated(
        np.zeros((points, len(balance.laws), lines), dtype=complex),
        np.zeros((points, lines), dtype=complex),
        np.zeros(points),
        np.zeros(points, dtype=bool),
    )
    result.waves[..., : start.shape[-1]] = start[..., :lines]
    dc_step = np.inf if tolerance is ROUGH else _LARGEST_LAST_DC_STEP
    limits = _LONGEST_STEP, tolerance.step, tolerance.residual or np.inf, dc_step, _ROUNDING
    by_chord = chord.Chord(balance) if chord.serves(balance) else None
    each = batches(balance, points, by_chord.batch if by_chord else 0)
    with np.errstate(all="ignore"):
        for batch in tracked(each, f"solving to order {balance.grid.order}"):
            some = [whole[batch] for whole in result]
            if by_chord:
                # Its steps shrink only in proportion, where Newton's leave their square.
                by_chord.iterate(some, drive[batch], max(_CHORD_SHARE * tolerance.step**2, 1e-10))
                for k in np.flatnonzero(~result.converged[batch]) + batch.start:
                    _iterate(balance, result, slice(k, k + 1), drive[k : k + 1], tolerance)
            elif not iterate_in_kernel(balance, drive[batch], some, _MAX_ITERATIONS, limits):
                _iterate(balance, result, batch, drive[batch], tolerance)
    return result


def batches(balance: Balance, points: int, size: int = 0) -> list[slice]:
    size = size or max(_BATCH_NUMBERS // balance.unknowns**2, 1)
    return [slice(first, first + size) for first in range(0, points, size)]


def peak(phasors: ComplexArray) -> FloatArray:
    """The largest magnitude at each point."""
    return np.asarray(np.abs(phasors).max(axis=(1, 2) if phasors.ndim == 3 else 1))


def _iterate(
    balance: Balance, result: Iterated, batch: slice, drive: ComplexArray, tolerance: Tolerance
) -> None:
    """A point leaves the batch once it has settled or is lost."""
    rows, waves = np.arange(len(result.waves))[batch], result.waves[batch]
    reach, limited = _LONGEST_STEP * (1 + peak(drive[:, 1:])), not all(balance.knees)
    residual, load, slopes = balance.evaluate(waves, drive)
    size = peak(waves)
    for _ in range(_MAX_ITERATIONS):
        step = solve_linear(balance, slopes, residual)
        moves = np.abs(step).max(axis=1)
        length = moves.max(axis=1)
        share = np.minimum((reach + _LONGEST_STEP * size) / length, 1.0)
        if limited:
            share *= balance.safe_fraction(waves, -share[:, None, None] * step)
        waves = waves - share[:, None, None] * step
        sizes = np.abs(waves).max(axis=1)
        size, swing = sizes.max(axis=1), sizes[:, 1:].max(axis=1)
        settled = length <= tolerance.step * swing
        if tolerance is not ROUGH:
            settled &= moves[:, 0] <= _LARGEST_LAST_DC_STEP
        if tolerance.residual is None:
            imbalance = length
            if tolerance is not ROUGH and settled.any():
                load = load - balance.derivative(slopes, step)[:, -1]
        else:
            residual, load, slopes = balance.evaluate(waves, drive)
            imbalance = peak(residual)
            settled &= imbalance <= tolerance.residual * swing
        # A step at the level of rounding ends it, whatever the scale of the residual.
        settled |= length <= _ROUNDING * size + 1e-10 * swing
        going = ~settled & (imbalance < np.inf)
        if not going.all():
            for whole, part in zip(result, (waves, load, imbalance, settled), strict=True):
                whole[rows[settled]] = part[settled]
            if not going.any():
                return
            rows, waves, drive, reach = rows[going], waves[going], drive[going], reach[going]
            residual, slopes, size = residual[going], slopes[:, going], size[going]
        if tolerance.residual is None:
            residual, load, slopes = balance.evaluate(waves, drive)
