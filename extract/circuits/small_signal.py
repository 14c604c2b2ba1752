"""Small-signal response about DC operating points."""

from collections.abc import Sequence

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.circuit import PORT_1, Circuit
from extract.circuits.netlist import Values
from extract.circuits.nodal import Embedding, Terminal, embed
from extract.devices import Law

# Low enough that no series resistance hides a capacitance.
QUASI_STATIC_HZ = 100.0


def scattering(
    circuit: Circuit,
    values: Values,
    laws: Sequence[Law],
    states: FloatArray,
    frequency_hz: FloatArray,
) -> ComplexArray:
    """50-ohm S-parameters, shaped (operating points, frequencies, ports, ports)."""
    terminals = [Terminal(port) for port in circuit.ports]
    embedding = embed(circuit.elements, values, terminals, frequency_hz)
    voltage = _respond(embedding, embedding.terminal_voltage, laws, states, frequency_hz)
    return 2 * voltage - np.eye(len(terminals))


def capacitance(
    circuit: Circuit, values: Values, laws: Sequence[Law], states: FloatArray, frequency_hz: float
) -> FloatArray:
    """Im(Y)/w of the two-terminal device in farads, as a meter in parallel mode reads it."""
    frequencies = np.array([frequency_hz])
    embedding = embed(circuit.two_terminal, values, [Terminal(PORT_1, 0.0)], frequencies)
    admittance = _respond(embedding, embedding.terminal_current, laws, states, frequencies)
    return admittance[:, 0, 0, 0].imag / (2 * np.pi * frequency_hz)


def _respond(
    embedding: Embedding,
    output: ComplexArray,
    laws: Sequence[Law],
    states: FloatArray,
    frequency_hz: FloatArray,
) -> ComplexArray:
    """`output` at each terminal for unit drive at each, with the devices linearised."""
    count, terminals = len(laws), embedding.drive_matrix.shape[-1]
    volts, amps = np.empty((2, len(states), frequency_hz.size, 1, count), dtype=complex)
    for k, law in enumerate(laws):
        slopes = law.evaluate(states[:, k])[1].T
        voltage_weights, current_weights = law.weights(2 * np.pi * frequency_hz)
        volts[..., 0, k], amps[..., 0, k] = slopes @ voltage_weights, slopes @ current_weights
    matrix = embedding.voltage_matrix * volts + embedding.current_matrix * amps
    if count == 1:
        swing = embedding.drive_matrix / matrix
    else:
        swing = np.asarray(np.linalg.solve(matrix, embedding.drive_matrix[None]), dtype=complex)
    direct, by_voltage, by_current = np.split(output, [terminals, terminals + count], axis=-1)
    return np.asarray(direct + (by_voltage * volts + by_current * amps) @ swing)
