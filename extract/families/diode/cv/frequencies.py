"""C-V curves at several frequencies, which are fitted together only if they agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.errors import InputError, listing
from extract.fitting.controls import Controls, Span
from extract.fitting.curve import Curve
from extract.fitting.findings import Finding
from extract.units import format_value

Metered = tuple[Curve, float | None]
# An RMS difference that a meter's ranges may make, and the least ratio of two frequencies.
_AGREE, _DISTINCT = 0.01, 1.2


class _Difference(NamedTuple):
    """RMS and relative: as it is, and with the series resistance that explains it best."""

    whole: float
    unexplained: float
    ohm: float


def in_window(curves: Sequence[Metered], windows: Sequence[Span]) -> list[Metered]:
    kept = [
        (c, hertz)
        for c, hertz in curves
        if not windows or any(low <= (hertz or 0) <= high for low, high in windows)
    ]
    if curves and not kept:
        stated = dict.fromkeys(format_value(hertz, "Hz") for _, hertz in curves if hertz)
        raise InputError(
            "no C-V curve lies in the window cv_frequency; they are at "
            + listing([*stated] or ["no stated frequency"])
        )
    return kept


def agreeing(
    curves: Sequence[Metered], findings: list[Finding], controls: Controls
) -> list[Metered]:
    """Traps follow only a slow signal, so the highest frequency is nearest to what RF sees.

    But where a series resistance hides part of the capacitance, the lowest is the true one.
    """
    pairs = [
        (low, high, _difference(low, high))
        for low in curves
        for high in curves
        if low[1] and high[1] and high[1] > _DISTINCT * low[1]
        if abs(low[0].temperature_k - high[0].temperature_k) < 2
        if controls.sizes.get(low[0].name) == controls.sizes.get(high[0].name)
    ]
    apart = [
        (low, high, gap)
        for low, high, gap in pairs
        if gap.whole > _AGREE + _noise(low[0]) + _noise(high[0])
    ]
    if not apart:
        return list(curves)
    low, high, worst = max(apart, key=lambda pair: pair[2].whole)
    resistive = worst.unexplained < 0.1 * worst.whole + _noise(high[0])
    chosen = (min if resistive else max)(hertz or 0.0 for pair in apart for _, hertz in pair[:2])
    others = {
        id(curve)
        for pair in apart
        for curve, hertz in pair[:2]
        if hertz != chosen and not controls.file(curve.name).keep
    }
    if not others:
        return list(curves)
    names = listing([curve.name for curve, _ in curves if id(curve) in others])
    cause = (
        f"as a series resistance of {format_value(worst.ohm, 'ohm', 2)} would make them"
        if resistive
        else "as traps make them"
    )
    slow, fast, kept = (format_value(hertz or 0.0, "Hz") for hertz in (low[1], high[1], chosen))
    message = (
        f"the C-V curves at {slow} and {fast} differ by {worst.whole:.0%}, {cause}. The model is "
        f"of {kept}, and {names} left out. --window cv_frequency=LOW:HIGH picks another"
    )
    findings.append(Finding("dispersion", message, names))
    return [(curve, hertz) for curve, hertz in curves if id(curve) not in others]


def _difference(low: Metered, high: Metered) -> _Difference:
    """A meter in parallel mode reads C/(1 + (w R C)^2)."""
    (volts, slow), (other_v, fast) = low[0].smooth_points(), high[0].smooth_points()
    shared = (volts >= other_v[0]) & (volts <= other_v[-1])
    if not shared.any():
        return _Difference(0.0, 0.0, 0.0)
    slow, fast = slow[shared], np.exp(np.interp(volts[shared], other_v, np.log(fast)))
    omegas = 2 * np.pi * np.array([[low[1] or 0.0], [high[1] or 0.0]])
    excess, true = slow / fast - 1, slow
    for _ in range(3):
        shapes = (omegas * true) ** 2
        shape = shapes[1] - shapes[0] * slow / fast
        squared_ohm = max(float(shape @ excess / (shape @ shape)), 0.0)
        true = slow * (1 + squared_ohm * shapes[0])
    left = (excess - squared_ohm * shape) * fast / slow
    whole, unexplained = np.sqrt(np.mean([np.log(slow / fast) ** 2, left**2], axis=1))
    return _Difference(float(whole), float(unexplained), squared_ohm**0.5)


def _noise(curve: Curve) -> float:
    bends = np.abs(np.diff(np.log(curve.points()[1]), 3))
    return float(np.median(bends)) / 3 if bends.size > 5 else 0.0
