"""The nodal solver: a netlist's linear part, as its devices and terminals see it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits import skin
from extract.circuits.netlist import (
    GROUND,
    Block,
    Coupling,
    Element,
    Line,
    Lumped,
    Values,
    devices_in,
    parameters_of,
    resolve,
)
from extract.errors import InputError
from extract.measurements.sparameters import REFERENCE_OHM

# A conductance across each device keeps the linear part solvable when the devices are taken out.
# Embedding subtracts it again, so its size affects rounding only.
_AC_BALLAST_S = 1 / REFERENCE_OHM
_DC_BALLAST_S = 1e-6
# Holds a node that nothing but capacitors or blocks ties to ground at DC.
_DC_LEAK_S = 1e-12


@dataclass(frozen=True)
class Terminal:
    """A source or load from `node` to ground.

    Its drive is an EMF behind `impedance_ohm` (one value, or one a frequency) or, where that
    is None, a current into the node.
    """

    node: str
    impedance_ohm: complex | ComplexArray | None = REFERENCE_OHM


@dataclass(frozen=True, eq=False)
class Embedding:
    """The linear network around the devices. Every array has frequency as its first axis.

    With V and I the devices' voltages and currents and e the terminals' drives,

        voltage_matrix V + current_matrix I = drive_matrix e.
    """

    voltage_matrix: ComplexArray
    current_matrix: ComplexArray
    drive_matrix: ComplexArray
    # Terminal voltages, and currents into the network, for each of e, V and I in that order.
    terminal_voltage: ComplexArray
    terminal_current: ComplexArray

    @classmethod
    def joined(cls, parts: Sequence["Embedding"]) -> "Embedding":
        """One for the frequencies of all, in turn."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def embed(
    elements: Sequence[Element],
    values: Values,
    terminals: Sequence[Terminal],
    frequency_hz: FloatArray,
) -> Embedding:
    """Reduce a netlist, at each frequency (0 is DC), to what its devices and terminals see."""
    return Reduction(elements, values, terminals, frequency_hz).embedding


class Reduction:
    """An `embedding`, and the equations from which those at all but equal values follow."""

    def __init__(
        self,
        elements: Sequence[Element],
        values: Values,
        terminals: Sequence[Terminal],
        frequency_hz: FloatArray,
    ) -> None:
        devices, self._elements, self._values = devices_in(elements), elements, dict(values)
        self._system = system = _System(elements, terminals, frequency_hz)
        for element in elements:
            if isinstance(element, Lumped):
                system.add_lumped(element, resolve(element.value, values))
            elif isinstance(element, Line):
                turn = np.exp(-1j * system.omega * resolve(element.delay_s, values))
                through = turn[:, None, None] * np.array([[0, 1], [1, 0]])
                ohm = resolve(element.impedance_ohm, values)
                system.add_scattering(element.nodes[:2], through, ohm, *element.nodes[2:])
            elif isinstance(element, Block):
                system.add_scattering(
                    element.nodes, element.scattering(frequency_hz), REFERENCE_OHM
                )
        self._couplings = [element for element in elements if isinstance(element, Coupling)]
        for coupling in self._couplings:
            system.add_coupling(coupling, values)
        branches = [system.add_terminal(terminal) for terminal in terminals]

        at_dc = frequency_hz == 0
        bridging, floating = _dc_gaps(elements, terminals)
        self._ballast = np.where(at_dc[:, None], _DC_BALLAST_S * np.array(bridging), _AC_BALLAST_S)
        for index, device in enumerate(devices):
            system.add_admittance(device.nodes, self._ballast[:, index])
        for node in floating:
            system.add_admittance((node, GROUND), _DC_LEAK_S * at_dc)

        units, across = np.eye(system.size), [system.across(device.nodes) for device in devices]
        self._sources = np.array([*units[branches], *across])
        nodes = [system.index[terminal.node] for terminal in terminals]
        self._probes = np.array([*across, *units[nodes], *units[branches]])
        self._seen = self._probes @ system.solve(self._sources.T)
        self.embedding = self._embedding(self._seen)

    def nearby(self, values: Values) -> Embedding | None:
        """Exact where one lumped element has moved (Sherman and Morrison); None for a line or
        for coupled coils.
        """
        seen = self._seen
        for element in self._elements:
            if isinstance(element, Line | Lumped) and any(
                values[name] != self._values[name] for name in parameters_of(element)
            ):
                if isinstance(element, Line) or self._couplings:
                    return None
                outward, inward, own = self._paths[element]
                step = resolve(element.value, values) - resolve(element.value, self._values)
                change = step * self._system.entries[element][1]
                seen = seen - (change / (1 + change * own))[:, None, None] * outward * inward
        return self._embedding(seen)

    @cached_property
    def _paths(self) -> dict[Lumped, tuple[ComplexArray, ComplexArray, ComplexArray]]:
        """From each element to the probes, from the sources to it, and from it to itself."""
        moving = [e for e in self._system.entries if isinstance(e.value, str)]
        places = np.array([self._system.entries[element][0] for element in moving])
        count = len(self._sources)
        solved = self._system.solve(np.concatenate([self._sources, places]).T)
        outward, inward = self._probes @ solved[..., count:], places @ solved
        return {
            element: (outward[..., k, None], inward[:, None, k, :count], inward[:, k, count + k])
            for k, element in enumerate(moving)
        }

    def _embedding(self, seen: ComplexArray) -> Embedding:
        ballast = self._ballast[:, None]
        devices = ballast.shape[-1]
        terminals = len(self._sources) - devices
        by_drive, by_injection = seen[..., :terminals], seen[..., terminals:]
        # Each device injects its ballast's current less its own.
        response = np.concatenate([by_drive, by_injection * ballast, -by_injection], axis=2)
        return Embedding(
            voltage_matrix=np.eye(devices) - response[:, :devices, terminals : terminals + devices],
            current_matrix=by_injection[:, :devices],
            drive_matrix=by_drive[:, :devices],
            terminal_voltage=response[:, devices : devices + terminals],
            terminal_current=response[:, devices + terminals :],
        )


