"""A file for each physical effect: its parameters, its equation, its start and its evidence.

An `Effect` is a term of the junction's own law. The others add an element beside the junction.
This package is imported to simulate too, so an `Effect` imports no solver of the fit.
"""

from typing import NamedTuple, Protocol

from extract.circuits.parameters import Card
from extract.equations import Coefficients, Expr, where
from extract.units import thermal_voltage


class Heat(NamedTuple):
    """The temperature in use, and the one at which the card holds."""

    kelvin: float
    nominal_k: float

    @property
    def vt(self) -> float:
        return thermal_voltage(self.kelvin)


class Flow(NamedTuple):
    """The junction so far. SPICE's current has one form in reverse bias, and one elsewhere."""

    is_reverse: Expr
    forward: Expr
    reverse: Expr
    charge: Expr

    @property
    def current(self) -> Expr:
        return where(self.is_reverse, self.reverse, self.forward)


class Effect(Protocol):
    """A module with these."""

    def coefficients(self, card: Card, heat: Heat, earlier: Card) -> Card:
        """For its equation, given those of the effects before it; none if the card lacks it."""

    def equation(self, v: Expr, c: Coefficients, flow: Flow) -> Flow:
        """The junction with this effect, at the voltage `v`."""
