"""The matrix method by generalised least squares, which gives its errors too.

The equations are A c = t + M e + noise. The columns of M are the moves of independent errors e of
the I-V and of the bench, so t has the covariance sigma^2 + M M'. The noise sigma is the likeliest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extract.analyses.bench_errors import responses
from extract.analyses.cases import Case
from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit, solve
from extract.budget import DB_PER_NEPER, Budget
from extract.circuits.covariance import CovarianceFactors
from extract.circuits.mounts import build_circuit
from extract.errors import ConvergenceError, listing
from extract.families.polynomial.law import beyond_current
from extract.families.polynomial.matrix import MatrixSystem, require_lines
from extract.families.polynomial.matrix_solution import MatrixSolution
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.fitting.findings import Finding, Gravity, ranked
from extract.fitting.thresholds import PENALTY, PER_PARAMETER, TERM_PENALTY

_HIGHEST_ORDER, _SIGMAS = 16, np.geomspace(1e-4, 3.0, 46)
# In standard deviations.
_STEP = 1e-3
# Levels that are good to 0.4 dB leave this residual; from the second on, the result is poor.
_LARGE_RESIDUAL, _POOR_RESIDUAL = 0.05, 0.25
_SPARE_EQUATIONS, _WIDE_BAND = 3, 0.2


class _Estimate(NamedTuple):
    """`gain` takes the target to the terms. `left` is the RMS that the errors leave unexplained."""

    terms: FloatArray
    gain: FloatArray
    sigma: float
    left: float
    score: float


def matrix_solution(
    system: MatrixSystem, order: int | None, current: CovarianceFactors, budget: Budget
) -> MatrixSolution:
    """`current` has the errors of the I-V. With no `order`, the data choose it."""
    require_lines(size := system.target.size, order or 0)
    top = min(max(_HIGHEST_ORDER, (order or 0) + 2), MAX_SERIES_ORDER, max(size // 2, order or 0))
    matrix, of_current = system.matrix(top), _current_moves(system, current)

    def every_order(*moves: FloatArray) -> list[_Estimate]:
        return list(_estimates(matrix, system.target, np.concatenate(moves)))

    plain = every_order(of_current)
    first = Series(_best(plain).terms, *system.swing_v)
    of_bench = _bench_moves(system, first, budget)
    with_bench = every_order(of_current, of_bench) if len(of_bench) else plain
    # As in a fit, the bench's errors move the result only if the data show them.
    is_shown = _best(with_bench).score + PENALTY < _best(plain).score
    estimates = with_bench if is_shown else plain
    best = _best(estimates).terms.size - 1
    chosen = estimates[order := best if order is None else order]
    finer = estimates[min(max(order + 2, best), top)].terms
    freedom = max(size - order - 1, 1)
    rows = np.concatenate(
        [chosen.sigma * np.sqrt(size / freedom) * np.eye(size), of_current, of_bench]
    )
    rows = np.pad(rows @ chosen.gain.T, ((0, 1), (0, finer.size - order - 1)))
    rows[-1] = finer - np.pad(chosen.terms, (0, finer.size - order - 1))
    solution = MatrixSolution(
        system.swing_v,
        system.solve(order)[1],
        plain[order].left,
        Series(chosen.terms, *system.swing_v),
        rows.T @ rows,
    )
    cause = "Check the mount, the series inductance and resistance, the I-V, and the bench's lines"
    if estimates[best].left < chosen.left / 2:
        cause = f"The order is too low; the data ask for {best}"
    elif is_shown and chosen.left < _LARGE_RESIDUAL:
        cause = "The bench's errors can explain that, and the result allows for them"
    return replace(solution, findings=ranked(_findings(solution, system, cause, chosen.left)))


def _best(estimates: Sequence[_Estimate]) -> _Estimate:
    return min(estimates, key=lambda estimate: estimate.score)


def _estimates(matrix: FloatArray, target: FloatArray, moves: FloatArray) -> Iterator[_Estimate]:
    """Of each order from 0 up. Its score is the deviance plus the penalty of its terms."""
    shared, axes = np.linalg.eigh(moves.T @ moves)
    lengths = np.linalg.norm(matrix, axis=0)
    columns, turned = axes.T @ matrix / lengths, axes.T @ target
    spreads = np.sqrt(_SIGMAS[:, None] ** 2 + np.maximum(shared, 0.0))
    factors = np.linalg.qr(columns / spreads[..., None])[0]
    shares = np.einsum("sek,se->sk", factors, turned / spreads) ** 2
    whole = np.sum((turned / spreads) ** 2 + 2 * np.log(spreads), axis=1)
    for size, deviances in enumerate((whole[:, None] - np.cumsum(shares, axis=1)).T, 1):
        sigma, spread = float(_SIGMAS[k := deviances.argmin()]), spreads[k]
        inverse = np.linalg.pinv(columns[:, :size] / spread[:, None]) / spread
        noise = (turned - columns[:, :size] @ inverse @ turned) * (sigma / spread) ** 2
        gain = inverse @ axes.T / lengths[:size, None]
        score = float(deviances[k]) + (TERM_PENALTY + PER_PARAMETER) * size
        yield _Estimate(gain @ target, gain, sigma, float(np.sqrt(np.mean(noise**2))), score)


def _current_moves(system: MatrixSystem, errors: CovarianceFactors) -> FloatArray:
    if not errors.names:
        return np.zeros((0, system.target.size))
    values, rows = system.values, np.linalg.qr(errors.stacked, mode="r")
    varied = [
        {
            **values,
            **{n: values[n] + _STEP * move for n, move in zip(errors.names, row, strict=True)},
        }
        for row in np.asarray(rows).tolist()
    ]
    return system.current_moves(varied) / _STEP


def _bench_moves(system: MatrixSystem, series: Series, budget: Budget) -> FloatArray:
    """Harmonic balance with this C(V) gives the move of each line; none if it has no solution."""
    values, none = {**system.values, **series.card("C")}, np.zeros((0, system.target.size))
    if not budget:
        return none
    if (farads := series(series.probes())).min() <= 0:
        values = {**system.values, **Series([np.abs(farads).mean()], -1, 1).card("C")}
    circuit = build_circuit("polynomial", system.circuit.mount, values, system.circuit.nominal_k)
    each = []
    for case in system.cases:
        driven = DrivenCircuit(circuit, values, case.bench, case.tones_hz)
        try:
            sweep = solve(driven, driven.emf(case.input_dbm), case.lines, folds=False)
        except ConvergenceError:
            return none
        changes = responses(sweep)
        each.append(
            {
                e: case.pairs(_turned(change, sweep.load_waves))[:, 0]
                for e, change in changes.items()
            }
        )
    here, moves = system.residual(series), []
    for error in dict.fromkeys(e for changes in each for e in changes if e.sigma(budget)):
        steps = (_STEP * error.sigma(budget) * changes.get(error, np.zeros(1)) for changes in each)
        cases = list(map(_moved, system.cases, steps))
        moved = MatrixSystem(system.circuit, system.values, cases, system.swing_v)
        moves.append((moved.residual(series) - here) / _STEP)
    return np.reshape(moves, (-1, here.size))


def _turned(change: ComplexArray, waves: ComplexArray) -> ComplexArray:
    """A change of the waves, in each wave's own phase."""
    return np.asarray(change * np.exp(-1j * np.angle(waves)))


