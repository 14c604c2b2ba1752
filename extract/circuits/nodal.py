"""The nodal solver: a netlist's linear part, as its devices and terminals see it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.circuits import skin
from extract.circuits.connections import Connections
from extract.circuits.elements import GROUND, Block, Coupling, Line, Lumped, Values, resolve
from extract.circuits.netlist import Element, devices_in, parameters_of
from extract.errors import InputError
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import format_value

# A conductance across each device keeps the linear part solvable when the devices are taken out.
# Embedding subtracts it again, so its size affects rounding only.
BALLAST_S = 1 / REFERENCE_OHM
_DC_BALLAST_S = 1e-6
# Holds a node that nothing but capacitors or blocks ties to ground at DC.
_DC_LEAK_S = 1e-12
# A loop of coils or lines has no DC solution without some loss.
_DC_LOOP_OHM = 1e-7
# A terminal of this impedance is a true open, even beside a junction that leaks femtoamperes.
UNLOADED_OHM = 1e18


@dataclass(frozen=True)
class Terminal:
    """A source or load from `node` to `back`.

    Its drive is an EMF behind `impedance_ohm` (one value, or one a frequency) or, where that
    is None, a current into the node.
    """

    node: str
    impedance_ohm: complex | ComplexArray | None = REFERENCE_OHM
    back: str = GROUND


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

    @cached_property
    def dc_network(self) -> FloatArray:
        """The left side at the first frequency, for the voltages followed by the currents."""
        return np.concatenate([self.voltage_matrix[0], self.current_matrix[0]], 1).real.copy()

    @cached_property
    def dc_rows(self) -> FloatArray:
        """Each device's imbalance and then the first terminal's current, from e, V and I."""
        equations = np.concatenate([-self.drive_matrix[0].real, self.dc_network], axis=1)
        return np.concatenate([equations, self.terminal_current[0, :1].real])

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
    """An `embedding`, and the equations from which its slopes by the elements' values follow."""

    def __init__(
        self,
        elements: Sequence[Element],
        values: Values,
        terminals: Sequence[Terminal],
        frequency_hz: FloatArray,
    ) -> None:
        devices, self._elements = devices_in(elements), elements
        self._system = system = _System(elements, terminals, frequency_hz)
        at_dc = frequency_hz == 0
        loops = _dc_loops(elements, values) if at_dc.any() else []
        for index, element in enumerate(elements):
            loss_ohm = _DC_LOOP_OHM * at_dc if index in loops else 0.0
            if isinstance(element, Lumped):
                system.add_lumped(element, resolve(element.value, values), loss_ohm)
            elif isinstance(element, Line):
                ohm, common = resolve(element.impedance_ohm, values), (*element.nodes, GROUND)[2]
                turn = np.exp(
                    -1j * system.omega * resolve(element.delay_s, values) - loss_ohm / ohm
                )
                through = turn[:, None, None] * np.array([[0, 1], [1, 0]])
                system.add_scattering([(node, common) for node in element.nodes[:2]], through, ohm)
            elif isinstance(element, Block):
                system.add_scattering(
                    element.ports, element.scattering(frequency_hz), REFERENCE_OHM
                )
        self._couplings = [element for element in elements if isinstance(element, Coupling)]
        for coupling in self._couplings:
            system.add_coupling(coupling, values)
        branches = [system.add_terminal(terminal) for terminal in terminals]

        bridging, floating = _dc_gaps(elements, terminals, at_dc)
        self._ballast = np.where(at_dc[:, None], _DC_BALLAST_S * np.array(bridging), BALLAST_S)
        for index, device in enumerate(devices):
            system.add_admittance(device.nodes, self._ballast[:, index])
        for node in floating:
            system.add_admittance((node, GROUND), _DC_LEAK_S * at_dc)

        units, across = np.eye(system.size), [system.across(device.nodes) for device in devices]
        self._sources = np.array([*units[branches], *across])
        ports = [system.across((terminal.node, terminal.back)) for terminal in terminals]
        self._probes = np.array([*across, *ports, *units[branches]])
        self.embedding = self._embedding(self._probes @ system.solve(self._sources.T))

    def paths(self, names: Collection[str]) -> list[tuple[str, ComplexArray, ComplexArray]] | None:
        """How the elements with these values act; None if there is a line or a coupled coil.

        For each: its parameter's name, `outward` shaped (frequencies, devices + terminals) and
        `inward` shaped (frequencies, terminals + devices). To first order, a change d of its value
        changes the voltages of devices and terminals by d outward (inward . s), where s has the
        terminals' drives and the currents that the devices inject (Tellegen's theorem).
        """
        lines = [element for element in self._elements if isinstance(element, Line)]
        if self._couplings or any(name in names for line in lines for name in parameters_of(line)):
            return None
        moving = [element for element in self._system.entries if element.value in names]
        if not moving:
            return []
        places = np.array([self._system.entries[element][0] for element in moving])
        count = len(self._sources)
        solved = self._system.solve(np.concatenate([self._sources, places]).T)
        outward, inward = self._probes[:count] @ solved[..., count:], places @ solved[..., :count]
        return [
            (str(e.value), -self._system.entries[e][1][:, None] * outward[..., k], inward[:, k])
            for k, e in enumerate(moving)
        ]

    def injected(self, volts: ComplexArray, amps: ComplexArray) -> ComplexArray:
        """What devices with these voltages and currents inject; the last axis is the devices."""
        return np.asarray(self._ballast * volts - amps)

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
        nodes = [GROUND, *(n for t in terminals for n in (t.node, t.back))]
        nodes += [node for element in elements for node in element.nodes]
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

    def add_lumped(self, element: Lumped, value: float, loss_ohm: FloatArray | float) -> None:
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
        self._matrix[:, branch, branch] = -value * ohms - loss_ohm
        self.entries[element] = np.eye(1, self.size, branch)[0], -ohms

    def add_coupling(self, coupling: Coupling, values: Values) -> None:
        first, second = (entry for entry in self.entries if entry.name in coupling.coils)
        henry = np.sqrt(resolve(first.value, values) * resolve(second.value, values))
        a, b = (int(self.entries[coil][0].argmax()) for coil in (first, second))
        self._matrix[:, [a, b], [b, a]] -= coupling.factor * henry * self.s[:, None]

    def add_scattering(
        self, ports: Sequence[tuple[str, str]], s: ComplexArray, reference_ohm: float
    ) -> None:
        """(1 - S) V = (1 + S) Z0 I, which holds even where neither Y nor Z exists."""
        branches = [self._new_branch() for _ in ports]
        identity = np.eye(len(ports))
        for port, ((node, common), branch) in enumerate(zip(ports, branches, strict=True)):
            for row, sign in ((self.index[node], 1), (self.index[common], -1)):
                self._matrix[:, row, branch] += sign
                self._matrix[:, branches, row] += sign * (identity - s)[..., port]
            self._matrix[:, branches, branch] -= reference_ohm * (identity + s)[..., port]

    def add_terminal(self, terminal: Terminal) -> int:
        branch, across = self._new_branch(), self.across((terminal.node, terminal.back))
        self._matrix[:, :, branch] -= across
        if terminal.impedance_ohm is None:
            self._matrix[:, branch, branch] = 1
        else:
            self._matrix[:, branch] = across
            self._matrix[:, branch, branch] = terminal.impedance_ohm
        return branch

    def solve(self, excitations: FloatArray) -> ComplexArray:
        solution = np.zeros((self.omega.size, *excitations.shape), dtype=complex)
        try:
            solution[:, 1:] = np.linalg.solve(self._matrix[:, 1:, 1:], excitations[None, 1:])
        except np.linalg.LinAlgError:
            raise InputError(
                f"the circuit has no solution at {self._singular_place()}: look there for a loop "
                "of shorts or sources, or a part that is not connected"
            ) from None
        return solution

    def _singular_place(self) -> str:
        """The node whose voltage, or one of whose currents, the equations leave open."""
        at = int(np.linalg.slogdet(self._matrix[:, 1:, 1:])[1].argmin())
        matrix, nodes = self._matrix[at, 1:, 1:], len(self.index) - 1
        free = np.abs(np.linalg.svd(matrix)[2][-1])
        node = list(self.index)[1 + int(np.argmax(free[:nodes] + abs(matrix[:nodes]) @ free))]
        hertz = self.omega[at] / (2 * np.pi)
        return f"node '{node}' at {format_value(hertz, 'Hz') if hertz else 'DC'}"

    def _new_branch(self) -> int:
        self._next_branch += 1
        return self._next_branch - 1


