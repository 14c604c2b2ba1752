"""One tone with a tuner on each port: steady states at any terminations, and their exact slopes.

The network is solved once, between 50-ohm ports. There the waves that leave it (V) are
b = S a + T F, where a are those that enter and F the phasors of the laws' functions. Tuners close
the loop at each line with a = gamma b + c, where c is the source's own wave. So another gamma only
changes the factors with which F enters the balance.
"""

from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.driven import DrivenCircuit
from extract.balance.equations import Balance, signed_port_weights
from extract.balance.linear import solve_linear
from extract.balance.newton import COMPARED, TIGHT, newton
from extract.circuits.bench import LOAD, OPEN_OHM, SOURCE
from extract.circuits.coupled import owners
from extract.circuits.thermal import MOST_RISE_K
from extract.measurements.sparameters import REFERENCE_OHM

# The shares of the drive's amplitude by which a cold solve rises to it.
_RAMP = (0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85)
_SETTLED_K, _MOST_ROUNDS = 1e-2, 30


class Tuned(NamedTuple):
    """Steady states at one set of reflections, for several drives.

    `flows` are every device's voltage and then every one's current, and `outgoing` is b. Both are
    shaped (lines, rows, drives).
    """

    balance: Balance
    waves: ComplexArray
    flows: ComplexArray
    outgoing: ComplexArray
    reflections: ComplexArray
    slopes: FloatArray
    # (1 - gamma S)^-1, and the flows and b by the functions.
    loop: ComplexArray
    readout: ComplexArray


class Moves(NamedTuple):
    """Slopes by some variables. `waves` is shaped (drives, variables, leaders, lines), and the
    others as in `Tuned` with a last axis of the variables.
    """

    waves: ComplexArray
    flows: ComplexArray
    outgoing: ComplexArray


class Tuner:
    """The bench of `driven` must be 50 ohm wherever a reflection other than 0 will be asked for.

    Reflections are shaped (lines from DC, ports), and are 0 beyond their last line. The ports are
    SOURCE and, unless the mount is a one-port, LOAD.
    """

    def __init__(self, driven: DrivenCircuit, order: int) -> None:
        self.driven, self.order = driven, order
        self.balance = balance = driven.balance(order)
        size, around = balance.grid.size, balance.network.embedding
        is_one_port, terminals = driven.circuit.mount == "one-port", driven.feeds.shape[1]
        # A one-port's reflected wave leaves by the circulator's third port.
        fed, read = ([SOURCE], [LOAD]) if is_one_port else ([SOURCE, LOAD],) * 2
        self.ports, self._flows = len(fed), _flows_by_function(balance)
        volts = around.terminal_voltage[:size, read]
        self._through = volts[..., terminals:] @ self._flows
        self._scattering = 2 * volts[..., fed] - (not is_one_port) * np.eye(self.ports)
        self._inlet = 2 * around.drive_matrix[:size, list(driven.symmetry.leaders)][..., fed]
        sizes = [law.size for law in balance.laws]
        layout = balance.layout
        self._state_of = layout.state_of if layout else np.repeat(range(len(sizes)), sizes)
        self._function_of = layout.function_of if layout else slice(None)

    def warmed(self, rise_k: FloatArray) -> "Tuner":
        return Tuner(self.driven.warmed(rise_k), self.order)

    def solve(
        self,
        reflections: ComplexArray,
        source_v: FloatArray,
        bias: float,
        start: ComplexArray | None,
    ) -> Tuned | None:
        """For each of the source's waves c, with `bias` times the bench's; None if any is lost.

        With no `start`, each drive is raised from nothing.
        """
        base, size = self.balance, self.balance.grid.size
        gamma = np.zeros((size, self.ports, 1), dtype=complex)
        gamma[: len(reflections), :, 0] = reflections
        loop = np.asarray(np.linalg.inv(np.eye(self.ports) - gamma * self._scattering), complex)
        returned = loop @ (gamma * self._through)
        coupling, by_drive = base.by_function.copy(), base.by_drive.copy()
        coupling[:-1] -= (self._inlet @ returned).transpose(1, 2, 0)
        by_drive[:-1, 1] = self._inlet[1] @ loop[1, :, SOURCE]
        balance, drive = base.recoupled(coupling, by_drive), np.empty((source_v.size, 2), complex)
        drive[:, 0], drive[:, 1] = bias, source_v
        if start is None:
            start = raised(balance, self._rest(), drive)
        waves, _, _, converged = newton(balance, start, drive, TIGHT)
        if not converged.all():
            return None
        values, slopes = balance.functions(waves)
        readout = np.concatenate([self._flows, self._through + self._scattering @ returned], axis=1)
        read = readout @ balance.to_phasors(values).transpose(2, 0, 1)
        flows, outgoing = read[:, : -self.ports], read[:, -self.ports :]
        outgoing[1] += (self._scattering[1] @ loop[1, :, SOURCE])[:, None] * source_v
        return Tuned(balance, waves, flows, outgoing, gamma[..., 0], slopes, loop, readout)

    def heated(
        self, reflections: ComplexArray, source_v: float, bias: float, start: ComplexArray | None
    ) -> tuple["Tuner", Tuned] | None:
        """`solve` for one drive, with each device at the temperature that its own heat gives it."""
        tuner = self
        for _ in range(_MOST_ROUNDS):
            if (tuned := tuner.solve(reflections, np.array([source_v]), bias, start)) is None:
                return None
            if not self.driven.kelvin_per_w.any():
                return tuner, tuned
            flows, devices = tuned.flows[..., 0], range(len(self.driven.laws))
            watts = [heat_w(self.driven, k, flows, tuned.flows[..., :0])[0] for k in devices]
            rise_k = np.clip(self.driven.kelvin_per_w * watts, 0.0, MOST_RISE_K)
            if np.abs(rise_k - tuner.driven.rise_k).max() < _SETTLED_K:
                return tuner, tuned
            tuner, start = self.warmed(rise_k), tuned.waves
        return None

    def moves(self, tuned: Tuned, injected: ComplexArray, bias: FloatArray) -> Moves:
        """The first-order change for variables that each add to a, and to the bias.

        `injected` is shaped (lines, ports, drives, variables). A change of gamma adds
        d(gamma) b. One factorisation of the converged Jacobian serves all the variables.
        """
        balance, (size, ports, drives, count) = tuned.balance, injected.shape
        entering = tuned.loop @ injected.reshape(size, ports, -1)
        pushes = (self._inlet @ entering).reshape(size, -1, drives, count).transpose(2, 3, 1, 0)
        pushes[..., 0] = pushes[..., 0].real + bias[:, None] * balance.by_drive[:-1, 0].real
        waves = solve_linear(balance, tuned.slopes, pushes, 1e-8)
        samples = balance.to_time(waves).transpose(2, 0, 1, 3)[self._state_of]
        phasors = balance.to_phasors(samples * tuned.slopes[:, :, None])
        by_slope = tuned.readout[..., self._function_of]
        read = by_slope @ phasors.reshape(len(phasors), -1, size).transpose(2, 0, 1)
        read[:, -ports:] += self._scattering @ entering
        read = read.reshape(size, -1, drives, count)
        return Moves(waves, read[:, :-ports], read[:, -ports:])

    def seen(self, tuned: Tuned, lines: int) -> ComplexArray:
        """The pumped circuit's own reflection, as each tuner sees it at the first drive.

        It is the part of db/da that does not depend on the phase of a. Shaped (lines, ports).
        """
        size, count = self.balance.grid.size, lines * self.ports
        injected = np.zeros((size * self.ports, 2, count), dtype=complex)
        injected[range(count), :, range(count)] = 1, 1j
        first = tuned._replace(slopes=tuned.slopes[:, :1])
        moved = self.moves(first, injected.reshape(size, self.ports, 1, -1), np.zeros(2 * count))
        own = moved.outgoing.reshape(-1, 2, count)[range(count), :, range(count)]
        closed = ((own[:, 0] - 1j * own[:, 1]) / 2).reshape(lines, self.ports)
        return np.asarray(closed / (1 + tuned.reflections[:lines] * closed))

    def _rest(self) -> ComplexArray:
        bias = self.driven.bench.bias
        if bias is not None and bias.kind == "current":
            return self.driven.rest
        return np.zeros((1, len(self.balance.laws), 1), dtype=complex)


