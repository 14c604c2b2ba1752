"""Where a pumped resonance jumps: its source's EMF falls while the diode's voltage rises."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from extract.arrays import FloatArray
from extract.balance import Sweep, solve
from extract.errors import ConvergenceError
from extract.families.varactor.pump.loop import ORDER, Loop

_ORDER, _LEVELS, _BISECTIONS = 12, 60, 7
_DETUNINGS = -np.geomspace(5e-4, 0.12, 16)


@dataclass(frozen=True)
class Jump:
    """At one pump frequency. A rising source jumps at `up_source_v` from `up_amplitude_v` on the
    diode; a falling one jumps back at `down_source_v`. No amplitude between the two is stable.
    The jump back is None where it lies beyond the amplitudes that were tried.
    """

    frequency_hz: float
    up_source_v: float
    up_amplitude_v: float
    down_source_v: float | None
    down_amplitude_v: float | None


def jump_at(loop: Loop, pump_hz: float, highest_v: float) -> Jump | None:
    """Among the amplitudes up to `highest_v`."""
    volts: FloatArray = highest_v * np.arange(1, _LEVELS + 1) / _LEVELS
    try:
        sweep = solve(loop.driven(pump_hz), volts, [(1,)], order=_ORDER, folds=False)
    except ConvergenceError:
        return None
    source = np.abs([loop.source_v(sweep[k]) for k in range(_LEVELS)])
    falling = np.diff(source) < 0
    if not falling.any():
        return None
    up = int(falling.argmax())
    rises = np.flatnonzero(~falling[up:]) + up
    down = (float(source[rises[0]]), float(volts[rises[0]])) if rises.size else (None, None)
    return Jump(pump_hz, float(source[up]), float(volts[up]), *down)


def jump_region(loop: Loop, highest_v: float) -> list[Jump]:
    """From the frequency nearest to resonance at which there is a jump, on down."""
    if loop.resonance_hz is None:
        return []
    found: list[Jump] = []
    steady_hz = loop.resonance_hz
    for hertz in (loop.resonance_hz * (1 + _DETUNINGS)).tolist():
        if jump := jump_at(loop, hertz, highest_v):
            found.append(jump)
        elif found:
            break
        else:
            steady_hz = hertz
    for _ in range(_BISECTIONS if found else 0):
        middle = (steady_hz + found[0].frequency_hz) / 2
        if jump := jump_at(loop, middle, highest_v):
            found.insert(0, jump)
        else:
            steady_hz = middle
    return found


def resonance_shift(loop: Loop, pump: Sweep) -> float | None:
    """How far this amplitude moves the resonance, as a share of it."""
    from scipy.optimize import newton

    if (resonance_hz := loop.tuned_hz) is None:
        return None

    def reactance(shift: float) -> float:
        driven = loop.driven(resonance_hz * (1 + float(np.clip(shift, -0.5, 0.5))))
        return loop.reactance(
            solve(driven, pump.emf, [(1,)], order=ORDER, start=pump, folds=False)[0]
        )

    with suppress(ConvergenceError, RuntimeError):
        return float(newton(reactance, 0.0, x1=-1e-3, tol=1e-8, maxiter=20))
    return None
