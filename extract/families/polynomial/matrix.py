"""The matrix harmonic method (Liu, Steer and Steenson): C(V) from phasors, in one linear solve.

The bench is taken off each measured line, which leaves the junction's voltage v and current I.
Then I_n - [i(v)]_n = j n w [q(v)]_n is linear in the terms of the charge q.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.fft import irfft, rfft
from numpy.typing import ArrayLike

from extract.analyses.cases import Case
from extract.arguments import explained
from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.circuits.bench import LOAD, SOURCE
from extract.circuits.circuit import Circuit
from extract.circuits.dc import solve_dc
from extract.circuits.elements import Values
from extract.circuits.nodal import Embedding
from extract.errors import InputError, file_error
from extract.families.polynomial.law import PolynomialLaw
from extract.families.polynomial.series import Series
from extract.shown import data_frame

_SAMPLES = 1024
# A line in a notch, or far down, is trusted no more than one this far under the fundamental.
_WEAKEST = 1e-3


@dataclass(frozen=True, eq=False)
class MatrixSolution:
    """C(V) over `swing_v`, the lowest and highest junction voltage that the drive reached.

    `condition_number` is that of the weighted system with its columns scaled to one length.
    `residual` is the RMS error of its equations, as a share of each line.
    """

    swing_v: tuple[float, float]
    condition_number: float
    residual: float
    _series: Series = field(repr=False)

    @property
    def capacitance_series(self) -> FloatArray:
        """The coefficients of 1, v, v^2 and so on in dq/dv, which is what a meter reads (F/V^k)."""
        return np.asarray(self._series.to_powers() @ self._series.terms)

    @property
    def charge_series(self) -> FloatArray:
        """The same for q/v: the paper's C_k."""
        return self.capacitance_series / np.arange(1, self._series.terms.size + 1)

    @explained
    def capacitance(self, voltage_v: ArrayLike) -> FloatArray:
        """dq/dv in farads, held level outside the swing."""
        return self._series(np.asarray(voltage_v, dtype=float)).reshape(np.shape(voltage_v))

    def to_pandas(self) -> Any:
        """Both series, a row for each power of the voltage."""
        both = {"capacitance_series": self.capacitance_series, "charge_series": self.charge_series}
        return data_frame(both).rename_axis("power")


class _Junction(NamedTuple):
    """One drive: the voltage in time and, at `orders`, the charge's phasors and their errors."""

    voltage: FloatArray
    orders: IntArray
    charge: ComplexArray
    scale: FloatArray


def solve_matrix(
    circuit: Circuit, values: Values, cases: Sequence[Case], order: int
) -> MatrixSolution:
    """`values` give the current and the parasitics. Every line needs its phase."""
    junctions = [one for case in cases for one in _deembedded(circuit, values, case)]
    volts = np.array([one.voltage for one in junctions])
    swing = float(volts.min()), float(volts.max())
    charges = [Series(unit, *swing).integral() for unit in np.eye(order + 1)]
    rows = np.concatenate(
        [
            _phasors(np.array([q(one.voltage) for q in charges]))[:, one.orders].T
            / one.scale[:, None]
            for one in junctions
        ]
    )
    targets = np.concatenate([one.charge / one.scale for one in junctions])
    require_lines(2 * targets.size, order)
    matrix, target = np.concatenate([rows.real, rows.imag]), np.append(targets.real, targets.imag)
    lengths = np.linalg.norm(matrix, axis=0)
    terms, _, _, singular = np.linalg.lstsq(matrix / lengths, target)
    terms = terms / lengths
    residual = float(np.sqrt(np.mean((matrix @ terms - target) ** 2)))
    condition = float(singular[0] / max(singular[-1], 1e-300))
    return MatrixSolution(swing, condition, residual, Series(terms, *swing))


def require_lines(readings: int, order: int) -> None:
    if readings <= order:
        raise InputError(
            f"too few lines: a series of order {order} has {order + 1} unknowns, and the data give "
            f"{readings} number(s). Lower --order, or measure more harmonics, drives or biases"
        )


