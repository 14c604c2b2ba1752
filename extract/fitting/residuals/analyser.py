"""The S-parameters that a network analyser reads of a model, with its power and its bias tees."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from extract.arrays import ComplexArray, FloatArray, as_complex
from extract.balance.describing import Described, Tone, multiples
from extract.budget import DB_PER_NEPER, Budget
from extract.circuits import small_signal
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.circuits.law import Law
from extract.circuits.nodal import Reduction
from extract.errors import ConvergenceError
from extract.fitting import fixture
from extract.fitting.nuisances import ANALYSER_POWER, TEE_RESISTANCE, Prior
from extract.fitting.residuals.bias import BiasSweep, linear_names
from extract.fitting.residuals.recorders import scattering_prediction
from extract.fitting.sweeps import BiasedSweeps
from extract.measurements.sparameters import REFERENCE_OHM

# Under -40 dBm a junction swings by a quarter of kT/q, and the effect is in proportion to the
# power. It is scaled down from there, since a weaker tone would be lost in rounding.
_LINEAR_W = 1e-7
# The effect changes slowly with frequency, so it is solved at this many and interpolated.
_MOST_NODES = 14
# Up to each power (W), the harmonics that keep S within about 2e-4.
_HARMONICS = ((_LINEAR_W, 2), (2e-4, 5), (1.5e-3, 9), (math.inf, 16))


def bench_priors(sweeps: BiasedSweeps, budget: Budget) -> dict[str, Prior]:
    """Of the power and the tees' resistance beyond what is stated."""
    priors = {ANALYSER_POWER: Prior("analyser_power", budget.analyser_power, positive=True)}
    if sweeps.power_w is not None:
        # A stated power is as doubtful as any generator's level.
        doubt_w = 2 * sweeps.power_w * budget.drive_power / DB_PER_NEPER
        priors[ANALYSER_POWER] = Prior("analyser_power", doubt_w)
    if sweeps.tee_ohm is None and not sweeps.forced_current:
        priors[TEE_RESISTANCE] = Prior("bias_tee", budget.tee_resistance, positive=True)
    return priors


class _Network:
    """A circuit's linear part on the analyser. It spares the solve while its values stay."""

    def __init__(self, frequency_hz: FloatArray) -> None:
        self._frequency_hz = frequency_hz
        self._last: tuple[Circuit, list[float], Reduction] | None = None

    def __call__(self, circuit: Circuit, values: Values, *, near: bool = False) -> Reduction:
        linear = [values[name] for name in linear_names(circuit)]
        if self._last and self._last[0] is circuit and self._last[1] == linear:
            return self._last[2]
        reduction = small_signal.on_analyser(circuit, values, self._frequency_hz)
        if not near:
            self._last = circuit, linear, reduction
        return reduction