def raised(balance: Balance, rest: ComplexArray, drive: ComplexArray) -> ComplexArray:
    """A start for each drive, on the branch that a few rising steps lead to."""
    waves = rest
    for share in _RAMP:
        waves = newton(balance, waves, drive * [1.0, share], COMPARED).waves
    return waves


def absorbed_w(tuned: Tuned, line: int, port: int) -> FloatArray:
    """What a tuner takes at a line where it has no source: |b|^2 (1 - |gamma|^2)/(2 x 50 ohm)."""
    taken = 1 - abs(tuned.reflections[line, port]) ** 2
    return np.asarray(
        np.abs(tuned.outgoing[line, port]) ** 2 * taken / ((2 if line else 1) * REFERENCE_OHM)
    )


def heat_w(
    driven: DrivenCircuit, device: int, flows: ComplexArray, moves: ComplexArray
) -> tuple[float, FloatArray]:
    """The mean power in one device, and its slopes, from `flows` at one drive and their `moves`."""
    row = device + flows.shape[1] // 2
    volts, amps = flows[:, device].conj() / 2, flows[:, row].conj() / 2
    volts[0], amps[0] = 2 * volts[0] + driven.laws[device].hidden_v, 2 * amps[0]
    return float((volts @ flows[:, row]).real), (
        volts @ moves[:, row] + amps @ moves[:, device]
    ).real


def taken_slopes(reflection: complex, turns: ComplexArray) -> FloatArray:
    """Of ln(1 - |gamma|^2), from those of gamma."""
    taken = max(1 - abs(reflection) ** 2, 1e-300)
    return np.asarray(-2 * (reflection.conjugate() * turns).real / taken)


def reflection_of(ohm: complex) -> complex:
    return (ohm - REFERENCE_OHM) / (ohm + REFERENCE_OHM)


def ohm_of(reflection: complex) -> complex:
    if abs(1 - reflection) < 1e-8:
        return OPEN_OHM
    return complex(REFERENCE_OHM * (1 + reflection) / (1 - reflection))


def _flows_by_function(balance: Balance) -> ComplexArray:
    """Every device's voltage, then current, by the leaders' functions: (lines, rows, functions)."""
    hertz, first = balance.grid.frequency_hz, 0
    shape = 2, balance.by_function.shape[1], len(balance.laws), hertz.size
    leading = np.zeros(shape, dtype=complex)
    for law, own in owners(balance.laws):
        weights = signed_port_weights(law, hertz).swapaxes(1, 2)
        leading[:, first : first + law.size, np.atleast_1d(own)] = weights
        first += law.size
    every = balance.network.spread(leading).transpose(3, 0, 2, 1)
    return np.ascontiguousarray(every.reshape(hertz.size, -1, shape[1]))
