"""A device in its mount, and the two-terminal view of it that DC instruments have."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Final, Literal

from extract.circuits.connections import Connections
from extract.circuits.coupled import with_followers
from extract.circuits.device import Device
from extract.circuits.elements import GROUND, Coupling, Line, Lumped, Supply, Values, names_in
from extract.circuits.law import Law
from extract.circuits.netlist import Element, devices_in, parameters_of, rewire
from extract.circuits.nodal import Embedding

Mount = Literal["one-port", "series", "shunt"]
MOUNTS: tuple[Mount, ...] = ("one-port", "series", "shunt")
DETECTOR: Final = "detector"
PORT_1, PORT_2 = "port1", "port2"


@dataclass(frozen=True)
class Wiring:
    """How a user's own circuit is connected. Each node named here is a port to ground.

    The first tone enters at `inlet` and a second at `second`. A bias sets the supply that is named
    `biased` or, if that is empty, the only one of its kind.
    """

    name: str
    inlet: str
    second: str
    outlet: str
    further: tuple[str, ...] = ()
    supplies: tuple[Supply, ...] = ()
    biased: str = ""


@dataclass(frozen=True)
class Circuit:
    """A netlist between the nodes port1, port2 (two-port mounts only) and ground.

    The anode faces port1. `nominal_k` is the temperature at which parameter values hold. With a
    `wiring` it is a whole circuit, which has ports of its own and no two-terminal view.
    """

    elements: tuple[Element, ...]
    mount: Mount
    nominal_k: float
    wiring: Wiring | None = None

    @property
    def ports(self) -> tuple[str, ...]:
        if self.wiring:
            return tuple(dict.fromkeys((self.wiring.inlet, self.wiring.outlet)))
        return (PORT_1,) if self.mount == "one-port" else (PORT_1, PORT_2)

    @cached_property
    def devices(self) -> list[Device]:
        return devices_in(self.elements)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        names = (name for element in self.elements for name in parameters_of(element))
        return tuple(dict.fromkeys(names))

    @cached_property
    def conduction_names(self) -> list[str]:
        """The parameters that can move a DC operating point."""
        names = []
        for element in self.two_terminal:
            if isinstance(element, Device):
                used = (element.card[key] for key in element.conducting)
                names += [name for value in used for name in names_in(value)]
            elif isinstance(element, Lumped) and element.kind == "R":
                names += parameters_of(element)
        return names

    def laws(self, values: Values, temperature_k: float | None = None) -> list[Law]:
        """The law of each state, at the nominal temperature unless another is given."""
        kelvin = self.nominal_k if temperature_k is None else temperature_k
        return with_followers([d.build(values, kelvin, self.nominal_k) for d in self.devices])

    @cached_property
    def is_coupled(self) -> bool:
        """Whether any device has several states."""
        return any(device.nodes[2:] or device.inner_states for device in self.devices)

    @cached_property
    def resolved(self) -> "Circuit":
        """As harmonic balance takes it."""
        if not any(device.kind.INNER_STATES for device in self.devices):
            return self
        each = (replace(e, resolved=True) if isinstance(e, Device) else e for e in self.elements)
        return replace(self, elements=tuple(each))

    @cached_property
    def aside(self) -> frozenset[str]:
        """The nodes that no current reaches from the ports but through ground. A vendor's part
        works out its stored charge on such nodes.
        """
        paths = Connections()
        for element in self.elements:
            for nodes in element.branches if isinstance(element, Device) else [element.nodes]:
                for pair in pairwise(node for node in nodes if node != GROUND):
                    paths.join(*pair)
        for port in self.ports:
            paths.join(port, self.ports[0])
        every = {node for element in self.elements for node in element.nodes} - {GROUND}
        return frozenset(node for node in every if not paths.joins(node, self.ports[0]))

    @cached_property
    def embeddings(self) -> dict[Hashable, Embedding]:
        """A place for a fit to keep those that it has solved."""
        return {}

    @cached_property
    def recordings(self) -> dict[Hashable, Any]:
        """A place for a fit to keep what it has recorded for the kernel."""
        return {}

    @cached_property
    def two_terminal(self) -> tuple[Element, ...]:
        """What an I-V or C-V meter or a bias tee sees, from port1 (anode) to ground (cathode).

        A series mount is measured from port to port with ground guarded out; a shunt mount from
        port1 to ground with port2 open. Lines over ground count as wires, and the devices keep
        their order.
        """
        elements = list(self.elements)
        if self.mount == "series":
            aside = self.aside if self.is_coupled else frozenset()
            elements = [
                e
                for e in elements
                if GROUND not in e.nodes or isinstance(e, Device) or aside.intersection(e.nodes)
            ]
            elements = [rewire(element, {PORT_2: GROUND}) for element in elements]
        elements = [
            Lumped(e.name, e.nodes, "R", 0.0) if isinstance(e, Line) and len(e.nodes) == 2 else e
            for e in elements
        ]
        return tuple(with_sound_couplings(_without_loose_ends(elements)))

    @property
    def between_pins(self) -> tuple[Element, ...]:
        """The device as a part for other circuits, from port1 (anode) to ground (cathode)."""
        if self.mount != "one-port":
            return self.two_terminal
        # This is all of a one-port, so its lines must stay lines.
        return tuple(
            replace(e, nodes=(*e.nodes, GROUND)[:3]) if isinstance(e, Line) else e
            for e in self.elements
        )


def with_sound_couplings(elements: list[Element]) -> list[Element]:
    """Without those that have lost a coil."""
    names = {element.name for element in elements}
    return [e for e in elements if not isinstance(e, Coupling) or names.issuperset(e.coils)]


def _without_loose_ends(elements: list[Element]) -> list[Element]:
    uses = Counter(node for element in elements for node in element.nodes)
    loose = {node for node, count in uses.items() if count == 1} - {PORT_1, GROUND}
    kept = [e for e in elements if isinstance(e, Device | Line) or loose.isdisjoint(e.nodes)]
    return kept if len(kept) == len(elements) else _without_loose_ends(kept)
