"""Starts for C(V) from harmonics. Levels leave each line's phase open, and so many minima."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance import Sensitivity, Sweep
from extract.errors import InputError
from extract.families.polynomial.matrix import MatrixSystem
from extract.families.polynomial.series import Series
from extract.fitting.fit import Fit
from extract.fitting.residuals.levels import LevelDataset

_TRIES, _PROJECTIONS, _NEWTON_STEPS = 160, 12, 25
# Curves that differ by less than this share of their size, RMS, count as one.
_ALIKE = 0.04
# Lines near the floor, or so weak that they come from remixing, say nothing of the phases.
_TRUSTED, _DEEPEST_DBC = 0.3, 120.0


def capacitance_starts(fit: Fit, dataset: LevelDataset, most: int) -> list[Series]:
    """The curve turned each way, the matrix method's, and up to `most` other sets of phases."""
    current = Series.of(fit.values, "C")
    sweeps = dataset.sweeps(fit.circuit, fit.values)
    starts = [
        Series(current.terms * (-1) ** np.arange(current.terms.size), current.low, current.high)
    ]
    # Where the current is weak, the levels hardly tell a hump from a dip.
    signs = np.where(np.arange(current.terms.size) == 0, 1, -1)
    starts += [
        Series(signs * series.terms, current.low, current.high) for series in (current, *starts)
    ]
    if (matrix := matrix_solution(fit, dataset)) is not None:
        starts.append(matrix[0].over(current.low, current.high))
    starts = [series for series in starts if differ(current, series, _ALIKE / 10)]
    return [
        _positive(series)
        for series in (*starts, *islice(_retrieved(current, dataset, sweeps), most))
    ]


def matrix_solution(fit: Fit, dataset: LevelDataset) -> tuple[Series, float] | None:
    """The matrix method's series and condition number; None if the method cannot apply.

    A line with no phase takes the model's.
    """
    cases = []
    for case, sweep in zip(dataset.cases, dataset.sweeps(fit.circuit, fit.values), strict=True):
        degrees = case.pick(np.angle(sweep.load_waves, deg=True)).tolist()
        readings = [
            replace(reading, phase_deg=borrowed) if np.isnan(reading.phase_deg) else reading
            for reading, borrowed in zip(case.readings, degrees, strict=True)
        ]
        cases.append(replace(case, readings=tuple(readings)))
    with suppress(InputError, np.linalg.LinAlgError):
        order = Series.of(fit.values, "C").terms.size - 1
        return MatrixSystem(fit.circuit, fit.values, cases).solve(order)
    return None


def differ(first: Series, second: Series, share: float = _ALIKE) -> bool:
    one, other = first(first.probes()), second(first.probes())
    return bool(np.linalg.norm(one - other) > share * np.linalg.norm(one))


def _positive(series: Series) -> Series:
    farads = series(series.probes())
    lift = max(0.02 * np.ptp(farads) - farads.min(), 0.0)
    return Series(
        series.terms + lift * (np.arange(series.terms.size) == 0), series.low, series.high
    )


def _retrieved(current: Series, dataset: LevelDataset, sweeps: Sequence[Sweep]) -> Iterator[Series]:
    """Best first. The lines are nearly linear in the terms, so phases can be tried by the hundred
    on that linearisation with no further harmonic balance.
    """
    cases = dataset.cases
    readings = [(k, r) for k, case in enumerate(cases) for r in case.readings]
    used = np.array([len(r.lines[0]) == 1 and not r.upper_bound for _, r in readings])
    dbm = np.array([r.power_dbm for _, r in readings])
    used &= (dataset.weights() > _TRUSTED) & (dbm > dbm.max() - _DEEPEST_DBC)
    if used.sum() < current.terms.size:
        return
    sizes = 10 ** (dbm[used] / 20 - 1.5)
    known = np.exp(1j * np.deg2rad([r.phase_deg for _, r in readings]))[used]
    step = 1e-6 * np.abs(current.terms).max()
    here, slopes = list[ComplexArray](), list[ComplexArray]()
    for case, sweep in zip(cases, sweeps, strict=True):
        values = sweep.driven.values
        varied = [values | {f"CT{k}": size + step} for k, size in enumerate(current.terms)]
        for parts, waves in (
            (here, sweep.load_waves),
            (slopes, Sensitivity(sweep).changes(varied)),
        ):
            parts.append(case.pick(waves.real) + 1j * case.pick(waves.imag))
    base, matrix = np.concatenate(here)[used] / sizes, np.hstack(slopes)[:, used] / sizes
    lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)
    families = np.unique([(k, r.order) for k, r in readings], axis=0, return_inverse=True)[1]
    turns = np.random.default_rng(0).random((_TRIES, families.max() + 1))[:, families.ravel()[used]]
    # Half the tries turn only some harmonics, since a wrong minimum has most of them right.
    orders = np.array([r.order for _, r in readings])[used]
    kept = np.random.default_rng(1).random((_TRIES, orders.max() + 1)) < 0.6
    kept[::2], kept[:, 1] = False, True
    phases = np.exp(1j * np.where(kept[:, orders], np.angle(base), 2 * np.pi * turns))
    moves, costs = _fit_moduli(base, matrix / lengths[:, None], known, phases)
    every = current.terms + moves * step / lengths
    farads = every @ current.basis(current.probes()).T
    costs += used.sum() * (np.minimum(farads, 0).mean(axis=1) / np.abs(farads).mean(axis=1)) ** 2
    lines, seen = base + moves / lengths @ matrix, [base]
    for k in np.argsort(costs)[: _TRIES // 2]:
        if np.isfinite(costs[k]) and all(np.abs(lines[k] - other).max() > 0.7 for other in seen):
            seen.append(lines[k])
            yield Series(every[k], current.low, current.high)


def _fit_moduli(
    base: ComplexArray, matrix: ComplexArray, known: ComplexArray, phases: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """The real moves that bring |base + moves matrix| nearest to 1, from each row of `phases`."""
    inverse = np.linalg.pinv(np.hstack([matrix.real, matrix.imag]))
    phased = ~np.isnan(known)
    for _ in range(_PROJECTIONS):
        gap = np.where(phased, known, phases) - base
        moves = np.hstack([gap.real, gap.imag]) @ inverse
        phases = np.exp(1j * np.angle(base + moves @ matrix))

    def errors(moves: FloatArray) -> ComplexArray:
        logs = np.log((base + moves @ matrix) / np.where(phased, known, 1.0) + 1e-30)
        return np.asarray(np.where(phased, logs, logs.real))

    damping, now = np.full(len(moves), 0.1), errors(moves)
    for _ in range(_NEWTON_STEPS):
        rates = matrix / (base + moves @ matrix + 1e-30)[:, None]
        rates = np.where(phased, rates, rates.real)
        normal = (rates.conj() @ rates.transpose(0, 2, 1)).real
        normal += damping[:, None, None] * np.eye(len(matrix)) * (normal + 1e-12)
        trial = moves - np.linalg.solve(normal, (rates.conj() @ now[..., None]).real)[..., 0]
        after = errors(trial)
        better = np.linalg.norm(after, axis=1) < np.linalg.norm(now, axis=1)
        moves[better], now[better] = trial[better], after[better]
        damping = np.maximum(damping * np.where(better, 0.3, 4.0), 1e-9)
    return moves, np.linalg.norm(now, axis=1) ** 2
