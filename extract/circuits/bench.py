"""The large-signal bench: source, input network, mounted device, output network and load."""

from dataclasses import dataclass, fields

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.blocks import TabulatedNetwork
from extract.circuits.circuit import PORT_1, PORT_2, Circuit
from extract.circuits.dc import bias_embedding
from extract.circuits.netlist import Block, Element, Values
from extract.circuits.nodal import Embedding, Terminal, embed
from extract.measurements import Bias

SOURCE, LOAD = 0, 1


@dataclass(frozen=True, kw_only=True)
class Bench:
    """A 50-ohm source and load, DC-coupled unless a bias tee applies a `bias`.

    Port 1 of each network faces the source. A one-port mount sits on an ideal circulator, so
    that its output is the reflected wave.
    """

    bias: Bias | None = None
    temperature_k: float | None = None
    input_network: TabulatedNetwork | None = None
    output_network: TabulatedNetwork | None = None

    def embed(self, circuit: Circuit, values: Values, frequency_hz: FloatArray) -> Embedding:
        """The network around the devices, with terminals SOURCE and LOAD.

        The first frequency is DC. There, the drive of SOURCE is `dc_drive`.
        """
        elements, terminals = self._netlist(circuit)
        if self.bias is None:
            return embed(elements, values, terminals, frequency_hz)
        signal = embed(elements, values, terminals, frequency_hz[1:])
        supply = bias_embedding(circuit, values, forced_current=self.bias.kind == "current")
        supply = _with_idle_load(supply)
        parts = [(getattr(supply, f.name), getattr(signal, f.name)) for f in fields(Embedding)]
        return Embedding(*(np.concatenate(part) for part in parts))

    @property
    def dc_drive(self) -> float:
        """Volts or amperes from the bias supply."""
        return 0.0 if self.bias is None else self.bias.value

    def band_warnings(self, frequency_hz: FloatArray) -> list[str]:
        """What was assumed where the frequencies that matter lie outside a network's file."""
        used = frequency_hz if self.bias is None else frequency_hz[frequency_hz > 0]
        networks = [n for n in (self.input_network, self.output_network) if n is not None]
        return [warning for network in networks for warning in network.band_warnings(used)]

    def _netlist(self, circuit: Circuit) -> tuple[list[Element], list[Terminal]]:
        elements = list(circuit.elements)
        source, load = PORT_1, PORT_2
        if circuit.mount == "one-port":
            source, load = "bench.incident", "bench.reflected"
            elements.append(Block("circulator", (source, PORT_1, load), _circulator))
        if self.input_network is not None:
            elements.append(Block("input", ("bench.source", source), self.input_network))
            source = "bench.source"
        if self.output_network is not None:
            elements.append(Block("output", (load, "bench.load"), self.output_network))
            load = "bench.load"
        return elements, [Terminal(source), Terminal(load)]


def _circulator(frequency_hz: FloatArray) -> ComplexArray:
    return np.tile(np.roll(np.eye(3, dtype=complex), 1, axis=0), (frequency_hz.size, 1, 1))


def _with_idle_load(supply: Embedding) -> Embedding:
    """Add a LOAD terminal that the bias tee keeps free of DC."""

    def padded(output: ComplexArray) -> ComplexArray:
        return np.insert(np.insert(output, LOAD, 0, axis=2), LOAD, 0, axis=1)

    return Embedding(
        supply.voltage_matrix,
        supply.current_matrix,
        np.insert(supply.drive_matrix, LOAD, 0, axis=2),
        padded(supply.terminal_voltage),
        padded(supply.terminal_current),
    )
