"""The two halves of a fixture, from a 2x-thru: both halves joined with no device between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.standards.feed import (
    Feed,
    cascade,
    fit_feeds,
    phase_at_top,
    scattering,
    turned,
)
from extract.errors import file_error
from extract.measurements import SParameters
from extract.measurements.sparameters import BOTH_WAYS, REFERENCE_OHM, is_one_way
from extract.quiet import without_warnings
from extract.units import format_value

_LEAST_POINTS, _MOST_STEPS = 10, 10_000
# P370 cuts the reflection at the thru's middle in time. It needs a thru of this many wavelengths
# at the top frequency to see that apart from the launch. At the lesser length it errs by
# about 0.01 in S, and serves only where no fitted launch and line do.
_GOOD_WAVELENGTHS, _LEAST_WAVELENGTHS = 3.0, 2.0
# The wave through it may turn by this much from 0 Hz to the first point, and from each to the next.
# The reflection from its far end then turns by half a cycle.
_MOST_CYCLES_A_STEP = 0.25
# With no fitted line to follow, a spline bridges only this much from 0 Hz to within 0.01 in S.
_MOST_CYCLES_BRIDGED = 0.125
# Beyond this RMS miss in S, the fitted launch and line do not say where the reflections lie.
_MOST_MISS = 0.02
_LEAST_TRANSMISSION = 0.1


class Halves(NamedTuple):
    """Port 1 of `left` and port 2 of `right` face the analyser. `method` says how it was split."""

    left: SParameters
    right: SParameters
    method: str


def split(thru: SParameters) -> Halves:
    """By IEEE P370 where that applies, else by a fitted launch and line; else it is refused."""
    frequency_hz, s = _checked(thru)
    cycles = phase_at_top(frequency_hz, s[:, 1, 0]) / (2 * np.pi)
    with without_warnings(), np.errstate(all="ignore"):
        echoes = [s[:, 0, 0], s[:, 1, 1]]
        feeds, miss = fit_feeds(_joined, frequency_hz, s, np.pi * cycles, echoes)
        if not (obstacle := _against_p370(frequency_hz, cycles, explained=miss < _MOST_MISS)):
            halves = _p370(frequency_hz, s, feeds if miss < _MOST_MISS else [])
            method = "split by IEEE P370"
        elif miss < _MOST_MISS:
            halves = _around(frequency_hz, s, feeds)
            method = (
                f"split by a fit to within {miss:.1g} in S, with {feeds[0]} at port 1, since for "
                f"IEEE P370 it {obstacle}"
            )
        else:
            raise file_error(
                thru.name,
                f"cannot be split: for IEEE P370 it {obstacle}, and launches with a line between "
                f"them miss it by {miss:.2g} in S. Measure it in even steps from near 0 Hz to "
                "a higher frequency, or give --open and --short, or --left-fixture",
            )
    left, right = (SParameters(source=thru.source, frequency_hz=frequency_hz, s=h) for h in halves)
    return Halves(left, right, method)


def _checked(thru: SParameters) -> tuple[FloatArray, ComplexArray]:
    if thru.ports != 2:
        raise file_error(thru.name, f"has {thru.ports} port(s); a 2x-thru has two")
    if is_one_way(thru.s):
        raise file_error(thru.name, f"has only zeros for S12 and S22. {BOTH_WAYS}")
    frequency_hz, rows = np.unique(thru.frequency_hz, return_index=True)
    frequency_hz, s = frequency_hz[frequency_hz > 0], thru.at_50_ohm()[rows[frequency_hz > 0]]
    if frequency_hz.size < _LEAST_POINTS:
        cause = f"has {frequency_hz.size} frequencies; a 2x-thru needs {_LEAST_POINTS} or more"
        raise file_error(thru.name, cause)
    passed = np.minimum(np.abs(s[:, 0, 1]), np.abs(s[:, 1, 0]))
    if passed[0] < _LEAST_TRANSMISSION or not passed.all():
        raise file_error(
            thru.name,
            f"passes next to nothing at {format_value(frequency_hz[passed.argmin()], 'Hz')}, so it "
            "is no thru. Give the fixture's two halves joined, with no device between them",
        )
    return frequency_hz, s


def _against_p370(frequency_hz: FloatArray, cycles: float, *, explained: bool) -> str:
    needed = _GOOD_WAVELENGTHS if explained else _LEAST_WAVELENGTHS
    if cycles < needed:
        return f"is too short ({cycles:.2g} wavelengths, of {needed:g} needed)"
    steps = np.diff(frequency_hz, prepend=0) * cycles / frequency_hz[-1]
    if steps[0] > (_MOST_CYCLES_A_STEP if explained else _MOST_CYCLES_BRIDGED):
        return f"starts too far from 0 Hz, at {format_value(frequency_hz[0], 'Hz')}"
    return "has too coarse steps of frequency" * bool(steps.max() > _MOST_CYCLES_A_STEP)


def _p370(
    frequency_hz: FloatArray, s: ComplexArray, feeds: Sequence[Feed]
) -> tuple[ComplexArray, ComplexArray]:
    """scikit-rf's method without impedance correction, on the even grid that its FFT needs.

    Any `feeds` carry the thru down to 0 Hz, and on for an octave, since the method's cut in time
    rings at the band's end.
    """
    import skrf
    from scipy.interpolate import CubicSpline, make_interp_spline
    from skrf.calibration.deembedding import IEEEP370_SE_NZC_2xThru

    count = min(round(frequency_hz[-1] / np.median(np.diff(frequency_hz))), _MOST_STEPS)
    # Whole hertz, since scikit-rf compares the first frequency with the step exactly.
    even_hz = np.round(frequency_hz[-1] / count) * np.arange(1, count + 1)
    rest = s - _joined(feeds, None, frequency_hz) if feeds else s
    # S(-f) is the conjugate of S(f), which bridges the gap below the first point.
    both = np.r_[-frequency_hz[::-1], frequency_hz], np.r_[rest[::-1].conj(), rest]
    even = make_interp_spline(*both, k=1 if feeds else 3)(even_hz)
    if feeds:
        fading = np.linspace(1, 0, count)[:, None, None] ** 8
        even_hz = np.r_[even_hz, even_hz[-1] + even_hz]
        even = np.r_[even, fading * even[-1]] + _joined(feeds, None, even_hz)
    grid = skrf.Frequency.from_f(even_hz, unit="Hz")
    sides = IEEEP370_SE_NZC_2xThru(skrf.Network(frequency=grid, s=even, z0=REFERENCE_OHM))
    left = CubicSpline(even_hz, sides.s_side1.s)(frequency_hz)
    return left, CubicSpline(even_hz, sides.s_side2.s[:, ::-1, ::-1])(frequency_hz)


def _joined(feeds: Sequence[Feed], _: object, frequency_hz: FloatArray) -> ComplexArray:
    return scattering(cascade(feeds[0].chain(frequency_hz), turned(feeds[1].chain(frequency_hz))))


def _around(
    frequency_hz: FloatArray, s: ComplexArray, feeds: list[Feed]
) -> tuple[ComplexArray, ComplexArray]:
    """The fitted halves, each with half of what they leave, so that together they are the thru."""
    from skrf.network import s2a

    left, right = feeds[0].chain(frequency_hz), turned(feeds[1].chain(frequency_hz))
    rest = np.linalg.inv(left) @ s2a(s, 1) @ np.linalg.inv(right)
    root = np.sqrt(np.linalg.det(rest))[:, None, None]
    trace = np.trace(rest, axis1=1, axis2=2)[:, None, None]
    half = (rest + root * np.eye(2)) / np.sqrt(trace + 2 * root)
    return scattering(left @ half), scattering(half @ right)