class _Drive:
    """What the analyser's power adds to the devices' unit swings, shaped as `Described.swings`."""

    def __init__(self, sweeps: BiasedSweeps, bias: BiasSweep, frequency_hz: FloatArray) -> None:
        self._sweeps, self._bias, self._frequency_hz = sweeps, bias, frequency_hz
        every = np.unique(frequency_hz[frequency_hz > 0])
        if every.size > _MOST_NODES:
            # Closer at the low end, where the junction's capacitance takes over.
            places = np.linspace(0, 1, _MOST_NODES) ** 1.5 * (every.size - _MOST_NODES)
            every = every[places.round().astype(int) + np.arange(_MOST_NODES)]
        self._nodes_hz = every
        self._networks = {count: _Network(multiples(every, count)) for _, count in _HARMONICS}
        self._last: tuple[Circuit, Values, Described] | None = None

    def watts(self, values: Values) -> float:
        return (self._sweeps.power_w or 0.0) + values.get(ANALYSER_POWER, 0.0)

    def excess(self, circuit: Circuit, values: Values) -> ComplexArray:
        small = _unit_swings(*self._bias.states(circuit, values), self._nodes_hz)
        return self._spread(self._share(values) * (self._described(circuit, values).swings - small))

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> ComplexArray:
        """How the `excess` moves to each set of all but equal values, along a new first axis."""
        described, share = self._described(circuit, values), self._share(values)
        small = _unit_swings(*self._bias.states(circuit, values), self._nodes_hz)
        changes = np.array([(self._share(x) - share) * (described.swings - small) for x in varied])
        if share:
            count = _harmonics(self.watts(values))
            moves = described.changes([self._tone(circuit, x, count, near=True) for x in varied])
            for change, move, other in zip(changes, moves, varied, strict=True):
                near = _unit_swings(*self._bias.states(circuit, other, near=True), self._nodes_hz)
                change += share * (move - (near - small))
        return self._spread(changes)

    def _share(self, values: Values) -> float:
        return min(self.watts(values) / _LINEAR_W, 1.0)

    def _described(self, circuit: Circuit, values: Values) -> Described:
        if not (self._last and self._last[0] is circuit and self._last[1] == values):
            tone = self._tone(circuit, values, _harmonics(self.watts(values)))
            earlier = self._last[2] if self._last else None
            described = Described(tone, self._bias.states(circuit, values)[1], earlier)
            self._last = circuit, dict(values), described
        return self._last[2]

    def _tone(self, circuit: Circuit, values: Values, count: int, *, near: bool = False) -> Tone:
        return Tone(
            circuit.laws(values, self._sweeps.temperature_k),
            self._bias.embedding(circuit, values),
            self._sweeps.bias,
            self._networks[count](circuit, values, near=near).embedding,
            self._nodes_hz,
            math.sqrt(8 * REFERENCE_OHM * max(self.watts(values), _LINEAR_W)),
        )

    def _spread(self, at_nodes: ComplexArray) -> ComplexArray:
        return np.asarray(np.tensordot(at_nodes, self._spline, (-2, 1)).swapaxes(-1, -2))

    @cached_property
    def _spline(self) -> FloatArray:
        """From the nodes to every frequency."""
        from scipy.interpolate import CubicSpline

        if (count := self._nodes_hz.size) == 1:
            return np.ones((self._frequency_hz.size, 1))
        return np.asarray(CubicSpline(self._nodes_hz, np.eye(count))(self._frequency_hz))


def _harmonics(watts: float) -> int:
    return next(count for most_w, count in _HARMONICS if watts <= most_w)


def _unit_swings(laws: Sequence[Law], states: FloatArray, frequency_hz: FloatArray) -> ComplexArray:
    """Shaped as `Described.swings`, with one drive. Coupled devices have an axis more."""
    swings = small_signal.unit_swings(laws, states, frequency_hz)[:, None]
    return swings if any(law.further for law in laws) else swings[..., 0, :]


def _by_port(each: ComplexArray) -> ComplexArray:
    """Column j of S is that of the drive at port j. `each` has the drives as its first axis."""
    if len(each) == 1:
        return np.asarray(each[0])
    return np.stack([s[..., port] for port, s in enumerate(each)], axis=-1)


