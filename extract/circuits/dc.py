"""DC operating points, solved for a whole sweep at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.circuit import PORT_1, Circuit
from extract.circuits.law import Law
from extract.circuits.netlist import Values
from extract.circuits.nodal import Embedding, Terminal, embed
from extract.errors import ConvergenceError

DC = np.zeros(1)
_MAX_ITERATIONS = 200
_STATE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class OperatingPoints:
    """A sweep's device `states` (points, devices), and the anode's voltage (V) and current (A)."""

    states: FloatArray
    voltage_v: FloatArray
    current_a: FloatArray


def bias_embedding(
    circuit: Circuit, values: Values, *, forced_current: bool, source_ohm: float = 0.0
) -> Embedding:
    """The DC network when a source holds the device's voltage, or else its current."""
    source = Terminal(PORT_1, None if forced_current else source_ohm)
    return embed(circuit.two_terminal, values, [source], DC)


def operating_points(
    circuit: Circuit,
    values: Values,
    laws: Sequence[Law],
    drive: FloatArray,
    *,
    forced_current: bool = False,
) -> OperatingPoints:
    """Solve the two-terminal device at each voltage (V), or each current (A), in `drive`."""
    return sweep_bias(bias_embedding(circuit, values, forced_current=forced_current), laws, drive)


def sweep_bias(
    embedding: Embedding, laws: Sequence[Law], drive: FloatArray, near: FloatArray | None = None
) -> OperatingPoints:
    """`operating_points` for a `bias_embedding` at hand; `near` is as in `solve_dc`."""
    states, flows = solve_dc(embedding, laws, drive[:, None], near)
    known = np.concatenate([drive[:, None], flows], axis=1)
    return OperatingPoints(
        states,
        voltage_v=known @ embedding.terminal_voltage[0, 0].real,
        current_a=known @ embedding.terminal_current[0, 0].real,
    )


def solve_dc(
    embedding: Embedding, laws: Sequence[Law], drives: FloatArray, near: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """Newton's method at the embedding's first frequency, for drives shaped (points, terminals).

    Returns the states, and the devices' voltages followed by their currents. `near` holds the
    solved states of an all but identical circuit, from which one step is enough.
    """
    network = np.concatenate([embedding.voltage_matrix[0], embedding.current_matrix[0]], 1).real
    open_v = drives @ embedding.drive_matrix[0].real.T
    count = len(laws)
    weights = [np.concatenate(law.weights(DC), axis=1).real.T for law in laws]
    states = np.empty_like(open_v) if near is None else near
    for k, law in enumerate(laws if near is None else ()):
        states[:, k] = law.dc_guess(open_v[:, k], network[k, count + k])

    flows, slopes = np.empty((2, len(drives), 2 * count))
    for _ in range(_MAX_ITERATIONS):
        for k, law in enumerate(laws):
            functions, derivatives = law.evaluate(states[:, k])
            flows[:, k::count] = (weights[k] @ functions).T
            slopes[:, k::count] = (weights[k] @ derivatives).T
        by_flow = network * slopes[:, None, :]
        jacobian = by_flow[..., :count] + by_flow[..., count:]
        step = _newton_step(jacobian, open_v - flows @ network.T)
        unsettled = ~(np.abs(step) <= _STATE_TOLERANCE * (1 + np.abs(states)))
        if near is not None or not unsettled.any():
            return states + step, flows + slopes * np.concatenate([step, step], axis=1)
        for k, law in enumerate(laws):
            states[:, k] = law.limit(states[:, k], states[:, k] + step[:, k])
        if not np.all(np.abs(states) < 1e9):
            break
    worst = drives[np.argmax(unsettled.any(axis=1)), 0]
    raise ConvergenceError(
        f"no DC operating point at a bias of {worst:g}; the device may be unable to carry it"
    )


def _newton_step(jacobian: FloatArray, shortfall: FloatArray) -> FloatArray:
    if jacobian.shape[-1] == 1 and jacobian.all():
        return shortfall / jacobian[:, 0]
    try:
        return np.asarray(np.linalg.solve(jacobian, shortfall[..., None])[..., 0], dtype=float)
    except np.linalg.LinAlgError:
        return np.full_like(shortfall, np.nan)
