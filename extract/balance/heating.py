"""Self-heating. RF is too fast to move a temperature, so each drive has one steady temperature."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.balance.driven import DrivenCircuit
from extract.balance.results import SteadyState, Sweep
from extract.circuits.thermal import MOST_RISE_K
from extract.errors import ConvergenceError
from extract.progress import tracked

_SETTLED_K, _MOST_ROUNDS = 1e-3, 40
# Solves one drive of a warmer circuit, from the sweep of that one drive before.
Again = Callable[[DrivenCircuit, Sweep], Sweep]


def heat_w(steady: SteadyState) -> FloatArray:
    """The mean power in each device."""
    volts, amps = steady.device_voltage, steady.device_current
    hidden_v = np.array([law.hidden_v for law in steady.driven.laws])
    return np.asarray(steady.power_w(volts, amps).sum(axis=1) + hidden_v * amps[:, 0].real)


def heated(cold: Sweep, again: Again) -> Sweep:
    """Each point of a sweep at its own temperature. Jumps and stability stay as found cold."""
    if not cold.driven.kelvin_per_w.any():
        return cold
    each = [_settled(cold.alone(point), again) for point in tracked(range(len(cold)), "heating")]
    groups = (replace(one.groups[0], rows=np.array([k])) for k, one in enumerate(each))
    return replace(
        cold,
        groups=tuple(groups),
        load_waves=np.concatenate([one.load_waves for one in each]),
        residual_v=np.concatenate([one.residual_v for one in each]),
    )


def _settled(sweep: Sweep, again: Again) -> Sweep:
    """By the secant method from cold, so that it finds the first balance on warming."""
    cold = sweep.driven
    rise_k = last_rise_k = last_gap_k = np.zeros(len(cold.laws))
    for _ in range(_MOST_ROUNDS):
        gap_k = cold.kelvin_per_w * np.maximum(heat_w(sweep[0]), 0.0) - rise_k
        if np.abs(gap_k).max() < _SETTLED_K:
            return sweep
        if np.any((rise_k >= MOST_RISE_K) & (gap_k > 0)):
            break
        moved = rise_k - last_rise_k
        slope = float(moved @ (last_gap_k - gap_k) / (moved @ moved)) if moved.any() else 1.0
        last_rise_k, last_gap_k = rise_k, gap_k
        rise_k = np.clip(rise_k + gap_k / max(slope, 0.3), 0.0, MOST_RISE_K)
        sweep = again(cold.warmed(rise_k), sweep)
    raise ConvergenceError(
        f"at {cold.describe(sweep.emf[0])} the junction would warm by over {MOST_RISE_K:g} K, "
        "which destroys it. Lower the drive or the bias, or check RTH"
    )
