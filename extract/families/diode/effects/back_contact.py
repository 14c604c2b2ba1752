"""A contact that is not ohmic: a leaky junction in series, which faces the other way.

With u across it, in the diode's forward direction, i = ISBC (1 - exp(-u/Vt)) + u/RBC. It is a small
resistance up to ISBC, and RBC beyond. CBC lies across it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.elements import Lumped
from extract.circuits.law import Law
from extract.circuits.parameters import REQUIRED, Card, FitBounds, Spec
from extract.circuits.parts import Behaviour, Junction, Part, Target, voltage
from extract.circuits.varying import least
from extract.equations import Coefficients, Equation, Expr, text
from extract.equations.expression import as_expression
from extract.families.diode.effects import Heat, temperature
from extract.families.diode.effects.barrier_spread import THERMIONIC_EXPONENT
from extract.families.diode.effects.conduction import bare_junction

_REMEDY = "forward I-V up to a higher voltage"
_ENERGY = temperature.PARAMETERS["EG"]
PARAMETERS = {
    "ISBC": Spec(
        "saturation current of the back contact",
        "A",
        REQUIRED,
        FitBounds(1e-15, 1e3, None, remedy=_REMEDY),
        logarithmic=True,
    ),
    "RBC": Spec(
        "resistance across the back contact",
        "ohm",
        REQUIRED,
        FitBounds(1e-3, 1e12, None, remedy=_REMEDY),
        logarithmic=True,
    ),
    "EGBC": replace(_ENERGY, meaning="barrier of the back contact", default=0.0, warming=None),
    "CBC": Spec(
        "capacitance of the back contact",
        "F",
        0.0,
        FitBounds(1e-16, 1e-3, None, remedy="S-parameters in forward bias, from a lower frequency"),
        dc=False,
    ),
}
# A step into its conduction goes no further than this many thermal voltages.
_STEP = 3.0


def _contact(u: Expr, c: Coefficients) -> tuple[Expr, ...]:
    return u, u / c.ohm - bare_junction(-u, c).current, c.farads * u


class BackContact(Law):
    PARAMETERS: ClassVar[Mapping[str, Spec]] = PARAMETERS
    SYMBOL, LEADING = "ResistorVar", ("ISBC", "RBC")
    monotonic, in_series = True, True

    def __init__(self, card: Card, temperature_k: float, nominal_k: float) -> None:
        self._card, self._heat = self.completed(card), Heat(temperature_k, nominal_k)
        own = {"IS": card["ISBC"], "N": 1.0, "XTI": THERMIONIC_EXPONENT}
        self._junction = own | {"EG": card.get("EGBC", temperature.usual_energy(own, nominal_k))}
        self.equation = Equation(_contact, self._coefficients(self._heat))

    def _coefficients(self, heat: Heat) -> Card:
        return {
            "amps": temperature.current(self._junction, "IS", "N", heat),
            "slope_v": heat.vt,
            "ohm": self._card["RBC"],
            "farads": self._card["CBC"],
        }

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        """From saturation, a step would overshoot far into the exponential."""
        least = np.where(state > _STEP * self._heat.vt, 0.0, state - _STEP * self._heat.vt)
        return np.maximum(proposed, least)

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        card, nominal_k = self._card, self._heat.nominal_k
        if not target.native:
            numbers = self._coefficients(Heat(target.ambient(self._heat.kelvin), nominal_k))
            c = Coefficients({key: as_expression(number) for key, number in numbers.items()})
            return [Behaviour(name, nodes, *map(text, _contact(voltage(*nodes), c)[1:]))]
        least_a = least(self._coefficients(Heat(k, nominal_k))["amps"] for k in target.kelvins)
        return [
            Junction(name, nodes[::-1], self._junction, least_a, nominal_k),
            Lumped(f"R{name}", nodes, "R", card["RBC"]),
            *[Lumped(f"C{name}", nodes, "C", card["CBC"])] * bool(card["CBC"]),
        ]
