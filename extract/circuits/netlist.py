"""Circuit elements. A value is a number in SI units or the name of a model parameter."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar, Literal, TypeVar

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.family import family_of

if TYPE_CHECKING:
    from extract.circuits.law import Law

GROUND = "0"

Kind = Literal["R", "L", "C", "skin"]
Value = float | str
Values = Mapping[str, float]


def resolve(value: Value, values: Values) -> float:
    """The number that an element's value stands for."""
    return values[value] if isinstance(value, str) else value


@dataclass(frozen=True)
class Lumped:
    """A resistor, inductor or capacitor; or skin loss, by its resistance at 10 GHz."""

    UNITS: ClassVar[Mapping[Kind, str]] = {"R": "ohm", "L": "H", "C": "F", "skin": "ohm"}

    name: str
    nodes: tuple[str, ...]
    kind: Kind
    value: Value


@dataclass(frozen=True)
class Line:
    """A lossless transmission line between two nodes, over ground or else over a third node."""

    name: str
    nodes: tuple[str, ...]
    impedance_ohm: Value
    delay_s: Value


@dataclass(frozen=True)
class Coupling:
    """The mutual inductance of two `coils`, by their names. It has no nodes of its own."""

    name: str
    nodes: tuple[str, ...]
    coils: tuple[str, str]
    factor: float


@dataclass(frozen=True)
class Block:
    """A linear multiport over ground, a node for each port.

    `scattering` gives its 50-ohm S-matrices at frequencies in Hz. A `paired` one has two nodes for
    each port, the second in the place of ground.
    """

    name: str
    nodes: tuple[str, ...]
    scattering: Callable[[FloatArray], ComplexArray]
    paired: bool = False

    @property
    def ports(self) -> list[tuple[str, str]]:
        if self.paired:
            return list(zip(self.nodes[::2], self.nodes[1::2], strict=True))
        return [(node, GROUND) for node in self.nodes]


@dataclass(frozen=True)
class Supply:
    """A DC source. As in SPICE, a current flows through it from its first node to its second."""

    name: str
    nodes: tuple[str, ...]
    kind: Literal["voltage", "current"]
    value: float


@dataclass(frozen=True)
class Device:
    """A nonlinear element from anode to cathode. `card` gives a value to each law parameter.

    `law` is the name of the family whose law it has. The card holds at `nominal_k`, if that is not
    the circuit's own.
    """

    name: str
    nodes: tuple[str, ...]
    law: str
    card: Mapping[str, Value]
    nominal_k: float | None = None

    def card_values(self, values: Values) -> dict[str, float]:
        return {name: resolve(value, values) for name, value in self.card.items()}

    @property
    def kind(self) -> "type[Law]":
        return family_of(self.law).law_of(self.card)

    def build(self, values: Values, temperature_k: float, nominal_k: float) -> "Law":
        card = tuple([(k, values[x] if isinstance(x, str) else x) for k, x in self.card.items()])
        return _built(self.law, card, temperature_k, self.nominal_k or nominal_k)


@lru_cache(maxsize=512)
def _built(law: str, card: tuple[tuple[str, float], ...], *kelvins: float) -> "Law":
    """A fit asks for one law again and again, and laws never change."""
    own = dict(card)
    return family_of(law).law_of(own)(own, *kelvins)


Element = Lumped | Line | Coupling | Block | Device
_AnyElement = TypeVar("_AnyElement", bound=Element | Supply)


def rewire(element: _AnyElement, nodes: Mapping[str, str]) -> _AnyElement:
    """The element with some of its nodes renamed."""
    return replace(element, nodes=tuple(nodes.get(node, node) for node in element.nodes))


def renamed(element: Element, suffix: str) -> Element:
    """A coupling's coils get the suffix too."""
    if isinstance(element, Coupling):
        element = replace(element, coils=(element.coils[0] + suffix, element.coils[1] + suffix))
    return replace(element, name=element.name + suffix)


def with_parameters(element: Element, names: Mapping[str, str]) -> Element:
    """The element with its parameters renamed."""

    def own(value: Value) -> Value:
        return names[value] if isinstance(value, str) else value

    if isinstance(element, Lumped):
        return replace(element, value=own(element.value))
    if isinstance(element, Line):
        return replace(
            element, impedance_ohm=own(element.impedance_ohm), delay_s=own(element.delay_s)
        )
    if isinstance(element, Device):
        return replace(element, card={key: own(value) for key, value in element.card.items()})
    return element


def devices_in(elements: Iterable[Element]) -> list[Device]:
    return [element for element in elements if isinstance(element, Device)]


def parameters_of(element: Element) -> list[str]:
    """The names of the model parameters that an element uses."""
    used: Iterable[Value] = ()
    if isinstance(element, Lumped):
        used = (element.value,)
    elif isinstance(element, Line):
        used = (element.impedance_ohm, element.delay_s)
    elif isinstance(element, Device):
        used = element.card.values()
    return [value for value in used if isinstance(value, str)]
