"""Harmonic balance of any `Law` in any `Bench`, under one or two tones.

    driven = DrivenCircuit(circuit, values, bench, tones_hz=(f1, f2))
    sweep = solve(driven, driven.emf(input_dbm), lines=[(1, 0), (2, -1)])
    sweep.load_waves        # (points, lines), complex; see `level_dbm`
    steady = sweep[0]       # one point, with every spectrum and waveform

A line is a tuple with an integer for each tone: (3,) is a third harmonic, (2, -1) is 2 f1 - f2.
Phasors are peak values of cosines.

bench        `circuits.bench.Bench`: a bias, Touchstone networks, lumped parts, and a source and
             load `Termination` with any impedance per harmonic or as a function of frequency.
             A one-port sees `source` directly, and its output is the reflected power wave.
drive        `solve` takes the source's EMF (V), shaped (points, tones), complex if need be.
             `driven.emf` gives it for available powers. To prescribe a voltage, give the source
             zero impedance at the fundamental and pass that voltage.
`solve`      raises the order until `lines` stop moving, or keeps to a given `order`; starts cold,
             or from a nearby `Sweep`; raises ConvergenceError rather than return a doubtful answer.
`Sweep`      holds the load's lines with their truncation estimates and residuals, and the `jumps`,
             `rivals` and `warnings` that continuation found.
`SteadyState`  has the grid, the laws' own states in time, and the phasors of each device's and
             terminal's voltage and current.
`Sensitivity`  gives the change of `load_waves` with the parameters, from the converged Jacobian.
`conversion`   has the conversion matrix about a solved pump, the response to a weak signal, and a
             test for period doubling. `floquet` tests for oscillation at any frequency.
`tuner`        solves one tone at any terminations without a new network, with slopes by them.

A new law needs only its `equation`. If that has an exponential, give the law `limit`, and better
also `knees`; if the device is biased, give it `dc_guess`.
"""

from extract.balance.driven import DrivenCircuit
from extract.balance.grid import Grid, Line
from extract.balance.results import Jump, SteadyState, Sweep, level_dbm
from extract.balance.sensitivity import Sensitivity
from extract.balance.sweep import solve

__all__ = [
    "DrivenCircuit",
    "Grid",
    "Jump",
    "Line",
    "Sensitivity",
    "SteadyState",
    "Sweep",
    "level_dbm",
    "solve",
]
