"""The few kinds of part that every circuit simulator has, into which a device is exported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from extract.circuits.elements import GROUND, Coupling, Line, Lumped
from extract.circuits.varying import settled
from extract.equations import (
    Expr,
    either,
    replaced,
    slopes,
    symbol,
    text,
)
from extract.equations.expression import apply, as_expression, fold
from extract.units import BOLTZMANN_J_PER_K, ROOM_TEMPERATURE_K, ZERO_CELSIUS_K

# In a Behaviour's text, the simulator's temperature.
CELSIUS = "$celsius"
_LONGEST_TERM, _ROUNDING = 55, 1e-12


class Target(NamedTuple):
    """`native` says that the simulator has SPICE's diode, and `kelvins` where it will be used.

    The parts of one that `follows` take the simulator's temperature. Its diode has another law
    than ours for each parameter that it `misreads`. One that `senses` takes the current of a
    source in an expression. If its values `vary`, the parts must not change in form by rounding.
    """

    native: bool
    kelvins: tuple[float, ...]
    follows: bool
    misreads: tuple[str, ...] = ()
    senses: bool = False
    vary: bool = False

    def ambient(self, held_k: float) -> float:
        return either.as_number(symbol(CELSIUS) + ZERO_CELSIUS_K) if self.follows else held_k


@dataclass(frozen=True)
class Junction:
    """A level-1 SPICE diode, with its least saturation current at the target's temperatures.

    A value of its card may be an expression of the temperature, or Varying.
    """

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
class Drop:
    """A voltage from the first node to the second, as `text`, for a target that senses."""

    name: str
    nodes: tuple[str, ...]
    volts: str


@dataclass(frozen=True)
class Level:
    """A node whose volts, as `text`, follow the temperature alone, for a target that senses."""

    name: str
    nodes: tuple[str, ...]
    volts: str


@dataclass(frozen=True)
class Resistor(Lumped):
    """One that follows temperature: its first and second coefficients from `nominal_k` on."""

    slopes: tuple[float, float] = (0.0, 0.0)
    nominal_k: float = ROOM_TEMPERATURE_K


Part = Lumped | Line | Coupling | Junction | Behaviour | Drop | Level


def voltage(first: str, second: str) -> Expr:
    return symbol(f"V({first},{second})")


def without_rounding(expression: Expr, size: float) -> Expr:
    """Without the numbers that are only the rounding errors of others of this size."""
    errors = dict[Expr, Expr]()

    def find(node: Expr, _: list[None]) -> None:
        if node.operation == "number" and abs(node.value) < _ROUNDING * size:
            errors[node] = as_expression(0.0)

    fold([expression], find)
    return replaced(expression, errors)


def ammeter(node: str) -> tuple[Part, Expr]:
    """A short from the node to ground, and the current through it."""
    return Lumped(node, (node, GROUND), "R", 0.0), symbol(f"I(V{node})")


def sensed(junction: Junction, volts: Expr) -> tuple[list[Part], Expr]:
    """The junction at these volts, aside from the circuit, and its current.

    A simulator limits its steps along its own diode's exponential. Along one that is spelt out it
    overshoots, and may then take its slow way back for convergence.
    """
    ends = f"{junction.name}_copy", f"{junction.name}_sensed"
    meter, amps = ammeter(ends[1])
    return [
        Drop(ends[0], (ends[0], GROUND), text(volts)),
        replace(junction, nodes=ends),
        meter,
    ], amps


def behind_resistor(
    name: str, nodes: tuple[str, ...], ohm: Expr | float
) -> tuple[list[Part], tuple[str, ...]]:
    """A device's series resistor, if it has one, and the nodes behind it."""
    ohm, ends = as_expression(ohm), (nodes[0], inner_node(name))
    if ohm.value == 0:
        return [], nodes
    if not ohm.varies:
        return [Lumped(f"R{name}", ends, "R", settled(ohm))], (ends[1], nodes[1])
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
        stages = Stages(name)
        amps, pull = stages.shortened(amps), stages.shortened(pull)
        parts += stages.parts
    parts.append(Behaviour(node[0], node[::-1], text(pull)))
    return [*parts, Behaviour(name, nodes, text(amps), text(charge))]


class Stages:
    """Nodes that hold terms of an expression.

    A simulator works out every copy of a term, and again for the slope by each node in it. While
    it searches, a node may hold any value, so only a term that may safely do so gets one.
    """

    def __init__(self, name: str) -> None:
        self.parts: list[Part] = []
        self._name, self._nodes = name, dict[Expr, Expr]()

    def held(self, volts: Expr) -> Expr:
        if volts not in self._nodes:
            self.parts += holding(node := f"{self._name}_t{len(self._nodes)}", volts)
            self._nodes[volts] = voltage(node, GROUND)
        return self._nodes[volts]

    def shortened(self, expression: Expr) -> Expr:
        """With a node for each rounded corner, and for each long term that may take any value."""
        harmless = set[Expr]()

        def find(node: Expr, _: list[None]) -> None:
            if node.operation == "like" and node.operands[0].operation == "min":
                harmless.add(node.operands[0].operands[0])
            elif node.operation == "tanh" or (
                node.operation == "pow" and node.operands[1].value in (2, 3)
            ):
                harmless.add(node.operands[0])

        def rebuilt(node: Expr, operands: list[Expr]) -> Expr:
            new = apply(node.operation, *operands) if operands else node
            spelt = text(new) if node in harmless else ""
            is_long = len(spelt) > _LONGEST_TERM or spelt.count("V(") > 1
            return self.held(new) if is_long or new.operation in ("tanh", "softplus") else new

        fold([expression], find)
        return fold([expression], rebuilt)[0]
