"""The frequencies of a balance, and the transforms between phasors and time samples."""

from dataclasses import dataclass

import numpy as np

from extract.arrays import ComplexArray, FloatArray

_SAMPLES_PER_HARMONIC = 8


@dataclass(frozen=True)
class HarmonicGrid:
    """DC and the first `harmonics` multiples of one tone. Phasors are peak values of cosines."""

    fundamental_hz: float
    harmonics: int

    @property
    def frequency_hz(self) -> FloatArray:
        return self.fundamental_hz * np.arange(self.harmonics + 1.0)

    @property
    def samples(self) -> int:
        return _SAMPLES_PER_HARMONIC * self.harmonics

    def to_time(self, phasors: ComplexArray) -> FloatArray:
        """One period of samples along the last axis."""
        halves = phasors / 2
        halves[..., 0] = phasors[..., 0]
        return np.fft.irfft(halves, self.samples, norm="forward")

    def to_phasors(self, samples: FloatArray) -> ComplexArray:
        phasors = 2 * np.fft.rfft(samples, norm="forward")[..., : self.harmonics + 1]
        phasors[..., 0] /= 2
        return phasors

    def product_matrix(self, samples: FloatArray) -> ComplexArray:
        """The phasors of g(t) x(t) for each packed unknown of x, given the samples of g.

        Shaped (..., frequencies, unknowns): Toeplitz plus Hankel in g's Fourier coefficients.
        """
        coefficients = np.fft.fft(samples, norm="forward")
        order = np.arange(self.harmonics + 1)
        difference = coefficients[..., order[:, None] - order]
        total = coefficients[..., order[:, None] + order]
        matrix = np.concatenate([difference + total, 1j * (difference - total)[..., 1:]], axis=-1)
        matrix[..., 0, :] /= 2
        return matrix


def pack(phasors: ComplexArray) -> FloatArray:
    """Real unknowns along the last axis: all real parts, then the imaginary parts but DC's."""
    return np.concatenate([phasors.real, phasors.imag[..., 1:]], axis=-1)


def unpack(unknowns: FloatArray) -> ComplexArray:
    count = (unknowns.shape[-1] + 1) // 2
    phasors = unknowns[..., :count].astype(complex)
    phasors[..., 1:] += 1j * unknowns[..., count:]
    return phasors