def _deembedded(circuit: Circuit, values: Values, case: Case) -> Iterator[_Junction]:
    law = circuit.laws(values)[0]
    if len(case.tones_hz) > 1 or not isinstance(law, PolynomialLaw):
        raise file_error(case.source, "the matrix method takes one tone and a polynomial device")
    readings = [reading for reading in case.readings if not reading.upper_bound]
    if any(math.isnan(reading.phase_deg) for reading in readings):
        cause = (
            "a line has no phase; for levels alone, fit with --device polynomial --fit-harmonics"
        )
        raise file_error(case.source, cause)
    (hertz,), bench = case.tones_hz, case.bench
    grid_hz = hertz * np.arange(1 + max(r.order for r in case.readings), dtype=np.float64)
    around = bench.embed(circuit, values, grid_hz, hertz)
    load_ohm = bench.load.at(grid_hz, hertz).real
    for drive in case.input_dbm.tolist():
        own = {r.order: r for r in readings if r.input_dbm == drive}
        if 1 not in own:
            raise file_error(case.source, f"the fundamental is missing at {drive:g} dBm")
        n = np.array(sorted(own))
        waves = [
            10 ** (own[k].power_dbm / 20 - 1.5) * np.exp(1j * np.deg2rad(own[k].phase_deg))
            for k in n
        ]
        emf = bench.emf(circuit, case.tones_hz, np.array([[drive]]))[0, 0] * (n == 1)
        # For each line, the network's own equation and the load's current fix V and I.
        to_load = around.terminal_current[n, LOAD]
        network = np.stack([around.voltage_matrix[n, 0, 0], around.current_matrix[n, 0, 0]], axis=1)
        load_a = -np.array(waves) * np.sqrt(2 / np.maximum(load_ohm[n], 1e-300))
        known = [around.drive_matrix[n, 0, SOURCE] * emf, load_a - to_load[:, SOURCE] * emf]
        try:
            both = np.linalg.solve(
                np.stack([network, to_load[:, 2:]], 1), np.transpose(known)[..., None]
            )
        except np.linalg.LinAlgError:
            raise file_error(case.source, "the bench passes nothing at one of the lines") from None
        volts, amps = both[..., 0].T
        volts = volts - law.series_ohm * amps
        spectrum = np.zeros(_SAMPLES // 2 + 1, dtype=complex)
        spectrum[n] = volts / 2
        voltage = _with_dc(law, around, bench.dc_drive, irfft(spectrum, norm="forward"))
        flow = amps - _phasors(law.current(voltage)[0])[n]
        # An error in a level moves the current by that share of what the network carries there.
        siemens = np.abs(network[:, 0] / network[:, 1]) + np.abs(amps[0] / volts[0])
        onward = np.maximum.accumulate(np.abs(volts)[::-1])[::-1]
        error_a = siemens * np.maximum(onward, _WEAKEST * np.abs(volts[0]))
        omega = 2 * np.pi * hertz * n
        yield _Junction(voltage, n, flow / (1j * omega), error_a / omega)


def _with_dc(law: PolynomialLaw, around: Embedding, bias: float, ripple: FloatArray) -> FloatArray:
    """The waveform, shifted to where its rectified current suits the DC circuit."""
    by_voltage, by_current = (
        around.voltage_matrix[0, 0, 0].real,
        around.current_matrix[0, 0, 0].real,
    )
    by_current += by_voltage * law.series_ohm
    target = around.drive_matrix[0, 0, SOURCE].real * bias
    level = float(solve_dc(around, [law], np.array([[bias, 0.0]]))[0][0, 0])
    for _ in range(200):
        current, slope = (float(own.mean()) for own in law.current(level + ripple))
        step = (target - by_voltage * level - by_current * current) / (
            by_voltage + by_current * slope or 1e-300
        )
        level += float(np.clip(step, -0.1, 0.1))
        if abs(step) < 1e-10:
            break
    return level + ripple


def _phasors(samples: FloatArray) -> ComplexArray:
    return 2 * rfft(samples, norm="forward")
