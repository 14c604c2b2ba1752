"""Any element of a netlist, and the ways to rewire and rename it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from extract.circuits.device import Device
from extract.circuits.elements import Block, Coupling, Line, Lumped, Supply, Value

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
