"""Weak signals about solved one-tone pumps: the conversion matrix, and tests of stability."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.fft import fft
from numpy.lib.stride_tricks import sliding_window_view

from extract.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from extract.balance.equations import signed_port_weights
from extract.balance.results import Solved, SteadyState
from extract.balance.sidebands import Sidebands, sidebands_at
from extract.circuits.bench import SOURCE
from extract.circuits.coupled import owners
from extract.circuits.wave import from_wave

if TYPE_CHECKING:
    from extract.balance.sparse import SparseBalance

# The matrix of a stability test has at most about this many rows.
_STABILITY_ROWS = 260
_SIGNALS_AT_ONCE, _NUMBERS_AT_ONCE = 50, 2_000_000

Pumps = Solved | SteadyState


class Conversion:
    """The circuit linearised about pumps, at the frequencies signal + m pump for m in `sidebands`.

    Frequencies are signed, and the phasor at a negative one is the conjugate of the usual one. The
    sidebands are consecutive, and may span up to twice the pumps' order. Arrays start with an axis
    of the pumps or of the signals, of which only one may be several, and an axis of the parts.
    """

    def __init__(
        self, pumps: Pumps, sidebands: IntArray, signal_hz: FloatArray, *, probed: bool = False
    ) -> None:
        self.driven, self.sidebands, grid = pumps.driven, sidebands, pumps.balance.grid
        if len(grid.tones_hz) != 1 or sidebands.size > grid.samples // 2 + 1:
            raise ValueError(
                "solve a one-tone pump to an order of half the sidebands' span or more"
            )
        self.network = sidebands_at(self.driven, signal_hz, sidebands, probed=probed)
        waves = pumps.waves.reshape(-1, *pumps.waves.shape[-2:])
        if self.network.is_modal:
            self.laws = list(pumps.balance.laws)
        else:
            self.laws, waves = self.driven.laws, pumps.balance.network.spread(waves)
        self._waveforms = pumps.balance.to_time(waves).swapaxes(0, 1)
        self._linearise(self.network)

    def _linearise(self, network: Sidebands) -> None:
        """Each slope of a law has the state that it follows, its weights, and its spectrum."""
        hertz, count = network.hertz[:, 0], len(self.laws)
        slopes, weights, self._state_of = [], [], list[int]()
        for law, own in owners(self.laws):
            places, (functions, by) = np.atleast_1d(own), np.transpose(law.pairs)
            knees = self.driven.knees[self.driven.symmetry.group[places[0]]]
            slopes.append(law.on_waves(knees, self._waveforms[own])[1])
            weights.append(np.zeros((2, count, by.size, hertz.size), dtype=complex))
            weights[-1][:, places] = signed_port_weights(law, hertz.ravel())[:, :, functions]
            self._state_of += places[by].tolist()
        joined = np.concatenate(weights, axis=2).reshape(2 * count, -1, *hertz.shape)
        self._weights = joined.transpose(2, 3, 0, 1)[:, None]
        spectra, span = fft(np.concatenate(slopes), norm="forward"), self.sidebands.size
        spectra = spectra.take(np.arange(span - 1, -span, -1), axis=-1, mode="wrap")
        # What a product with each slope does to the sidebands: (slopes, pumps, to, from).
        self._mixing = sliding_window_view(spectra, span, axis=-1)[:, :, ::-1]

    @property
    def states(self) -> Iterator[FloatArray]:
        """Of each device of a part: (pumps, samples)."""
        for waveform, group in zip(self._waveforms, self.driven.symmetry.group, strict=False):
            yield from_wave(self.driven.knees[group], waveform)[0]

    def by_waves(self, rows: ComplexArray, at: slice = slice(None)) -> ComplexArray:
        """From the network's rows by voltages and currents, at some sidebands, to rows by the
        waves at all. Its rows go by sideband within each kind, and its columns by sideband within
        each state.
        """
        factors = (rows[:, :, at] @ self._weights[:, :, at]).transpose(4, 0, 1, 3, 2)[..., None]
        _, signals, parts, kinds, some, _ = factors.shape
        shape = max(signals, self._mixing.shape[1]), parts, kinds, some
        matrix = np.zeros((*shape, len(self.laws), self.sidebands.size), dtype=complex)
        for state, factor, mixing in zip(self._state_of, factors, self._mixing, strict=True):
            if factor.any():
                matrix[..., state, :] += factor * mixing[:, None, None, at]
        return matrix.reshape(*shape[:2], kinds * some, -1)

    def signs(self) -> FloatArray:
        """Of the determinant of the linearised equations, where that is real."""
        signs = np.linalg.slogdet(self.by_waves(self.network.balance))[0]
        return np.asarray(np.sign(signs.prod(axis=1).real))


def admittances(pump: SteadyState, sidebands: IntArray, signal_hz: FloatArray) -> ComplexArray:
    """The source's current at each sideband for 1 V of its EMF at each: (signals, to, from)."""
    found, unit = [], np.eye(sidebands.size)
    for some in np.array_split(signal_hz, -(-signal_hz.size // _SIGNALS_AT_ONCE)):
        network = (conversion := Conversion(pump, sidebands, some)).network
        drives = network.drive[..., SOURCE].swapaxes(2, 3)[..., None] * unit
        drives = drives.reshape(*drives.shape[:2], -1, sidebands.size)
        waves = np.linalg.solve(conversion.by_waves(network.balance), drives)
        row = network.direct.shape[-1] + SOURCE
        through = conversion.by_waves(network.outputs[..., row : row + 1, :]) @ waves
        found.append(network.direct[:, 0, :, row, SOURCE, None] * unit + through.sum(axis=1))
    return np.asarray(np.concatenate(found))


def in_batches(pumps: Solved, sidebands: int) -> Iterator[Solved]:
    """So that their matrices fit in memory."""
    size = max(_NUMBERS_AT_ONCE // (len(pumps.driven.laws) * sidebands) ** 2, 1)
    for first in range(0, pumps.rows.size, size):
        some = slice(first, first + size)
        yield replace(pumps, rows=pumps.rows[some], waves=pumps.waves[some])


def doubles_period(pumps: Pumps) -> BoolArray:
    """For each pump, whether a disturbance at half its frequency grows.

    The determinant there is real, positive with no pump, and changes sign as a Floquet multiplier
    passes -1. Oscillation at an unrelated frequency does not show in it.
    """
    reach, (pump_hz,) = stability_reach(pumps), pumps.driven.tones_hz
    if pumps.balance.is_sparse:
        network = pumps.driven.embed_sparsely((np.arange(reach) + 0.5) * pump_hz)
        balance, each = cast("SparseBalance", pumps.balance), pumps.waves
        return np.array(
            [balance.doubles_period(own, network) for own in each.reshape(-1, *each.shape[-2:])]
        )
    return Conversion(pumps, np.arange(-reach, reach), np.array([pump_hz / 2])).signs() < 0


def static_signs(pumps: Pumps) -> FloatArray:
    """The sign of each full Jacobian's determinant, which flips as a multiplier passes +1."""
    reach = stability_reach(pumps)
    return Conversion(pumps, np.arange(-reach, reach + 1), np.zeros(1)).signs()


def stability_reach(pumps: Pumps) -> int:
    return min(pumps.balance.grid.order, max(_STABILITY_ROWS // (2 * len(pumps.driven.laws)), 8))
