"""A change of state that straightens exponentials: the wave x = v + R i(v).

Where a junction conducts, x follows its current, and elsewhere its voltage. So Newton's method
cannot overshoot, and the ripple of a truncated spectrum is not exponentiated.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray

# Below this argument omega is its exponential to within rounding.
_TAIL = -40.0


class Knee(NamedTuple):
    """The wave is state + width exp((state - place)/width). A negative width bends downward."""

    place: float
    width: float


def to_wave(knees: Sequence[Knee], state: FloatArray) -> FloatArray:
    for place, width in reversed(knees):
        state = state + width * np.exp(np.minimum((state - place) / width, 50.0))
    return state


def from_wave(knees: Sequence[Knee], wave: FloatArray) -> tuple[FloatArray, FloatArray | float]:
    """The state, and its slope by the wave."""
    slope: FloatArray | float = 1.0
    for place, width in knees:
        argument = (wave - place) / width
        logarithm, omega = log_omega(argument)
        # Two equal forms; each keeps its digits on one side of the knee.
        wave = np.where(argument > 0, place + width * logarithm, wave - width * omega)
        slope = slope / (1 + omega)
    return wave, slope


def log_omega(argument: FloatArray) -> tuple[FloatArray, FloatArray]:
    """ln w and w for Wright's omega, w + ln w = argument, to 1e-12.

    Several times quicker than SciPy's on arrays: Winitzki's start, a Halley and a Newton step.
    """
    held = np.maximum(argument, _TAIL)
    soft = np.maximum(np.log1p(np.exp(np.minimum(held, -_TAIL))), held)
    omega = soft - soft * np.log1p(soft) / (2 + soft)
    logarithm = np.log(omega)
    excess, rise = logarithm + omega - held, 1 + omega
    logarithm += argument - held - excess / (rise - 0.5 * excess * omega / rise)
    omega = np.exp(logarithm)
    step = (logarithm + omega - argument) / (1 + omega)
    return logarithm - step, omega - omega * step
