"""The gain and the noise from every sideband of a pump to the load, at one of them."""

from functools import cached_property

import numpy as np
from numpy.fft import fft, ifft

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.balance.conversion import Conversion, Pumps
from extract.balance.equations import signed_weights
from extract.circuits.bench import LOAD
from extract.circuits.nodal import BALLAST_S
from extract.units import BOLTZMANN_J_PER_K

# A part that is coupled less than this, beside the strongest, is coupled only by rounding.
_UNCOUPLED = 1e-11


class WeakSignal:
    """The output is the load's voltage at `signal_hz`, which is sideband 0 of those to +-`reach`.

    One solve of the transposed equations gives its response to every source. `gains` has that for
    1 V of each terminal's EMF at each sideband, shaped (pumps, sidebands, terminals).
    """

    def __init__(self, pumps: Pumps, reach: int, signal_hz: float) -> None:
        orders, self._centre = np.arange(-reach, reach + 1), reach
        self._conversion = conversion = Conversion(
            pumps, orders, np.array([signal_hz]), probed=True
        )
        self.driven, self._network = pumps.driven, conversion.network
        network, self.hertz = self._network, self._network.hertz[0, 0]
        self.port_ohm = self.driven.port_ohm(self.hertz).T
        # The last terminal feeds a current into the load's node, and so has its voltage.
        self._probe = probe = network.direct.shape[-1] - 1
        self._seen = seen = _coupled(network.outputs[0, :, reach, probe])
        self._output = network.outputs[:, seen][..., probe : probe + 1, :]
        by_wave = conversion.by_waves(self._output, slice(reach, reach + 1))
        self._matrix = conversion.by_waves(network.balance[:, seen])
        adjoint = np.linalg.solve(self._matrix.swapaxes(2, 3), by_wave.swapaxes(2, 3))
        # The output for 1 V of imbalance in each equation: (pumps, parts, sidebands, 1, devices).
        self._adjoint = adjoint.reshape(*adjoint.shape[:2], -1, orders.size, 1).transpose(
            0, 1, 3, 4, 2
        )
        self.gains = self._through(network.drive[:, seen]).sum(axis=1)
        self.gains[:, reach] += network.direct[0, 0, reach, probe]

    def index(self, sideband: int) -> int:
        return sideband + self._centre

    @property
    def output_ohm(self) -> ComplexArray:
        """What the load sees, at the positive frequency."""
        loaded, load = self.gains[:, self._centre, self._probe], self.port_ohm[self._centre, LOAD]
        ohm = loaded / (1 - loaded / load + 1e-30)
        return np.asarray(ohm if self.hertz[self._centre] > 0 else ohm.conj())

    def response(self, terminal: int, sideband: int) -> list[ComplexArray]:
        """Each terminal's voltage and its current at a sideband, for 1 V of one's EMF there.

        Both are shaped (pumps, terminals).
        """
        at, network, by_waves = self.index(sideband), self._network, self._conversion.by_waves
        fed = _coupled(pushes := network.drive[0, :, at, :, terminal])
        matrix = self._matrix if (fed == self._seen).all() else by_waves(network.balance[:, fed])
        drive = pushes[fed, :, None] * (np.arange(self.hertz.size) == at)
        waves = np.linalg.solve(matrix, drive.reshape(1, len(drive), -1, 1))
        through = (by_waves(network.outputs[:, fed], slice(at, at + 1)) @ waves).sum(axis=(1, 3))
        return np.split(through + network.direct[0, 0, at, :, terminal], 2, axis=1)

    def port_noise(self, kelvin: float) -> FloatArray:
        """The output (V^2/Hz) from the resistance behind each port: (pumps, sidebands, ports)."""
        gains = np.abs(self.gains[..., : self.port_ohm.shape[1]]) ** 2
        return np.asarray(4 * BOLTZMANN_J_PER_K * kelvin * self.port_ohm.real * gains)

    @cached_property
    def own_noise(self) -> FloatArray:
        """The output (V^2/Hz) from all but the ports; NaN if a device's noise is unknown."""
        kelvin = self.driven.bench.temperature_k or self.driven.circuit.nominal_k
        # The output for a unit of each device's voltage, and of its current.
        by_flow = -self._through(self._network.balance[:, self._seen])
        by_flow[:, :, self._centre] += self._output[0, :, self._centre, 0]
        by_volts, by_amps = np.split(by_flow, 2, axis=-1)
        lossy = 4 * BOLTZMANN_J_PER_K * kelvin * self._lossy_ohm(-by_amps)
        return np.asarray(self._device_noise(by_volts, by_amps) + lossy)

    def _through(self, columns: ComplexArray) -> ComplexArray:
        """The adjoint times some of the network's columns: (pumps, parts, sidebands, columns)."""
        if columns.shape[-2] == 1:
            return np.asarray(self._adjoint[..., 0, :] * columns[..., 0, :])
        return np.asarray((self._adjoint @ columns)[..., 0, :])

    def _lossy_ohm(self, injected: ComplexArray) -> FloatArray:
        """Twiss's theorem: a passive network's noise voltages have the covariance 2kT (Z + Z^H).

        That covers lines and Touchstone blocks too. The ballast's and the ports' shares come off.
        """
        each = (self._adjoint[..., 0, :].conj() * injected).real - BALLAST_S * abs(injected) ** 2
        whole = each.sum(axis=(1, 2, 3)) + self.gains[:, self._centre, self._probe].real
        ports = self.port_noise(1.0).sum(axis=(1, 2)) / (4 * BOLTZMANN_J_PER_K)
        return np.asarray(np.maximum(whole - ports, 0.0))

    def _device_noise(self, by_volts: ComplexArray, by_amps: ComplexArray) -> FloatArray:
        """The pump modulates each noise, so it counts by the output's response at each instant."""
        total = np.zeros(len(by_volts))
        each = zip(self._conversion.laws, self._conversion.states, strict=True)
        for k, (law, state) in enumerate(each):
            if (noise := law.noise(state)) is None:
                return total + np.nan
            volts, amps = (weights[1] for weights in signed_weights(law, self.hertz))
            across = by_volts[..., k] * volts + by_amps[..., k] * amps
            across, in_series = fft(np.array([across, by_volts[..., k]]), state.shape[-1])
            white = noise.shot[:, None] * abs(across) ** 2
            total += (white + noise.thermal[:, None] * abs(in_series) ** 2).mean(axis=2).sum(axis=1)
            if noise.flicker.any():
                mixed = ifft(across * noise.flicker[:, None])[..., : self.hertz.size]
                total += np.sum(abs(mixed) ** 2 / np.abs(self.hertz), axis=(1, 2))
        return total


def _coupled(factors: ComplexArray) -> BoolArray:
    """Which of the parts, along the first axis, these factors reach."""
    sizes = np.abs(factors).max(axis=1)
    return np.asarray(sizes >= _UNCOUPLED * sizes.max())
