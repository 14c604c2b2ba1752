"""Means of neighbouring frequencies, which hold all that a very fine sweep says of a diode."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extract.arrays import ComplexArray, FloatArray

_MOST_POINTS = 501
_HARMLESS = 2e-6


@dataclass(frozen=True)
class Averaging:
    """Of `size` points, in runs of `length`. The last run also takes those left over."""

    size: int
    length: int = 1

    @classmethod
    def fitting(cls, frequency_hz: FloatArray, s: ComplexArray) -> "Averaging":
        """The longest runs over which a bend of `s` moves no mean by more than its own noise."""
        length = -(-frequency_hz.size // _MOST_POINTS)
        while length > 1 and not (runs := cls(frequency_hz.size, length))._keeps(frequency_hz, s):
            length //= 2
        return runs if length > 1 else cls(frequency_hz.size)

    def means(self, values: NDArray[Any]) -> NDArray[Any]:
        """Along the first axis."""
        if self.length == 1:
            return values
        sums = np.add.reduceat(values, self.length * np.arange(self._counts.size))
        return np.asarray((sums.T / self._counts).T)

    def spread(self, means: NDArray[Any]) -> NDArray[Any]:
        """Each run's value at all its points, along the first axis."""
        return np.repeat(means, self._counts, axis=0)

    @property
    def _counts(self) -> NDArray[np.int_]:
        counts = np.full(self.size // self.length, self.length)
        counts[-1] += self.size % self.length
        return counts

    def _keeps(self, frequency_hz: FloatArray, s: ComplexArray) -> bool:
        rows, hertz = s.reshape(self.size, -1), self.means(frequency_hz)
        if not np.all(np.diff(hertz) > 0):
            return False
        slopes = np.diff(self.means(rows), axis=0) / np.diff(hertz)[:, None]
        bends = 2 * np.diff(slopes, axis=0) / (hertz[2:] - hertz[:-2])[:, None]
        widths = self.means((frequency_hz - self.spread(hertz)) ** 2)[1:-1, None]
        # Fourth differences have 70 times the variance of white noise, and next to no signal.
        noise = np.sqrt(np.median(np.abs(np.diff(rows, 4, axis=0)) ** 2, axis=0) / 70 / np.log(2))
        return bool(np.all(np.abs(bends * widths / 2) < noise / np.sqrt(self.length) + _HARMLESS))
