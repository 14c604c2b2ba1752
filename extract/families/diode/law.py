"""The level-1 SPICE diode, as ngspice 39 computes it, less the simulator's GMIN."""

import math
from collections.abc import Mapping

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.families.diode.effects.depletion import Depletion, TabulatedDepletion
from extract.devices.diode_card import DEFAULTS
from extract.circuits.law import Law, junction_weights
from extract.circuits.wave import Knee, log_omega
from extract.units import thermal_voltage

# Exponentials go on as straight lines past this current, so that no Newton step can overflow.
_LOG_CEILING_A = math.log(1e9)
# A junction is stiff, and steps into conduction are limited, once its slope passes this.
_STIFF_SIEMENS = 0.02
_WAVE_OHM = (1.0, 1e3)


class SpiceDiode(Law):
    """The state is the junction voltage v; the functions are v, the current and the charge.

    RS enters through the weights, V = v + RS (i + jw q), so it needs no node of its own.
    """

    monotonic = True

    def __init__(self, card: Mapping[str, float], temperature_k: float, nominal_k: float) -> None:
        p = {**DEFAULTS, "NBV": card.get("N", DEFAULTS["N"]), **card}
        vt = thermal_voltage(temperature_k)
        ratio, warming = temperature_k / nominal_k, temperature_k - nominal_k
        activation = (ratio - 1) * p["EG"] / vt + p["XTI"] * math.log(ratio)

        def warmed(current: float, emission: float) -> float:
            return current * math.exp(min(max(activation / emission, -300.0), 300.0))

        self.saturation_a = warmed(p["IS"], p["N"])
        self.slope_v = p["N"] * vt
        self.series_ohm = max(p["RS"] * (1 + p["TRS"] * warming + p["TRS2"] * warming**2), 0.0)
        self.depletion = Depletion(p["CJO"], p["VJ"], p["M"], p["FC"]).at(temperature_k, nominal_k)
        self.table = TabulatedDepletion(card) if "TV0" in card else None
        self.transit_s = p["TT"]
        self.recombination_a = warmed(p["ISR"], p["NR"])
        self.recombination_slope_v = p["NR"] * vt
        self.knee_a = p["IKF"]
        self.breakdown_slope_v = p["NBV"] * vt
        self.breakdown_v = self._breakdown_onset(p["BV"], p["IBV"], vt)

    def current(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Junction current (A) and its slope (S) at a junction voltage (V)."""
        current, slope = _exponential(voltage, self.saturation_a, self.slope_v)
        if self.recombination_a:
            extra, extra_slope = self._recombination(voltage)
            current, slope = current + extra, slope + extra_slope
        if self.knee_a:
            root = np.sqrt(np.maximum(current, 0.0) / self.knee_a)
            current, slope = current / (1 + root), slope * (1 + root / 2) / (1 + root) ** 2
        edge = -3 * self.slope_v
        reverse = voltage < edge
        if not reverse.any():
            return current, slope
        held = np.minimum(voltage, edge)
        ratio = (-edge / math.e) / held
        tail = self.saturation_a * ratio * ratio * ratio
        current = np.where(reverse, -self.saturation_a - tail, current)
        slope = np.where(reverse, 3 * tail / held, slope)
        if self.breakdown_v < math.inf:
            excess = -self.breakdown_v - voltage
            flow, flow_slope = _exponential(excess, self.saturation_a, self.breakdown_slope_v)
            broken = reverse & (excess > 0)
            current = np.where(broken, -flow - self.saturation_a, current)
            slope = np.where(broken, flow_slope, slope)
        return current, slope

    def depleted(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The depletion layer's charge (C) and capacitance (F)."""
        return (self.table or self.depletion).charge(voltage)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = np.empty((2, 3, *state.shape))
        values[0], slopes[0] = state, 1.0
        values[1], slopes[1] = self.current(state)
        stores = self.table or self.depletion.cjo
        values[2], slopes[2] = self.depleted(state) if stores else (0.0, 0.0)
        if self.transit_s:
            values[2] += self.transit_s * values[1]
            slopes[2] += self.transit_s * slopes[1]
        return values, slopes

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        return junction_weights(self.series_ohm, [1.0, 1j * omega], omega.size)

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        limited = self._limit_rise(state, proposed, self.slope_v)
        if self.breakdown_v == math.inf:
            return limited
        onset = -self.breakdown_v
        return onset - self._limit_rise(onset - state, onset - limited, self.breakdown_slope_v)

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        ohm = source_ohm + self.series_ohm
        if ohm <= 0:
            return source_v
        guess = self._clamp(source_v, ohm, self.slope_v)
        if self.breakdown_v == math.inf:
            return guess
        onset = -self.breakdown_v
        return onset - self._clamp(onset - guess, ohm, self.breakdown_slope_v)

    def knees(self, network_ohm: complex, omega: float) -> tuple[Knee, ...]:
        # With the resistance that the junction itself sees, the wave has the fewest harmonics.
        loop_ohm = network_ohm + self.series_ohm
        ohm = abs(loop_ohm / (1 + 1j * omega * self.depletion.cjo * loop_ohm))
        ohm = min(max(ohm, _WAVE_OHM[0]), _WAVE_OHM[1])

        def rise_v(slope_v: float) -> float:
            return slope_v * math.log(slope_v / (ohm * self.saturation_a))

        forward = Knee(rise_v(self.slope_v), self.slope_v)
        if self.breakdown_v == math.inf:
            return (forward,)
        slope_v = self.breakdown_slope_v
        return forward, Knee(-self.breakdown_v - rise_v(slope_v), -slope_v)

    def _clamp(self, source_v: FloatArray, ohm: float, slope_v: float) -> FloatArray:
        """The voltage on an exponential fed through `ohm`, by the Wright omega function."""
        drop = self.saturation_a * ohm
        omega = log_omega(math.log(drop / slope_v) + (source_v + drop) / slope_v)[1]
        return np.asarray(source_v + drop - slope_v * omega)

    def _limit_rise(self, old: FloatArray, new: FloatArray, slope_v: float) -> FloatArray:
        """Past the stiff point, go only as far as gives the current that the tangent promised."""
        stiff_v = slope_v * math.log(_STIFF_SIEMENS * slope_v / self.saturation_a)
        base = np.maximum(old, max(stiff_v, 0.0)) + slope_v
        return np.minimum(new, base + slope_v * np.log1p(np.maximum(new - base, 0.0) / slope_v))

    def _recombination(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        flow, slope = _exponential(voltage, self.recombination_a, self.recombination_slope_v)
        width = 1 - voltage / self.depletion.vj
        base = width**2 + 0.005
        factor = base ** (self.depletion.m / 2)
        factor_slope = -self.depletion.m * width * factor / (base * self.depletion.vj)
        return flow * factor, slope * factor + flow * factor_slope

    def _breakdown_onset(self, bv: float, ibv: float, vt: float) -> float:
        """The reverse voltage at which the exponential starts, so that IBV flows at BV."""
        if ibv < self.saturation_a * bv / vt:
            return bv
        onset = bv
        for _ in range(25):
            excess = max(ibv / self.saturation_a + 1 - onset / vt, 1.0)
            onset = bv - self.breakdown_slope_v * math.log(excess)
        return onset


def _exponential(
    voltage: FloatArray, saturation_a: float, slope_v: float
) -> tuple[FloatArray, FloatArray]:
    """saturation (exp(voltage/slope) - 1) and its derivative."""
    exponent = voltage / slope_v
    ceiling = min(_LOG_CEILING_A - math.log(saturation_a), 700.0)
    if exponent.max(initial=0.0) < ceiling:
        return saturation_a * np.expm1(exponent), np.exp(exponent) * (saturation_a / slope_v)
    held = np.minimum(exponent, ceiling)
    growth = saturation_a * np.exp(held)
    return saturation_a * np.expm1(held) + growth * (exponent - held), growth / slope_v
