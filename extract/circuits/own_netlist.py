"""A user's own netlist around the fitted device, with named unknowns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from extract.circuits.circuit import PORT_1, PORT_2, Circuit, Mount
from extract.circuits.device import device_type
from extract.circuits.elements import GROUND, Line, Lumped
from extract.circuits.netlist import Element, devices_in, parameters_of, renamed, rewire


@dataclass(frozen=True)
class OwnNetlist:
    """The fitted device goes in each of the `places` (anode, cathode). `notes` are the reader's."""

    elements: tuple[Element, ...]
    places: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()

    @property
    def unknowns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for e in self.elements for name in parameters_of(e)))

    @property
    def ports(self) -> int:
        nodes = (*self.places, *(element.nodes for element in self.elements))
        return 1 + any(PORT_2 in own for own in nodes)

    @property
    def mount(self) -> Mount:
        """A two-port is a series mount if the diodes break the DC path from port to port."""
        if self.ports == 1:
            return "one-port"
        reaches = [self._reach(node) for node in self._ends]
        grounded = any(GROUND in own and own.isdisjoint((PORT_1, PORT_2)) for own in reaches)
        return "shunt" if grounded or not any(PORT_2 in own for own in reaches) else "series"

    def feeds(self, element: Lumped) -> bool:
        """Whether the element carries the device's DC current, rather than bypassing it."""
        ends = {PORT_1, PORT_2 if self.mount == "series" else GROUND}
        return any(
            ends.isdisjoint(self._reach(node, element))
            and self._reach(node) != self._reach(node, element)
            for node in self._ends
        )

    def build(self, device: str, mount: Mount, names: Collection[str], nominal_k: float) -> Circuit:
        """The circuit, with the junctions that use the parameters in `names`."""
        elements: list[Element] = []
        for k, place in enumerate(self.places):
            own: list[Element] = [*device_type(device).devices(names, place)]
            if "RSH" in names and "RSH" not in self.unknowns:
                own.append(Lumped("RSH_J", place, "R", "RSH"))
            suffix = f"_P{k + 1}" * (k > 0)
            inner = {n: n + suffix for e in own for n in e.nodes if n not in place}
            elements += [renamed(rewire(element, inner), suffix) for element in own]
        taken = {element.name for element in elements}
        others = (
            renamed(e, "_OWN") if e in self._diodes and e.name in taken else e
            for e in self.elements
        )
        return Circuit((*elements, *others), mount, nominal_k)

    @property
    def _diodes(self) -> Sequence[Element]:
        return devices_in(self.elements)

    @property
    def _junctions(self) -> list[tuple[str, ...]]:
        return [*self.places, *(device.nodes for device in self._diodes)]

    @property
    def _ends(self) -> list[str]:
        return [node for nodes in self._junctions for node in nodes]

    def _reach(self, node: str, without: Lumped | None = None) -> set[str]:
        """The nodes that DC reaches from `node` without passing through ground or a diode."""
        across = [{*nodes} for nodes in self._junctions]
        wires = [
            {*e.nodes[:2]}
            for e in self.elements
            if isinstance(e, Line) or (isinstance(e, Lumped) and e.kind != "C")
            if e is not without and {*e.nodes} not in across
        ]
        reached = {node}
        for _ in wires:
            reached |= {end for wire in wires if wire & (reached - {GROUND}) for end in wire}
        return reached
