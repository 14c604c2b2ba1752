"""The balance equations. The only unknowns are the phasors of the leading devices' waves."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.fft import fft

from extract.arrays import ComplexArray, FloatArray, spans
from extract.balance.grid import Grid
from extract.balance.layout import Layout, safe_shares
from extract.balance.symmetry import Symmetry, fed, leading_rows
from extract.circuits.bench import LOAD
from extract.circuits.coupled import owners
from extract.circuits.law import Law
from extract.circuits.nodal import UNLOADED_OHM, Embedding
from extract.circuits.wave import Knee, from_wave

if TYPE_CHECKING:
    from extract.circuits.sparse_embedding import SparseEmbedding

# Up to this many lines, matrix products beat FFTs and indexing.
_FEW_LINES = 50


class Network:
    """The linear side of the equations, at each line of a grid. It serves coarser grids too."""

    def __init__(
        self,
        grid: Grid,
        embedding: "Embedding | SparseEmbedding",
        symmetry: Symmetry,
        load_ohm: ComplexArray,
        feeds: FloatArray,
    ) -> None:
        self.grid, self.embedding, self.symmetry = grid, embedding, symmetry
        # One more row gives the load's wave, whose squared magnitude is its power in watts. At DC
        # it gives the load's voltage, which an open load has too.
        ohm, at_dc = np.maximum(load_ohm.real, 0.0), grid.frequency_hz == 0
        ohm[ohm >= UNLOADED_OHM] = 0.0
        self.output = -np.sqrt(ohm / 2)[:, None] * embedding.terminal_current[:, LOAD]
        self.output[:, LOAD] += np.sqrt(1 / (8 * np.where(ohm > 0, ohm, np.inf)))
        self.output[at_dc] = embedding.terminal_voltage[at_dc, LOAD]
        terminals, devices = feeds.shape[1], len(symmetry.group)
        by_drive, *parts = np.split(self.output[:, None], [terminals, terminals + devices], axis=2)
        to_load = -fed(by_drive, feeds)
        if not isinstance(embedding, Embedding):
            # Only the drives' factors can be written out.
            self.rows = np.hstack([fed(embedding.drive_matrix, feeds), to_load]).T[None]
            return
        self._spread = symmetry.spread(grid.lines)
        load = [*(part @ self._spread for part in parts), to_load[..., None]]
        leading = leading_rows(embedding, symmetry, self._spread, feeds)
        rows = np.concatenate([leading, np.concatenate(load, axis=2)], axis=1)
        # Shaped (factors, rows, lines).
        self.rows = np.ascontiguousarray(rows.T)

    def spread(self, leading: ComplexArray) -> ComplexArray:
        """From the leaders' phasors to every device's, each shaped (..., devices, lines)."""
        if self.symmetry.trivial:
            return leading
        return np.asarray(np.einsum("ldk,...kl->...dl", self._spread[: leading.shape[-1]], leading))


class Balance:
    """Devices in a network, on a grid, for many drives at once.

    Waves and residuals are complex, shaped (points, leaders, lines). A drive is shaped (points,
    1 + tones): 1 for the bias, then each tone's EMF. Matrices act on real and imaginary parts in
    turn; the imaginary part of DC is an idle unknown, held at zero.
    """

    is_sparse = False

    def __init__(
        self, grid: Grid, network: Network, laws: Sequence[Law], knees: Sequence[Sequence[Knee]]
    ) -> None:
        """`laws` and `knees` are those of the leaders."""
        self.grid, self.network, self.laws, self.knees = grid, network, laws, knees
        self.unknowns = 2 * grid.size * len(laws)
        self._small = grid.size <= _FEW_LINES
        self.by_drive = network.rows[-1, :, : 1 + len(grid.tones_hz)]
        plain = not (self.is_sparse or any(law.further for law in laws))
        self.layout = None if plain else Layout(laws, knees)
        # The slopes by each state.
        self.spans = self.layout.spans if self.layout else spans(law.size for law in laws)
        self._couple()

    def _couple(self) -> None:
        """`coupling` is how each slope enters each row: (rows, slopes, lines)."""
        rows, count = self.network.rows[..., None, : self.grid.size], len(self.laws)
        by_law = []
        for law, own in owners(self.laws):
            if law.further:
                weights = signed_port_weights(law, self.grid.frequency_hz)
                factors = np.array([rows[own], rows[count:][own]])[..., 0, :]
                by_law.append(np.einsum("wprl,wpfl->rfl", factors, weights))
            else:
                voltage, current = signed_weights(law, self.grid.frequency_hz)
                by_law.append(rows[own] * voltage + rows[count:][own] * current)
        self._take(np.concatenate(by_law, axis=1))

    def recoupled(self, by_function: ComplexArray, by_drive: ComplexArray) -> "Balance":
        """The same devices in another network, given as its `by_function` and `by_drive`."""
        other = copy(self)
        vars(other).pop("_coupled_analysis", None)
        other.by_drive = by_drive
        other._take(by_function)
        return other

    def _take(self, by_function: ComplexArray) -> None:
        self.coupling = self.by_function = by_function
        self._by_slope = np.ascontiguousarray(self.coupling.transpose(1, 0, 2))[:, None]
        self._by_function = self._by_slope
        if self.layout:
            self.coupling = self.coupling[:, self.layout.function_of]
            self._by_slope = self._by_function[self.layout.function_of]

    def to_time(self, phasors: ComplexArray) -> FloatArray:
        if not self._small:
            return self.grid.to_time(phasors)
        flat: FloatArray = np.ascontiguousarray(phasors).view(float).reshape(-1, 2 * self.grid.size)
        return (flat @ self.grid.synthesis).reshape(*phasors.shape[:-1], -1)

    def to_phasors(self, samples: FloatArray) -> ComplexArray:
        if not self._small:
            return self.grid.to_phasors(samples)
        flat = samples.reshape(-1, self.grid.samples) @ self.grid.analysis.view(float)
        return np.asarray(flat.view(complex).reshape(*samples.shape[:-1], -1))

    def functions(self, waves: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The laws' functions and their slopes by the wave, shaped (functions, points, samples)."""
        waveforms = self.to_time(waves)
        if self.layout:
            return self.layout.functions(waveforms)
        each = zip(self.laws, self.knees, waveforms.swapaxes(0, 1), strict=True)
        values, slopes = zip(*[law.on_waves(knees, own) for law, knees, own in each], strict=True)
        if len(values) == 1:
            return values[0], slopes[0]
        return np.concatenate(values), np.concatenate(slopes)

    def evaluate(
        self, waves: ComplexArray, drive: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray, FloatArray]:
        """The residual (V), the load's waves (sqrt W) at each line, and the functions' slopes."""
        rows, slopes = self._rows(waves, drive)
        return rows[:, :-1], rows[:, -1], slopes

    def _rows(self, waves: ComplexArray, drive: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        values, slopes = self.functions(waves)
        rows = self._coupled(values)
        rows[..., : drive.shape[1]] -= self.by_drive * drive[:, None]
        return rows, slopes

    def flows(self, waves: ComplexArray) -> ComplexArray:
        """Every port's voltage and current, shaped (2, points, ports, lines)."""
        phasors, hertz = self.to_phasors(self.functions(waves)[0]), self.grid.frequency_hz
        flows, first = np.empty((2, *waves.shape), dtype=complex), 0
        for law, own in owners(self.laws):
            weights, functions = signed_port_weights(law, hertz), phasors[first : first + law.size]
            flows[:, :, np.atleast_1d(own)] = np.einsum("wkfl,fpl->wpkl", weights, functions)
            first += law.size
        return self.network.spread(flows)

    def moved_by(
        self, others: Sequence["Balance"], waves: ComplexArray, drive: ComplexArray
    ) -> tuple[ComplexArray, FloatArray]:
        """How the residual and the load's waves differ in all but equal balances, shaped (points,
        others, rows, lines); and this balance's slopes.
        """
        if self.layout:
            rows, slopes = self._rows(waves, drive)
            each = [other._rows(waves, drive)[0] - rows for other in others]
            return np.stack(each, axis=1), slopes
        waveforms = self.to_time(waves)
        states = [from_wave(knees, waveforms[:, k])[0] for k, knees in enumerate(self.knees)]
        here, slopes = self.functions(waves)
        phasors = self.to_phasors(here)
        values = np.empty((len(others), *here.shape))
        alike = [index for index, other in enumerate(others) if other.knees == self.knees]
        for k, law in enumerate(self.laws if alike else ()):
            laws = [others[index].laws[k] for index in alike]
            values[alike, self.spans[k]] = law.nearby_values(laws, states[k])
        for index in set(range(len(others))) - set(alike):
            values[index] = others[index].functions(waves)[0]
        moved = np.einsum("rfl,ofpl->porl", self.coupling, self.to_phasors(values - here))
        couplings = np.array([other.coupling for other in others]) - self.coupling
        moved += np.einsum("orfl,fpl->porl", couplings, phasors)
        by_drive = np.array([other.by_drive for other in others]) - self.by_drive
        moved[..., : drive.shape[1]] -= by_drive * drive[:, None, None]
        return moved, slopes

    def derivative(self, slopes: FloatArray, change: ComplexArray) -> ComplexArray:
        """How the residual and, in a last row, the load's waves move with a change of the waves."""
        waveforms = self.to_time(change)
        if self.layout:
            products = slopes * waveforms.swapaxes(0, 1)[self.layout.state_of]
        else:
            products = np.empty_like(slopes)
            for k, span in enumerate(self.spans):
                np.multiply(slopes[span], waveforms[:, k], out=products[span])
        return self._coupled(products, of_slopes=True)

    def jacobian(self, slopes: FloatArray, lines: int | None = None) -> FloatArray:
        """The residual's Jacobian (points, unknowns, unknowns), or its part for the first lines."""
        count, points = len(self.laws), slopes.shape[1]
        size = self.grid.size if lines is None else lines
        # Built column by column, which is the order that LAPACK wants.
        if self._small and lines is None:
            columns = np.empty((count, 2 * size, points * self.unknowns))
            for k, span in enumerate(self.spans):
                weighted = np.ascontiguousarray(slopes[span].T) @ self._coupled_analysis[:, span]
                np.matmul(self.grid.synthesis, weighted.reshape(len(weighted), -1), out=columns[k])
            matrix = columns.reshape(self.unknowns, points, -1).transpose(1, 2, 0)
        else:
            matrix = self._toeplitz_plus_hankel(slopes, size).transpose(0, 2, 1)
        for idle in range(1, 2 * size * count, 2 * size):
            matrix[:, idle, idle] = 1.0
        return matrix

    def safe_fraction(self, waves: ComplexArray, step: ComplexArray) -> FloatArray:
        """The share of each point's Newton step that laws without knees allow at every instant."""
        if self.layout:
            return self.layout.safe_fraction(self.to_time(waves), self.to_time(step))
        fraction = np.ones(len(waves))
        for k, law in enumerate(self.laws):
            if not self.knees[k]:
                shares = safe_shares(law, self.to_time(waves[:, k]), self.to_time(step[:, k]))
                fraction = np.minimum(fraction, shares.min(axis=1))
        return fraction

    def _coupled(self, samples: FloatArray, *, of_slopes: bool = False) -> ComplexArray:
        phasors = self.to_phasors(samples)[:, :, None]
        factors = self._by_slope if of_slopes else self._by_function
        return np.asarray((factors * phasors).sum(axis=0))

    @cached_property
    def _coupled_analysis(self) -> FloatArray:
        """From each sample of each function to the residual: (samples, functions, unknowns)."""
        matrix = self.grid.analysis[:, None, None] * self._by_slope[:, 0, :-1]
        return np.asarray(matrix.view(float).reshape(*matrix.shape[:2], -1))

    def _toeplitz_plus_hankel(self, slopes: FloatArray, size: int) -> FloatArray:
        count, points, bins = len(self.laws), slopes.shape[1], self.grid.bins[:size]
        coefficients = fft(slopes, norm="forward")
        coupling = self.coupling[:-1, :, :size].copy()
        coupling[..., 0] /= 2
        differences, sums = (bins - bins[:, None], bins + bins[:, None]) % np.array(
            self.grid.samples
        )
        columns = np.zeros((points, count, size, 2, count, size), dtype=complex)
        for k, span in enumerate(self.spans):
            for function in range(span.start, span.stop):
                below = np.take(coefficients[function], differences, axis=1)[:, :, None]
                above = np.take(coefficients[function], sums, axis=1)[:, :, None]
                columns[:, k, :, 0] += (below + above) * coupling[:, function]
                columns[:, k, :, 1] += (below - above) * (1j * coupling[:, function])
        return columns.view(float).reshape(points, 2 * size * count, -1)


def signed_weights(law: Law, frequency_hz: FloatArray) -> tuple[ComplexArray, ComplexArray]:
    """The law's weights, which at a negative frequency are the conjugates."""
    voltage, current = law.weights(2 * np.pi * np.abs(frequency_hz))
    negative = frequency_hz < 0
    if not negative.any():
        return voltage, current
    return np.where(negative, voltage.conj(), voltage), np.where(negative, current.conj(), current)


def signed_port_weights(law: Law, frequency_hz: FloatArray) -> ComplexArray:
    weights = law.port_weights(2 * np.pi * np.abs(frequency_hz))
    return np.where(frequency_hz < 0, weights.conj(), weights)
