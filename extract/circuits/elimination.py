"""A small netlist of R, L and C, solved in recorded numbers by Gauss's elimination.

The result is the network's closed form, whose slopes the kernel takes.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from extract.circuits.device import Device
from extract.circuits.elements import GROUND, Lumped
from extract.circuits.netlist import Element
from extract.kernel.recording import is_zero, typical

# A sum that is zero, as the factor on each quantity.
Row = dict[Any, Any]
# A larger resistance enters as a conductance, so that femtoamperes keep their digits beside it.
_LEAK_OHM = 1e3


class Network(NamedTuple):
    """Sums of ("V", k) and ("I", k) of each device and of ("drive", k) of each terminal.

    The `balances` are zero, one for each device. The rest are each terminal's voltage and current,
    and the voltage across each of the `probed` pairs of nodes.
    """

    balances: list[Row]
    voltages: list[Row]
    currents: list[Row]
    probed: list[Row]


def eliminated(
    elements: Sequence[Element],
    values: Mapping[str, Any],
    terminals: Sequence[tuple[str, Any]],
    per_unit: Mapping[str, Any],
    probed: Sequence[Sequence[str]] = (),
) -> Network:
    """Each terminal is a node and the impedance behind its EMF, or None for a current source.

    `per_unit` has the impedance of one henry and of one ohm of skin loss, and so the frequency.
    """
    ports, branches, nodes = list[Row](), list[Row](), defaultdict[str, Row](dict)

    def flows(ends: Sequence[str], current: Row) -> None:
        for node, sign in zip(ends, (1.0, -1.0), strict=True):
            _add(nodes[node], current, sign)

    for place, element in enumerate(elements):
        if isinstance(element, Device):
            flows(element.nodes, {("I", len(ports)): 1.0})
            ports.append(_across(element.nodes) | {("V", len(ports)): -1.0})
            continue
        if not isinstance(element, Lumped) or callable(element.value):
            raise TypeError(f"{element.name} has no closed form")
        value = values[element.value] if isinstance(element.value, str) else element.value
        if element.kind == "C" or (element.kind == "R" and value > _LEAK_OHM):
            siemens = value * per_unit["L"] if element.kind == "C" else 1 / value
            flows(element.nodes, _add({}, _across(element.nodes), siemens))
        else:
            flows(element.nodes, {("branch", place): 1.0})
            ohm = value * per_unit.get(element.kind, 1.0)
            branches.append(_add(_across(element.nodes), {("branch", place): ohm}, -1.0))
    for k, (node, ohm) in enumerate(terminals):
        flows((GROUND, node), {("fed", k): 1.0})
        source = {("fed", k): 1.0} if ohm is None else {("node", node): 1.0, ("fed", k): ohm}
        branches.append(_add({("drive", k): -1.0}, source, 1.0))
    nodes.pop(GROUND, None)
    wanted: list[Row] = [{("node", node): 1.0} for node, _ in terminals]
    wanted += [{("fed", k): 1.0} for k in range(len(terminals))]
    wanted += map(_across, probed)
    # Voltages come from the devices' own, and currents from sums at the nodes. So no small
    # quantity is the difference of two large ones.
    rows = [*ports, *branches, *nodes.values()]
    _substitute_plain(rows, wanted, ("node",))
    rows.reverse()
    _substitute_plain(rows, wanted, ("branch", "fed"))
    _substitute_rest(rows, wanted)
    count = len(terminals)
    return Network(rows, wanted[:count], wanted[count : 2 * count], wanted[2 * count :])


def inverse(matrix: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """By cofactors, which need no pivots and so hold at every point."""

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Any:
        total: Any = 0.0 if rows else 1.0
        for k, column in enumerate(columns):
            if not is_zero(entry := matrix[rows[0]][column]):
                term = entry * minor(rows[1:], _less(columns, k))
                total = total - term if k % 2 else total + term
        return total

    every = tuple(range(len(matrix)))
    share = 1.0 / minor(every, every)
    shares = share, -share
    return [
        [minor(_less(every, row), _less(every, k)) * shares[(row + k) % 2] for row in every]
        for k in every
    ]


def _less(places: tuple[int, ...], k: int) -> tuple[int, ...]:
    return places[:k] + places[k + 1 :]


def _across(ends: Sequence[str]) -> Row:
    row: Row = {}
    for node, sign in zip(ends, (1.0, -1.0), strict=True):
        _add(row, {("node", node): sign} if node != GROUND else {}, 1.0)
    return row


def _add(row: Row, other: Row, factor: Any) -> Row:
    for key, entry in other.items():
        term = -entry if isinstance(factor, float) and factor == -1 else entry * factor
        if is_zero(total := row.get(key, 0.0) + term):
            row.pop(key, None)
        else:
            row[key] = total
    return row


def _substitute(rows: list[Row], wanted: list[Row], place: int, key: Any) -> None:
    row = rows.pop(place)
    row = _add({}, row, -1.0 / row.pop(key))
    for other in (*rows, *wanted):
        if key in other:
            _add(other, row, other.pop(key))


def _substitute_plain(rows: list[Row], wanted: list[Row], kinds: Sequence[str]) -> None:
    """The unknowns of these kinds that have a factor of one, which needs no division."""
    place = 0
    while place < len(rows):
        entries = rows[place].items()
        plain = (k for k, x in entries if k[0] in kinds and isinstance(x, float) and abs(x) == 1)
        if (key := next(plain, None)) is None:
            place += 1
        else:
            _substitute(rows, wanted, place, key)


def _substitute_rest(rows: list[Row], wanted: list[Row]) -> None:
    """Each by its largest factor. One that no equation holds, as on a floating node, is zero."""
    while True:
        each = ((place, key, x) for place, row in enumerate(rows) for key, x in row.items())
        left = [own for own in each if own[1][0] in ("node", "branch", "fed")]
        if not left:
            break
        alike = (own for own in left if own[1] == left[0][1])
        place, key, _ = max(alike, key=lambda own: abs(typical(own[2])))
        _substitute(rows, wanted, place, key)
    rows[:] = filter(None, rows)