def _moved(case: Case, changes: ComplexArray) -> Case:
    """With each reading's wave changed so, in its own phase (root watts)."""
    sizes = 10 ** (np.array([reading.power_dbm for reading in case.readings]) / 20 - 1.5)
    logs = np.log(1 + changes / sizes)
    readings = (
        replace(
            reading,
            power_dbm=reading.power_dbm + DB_PER_NEPER * log.real,
            phase_deg=reading.phase_deg + np.rad2deg(log.imag),
        )
        for reading, log in zip(case.readings, logs.tolist(), strict=True)
    )
    return replace(case, readings=tuple(readings))


def _findings(
    solution: MatrixSolution, system: MatrixSystem, cause: str, unexplained: float
) -> Iterator[Finding]:
    source = listing(list(dict.fromkeys(case.source for case in system.cases)))
    volts = np.linspace(*solution.swing_v, 41)
    farads, errors = solution.capacitance(volts), solution.stderr(volts)
    if solution.residual > _LARGE_RESIDUAL:
        message = f"the equations are missed by {solution.residual:.0%} of each line, RMS. {cause}"
        gravity = Gravity.MISS if unexplained > _POOR_RESIDUAL else Gravity.DOUBT
        yield Finding("poor_fit", message, source, gravity)
    if farads.min() <= 0:
        message = (
            f"C(V) is not positive at {volts[farads.argmin()]:.2g} V. Check that the phases are "
            "those of cosines and refer to the source, or lower the order"
        )
        yield Finding("implausible", message, source)
    band = 1.96 * np.linalg.norm(errors) / np.linalg.norm(farads)
    if system.target.size - solution.order - 1 < _SPARE_EQUATIONS or band > _WIDE_BAND:
        message = (
            f"C(V) is poorly determined: {system.target.size // 2} line(s) give "
            f"{solution.order + 1} terms, and its 95 % band is {band:.0%} of it, RMS. Measure more "
            "harmonics, drives and biases, or state a better bench with the budget"
        )
        yield Finding("ambiguous", message, source)
    for message in beyond_current(system.values, solution.swing_v):
        yield Finding("extrapolated", message, source)
