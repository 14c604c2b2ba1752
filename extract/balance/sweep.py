"""Solving a sweep of drives, each to the order that the wanted lines need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.balance.branches import Branches, assess_stability, follow, no_steady_state
from extract.balance.driven import DrivenCircuit
from extract.balance.grid import Grid, Line, line_count
from extract.balance.heating import heated
from extract.balance.newton import (
    COMPARED,
    CONFIRMED,
    ROUGH,
    TIGHT,
    Iterated,
    Tolerance,
    newton,
    peak,
)
from extract.balance.results import Solved, Sweep, pick
from extract.errors import ConvergenceError, InputError

# By the number of tones.
_ORDERS = {
    1: (14, 20, 32, 48, 80, 128, 256, 512, 1024, 2048),
    2: (5, 7, 11, 16, 24, 36, 54, 80),
}
_STARTING_ORDER = {1: 5, 2: 3}
MAX_UNKNOWNS = 50_000
# A line has settled when its estimated truncation is under 0.01 dB, or under -120 dB of the
# drive. At the highest order, ten times as much passes with a warning.
_LINE_TOLERANCE = 1.15e-3
_DRIVE_TOLERANCE = 1e-6
_LAST_RESORT = 10.0
_STEEPEST_FALL = 0.25
_HASTY_RUNGS = 5
# Folds are traced again at the settled order, up to this many unknowns.
_RETRACED_UNKNOWNS = 300


def solve(
    driven: DrivenCircuit,
    emf: ArrayLike,
    lines: Sequence[Line],
    *,
    order: int | None = None,
    start: Sweep | None = None,
    folds: bool = True,
    hasty: bool = False,
) -> Sweep:
    """The steady state at each source EMF (V), shaped (points, tones).

    A given `order` is used as it is, with no test of truncation. `start` is the same sweep of a
    similar circuit: its orders and branches are kept, and truncation and folds are not looked at.
    Without `folds`, further steady states and instability are not looked for either.
    A `hasty` solve, for the trial steps of a search, gives up at a modest order.
    """
    volts = np.asarray(emf, dtype=complex).reshape(-1, len(driven.tones_hz))
    wanted = tuple(lines)

    def again(warmer: DrivenCircuit, before: Sweep) -> Sweep:
        return _isothermal(warmer, before.emf, wanted, order, before, False, hasty)

    return heated(_isothermal(driven, volts, wanted, order, start, folds, hasty), again)


def _isothermal(
    driven: DrivenCircuit,
    volts: ComplexArray,
    lines: tuple[Line, ...],
    order: int | None,
    start: Sweep | None,
    folds: bool,
    hasty: bool,
) -> Sweep:
    if start is not None and (sweep := _resume(driven, volts, lines, start)) is not None:
        return sweep
    ladder = _ladder(driven, lines, order)[: _HASTY_RUNGS if hasty else None]
    if not (folds and driven.may_fold):
        return _climb(driven, volts, lines, ladder, None)
    while True:
        branches = follow(driven, ladder[0], volts, beyond=True)
        sweep = _climb(driven, volts, lines, ladder, branches)
        # A fold moves with the order, and too low an order makes false ones.
        settled = sweep.orders.max() > ladder[min(1, len(ladder) - 1)]
        if not (branches.jumps and settled and driven.unknowns(ladder[1]) <= _RETRACED_UNKNOWNS):
            return assess_stability(branches.annotate(sweep))
        ladder = ladder[1:]


def _ladder(driven: DrivenCircuit, lines: Sequence[Line], order: int | None) -> list[int]:
    """The orders to try in turn."""
    highest = max(sum(map(abs, line)) for line in lines)
    if order is not None and order < highest:
        raise InputError(f"an order of {order} leaves out lines of order {highest}; raise it")
    rungs = [order] if order else [k for k in _ORDERS[len(driven.tones_hz)] if k >= highest]
    ladder = [rung for rung in rungs if driven.unknowns(rung) <= MAX_UNKNOWNS]
    if len(ladder) < (1 if order else 2):
        raise InputError(
            f"{len(driven.symmetry.leaders)} unlike junctions with lines to order "
            f"{order or highest} need more than the {MAX_UNKNOWNS} unknowns that the solver takes; "
            "ask for a lower order"
        )
    return ladder


def _climb(
    driven: DrivenCircuit,
    emf: ComplexArray,
    lines: tuple[Line, ...],
    ladder: Sequence[int],
    branches: Branches | None,
) -> Sweep:
    """Raise the order of each point until its lines stop moving."""
    rows, drive = np.arange(len(emf)), driven.drive(emf)
    waves = _rough_start(driven, drive) if branches is None else branches.first
    load = np.full((len(emf), len(lines)), np.nan, dtype=complex)
    moved, residual_v = np.full(load.shape, np.nan), np.empty(len(emf))
    groups, warnings, tails = [], [], np.zeros(len(emf))
    # As a wave, like the load's; 400 ohm is eight times the usual source.
    floor = _DRIVE_TOLERANCE * peak(emf)[:, None] / np.sqrt(400.0)
    for order in ladder:
        balance, last = driven.balance(order), order == ladder[-1]
        tolerance = TIGHT if len(ladder) == 1 else COMPARED if order == ladder[0] else CONFIRMED
        solved = _converge(driven, order, waves, drive[rows], tolerance)
        before, waves = load[rows], solved.waves
        load[rows], residual_v[rows] = pick(balance.grid, solved.load, lines), solved.residual_v
        # The move is the last order's error; this order's is smaller, as its spectrum's end is.
        tails, last_tails = _tails(balance.grid, waves), tails
        fall = np.clip(tails / np.maximum(last_tails, 1e-300), _STEEPEST_FALL, 1.0)
        moved[rows] = np.abs(load[rows] - before) * fall[:, None]
        excess = (moved[rows] / (_LINE_TOLERANCE * np.abs(load[rows]) + floor[rows] + 1e-30)).max(1)
        done = (excess <= 1) | last
        if done.any():
            groups.append(Solved(driven, rows[done], balance, waves[done]))
        if last and np.any(excess > 1):
            warnings.append(_truncated(driven, emf, rows[excess > 1], order, excess.max()))
        rows, waves, tails = rows[~done], waves[~done], tails[~done]
        if not rows.size:
            break
    return Sweep(
        driven=driven,
        emf=emf,
        lines=lines,
        groups=tuple(groups),
        load_waves=load,
        truncation=moved,
        residual_v=residual_v,
        warnings=tuple(warnings),
    )


def _tails(grid: Grid, waves: ComplexArray) -> FloatArray:
    """The largest wave in the top quarter of the orders."""
    return peak(waves[..., line_count(len(grid.tones_hz), 3 * grid.order // 4) :])


def _resume(
    driven: DrivenCircuit, emf: ComplexArray, lines: tuple[Line, ...], start: Sweep
) -> Sweep | None:
    if start.driven.symmetry != driven.symmetry:
        return None
    load, residual_v = np.empty((len(emf), len(lines)), dtype=complex), np.empty(len(emf))
    groups = []
    for group in start.groups:
        balance, drive = driven.balance(group.balance.grid.order), driven.drive(emf[group.rows])
        solved = newton(balance, group.waves, drive)
        if not solved.converged.all():
            return None
        load[group.rows] = pick(balance.grid, solved.load, lines)
        residual_v[group.rows] = solved.residual_v
        groups.append(replace(group, driven=driven, balance=balance, waves=solved.waves))
    return Sweep(
        driven=driven,
        emf=emf,
        lines=lines,
        groups=tuple(groups),
        load_waves=load,
        truncation=np.full(load.shape, np.nan),
        residual_v=residual_v,
    )


def _rough_start(driven: DrivenCircuit, drive: ComplexArray) -> ComplexArray:
    """Most of Newton's iterations are spent where they are cheap."""
    balance = driven.balance(_STARTING_ORDER[len(driven.tones_hz)])
    return newton(balance, driven.rest, drive, ROUGH).waves


