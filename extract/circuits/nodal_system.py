"""The modified nodal equations of a netlist's linear part, dense or sparse."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from extract import kernel
from extract.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from extract.circuits import skin
from extract.circuits.connections import Connections
from extract.circuits.elements import GROUND, Block, Coupling, Line, Lumped, Values, resolve
from extract.circuits.netlist import Element, devices_in, ports_in
from extract.errors import InputError
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import format_value

# From this many unknowns on, a sparse solver is worth its import.
_SPARSE_FROM = 150
# The rows that a vector adds and subtracts: two nodes, or a branch and ground.
Place = tuple[int, int]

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


class System:
    """Row 0 is ground; branch currents follow the node voltages.

    `ports` are the places of the devices' states, each with its `ballast` (S) at each frequency.
    `terminals` are those of the terminals' voltages, and `branches` of their currents and drives.
    """

    def __init__(
        self,
        elements: Sequence[Element],
        values: Values,
        terminals: Sequence[Terminal],
        frequency_hz: FloatArray,
    ) -> None:
        ports = ports_in(elements)
        nodes = [GROUND, *(n for t in terminals for n in (t.node, t.back))]
        nodes += [node for own in (*(e.nodes for e in elements), *ports) for node in own]
        self._index = {node: row for row, node in enumerate(dict.fromkeys(nodes))}
        self._hertz, self._omega = frequency_hz, 2 * np.pi * frequency_hz
        self._s: ComplexArray = np.asarray(1j * self._omega)
        self._next_branch = len(self._index)
        self.size = len(self._index) + len(terminals) + sum(map(_branch_count, elements))
        self._terms: dict[Place, Any] = defaultdict(float)
        # Each lumped element adds its value, times a factor, times a vector's outer square.
        self.entries: dict[Lumped, tuple[Place, ComplexArray]] = {}
        at_dc = frequency_hz == 0
        self._add_elements(elements, values, at_dc)
        self.terminals = [self._place((t.node, t.back)) for t in terminals]
        self.branches = [(self._add_terminal(terminal), 0) for terminal in terminals]
        self.ports = [self._place(port) for port in ports]
        bridging, floating = _dc_gaps(elements, values, ports, terminals, at_dc)
        self.ballast = np.where(at_dc[:, None], _DC_BALLAST_S * np.array(bridging), BALLAST_S)
        for place, siemens in zip(self.ports, self.ballast.T, strict=True):
            self._add_admittance(place, siemens)
        for node in floating:
            self._add_admittance(self._place((node, GROUND)), _DC_LEAK_S * at_dc)

    def vectors(self, places: Sequence[Place]) -> FloatArray:
        """A row for each place."""
        rows = np.zeros((len(places), self.size))
        for row, (plus, minus) in zip(rows, places, strict=True):
            row[plus] += 1
            row[minus] -= 1
        return rows

    @cached_property
    def triplets(self) -> tuple[IntArray, IntArray, ComplexArray]:
        """The rows, the columns and the values (frequencies, terms), with no row for ground."""
        data = np.empty((self._omega.size, len(self._terms)), dtype=complex)
        for k, value in enumerate(self._terms.values()):
            data[:, k] = value
        rows, columns = np.array([*self._terms], dtype=np.int64).T - 1
        return rows, columns, data

    def solve(self, excitations: FloatArray) -> ComplexArray:
        solution = np.zeros((self._omega.size, *excitations.shape), dtype=complex)
        if self.size >= _SPARSE_FROM:
            for k, own in enumerate(solution):
                own[1:] = self.factorised([k]).solve(excitations[1:].astype(complex))
            return solution
        if (solved := self._in_kernel(np.ascontiguousarray(excitations[1:]))) is not None:
            solution[:, 1:] = solved
            return solution
        try:
            solution[:, 1:] = np.linalg.solve(self._dense(slice(None)), excitations[None, 1:])
        except np.linalg.LinAlgError:
            raise self._singular(
                int(np.linalg.slogdet(self._dense(slice(None)))[1].argmin())
            ) from None
        return solution

    def factorised(self, frequencies: Sequence[int]) -> Any:
        """SciPy's sparse factors of the equations at each of these frequencies, by its place."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        (rows, columns, data), size = self.triplets, self.size - 1
        starts = size * np.arange(len(frequencies))[:, None]
        places = (starts + rows).ravel(), (starts + columns).ravel()
        matrix = csc_array((data[frequencies].ravel(), places), (size * len(frequencies),) * 2)
        try:
            return splu(matrix)
        except RuntimeError:
            for k in frequencies[1:]:
                self.factorised([k])
            raise self._singular(frequencies[0]) from None

    def _in_kernel(self, given: FloatArray) -> ComplexArray | None:
        """It skips the zeros, and so is several times quicker than LAPACK. None if singular."""
        if not (library := kernel.library()):
            return None
        rows, columns, data = map(np.ascontiguousarray, self.triplets)
        solved = np.empty((len(data), *given.shape), dtype=complex)
        matrices = rows.ctypes.data, columns.ctypes.data, data.ctypes.data, rows.size, len(data)
        sources = len(given), given.ctypes.data, given.shape[1], solved.ctypes.data
        return solved if library.solve_nodal(*matrices, *sources) == len(data) else None

    def _dense(self, frequencies: slice) -> ComplexArray:
        rows, columns, data = self.triplets
        matrix = np.zeros((len(data[frequencies]), self.size - 1, self.size - 1), dtype=complex)
        matrix[:, rows, columns] = data[frequencies]
        return matrix

    def _singular(self, at: int) -> InputError:
        """Names the node whose voltage, or one of whose currents, the equations leave open."""
        matrix, nodes = self._dense(slice(at, at + 1))[0], len(self._index) - 1
        free = np.abs(np.linalg.svd(matrix)[2][-1])
        node = list(self._index)[1 + int(np.argmax(free[:nodes] + abs(matrix[:nodes]) @ free))]
        hertz = self._omega[at] / (2 * np.pi)
        return InputError(
            f"the circuit has no solution at node '{node}' at "
            f"{format_value(hertz, 'Hz') if hertz else 'DC'}: look there for a loop of shorts or "
            "sources, or a part that is not connected"
        )

    def _place(self, nodes: Sequence[str]) -> Place:
        return self._index[nodes[0]], self._index[nodes[1]]

    def _add(self, row: int, column: int, value: Any) -> None:
        if row and column:
            self._terms[row, column] = self._terms[row, column] + value

    def _add_elements(self, elements: Sequence[Element], values: Values, at_dc: BoolArray) -> None:
        loops = _dc_loops(elements, values) if at_dc.any() else []
        for index, element in enumerate(elements):
            loss_ohm: Any = _DC_LOOP_OHM * at_dc if index in loops else 0.0
            if isinstance(element, Lumped):
                self._add_lumped(element, resolve(element.value, values), loss_ohm)
            elif isinstance(element, Line):
                ohm, common = resolve(element.impedance_ohm, values), (*element.nodes, GROUND)[2]
                turn = np.exp(-self._s * resolve(element.delay_s, values) - loss_ohm / ohm)
                through = turn[:, None, None] * np.array([[0, 1], [1, 0]])
                self._add_scattering([(node, common) for node in element.nodes[:2]], through, ohm)
            elif isinstance(element, Block):
                s = element.scattering(self._hertz)
                self._add_scattering(element.ports, s, REFERENCE_OHM)
        for coupling in (element for element in elements if isinstance(element, Coupling)):
            first, second = (entry for entry in self.entries if entry.name in coupling.coils)
            henry = np.sqrt(resolve(first.value, values) * resolve(second.value, values))
            a, b = (self.entries[coil][0][0] for coil in (first, second))
            for row, column in ((a, b), (b, a)):
                self._add(row, column, -coupling.factor * henry * self._s)

    def _add_admittance(self, place: Place, siemens: ComplexArray | FloatArray) -> None:
        (a, b), less = place, -siemens
        for row, column, value in ((a, a, siemens), (b, b, siemens), (a, b, less), (b, a, less)):
            self._add(row, column, value)

    def _add_lumped(self, element: Lumped, value: float, loss_ohm: FloatArray | float) -> None:
        place = self._place(element.nodes)
        if element.kind == "C":
            self.entries[element] = place, self._s
            self._add_admittance(place, self._s * value)
            return
        # A branch current, so that zero ohms and an inductor at DC need no special case.
        branch = self._new_branch()
        for row, sign in zip(place, (1, -1), strict=True):
            self._add(row, branch, sign)
            self._add(branch, row, sign)
        ohms = self._s if element.kind == "L" else np.ones_like(self._s)
        ohms = skin.impedance(self._omega) if element.kind == "skin" else ohms
        self._add(branch, branch, -value * ohms - loss_ohm)
        self.entries[element] = (branch, 0), -ohms

    def _add_scattering(
        self, ports: Sequence[tuple[str, str]], s: ComplexArray, reference_ohm: float
    ) -> None:
        """(1 - S) V = (1 + S) Z0 I, which holds even where neither Y nor Z exists."""
        branches, identity = [self._new_branch() for _ in ports], np.eye(len(ports))
        by_volts, by_amps = identity - s, -reference_ohm * (identity + s)
        for port, (nodes, branch) in enumerate(zip(ports, branches, strict=True)):
            for k, row in enumerate(branches):
                self._add(row, branch, by_amps[:, k, port])
            for node, sign in zip(self._place(nodes), (1, -1), strict=True):
                self._add(node, branch, sign)
                for k, row in enumerate(branches if node else ()):
                    self._add(row, node, sign * by_volts[:, k, port])

    def _add_terminal(self, terminal: Terminal) -> int:
        branch, ohm = self._new_branch(), terminal.impedance_ohm
        for node, sign in zip(self._place((terminal.node, terminal.back)), (1, -1), strict=True):
            self._add(node, branch, -sign)
            self._add(branch, node, 0 if ohm is None else sign)
        self._add(branch, branch, 1 if ohm is None else ohm)
        return branch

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
    elements: Sequence[Element],
    values: Values,
    ports: Sequence[tuple[str, ...]],
    terminals: Sequence[Terminal],
    at_dc: BoolArray,
) -> tuple[list[bool], list[str]]:
    """Which devices bridge parts with no other DC path, and a node of each part left floating.

    Ballast goes only there at DC: elsewhere its rounding error would drown femtoamperes.
    """
    if not at_dc.any():
        return [False] * len(ports), []
    paths = Connections()
    for terminal in terminals:
        if (ohm := terminal.impedance_ohm) is not None and np.max(
            at_dc * np.abs(ohm)
        ) < UNLOADED_OHM:
            paths.join(terminal.node, terminal.back)
    # A formula may drive amperes through a node that only a token resistor ties down.
    tokens = [
        element
        for element in (elements if any(d.kind.is_formula for d in devices_in(elements)) else ())
        if isinstance(element, Lumped) and element.kind == "R"
        if resolve(element.value, values) * _DC_BALLAST_S > 1
    ]
    for element in (element for element in elements if element not in tokens):
        if isinstance(element, Line) or (isinstance(element, Lumped) and element.kind != "C"):
            paths.join(*element.nodes[:2])
        elif isinstance(element, Block) and element.paired and len({*element.nodes[1::2]}) == 1:
            paths.join(*element.nodes[::2])
    bridging = [paths.join(*port) for port in ports]
    for token in tokens:
        paths.join(*token.nodes)
    return bridging, [node for e in elements for node in e.nodes if paths.join(node, GROUND)]
