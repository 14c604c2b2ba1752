"""What an I-V sweep holds before any model is tried: its noise floor, plateaus and signs."""

from dataclasses import replace

import numpy as np

from extract.arrays import BoolArray, FloatArray
from extract.fitting.curve import Curve
from extract.measurements import IVCurve
from extract.units import format_value

LEAST_POINTS = 4
_COMPLIANCE = "at the current compliance"


def screen(measured: IVCurve, temperature_k: float) -> Curve:
    """The curve with its current in step with its voltage, and plateaus left out."""
    curve = Curve.of(measured.name, temperature_k, measured.voltage_v, measured.current_a)
    if np.unique(curve.voltage_v).size < LEAST_POINTS:
        raise curve.unusable(f"has under {LEAST_POINTS} different voltages: too few to fit")
    _refuse_flat(curve)
    curve = _with_passive_signs(curve)
    stated = measured.conditions.compliance_a
    if stated:
        curve = curve.excluding(np.abs(curve.y) >= 0.999 * abs(stated), _COMPLIANCE)
    if curve.used.sum() >= LEAST_POINTS:
        curve = curve.excluding_used(_plateaus(curve), _COMPLIANCE)
    if curve.used.sum() < LEAST_POINTS:
        raise curve.unusable("nearly every point is at the current compliance; measure again")
    return _noting_hysteresis(_without_floating_point(curve), measured)


def roughness(voltage_v: FloatArray, current_a: FloatArray) -> FloatArray:
    """How far each inner point lies off its neighbours' line or exponential, as a sigma (A)."""
    gap = voltage_v[2:] - voltage_v[:-2]
    share = np.divide(voltage_v[1:-1] - voltage_v[:-2], gap, np.full(gap.size, 0.5), where=gap > 0)
    before, here, after = current_a[:-2], current_a[1:-1], current_a[2:]
    off_line = np.abs(here - before - share * (after - before))
    off_exponential = np.abs(np.abs(here) - np.abs(before) ** (1 - share) * np.abs(after) ** share)
    one_sign = (before * here > 0) & (after * here > 0)
    return np.asarray(np.where(one_sign, np.minimum(off_line, off_exponential), off_line) / 1.2)