def _converge(
    driven: DrivenCircuit,
    order: int,
    start: ComplexArray,
    drive: ComplexArray,
    tolerance: Tolerance,
) -> Iterated:
    """Newton's method; where that is lost, with the drive brought up from nothing."""
    balance = driven.balance(order)
    solved = newton(balance, start, drive, tolerance)
    if solved.converged.all():
        return solved
    lost = ~solved.converged
    start = follow(driven, order, drive[lost, 1:], beyond=False).first
    for whole, part in zip(solved, newton(balance, start, drive[lost], tolerance), strict=True):
        whole[lost] = part
    if not solved.converged.all():
        raise no_steady_state(driven, drive[~solved.converged][0, 1:], None, folded=False)
    return solved


def _truncated(
    driven: DrivenCircuit, emf: ComplexArray, rows: IntArray, order: int, excess: float
) -> str:
    """A warning for lines that have all but settled; an error if they have not."""
    lowest = rows[np.argmin(peak(emf[rows]))]
    if excess <= _LAST_RESORT:
        return (
            f"from {driven.describe(emf[lowest])} some lines still move by up to "
            f"{0.01 * excess:.2f} dB at order {order}, the highest that the solver takes"
        )
    below = np.flatnonzero(peak(emf) < peak(emf)[lowest])
    reached = below[np.argmax(peak(emf[below]))] if below.size else None
    raise ConvergenceError(
        f"at {driven.describe(emf[lowest])} the lines still move at order {order}"
        + ("" if reached is None else f" (the sweep reached {driven.describe(emf[reached])})")
        + "; the waveform has very sharp edges. Lower the drive, or ask for fewer lines"
    )
