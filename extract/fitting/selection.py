"""Model choice: a part joins the model only if it improves the fit and stays physical."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from extract.errors import ConvergenceError
from extract.fitting.addition import Addition
from extract.fitting.comparison import pooled_error
from extract.fitting.engine import best_of, is_solvable, minimise, promised_gain, refine
from extract.fitting.linearisation import Linearisation
from extract.fitting.solution import Solution
from extract.fitting.trial import (
    AT_LIMIT,
    WORSE,
    Trial,
    errors_of,
    is_demanded,
    is_systematic,
    judge,
    least_gain,
    unphysical,
)
from extract.fitting.uncertainty import undetermined

# A trial is judged on gains of 20 and more, so it stops once a step gains this little.
_TRIAL_GAIN = 0.15
_UPSET = 5.0
_BEYOND_DOUBT, _PLAIN_SIGMAS = 500.0, 6.0
_PRICE_OF_REFINEMENT = 9.0
# A model this close needs nothing more: what is left is rounding, or a simulator's own error.
_CLOSE_ENOUGH = {"iv": 3e-4, "cv": 1e-4, "sparams": 1e-5, "harmonics": 0.01, "detector": 2e-3}


class _History:
    """Dropping a part can lead back to an earlier solution, with the parts that it had then."""

    def __init__(self) -> None:
        self.attempt = cache(_attempt)
        self.winners: dict[str, Trial] = {}

    def as_ended(self, trial: Trial, solution: Solution) -> Trial:
        """The trial that brought the part in, if the part is back after a later one refused it."""
        won = self.winners.get(trial.title)
        if won is None or trial.accepted:
            return trial
        added = {*won.richer.free} - {*won.poorer.free}
        return won if added and added <= {*solution.free} else trial


def grow(solution: Solution, additions: Sequence[Addition]) -> tuple[Solution, list[Trial]]:
    """Take the addition that gains most, until none helps and the data determine all."""
    history = _History()
    solution, trials = _checked(history, additions, *_grow(history, solution, additions, {}))
    return solution, [history.as_ended(trial, solution) for trial in trials]


def _checked(
    history: _History, additions: Sequence[Addition], grown: Solution, trials: dict[str, Trial]
) -> tuple[Solution, list[Trial]]:
    kept = [a for a in additions if a.title in trials and trials[a.title].accepted]
    for addition in kept:
        grown = pruned(grown, addition)
    # Only now, since a part that is still missing widens the errors of all the others.
    unknown = undetermined(grown) if kept else ()
    for addition in kept:
        own = [name for name in addition.names if name in grown.free]
        reason = unphysical(addition, grown)
        # A part that comes with priors has a sound size even where the data only demand it.
        if own and all(name in unknown and name not in grown.problem.priors for name in own):
            # The values of an unbounded part may trade off although the data plainly need it.
            trial = trials[addition.title]
            needed = addition.unbounded and trial.error_with < trial.error_without / 2
            reason = reason or "the data do not determine it" * (not needed)
        if reason and not is_demanded(grown, addition):
            trials[addition.title] = replace(trials[addition.title], accepted=False, reason=reason)
            others = [a for a in additions if a is not addition]
            poorer = _without(grown, addition, trials)
            return _checked(history, others, *_grow(history, poorer, others, trials))
    return grown, list(trials.values())


def pruned(solution: Solution, addition: Addition) -> Solution:
    """Without those of a part's refinements that the data do not need."""
    for name in addition.refinements:
        if name in solution.free and not solution.problem.choices.mentions(name):
            if not is_solvable(poorer := solution.without([name])):
                continue
            poorer = best_of([poorer], None, solution.deviance + _BEYOND_DOUBT)
            gain = (poorer.deviance - solution.deviance) / max(solution.misfit_factors) ** 2
            solution = poorer if gain < _PRICE_OF_REFINEMENT else solution
    for name in {*addition.unbounded} & {*solution.free}:
        if math.isclose(
            solution.values[name], solution.problem.unknown(name).low, rel_tol=AT_LIMIT
        ):
            solution = solution.holding({name: solution.values[name]})
    return solution


def _without(solution: Solution, addition: Addition, trials: Mapping[str, Trial]) -> Solution:
    """From where it is, or from where it was before the part came."""
    before = trials[addition.title].poorer
    dropped = {*addition.names} - {*solution.problem.choices.fixed}
    now = solution.without(dropped).holding(
        {n: x for n, x in before.values.items() if n in dropped}
    )
    if len(now.free) <= len(before.free):
        return before if {*now.free} <= {*before.free} else best_of([now])
    return best_of([now, now.freeing({n: before.values[n] for n in before.free if n in now.free})])


