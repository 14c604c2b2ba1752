"""One loop of a source, a linear impedance and a biased varactor, under a pump.

The pump's voltage on the diode is prescribed, not the source's, so there are no jumps to fall off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from extract.analyses import drive
from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit, SteadyState, Sweep, solve
from extract.circuits.bench import SOURCE, Bench, Termination
from extract.circuits.model import Model
from extract.circuits.mounts import remount
from extract.errors import InputError
from extract.families.diode.law import SpiceDiode
from extract.families.polynomial.law import PolynomialLaw
from extract.families.varactor.multiplier.junction import is_one_junction
from extract.measurements import Bias
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import format_value

ORDER = 48
_STEP, _REACH = 0.05, 3.0

Impedance = Callable[[FloatArray], ComplexArray]


@dataclass(frozen=True)
class Loop:
    """`impedance` gives ohms at frequencies above 0 Hz; resonance is sought within `band_hz`."""

    model: Model
    impedance: Impedance
    bias_v: float
    band_hz: tuple[float, float] = (1e3, 1e12)

    def __post_init__(self) -> None:
        if not is_one_junction(self.model):
            raise InputError(f"pumping is for one varactor, not for this {self.model.device} model")
        if not self.span_v > 0:
            raise InputError("the bias must lie under the junction potential; reverse is negative")
        if not self.model.capacitance(self.bias_v) > 0:
            raise InputError("the model has no capacitance to pump")

    @cached_property
    def span_v(self) -> float:
        """From the bias to the junction potential."""
        return self.model.values.get("VJ", max(self.bias_v + 1, 1.0)) - self.bias_v

    @cached_property
    def tuned_hz(self) -> float | None:
        """The lowest frequency at which the loop's small-signal reactance rises through zero."""
        hertz = np.geomspace(*self.band_hz, 6000)
        rising = np.flatnonzero(np.diff(np.sign(self._ohms(hertz).imag)) > 0)
        if not rising.size:
            return None
        return float(brentq(lambda f: self._ohms(np.array([f]))[0].imag, *hertz[rising[0] :][:2]))

    @cached_property
    def resonance_hz(self) -> float | None:
        """The resonance without the loss, which is taken as a shunt where it is more like one."""
        if self.tuned_hz is None:
            return None
        ends = self.tuned_hz * np.array([0.97, 1.03])
        series, shunt = self.impedance(ends).real, (1 / self.impedance(ends)).real

        def susceptance(hertz: float) -> float:
            outer = self.impedance(np.array([hertz]))[0]
            return float((1 / outer + 1 / (self._ohms(np.array([hertz]))[0] - outer)).imag)

        flatter = np.ptp(shunt) * series.mean() < np.ptp(series) * shunt.mean()
        if flatter and susceptance(ends[0]) < 0 < susceptance(ends[1]):
            return float(brentq(susceptance, *ends))
        return self.tuned_hz

    def _ohms(self, hertz: FloatArray) -> ComplexArray:
        bare = replace(self.model, circuit=remount(self.model.circuit, "one-port"))
        s = bare.sparameters(hertz, bias=self.bias_v)[:, 0, 0]
        return np.asarray(self.impedance(hertz) + REFERENCE_OHM * (1 + s) / (1 - s))

    def driven(self, pump_hz: float, signal_hz: float | None = None) -> DrivenCircuit:
        """The source's EMF at the pump frequency falls wholly on the diode."""

        def ohm(hertz: FloatArray) -> ComplexArray:
            shorted = (hertz == 0) | (np.abs(hertz - pump_hz) < 1e-11 * pump_hz)
            return np.where(shorted, 0.0, self.impedance(np.where(shorted, pump_hz, hertz)))

        bench = Bench(
            bias=Bias("voltage", self.bias_v), source=Termination(0), load=Termination(ohm)
        )
        model = replace(self.model, circuit=remount(self.model.circuit, "series"))
        return drive.driven_model(model, bench, [pump_hz, *filter(None, [signal_hz])])

    def raised(self, pump_hz: float, excess: Callable[[SteadyState], float], aim: str) -> Sweep:
        """The pump raised in small steps until `excess` first changes sign."""
        driven = self.driven(pump_hz)
        last = solve(driven, [[1e-4 * self.span_v]], [(1,)], order=ORDER, folds=False)
        below, sign = last, np.sign(excess(last[0]))

        def at(volts: float) -> float:
            nonlocal last
            last = solve(driven, [[volts]], [(1,)], order=ORDER, start=below, folds=False)
            return excess(last[0])

        for volts in (self.span_v * np.arange(_STEP, _REACH, _STEP)).tolist():
            if np.sign(at(volts)) != sign:
                at(brentq(at, abs(below.emf[0, 0]), volts, rtol=1e-9))
                return last
            below = last
        reach = format_value(_REACH * self.span_v, "V", 3)
        raise InputError(f"no pump up to {reach} gives {aim} in this circuit")

    def source_v(self, pump: SteadyState) -> complex:
        """The EMF in the loop that would give this pump."""
        ohm = self.impedance(np.array(pump.grid.tones_hz))[0]
        return complex(pump.emf[0] + ohm * pump.terminal_current[SOURCE, 1])

    def reactance(self, pump: SteadyState) -> float:
        """Ohms around the whole loop, at the pump's frequency and level."""
        return float((self.source_v(pump) / pump.terminal_current[SOURCE, 1]).imag)


def depletion_farads(pump: SteadyState) -> FloatArray:
    """The junctions' capacitance over a period, without that of stored charge."""
    pairs = zip(pump.driven.laws, pump.states, strict=True)
    parts = [law.depleted(v)[1] for law, v in pairs if isinstance(law, SpiceDiode | PolynomialLaw)]
    return np.asarray(np.sum(parts, axis=0))


def coefficients(samples: FloatArray, count: int) -> ComplexArray:
    """Those of exp(j k w t) from k = 0; a cosine's amplitude is twice its coefficient."""
    return np.fft.rfft(samples, norm="forward")[:count]


def hardness(pump: SteadyState) -> float:
    """|S1/S0| of the elastance."""
    mean, first = coefficients(1 / depletion_farads(pump), 2)
    return float(abs(first / mean))


def rectified_a(pump: SteadyState) -> float:
    return float(pump.terminal_current[SOURCE, 0].real)
