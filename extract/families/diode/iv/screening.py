"""What an I-V sweep holds before any model is tried: its noise floor, plateaus and signs."""

from dataclasses import replace

import numpy as np

from extract.arrays import BoolArray, FloatArray
from extract.fitting.curve import Curve
from extract.fitting.problem import Choices
from extract.measurements import IVCurve
from extract.units import format_value

LEAST_POINTS = 4
# A meter's offset is commonly this many times its noise.
_OFFSET_OVER_FLOOR = 15.0
_LEAST_COMPLIANCE_A, _RANGE_SHARE = 0.99e-9, 0.009
# Negative resistance takes the current under this share of its peak.
_VALLEY_SHARE = 0.85
_COMPLIANCE = "at the current compliance"


def screen(measured: IVCurve, temperature_k: float, choices: Choices) -> Curve:
    """The curve with its current in step with its voltage, and plateaus left out."""
    curve = Curve.of(measured.name, temperature_k, measured.voltage_v, measured.current_a)
    if np.unique(curve.voltage_v).size < LEAST_POINTS:
        raise curve.unusable(f"has under {LEAST_POINTS} different voltages: too few to fit")
    _refuse_flat(curve)
    curve = _with_passive_signs(curve)
    if "iv" not in choices.windows:
        _refuse_negative_resistance(curve)
    stated = measured.conditions.compliance_a
    if stated:
        curve = curve.excluding(np.abs(curve.y) >= 0.999 * abs(stated), _COMPLIANCE)
    if curve.used.sum() >= LEAST_POINTS:
        curve = curve.excluding_used(_plateaus(curve, _least_compliance(stated)), _COMPLIANCE)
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
    """How large (A) the meter's zero offset may be; 0 if the sweep stays far above any."""
    shown, floor = shown_offset(curve), _visible_floor(curve)
    # One reading at 0 V can be small by chance.
    return max(3 * shown, _OFFSET_OVER_FLOOR * floor)


