"""Whether a disturbance of any frequency grows about a one-tone steady state: Nyquist's test.

The zeros of the conversion matrix's determinant D(s) are the Floquet exponents. As the offset from
the harmonics runs from 0 to half the pump, each that grows turns the phase of D back by pi. That
holds only in a causal network, so not for terminations that are given harmonic by harmonic.
"""

from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.conversion import Conversion, stability_reach
from extract.balance.results import SteadyState

# Over the pump's frequency. Filters resonate near the harmonics, so they are dense there.
_OFFSETS = np.concatenate([np.geomspace(1e-7, 4e-3, 12), np.linspace(0.075, 0.5**0.5, 44) ** 2])
_WIDEST_TURN, _MOST_ROUNDS = 0.6, 12


class Stability(NamedTuple):
    """How many disturbances grow, and the time constant of the slowest one, in periods."""

    growing: int
    slowest_periods: float


def stability(pump: SteadyState, device_ohm: float, reach: int) -> Stability:
    """With `reach` sidebands on each side. `device_ohm` is about the devices' impedance.

    D is taken over that of the same network with such resistors for devices, whose zeros are well
    damped and so turn the phase slowly.
    """
    reach = min(reach, stability_reach(pump))
    sidebands, (pump_hz,) = np.arange(-reach, reach + 1), pump.driven.tones_hz

    def matrices(offsets: FloatArray) -> ComplexArray:
        conversion = Conversion(pump, sidebands, offsets * pump_hz)
        rows = conversion.network.balance
        by_volts, by_amps = np.split(rows, 2, axis=-1)
        scaled = np.linalg.solve(by_volts + by_amps / device_ohm, rows)
        return conversion.by_waves(np.asarray(scaled, dtype=complex))

    def logarithms(matrix: ComplexArray) -> ComplexArray:
        signs, sizes = np.linalg.slogdet(matrix)
        return np.asarray(sizes.sum(axis=1) + 1j * np.angle(signs.prod(axis=1)))

    offsets, first = _OFFSETS, matrices(_OFFSETS)
    logs = logarithms(first)
    for _ in range(_MOST_ROUNDS):
        steps = _steps(logs)
        # Near a zero the size changes too, which shows a whole turn that the phase would hide.
        if not (coarse := np.flatnonzero(np.abs(steps) > _WIDEST_TURN)).size:
            break
        middles = (offsets[coarse] + offsets[coarse + 1]) / 2
        offsets = np.insert(offsets, coarse + 1, middles)
        logs = np.insert(logs, coarse + 1, logarithms(matrices(middles)))
    turns = _steps(logs).imag
    # At half the pump, the highest sideband has no mirror image. Its own phase is no growth.
    top = slice(sidebands.size - 1, None, sidebands.size)
    unpaired = -np.angle(np.linalg.eigvals(np.linalg.inv(first[-1])[:, top, top])).sum()
    delay = np.abs(turns / np.diff(offsets))[turns > 0].max(initial=0.0) / (2 * np.pi)
    return Stability(round((unpaired - turns.sum()) / np.pi), float(delay))


def _steps(logs: ComplexArray) -> ComplexArray:
    steps = np.diff(logs)
    return np.asarray(steps.real + 1j * np.angle(np.exp(1j * steps.imag)))