class Analyser:
    """The modelled S of some sweeps, shaped (biases, frequencies, ports, ports).

    It spares the solves while the values stay. Coupled devices are taken at a small signal.
    """

    def __init__(self, sweeps: BiasedSweeps, frequency_hz: FloatArray) -> None:
        self.bias = BiasSweep(
            sweeps.bias,
            sweeps.temperature_k,
            forced=sweeps.forced_current,
            tee_ohm=sweeps.tee_ohm or 0.0,
        )
        self._frequency_hz, self._network = frequency_hz, _Network(frequency_hz)
        self._drive = _Drive(sweeps, self.bias, frequency_hz)
        self._prediction = scattering_prediction(sweeps, frequency_hz)
        self._last: tuple[Circuit, Values, ComplexArray, ComplexArray] | None = None

    def reading(self, circuit: Circuit, values: Values) -> ComplexArray:
        """S through the fixture."""
        if (parts := self.parts(circuit, values)) is None:
            return fixture.embedded(self.scattering(circuit, values), values, self._frequency_hz)
        ports = len(circuit.ports)
        return as_complex(*parts).reshape(*parts.shape[1:3], ports, ports)

    def parts(self, circuit: Circuit, values: Values) -> FloatArray | None:
        """The `reading` as (real and imaginary, biases, frequencies, entries), from the kernel."""
        return None if self._drive.watts(values) else self._prediction(circuit, values)

    def reading_slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        """Those of the `parts`, along a new first axis."""
        if self._drive.watts(values):
            return None
        slopes = self._prediction.slopes(circuit, values, scales)
        if slopes is not None and ANALYSER_POWER in scales:
            slopes[[*scales].index(ANALYSER_POWER)] = np.nan
        return slopes

    def scattering(self, circuit: Circuit, values: Values) -> ComplexArray:
        return self._solved(circuit, values)[1]

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> ComplexArray:
        """How S moves to each set of all but equal values, along a new first axis."""
        swings, here = self._solved(circuit, values)
        moves = self._moves(circuit, values, varied)
        moved = {name for other in varied for name, _ in other.items() - values.items()}
        network = self._network(circuit, values)
        if circuit.is_coupled or (paths := network.paths(moved)) is None:
            return np.array(
                [
                    _scattering(self._network(circuit, other, near=True), swings + move) - here
                    for other, move in zip(varied, moves, strict=True)
                ]
            )
        changes = np.zeros((moves.shape[2], len(varied), *here.shape), dtype=complex)
        for drive, of_drive in enumerate(changes):
            if drive < swings.shape[1]:
                slopes = small_signal.ScatteringSlopes(network, swings[:, drive])
                by_element = [(name, slopes.by_element(*path)) for name, *path in paths]
            for change, other, move in zip(of_drive, varied, moves[:, :, drive], strict=True):
                for name, slope in by_element:
                    if other[name] != values[name]:
                        change += (other[name] - values[name]) * slope
                for k in np.flatnonzero(move.any(axis=(0, 1, 2))).tolist():
                    change += slopes.by_device(k, move[..., k])
        return _by_port(changes)

    def _solved(self, circuit: Circuit, values: Values) -> tuple[ComplexArray, ComplexArray]:
        """The devices' swings, and S."""
        if not (self._last and self._last[0] is circuit and self._last[1] == values):
            swings = _unit_swings(*self.bias.states(circuit, values), self._frequency_hz)
            if self._drive.watts(values) and not circuit.is_coupled:
                swings = swings + self._drive.excess(circuit, values)
            s = _scattering(self._network(circuit, values), swings)
            self._last = circuit, dict(values), swings, s
        return self._last[2:]

    def _moves(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> ComplexArray:
        """Of the swings, along a new first axis."""
        laws, states = self.bias.states(circuit, values)
        small = _unit_swings(laws, states, self._frequency_hz)
        moves = np.zeros((len(varied), *small.shape), dtype=complex)
        for move, other in zip(moves, varied, strict=True):
            near_laws, near = self.bias.states(circuit, other, near=True)
            if near is not states or near_laws != laws:
                move += _unit_swings(near_laws, near, self._frequency_hz) - small
        if any(map(self._drive.watts, (values, *varied))) and not circuit.is_coupled:
            try:
                return moves + self._drive.changes(circuit, values, varied)
            except ConvergenceError:
                # A power that only the budget allows for must not cost the finished fit.
                if self._drive.watts(values):
                    raise
        return moves


def _scattering(network: Reduction, swings: ComplexArray) -> ComplexArray:
    swings = swings if swings.ndim == 6 else swings[..., None, :]
    return _by_port(small_signal.scattering_of(network.embedding, swings))
