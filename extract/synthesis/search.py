"""The search for the best setting: many starts, of which ever fewer are followed ever further."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from extract.balance.allowance import AllowanceSpentError, allowance
from extract.balance.tuner import reflection_of
from extract.circuits.bench import OPEN_OHM
from extract.synthesis import starts
from extract.synthesis.brief import Brief, Drive, Place, Setting
from extract.synthesis.candidate import Candidate, cases_of, solved
from extract.synthesis.limits import MARGIN

_LEAST_ORDER = 14
_FINER_ORDERS, MOST_UNKNOWNS = (20, 28, 40, 56), 500
# A higher order that moves ln(efficiency) by this much has landed on another steady state.
_OTHER_STATE = 1.0
# Differences of cost, which are shares of the efficiency: that which the order may leave, that
# which is worth another part in the circuit, and that within which two optima are one.
_TRUNCATION, _WORTH_A_PART, _SAME = 1.5e-3, 5e-4, 1e-3
# How many candidates each round follows, and for how many steps.
_ROUNDS = ((8, 10), (4, 25))
_LONG, _MOST_PASSES = 60, 2
# Exploring may cost this much for each drive, which only a device of many states reaches.
_WORK = 30_000
_TURNS = 2 * np.pi * np.arange(1, 5) / 5


def optima(brief: Brief, drives: Sequence[Drive], known: Iterable[Setting] = ()) -> list[Candidate]:
    """Distinct local optima, roughly found, the best first. `known` are further starts."""
    order, middle = max(_LEAST_ORDER, 2 * brief.highest + 2), drives[len(drives) // 2]
    cases = cases_of(brief, drives, order, brief.bias_range[1])
    reverse_v = min((own.most for own in cases[0].ratings if own.kind == "peak"), default=math.inf)
    every = [
        starts.tuned_up(brief, cases, bias, idling)
        for bias in starts.biases(brief, middle, reverse_v)
        for idling in starts.idlings(brief)
    ]
    found = _ranked([*every, *(solved(brief, setting, cases) for setting in known)])
    for count, steps in _ROUNDS:
        found = _ranked(own.improved(brief.main, steps) for own in found[:count])
    if not found:
        return []
    found = _explored(_ranked(own.warmed() for own in found), brief.main)
    if brief.free != brief.main:
        both = _ranked(own.improved(brief.free, _LONG) for own in found[:3])
        ceiling = found[0].cost - 2 * _WORTH_A_PART
        found = _ranked([*found, *(c for c in _explored(both, brief.free) if c.cost < ceiling)])
    return found


def polished(rough: Candidate, steepness: float | None = None) -> Candidate:
    """At its own temperature, at a high enough order, and with no needless idler."""
    best = _refined(rough.warmed()).improved(rough.places, 2 * _LONG, 1e-5, steepness)
    best = _simplified(best) if steepness is None else best
    return _refined(best.warmed()).improved(best.places, _LONG, 1e-6, steepness)


def _explored(found: list[Candidate], places: Sequence[Place]) -> list[Candidate]:
    """With what can be reached by changing one thing about the best, while that gains."""
    with suppress(AllowanceSpentError), allowance(_WORK * len(found[0].cases)):
        for _ in range(_MOST_PASSES):
            before = found[0].cost
            for place in (own for own in places if not found[0].brief.is_matched(own)):
                found = _ranked([*found, *_hops(found[0], place, places)])
            other = with_other_rest(found[0])
            if other and other.cost < found[0].cost - 4 * _WORTH_A_PART:
                found = [other, *found]
            if found[0].cost > before - 2 * _SAME:
                break
    return found


def _ranked(candidates: Iterable[Candidate | None]) -> list[Candidate]:
    ranked: list[Candidate] = []
    for own in sorted(filter(None, candidates), key=lambda own: own.cost):
        if not ranked or own.cost > ranked[-1].cost + _SAME:
            ranked.append(own)
    return ranked


def _hops(best: Candidate, place: Place, places: Sequence[Place]) -> Iterator[Candidate]:
    """An idler may have an optimum on each side of its resonance, so it is tried round the chart.

    Each try is followed a few steps, and the best two further.
    """
    chart = best.chart([place])
    x = chart.variables(best.setting)
    tries = [best.moved(chart.setting(np.array([1.0, x[1] + own, *x[2:]]))[0]) for own in _TURNS]
    for own in _ranked(own.improved(places, 6) for own in tries if own)[:2]:
        yield own.improved(places, 30, 3e-5)


def with_other_rest(best: Candidate) -> Candidate | None:
    """With the higher harmonics shorted instead of open, or the other way round."""
    if best.brief.holds_rest:
        return None
    other = best.under(replace(best.brief, rest=0j if best.brief.rest else OPEN_OHM))
    return other and other.improved(best.places, _LONG)


def _refined(rough: Candidate) -> Candidate:
    """At the first order that a higher one confirms."""
    for order in (own for own in _FINER_ORDERS if own > rough.order):
        if rough.cases[0].tuner.driven.unknowns(order) > MOST_UNKNOWNS:
            break
        if (fine := rough.under(rough.brief, order)) is None:
            continue
        moved = np.abs(np.log(np.divide(fine.efficiencies, rough.efficiencies))).max()
        rated = np.maximum([fine.excess, rough.rated], -0.02)
        if moved < _TRUNCATION and np.abs(rated[0] - rated[1]).max(initial=0.0) < MARGIN / 2:
            break
        if moved < _OTHER_STATE:
            rough = fine.warmed()
    return rough


def _simplified(best: Candidate) -> Candidate:
    """Idlers that do next to nothing become like the rest."""
    brief, ceiling = best.brief, best.cost + _WORTH_A_PART
    for harmonic, _ in brief.idlers[::-1]:
        if harmonic in (1, brief.harmonic):
            continue
        setting, own = best.setting, [place for place in brief.free if place[0] == harmonic]
        for place in own:
            setting = setting.with_reflection(place, reflection_of(brief.rest_ohm))
        if (plainer := best.moved(setting)) and plainer.cost < ceiling:
            best = replace(plainer, places=[place for place in best.places if place not in own])
    return best
