"""A user's own parasitic netlist, in SPICE's style, with named unknowns."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from extract.circuits.circuit import PORT_1, PORT_2, Circuit, Mount
from extract.circuits.family import family_of
from extract.circuits.netlist import GROUND, Element, Line, Lumped, Value, parameters_of
from extract.errors import InputError, file_error
from extract.units import parse_spice_number

_WORD = re.compile(r"[A-Za-z0-9_]{1,32}")
_FORMS = {"R": 1, "L": 1, "C": 1, "T": 2, "D": 0}
_MAX_ELEMENTS = 100


@dataclass(frozen=True)
class OwnNetlist:
    """Linear elements around one place, `junction` (anode, cathode), for the fitted device."""

    elements: tuple[Lumped | Line, ...]
    junction: tuple[str, ...]

    @property
    def unknowns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for e in self.elements for name in parameters_of(e)))

    @property
    def ports(self) -> int:
        nodes = {*self.junction, *(node for element in self.elements for node in element.nodes)}
        return 1 + (PORT_2 in nodes)

    @property
    def mount(self) -> Mount:
        """A two-port is a series mount if the device breaks the DC path from port to port."""
        if self.ports == 1:
            return "one-port"
        return "series" if PORT_2 in self._reach(self.junction[1]) else "shunt"

    def feeds(self, element: Lumped) -> bool:
        """Whether the element carries the device's DC current, rather than bypassing it."""
        ends = {PORT_1, PORT_2 if self.mount == "series" else GROUND}
        return any(ends.isdisjoint(self._reach(node, element)) for node in self.junction)

    def _reach(self, node: str, without: Lumped | None = None) -> set[str]:
        """The nodes that DC reaches from `node` without passing through ground or the device."""
        wires = [
            set(e.nodes)
            for e in self.elements
            if e is not without
            and not (isinstance(e, Lumped) and e.kind == "C")
            and not self._bridges(e)
        ]
        reached = {node}
        for _ in wires:
            reached |= {end for wire in wires if wire & (reached - {GROUND}) for end in wire}
        return reached

    def _bridges(self, element: Lumped | Line) -> bool:
        return set(element.nodes) == set(self.junction)

    def build(self, device: str, mount: Mount, names: Collection[str], nominal_k: float) -> Circuit:
        """The circuit, with the junctions that use the parameters in `names`."""
        elements: list[Element] = [*family_of(device).devices(names, self.junction), *self.elements]
        if "RSH" in names and "RSH" not in self.unknowns:
            elements.append(Lumped("RSH_J", self.junction, "R", "RSH"))
        return Circuit(tuple(elements), mount, nominal_k)


def parse_netlist(text: str, source: str, reserved: Collection[str]) -> OwnNetlist:
    """Lines such as `Lbond port1 a LBOND`, `Cpkg a 0 80f`, `T1 a b 50 DELAY` and `D1 a 0`."""
    elements, places = _elements(text, source)
    if len(places) != 1:
        raise file_error(source, "the netlist needs exactly one line 'D1 ANODE CATHODE'")
    _check_connections(elements, places[0], source)
    netlist = OwnNetlist(elements, places[0])
    for name in filter(reserved.__contains__, netlist.unknowns):
        raise file_error(source, f"{name} is a parameter of the diode itself; choose another name")
    return netlist


def parse_network(text: str, source: str) -> tuple[Lumped | Line, ...]:
    """A linear one-port from port1 to ground, with a number for every value."""
    elements, places = _elements(text, source)
    if places or any(map(parameters_of, elements)):
        raise file_error(source, "the netlist may hold only R, L, C and T, with numbers as values")
    stubs = [node for e in elements if isinstance(e, Line) for node in e.nodes]
    _check_connections(elements, stubs, source)
    return elements


def _elements(text: str, source: str) -> tuple[tuple[Lumped | Line, ...], list[tuple[str, ...]]]:
    """The linear elements, and the nodes of each diode."""
    rows = [
        (number, line.split(";")[0].split()) for number, line in enumerate(text.splitlines(), 1)
    ]
    rows = [(number, words) for number, words in rows if words and not words[0].startswith("*")]
    if len(rows) > _MAX_ELEMENTS:
        raise file_error(source, f"the netlist has over {_MAX_ELEMENTS} elements")
    elements: dict[str, Lumped | Line] = {}
    places = []
    for number, words in rows:
        try:
            name, nodes, values = _fields(words)
            if name in elements:
                raise InputError(f"{words[0]} is defined twice")
        except InputError as error:
            raise file_error(source, f"netlist line {number}: {error}") from None
        if name[0] == "D":
            places.append(nodes)
        elif name[0] == "T":
            elements[name] = Line(name, nodes, *values)
        else:
            kind = next(letter for letter in Lumped.UNITS if letter == name[0])
            elements[name] = Lumped(name, nodes, kind, values[0])
    return tuple(elements.values()), places


def _fields(words: list[str]) -> tuple[str, tuple[str, ...], list[Value]]:
    name = words[0].upper()
    if name[0] not in _FORMS:
        raise InputError(f"'{words[0]}' must start with one of {', '.join(_FORMS)}")
    if len(words) != 3 + _FORMS[name[0]]:
        raise InputError(f"{words[0]} takes two nodes and {_FORMS[name[0]]} value(s)")
    for word in words[:3]:
        if not _WORD.fullmatch(word):
            raise InputError(f"'{word}' may hold only letters, digits and _")
    nodes = tuple(GROUND if word.lower() == "gnd" else word.lower() for word in words[1:3])
    if nodes[0] == nodes[1]:
        raise InputError(f"both ends of {words[0]} are on node {words[1]}")
    if {"anode", "cathode"} & set(nodes):
        raise InputError("the nodes 'anode' and 'cathode' are kept for model.lib; rename yours")
    return name, nodes, [_value(word) for word in words[3:]]


def _value(word: str) -> Value:
    name = word.strip("{}").upper()
    if not (_WORD.fullmatch(name) and name[0].isalpha()):
        if parse_spice_number(word) < 0:
            raise InputError(f"{word} is negative")
        return parse_spice_number(word)
    return name


def _check_connections(elements: Iterable[Element], others: Iterable[str], source: str) -> None:
    ends = [*others, *(node for element in elements for node in element.nodes)]
    if PORT_1 not in ends:
        raise file_error(source, f"the netlist has no node '{PORT_1}'")
    for node in ends:
        if ends.count(node) == 1 and node not in (PORT_1, PORT_2, GROUND):
            raise file_error(source, f"node '{node}' of the netlist joins nothing; check its name")
