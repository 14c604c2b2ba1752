"""The balance equations. The only unknowns are the phasors of the devices' states."""

from collections.abc import Sequence

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.grid import HarmonicGrid, pack
from extract.circuits.nodal import Embedding
from extract.devices import Law


class Balance:
    """Devices in a linear embedding, on a grid.

    States are shaped (devices, frequencies) and drives (terminals, frequencies).
    """

    def __init__(self, grid: HarmonicGrid, embedding: Embedding, laws: Sequence[Law]) -> None:
        self.grid, self.embedding, self.laws = grid, embedding, laws
        self._weights = [law.weights(2 * np.pi * grid.frequency_hz) for law in laws]
        # For each device, how each of its functions enters each equation: (equation, function, f).
        self._coupling = [
            embedding.voltage_matrix[:, :, k].T[:, None] * voltage
            + embedding.current_matrix[:, :, k].T[:, None] * current
            for k, (voltage, current) in enumerate(self._weights)
        ]

    def linearise(self, states: ComplexArray, drive: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """The packed residual (V) and its analytic Jacobian by the packed states."""
        residual = -np.einsum("fdt,tf->df", self.embedding.drive_matrix, drive)
        columns = []
        for law, coupling, waveform in zip(
            self.laws, self._coupling, self.grid.to_time(states), strict=True
        ):
            functions, slopes = law.evaluate(waveform)
            residual += np.einsum("dkf,kf->df", coupling, self.grid.to_phasors(functions))
            block = np.einsum("dkf,kfu->udf", coupling, self.grid.product_matrix(slopes))
            columns.append(pack(block).reshape(len(block), -1))
        return pack(residual).ravel(), np.concatenate(columns).T

    def safe_fraction(self, states: ComplexArray, step: ComplexArray) -> float:
        """The share of a Newton step that every device allows at every instant."""
        fraction = 1.0
        waveforms, changes = self.grid.to_time(states), self.grid.to_time(step)
        for law, waveform, change in zip(self.laws, waveforms, changes, strict=True):
            allowed = law.limit(waveform, waveform + change) - waveform
            cut = np.abs(allowed - change) > 1e-9
            if cut.any():
                fraction = min(fraction, float(np.min(allowed[cut] / change[cut])))
        return fraction

    def device_phasors(self, states: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The devices' terminal voltages (V) and currents (A), shaped like the states."""
        voltages, currents = np.empty((2, *states.shape), dtype=complex)
        for k, waveform in enumerate(self.grid.to_time(states)):
            functions = self.grid.to_phasors(self.laws[k].evaluate(waveform)[0])
            voltages[k], currents[k] = (np.sum(w * functions, axis=0) for w in self._weights[k])
        return voltages, currents

    def terminal_voltages(self, states: ComplexArray, drive: ComplexArray) -> ComplexArray:
        """Volts at each terminal, shaped like the drive."""
        known = np.concatenate([drive, *self.device_phasors(states)])
        return np.asarray(np.einsum("ftk,kf->tf", self.embedding.terminal_voltage, known))