def _grow(
    history: _History, solution: Solution, additions: Sequence[Addition], trials: dict[str, Trial]
) -> tuple[Solution, dict[str, Trial]]:
    """A part that was refused is tried again only once one of no higher cost has been taken,
    or one that cuts the worst error several times.
    """
    taken = [a for a in additions if a.title in trials and trials[a.title].accepted]
    refused, count = list[Addition](), len(taken)
    while True:
        helpful: list[tuple[float, Addition, Solution]] = []
        for addition in sorted(additions, key=lambda addition: addition.costly):
            if any(cheap.costly < addition.costly for _, cheap, _ in helpful):
                break
            richer = None if addition in (*taken, *refused) else history.attempt(solution, addition)
            if richer is not None:
                trials[addition.title] = trial = judge(addition, solution, richer)
                if trial.accepted:
                    helpful.append(
                        (
                            trial.deviance_gain - least_gain(addition, solution, richer),
                            addition,
                            richer,
                        )
                    )
                elif addition.costly:
                    refused.append(addition)
        if not helpful:
            both = _helpful_together(solution, [a for a in additions if a not in taken], trials)
            if both is None:
                break
            taken += [a for a in additions if a.title in both]
            trials |= both
            refused = []
            solution = next(iter(both.values())).richer
            continue
        _, winner, solution = max(helpful, key=lambda entry: entry[0])
        taken.append(winner)
        history.winners[winner.title] = trials[winner.title]
        trials |= {title: replace(own, doubt={}) for title, own in trials.items()}
        before, after = (
            errors_of(own, winner.kind) for own in (trials[winner.title].poorer, solution)
        )
        upset = np.fmax.reduce(before) > _UPSET * np.fmax.reduce(after)
        refused = [own for own in refused if own.costly < winner.costly and not upset]
        for _, other, _ in helpful:
            if other is not winner:
                outdone = f"not needed beside the {winner.title}"
                trials[other.title] = replace(trials[other.title], accepted=False, reason=outdone)
    if len(taken) > count and not solution.shares_errors:
        solution = refine(solution)
    # A part taken early may have stood in for one taken later.
    for addition in taken[:-1]:
        solution, trials[addition.title] = reconsider(solution, addition)
    return solution, trials


def _helpful_together(
    solution: Solution, additions: Sequence[Addition], trials: Mapping[str, Trial]
) -> dict[str, Trial] | None:
    """Of two missing parts, each alone can worsen the branch that needs the other."""
    tried = [(a, trials[a.title]) for a in additions if a.title in trials]
    for first, alone in tried:
        if alone.reason != WORSE:
            continue
        for second, its in tried:
            hopeless = second is first or (second.costly and its.reason != WORSE)
            richer = None if hopeless else _attempt(alone.richer, second)
            if richer is not None and judge(second, alone.richer, richer).accepted:
                both = {part.title: judge(part, solution, richer) for part in (first, second)}
                if all(trial.accepted for trial in both.values()):
                    return both
    return None


def reconsider(
    solution: Solution,
    addition: Addition,
    fallbacks: Iterable[Solution] = (),
) -> tuple[Solution, Trial]:
    """Drop a part unless the data need it. `fallbacks` are further starts for the model without."""
    dropped = [name for name in addition.names if name not in solution.problem.choices.fixed]
    starts = [solution.without(dropped), *fallbacks]
    if solution.shares_errors and _sigmas_from_zero(solution, dropped) > _PLAIN_SIGMAS:
        # Such a fit is slow to settle, and here it is wanted only for the table of parts.
        poorer = minimise(starts[-1], evaluations=4)
    else:
        beyond = _BEYOND_DOUBT / 20 if solution.shares_errors else _BEYOND_DOUBT
        poorer = best_of(starts, None, solution.deviance + beyond)
    trial = judge(addition, poorer, solution)
    return (solution if trial.accepted else poorer), trial


def _sigmas_from_zero(solution: Solution, names: Sequence[str]) -> float:
    if len(names) != 1 or names[0] not in solution.free:
        return 0.0
    return solution.values[names[0]] / Linearisation(solution, solution.free).errors()[names[0]]


def _attempt(solution: Solution, addition: Addition) -> Solution | None:
    if not is_demanded(solution, addition):
        error = pooled_error(solution.comparisons(addition.kind))
        ranging = solution.problem.choices.budget.current_gain / 100 * (addition.kind == "iv")
        close = error < max(_CLOSE_ENOUGH.get(addition.kind, 0.0), 1.5 * ranging)
        choices = solution.problem.choices
        if choices.plain or close or any(n in choices.barred for n in addition.names[:1]):
            return None
        if addition.costly and not is_systematic(solution):
            return None
        hint = addition.hint(solution) if addition.hint else None
        if hint is not None and not (hint and promised_gain(solution, hint) > addition.price / 2):
            return None
    starts = list(addition.starts(solution))
    given = {n: v for n, v in solution.problem.choices.starts.items() if n in addition.names}
    if given:
        starts += [start.freeing(given) for start in starts]
    try:
        worth = (
            math.inf if is_demanded(solution, addition) else solution.deviance - addition.price / 3
        )
        return best_of(starts, None, worth, _TRIAL_GAIN)
    except ConvergenceError:
        return None
