"""Solving a sweep of drives, each to the order that the wanted lines need."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.balance.branches import Branches, assess_stability, follow, no_steady_state, scout
from extract.balance.driven import DrivenCircuit
from extract.balance.equations import Balance
from extract.balance.grid import Grid, Line, Narrow, line_count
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
from extract.balance.results import Solved, Sweep, output
from extract.errors import ConvergenceError, InputError

# By the number of tones.
_ORDERS = {
    1: (14, 20, 32, 48, 80, 128, 256, 512, 1024, 2048),
    2: (5, 7, 11, 16, 24, 36, 54, 80, 120, 180),
}
_STARTING_ORDER = {1: 5, 2: 3}
MAX_UNKNOWNS, _MOST_SPARSE_UNKNOWNS, _MOST_LINES = 50_000, 140_000, 7000
# A line has settled when its estimated truncation is under 0.01 dB, or under -120 dB of the
# drive. At the highest order, ten times as much passes with a warning.
_LINE_TOLERANCE = 1.15e-3
_DRIVE_TOLERANCE = 1e-6
_LAST_RESORT = 10.0
_STEEPEST_FALL = 0.25
_HASTY_RUNGS = 5
# The most multiples of a weak tone that a narrow grid may keep. Its waves there must be under this
# share of the drive.
_NARROW, _NEGLIGIBLE_EDGE = (4, 8, 13, 21), 1e-5
# A tone with under this share of the other's voltage is a weak signal.
_WEAK = 0.2
# Folds are traced again at the settled order, up to this many unknowns. A product of two states
# turns the ripple of a low order into a negative conductance, so such laws get more.
_RETRACED_UNKNOWNS, _RETRACED_COUPLED_UNKNOWNS = 300, 800


def solve(
    driven: DrivenCircuit,
    emf: ArrayLike,
    lines: Sequence[Line],
    *,
    order: int | None = None,
    start: Sweep | None = None,
    folds: bool = True,
    thorough: bool = True,
    hasty: bool = False,
) -> Sweep:
    """The steady state at each source EMF (V), shaped (points, tones).

    A given `order` is used as it is, with no test of truncation. `start` is the same sweep of a
    similar circuit: its orders and branches are kept, and truncation and folds are not looked at.
    Without `folds`, further steady states and instability are not looked for either. A solve
    that is not `thorough` follows the folds, but spends little on them and nothing on stability.
    A `hasty` solve, for the trial steps of a search, gives up at a modest order.
    """
    volts = np.asarray(emf, dtype=complex).reshape(-1, len(driven.tones_hz))
    wanted = tuple(lines)

    def again(warmer: DrivenCircuit, before: Sweep) -> Sweep:
        resumed = _resume(warmer, before.emf, wanted, before)
        return resumed or _isothermal(warmer, before.emf, wanted, order, False, hasty, False)

    sweep = None if start is None else _resume(driven, volts, wanted, start)
    if sweep is None:
        sweep = _isothermal(driven, volts, wanted, order, folds, hasty, thorough)
        sweep = assess_stability(sweep) if folds and thorough and driven.may_fold else sweep
    return heated(sweep, again)


def finer(group: Solved, emf: ComplexArray) -> Solved | None:
    """These points of a one-tone sweep at the next higher order that the solver takes, if any."""
    driven, order = group.driven, group.balance.grid.order
    higher = next((own for own in _ORDERS[1] if own > order), None)
    if higher is None or _is_too_large(driven, higher, None):
        return None
    balance, drive = driven.balance(higher), driven.drive(emf[group.rows])
    return replace(
        group,
        balance=balance,
        waves=_converge(driven, balance, group.waves, drive, CONFIRMED).waves,
    )


def _isothermal(
    driven: DrivenCircuit,
    volts: ComplexArray,
    lines: tuple[Line, ...],
    order: int | None,
    folds: bool,
    hasty: bool,
    thorough: bool,
) -> Sweep:
    ladder = _ladder(driven, lines, order)[: _HASTY_RUNGS if hasty else None]
    if len(ladder) > 2 and (pumped := _from_the_pump(driven, volts, lines, ladder, folds)):
        return pumped
    if not (folds and driven.may_fold):
        return _climb(driven, volts, lines, ladder, None)
    if driven.is_sparse and (scouted := scout(driven, volts)):
        return _climb(driven, volts, lines, ladder, scouted)
    persists = driven.circuit.is_coupled and not (driven.is_sparse or hasty)
    most = _RETRACED_COUPLED_UNKNOWNS if persists else _RETRACED_UNKNOWNS
    while True:
        # A fold moves with the order, and too low an order makes false ones.
        may_retrace = len(ladder) > 2 and driven.unknowns(ladder[1]) <= most
        try:
            branches = follow(driven, driven.balance(ladder[0]), volts, beyond=True)
            sweep = _climb(driven, volts, lines, ladder, branches)
        except ConvergenceError:
            if not (persists and may_retrace):
                raise
        else:
            settled = sweep.orders.max() > ladder[min(1 - persists, len(ladder) - 1)]
            if not (branches.jumps and settled and may_retrace and (thorough or not persists)):
                return branches.annotate(sweep)
        ladder = ladder[1:]


def _from_the_pump(
    driven: DrivenCircuit,
    volts: ComplexArray,
    lines: tuple[Line, ...],
    ladder: Sequence[int],
    folds: bool,
) -> Sweep | None:
    """Where one of two tones is far the stronger: that alone first, with its folds, then both.

    None unless the pump has one steady state, which the weak tone hardly moves.
    """
    sizes, strong = np.abs(volts), int(np.abs(volts[0]).argmax())
    if volts.shape[1] == 1 or driven.is_sparse or driven.kelvin_per_w.any():
        return None
    most = next((own for own in _NARROW if own > max(abs(line[1 - strong]) for line in lines)), 0)
    if not (most and np.all(sizes[:, 1 - strong] < _WEAK * sizes[:, strong])):
        return None
    alone = driven.under_one_tone(strong)
    try:
        pump = solve(alone, volts[:, strong], [(1,)], folds=folds, thorough=False)
        rungs = [k for k in ladder if k >= max(pump.orders.min(), most + 3)]
        if pump.jumps or pump.rivals or len(rungs) < 2:
            return None
        grid, narrow = Grid(driven.tones_hz, rungs[0]), Narrow(1 - strong, most)
        places = np.flatnonzero(grid.lines[:, 1 - strong] == 0)
        first = np.zeros((len(volts), len(driven.symmetry.leaders), grid.size), dtype=complex)
        for group in pump.groups:
            waves = group.balance.network.spread(group.waves)[:, driven.symmetry.leaders]
            shared = min(waves.shape[2], places.size)
            first[group.rows[:, None], :, places[:shared]] = waves[..., :shared].swapaxes(1, 2)
        sweep = _climb(driven, volts, lines, rungs, Branches(first, (), ()), narrow)
    except (ConvergenceError, InputError):
        return None
    for group in sweep.groups:
        stirred = peak(group.waves[..., group.balance.grid.lines[:, 1 - strong] != 0])
        if np.any(stirred > _WEAK * peak(group.waves[..., 1:])):
            return None
    return sweep


def _ladder(driven: DrivenCircuit, lines: Sequence[Line], order: int | None) -> list[int]:
    """The orders to try in turn."""
    highest = max(sum(map(abs, line)) for line in lines)
    if order is not None and order < highest:
        raise InputError(f"an order of {order} leaves out lines of order {highest}; raise it")
    rungs = [order] if order else [k for k in _ORDERS[len(driven.tones_hz)] if k >= highest]
    if sum(not _is_too_large(driven, rung, None) for rung in rungs) < (1 if order else 2):
        raise InputError(
            f"{len(driven.symmetry.leaders)} unlike junctions with lines to order "
            f"{order or highest} need more than the {_most_unknowns(driven)} unknowns that the "
            "solver takes; ask for a lower order"
        )
    return rungs


def _climb(
    driven: DrivenCircuit,
    emf: ComplexArray,
    lines: tuple[Line, ...],
    ladder: Sequence[int],
    branches: Branches | None,
    narrow_first: Narrow | None = None,
) -> Sweep:
    """Raise the order of each point until its lines stop moving."""
    rows, drive = np.arange(len(emf)), driven.drive(emf)
    waves = _rough_start(driven, drive) if branches is None else branches.first
    load = np.full((len(emf), len(lines)), np.nan, dtype=complex)
    moved, residual_v = np.full(load.shape, np.nan), np.empty(len(emf))
    excess, tails = np.zeros((2, len(emf)))
    groups, unsettled, warnings, reached = list[Solved](), list[Solved](), [], 0
    # As a wave, like the load's; 400 ohm is eight times the usual source.
    floor = _DRIVE_TOLERANCE * peak(emf)[:, None] / np.sqrt(400.0)
    for order in ladder:
        tolerance = TIGHT if len(ladder) == 1 else COMPARED if order == ladder[0] else CONFIRMED
        shapes = _narrowed(driven, lines, reached, waves, peak(emf[rows]))
        if narrow_first and not reached:
            shapes = {narrow_first: rows}
        if reached and any(_is_too_large(driven, order, narrow) for narrow in shapes):
            break
        settled, starts = np.zeros(rows.size, dtype=bool), waves
        waves = np.zeros((*starts.shape[:2], line_count(len(driven.tones_hz), order)), complex)
        waves[..., : starts.shape[2]], unsettled = starts[..., : waves.shape[2]], []
        for narrow, some in shapes.items():
            balance, own = driven.balance(order, narrow), rows[some]
            places = np.ix_(some, np.arange(waves.shape[1]), balance.grid.places)
            solved = _converge(driven, balance, waves[places], drive[own], tolerance)
            before, waves[places], residual_v[own] = load[own], solved.waves, solved.residual_v
            load[own] = output(driven, balance.grid, solved.load, lines)
            # The move is the last order's error; this order's is smaller, as its spectrum's end is.
            last_tails, tails[own] = tails[own], _tails(balance.grid, solved.waves)
            fall = np.clip(tails[own] / np.maximum(last_tails, 1e-300), _STEEPEST_FALL, 1.0)
            moved[own] = np.abs(load[own] - before) * fall[:, None]
            allowed = _LINE_TOLERANCE * np.abs(load[own]) + floor[own] + 1e-30
            excess[own] = (moved[own] / allowed).max(axis=1)
            settled[some] = done = excess[own] <= 1
            groups += [Solved(driven, own[done], balance, solved.waves[done])] * bool(done.any())
            unsettled += [Solved(driven, own[~done], balance, solved.waves[~done])] * (
                not done.all()
            )
        rows, waves, reached = rows[~settled], waves[~settled], order
        if not rows.size:
            break
    groups += unsettled
    if np.any(excess > 1):
        warnings.append(_truncated(driven, emf, np.flatnonzero(excess > 1), reached, excess.max()))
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


def _is_too_large(driven: DrivenCircuit, order: int, narrow: Narrow | None) -> bool:
    lines = line_count(len(driven.tones_hz), order, narrow)
    return lines > _MOST_LINES or driven.unknowns(order, narrow) > _most_unknowns(driven)


def _most_unknowns(driven: DrivenCircuit) -> int:
    return _MOST_SPARSE_UNKNOWNS if driven.is_sparse else MAX_UNKNOWNS


def _narrowed(
    driven: DrivenCircuit, lines: Sequence[Line], order: int, waves: ComplexArray, emf_v: FloatArray
) -> dict[Narrow | None, IntArray]:
    """The points for each shape of grid, by their `waves` of this order.

    Beside a strong tone, as in a mixer, high multiples of a weak one are negligible.
    """
    left, shapes = np.arange(len(waves)), dict[Narrow | None, IntArray]()
    if len(driven.tones_hz) > 1 and order:
        counts = np.abs(Grid(driven.tones_hz, order).lines)
        wanted = np.abs(lines).max(axis=0) + 1
        for most, tone in product(_NARROW, (1, 0)):
            if wanted[tone] <= most <= order - 3 and left.size:
                edge = peak(waves[left][..., counts[:, tone] >= most])
                weak = edge < _NEGLIGIBLE_EDGE * emf_v[left]
                shapes[Narrow(tone, most)], left = left[weak], left[~weak]
    return {narrow: rows for narrow, rows in (shapes | {None: left}).items() if rows.size}


def _tails(grid: Grid, waves: ComplexArray) -> FloatArray:
    """The largest wave in the top quarter of the orders."""
    return peak(waves[..., line_count(len(grid.tones_hz), 3 * grid.order // 4, grid.narrow) :])


def _resume(
    driven: DrivenCircuit, emf: ComplexArray, lines: tuple[Line, ...], start: Sweep
) -> Sweep | None:
    if start.driven.symmetry != driven.symmetry:
        return None
    load, residual_v = np.empty((len(emf), len(lines)), dtype=complex), np.empty(len(emf))
    groups = []
    for group in start.groups:
        grid = group.balance.grid
        balance, drive = driven.balance(grid.order, grid.narrow), driven.drive(emf[group.rows])
        solved = newton(balance, group.waves, drive)
        if not solved.converged.all():
            return None
        load[group.rows] = output(driven, balance.grid, solved.load, lines)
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
    balance: Balance,
    start: ComplexArray,
    drive: ComplexArray,
    tolerance: Tolerance,
) -> Iterated:
    """Newton's method; where that is lost, with the drive brought up from nothing."""
    solved = newton(balance, start, drive, tolerance)
    if solved.converged.all():
        return solved
    lost = ~solved.converged
    start = follow(driven, balance, drive[lost, 1:], beyond=False).first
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
