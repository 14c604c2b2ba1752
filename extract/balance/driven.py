"""A circuit on a bench under given tones: what its balances of every order share."""

from collections.abc import Hashable, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from extract.arrays import ComplexArray, FloatArray
from extract.balance.equations import Balance, Network
from extract.balance.grid import Grid, Narrow, line_count
from extract.balance.symmetry import Symmetry, find_symmetry
from extract.circuits.bench import LOAD, Bench
from extract.circuits.circuit import Circuit
from extract.circuits.dc import solve_dc
from extract.circuits.device import Device
from extract.circuits.elements import Values
from extract.circuits.law import Law
from extract.circuits.netlist import parameters_of
from extract.circuits.nodal import BALLAST_S, Embedding
from extract.circuits.wave import Knee, to_wave
from extract.errors import InputError

if TYPE_CHECKING:
    from extract.circuits.sparse_embedding import SparseEmbedding

# By the number of tones: the order to which the network is solved at first, and the one at
# which a device's wave is matched to it.
_FIRST_NETWORK_ORDER = {1: 20, 2: 7}
_MATCHED_ORDER = {1: 2, 2: 4}
# Frequencies solved at a time, times the elements squared: this bounds the nodal matrices' memory.
_CHUNK = 500_000
# A whole circuit with this many unlike states is solved by the sparse equations. Beyond the second
# number, no symmetry is looked for.
_SPARSE_FROM, _MOST_COMPARED = 16, 100
_RESONANT_Q = 1.0
_RESONANT_HARMONICS = 6