def _visible_floor(curve: Curve) -> float:
    """The noise (A) of the lowest points, if it is random and not just a share of the current."""
    voltage_v, current_a = curve.points()
    rough, size = roughness(voltage_v, current_a), np.abs(current_a[1:-1])
    order = np.argsort(size)
    lowest, upper = order[:10], order[order.size // 2 :]
    if order.size < 20 or not size[upper].all():
        return 0.0
    floor = float(np.median(rough[lowest]))
    bends_both_ways = 0.15 < np.mean(np.diff(current_a, 2)[lowest] > 0) < 0.85
    above_share = floor > 2 * np.median(rough[upper] / size[upper]) * np.median(size[lowest])
    return floor if bends_both_ways and above_share else 0.0


def shown_offset(curve: Curve) -> float:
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


def _refuse_negative_resistance(curve: Curve) -> None:
    voltage_v, current_a = curve.smooth_points()
    least_a = max(10 * noise_floors(curve)[1], 1e-3 * float(np.abs(current_a).max()))
    for sign in (1, -1):
        side = sign * voltage_v > 0
        v, i = voltage_v[side][::sign], sign * current_a[side][::sign]
        if v.size < 2 * LEAST_POINTS:
            continue
        peak = np.maximum.accumulate(i)
        scatter = 6 * float(np.median(roughness(v[::sign], curve.points()[1][side])))
        low = (i < np.minimum(_VALLEY_SHARE * peak, peak - scatter)) & (peak > least_a) & (i > 0)
        lasting = np.flatnonzero(np.convolve(low, np.ones(3), "valid") == 3)
        if lasting.size:
            i = sign * curve.points()[1][side][::sign]
            top = int(np.argmax(i[: lasting[0] + 1]))
            valley = top + int(np.argmin(i[top:]))
            fall = " to ".join(
                f"{format_value(sign * i[k], 'A', 3)} at {sign * v[k]:.3g} V" for k in (top, valley)
            )
            if abs(current_a[np.abs(voltage_v).argmin()]) > 0.9 * i[top] and v[0] < 0.1 * v[valley]:
                raise curve.unusable(
                    f"the current is strongest near 0 V, and falls from {fall}, as a solar cell's "
                    "does. Light may be the cause: measure in the dark"
                )
            raise curve.unusable(
                f"has negative resistance: the current falls from {fall}, as a tunnel diode's "
                "does and SPICE's diode cannot; give --device polynomial"
            )


def _with_passive_signs(curve: Curve) -> Curve:
    """Undo a current that is stored as a magnitude, or counted out of the device."""
    if (np.all(curve.y >= 0) or np.all(curve.y <= 0)) and _has_notch(*curve.points()):
        curve = replace(curve, y=np.abs(curve.y) * np.where(curve.voltage_v < 0, -1, 1))
        curve = curve.noting("the current is stored as a magnitude; it got the voltage's sign")
        buried = np.abs(curve.smooth_points()[1]) < noise_floors(curve)[1]
        if np.sum(~buried) < 2 * LEAST_POINTS or not _is_noisy(curve.y[buried]):
            return curve
        return curve.excluding(buried, "a magnitude within the noise")
    voltage_v, current_a = curve.smooth_points()
    inner = slice(2, -2) if current_a.size > 20 else slice(None)
    strongest = np.abs(current_a[inner]).argmax()
    if voltage_v[inner][strongest] * current_a[inner][strongest] < 0:
        note = "the current is counted against the voltage; its sign was changed"
        return replace(curve, y=0.0 - curve.y).noting(note)
    return curve


def _is_noisy(current_a: FloatArray) -> bool:
    return current_a.size > 3 and bool(np.mean(np.diff(current_a) < 0) > 0.2)


def _has_notch(voltage_v: FloatArray, current_a: FloatArray) -> bool:
    """Whether the current's size rises on both sides of 0 V, which no offset can cause."""
    size = np.abs(current_a)
    sides = [size[voltage_v < 0], size[voltage_v > 0]]
    if min(side.size for side in sides) < 2:
        return False
    at_zero = size[np.argsort(np.abs(voltage_v))[:2]].min()
    return bool(min(np.quantile(side, 0.75) for side in sides) > 2.5 * at_zero)


def _least_compliance(stated_a: float | None) -> float:
    """A meter on a fixed range stops under its stated limit, but not by many decades."""
    return max(_LEAST_COMPLIANCE_A, _RANGE_SHARE * abs(stated_a or 0.0))


def _plateaus(curve: Curve, least_a: float) -> BoolArray:
    """The points at either end where the current stops short, at `least_a` or more."""
    voltage_v, smooth = curve.smooth_points()
    raw = curve.points()[1]
    highest = np.abs(smooth).max()
    found = np.zeros(raw.size, dtype=bool)
    for sign in (1, -1):
        side = sign * voltage_v > 0
        if side.sum() < 2 or (sign * smooth[side]).max() < max(1e-3 * highest, least_a):
            continue
        v, first = np.unique(sign * voltage_v[side], return_index=True)
        i = sign * smooth[side][first]
        strong = np.flatnonzero(side & (sign * smooth > 0.01 * i.max()))
        rough = roughness(voltage_v[strong], raw[strong]) / np.abs(smooth[strong][1:-1])
        noise = min(max(1.5 * float(np.median(rough)), 3e-4), 0.03) if rough.size > 2 else 1e-3
        if v.size > 1 and (onset := _plateau_onset(v, i, noise, i[-1] > 0.9 * highest)):
            found |= sign * voltage_v >= onset
    return found


def _plateau_onset(v: FloatArray, i: FloatArray, noise: float, is_highest: bool) -> float | None:
    """Where the current falls behind the slope that it had, as a diode's never does.

    `v` and `i` are sizes, outward from 0 V; `noise` is relative.
    """
    level = float(np.median(i[i >= i[-1] - 4 * noise * abs(i[-1])]))
    first = int(np.argmax(i >= (1 - 3 * noise) * level))
    if level <= 0:
        return None
    if first == 0:
        # Coarse steps can go from nothing straight into compliance.
        return float(v[0]) if is_highest and v[0] > 0.3 and v[-1] > 1.2 * v[0] else None
    # A saturating reverse current levels off too, but it was never steeper than a resistor's.
    if np.min(i[:first] / v[:first]) > 0.7 * level / v[first]:
        return None
    before = first - 1
    earlier = max(int(np.searchsorted(np.maximum.accumulate(i), 0.6 * i[before])) - 1, 0)
    slope = (i[before] - i[earlier]) / (v[before] - v[earlier]) if earlier < before else 0.0
    slope = max(slope, level / v[first]) if first < v.size - 1 else slope
    expected = slope * (v[-1] - v[before])
    shortfall = expected - (level - i[before])
    flat = first < v.size - 1 and slope * (v[-1] - v[first]) > 8 * noise * level
    return float(v[first]) if flat or shortfall > max(0.25 * expected, 5 * noise * level) else None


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
