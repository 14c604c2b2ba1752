"""The level-1 SPICE diode, as ngspice 39 computes it, less the simulator's GMIN."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.law import Law
from extract.circuits.parameters import Card, Spec
from extract.circuits.parts import Behaviour, Junction, Part, Target, behind_resistor, voltage
from extract.circuits.wave import Knee, log_omega
from extract.equations import Coefficients, Equation, Expr, text
from extract.equations.equation import Written
from extract.families.diode.effects import (
    Effect,
    Heat,
    breakdown,
    conduction,
    depletion,
    heating,
    high_injection,
    recombination,
    temperature,
    transit,
)
from extract.families.diode.effects.depletion import Depletion
from extract.families.diode.effects.table import TabulatedDepletion, table_spec

# A junction is stiff, and steps into conduction are limited, once its slope passes this.
_STIFF_SIEMENS = 0.02
_WAVE_OHM = (1.0, 1e3)


# Each acts on the junction as those before it left it.
_EFFECTS: tuple[Effect, ...] = (recombination, high_injection, breakdown, depletion, transit)


def junction(v: Expr, c: Coefficients) -> tuple[Expr, ...]:
    flow = conduction.bare_junction(v, c)
    for effect in _EFFECTS:
        flow = effect.equation(v, c, flow)
    drops = heating.drops(v, flow.current, c) if "kelvin_per_w" in c else ()
    return v, flow.current, flow.charge, *drops


class SpiceDiode(Law):
    """The state is the junction voltage v; the functions are v, the current and the charge.

    RS enters through the weights, V = v + RS (i + jw q), so it needs no node of its own. With
    RTH, two more functions are the drops that self-heating adds.
    """

    PARAMETERS: ClassVar[Mapping[str, Spec]] = {
        name: spec
        for effect in (
            conduction,
            depletion,
            transit,
            breakdown,
            temperature,
            recombination,
            high_injection,
            heating,
        )
        for name, spec in effect.PARAMETERS.items()
    }
    LEADING: ClassVar[tuple[str, ...]] = ("IS", "RS", "CJO")
    monotonic = True

    def __init__(
        self, card: Card, temperature_k: float, nominal_k: float, written: Written = junction
    ) -> None:
        self.card, self.heat = card, Heat(temperature_k, nominal_k)
        self._whole = whole = SpiceDiode.completed({"NBV": card.get("N", 1.0), **card})
        own = dict(conduction.coefficients(whole, self.heat, {}))
        for effect in _EFFECTS:
            own |= effect.coefficients(whole, self.heat, own)
        self._heating = heating.coefficients(card, whole, self.heat) if "RTH" in card else {}
        self.equation = Equation(written, {**own, **self._heating})
        self.series_ohm = temperature.resistance(whole, self.heat)
        self.table = TabulatedDepletion(card) if "TV0" in card else None
        self.saturation_a, self.slope_v = own["amps"], own["slope_v"]
        self.breakdown_v = own.get("onset_v", math.inf)
        self.breakdown_slope_v = own.get("breaking_v", math.inf)

    @classmethod
    def spec(cls, name: str) -> Spec | None:
        return cls.PARAMETERS.get(name) or table_spec(name)

    @classmethod
    def validate(cls, card: Card) -> None:
        super().validate(card)
        if any(map(table_spec, card)):
            TabulatedDepletion(card)

    @classmethod
    def conducting(cls, keys: Collection[str]) -> list[str]:
        """Recombination current follows the depletion width."""
        return list(keys) if "ISR" in keys else super().conducting(keys)

    @cached_property
    def depletion(self) -> Depletion:
        return Depletion.of(self._whole, self.heat)

    def depleted(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The depletion layer's charge (C) and capacitance (F)."""
        return (self.table or self.depletion).charge(voltage)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = self.equation(state)
        if self.table:
            charge, capacitance = self.table.charge(state)
            values[2] += charge
            slopes[2] += capacitance
        return values, slopes

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        volts, amps = super().weights(omega)
        if self._heating:
            volts[3], volts[4] = 1.0, omega == 0
        return volts, amps

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        """The simulator's own diode. A charge that it cannot hold is spelt out beside it."""
        if self._heating:
            follows = target.native and not self.card.keys().isdisjoint(("EG", "XTI"))
            parts, nodes = heating.parts(
                name,
                nodes,
                self._heating,
                self.heat,
                lambda v: self.equation.expressions(v)[2],
                follows=follows,
            )
            cold = {k: x for k, x in self.card.items() if k not in ("RS", "TRS", "TRS2", "RTH")}
            return parts + SpiceDiode(cold, *self.heat).parts(name, nodes, target)
        laws = [SpiceDiode(self.card, kelvin, self.heat.nominal_k) for kelvin in target.kelvins]
        least_a = min(law.saturation_a for law in laws)
        if target.native and not (
            self.table or any(law.depletion.beyond_simulators for law in laws)
        ):
            return [Junction(name, nodes, self.card, least_a)]
        slopes = (self._whole["TRS"], self._whole["TRS2"]) if target.native else (0.0, 0.0)
        parts, nodes = behind_resistor(name, nodes, self.series_ohm, slopes)
        spelt = SpiceDiode({**self.card, "TT": 0.0}, *self.heat) if target.native else self
        v, amps, charge = spelt.equation.expressions(voltage(*nodes))
        charge += self.table.expression(v) if self.table else 0.0
        if not target.native:
            return [*parts, Behaviour(name, nodes, text(amps), text(charge))]
        # VJ and M stay for recombination, which follows them.
        gone = ("RS", "TRS", "TRS2", "CJO", "FC", *(() if self._whole["ISR"] else ("VJ", "M")))
        rest = {key: x for key, x in self.card.items() if key not in gone and not table_spec(key)}
        return [
            *parts,
            Behaviour(name, nodes, charge=text(charge)),
            Junction(name, nodes, rest, least_a),
        ]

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
