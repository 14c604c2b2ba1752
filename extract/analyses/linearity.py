"""Gain compression and intercept points, by harmonic balance."""

from collections.abc import Callable, Sequence

import numpy as np

from extract.arrays import FloatArray
from extract.balance import DrivenCircuit, Line, level_dbm, solve

INTERCEPT_ORDERS = (3, 5, 7)
_SMALL_SIGNAL_DBM = -90.0
_SEARCH_STEP_DB = 2.0
# A gain under this is rounding error, or what leaks past a short or an open.
_NO_PATH_DB = -160.0
# Intercepts are extrapolated from where the third-order product is this far under the tones:
# low enough for straight lines, and high enough that the seventh is not rounding error.
_PROBE_DBC = 72.0
_PROBE_ORDER = 9
_SLOPE_TOLERANCE = 0.1


def intermodulation_lines(order: int) -> tuple[Line, Line]:
    """The product of an odd order beside the first tone, and that beside the second."""
    return ((order + 1) // 2, (1 - order) // 2), ((1 - order) // 2, (order + 1) // 2)


def gains_db(driven: DrivenCircuit, input_dbm: Sequence[float] | FloatArray) -> FloatArray:
    """Of one tone."""
    levels = np.asarray(input_dbm, dtype=float)
    return np.asarray(
        level_dbm(solve(driven, driven.emf(levels), [(1,)]).load_waves[:, 0]) - levels
    )


def compression_dbm(driven: DrivenCircuit, highest_dbm: float) -> float | None:
    """The lowest one-tone input at which the gain is down 1 dB.

    None if that is above `highest_dbm`, or if a small signal has no gain to lose.
    """
    small, weaker = gains_db(driven, [_SMALL_SIGNAL_DBM, _SMALL_SIGNAL_DBM - 10])
    if small < _NO_PATH_DB or abs(small - weaker) > _SLOPE_TOLERANCE:
        return None
    return first_passed(lambda dbm: small - gains_db(driven, dbm), _SMALL_SIGNAL_DBM, highest_dbm)


def first_passed(
    error_db: Callable[[FloatArray], FloatArray], lowest_dbm: float, highest_dbm: float
) -> float | None:
    """The lowest drive at which an error reaches 1 dB, if one in this range does."""
    levels = np.append(np.arange(lowest_dbm, highest_dbm, _SEARCH_STEP_DB), highest_dbm)
    # In parts, since far above that a circuit may have no steady state.
    for first in range(1, levels.size, 4):
        passed = np.flatnonzero(error_db(levels[first : first + 4]) > 1)
        if passed.size:
            above = first + int(passed[0])
            fine = np.linspace(levels[above - 1], levels[above], 11)
            return float(np.interp(1.0, np.maximum.accumulate(error_db(fine)), fine))
    return None


def intercepts_dbm(driven: DrivenCircuit, near_dbm: float) -> dict[int, tuple[float, float] | None]:
    """Input and output intercept of each order, per tone, for equal tones, by the mean of the
    two sides. None where the product does not rise with its order's slope.
    """
    lines = [line for order in (1, *INTERCEPT_ORDERS) for line in intermodulation_lines(order)]

    def products(*drives: float) -> FloatArray:
        waves = solve(driven, driven.emf(drives), lines, order=_PROBE_ORDER).load_waves
        return np.asarray(level_dbm(waves).reshape(len(drives), -1, 2).mean(axis=2))

    drive = min(near_dbm, -30.0)
    for _ in range(3):
        tone, third = products(drive)[0, :2]
        drive = float(np.clip(drive + (tone - third - _PROBE_DBC) / 2, -120.0, 10.0))
    low, high = products(drive, drive + 1.0)
    found: dict[int, tuple[float, float] | None] = {}
    for k, order in enumerate(INTERCEPT_ORDERS, 1):
        rise = float(low[0] - low[k]) / (order - 1)
        if order == 3:
            # What bend is left grows with the power, so the second drive takes it out.
            rise -= (1 + float(high[0] - high[k]) / 2 - rise) / (10**0.1 - 1)
        straight = abs(high[k] - low[k] - order) < _SLOPE_TOLERANCE * order
        reaches = low[0] - drive > _NO_PATH_DB
        found[order] = (drive + rise, float(low[0]) + rise) if straight and reaches else None
    return found
