"""The matrix harmonic method (Liu, Steer and Steenson): C(V) from phasors, in one linear solve.

The bench is taken off each measured line, which leaves the junction's voltage v and current I.
Then I_n - [i(v)]_n = j n w [q(v)]_n is linear in the terms of the charge q.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.fft import irfft, rfft
from scipy.linalg import block_diag

from extract.analyses.cases import Case
from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.balance import Sweep
from extract.circuits.bench import LOAD, SOURCE
from extract.circuits.circuit import Circuit
from extract.circuits.dc import solve_dc
from extract.circuits.elements import Values
from extract.circuits.nodal import Embedding
from extract.errors import InputError, file_error
from extract.families.polynomial.law import PolynomialLaw
from extract.families.polynomial.series import Series

_SAMPLES = 1024
# A line in a notch, or far down, is trusted no more than one this far under the fundamental.
_WEAKEST = 1e-3


class _Junction(NamedTuple):
    """One drive: the voltage in time and, at `orders`, the charge's phasors and their errors.

    `by_wave` has d(voltage)/d ln(wave) and d(current)/d ln(wave) of each measured line, and `doubt`
    how much less than a strong line it is trusted. The mean voltage falls by `dc_ohm` for each
    ampere that the ripple rectifies.
    """

    voltage: FloatArray
    orders: IntArray
    omega: FloatArray
    charge: ComplexArray
    scale: FloatArray
    by_wave: ComplexArray
    doubt: FloatArray
    dc_ohm: float


class MatrixSystem:
    """The real equations `matrix(order)` terms = `target`, each in units of its line's size.

    `values` give the current and the parasitics. Every line needs its phase. Any `sweeps`, one for
    each case, lend the harmonics that were not measured. `swing_v` are the lowest and the highest
    junction voltage that the drive reached.
    """

    def __init__(
        self, circuit: Circuit, values: Values, cases: Sequence[Case], sweeps: Sequence[Sweep] = ()
    ) -> None:
        self.circuit, self.values, self.cases = circuit, values, cases
        self._junctions = [
            one
            for case, sweep in zip_longest(cases, sweeps)
            for one in _deembedded(circuit, values, case, sweep)
        ]
        self._volts = np.array([one.voltage for one in self._junctions])
        self.swing_v = float(self._volts.min()), float(self._volts.max())
        self.target = _real(np.concatenate([one.charge / one.scale for one in self._junctions]))
        self.doubt = np.concatenate([one.doubt for one in self._junctions])

    def matrix(self, order: int) -> FloatArray:
        """A column for each Chebyshev term of C(V)."""
        charges = [Series(unit, *self.swing_v).integral() for unit in np.eye(order + 1)]
        return self._equations(np.array([charge(self._volts) for charge in charges])).T

    def line_slopes(self, series: Series) -> FloatArray:
        """d(target - matrix terms)/d ln(wave), shaped (2, lines, equations): by size and by phase.

        An error in one line also moves the others' equations, through the waveform.
        """
        law, blocks = self.circuit.laws(self.values)[0], []
        for one in self._junctions:
            volts, amps = one.by_wave[:, None] * np.array([[1], [1j]])
            turns = np.exp(2j * np.pi * np.outer(one.orders, np.arange(_SAMPLES)) / _SAMPLES)
            ripple, siemens = (volts[..., None] * turns).real, law.current(one.voltage)[1]
            ripple -= one.dc_ohm * np.mean(siemens * ripple, axis=-1, keepdims=True)
            flow = (
                amps[..., None] * np.eye(one.orders.size)
                - _phasors(siemens * ripple)[..., one.orders]
            )
            stored = _phasors(series(one.voltage) * ripple)[..., one.orders]
            blocks.append((flow / (1j * one.omega) - stored) / one.scale)
        return _real(np.array([block_diag(*(block[part] for block in blocks)) for part in (0, 1)]))

    def at_lines(self, per_line: Sequence[ComplexArray]) -> ComplexArray:
        """From each case's values, shaped (drives, its `lines`), to one for each line in use."""
        rows = (
            (row, case.lines)
            for case, rows in zip(self.cases, per_line, strict=True)
            for row in rows
        )
        picked = (
            row[[lines.index((order,)) for order in one.orders.tolist()]]
            for one, (row, lines) in zip(self._junctions, rows, strict=True)
        )
        return np.concatenate(list(picked))

    def current_moves(self, varied: Sequence[Values]) -> FloatArray:
        """How the target moves to each set of all but equal values of the current."""
        law, *others = (self.circuit.laws(each)[0] for each in (self.values, *varied))
        amps = law.nearby_values(others, self._volts)[:, 1] - law.current(self._volts)[0]
        return -self._equations(amps, of_current=True)

    def solve(self, order: int) -> tuple[Series, float]:
        """By plain least squares; and the condition number, with the columns of one length."""
        require_lines(self.target.size, order)
        matrix = self.matrix(order)
        lengths = np.linalg.norm(matrix, axis=0)
        terms, _, _, singular = np.linalg.lstsq(matrix / lengths, self.target)
        condition = float(singular[0] / max(singular[-1], 1e-300))
        return Series(terms / lengths, *self.swing_v), condition

    def _equations(self, waveforms: FloatArray, *, of_current: bool = False) -> FloatArray:
        """From charges or currents, shaped (..., drives, samples), to (..., equations)."""
        lines = [
            _phasors(waveforms[..., k, :])[..., one.orders]
            / (one.scale * (1j * one.omega if of_current else 1))
            for k, one in enumerate(self._junctions)
        ]
        return _real(np.concatenate(lines, axis=-1))


