"""One-tone power sweeps, with as many harmonics as the wanted lines need."""

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.equations import Balance
from extract.balance.grid import HarmonicGrid
from extract.balance.newton import newton, step_source
from extract.circuits.bench import LOAD, SOURCE, Bench
from extract.circuits.circuit import Circuit
from extract.circuits.dc import solve_dc
from extract.circuits.netlist import Values
from extract.errors import ConvergenceError
from extract.measurements.sparameters import REFERENCE_OHM

_FIRST_HARMONICS = 16
_MAX_HARMONICS = 512
# A line has settled when doubling the harmonics moves it by under 0.005 dB, or by under
# -110 dB of the drive.
_LINE_TOLERANCE = 6e-4
_DRIVE_TOLERANCE = 3e-6


def sweep_power(
    circuit: Circuit,
    values: Values,
    bench: Bench,
    frequency_hz: float,
    input_dbm: FloatArray,
    orders: int,
) -> ComplexArray:
    """Peak load voltages (V), shaped (drive levels, harmonics 1 to `orders`).

    Raises ConvergenceError unless every level is both solved and free of truncation error.
    """
    laws = circuit.laws(values, bench.temperature_k)
    balances: dict[int, Balance] = {}

    def balance_for(harmonics: int) -> Balance:
        if harmonics not in balances:
            grid = HarmonicGrid(frequency_hz, harmonics)
            embedding = bench.embed(circuit, values, grid.frequency_hz)
            balances[harmonics] = Balance(grid, embedding, laws)
        return balances[harmonics]

    def drive_for(harmonics: int, emf: float) -> ComplexArray:
        drive = np.zeros((2, harmonics + 1), dtype=complex)
        drive[SOURCE, :2] = bench.dc_drive, emf
        return drive

    def solve(harmonics: int, start: ComplexArray, emf: float, level: float) -> ComplexArray:
        balance, drive = balance_for(harmonics), drive_for(harmonics, emf)
        states = newton(balance, _padded(start, harmonics), drive)
        if states is None:
            states = step_source(balance, _padded(rest, harmonics), drive_for(harmonics, 0), drive)
        if states is None:
            raise ConvergenceError(
                f"harmonic balance found no steady state at {level:g} dBm; the circuit may jump "
                "or oscillate there. Try a lower drive"
            )
        return states

    def lines(states: ComplexArray, emf: float) -> ComplexArray:
        harmonics = states.shape[1] - 1
        voltages = balance_for(harmonics).terminal_voltages(states, drive_for(harmonics, emf))
        return voltages[LOAD, 1 : orders + 1]

    harmonics = max(_FIRST_HARMONICS, 2 * orders)
    dc_drive = drive_for(harmonics, 0)[:, :1].real.T
    rest = solve_dc(balance_for(harmonics).embedding, laws, dc_drive)[0].T.astype(complex)
    coarse = rest
    output = np.empty((input_dbm.size, orders), dtype=complex)
    for row in np.argsort(input_dbm):
        level = float(input_dbm[row])
        emf = float(np.sqrt(8 * REFERENCE_OHM * 1e-3 * 10 ** (level / 10)))
        coarse = solve(harmonics, coarse, emf, level)
        while True:
            fine = solve(2 * harmonics, coarse, emf, level)
            output[row] = lines(fine, emf)
            allowed = _LINE_TOLERANCE * np.abs(output[row]) + _DRIVE_TOLERANCE * emf
            if np.all(np.abs(output[row] - lines(coarse, emf)) <= allowed):
                break
            coarse, harmonics = fine, 2 * harmonics
            if 2 * harmonics > _MAX_HARMONICS:
                raise ConvergenceError(
                    f"at {level:g} dBm the lines still move with {harmonics} harmonics; the "
                    "waveform has very sharp edges. Try a lower drive"
                )
    return output


def _padded(states: ComplexArray, harmonics: int) -> ComplexArray:
    return np.pad(states, ((0, 0), (0, harmonics + 1 - states.shape[1])))
