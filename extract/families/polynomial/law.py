"""A device whose current and capacitance are power series, held in Chebyshev form."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.law import Law
from extract.circuits.parameters import SIGNED, Card, FitBounds, Spec
from extract.circuits.parts import Behaviour, Part, Target, behind_resistor, voltage
from extract.circuits.wave import Knee
from extract.equations import text
from extract.errors import InputError
from extract.families.diode.effects import conduction
from extract.families.diode.law import SpiceDiode
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series, Tangential

_RANGE = "The series holds between its two ends, and goes on along its tangent beyond."
_FARADS = FitBounds(-1.0, 1.0, 0.0, 1e-12, remedy="harmonics at more biases and drives, or phases")
_SIEMENS = FitBounds(-1e6, 1e6, 0.0, 1e-3, remedy="I-V in finer steps over the whole swing")
_SERIES = {"C": ("C(V)", "F", _FARADS), "G": ("I/V", "S", _SIEMENS)}
_FORWARD = conduction.PARAMETERS
_PARAMETERS = {
    "IS": replace(_FORWARD["IS"], default=0.0),
    "N": _FORWARD["N"],
    "ISB": replace(_FORWARD["IS"], default=0.0, meaning="saturation current, backward"),
    "NB": replace(_FORWARD["N"], meaning="emission coefficient, backward"),
    "RS": _FORWARD["RS"],
}
_PARAMETERS |= {
    letter + end: Spec(
        f"{side} end of the {what} series", "V", volts, above=SIGNED, convention=_RANGE
    )
    for letter, (what, _, _) in _SERIES.items()
    for end, side, volts in (("LO", "low", -1.0), ("HI", "high", 1.0))
}
_PARAMETERS |= {
    f"{letter}T{k}": Spec(
        f"{what}, Chebyshev term {k}", unit, 0.0, unknown, SIGNED, dc=letter == "G"
    )
    for letter, (what, unit, unknown) in _SERIES.items()
    for k in range(MAX_SERIES_ORDER + 1)
}


class PolynomialLaw(Law):
    """dq/dv is the C series, and i/v the G series plus a SPICE junction each way if IS, ISB.

    Its equation is the terms themselves, from which NumPy gives the slopes and the integral.
    """

    PARAMETERS = _PARAMETERS
    SYMBOL, LEADING = "DiodeTunnel", ("RS", "CT0")
    size = 3

    def __init__(self, card: Mapping[str, float], temperature_k: float, nominal_k: float) -> None:
        self.series_ohm = card.get("RS", 0.0)
        self.charge = Tangential(Series.of(card, "C").integral())
        self.conduction = Tangential(Series.of(card, "G").times_voltage())
        # All that the law is not linear in.
        self._shape = {k: k[1:2] == "T" or v for k, v in card.items() if k != "RS"}
        self._junctions = [
            (sign, SpiceDiode({"IS": card[amps], "N": card.get(n, 1.0)}, nominal_k, nominal_k))
            for sign, amps, n in ((1, "IS", "N"), (-1, "ISB", "NB"))
            if card.get(amps)
        ]

    @classmethod
    def validate(cls, card: Card) -> None:
        super().validate(card)
        for letter in _SERIES:
            if (series := Series.of(card, letter)).low >= series.high:
                raise InputError(f"{letter}LO must lie under {letter}HI")

    @cached_property
    def monotonic(self) -> bool:
        return all(f(f.series.probes())[1].min() >= 0 for f in (self.charge, self.conduction))

    def current(self, volts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Amperes and siemens at a junction voltage (V)."""
        current, slope = self.conduction(volts)
        for sign, junction in self._junctions:
            own, own_slope = junction.current(sign * volts)
            current, slope = current + sign * own, slope + own_slope
        return current, slope

    def depleted(self, volts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C) and capacitance (F)."""
        return self.charge(volts)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = np.empty((2, 3, *state.shape))
        values[0], slopes[0] = state, 1.0
        values[1], slopes[1] = self.current(state)
        values[2], slopes[2] = self.charge(state)
        return values, slopes

    def nearby_values(self, others: Sequence[Law], state: FloatArray) -> FloatArray:
        alike = [o for o in others if isinstance(o, PolynomialLaw) and o._shape == self._shape]
        if len(alike) < len(others):
            return np.array([other.evaluate(state)[0] for other in others])
        values = np.repeat(self.evaluate(state)[0][None], len(alike), axis=0)
        values[:, 1] += self.conduction.changes([other.conduction for other in alike], state)
        values[:, 2] += self.charge.changes([other.charge for other in alike], state)
        return values

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        parts, nodes = behind_resistor(name, nodes, self.series_ohm)
        flows = (own.expression(voltage(*nodes)) for own in (self.conduction, self.charge))
        parts.append(Behaviour(name, nodes, *map(text, flows)))
        for sign, junction in self._junctions:
            parts += junction.parts(name + "B" * (sign < 0), nodes[::sign], target)
        return parts

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        for sign, junction in self._junctions:
            proposed = sign * junction.limit(sign * state, sign * proposed)
        return proposed

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        ohm = source_ohm + self.series_ohm
        guess = source_v / (1 + ohm * max(float(self.conduction(np.zeros(1))[1][0]), 0.0))
        for sign, junction in self._junctions:
            guess = sign * np.minimum(sign * guess, junction.dc_guess(np.abs(source_v), ohm))
        return guess

    def knees(self, network_ohm: complex, omega: float) -> tuple[Knee, ...]:
        return tuple(
            Knee(sign * knee.place, sign * knee.width)
            for sign, junction in self._junctions
            for knee in junction.knees(network_ohm + self.series_ohm, omega)
        )
