"""The large-signal bench: source, input network, mounted device, output network and load."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.blocks import TabulatedNetwork
from extract.circuits.circuit import PORT_1, PORT_2, Circuit
from extract.circuits.dc import bias_embedding
from extract.circuits.netlist import Block, Element, Values, rewire
from extract.circuits.nodal import Embedding, Terminal, embed
from extract.errors import InputError
from extract.measurements import Bias
from extract.measurements.sparameters import REFERENCE_OHM

SOURCE, LOAD = 0, 1
# The nodes of a part: it lies from NEAR (the source's side) to FAR, or from NEAR to ground.
NEAR, FAR = "near", "far"
OPEN_OHM = -1e12j


@dataclass(frozen=True)
class Termination:
    """The impedance (ohm) of a source or load: a number, or a function of frequency in Hz.

    `by_harmonic` overrides it at those multiples of the carrier and at the mixing products
    nearest to them; harmonic 0 is the baseband with DC. At DC only the resistance counts.
    """

    ohm: complex | Callable[[FloatArray], ComplexArray] = REFERENCE_OHM
    by_harmonic: Mapping[int, complex] = field(default_factory=dict)

    def at(self, frequency_hz: FloatArray, carrier_hz: float) -> ComplexArray:
        ohm = np.empty(frequency_hz.size, dtype=complex)
        ohm[:] = self.ohm(frequency_hz) if callable(self.ohm) else self.ohm
        for harmonic, own in self.by_harmonic.items():
            ohm[np.floor(frequency_hz / carrier_hz + 0.5) == harmonic] = own
        at_dc = frequency_hz == 0
        ohm[at_dc] = [abs(OPEN_OHM) if z == OPEN_OHM else z.real for z in ohm[at_dc]]
        return ohm


_MATCHED = Termination()


@dataclass(frozen=True, kw_only=True)
class Bench:
    """Source, input network, input parts, mounted device, output parts, output network, load.

    All is DC-coupled unless a bias tee applies a `bias`. Port 1 of each network faces the source.
    A one-port mount sits on an ideal circulator, so that its output is the reflected wave. There
    the device itself sees `source`, through the input parts, as from a lossless tuner.
    """

    bias: Bias | None = None
    temperature_k: float | None = None
    input_network: TabulatedNetwork | None = None
    output_network: TabulatedNetwork | None = None
    source: Termination = _MATCHED
    load: Termination = _MATCHED
    input_parts: tuple[Element, ...] = ()
    output_parts: tuple[Element, ...] = ()

    def embed(
        self, circuit: Circuit, values: Values, frequency_hz: FloatArray, carrier_hz: float
    ) -> Embedding:
        """The network around the devices, with terminals SOURCE and LOAD.

        A negative frequency gives the conjugate. At DC the drive of SOURCE is `dc_drive`.
        """
        hertz = np.abs(frequency_hz)
        signal = hertz > 0 if self.bias is not None else np.ones(hertz.size, dtype=bool)
        elements, terminals = self._netlist(circuit, hertz[signal], carrier_hz)
        parts = list(vars(embed(elements, values, terminals, hertz[signal])).values())
        if self.bias is not None and not signal.all():
            supply = bias_embedding(circuit, values, forced_current=self.bias.kind == "current")
            at_dc = vars(_with_idle_load(supply)).values()
            rows = np.cumsum(signal) * signal
            parts = [np.concatenate(both)[rows] for both in zip(at_dc, parts, strict=True)]
        if (negative := frequency_hz < 0).any():
            parts = [np.where(negative[:, None, None], part.conj(), part) for part in parts]
        return Embedding(*parts)

    def emf(self, circuit: Circuit, tones_hz: Sequence[float], input_dbm: FloatArray) -> FloatArray:
        """Peak source volts for available powers shaped (points, tones)."""
        ohm = self.source.at(np.array(tones_hz), sum(tones_hz) / len(tones_hz)).real
        if not np.all(ohm > 0):
            raise InputError("the source needs a resistance above 0 at the drive frequency")
        behind_ohm = REFERENCE_OHM if circuit.mount == "one-port" else ohm
        return np.asarray(np.sqrt(8e-3 * behind_ohm * 10 ** (input_dbm / 10)))

    def terminal_ohm(
        self, circuit: Circuit, frequency_hz: FloatArray, carrier_hz: float
    ) -> ComplexArray:
        """The impedances behind SOURCE and LOAD, shaped (2, frequencies)."""
        source = _MATCHED if circuit.mount == "one-port" else self.source
        return np.array([own.at(frequency_hz, carrier_hz) for own in (source, self.load)])

    @property
    def dc_drive(self) -> float:
        """Volts or amperes from the bias supply."""
        return 0.0 if self.bias is None else self.bias.value

    def band_warnings(self, frequency_hz: FloatArray) -> list[str]:
        """What was assumed where the frequencies that matter lie outside a network's file."""
        used = frequency_hz if self.bias is None else frequency_hz[frequency_hz > 0]
        blocks = [part.scattering for part in self.input_parts if isinstance(part, Block)]
        every = (self.input_network, self.output_network, *blocks)
        networks = [network for network in every if isinstance(network, TabulatedNetwork)]
        return [warning for network in networks for warning in network.band_warnings(used)]

    def _netlist(
        self, circuit: Circuit, frequency_hz: FloatArray, carrier_hz: float
    ) -> tuple[list[Element], list[Terminal]]:
        elements = list(circuit.elements)

        def attach(parts: Sequence[Element], node: str, inner: str, outer: str) -> str:
            """Chain parts outward from `node`, and give the node at the chain's end."""
            for part in parts:
                name = f"bench.{len(elements)}"
                elements.append(
                    rewire(part, {inner: node, outer: name if FAR in part.nodes else node})
                )
                node = name if FAR in part.nodes else node
            return node

        def block(network: TabulatedNetwork | None) -> list[Element]:
            return [] if network is None else [Block("network", (NEAR, FAR), network)]

        source_ohm = self.source.at(frequency_hz, carrier_hz)
        source, load = attach(self.input_parts[::-1], PORT_1, FAR, NEAR), PORT_2
        if circuit.mount == "one-port":
            if self.source != _MATCHED:
                tuner = _tuner(source_ohm)
                source = attach([Block("tuner", (NEAR, FAR), lambda _: tuner)], source, FAR, NEAR)
            elements.append(Block("circulator", ("bench.in", source, "bench.out"), _circulator))
            source, load = "bench.in", "bench.out"
        source = attach(block(self.input_network), source, FAR, NEAR)
        load = attach([*self.output_parts, *block(self.output_network)], load, NEAR, FAR)
        source_ohm, load_ohm = self.terminal_ohm(circuit, frequency_hz, carrier_hz)
        return elements, [Terminal(source, source_ohm), Terminal(load, load_ohm)]


def _tuner(ohm: ComplexArray) -> ComplexArray:
    """A transformer and a series reactance that turn 50 ohm at port 1 into `ohm` at port 2."""
    through = 2 * np.sqrt(REFERENCE_OHM * ohm.real)
    s = np.array([[REFERENCE_OHM - ohm.conj(), through], [through, ohm - REFERENCE_OHM]])
    return np.asarray(np.moveaxis(s / (ohm + REFERENCE_OHM), -1, 0))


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
