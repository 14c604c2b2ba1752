"""C(V) through harmonic balance: the linear part, the best minimum, its order and its rivals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.analyses.cases import Case
from extract.errors import ConvergenceError
from extract.families.polynomial.candidates import choose_order
from extract.families.polynomial.law import CURRENT, has_current
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.families.polynomial.starts import capacitance_starts, differ
from extract.families.polynomial.terms import (
    SeriesLevelDataset,
    at_order,
    order_of,
    with_series,
)
from extract.fitting.controls import Span
from extract.fitting.convergence import best_of, converge, is_solvable, minimise
from extract.fitting.fit import Fit
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.selection import Selection
from extract.fitting.thresholds import RIVAL_DEVIANCE

WEAK_DRIVE_FREQUENCIES = 3
# The junction's susceptance (S) and the lead's reactance (ohm) at the drive, for each start.
_SUSCEPTANCES, _REACTANCES = np.geomspace(1e-4, 0.3, 9), (0.3, 3.0, 20.0, 80.0)
_STARTS, _CLOSE_STARTS, _ROUNDS = 3, 5, 5
# The deviance, for each level, that refitting the current may still remove.
_WITHIN_REACH = 8.0
_LOW, _FIRST_ORDER, _FINER = 4, 8, 4
_MARGIN = 0.02


def level_dataset(fit: Fit) -> LevelDataset | None:
    return next((dataset for dataset in fit.datasets if isinstance(dataset, LevelDataset)), None)


def linear_part(base: Fit, cases: Sequence[Case]) -> Fit:
    """A constant capacitance from the weakest fundamentals; at enough frequencies, the lead's
    inductance too, and the conductance if no I-V gave it.
    """
    firsts = [[r for r in case.readings if r.order == 1] or case.readings for case in cases]
    weakest = [
        replace(
            case, readings=tuple(r for r in lines if r.input_dbm == min(x.input_dbm for x in lines))
        )
        for case, lines in zip(cases, firsts, strict=True)
    ]
    hertz = sorted({case.tones_hz[0] for case in cases})
    omega = 2 * np.pi * hertz[len(hertz) // 2]
    start = replace(base, datasets=(SeriesLevelDataset(weakest, base.controls),))
    starts = [with_series(start, "C", Series([b / omega], -1, 1)) for b in _SUSCEPTANCES]
    if len(hertz) >= WEAK_DRIVE_FREQUENCIES:
        if base.controls.netlist is None:
            starts = [start.vary({"LS": ohm / omega}) for start in starts for ohm in _REACTANCES]
        if not has_current(base.values):
            starts = [with_series(start, "G", Series([1e-3], -1, 1)) for start in starts]
    starts = sorted(filter(is_solvable, starts), key=lambda start: start.deviance)
    varied = [name for name in starts[0].free if name not in base.free] if starts else []
    found = best_of(starts[: 2 if len(varied) == 1 else 10], varied)
    least = _SUSCEPTANCES[0] / omega
    found = with_series(found, "C", Series([max(found.values["CT0"], least)], -1, 1))
    return replace(found, datasets=base.datasets)


def fit_harmonics(
    fit: Fit, dataset: LevelDataset, others_v: Span | None, highest: int, selection: Selection
) -> Fit:
    """`others_v` is the range that C-V or S-parameter data cover; `highest` limits the order."""
    controls = fit.controls
    held = {name for name in fit.free if name.startswith((*CURRENT, "N", "RS"))}
    held = held if fit.has("iv") else set()

    def names(fit: Fit) -> list[str]:
        return [name for name in fit.free if name not in held]

    def improve(trial: Fit, *, closely: bool = False) -> Fit:
        for _ in range(_ROUNDS):
            trial = _over_swing(trial, others_v)
            found = _minima(trial, names(trial), _CLOSE_STARTS if closely else _STARTS)
            stayed, *others = _with_current_refitted(found) if closely and held else found
            trial = min(stayed, *others, key=lambda found: found.deviance) if others else stayed
            if trial.deviance > stayed.deviance - 1:
                break
            trial = converge(trial, None if closely else names(trial))
        return converge(trial)

    def ordered(fit: Fit) -> Fit:
        if controls.order is not None:
            return improve(fit, closely=True)
        return choose_order(selection, fit, "C", highest, partial(improve, closely=True))

    if held and "GT2" in fit.free:
        # High harmonics feel finer detail of the I-V than its own scatter shows.
        fit = at_order(fit, "G", min(order_of(fit, "G") + _FINER, MAX_SERIES_ORDER))
        held |= {name for name in fit.free if name.startswith("GT")}
    fit = _over_swing(replace(fit, datasets=(*fit.datasets, dataset)), others_v)
    top = max(reading.order for case in dataset.cases for reading in case.readings)
    first = min(max(top - 1, order_of(fit, "C")), _FIRST_ORDER, highest)
    # The low harmonics have few minima, and lead the search for the rest.
    low = [
        replace(c, readings=tuple(r for r in c.readings if r.order <= _LOW)) for c in dataset.cases
    ]
    low = [case for case in low if case.readings]
    if sum(len(case.readings) for case in low) > 3 * _LOW and first > _LOW:
        leading = SeriesLevelDataset(low, controls)
        led = at_order(replace(fit, datasets=(*fit.datasets[:-1], leading)), "C", _LOW)
        fit = replace(improve(led), datasets=fit.datasets)
    else:
        fit = improve(at_order(fit, "C", first))
    fit = improve(at_order(fit, "C", first).estimate_noise())
    if controls.order is not None and controls.order != first:
        fit = improve(at_order(fit, "C", controls.order))
    fit = ordered(fit)
    chosen = selection.select(fit, "harmonics")
    if chosen is not fit:
        # Without a part, or the bench's errors, the series may have had terms to stand in for them.
        held.discard("RS")
        chosen = ordered(improve(chosen))
    return converge(_over_swing(chosen, others_v))


def _with_current_refitted(minima: Sequence[Fit]) -> list[Fit]:
    """The I-V series has bent toward the present minimum, and so would hide a better one."""
    dataset, least = level_dataset(minima[0]), min(minimum.deviance for minimum in minima)
    assert dataset is not None
    near = [minima[0]]
    for minimum in minima[1:]:
        is_new = all(abs(minimum.deviance - other.deviance) > 1 for other in near)
        if is_new and minimum.deviance < least + _WITHIN_REACH * dataset.count:
            near.append(minimum)
    return [minimise(minimum, None, 30, 0.3) for minimum in near]


def rivals_of(fit: Fit) -> list[Fit]:
    """The best solution, then those with another C(V) that the data cannot tell from it."""
    charge = [name for name in fit.free if name.startswith("CT")]
    count = sum(residual.size for residual in fit.residuals)
    near = _distinct(
        sorted(_minima(fit, charge, _CLOSE_STARTS), key=lambda minimum: minimum.deviance)
    )
    near = [minimum for minimum in near if minimum.deviance < near[0].deviance + 5 * count]
    found = sorted((converge(minimum) for minimum in near), key=lambda minimum: minimum.deviance)
    allowed = found[0].deviance + RIVAL_DEVIANCE * max(found[0].error_inflations) ** 2
    return _distinct([minimum for minimum in found if minimum.deviance < allowed])


def _distinct(fits: Sequence[Fit]) -> list[Fit]:
    kept: list[Fit] = []
    for fit in fits:
        if all(differ(Series.of(other.values, "C"), Series.of(fit.values, "C")) for other in kept):
            kept.append(fit)
    return kept


def swing_v(fit: Fit) -> Span | None:
    """The lowest and highest junction voltage under the drives that were fitted."""
    dataset = level_dataset(fit)
    return None if dataset is None else dataset.swing_v(fit.circuit, fit.values)


def _over_swing(fit: Fit, others_v: Span | None) -> Fit:
    """With the series over just the range that the data reach, where it is best conditioned."""
    swing, dataset = swing_v(fit), level_dataset(fit)
    if swing is None or dataset is None or "CLO" in fit.controls.fixed:
        return fit
    low, high = min(swing + (others_v or ())), max(swing + (others_v or ()))
    if not any(case.bench.dc_drive for case in dataset.cases) and -low < 1.5 * high < -2.25 * low:
        # So that the mirror image is a series over the same range.
        low, high = min(low, -high), max(high, -low)
    margin, series = _MARGIN * (high - low), Series.of(fit.values, "C")
    if abs(series.low - low + margin) + abs(series.high - high - margin) < margin:
        return fit
    return with_series(fit, "C", series.over(low - margin, high + margin))


def _minima(fit: Fit, names: Sequence[str], most: int) -> list[Fit]:
    """Where the solution itself leads at the present noise, and then each other start."""
    dataset = level_dataset(fit)
    assert dataset is not None
    others = [with_series(fit, "C", series) for series in capacitance_starts(fit, dataset, most)]
    found = [minimise(start, names, 30, 0.3) for start in (fit, *others) if is_solvable(start)]
    found = list(filter(is_solvable, found))
    if not found:
        raise ConvergenceError("harmonic balance finds no steady state for any start of C(V)")
    return found
