"""C(V) through harmonic balance: the linear part, the best minimum, its order and its rivals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.mounts import meaning_of
from extract.errors import ConvergenceError
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.families.polynomial.starts import capacitance_starts, differ
from extract.families.polynomial.terms import (
    SeriesLevelTerm,
    at_order,
    choose_order,
    order_of,
    with_series,
)
from extract.fitting.addition import simple
from extract.fitting.engine import best_of, is_solvable, minimise, refine
from extract.fitting.problem import Span
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.trial import Trial

WEAK_DRIVE_FREQUENCIES = 3
# The junction's susceptance (S) and the lead's reactance (ohm) at the drive, for each start.
_SUSCEPTANCES, _REACTANCES = np.geomspace(1e-4, 0.3, 9), (0.3, 3.0, 20.0, 80.0)
_STARTS, _CLOSE_STARTS, _ROUNDS = 3, 5, 5
# The deviance, for each level, that refitting the current may still remove.
_WITHIN_REACH = 8.0
_LOW, _FIRST_ORDER, _FINER = 4, 8, 4
_MARGIN = 0.02
# Another minimum is a rival while its deviance is within this of the best.
RIVAL_DEVIANCE = 14.0


def level_term(solution: Solution) -> LevelTerm | None:
    return next((term for term in solution.terms if isinstance(term, LevelTerm)), None)


def linear_part(base: Solution, cases: Sequence[Case]) -> Solution:
    """A constant capacitance from the weakest fundamentals; at enough frequencies, the lead's
    inductance too, and the conductance if no I-V gave it.
    """
    firsts = [[r for r in case.readings if r.order == 1] or case.readings for case in cases]
    weakest = [
        replace(
            case, readings=tuple(r for r in own if r.input_dbm == min(x.input_dbm for x in own))
        )
        for case, own in zip(cases, firsts, strict=True)
    ]
    hertz = sorted({case.tones_hz[0] for case in cases})
    omega = 2 * np.pi * hertz[len(hertz) // 2]
    start = replace(base, terms=(SeriesLevelTerm(weakest),))
    starts = [with_series(start, "C", Series([b / omega], -1, 1)) for b in _SUSCEPTANCES]
    if len(hertz) >= WEAK_DRIVE_FREQUENCIES:
        if base.problem.choices.netlist is None:
            starts = [own.freeing({"LS": ohm / omega}) for own in starts for ohm in _REACTANCES]
        if not any(name.startswith(("IS", "GT")) for name in base.values):
            starts = [with_series(own, "G", Series([1e-3], -1, 1)) for own in starts]
    starts = sorted(filter(is_solvable, starts), key=lambda own: own.deviance)
    varied = [name for name in starts[0].free if name not in base.free] if starts else []
    found = best_of(starts[: 2 if len(varied) == 1 else 10], varied)
    least = _SUSCEPTANCES[0] / omega
    found = with_series(found, "C", Series([max(found.values["CT0"], least)], -1, 1))
    return replace(found, terms=base.terms)


def fit_harmonics(
    solution: Solution, term: LevelTerm, others_v: Span | None, highest: int
) -> tuple[Solution, list[Trial]]:
    """`others_v` is the range that C-V or S-parameter data cover; `highest` limits the order."""
    choices = solution.problem.choices
    held = {name for name in solution.free if name.startswith(("GT", "IS", "N", "RS"))}
    held = held if any(own.kind == "iv" for own in solution.terms) else set()

    def names(own: Solution) -> list[str]:
        return [name for name in own.free if name not in held]

    def improve(own: Solution, *, closely: bool = False) -> Solution:
        for _ in range(_ROUNDS):
            own = _over_swing(own, others_v)
            found = _minima(own, names(own), _CLOSE_STARTS if closely else _STARTS)
            stayed, *others = _with_current_refitted(found) if closely and held else found
            own = min(stayed, *others, key=lambda found: found.deviance) if others else stayed
            if own.deviance > stayed.deviance - 1:
                break
            own = refine(own, None if closely else names(own))
        return refine(own)

    def ordered(own: Solution) -> Solution:
        if choices.order is not None:
            return improve(own, closely=True)
        return choose_order(own, "C", highest, partial(improve, closely=True))

    if held and "GT2" in solution.free:
        # High harmonics feel finer detail of the I-V than its own scatter shows.
        solution = at_order(solution, "G", min(order_of(solution, "G") + _FINER, MAX_SERIES_ORDER))
        held |= {name for name in solution.free if name.startswith("GT")}
    solution = _over_swing(replace(solution, terms=(*solution.terms, term)), others_v)
    top = max(reading.order for case in term.cases for reading in case.readings)
    first = min(max(top - 1, order_of(solution, "C")), _FIRST_ORDER, highest)
    # The low harmonics have few minima, and lead the search for the rest.
    low = [replace(c, readings=tuple(r for r in c.readings if r.order <= _LOW)) for c in term.cases]
    low = [case for case in low if case.readings]
    if sum(len(case.readings) for case in low) > 3 * _LOW and first > _LOW:
        leading = SeriesLevelTerm(low, term.weight)
        led = at_order(replace(solution, terms=(*solution.terms[:-1], leading)), "C", _LOW)
        solution = replace(improve(led), terms=solution.terms)
    else:
        solution = improve(at_order(solution, "C", first))
    solution = improve(at_order(solution, "C", first).retuned())
    if choices.order is not None and choices.order != first:
        solution = improve(at_order(solution, "C", choices.order))
    solution = ordered(solution)
    period_s = 1 / max(case.tones_hz[0] for case in term.cases)
    parts = [
        simple(meaning_of("polynomial", name), "harmonics", {name: start}, name)
        for name, start in (("LS", 0.3 * period_s), ("RS", 1.0), ("GT0", 1e-4))
        if name not in solution.values and not (choices.netlist and name == "LS")
        if name != "GT0" or not held
    ]
    solution, trials = grow(solution, parts)
    if any(trial.accepted for trial in trials):
        held.discard("RS")
        solution = ordered(improve(solution))
    return refine(_over_swing(solution, others_v)), trials


def _with_current_refitted(minima: Sequence[Solution]) -> list[Solution]:
    """The I-V series has bent toward the present minimum, and so would hide a better one."""
    term, least = level_term(minima[0]), min(own.deviance for own in minima)
    assert term is not None
    near = [minima[0]]
    for own in minima[1:]:
        is_new = all(abs(own.deviance - other.deviance) > 1 for other in near)
        if is_new and own.deviance < least + _WITHIN_REACH * term.count:
            near.append(own)
    return [minimise(own, None, 30, 0.3) for own in near]


def rivals_of(solution: Solution) -> list[Solution]:
    """The best solution, then those with another C(V) that the data cannot tell from it."""
    charge = [name for name in solution.free if name.startswith("CT")]
    count = sum(residual.size for residual in solution.residuals)
    near = _distinct(sorted(_minima(solution, charge, _CLOSE_STARTS), key=lambda own: own.deviance))
    near = [own for own in near if own.deviance < near[0].deviance + 5 * count]
    found = sorted((refine(own) for own in near), key=lambda own: own.deviance)
    allowed = found[0].deviance + RIVAL_DEVIANCE * max(found[0].misfit_factors) ** 2
    return _distinct([own for own in found if own.deviance < allowed])


def _distinct(solutions: Sequence[Solution]) -> list[Solution]:
    kept: list[Solution] = []
    for own in solutions:
        if all(differ(Series.of(other.values, "C"), Series.of(own.values, "C")) for other in kept):
            kept.append(own)
    return kept


def swing_v(solution: Solution) -> Span | None:
    """The lowest and highest junction voltage under the drives that were fitted."""
    if (term := level_term(solution)) is None:
        return None
    sweeps = term.sweeps(solution.circuit, solution.values)
    volts = np.concatenate([sweep[k].states[0] for sweep in sweeps for k in range(len(sweep))])
    return float(volts.min()), float(volts.max())


def _over_swing(solution: Solution, others_v: Span | None) -> Solution:
    """With the series over just the range that the data reach, where it is best conditioned."""
    swing, term = swing_v(solution), level_term(solution)
    if swing is None or term is None or "CLO" in solution.problem.choices.fixed:
        return solution
    low, high = min(swing + (others_v or ())), max(swing + (others_v or ()))
    if not any(case.bench.dc_drive for case in term.cases) and -low < 1.5 * high < -2.25 * low:
        # So that the mirror image is a series over the same range.
        low, high = min(low, -high), max(high, -low)
    margin, own = _MARGIN * (high - low), Series.of(solution.values, "C")
    if abs(own.low - low + margin) + abs(own.high - high - margin) < margin:
        return solution
    return with_series(solution, "C", own.over(low - margin, high + margin))


def _minima(solution: Solution, names: Sequence[str], most: int) -> list[Solution]:
    """Where the solution itself leads at the present noise, and then each other start."""
    term = level_term(solution)
    assert term is not None
    others = [with_series(solution, "C", own) for own in capacitance_starts(solution, term, most)]
    found = [minimise(own, names, 30, 0.3) for own in (solution, *others) if is_solvable(own)]
    found = list(filter(is_solvable, found))
    if not found:
        raise ConvergenceError("harmonic balance finds no steady state for any start of C(V)")
    return found
