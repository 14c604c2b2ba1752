"""The lines of a balance, and the transforms between their phasors and time samples."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

# By name, since NumPy would otherwise import its FFT in the middle of a timed solve.
from numpy.fft import irfft, rfft

from extract.arrays import ComplexArray, FloatArray, IntArray

Line = tuple[int, ...]

# Products up to three times the order alias onto no line.
_OVERSAMPLING = 2
# Frequencies nearer than this share of the highest tone are one frequency.
_COINCIDENT = 1e-13


class Narrow(NamedTuple):
    """A weak tone, by its place among the two, and the most times that a line may hold it."""

    tone: int
    most: int


def line_count(tones: int, order: int, narrow: Narrow | None = None) -> int:
    beyond = max(order - narrow.most, 0) ** 2 if narrow else 0
    return order + 1 if tones == 1 else order * (order + 1) + 1 - beyond


class Grid:
    """DC and the lines m f1 + n f2 with |m| + |n| <= order, one of each conjugate pair.

    Lines are sorted by order, so a coarser grid is the start of a finer one, and the tones come
    straight after DC. A line's frequency may be negative. Two tones are sampled along a lattice
    that covers all pairs of their phases evenly, so their spacing does not matter. A `narrow` grid
    has only the lines at `places` of the whole one.
    """

    def __init__(self, tones_hz: Sequence[float], order: int, narrow: Narrow | None = None) -> None:
        self.tones_hz, self.order, self.narrow = tuple(tones_hz), order, narrow
        reach = _OVERSAMPLING * order
        self.lines = np.arange(order + 1)[:, None] if len(tones_hz) == 1 else _diamond(order)
        self.places = np.arange(len(self.lines))
        if len(tones_hz) == 1:
            strides, samples = [1], 2 * reach
        elif narrow is None:
            strides, samples = [reach + 1, reach], 2 * reach * (reach + 1) + 1
        else:
            self.places = np.flatnonzero(np.abs(self.lines[:, narrow.tone]) <= narrow.most)
            # What would alias in the weak tone is weaker than what is left out.
            strides = [1, 2 * narrow.most + 2][:: 1 - 2 * narrow.tone]
            self.lines, samples = self.lines[self.places], 2 * reach * max(strides)
        self.bins: IntArray = self.lines @ np.array(strides)
        self.size, self.samples = len(self.lines), _fast_length(samples)
        self._mirrored, self._real_bins = np.flatnonzero(self.bins < 0), np.abs(self.bins)
        self._tolerance_hz = _COINCIDENT * max(tones_hz) * order
        self.frequency_hz: FloatArray = self.lines @ np.array(tones_hz, dtype=float)
        self.frequency_hz[np.abs(self.frequency_hz) < self._tolerance_hz] = 0.0

    def to_time(self, phasors: ComplexArray) -> FloatArray:
        """Samples along the last axis; for one tone, a period from t = 0."""
        spectrum = np.zeros((*phasors.shape[:-1], self.samples // 2 + 1), dtype=complex)
        spectrum[..., self._real_bins] = self._conjugated(phasors / 2)
        spectrum[..., 0] = phasors[..., 0]
        return irfft(spectrum, self.samples, norm="forward")

    def to_phasors(self, samples: FloatArray) -> ComplexArray:
        phasors = 2 * np.take(rfft(samples, norm="forward"), self._real_bins, axis=-1)
        phasors[..., 0] /= 2
        return self._conjugated(phasors)

    def _conjugated(self, phasors: ComplexArray) -> ComplexArray:
        """In place, at the lines that lie on negative bins."""
        if self._mirrored.size:
            phasors.imag[..., self._mirrored] *= -1
        return phasors

    @cached_property
    def synthesis(self) -> FloatArray:
        """`to_time` as a matrix, for phasors viewed as real and imaginary parts in turn."""
        return _transforms(self.samples, tuple(self.bins.tolist()))[0]

    @cached_property
    def analysis(self) -> ComplexArray:
        """`to_phasors` as a matrix, shaped (samples, lines)."""
        return _transforms(self.samples, tuple(self.bins.tolist()))[1]

    def selector(self, lines: Sequence[Line]) -> FloatArray:
        """The matrix that takes phasors, viewed as reals, to those at the frequencies of `lines`.

        Commensurate tones put several lines on one frequency, where they add.
        """
        wanted_hz = np.abs(np.array(lines) @ np.array(self.tones_hz))
        same = np.abs(np.abs(self.frequency_hz)[:, None] - wanted_hz) < self._tolerance_hz
        matrix = np.zeros((2 * self.size, 2 * len(lines)))
        matrix[::2, ::2], matrix[1::2, 1::2] = same, same * np.sign(self.frequency_hz)[:, None]
        return matrix


@lru_cache(maxsize=16)
def _transforms(samples: int, bins: tuple[int, ...]) -> tuple[FloatArray, ComplexArray]:
    turns = np.exp(-2j * np.pi / samples * np.arange(samples))
    matrix = turns[np.outer(np.arange(samples), bins) % samples]
    analysis = matrix * (2 / samples)
    analysis[:, 0] /= 2
    return np.ascontiguousarray(matrix.view(float).T), analysis


@lru_cache(maxsize=16)
def _diamond(order: int) -> IntArray:
    m, n = np.mgrid[order : -order - 1 : -1, order : -order - 1 : -1].reshape(2, -1)
    orders = np.abs(m) + np.abs(n)
    kept = (orders <= order) & ((m + n > 0) | ((m + n == 0) & (m >= 0)))
    return np.asarray(np.stack([m, n], axis=1)[kept][np.argsort(orders[kept], kind="stable")])


@cache
def _fast_length(least: int) -> int:
    """The next even length with only small factors."""
    return min(
        odd << max((-(-least // odd) - 1).bit_length(), 1) for odd in (1, 3, 5, 9, 15, 21, 27)
    )