def _branch_count(element: Element) -> int:
    if isinstance(element, Lumped):
        return int(element.kind != "C")
    return len(element.ports) if isinstance(element, Block) else 2 * isinstance(element, Line)


def _dc_loops(elements: Sequence[Element], values: Values) -> list[int]:
    """The places of the elements that close a loop with no resistance at DC."""
    shorted = Connections()
    return [
        index
        for index, e in enumerate(elements)
        if isinstance(e, Line)
        or (
            isinstance(e, Lumped)
            and e.kind != "C"
            and (e.kind != "R" or not resolve(e.value, values))
        )
        if not shorted.join(*e.nodes[:2])
    ]


def _dc_gaps(
    elements: Sequence[Element], terminals: Sequence[Terminal], at_dc: BoolArray
) -> tuple[list[bool], list[str]]:
    """Which devices bridge parts with no other DC path, and a node of each part left floating.

    Ballast goes only there at DC: elsewhere its rounding error would drown femtoamperes.
    """
    if not at_dc.any():
        return [False] * len(devices_in(elements)), []
    paths = Connections()
    for terminal in terminals:
        if (ohm := terminal.impedance_ohm) is not None and np.max(
            at_dc * np.abs(ohm)
        ) < UNLOADED_OHM:
            paths.join(terminal.node, terminal.back)
    for element in elements:
        if isinstance(element, Line) or (isinstance(element, Lumped) and element.kind != "C"):
            paths.join(*element.nodes[:2])
        elif isinstance(element, Block) and element.paired and len({*element.nodes[1::2]}) == 1:
            paths.join(*element.nodes[::2])
    bridging = [paths.join(*device.nodes) for device in devices_in(elements)]
    return bridging, [node for e in elements for node in e.nodes if paths.join(node, GROUND)]
