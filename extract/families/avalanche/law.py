"""The nearly linear avalanche diode of Peterson and Steinbrecher (NASA N72-28242, 1972).

With v the voltage above breakdown, behind RS, and iL the avalanche current:

    v = (LAMBDA/iL) diL/dt + R iL        i = iL - TAU diL/dt + CD dv/dt
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.law import Law
from extract.errors import InputError

# In periods: the law keeps only the first order of the drift delay.
MOST_AVALANCHE_DELAY = 0.2
_LONGEST_STEP = 2.0
_CEILING = 30.0


class Avalanche(Law):
    """The state is ln(iL/1 A), which keeps iL positive; the functions are it and iL."""

    def __init__(self, card: Mapping[str, float], temperature_k: float, nominal_k: float) -> None:
        self._flux, self._ohm = card["LAMBDA"], card["R"]
        self._delay_s, self._farad = card.get("TAU", 0.0), card.get("CD", 0.0)
        self.series_ohm = card.get("RS", 0.0)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        current = np.exp(np.minimum(state, _CEILING))
        return np.stack([state, current]), np.stack([np.ones_like(state), current])

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        p = 1j * omega
        inner = np.stack([p * self._flux, self._ohm + 0 * p])
        current = p * self._farad * inner
        current[1] += 1 - p * self._delay_s
        return inner + self.series_ohm * current, current

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        return np.minimum(proposed, float(state.max()) + _LONGEST_STEP)

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        return np.log(np.maximum(source_v / (source_ohm + self._ohm + self.series_ohm), 1e-12))


class SmallSignal(NamedTuple):
    """The circuit at one bias: RS in series with Y = 1/(R0 + jw L0) - G0 + jw C0. SI units."""

    L0: float
    G0: float
    R0: float
    C0: float
    RS: float

    @classmethod
    def of(cls, card: Mapping[str, float], bias_a: float) -> "SmallSignal":
        henry = card["LAMBDA"] / bias_a
        siemens = card["TAU"] / henry
        shrink = 1 + card["R"] * siemens
        return cls(henry / shrink, siemens, card["R"] / shrink, card["CD"], card["RS"])

    def card(self, bias_a: float, *, exact: bool = True) -> dict[str, float]:
        """The law with this admittance at `bias_a`.

        The paper takes TAU = L0 G0, which is low by the factor 1 - R0 G0; `exact=False` follows it.
        """
        shrink = 1 - self.R0 * self.G0
        if min(self.L0, self.R0, bias_a, shrink) <= 0 or min(self) < 0:
            raise InputError("the elements and the bias must be positive, with R0 G0 under 1")
        return {
            "LAMBDA": bias_a * self.L0 / shrink,
            "TAU": self.L0 * self.G0 / (shrink if exact else 1.0),
            "R": self.R0 / shrink,
            "CD": self.C0,
            "RS": self.RS,
        }