class DrivenCircuit:
    """`symmetric=False` solves every device for itself, even where some must be alike.

    `inlets` are the terminals at which the tones enter, if not the bench's usual ones. `feeds` has
    each terminal's drive at DC, and then for 1 V of each tone.
    """

    def __init__(
        self,
        circuit: Circuit,
        values: Values,
        bench: Bench,
        tones_hz: Sequence[float],
        *,
        symmetric: bool = True,
        inlets: Sequence[int] | None = None,
    ) -> None:
        if not circuit.devices:
            raise InputError("the circuit has no diode in it, so there is nothing to balance")
        circuit = bench.mounted(circuit).resolved
        self.circuit, self.values, self.bench = circuit, dict(values), bench
        self.tones_hz, self._symmetric = tuple(tones_hz), symmetric
        self.inlets = (inlets or bench.inlets(circuit))[: len(tones_hz)]
        at_dc = bench.dc_drives(circuit)
        self.feeds = np.array([at_dc, *np.eye(at_dc.size)[list(self.inlets)]])
        self.carrier_hz = sum(tones_hz) / len(tones_hz)
        self._ambient_laws = circuit.laws(values, bench.temperature_k)
        self.kelvin_per_w = np.array([law.kelvin_per_w for law in self._ambient_laws])
        self.rise_k = np.zeros(self.kelvin_per_w.size)
        self.laws = [law.warmed(0.0) for law in self._ambient_laws]
        count, matched = len(self.laws), _MATCHED_ORDER[len(tones_hz)]
        # Beyond a few lines, the dense coupling of a long circuit is itself too much work.
        is_long = circuit.wiring is not None and count > _MOST_COMPARED
        grid = Grid(tones_hz, matched if is_long else _FIRST_NETWORK_ORDER[len(tones_hz)])
        line = line_count(len(tones_hz), matched - 1)
        self._first_hz = grid.frequency_hz[[0, line]] if is_long else grid.frequency_hz
        self._first = embedding = self.embed(self._first_hz)
        self.symmetry = (
            find_symmetry(circuit.devices, embedding, grid.lines, self.feeds)
            if symmetric and not (is_long or circuit.is_coupled)
            else Symmetry.none(count)
        )
        self.is_sparse = circuit.wiring is not None and len(self.symmetry.leaders) >= _SPARSE_FROM
        if self.is_sparse:
            self.symmetry = Symmetry.none(count)
        self._network = self._reduce(grid, self.values, None if self.is_sparse else embedding)
        self._networks: dict[Narrow | None, Network] = {None: self._network}
        self._balances: dict[tuple[int, Narrow | None], Balance] = {}
        # A place for continuation to keep the paths that it has traced.
        self.paths: dict[Hashable, Any] = {}
        # And one for the network at the sidebands of weak signals.
        self.sidebands: dict[Hashable, Any] = {}
        self._matched_omega = 2 * np.pi * float(grid.frequency_hz[line])
        ohms = _unloaded(embedding.current_matrix[1 if is_long else line].diagonal())
        # With one wave for all, equal devices are evaluated together.
        self._matched_ohm = (
            [complex(np.median(abs(ohms)))] * count if self.is_sparse else ohms.tolist()
        )
        self.knees = self._knees(self.laws)

    def like(
        self,
        values: Values | None = None,
        circuit: Circuit | None = None,
        *,
        symmetric: bool = True,
    ) -> "DrivenCircuit":
        """Under the same drive, and cold."""
        return DrivenCircuit(
            circuit or self.circuit,
            values or self.values,
            self.bench,
            self.tones_hz,
            symmetric=symmetric,
            inlets=self.inlets,
        )

    def under_one_tone(self, tone: int) -> "DrivenCircuit":
        """On the same bench and with the same waves, so that its steady states are starts."""
        hertz, inlet = self.tones_hz[tone], self.inlets[tone]
        alone = DrivenCircuit(self.circuit, self.values, self.bench, [hertz], inlets=[inlet])
        alone._matched_ohm, alone._matched_omega = self._matched_ohm, self._matched_omega
        alone.knees = alone._knees(alone.laws)
        return alone

    def revalued(self, values: Values) -> "DrivenCircuit":
        """`like`, but it keeps the solved network if only the devices' values differ."""
        if any(values[name] != self.values[name] for name in self._linear_names):
            return self.like(values, symmetric=self._symmetric)
        other = copy(self)
        other.values = dict(values)
        other._ambient_laws = self.circuit.laws(values, self.bench.temperature_k)
        other.kelvin_per_w = np.array([law.kelvin_per_w for law in other._ambient_laws])
        vars(other).pop("may_fold", None)
        return other.warmed(0 * self.rise_k)

    def warmed(self, rise_k: FloatArray) -> "DrivenCircuit":
        """With each device so far above the bench's temperature."""
        other = copy(self)
        other.rise_k, other._balances, other.paths = rise_k, {}, {}
        other.laws = other._warmed(self._ambient_laws)
        other.knees = self._knees(other.laws)
        for name in ("rest", "rest_v"):
            vars(other).pop(name, None)
        return other

    def _warmed(self, laws: Sequence[Law]) -> list[Law]:
        return [law.warmed(rise) for law, rise in zip(laws, self.rise_k.tolist(), strict=True)]

    def emf(self, input_dbm: ArrayLike) -> FloatArray:
        """Source volts for available powers shaped (points, tones), or (points,) if equal."""
        levels = np.atleast_1d(np.asarray(input_dbm, dtype=float))
        levels = levels.reshape(len(levels), -1) + np.zeros(len(self.tones_hz))
        return self.bench.emf(self.circuit, self.tones_hz, levels, self.inlets)

    def describe(self, emf: ComplexArray) -> str:
        """A drive, for a message: the first tone's available power, or else its EMF."""
        try:
            return f"{round(self.input_dbm(abs(emf[0])), 2) + 0:g} dBm"
        except InputError:
            return f"{abs(emf[0]):.4g} V"

    def input_dbm(self, emf_v: float) -> float:
        """The first tone's available power."""
        return float(20 * np.log10(max(emf_v, 1e-20) / self.emf(0.0)[0, 0]))

    def embed(self, frequency_hz: FloatArray, *, probed: bool = False) -> Embedding:
        """The network around the devices at any signed frequencies; see `Bench.embed`."""
        return self._embed(self.values, frequency_hz, probed)

    def embed_sparsely(
        self, frequency_hz: FloatArray, values: Values | None = None
    ) -> "SparseEmbedding":
        from extract.circuits.sparse_embedding import SparseEmbedding

        values = self.values if values is None else values
        system = self.bench.system(self.circuit, values, frequency_hz, self.carrier_hz)
        return SparseEmbedding(system, frequency_hz)

    def port_ohm(self, frequency_hz: FloatArray) -> ComplexArray:
        """The impedances behind the ports at signed frequencies, shaped (ports, frequencies)."""
        ohm = self.bench.terminal_ohm(self.circuit, np.abs(frequency_hz), self.carrier_hz)
        return np.where(frequency_hz < 0, ohm.conj(), ohm)

    def unknowns(self, order: int, narrow: Narrow | None = None) -> int:
        return 2 * line_count(len(self.tones_hz), order, narrow) * len(self.symmetry.leaders)

    def balance(self, order: int, narrow: Narrow | None = None) -> Balance:
        if (order, narrow) not in self._balances:
            known = self._networks.get(narrow)
            if known is not None and known.grid.order == order:
                grid = known.grid
            else:
                grid = Grid(self.tones_hz, order, narrow)
            if known is None or order > known.grid.order:
                self._networks[narrow] = self._reduce(grid, self.values)
            laws = [self.laws[k] for k in self.symmetry.leaders]
            network = self._networks[narrow]
            self._balances[order, narrow] = self._kind(grid, network, laws, self.knees)
        return self._balances[order, narrow]

    def varied(self, balance: Balance, values: Values) -> Balance | None:
        """The same equations at other values; None if those break the symmetry."""
        network, bench = balance.network, self.bench
        if any(values[name] != self.values[name] for name in self._linear_names):
            grid = balance.grid
            embedding = None if self.is_sparse else self._embed(values, grid.frequency_hz)
            if embedding and not self.symmetry.holds(embedding, grid.lines, self.feeds):
                return None
            network = self._reduce(grid, values, embedding)
        laws = self._warmed(self.circuit.laws(values, bench.temperature_k))
        leading = [laws[k] for k in self.symmetry.leaders]
        return self._kind(balance.grid, network, leading, self._knees(laws))

    def drive(self, emf: ComplexArray) -> ComplexArray:
        """The drive of a `Balance`: 1 for the bias, then each tone."""
        return np.concatenate([np.ones((len(emf), 1)), emf], axis=1)

    @property
    def has_sources(self) -> bool:
        """Whether anything may flow with no RF drive."""
        return bool(self.feeds[0].any()) or any(law.is_formula for law in self.laws)

    @cached_property
    def rest(self) -> ComplexArray:
        """The leaders' waves with no RF drive, shaped (1, leaders, 1)."""
        states = np.zeros((1, len(self.laws)))
        if self.has_sources:
            states = solve_dc(self._first, self.laws, self.feeds[:1])[0]
        leaders = zip(self.symmetry.leaders, self.knees, strict=True)
        return np.array([[to_wave(knees, states[:, k]) for k, knees in leaders]], dtype=complex)

    @cached_property
    def rest_v(self) -> float:
        """The DC voltage at the load with no RF drive."""
        if not self.has_sources:
            return 0.0
        flows = solve_dc(self._first, self.laws, self.feeds[:1])[1]
        return float(self._network.output[0].real @ np.append(self.feeds[0], flows))

    @cached_property
    def may_fold(self) -> bool:
        """Whether there may be several steady states. That takes an active law or a resonance."""
        if len(self._first_hz) < 3 or not all(law.monotonic for law in self.laws):
            return True
        hertz = self._first_hz
        used = (hertz != 0) & (np.abs(hertz) < (_RESONANT_HARMONICS + 0.5) * self.carrier_hz)
        loaded = self._first.current_matrix[used]
        loaded = np.where(hertz[used, None, None] < 0, loaded.conj(), loaded)
        if loaded.imag.max() <= 1e-9 and loaded.real.diagonal(0, 1, 2).min() >= 0:
            return False
        modes = _unloaded(np.linalg.eigvals(loaded).astype(complex))
        loss = min(law.series_ohm for law in self.laws if not law.in_series) + 1e-6
        # Modes of no impedance, or of none but rounding's, are those of parallel or series devices.
        return bool(np.any((modes.imag > _RESONANT_Q * (modes.real + loss)) & (abs(modes) < 1e9)))

    @cached_property
    def _linear_names(self) -> list[str]:
        linear = [e for e in self.circuit.elements if not isinstance(e, Device)]
        return [name for element in linear for name in parameters_of(element)]

    def _embed(self, values: Values, frequency_hz: FloatArray, probed: bool = False) -> Embedding:
        size = 1 + _CHUNK // (len(self.circuit.elements) + 20) ** 2
        chunks = (frequency_hz[k : k + size] for k in range(0, frequency_hz.size, size))
        parts = [
            self.bench.embed(self.circuit, values, own, self.carrier_hz, probed=probed)
            for own in chunks
        ]
        if len(parts) == 1:
            return parts[0]
        return Embedding.joined(parts)

    def _knees(self, laws: Sequence[Law]) -> list[tuple[Knee, ...]]:
        ohm, omega = self._matched_ohm, self._matched_omega
        return [laws[k].knees(ohm[k], omega) for k in self.symmetry.leaders]

    @property
    def _kind(self) -> type[Balance]:
        if not self.is_sparse:
            return Balance
        from extract.balance.sparse import SparseBalance

        return SparseBalance

    def _reduce(self, grid: Grid, values: Values, embedding: Embedding | None = None) -> Network:
        hertz = grid.frequency_hz
        if self.is_sparse:
            around: Embedding | SparseEmbedding = self.embed_sparsely(hertz, values)
        else:
            around = embedding or self._embed(values, hertz)
        return Network(grid, around, self.symmetry, self.port_ohm(hertz)[LOAD], self.feeds)


def _unloaded(ohm: ComplexArray) -> ComplexArray:
    """An impedance with the nodal solver's ballast taken off."""
    rest = 1 - BALLAST_S * ohm
    return np.asarray(ohm / np.where(np.abs(rest) < 1e-12, 1e-12, rest))
