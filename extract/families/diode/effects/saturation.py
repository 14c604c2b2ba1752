"""A series resistance that saturates: i = IMAX tanh(u/(RS IMAX)) for a drop u across it.

Carriers have a top speed, which limits the current that charges the junction as well (Kollberg et
al., 1992). So this is an element of its own, in series. It has the drop beyond RS i.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.law import Law, Noise
from extract.circuits.parameters import REQUIRED, Card, FitBounds, Spec
from extract.circuits.parts import Part, Target, state_parts
from extract.circuits.varying import settled, usual
from extract.equations import Coefficients, Equation, Expr, either, sqrt, tanh
from extract.equations.expression import as_expression
from extract.families.diode.effects import Heat, conduction, temperature

_REMEDY = "pulsed I-V up to a higher current"
PARAMETERS = {
    "IMAX": Spec(
        "most current through RS", "A", REQUIRED, FitBounds(1e-9, 1e5, None, remedy=_REMEDY)
    )
}
SHARED = ("RS", "TRS", "TRS2")
_USUAL_OHM, _LEAST_OHM = 50.0, 1e-6
# Never quite level, so that the current still decides the state.
_LEAK = 1e-6
# An export adds this share of RS. A drop with no slope at all makes ngspice divide by rounding
# error.
_EXPORTED_SHARE = 2e-4


def _share(unlimited: Expr) -> Expr:
    return (1 - _LEAK) * tanh(unlimited) + _LEAK * unlimited


def _saturating(x: Expr, c: Coefficients) -> tuple[Expr, ...]:
    """The state follows the current, in a usual loop's volts, and past saturation the drop."""
    knee_v = 1.5 * c.loop_ohm * c.most_a
    sides = [sqrt((x + sign * knee_v) ** 2 + (0.2 * knee_v) ** 2) for sign in (1, -1)]
    beyond = x * (1 - 2 * knee_v / (sides[0] + sides[1]))
    unlimited = (x / c.loop_ohm + beyond / c.ohm) / c.most_a
    share = _share(unlimited)
    return c.ohm * c.most_a * (unlimited - share), c.most_a * share, 0 * x


class Saturation(Law):
    PARAMETERS: ClassVar[Mapping[str, Spec]] = PARAMETERS | {
        name: (conduction.PARAMETERS | temperature.PARAMETERS)[name] for name in SHARED
    }
    SYMBOL, LEADING = "ResistorVar", ("IMAX",)
    monotonic, in_series = True, True

    def __init__(self, card: Card, temperature_k: float, nominal_k: float) -> None:
        self._card, self._heat = self.completed(card), Heat(temperature_k, nominal_k)
        self.equation = Equation(_saturating, self._coefficients(self._heat))

    def _coefficients(self, heat: Heat) -> Card:
        return {
            "ohm": temperature.resistance(self._card, heat) + _LEAST_OHM,
            "loop_ohm": either.maximum(usual(self._card["RS"]), _USUAL_OHM),
            "most_a": self._card["IMAX"],
        }

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        """A step out of saturation must not land in saturation the other way."""
        numbers = self.equation.coefficients
        across = (state * proposed < 0) & (np.abs(state) > numbers["loop_ohm"] * numbers["most_a"])
        return np.where(across, 0.0, proposed)

    def noise(self, state: FloatArray) -> Noise:
        """RS has its thermal noise with the junction. Hot carriers' is left out."""
        return Noise(0 * state, 0 * state, 0 * state)

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        numbers = self._coefficients(self._heat._replace(kelvin=target.ambient(self._heat.kelvin)))
        c = Coefficients({key: as_expression(settled(x)) for key, x in numbers.items()})

        def functions(x: Expr) -> list[Expr]:
            volts, amps, charge = _saturating(x, c)
            return [volts + _EXPORTED_SHARE * c.ohm * amps, amps, charge]

        return state_parts(name, nodes, functions)
