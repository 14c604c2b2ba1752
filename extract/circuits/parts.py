"""The few kinds of part that every circuit simulator has, into which a device is exported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from extract.circuits.netlist import Line, Lumped
from extract.equations import Expr, symbol

# In a Behaviour's text, the simulator's temperature.
CELSIUS = "$celsius"


class Target(NamedTuple):
    """`native` says that the simulator has SPICE's diode, and `kelvins` where it will be used."""

    native: bool
    kelvins: tuple[float, ...]


@dataclass(frozen=True)
class Junction:
    """A level-1 SPICE diode, with its least saturation current at the target's temperatures."""

    name: str
    nodes: tuple[str, ...]
    card: Mapping[str, float]
    least_a: float


@dataclass(frozen=True)
class Behaviour:
    """A current from the first node to the second, and a charge on the first, as `text`."""

    name: str
    nodes: tuple[str, ...]
    current: str = ""
    charge: str = ""


@dataclass(frozen=True)
class Resistor(Lumped):
    """One that follows temperature: its first and second coefficients, per kelvin."""

    slopes: tuple[float, float] = field(default=(0.0, 0.0))


Part = Lumped | Line | Junction | Behaviour


def voltage(first: str, second: str) -> Expr:
    return symbol(f"V({first},{second})")


def behind_resistor(
    name: str, nodes: tuple[str, ...], ohm: float, slopes: tuple[float, float] = (0.0, 0.0)
) -> tuple[list[Part], tuple[str, ...]]:
    """A device's series resistor, if it has one, and the nodes behind it."""
    if not ohm:
        return [], nodes
    inner = f"{name}_j"
    return [Resistor(f"R{name}", (nodes[0], inner), "R", ohm, slopes)], (inner, nodes[1])
