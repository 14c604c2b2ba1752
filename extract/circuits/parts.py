"""The few kinds of part that every circuit simulator has, into which a device is exported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from extract.circuits.elements import GROUND, Coupling, Line, Lumped
from extract.equations import Expr, either, slopes, symbol, text
from extract.equations.expression import apply, as_expression, fold
from extract.units import BOLTZMANN_J_PER_K, ROOM_TEMPERATURE_K, ZERO_CELSIUS_K

# In a Behaviour's text, the simulator's temperature.
CELSIUS = "$celsius"


class Target(NamedTuple):
    """`native` says that the simulator has SPICE's diode, and `kelvins` where it will be used.

    The parts of one that `follows` take the simulator's temperature. Its diode has another law
    than ours for each parameter that it `misreads`.
    """

    native: bool
    kelvins: tuple[float, ...]
    follows: bool
    misreads: tuple[str, ...] = ()

    def ambient(self, held_k: float) -> float:
        return either.as_number(symbol(CELSIUS) + ZERO_CELSIUS_K) if self.follows else held_k


@dataclass(frozen=True)
class Junction:
    """A level-1 SPICE diode, with its least saturation current at the target's temperatures."""

    name: str
    nodes: tuple[str, ...]
    card: Mapping[str, float]
    least_a: float
    nominal_k: float


@dataclass(frozen=True)
class Behaviour:
    """A current from the first node to the second, and a charge on the first, as `text`.

    `white` and `flicker` are the densities of the current's noise (A^2/Hz), the latter at 1 Hz.
    """

    name: str
    nodes: tuple[str, ...]
    current: str = ""
    charge: str = ""
    white: str = ""
    flicker: str = ""


@dataclass(frozen=True)
class Resistor(Lumped):
    """One that follows temperature: its first and second coefficients from `nominal_k` on."""

    slopes: tuple[float, float] = (0.0, 0.0)
    nominal_k: float = ROOM_TEMPERATURE_K


Part = Lumped | Line | Coupling | Junction | Behaviour


def voltage(first: str, second: str) -> Expr:
    return symbol(f"V({first},{second})")


def behind_resistor(
    name: str, nodes: tuple[str, ...], ohm: Expr | float
) -> tuple[list[Part], tuple[str, ...]]:
    """A device's series resistor, if it has one, and the nodes behind it."""
    ohm, ends = as_expression(ohm), (nodes[0], inner_node(name))
    if ohm.value == 0:
        return [], nodes
    if ohm.operation == "number":
        return [Lumped(f"R{name}", ends, "R", ohm.value)], (ends[1], nodes[1])
    amps, white = text(voltage(*ends) / ohm), thermal_noise(text(ohm))
    return [Behaviour(f"R{name}", ends, amps, white=white)], (ends[1], nodes[1])


def thermal_noise(ohm: str) -> str:
    return f"{4 * BOLTZMANN_J_PER_K!r}*({CELSIUS}+{ZERO_CELSIUS_K})/({ohm})"


def holding(node: str, volts: Expr) -> list[Part]:
    """A node with these volts. One source of the difference would never pass a tight `abstol`."""
    return [
        Behaviour(node, (GROUND, node), text(volts)),
        Lumped(f"R{node}", (node, GROUND), "R", 1.0),
    ]


def inner_node(name: str) -> str:
    return f"{name}_j"


def state_parts(
    name: str, nodes: tuple[str, ...], functions: Callable[[Expr], list[Expr]], at_rest: float = 0.0
) -> list[Part]:
    """A law's voltage, current, charge and any flux, whose slope at a state of zero is `at_rest`.

    A state that is not the device's voltage gets a node of its own.
    """
    across, node = voltage(*nodes), (f"{name}_state", GROUND)
    volts, amps, charge, *flux = functions(across)
    if volts is across and not flux:
        return [Behaviour(name, nodes, text(amps), text(charge))]
    volts, amps, charge, *flux = functions(state := voltage(*node))
    pull, parts = across - volts, list[Part]()
    if flux:
        # The state's rate is spelt out, since simulators differentiate a large charge badly.
        by_charge, by_flux = slopes([charge, *flux], state)
        parts.append(Lumped(f"C{node[0]}", node, "C", at_rest))
        amps, charge = amps + by_charge / by_flux * pull, 0 * state
        pull *= at_rest / by_flux
        amps, pull = _with_shared_nodes(name, [amps, pull], parts)
    parts.append(Behaviour(node[0], node[::-1], text(pull)))
    return [*parts, Behaviour(name, nodes, text(amps), text(charge))]


def _with_shared_nodes(name: str, expressions: list[Expr], parts: list[Part]) -> list[Expr]:
    """With each tanh on a node, added to `parts`, since a simulator works out every copy."""
    nodes: dict[str, Expr] = {}

    def rebuilt(node: Expr, operands: list[Expr]) -> Expr:
        node = apply(node.operation, *operands) if operands else node
        if node.operation == "tanh" and text(node) not in nodes:
            parts.extend(holding(held := f"{name}_t{len(nodes)}", node))
            nodes[text(node)] = voltage(held, GROUND)
        return nodes[text(node)] if node.operation == "tanh" else node

    return fold(expressions, rebuilt)
