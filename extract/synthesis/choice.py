"""The best setting that is sound, and what was given up for that."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extract.balance.allowance import AllowanceSpentError, allowance
from extract.balance.tuner import ohm_of, reflection_of
from extract.circuits.bench import SOURCE
from extract.errors import ConvergenceError, InputError, listing
from extract.synthesis.brief import Brief, Drive, Setting
from extract.synthesis.candidate import Candidate
from extract.synthesis.limits import MARGIN
from extract.synthesis.search import MOST_UNKNOWNS, optima, polished, with_other_rest
from extract.synthesis.soundness import JUMPING, Sound, judged

# A harmonic under this share of the drive is rounding error.
_LEAST_EFFICIENCY = 1e-22
# A retreat that costs under this share of the efficiency is not improved on, nor mentioned.
_NEGLIGIBLE = 2e-3
# See `Objective`. The first that leaves no jump is then eased by bisection.
_STEEPNESS = (0.6, 0.3, 0.15, 0.07, 0.03)
_BISECTIONS = 3
_MARGINS = (0.005, 0.015, 0.04)
# Each way of retreat may cost this much for each drive; see `allowance`.
_WORK = 60_000
# Resistance added to damp a start, over the size of each termination.
_DAMPING = (0.0, 0.05, 0.15, 0.4, 1.0)
# Ever more loss, as an idlers' Q and a largest reflection, until nothing oscillates.
_LOSSES = (
    (60.0, 1.0), (25.0, 1.0), (10.0, 1.0), (4.0, 1.0),
    (np.inf, 0.9), (np.inf, 0.75), (np.inf, 0.5), (np.inf, 0.25), (np.inf, 0.05),
)  # fmt: skip


class GivenUp(NamedTuple):
    """The efficiency of a better setting, and why it was not taken."""

    efficiency: float
    reason: str


class Choice(NamedTuple):
    """One setting, at each of the drives that it is for."""

    sound: Sequence[Sound]
    given_up: GivenUp | None = None


def choose(brief: Brief, drives: Sequence[Drive], known: Iterable[Setting] = ()) -> Choice:
    """The setting whose least efficiency over these drives is highest."""
    if not (rough := optima(brief, drives, known)):
        raise ConvergenceError(
            "harmonic balance found no steady state from any start. Try a lower drive, or give "
            "the --bias"
        )
    best = polished(rough[0])
    for other in rough[1:4]:
        # A low order can flatter an optimum.
        if other.cost < best.cost - _NEGLIGIBLE:
            best = min(best, polished(other), key=lambda own: own.cost)
    if not best.is_allowed:
        best = _within_limits(best, rough[1:3])
    if min(best.efficiencies) < _LEAST_EFFICIENCY:
        wanted = f"harmonic {brief.harmonic}" if brief.harmonic else "DC"
        raise InputError(
            f"this device makes no {wanted} at this drive and within these limits, so there is "
            "nothing to design. Raise --power, or ease the limits"
        )
    if not isinstance(fault := judged(best), str):
        return Choice(fault)
    found: list[Sound] | None = None
    for way in (
        [best] if fault in JUMPING else _finer(best),
        _runners_up(best, rough[1:4]),
        _lossier(best),
    ):
        with suppress(AllowanceSpentError), allowance(_WORK * len(drives)):
            found = _first_sound(way, _least(found)) or found
        if _least(found) > (1 - _NEGLIGIBLE) * min(best.efficiencies):
            break
    if found is None:
        raise ConvergenceError(
            f"no sound design was found. The best has an efficiency of "
            f"{100 * min(best.efficiencies):.3g} %, but {fault}, and more loss did not cure that. "
            "Try a lower drive or another --bias"
        )
    is_minor = _least(found) > (1 - _NEGLIGIBLE) * min(best.efficiencies)
    return Choice(found, None if is_minor else GivenUp(min(best.efficiencies), fault))


def _least(found: Sequence[Sound] | None) -> float:
    return min(own.efficiency for own in found) if found else 0.0


def _within_limits(best: Candidate, others: Sequence[Candidate]) -> Candidate:
    for start in (best, *others):
        for _ in range(2):
            if (start := polished(start)).is_allowed:
                return start
    rated = [rating.text for case in best.cases for rating in case.ratings]
    broken = [text for text, over in zip(rated, best.excess, strict=True) if over >= MARGIN]
    raise InputError(
        f"no design stays within {listing([*dict.fromkeys(broken)])}. Lower --power, ease that "
        "limit, or leave more of the bias and the terminations free"
    )


def _first_sound(way: Iterable[Candidate], floor: float) -> list[Sound] | None:
    """Along ever worse candidates, while they beat the `floor`. One that jumps is smoothed."""
    for candidate in way:
        if min(candidate.efficiencies) <= floor:
            return None
        if (verdict := judged(candidate)) in JUMPING:
            verdict = _smoothed(candidate)
        if not isinstance(verdict, str):
            return verdict if _least(verdict) > floor else None
    return None


def _smoothed(candidate: Candidate) -> list[Sound] | str:
    """With the steepest response to the drive that has no jump."""
    too_steep, verdict = 2 * _STEEPNESS[0], JUMPING[0]
    for steepness in _STEEPNESS:
        candidate = polished(_damped(candidate, steepness), steepness)
        if not isinstance(found := judged(candidate), str):
            break
        if (verdict := found) not in JUMPING:
            return verdict
        too_steep = steepness
    else:
        return verdict
    for _ in range(_BISECTIONS):
        bolder = polished(candidate, middle := (steepness + too_steep) / 2)
        if isinstance(better := judged(bolder), str) or _least(better) < _least(found):
            too_steep = middle
        else:
            candidate, steepness, found = bolder, middle, better
    return found


def _finer(best: Candidate) -> Iterator[Candidate]:
    """Too low an order may be all that is wrong, or too little room inside a limit."""
    brief, order = best.brief, min(2 * best.order, 80)
    is_small = best.cases[0].tuner.driven.unknowns(order) <= 2 * MOST_UNKNOWNS
    if is_small and (finer := best.under(brief, order)):
        yield polished(finer)
    for margin in _MARGINS if best.rated.max(initial=-1.0) > -_MARGINS[-1] else ():
        if inside := best.under(replace(brief, limits=replace(brief.limits, margin=margin))):
            yield polished(inside)


def _runners_up(best: Candidate, rough: Sequence[Candidate]) -> Iterator[Candidate]:
    """The other optima, and the best with no idler above the output or with another rest."""
    brief, setting = best.brief, best.setting
    above = [place for place in brief.free if place[0] > max(brief.harmonic, 1)]
    for place in above:
        setting = setting.with_reflection(place, reflection_of(brief.rest_ohm))
    plainer, places = best.moved(setting), [own for own in best.places if own not in above]
    every = [*rough, *([replace(plainer, places=places)] if plainer and above else [])]
    every += filter(None, [with_other_rest(best)])
    yield from sorted(map(polished, every), key=lambda own: own.cost)


def _lossier(best: Candidate) -> Iterator[Candidate]:
    limits = best.brief.limits
    for quality, reflection in _LOSSES:
        tighter = replace(
            limits,
            idler_q=min(quality, limits.idler_q),
            reflection=min(reflection, limits.reflection),
        )
        if tighter != limits and (start := best.under(replace(best.brief, limits=tighter))):
            yield polished(replace(start, places=start.brief.free))


def _damped(candidate: Candidate, steepness: float) -> Candidate:
    """With so much more resistance that no jump is left, since the search cannot cross one."""
    brief, damped = candidate.brief, candidate
    places = [own for own in candidate.places if own in brief.idlers or own == (1, SOURCE)]
    for share in _DAMPING:
        setting = candidate.setting
        for place in places:
            ohm = ohm_of(setting.reflections[place])
            setting = setting.with_reflection(place, reflection_of(ohm + share * abs(ohm)))
        if moved := candidate.moved(setting):
            damped = moved.improved(candidate.places, 0, steepness=steepness)
            if -np.inf < damped.steepest < steepness / 2:
                break
    return damped
