"""A file for each physical effect, with its parameters and its equation.

An `Effect` is a term of the junction's own law. How a fit starts and judges one is in `candidates`.
"""

from typing import NamedTuple, Protocol

from extract.circuits.parameters import Card
from extract.equations import Coefficients, Expr, where
from extract.units import thermal_voltage

# The suffixes of a reverse diode's parameters, and of a second junction capacitance's.
REVERSE, EDGE = "_R", "_E"
WARMER = "reverse I-V sweeps over a wider range of temperature"


class Heat(NamedTuple):
    """The temperature in use, and the one at which the card holds.

    For export the first may be an expression, so laws of temperature use `equations.either`.
    """

    kelvin: float
    nominal_k: float

    @property
    def vt(self) -> float:
        return thermal_voltage(self.kelvin)


class Flow(NamedTuple):
    """The junction so far. SPICE's current has one form in reverse bias, and one elsewhere.

    `extra` is the current that no simulator's diode has.
    """

    is_reverse: Expr
    forward: Expr
    reverse: Expr
    charge: Expr
    extra: Expr

    @property
    def current(self) -> Expr:
        return where(self.is_reverse, self.reverse, self.forward)


class Layer(NamedTuple):
    """The voltage that is left for the depletion layer to take, and the charge so far."""

    v: Expr
    charge: Expr


class Effect(Protocol):
    """A module with these."""

    def coefficients(self, card: Card, heat: Heat, earlier: Card) -> Card:
        """For its equation, given those of the effects before it; none if the card lacks it."""

    def equation(self, v: Expr, c: Coefficients, flow: Flow) -> Flow:
        """The junction with this effect, at the voltage `v`."""
