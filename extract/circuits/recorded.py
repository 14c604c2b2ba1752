"""A circuit's DC current, capacitance and S-parameters, as operations on a kernel's tape.

All comes from the laws' own code, run on recorded numbers. TypeError says that it cannot be.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from extract.circuits.circuit import PORT_1, Circuit
from extract.circuits.device import Device
from extract.circuits.elements import Lumped
from extract.circuits.elimination import Network, Row, eliminated, inverse
from extract.circuits.law import Law
from extract.kernel.program import Search
from extract.kernel.recording import Number, apply, is_zero, slope
from extract.measurements.sparameters import REFERENCE_OHM

_AT_DC = {"L": 0.0, "skin": 0.0}
# The outputs follow the last step, so their error is about its square over kT/q.
_LAST_STEP = 1e-8
# The cofactors of more states take too long to record.
_MOST_DEVICES = 6
# For a first guess, a current source is a voltage behind this.
_GUESSED_SOURCE_OHM = 1e6


class RecordedBias:
    """The DC operating point of the two-terminal device, at a `drive` that differs by row.

    The drive is a voltage behind `source_ohm`, or a current if that is None.
    """

    def __init__(
        self,
        circuit: Circuit,
        devices: Sequence[Device],
        values: Mapping[str, Any],
        kelvin: Number,
        drive: Number,
        source_ohm: Any,
    ) -> None:
        if circuit.is_coupled or not 0 < len(devices) <= _MOST_DEVICES:
            raise TypeError("the circuit has too many states")
        self._circuit, self._values = circuit, values
        self.laws = [_law(device, values, kelvin, circuit.nominal_k) for device in devices]
        self._states = states = [kelvin.tape.state() for _ in devices]
        self._functions = [
            law.equation.recorded(x) for law, x in zip(self.laws, states, strict=True)
        ]
        network = self._network(circuit.two_terminal, [(PORT_1, source_ohm)], _AT_DC)
        known = self._flows(self._functions, np.zeros(1, dtype=object)) | {("drive", 0): drive}
        self._balances = [_sum(row, known).real for row in network.balances]
        by_states = [[slope(own, x, like=True) for x in states] for own in self._balances]
        self._inverse = inverse(by_states)
        self.current_a = self.settled(_sum(network.currents[0], known).real)
        steps, settled = [-_dot(row, self._balances) for row in self._inverse], 1.0
        for x, step in zip(states, steps, strict=True):
            settled *= abs(step) < _LAST_STEP * (1 + abs(x))
        each = zip(self.laws, states, steps, strict=True)
        following = [law.limit(x, x + step) for law, x, step in each]  # type: ignore[arg-type]
        self.search = Search(self._guesses(drive, source_ohm), following, settled)

    def settled(self, output: Any) -> Any:
        """A function y of the states x, where the balances F are zero: y - L F.

        The adjoint L solves L dF/dx = dy/dx, and is held. So this has the value of y after one more
        step of Newton's, and its slope by any parameter p is the exact dy/dp - L dF/dp.
        """
        by_states = [slope(output, x) for x in self._states]
        adjoint = [
            apply("frozen", _dot(by_states, own)) for own in zip(*self._inverse, strict=True)
        ]
        return output - _dot(adjoint, self._balances)

    def capacitance(self, omega: Number, per_skin_ohm: Any) -> Any:
        """As `small_signal.capacitance`; `omega` in rad/s."""
        per_unit = {"L": 1j * omega, "skin": per_skin_ohm}
        network = self._network(self._circuit.two_terminal, [(PORT_1, 0.0)], per_unit)
        ((siemens,),) = self._response(network, network.currents, self._slopes(), omega)
        return self.settled(siemens.imag / omega)

    def scattering(self, omega: Number, per_skin_ohm: Any) -> list[Any]:
        """As `small_signal.scattering`, row by row."""
        ports = [(port, REFERENCE_OHM) for port in self._circuit.ports]
        per_unit = {"L": 1j * omega, "skin": per_skin_ohm}
        network = self._network(self._circuit.elements, ports, per_unit)
        waves = [{key: 2.0 * x for key, x in row.items()} for row in network.voltages]
        for k, row in enumerate(waves):
            row["drive", k] = row.get(("drive", k), 0.0) - 1.0
        slopes = [list(map(self.settled, own)) for own in self._slopes()]
        return [entry for row in self._response(network, waves, slopes, omega) for entry in row]

    def _network(self, *given: Any) -> Network:
        elements, terminals, per_unit = given
        network = eliminated(elements, self._values, terminals, per_unit)
        if len(network.balances) != len(self.laws):
            raise TypeError("the circuit has no single solution")
        return network

    def _slopes(self) -> list[list[Any]]:
        """The first function of most laws is the state itself."""
        return [
            [1.0 if getattr(f, "node", -1) == x.node else slope(f, x, like=True) for f in functions]
            for functions, x in zip(self._functions, self._states, strict=True)
        ]

    def _flows(self, functions: Sequence[Sequence[Any]], omega: Any) -> Row:
        """The devices' voltages and currents, from their functions or from those' slopes."""
        return {
            (kind, k): _dot([_plain(weight) for weight in weights[:, 0]], own)
            for k, (law, own) in enumerate(zip(self.laws, functions, strict=True))
            for kind, weights in zip("VI", law.weights(omega), strict=True)
        }

    def _response(
        self, network: Network, wanted: Sequence[Row], slopes: Sequence[Sequence[Any]], omega: Any
    ) -> list[list[Any]]:
        """Each wanted sum, for a unit drive at each terminal."""
        flows, devices = self._flows(slopes, omega), range(len(self.laws))

        def by_swing(row: Row) -> list[Any]:
            return [sum(row.get((kind, k), 0.0) * flows[kind, k] for kind in "VI") for k in devices]

        solver = inverse([by_swing(row) for row in network.balances])
        drives = [("drive", k) for k in range(len(network.voltages))]
        pushes = [[-row.get(drive, 0.0) for row in network.balances] for drive in drives]
        swings = [[_dot(row, push) for row in solver] for push in pushes]
        return [
            [row.get(drive, 0.0) + _dot(own, x) for drive, x in zip(drives, swings, strict=True)]
            for row, own in zip(wanted, map(by_swing, wanted), strict=True)
        ]

    def _guesses(self, drive: Number, source_ohm: Any) -> list[Any]:
        """Each junction as the only one, and each part of the series resistance as a short."""
        if source_ohm is None:
            drive, source_ohm = drive * _GUESSED_SOURCE_OHM, _GUESSED_SOURCE_OHM
        whole = self._circuit.two_terminal
        devices = [element for element in whole if isinstance(element, Device)]
        rest = [element for element in whole if not isinstance(element, Device)]
        pairs = list(zip(devices, self.laws, strict=True))
        rest += [Lumped(own.name, own.nodes, "R", 0.0) for own, law in pairs if law.in_series]
        guesses: list[Any] = []
        for device, law in pairs:
            if law.in_series:
                guesses.append(0.0)
                continue
            terminals = [(PORT_1, source_ohm), *((node, None) for node in device.nodes)]
            (across,) = eliminated(rest, self._values, terminals, _AT_DC, [device.nodes]).probed
            ohm = across.get(("drive", 1), 0.0) - across.get(("drive", 2), 0.0)
            guesses.append(law.dc_guess(across.get(("drive", 0), 0.0) * drive, ohm))
        return guesses


def _law(device: Device, values: Mapping[str, Any], kelvin: Any, nominal_k: float) -> Law:
    if any(map(callable, device.card.values())):
        raise TypeError(f"{device.name} has a formula")
    law = device.kind(device.card_values(values), kelvin, device.nominal_k or nominal_k)
    if not law.is_equation:
        raise TypeError(f"{device.name} is more than its equation")
    return law


def _plain(weight: Any) -> Any:
    if isinstance(weight, np.ndarray | np.generic):
        weight = weight.item()
    return float(weight.real) if isinstance(weight, int | complex) and not weight.imag else weight


def _dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    pairs = zip(left, right, strict=True)
    return sum((a * b for a, b in pairs if not (is_zero(a) or is_zero(b))), 0.0)


def _sum(row: Row, known: Row) -> Any:
    return _dot([*row.values()], [known.get(key, 0.0) for key in row])
