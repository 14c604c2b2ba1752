"""Small-signal response about DC operating points."""

from collections.abc import Sequence

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.circuit import PORT_1, Circuit
from extract.circuits.law import Law
from extract.circuits.netlist import Values
from extract.circuits.nodal import Embedding, Reduction, Terminal, embed

# Low enough that no series resistance hides a capacitance.
QUASI_STATIC_HZ = 100.0


def analyser_embedding(circuit: Circuit, values: Values, frequency_hz: FloatArray) -> Embedding:
    return on_analyser(circuit, values, frequency_hz).embedding


def on_analyser(circuit: Circuit, values: Values, frequency_hz: FloatArray) -> Reduction:
    """The mounted device between 50-ohm ports."""
    return Reduction(circuit.elements, values, [Terminal(p) for p in circuit.ports], frequency_hz)


def meter_embedding(circuit: Circuit, values: Values, frequency_hz: float) -> Embedding:
    """The two-terminal device on a capacitance meter."""
    return embed(circuit.two_terminal, values, [Terminal(PORT_1, 0.0)], np.array([frequency_hz]))


def scattering(
    embedding: Embedding, laws: Sequence[Law], states: FloatArray, frequency_hz: FloatArray
) -> ComplexArray:
    """S-parameters of an `analyser_embedding`, shaped (points, frequencies, ports, ports)."""
    voltage = respond(embedding, embedding.terminal_voltage, laws, states, frequency_hz)
    return 2 * voltage - np.eye(voltage.shape[-1])


def capacitance(
    embedding: Embedding, laws: Sequence[Law], states: FloatArray, frequency_hz: float
) -> FloatArray:
    """Im(Y)/w of a `meter_embedding` in farads, as a meter in parallel mode reads it."""
    frequencies = np.array([frequency_hz])
    admittance = respond(embedding, embedding.terminal_current, laws, states, frequencies)
    return admittance[:, 0, 0, 0].imag / (2 * np.pi * frequency_hz)


def capacitances(
    embeddings: Sequence[Embedding],
    laws: Sequence[Sequence[Law]],
    states: Sequence[FloatArray],
    frequency_hz: float,
) -> FloatArray:
    """`capacitance` of several circuits that differ little, shaped (circuits, points)."""
    omega, known = np.array([2 * np.pi * frequency_hz]), dict[tuple[int, int, int], ComplexArray]()
    flows = np.empty((2, len(states[0]), len(laws), 1, len(laws[0])), dtype=complex)
    for row, (own, at) in enumerate(zip(laws, states, strict=True)):
        for k, law in enumerate(own):
            if (key := (id(law), id(at), k)) not in known:
                known[key] = np.hstack(law.weights(omega)).T @ law.evaluate(at[:, k])[1]
            flows[:, :, row, 0, k] = known[key]
    joined = Embedding.joined(embeddings)
    return np.asarray(_response(joined, joined.terminal_current, *flows)[..., 0, 0].imag.T / omega)


def respond(
    embedding: Embedding,
    output: ComplexArray,
    laws: Sequence[Law],
    states: FloatArray,
    frequency_hz: FloatArray,
) -> ComplexArray:
    """`output` at each terminal for unit drive at each, with the devices linearised."""
    volts, amps = np.empty((2, len(states), frequency_hz.size, 1, len(laws)), dtype=complex)
    for k, law in enumerate(laws):
        slopes = law.evaluate(states[:, k])[1].T
        voltage_weights, current_weights = law.weights(2 * np.pi * frequency_hz)
        volts[..., 0, k], amps[..., 0, k] = slopes @ voltage_weights, slopes @ current_weights
    return _response(embedding, output, volts, amps)


def _response(
    embedding: Embedding, output: ComplexArray, volts: ComplexArray, amps: ComplexArray
) -> ComplexArray:
    """`volts` and `amps` are each device's for a unit swing of its state."""
    count, terminals = embedding.drive_matrix.shape[-2:]
    matrix = embedding.voltage_matrix * volts + embedding.current_matrix * amps
    if count == 1:
        swing = embedding.drive_matrix / matrix
    elif count == 2:
        # By cofactors, which is several times quicker than LAPACK on so many tiny systems.
        (a, b), (c, d) = np.moveaxis(matrix[..., None], (2, 3), (0, 1))
        first, second = np.moveaxis(embedding.drive_matrix, 1, 0)
        swing = np.stack([d * first - b * second, a * second - c * first], axis=2)
        swing /= (a * d - b * c)[:, :, None]
    else:
        swing = np.asarray(np.linalg.solve(matrix, embedding.drive_matrix[None]), dtype=complex)
    through = output[..., terminals:-count] * volts + output[..., -count:] * amps
    parts = (through[..., k, None] * swing[..., None, k, :] for k in range(count))
    return np.asarray(sum(parts, output[..., :terminals]))
