"""Linear blocks: those made from S-parameter files, and the lossy line."""

from dataclasses import dataclass

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.errors import file_error
from extract.measurements import SParameters
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import format_value

# So that a loop of lines has a solution at DC.
_LEAST_OHM = 1e-7


@dataclass(frozen=True, eq=False)
class TabulatedNetwork:
    """A measured network at any frequency.

    Magnitude and unwrapped phase are interpolated, so that a long cable keeps its loss between
    points. Above the file's band the magnitude is held and the phase runs on at its last slope.
    Below it the phase runs to the nearest real value at DC.
    """

    name: str
    frequency_hz: FloatArray
    s: ComplexArray

    @classmethod
    def from_measurement(cls, measured: SParameters, ports: int = 2) -> "TabulatedNetwork":
        if measured.ports != ports:
            wanted = "two" if ports == 2 else ports
            raise file_error(
                measured.name, f"has {measured.ports} port(s); a network needs {wanted}"
            )
        frequency_hz, rows = np.unique(measured.frequency_hz, return_index=True)
        return cls(measured.name, frequency_hz, measured.at_50_ohm()[rows])

    def __call__(self, frequency_hz: FloatArray) -> ComplexArray:
        entries = self.s.reshape(len(self.s), -1).T
        columns = [self._interpolate(entry, frequency_hz) for entry in entries]
        s = np.stack(columns, axis=-1).reshape(-1, *self.s.shape[1:])
        s[frequency_hz == 0] = s[frequency_hz == 0].real
        # Made-up values must not add gain that the file does not have.
        outside = (frequency_hz < self.frequency_hz[0]) | (frequency_hz > self.frequency_hz[-1])
        allowed = max(1.0, np.linalg.norm(self.s[[0, -1]], 2, axis=(1, 2)).max())
        gain = np.linalg.norm(s[outside], 2, axis=(1, 2))
        s[outside] /= np.maximum(gain / allowed, 1.0)[:, None, None]
        return s

    def band_warnings(self, frequency_hz: FloatArray) -> list[str]:
        """What was assumed for those of the frequencies that lie outside the file."""
        low, high = self.frequency_hz[[0, -1]]
        warnings = []
        for outside, side, edge in (
            (frequency_hz[frequency_hz < low * (1 - 1e-9)], "starts", low),
            (frequency_hz[frequency_hz > high * (1 + 1e-9)], "ends", high),
        ):
            if outside.size:
                listed = ", ".join(format_value(f, "Hz") if f else "DC" for f in outside[:4])
                warnings.append(
                    f"{self.name} {side} at {format_value(edge, 'Hz')}; its magnitudes there are "
                    f"assumed for {listed}{' and on' if outside.size > 4 else ''}"
                )
        return warnings

    def _interpolate(self, entry: ComplexArray, wanted_hz: FloatArray) -> ComplexArray:
        known_hz, phase = self.frequency_hz, np.unwrap(np.angle(entry))
        magnitude = np.interp(wanted_hz, known_hz, np.abs(entry))
        slopes = np.diff(phase) / np.diff(known_hz) if known_hz.size > 1 else np.zeros(1)
        if known_hz[0] > 0:
            at_dc = np.pi * np.round((phase[0] - slopes[0] * known_hz[0]) / np.pi)
            known_hz, phase = np.append(0.0, known_hz), np.append(at_dc, phase)
        beyond = slopes[-1] * np.maximum(wanted_hz - known_hz[-1], 0.0)
        return np.asarray(magnitude * np.exp(1j * (np.interp(wanted_hz, known_hz, phase) + beyond)))


@dataclass(frozen=True)
class LossyLine:
    """A uniform line, by its whole series resistance and inductance and shunt conductance and
    capacitance.
    """

    ohm: float
    henry: float
    siemens: float
    farad: float

    def __call__(self, frequency_hz: FloatArray) -> ComplexArray:
        s = 2j * np.pi * frequency_hz
        series = (max(self.ohm, _LEAST_OHM) + s * self.henry) / REFERENCE_OHM
        shunt = (self.siemens + s * self.farad) * REFERENCE_OHM
        # The chain matrix times exp(-gamma l), so that a long line cannot overflow.
        turn = np.sqrt(series) * np.sqrt(shunt) + 1e-30
        sinhc = -np.expm1(-2 * turn) / (2 * turn)
        back, through = sinhc * (series - shunt), 2 * np.exp(-turn)
        whole = 1 + np.exp(-2 * turn) + sinhc * (series + shunt)
        return np.asarray(np.moveaxis(np.array([[back, through], [through, back]]) / whole, -1, 0))


def as_two_port(measured: SParameters) -> SParameters:
    """A one-port as the lossless two-port that shows it at port 2 when port 1 is matched."""
    if measured.ports != 1:
        return measured
    seen = measured.at_50_ohm()[:, 0, 0]
    if np.abs(seen).max() > 1.02:
        raise file_error(measured.name, "reflects more than it receives: not a passive load")
    seen = seen / np.maximum(np.abs(seen), 1.0)
    through = np.sqrt(np.maximum(1 - np.abs(seen) ** 2, 0.0))
    s = np.moveaxis(np.array([[-seen.conj(), through], [through, seen]]), -1, 0)
    return SParameters(source=measured.source, frequency_hz=measured.frequency_hz, s=s)
