"""The one form that every device takes, whatever the analysis."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.wave import Knee


class Law(ABC):
    """A two-terminal device with one state x(t) and a few memoryless functions f_k(x).

    At angular frequency w, with F_k the phasor of f_k(x(t)), the terminal voltage is
    sum_k a_k(w) F_k and the terminal current is sum_k b_k(w) F_k.
    """

    # Loss in series with the nonlinearity, which damps a resonance.
    series_ohm: float = 0.0

    @cached_property
    def monotonic(self) -> bool:
        """True promises that current and charge never fall as the voltage rises. Harmonic balance
        then looks for further steady states only where the network can resonate with the device.
        """
        return False

    @abstractmethod
    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The functions f_k and their slopes df_k/dx, each stacked along a new first axis."""

    @abstractmethod
    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The weights a_k and b_k, each shaped (functions, frequencies); `omega` in rad/s."""

    def nearby_values(self, others: Sequence["Law"], state: FloatArray) -> FloatArray:
        """The functions of laws of this kind with all but equal parameters, stacked."""
        return np.array([other.evaluate(state)[0] for other in others])

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        """How far toward `proposed` a Newton step from `state` may safely go, point by point."""
        return proposed

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        """A start for the DC state when fed from `source_v` through `source_ohm`."""
        return 0.0 * source_v

    def knees(self, network_ohm: complex, omega: float) -> tuple[Knee, ...]:
        """Where the law turns exponential, given the impedance that the device sees at `omega`.

        Harmonic balance solves for a wave that straightens them, and then has no use for `limit`.
        """
        return ()


def junction_weights(
    series_ohm: float, into_current: Sequence[ArrayLike], frequencies: int
) -> tuple[ComplexArray, ComplexArray]:
    """The weights of a law whose first function is the voltage behind a series resistance."""
    current = np.zeros((1 + len(into_current), frequencies), dtype=np.complex128)
    for row, weight in zip(current[1:], into_current, strict=True):
        row[:] = weight
    voltage = series_ohm * current
    voltage[0] = 1.0
    return voltage, current
