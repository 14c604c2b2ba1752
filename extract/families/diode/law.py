"""The diode: SPICE's level 1 as ngspice 39 computes it, less GMIN, and the effects beyond it."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.law import Law, Noise
from extract.circuits.parameters import Card, Spec
from extract.circuits.parts import Part, Target
from extract.circuits.varying import settled
from extract.circuits.wave import Knee, log_omega
from extract.equations import Equation, Expr, derivative, either
from extract.equations.equation import Written
from extract.equations.expression import as_expression
from extract.families.diode.effects import (
    Heat,
    barrier_spread,
    depletion,
    epilayer,
    generation,
    heating,
    lowering,
    noise,
    reverse_knee,
    sidewall,
    temperature,
    tunnelling,
)
from extract.families.diode.effects.depletion import Depletion
from extract.families.diode.effects.table import TabulatedDepletion, table_spec
from extract.families.diode.equation import NATIVE, coefficients, junction
from extract.families.diode.export import diode_parts

# A junction is stiff, and steps into conduction are limited, once its slope passes this.
_STIFF_SIEMENS = 0.02
_WAVE_OHM, _LEAST_OHM = (1.0, 1e3), 1e-30

_BEYOND = (
    barrier_spread,
    generation,
    lowering,
    tunnelling,
    epilayer,
    heating,
    sidewall,
    reverse_knee,
)


class SpiceDiode(Law):
    """The state is the junction voltage v; the functions are a voltage, the current and the charge.

    RS enters through the weights, V = v + RS (i + jw q), so it needs no node of its own. An
    epilayer adds two functions to the voltage, and self-heating one.
    """

    PARAMETERS: ClassVar[Mapping[str, Spec]] = (
        NATIVE
        | {name: spec for effect in _BEYOND for name, spec in effect.PARAMETERS.items()}
        | depletion.SHAPES
    )
    LEADING: ClassVar[tuple[str, ...]] = ("IS", "RS", "CJO")
    monotonic = True

    def __init__(
        self, card: Card, temperature_k: float, nominal_k: float, written: Written = junction
    ) -> None:
        self.card, self.heat = card, Heat(temperature_k, nominal_k)
        self.whole = whole = SpiceDiode.completed({"NBV": card.get("N", 1.0), **card})
        if "RTH" in card and "EG" not in card:
            whole["EG"] = temperature.usual_energy(whole, nominal_k)
        numbers = coefficients(whole, self.heat)
        if "RTH" in card:
            numbers |= heating.coefficients(whole, self.heat)
        self.equation, self.kelvin_per_w = Equation(written, numbers), whole["RTH"]
        self.series_ohm = temperature.resistance(whole, self.heat)
        self.table = TabulatedDepletion(card) if "TV0" in card else None
        self.saturation_a, self.slope_v = numbers["amps"], numbers["slope_v"]
        self.breakdown_v = numbers.get("onset_v", math.inf)
        self.breakdown_slope_v = numbers.get("breaking_v", math.inf)

    @classmethod
    def spec(cls, name: str) -> Spec | None:
        return cls.PARAMETERS.get(name) or table_spec(name)

    @classmethod
    def validate(cls, card: Card) -> None:
        super().validate(card)
        if any(map(table_spec, card)):
            TabulatedDepletion(card)

    @classmethod
    def require_plausible(cls, card: Card) -> None:
        super().require_plausible(card)
        for grading, potential in (("M", "VJ"), ("MJSW", "VJSW")):
            depletion.require_plausible(grading, card.get(grading, 0.5), card.get(potential, 1.0))

    @classmethod
    def conducting(cls, keys: Collection[str]) -> list[str]:
        """Recombination and an epilayer's resistance follow the depletion width."""
        return list(keys) if "ISR" in keys or "RDEP" in keys else super().conducting(keys)

    @cached_property
    def depletion(self) -> Depletion:
        """SPICE's power law, without any further shape."""
        return Depletion.of(self.whole, self.heat)

    @property
    def is_shaped(self) -> bool:
        """Whether the capacitance is other than that power law."""
        shapes = ("through_v", "ceiling_v", "power_0")
        return bool(self.table) or not self.equation.coefficients.keys().isdisjoint(shapes)

    def depleted(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The depletion layer's charge (C) and capacitance (F)."""
        if self.table:
            return self.table.charge(voltage)
        return depletion.depleted(self.equation.coefficients, voltage)

    def resistance(self, voltage: FloatArray) -> FloatArray:
        """The series resistance (ohm) at each junction voltage, for a small current."""
        if not (seconds := self.equation.coefficients.get("relaxation_s")):
            return np.full(voltage.shape, self.series_ohm)
        return self.series_ohm - seconds / self.depleted(voltage)[1]

    def noise(self, state: FloatArray) -> Noise | None:
        """A law that builds on this one stores its charge otherwise, and has other noise."""
        if type(self) is not SpiceDiode:
            return None
        amps, ohms = self.current(state)[0], self.resistance(state)
        return noise.junction_noise(self.whole, self.heat, amps, self.opposed_a, ohms)

    @cached_property
    def opposed_a(self) -> float:
        """The current that flows each way at zero bias, IS/N. With it the junction has just the
        thermal noise of its conductance there, as any passive part must.
        """
        if any(isinstance(own, Expr) for own in self.equation.coefficients.values()):
            slope = derivative(lambda v: self.equation.expressions(v)[1], as_expression(0.0))
            return settled(self.heat.vt * slope)
        return self.heat.vt * abs(float(self.current(np.zeros(1))[1][0]))

    def warmed(self, rise_k: float) -> Law:
        if "RTH" not in self.card:
            return self
        steady = {key: x for key, x in self.card.items() if key != "RTH"} | {"EG": self.whole["EG"]}
        return SpiceDiode(steady, self.heat.kelvin + rise_k, self.heat.nominal_k)

    @property
    def is_equation(self) -> bool:
        return type(self).evaluate is SpiceDiode.evaluate and not self.table

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = self.equation(state)
        if self.table:
            charge, capacitance = self.table.charge(state)
            values[2] += charge
            slopes[2] += capacitance
        return values, slopes

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        volts, amps = super().weights(omega)
        if "relaxation_s" in self.equation.coefficients:
            volts[3], volts[4] = -1j * omega, -self.storing(omega)
        if "RTH" in self.card:
            volts[-1] = omega == 0
        return volts, amps

    def storing(self, omega: FloatArray) -> ComplexArray:
        """The current into the stored charge, over the conduction current."""
        return np.asarray(1j * omega * self.whole["TT"])

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        return diode_parts(self, name, nodes, target)

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        # A reverse current may set in anywhere, so a step must not leap far past it.
        proposed = np.maximum(proposed, 3 * np.minimum(state, 0.0) - 2.0)
        limited = self._limit_rise(state, proposed, self.slope_v)
        if self.breakdown_v == math.inf:
            return limited
        onset = -self.breakdown_v
        return onset - self._limit_rise(onset - state, onset - limited, self.breakdown_slope_v)

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        ohm = either.maximum(source_ohm + self.series_ohm, _LEAST_OHM)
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
        omega = log_omega(either.log(drop / slope_v) + (source_v + drop) / slope_v)[1]
        return source_v + drop - slope_v * omega

    def _limit_rise(self, old: FloatArray, new: FloatArray, slope_v: float) -> FloatArray:
        """Past the stiff point, go only as far as gives the current that the tangent promised."""
        stiff_v = slope_v * either.log(_STIFF_SIEMENS * slope_v / self.saturation_a)
        base = np.maximum(old, either.maximum(stiff_v, 0.0)) + slope_v
        return np.minimum(new, base + slope_v * np.log1p(np.maximum(new - base, 0.0) / slope_v))