def _real(phasors: ComplexArray) -> FloatArray:
    return np.concatenate([phasors.real, phasors.imag], axis=-1)


def require_lines(readings: int, order: int) -> None:
    if readings <= order:
        raise InputError(
            f"too few lines: a series of order {order} has {order + 1} unknowns, and the data give "
            f"{readings} number(s). Lower --order, or measure more harmonics, drives or biases"
        )


def _deembedded(
    circuit: Circuit, values: Values, case: Case, sweep: Sweep | None
) -> Iterator[_Junction]:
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
    for point, drive in enumerate(case.input_dbm.tolist()):
        lines = {r.order: r for r in readings if r.input_dbm == drive}
        if 1 not in lines:
            raise file_error(case.source, f"the fundamental is missing at {drive:g} dBm")
        n = np.array(sorted(lines))
        waves = [
            10 ** (lines[k].power_dbm / 20 - 1.5) * np.exp(1j * np.deg2rad(lines[k].phase_deg))
            for k in n
        ]
        emf = bench.emf(circuit, case.tones_hz, np.array([[drive]]))[0, 0] * (n == 1)
        # For each line, the network's own equation and the load's current fix V and I.
        to_load = around.terminal_current[n, LOAD]
        network = np.stack([around.voltage_matrix[n, 0, 0], around.current_matrix[n, 0, 0]], axis=1)
        load_a = -np.array(waves) * np.sqrt(2 / np.maximum(load_ohm[n], 1e-300))
        known = [around.drive_matrix[n, 0, SOURCE] * emf, load_a - to_load[:, SOURCE] * emf]
        sides = np.transpose([known, [0 * load_a, load_a]], (2, 1, 0))
        try:
            both = np.linalg.solve(np.stack([network, to_load[:, 2:]], 1), sides)
        except np.linalg.LinAlgError:
            raise file_error(case.source, "the bench passes nothing at one of the lines") from None
        both[:, 0] -= law.series_ohm * both[:, 1]
        (volts, amps), by_wave = both.T
        spectrum = np.zeros(_SAMPLES // 2 + 1, dtype=complex)
        if sweep is not None:
            modelled = rfft(sweep[point].states[0], norm="forward")[: spectrum.size]
            spectrum[1 : modelled.size] = modelled[1:]
        spectrum[n] = volts / 2
        voltage, dc_ohm = _with_dc(law, around, bench.dc_drive, irfft(spectrum, norm="forward"))
        flow = amps - _phasors(law.current(voltage)[0])[n]
        # An error in a level moves the current by that share of what the network carries there.
        siemens = np.abs(network[:, 0] / network[:, 1]) + np.abs(amps[0] / volts[0])
        onward = np.maximum.accumulate(np.abs(volts)[::-1])[::-1]
        error_v, omega = np.maximum(onward, _WEAKEST * np.abs(volts[0])), 2 * np.pi * hertz * n
        doubt = np.where(n > 1, error_v / np.maximum(np.abs(volts), 1e-30), 1.0)
        charge, scale = flow / (1j * omega), siemens * error_v / omega
        yield _Junction(voltage, n, omega, charge, scale, by_wave, doubt, dc_ohm)


def _with_dc(
    law: PolynomialLaw, around: Embedding, bias: float, ripple: FloatArray
) -> tuple[FloatArray, float]:
    """The waveform, shifted to where its rectified current suits the DC circuit; and `dc_ohm`."""
    by_voltage, by_current = (
        around.voltage_matrix[0, 0, 0].real,
        around.current_matrix[0, 0, 0].real,
    )
    by_current += by_voltage * law.series_ohm
    target = around.drive_matrix[0, 0, SOURCE].real * bias
    level = float(solve_dc(around, [law], np.array([[bias, 0.0]]))[0][0, 0])
    for _ in range(200):
        current, slope = (float(wave.mean()) for wave in law.current(level + ripple))
        step = (target - by_voltage * level - by_current * current) / (
            by_voltage + by_current * slope or 1e-300
        )
        level += float(np.clip(step, -0.1, 0.1))
        if abs(step) < 1e-10:
            break
    return level + ripple, by_current / (by_voltage + by_current * slope or 1e-300)


def _phasors(samples: FloatArray) -> ComplexArray:
    return 2 * rfft(samples, norm="forward")
