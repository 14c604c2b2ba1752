"""A first estimate of the lines in front of a device, from its S-parameters alone."""

from collections.abc import Sequence

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.fitting.modes import even_and_odd, fit_impedance
from extract.measurements import SParameters
from extract.measurements.sparameters import REFERENCE_OHM

_MOST_SWEEPS, _MOST_POINTS, _LEAST_POINTS = 3, 60, 8
# A lumped device turns its reflection by at most one turn, and so half a period each way.
_OWN_PERIODS = np.linspace(-0.05, 0.55, 31)
_MUST_CUT_TO = 0.7


def estimate_delays(measured: Sequence[SParameters]) -> tuple[float, ...]:
    """One way (s) for each port: those behind which the device looks most like a lumped one.

    None where it looks as much so without them.
    """
    spaced = np.unique(np.linspace(0, len(measured) - 1, _MOST_SWEEPS).astype(int))
    sweeps = []
    for one in (measured[k] for k in spaced):
        hertz, rows = np.unique(one.frequency_hz, return_index=True)
        sweeps.append((hertz[hertz > 0], one.at_50_ohm()[rows][hertz > 0]))
    if min(hertz.size for hertz, _ in sweeps) < _LEAST_POINTS:
        return ()
    ports, skew = measured[0].ports, 0.0
    if ports == 2 and sweeps[0][1][:, 1, 1].any():
        skew = float(np.median([_delay(f, s[:, 0, 0] * s[:, 1, 1].conj()) for f, s in sweeps])) / 2
    modes: list[tuple[FloatArray, ComplexArray]] = []
    for hertz, s in sweeps:
        turn = np.exp(2j * np.pi * np.outer(hertz, [skew, -skew][:ports]))
        s = s * turn[:, :, None] * turn[:, None, :]
        modes += [(hertz, own) for own in (even_and_odd(s) if ports == 2 else [s[:, 0, 0]])]
    top_hz = max(float(hertz[-1]) for hertz, _ in modes)
    # The weakest reflection may pass through zero, where its phase means nothing.
    strong = [mode for mode in modes if np.abs(mode[1]).min() > 0.2] or modes
    tries = min(_delay(*mode) for mode in strong) - _OWN_PERIODS / top_hz
    misfits = [sum(_misfit(*mode, own) for mode in modes) for own in (*tries.tolist(), 0.0)]
    best = float(tries[np.argmin(misfits[:-1])])
    helps = min(misfits[:-1]) < _MUST_CUT_TO**2 * misfits[-1] or abs(skew) * top_hz > 0.02
    return (best + skew, best - skew)[:ports] if helps else ()


def _delay(hertz: FloatArray, reflection: ComplexArray) -> float:
    """Half the mean group delay, weighted by the reflection's size."""
    radians = np.unwrap(np.angle(reflection))
    return float(-np.polyfit(hertz, radians, 1, w=np.abs(reflection) + 1e-9)[0] / (4 * np.pi))


def _misfit(hertz: FloatArray, reflection: ComplexArray, delay_s: float) -> float:
    step = -(-hertz.size // _MOST_POINTS)
    hertz, inner = hertz[::step], (reflection * np.exp(4j * np.pi * hertz * delay_s))[::step]
    own, jw = fit_impedance(hertz, inner), 2j * np.pi * hertz
    ohms = own.ohm + jw * own.henry + 1 / (own.siemens + jw * own.farad)
    return float(np.mean(np.abs((ohms - REFERENCE_OHM) / (ohms + REFERENCE_OHM) - inner) ** 2))