def noise_floors(curve: Curve) -> tuple[float, float]:
    """The least and the most (A) that the noise floor can be, whatever the model."""
    voltage_v, current_a = curve.points()
    rough, size = roughness(voltage_v, current_a), np.abs(current_a[1:-1])
    lowest = np.argsort(size)[: max(7, size.size // 10)]
    floor = 1.5 * float(np.median(rough[lowest]))
    quiet = size < 5 * floor
    if quiet.sum() > lowest.size:
        floor = 1.5 * float(np.median(rough[quiet]))
    # Readings that repeat exactly show the last digit of the instrument.
    levels = np.unique(current_a)
    digit = float(np.diff(levels).min()) if levels.size < 0.95 * current_a.size else 0.0
    least = min(digit, float(np.abs(levels[levels != 0]).min())) / np.sqrt(12)
    return least, 3 * max(floor, least)


def possible_offset(curve: Curve) -> float:
    """The size (A) of zero offset that the curve itself shows; a diode carries nothing at 0 V."""
    voltage_v, current_a = curve.smooth_points()
    against = current_a * voltage_v <= 0
    nearest = np.argsort(np.abs(voltage_v))[:4]
    if np.ptp(voltage_v[nearest]) == 0 or voltage_v[0] < 0 < voltage_v[-1] or against.any():
        at_zero = abs(float(np.interp(0.0, voltage_v, current_a)))
        spans_zero = voltage_v[0] <= 0 <= voltage_v[-1] and not np.any(voltage_v == 0)
        crossing = min(at_zero, float(np.abs(current_a).min())) if spans_zero else 0.0
        return max(float(np.abs(current_a[against]).max(initial=0.0)), crossing)
    # A diode's curve bends away from the axis, so its chord meets 0 V on the far side of zero.
    v, i = np.abs(voltage_v[nearest]), np.abs(current_a[nearest])
    intercept = i.mean() - v.mean() * np.cov(v, i)[0, 1] / np.var(v, ddof=1)
    return float(intercept) if intercept > 0.5 * i.min() and voltage_v[0] > 0 else 0.0


def _refuse_flat(curve: Curve) -> None:
    voltage_v, current_a = curve.smooth_points()
    level = float(np.median(np.abs(current_a)))
    # A saturated reverse current is flat too, but never at a round number of microamps or more.
    is_round = level > 0.99e-6 and abs(float(f"{level:.1g}") / level - 1) < 0.06
    if np.ptp(np.abs(current_a)) < 0.02 * level and (is_round or voltage_v[0] * voltage_v[-1] < 0):
        raise curve.unusable(
            f"every point is at {format_value(level, 'A', 3)}: the whole sweep is in compliance. "
            "Check the wiring and the limit, and measure again"
        )
    if not np.any(current_a):
        raise curve.unusable("the current is zero throughout: an open circuit, not a diode")


def _with_passive_signs(curve: Curve) -> Curve:
    """Undo a current that is counted out of the device, or stored as a magnitude."""
    voltage_v, current_a = curve.smooth_points()
    if np.sum(np.sign(voltage_v) * current_a) < 0 and np.abs(current_a[[0, -1]]).max() > 0:
        end = 0 if abs(current_a[0]) > abs(current_a[-1]) else -1
        magnitudes = np.all(current_a >= 0) or np.all(current_a <= 0)
        if (
            not (magnitudes and _has_notch(voltage_v, current_a))
            and voltage_v[end] * current_a[end] < 0
        ):
            note = "the current is counted against the voltage; its sign was changed"
            return replace(curve, y=0.0 - curve.y).noting(note)
    if (np.all(curve.y >= 0) or np.all(curve.y <= 0)) and _has_notch(*curve.points()):
        note = "the current is stored as a magnitude; it was given the sign of the voltage"
        return replace(curve, y=np.abs(curve.y) * np.where(curve.voltage_v < 0, -1, 1)).noting(note)
    return curve


def _has_notch(voltage_v: FloatArray, current_a: FloatArray) -> bool:
    """Whether the current's size rises on both sides of 0 V, which no offset can cause."""
    size = np.abs(current_a)
    sides = [size[voltage_v < 0], size[voltage_v > 0]]
    if min(side.size for side in sides) < 2:
        return False
    at_zero = size[np.argsort(np.abs(voltage_v))[:2]].min()
    return bool(min(np.median(sides[0][:3]), np.median(sides[1][-3:])) > 1.5 * at_zero)


def _plateaus(curve: Curve) -> BoolArray:
    """Runs at either end where the current stops short, as no diode's does after rising."""
    voltage_v, raw = curve.points()
    current_a = curve.smooth_points()[1]
    found = np.zeros(raw.size, dtype=bool)
    highest = np.abs(current_a).max()
    for sign in (1, -1):
        side = np.flatnonzero(sign * voltage_v > 0)[::sign]
        v, i = sign * voltage_v[side], sign * current_a[side]
        if side.size < 2 or i[-1] <= 0:
            continue
        top = np.flatnonzero(i > 0.7 * i[-1])
        scatter = np.abs(np.diff(raw[side][top], 2)) / i[-1]
        tolerance = max(2 * float(np.median(scatter)) if scatter.size > 2 else 0.0, 1e-3)
        level = float(np.median(i[i > (1 - 2 * min(tolerance, 0.05)) * i[-1]]))
        first = int(np.argmax(i >= (1 - min(tolerance, 0.05)) * level))
        # Even a resistor's current would have grown by this much over the run.
        stalled = v[-1] / v[first] - 1 > 3 * max(tolerance, i[-1] / i[first] - 1)
        rose = first > 0 and np.min(i[:first] / v[:first]) < 0.3 * level / v[first]
        if stalled and (level > 0.9 * highest or (rose and level > 1e-3 * highest)):
            found[side[first:]] = (
                rose or np.abs(current_a[-1 if sign < 0 else 0]) > 0.9 * level or v[0] > 0.3
            )
    return found


def _without_floating_point(curve: Curve) -> Curve:
    """A current source set to zero leaves the voltage wherever it drifts."""
    idle = curve.y == 0
    if idle.sum() != 1 or not (idle[0] or idle[-1]):
        return curve
    return curve.excluding(idle & (curve.voltage_v != 0), "the voltage floats at zero current")


def _noting_hysteresis(curve: Curve, measured: IVCurve) -> Curve:
    steps = np.sign(np.diff(measured.voltage_v))
    steps = steps[steps != 0]
    turns = int(np.sum(steps[1:] != steps[:-1]))
    if not 1 <= turns <= 4 or min(np.mean(steps > 0), np.mean(steps < 0)) < 0.2:
        return curve
    return curve.noting("the sweep goes there and back; both ways are fitted together")