class _System:
    """Modified nodal equations. Row 0 is ground; branch currents follow the node voltages."""

    def __init__(
        self, elements: Sequence[Element], terminals: Sequence[Terminal], frequency_hz: FloatArray
    ) -> None:
        nodes = [GROUND, *(t.node for t in terminals), *(n for e in elements for n in e.nodes)]
        self.index = {node: row for row, node in enumerate(dict.fromkeys(nodes))}
        self.omega = 2 * np.pi * frequency_hz
        self.s: ComplexArray = np.asarray(1j * self.omega)
        self._next_branch = len(self.index)
        self.size = len(self.index) + len(terminals) + sum(map(_branch_count, elements))
        self._matrix = np.zeros((frequency_hz.size, self.size, self.size), dtype=complex)
        # Each lumped element adds its value, times a factor, times a vector's outer square.
        self.entries: dict[Lumped, tuple[FloatArray, ComplexArray]] = {}

    def across(self, nodes: Sequence[str]) -> FloatArray:
        row = np.zeros(self.size)
        row[self.index[nodes[0]]] += 1
        row[self.index[nodes[1]]] -= 1
        return row

    def add_admittance(self, nodes: Sequence[str], siemens: ComplexArray | FloatArray) -> None:
        a, b = self.index[nodes[0]], self.index[nodes[1]]
        for row, column, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
            self._matrix[:, row, column] += sign * siemens

    def add_lumped(self, element: Lumped, value: float) -> None:
        if element.kind == "C":
            self.entries[element] = self.across(element.nodes), self.s
            self.add_admittance(element.nodes, self.s * value)
            return
        # A branch current, so that zero ohms and an inductor at DC need no special case.
        branch = self._new_branch()
        for node, sign in zip(element.nodes, (1, -1), strict=True):
            self._matrix[:, self.index[node], branch] += sign
            self._matrix[:, branch, self.index[node]] += sign
        ohms = self.s if element.kind == "L" else np.ones_like(self.s)
        ohms = skin.impedance(self.omega) if element.kind == "skin" else ohms
        self._matrix[:, branch, branch] = -value * ohms
        self.entries[element] = np.eye(1, self.size, branch)[0], -ohms

    def add_coupling(self, coupling: Coupling, values: Values) -> None:
        first, second = (own for own in self.entries if own.name in coupling.coils)
        henry = np.sqrt(resolve(first.value, values) * resolve(second.value, values))
        a, b = (int(self.entries[coil][0].argmax()) for coil in (first, second))
        self._matrix[:, [a, b], [b, a]] -= coupling.factor * henry * self.s[:, None]

    def add_scattering(
        self, nodes: Sequence[str], s: ComplexArray, reference_ohm: float, common: str = GROUND
    ) -> None:
        """(1 - S) V = (1 + S) Z0 I, which holds even where neither Y nor Z exists."""
        branches = [self._new_branch() for _ in nodes]
        identity = np.eye(len(nodes))
        for port, (node, branch) in enumerate(zip(nodes, branches, strict=True)):
            for row, sign in ((self.index[node], 1), (self.index[common], -1)):
                self._matrix[:, row, branch] += sign
                self._matrix[:, branches, row] += sign * (identity - s)[..., port]
            self._matrix[:, branches, branch] -= reference_ohm * (identity + s)[..., port]

    def add_terminal(self, terminal: Terminal) -> int:
        branch, node = self._new_branch(), self.index[terminal.node]
        self._matrix[:, node, branch] -= 1
        if terminal.impedance_ohm is None:
            self._matrix[:, branch, branch] = 1
        else:
            self._matrix[:, branch, node] = 1
            self._matrix[:, branch, branch] = terminal.impedance_ohm
        return branch

    def solve(self, excitations: FloatArray) -> ComplexArray:
        solution = np.zeros((self.omega.size, *excitations.shape), dtype=complex)
        try:
            solution[:, 1:] = np.linalg.solve(self._matrix[:, 1:, 1:], excitations[None, 1:])
        except np.linalg.LinAlgError:
            raise InputError(
                "the circuit has no solution: look for a loop of shorts or inductors, a short "
                "across the bias, or a part that is not connected"
            ) from None
        return solution

    def _new_branch(self) -> int:
        self._next_branch += 1
        return self._next_branch - 1


def _branch_count(element: Element) -> int:
    if isinstance(element, Lumped):
        return int(element.kind != "C")
    return len(element.nodes) if isinstance(element, Block) else 2 * isinstance(element, Line)


def _dc_gaps(
    elements: Sequence[Element], terminals: Sequence[Terminal]
) -> tuple[list[bool], list[str]]:
    """Which devices bridge parts with no other DC path, and a node of each part left floating.

    Ballast goes only there at DC: elsewhere its rounding error would drown femtoamperes.
    """
    parent: dict[str, str] = {}

    def root(node: str) -> str:
        while node in parent:
            node = parent[node]
        return node

    def join(first: str, second: str) -> bool:
        first, second = root(first), root(second)
        if first != second:
            parent[first] = second
        return first != second

    for terminal in terminals:
        if terminal.impedance_ohm is not None:
            join(terminal.node, GROUND)
    for element in elements:
        if isinstance(element, Line) or (isinstance(element, Lumped) and element.kind != "C"):
            join(*element.nodes[:2])
    bridging = [join(*device.nodes) for device in devices_in(elements)]
    return bridging, [node for e in elements for node in e.nodes if join(node, GROUND)]
