"""Series resistances that follow the current i. Each is an element of its own, in series with RS.

One rises: it is KRS |i| to a small signal, and so drops KRS i |i|/2. The other falls, as where
carriers are injected into a light doping or tunnel through a contact: it is
RMOD/sqrt(1 + (i/IMOD)^2), and so drops RMOD IMOD asinh(i/IMOD).
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.elements import Lumped
from extract.circuits.law import Law, Noise
from extract.circuits.parameters import REQUIRED, Card, FitBounds, Spec
from extract.circuits.parts import Drop, Part, Target, state_parts
from extract.equations import Coefficients, Equation, Expr, log, sqrt, symbol, text, where
from extract.equations.expression import apply, as_expression

_AT_RF = "S-parameters at several forward currents, up to a higher one"
_AT_DC = "forward I-V up to a higher current"
# The corner of |i| is rounded where the resistance has risen by this much.
_ROUNDING_OHM = 1e-3
# The state is the current, in a usual loop's volts.
_LOOP_OHM = 50.0


class _VaryingResistance(Law):
    SYMBOL = "ResistorVar"
    monotonic, in_series = True, True

    def __init__(self, card: Card, temperature_k: float, nominal_k: float) -> None:
        self.equation = Equation(self._functions, card)

    @staticmethod
    @abstractmethod
    def drop(amps: Expr, c: Coefficients) -> Expr:
        """The voltage across it."""

    @classmethod
    def exported_drop(cls, amps: Expr, c: Coefficients) -> Expr:
        return cls.drop(amps, c)

    @classmethod
    def _functions(cls, x: Expr, c: Coefficients) -> tuple[Expr, ...]:
        return cls.drop(x / _LOOP_OHM, c), x / _LOOP_OHM, 0 * x

    def noise(self, state: FloatArray) -> Noise:
        """RS has its thermal noise with the junction. This element's is left out."""
        return Noise(0 * state, 0 * state, 0 * state)

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        if not target.senses:
            return state_parts(name, nodes, self.equation.expressions)
        c = Coefficients({k: as_expression(x) for k, x in self.equation.coefficients.items()})
        meter = f"{name}_meter"
        volts = text(self.exported_drop(symbol(f"I(V{meter})"), c))
        return [Lumped(meter, (nodes[0], meter), "R", 0.0), Drop(name, (meter, nodes[1]), volts)]


class RisingResistance(_VaryingResistance):
    PARAMETERS: ClassVar[Mapping[str, Spec]] = {
        "KRS": Spec(
            "rise of RS with the current",
            "ohm/A",
            REQUIRED,
            FitBounds(1e-6, 1e12, None, remedy=_AT_RF),
        )
    }
    LEADING = ("KRS",)

    @staticmethod
    def drop(amps: Expr, c: Coefficients) -> Expr:
        return amps * sqrt((c.KRS * amps) ** 2 + _ROUNDING_OHM**2) / 2


class FallingResistance(_VaryingResistance):
    PARAMETERS: ClassVar[Mapping[str, Spec]] = {
        "RMOD": Spec(
            "series resistance that a high current removes",
            "ohm",
            REQUIRED,
            FitBounds(1e-6, 1e12, None, remedy=_AT_DC),
        ),
        "IMOD": Spec(
            "current at which RMOD starts to fall",
            "A",
            REQUIRED,
            FitBounds(1e-12, 1e5, None, remedy=_AT_DC),
        ),
    }
    LEADING = ("RMOD", "IMOD")

    @staticmethod
    def drop(amps: Expr, c: Coefficients) -> Expr:
        share, root = amps / c.IMOD, sqrt((amps / c.IMOD) ** 2 + 1)
        sign = where(share < 0, -1.0, 1.0)
        return c.RMOD * c.IMOD * sign * log(root + sign * share)

    @classmethod
    def exported_drop(cls, amps: Expr, c: Coefficients) -> Expr:
        """The logarithm rounds a reverse current away, and ngspice then finds a false solution."""
        return c.RMOD * c.IMOD * apply("asinh", amps / c.IMOD)

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        """From a high current, a step along the logarithm would overshoot far past zero."""
        knee = _LOOP_OHM * self.equation.coefficients["IMOD"]
        return np.where((state * proposed < 0) & (np.abs(state) > knee), 0.0, proposed)
