"""Currents in standard deviations, for one I-V curve or for several end to end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray

# A point that misses by this many times the offset's likely size says little of the offset.
_OFFSET_REACH = 4.0


class Weighing(NamedTuple):
    """Of one curve. The arrays have a value for each point. `zero_a` is an offset that its noise is
    not a share of, and `prior_a` the likely size of an offset.
    """

    current_a: FloatArray
    corner_a: FloatArray
    relative: FloatArray
    variance: FloatArray
    zero_a: float
    prior_a: float


class CurrentScale:
    """The residuals of `IVDataset` at each point, and then of each offset that is in doubt."""

    def __init__(self, curves: Sequence[Weighing]) -> None:
        *by_point, zeros, priors = zip(*curves, strict=True)
        joined = (np.concatenate(own) if own[1:] else own[0] for own in by_point)
        self._current_a, self._corner_a, self._relative, self._variance = joined
        self._sizes = np.array([own.size for own in by_point[0]])
        self._zero_a, self._prior_a = np.array(zeros), np.array(priors)
        self._doubtful, self._starts = (
            self._prior_a.nonzero()[0],
            self._sizes.cumsum() - self._sizes,
        )
        self._doubt_a = self._prior_a[self._doubtful]
        self._reach_a = (_OFFSET_REACH * self._prior_a).repeat(self._sizes)
        self._prior_precision = np.array([x**-2 if x else np.inf for x in priors])
        measured = self._current_a - self._zero_a.repeat(self._sizes)
        self._scaled = np.arcsinh(measured / self._corner_a) / self._relative

    def residual(self, modelled_a: FloatArray) -> FloatArray:
        """Along the last axis."""
        offset_a = self.offsets(modelled_a)
        read_a = modelled_a + (offset_a - self._zero_a).repeat(self._sizes, -1)
        residual = np.arcsinh(read_a / self._corner_a) / self._relative - self._scaled
        return self._with_offsets(residual, offset_a)

    def slopes(self, modelled_a: FloatArray, moves_a: FloatArray) -> FloatArray:
        """Of the residual, for each row of slopes of the modelled current."""
        offset_a, offset_moves = (
            self.offsets(modelled_a),
            np.zeros((len(moves_a), self._sizes.size)),
        )
        if self._doubtful.size:
            excess, missed, precision, whole = self._weights(modelled_a)
            fading = 2 * precision * np.copysign(missed, excess)
            pull = precision * (fading * (excess - offset_a.repeat(self._sizes)) - 1)
            offset_moves = np.add.reduceat(moves_a * pull, self._starts, -1) / whole
            moves_a = moves_a + offset_moves.repeat(self._sizes, -1)
        read_a = modelled_a + (offset_a - self._zero_a).repeat(self._sizes)
        per_ampere = 1 / (self._relative * np.sqrt(read_a**2 + self._corner_a**2))
        return self._with_offsets(moves_a * per_ampere, offset_moves)

    def offsets(self, modelled_a: FloatArray) -> FloatArray:
        """Each curve's likeliest: a weighted mean, in which points that the model misses fade."""
        if not self._doubtful.size:
            return self._prior_a
        excess, _, precision, whole = self._weights(modelled_a)
        return np.asarray(np.add.reduceat(precision * excess, self._starts, -1) / whole)

    def _weights(self, modelled_a: FloatArray) -> tuple[FloatArray, ...]:
        excess = self._current_a - modelled_a
        missed = np.maximum(np.abs(excess) - self._reach_a, 0.0)
        precision = 1 / (self._variance + missed * missed)
        whole = np.add.reduceat(precision, self._starts, -1) + self._prior_precision
        return excess, missed, precision, whole

    def _with_offsets(self, at_points: FloatArray, offset_a: FloatArray) -> FloatArray:
        if not self._doubtful.size:
            return at_points
        own = offset_a.take(self._doubtful, -1) / self._doubt_a
        return np.concatenate([at_points, own], axis=-1)
