"""The large-signal bench: source, input network, mounted device, output network and load."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.blocks import TabulatedNetwork
from extract.circuits.circuit import PORT_2, Circuit
from extract.circuits.dc import bias_embedding
from extract.circuits.elements import GROUND, Block, Lumped, Supply, Values
from extract.circuits.mounts import remount
from extract.circuits.netlist import Element, rewire
from extract.circuits.nodal import UNLOADED_OHM, Embedding, Terminal, embed
from extract.circuits.nodal_system import System
from extract.errors import InputError, listing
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
    `between` holds instead wherever a frequency is over a quarter of the carrier from every
    harmonic, as behind narrow filters.
    """

    ohm: complex | Callable[[FloatArray], ComplexArray] = REFERENCE_OHM
    by_harmonic: Mapping[int, complex] = field(default_factory=dict)
    between: complex | None = None

    def at(self, frequency_hz: FloatArray, carrier_hz: float) -> ComplexArray:
        ohm = np.empty(frequency_hz.size, dtype=complex)
        ohm[:] = self.ohm(frequency_hz) if callable(self.ohm) else self.ohm
        for harmonic, own in self.by_harmonic.items():
            ohm[np.floor(frequency_hz / carrier_hz + 0.5) == harmonic] = own
        if self.between is not None:
            ohm[np.abs(frequency_hz / carrier_hz % 1 - 0.5) < 0.25] = self.between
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

    With a `video_ohm`, the device is in a detector: `termination_ohm` to ground, the device in
    series, and an RF short with that load across it. A bias current then flows beside the load,
    and a bias voltage lies in series with it. For a whole circuit `video_ohm` is simply the load,
    and a bias sets one of its own supplies.
    """

    bias: Bias | None = None
    temperature_k: float | None = None
    input_network: TabulatedNetwork | None = None
    output_network: TabulatedNetwork | None = None
    source: Termination = _MATCHED
    load: Termination = _MATCHED
    input_parts: tuple[Element, ...] = ()
    output_parts: tuple[Element, ...] = ()
    video_ohm: float | None = None
    termination_ohm: float = REFERENCE_OHM

    def mounted(self, circuit: Circuit) -> Circuit:
        """The circuit as it lies on this bench."""
        return remount(circuit, "series") if self._detects(circuit) else circuit

    def embed(
        self,
        circuit: Circuit,
        values: Values,
        frequency_hz: FloatArray,
        carrier_hz: float,
        *,
        probed: bool = False,
    ) -> Embedding:
        """The network around the devices. A negative frequency gives the conjugate.

        Its terminals are SOURCE, LOAD, any further ports, and the supplies. If it is `probed`, a
        last one feeds a current into the load's node.
        """
        hertz, tee = np.abs(frequency_hz), self._tee(circuit)
        signal = hertz > 0 if tee is not None else np.ones(hertz.size, dtype=bool)
        elements, terminals = self._netlist(circuit, hertz[signal], carrier_hz)
        terminals += [Terminal(terminals[LOAD].node, None)] * probed
        parts = list(vars(embed(elements, values, terminals, hertz[signal])).values())
        if tee is not None and not signal.all():
            supply = bias_embedding(circuit, values, forced_current=tee.kind == "current")
            at_dc = vars(_with_idle_load(supply)).values()
            rows = np.cumsum(signal) * signal
            parts = [np.concatenate(both)[rows] for both in zip(at_dc, parts, strict=True)]
        if (negative := frequency_hz < 0).any():
            parts = [np.where(negative[:, None, None], part.conj(), part) for part in parts]
        return Embedding(*parts)

    def system(
        self, circuit: Circuit, values: Values, frequency_hz: FloatArray, carrier_hz: float
    ) -> System:
        """The nodal equations behind `embed`, for a whole circuit, which has no bias tee."""
        elements, terminals = self._netlist(circuit, np.abs(frequency_hz), carrier_hz)
        return System(elements, values, terminals, np.abs(frequency_hz))

    def inlets(self, circuit: Circuit) -> tuple[int, int]:
        """The terminals at which a first and a second tone enter."""
        if (wiring := circuit.wiring) is None or wiring.second == wiring.inlet:
            return SOURCE, SOURCE
        return SOURCE, 1 + (wiring.outlet, *wiring.further).index(wiring.second)

    def dc_drives(self, circuit: Circuit) -> FloatArray:
        """The volts or amperes that each terminal has at DC."""
        further = circuit.wiring.further if circuit.wiring else ()
        drives = [0.0] * (2 + len(further)) + [own.value for own in self._supplies(circuit)]
        if self._tee(circuit) is not None:
            drives[SOURCE] = self.dc_drive
        elif self._detects(circuit) and self.bias and self.bias.kind == "voltage":
            if self.dc_drive and self.video_ohm == UNLOADED_OHM:
                raise InputError(
                    "a bias voltage reaches a detector through its video load, which is open; "
                    "give --video-load, or bias it with a current"
                )
            drives[LOAD] = -self.dc_drive
        return np.array(drives)

    def emf(
        self,
        circuit: Circuit,
        tones_hz: Sequence[float],
        input_dbm: FloatArray,
        inlets: Sequence[int] = (SOURCE,),
    ) -> FloatArray:
        """Peak source volts for available powers shaped (points, tones)."""
        hertz, carrier_hz = np.array(tones_hz), sum(tones_hz) / len(tones_hz)
        if not np.all(self.source.at(hertz, carrier_hz).real > 0):
            raise InputError("the source needs a resistance above 0 at the drive frequency")
        ohm = self.terminal_ohm(circuit, hertz, carrier_hz).real[inlets, np.arange(hertz.size)]
        return np.asarray(np.sqrt(8e-3 * ohm * 10 ** (input_dbm / 10)))

    def terminal_ohm(
        self, circuit: Circuit, frequency_hz: FloatArray, carrier_hz: float
    ) -> ComplexArray:
        """The impedances behind the ports, shaped (ports, frequencies)."""
        source, load = _MATCHED if circuit.mount == "one-port" else self.source, self.load
        if self.video_ohm is not None:
            load = Termination(self.video_ohm if circuit.wiring else 0j, {0: self.video_ohm})
        further = [_MATCHED] * len(circuit.wiring.further if circuit.wiring else ())
        return np.array([own.at(frequency_hz, carrier_hz) for own in (source, load, *further)])

    @property
    def dc_drive(self) -> float:
        """Volts or amperes from the bias supply."""
        return 0.0 if self.bias is None else self.bias.value

    def band_warnings(self, frequency_hz: FloatArray, inner: Sequence[Element] = ()) -> list[str]:
        """What was assumed where the frequencies that matter lie outside a network's file."""
        used = frequency_hz if self.bias is None else frequency_hz[frequency_hz > 0]
        parts = (*self.input_parts, *inner)
        blocks = dict.fromkeys(part.scattering for part in parts if isinstance(part, Block))
        every = (self.input_network, self.output_network, *blocks)
        networks = [network for network in every if isinstance(network, TabulatedNetwork)]
        return [warning for network in networks for warning in network.band_warnings(used)]

    def _detects(self, circuit: Circuit) -> bool:
        return self.video_ohm is not None and circuit.wiring is None

    def _tee(self, circuit: Circuit) -> Bias | None:
        return self.bias if self.video_ohm is None and circuit.wiring is None else None

    def _supplies(self, circuit: Circuit) -> Sequence[Supply]:
        bias, wiring = self.bias, circuit.wiring
        if wiring is None:
            draws = self._detects(circuit) and bias is not None and bias.kind == "current"
            return [Supply("bias", (PORT_2, GROUND), "current", self.dc_drive)] * draws
        if bias is None:
            return wiring.supplies
        alike = [own.name for own in wiring.supplies if own.kind == bias.kind]
        if len(named := [name for name in alike if wiring.biased in ("", name)]) != 1:
            example = f"--bias {alike[0]}={str(bias).replace(' ', '')}" if alike else ""
            has = f"{listing(alike, 8)}; name one, as in {example}" if alike else "none"
            raise InputError(f"a bias sets a DC {bias.kind} source, and {wiring.name} has {has}")
        return [replace(s, value=bias.value) if s.name in named else s for s in wiring.supplies]

    def _netlist(
        self, circuit: Circuit, frequency_hz: FloatArray, carrier_hz: float
    ) -> tuple[list[Element], list[Terminal]]:
        elements, inlet = list(circuit.elements), circuit.ports[0]
        if self._detects(circuit) and self.termination_ohm < UNLOADED_OHM:
            elements.append(Lumped("bench.termination", (inlet, GROUND), "R", self.termination_ohm))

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
        source, load = attach(self.input_parts[::-1], inlet, FAR, NEAR), circuit.ports[-1]
        if circuit.mount == "one-port":
            if self.source != _MATCHED:
                tuner = _tuner(source_ohm)
                source = attach([Block("tuner", (NEAR, FAR), lambda _: tuner)], source, FAR, NEAR)
            elements.append(Block("circulator", ("bench.in", source, "bench.out"), _circulator))
            source, load = "bench.in", "bench.out"
        source = attach(block(self.input_network), source, FAR, NEAR)
        load = attach([*self.output_parts, *block(self.output_network)], load, NEAR, FAR)
        ports = source, load, *(circuit.wiring.further if circuit.wiring else ())
        ohms = self.terminal_ohm(circuit, frequency_hz, carrier_hz)
        supplies = (
            Terminal(own.nodes[0], 0.0, own.nodes[1])
            if own.kind == "voltage"
            else Terminal(own.nodes[1], None, own.nodes[0])
            for own in self._supplies(circuit)
        )
        return elements, [*map(Terminal, ports, ohms), *supplies]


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
