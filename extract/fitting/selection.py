"""The one loop that chooses a model's optional parts and its instruments' errors."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce

from extract.circuits.mounts import spec_of
from extract.errors import ConvergenceError, InputError, naming
from extract.fitting.candidate import Candidate
from extract.fitting.comparison import pooled_error
from extract.fitting.controls import Stage
from extract.fitting.convergence import best_of, converge, is_solvable
from extract.fitting.decision import Trial, compare, most_discounted, moves, rms_errors, unphysical
from extract.fitting.fit import Fit
from extract.fitting.nuisances import is_nuisance
from extract.fitting.thresholds import (
    AT_LIMIT,
    CLOSE_ENOUGH,
    ERROR_SLACK,
    HIDDEN_PENALTY,
    PENALTY,
    PER_PARAMETER,
    TIE,
)

FORBIDDEN = "forbidden"


class Selection:
    """A family's `candidates`, and what has been decided of them so far.

    `trials` has each part's last trial by its title, and `untried` why a part had none. `stages`
    has where the search ended for each kind of data.
    """

    def __init__(self, candidates: Iterable[Candidate]) -> None:
        self.candidates = list(candidates)
        self.trials: dict[str, Trial] = {}
        self.untried: dict[str, str] = {}
        self.stages: dict[str, Stage] = {}

    def select(self, fit: Fit, kind: str, *earlier: str, among: Iterable[Candidate] = ()) -> Fit:
        """From a converged fit, the one whose parts are those that the data need.

        The parts that this `kind` of data can show, or only those `among`, are added tier by
        tier. Then each part that is there, of `earlier` kinds too, is tried without. That repeats
        until nothing changes.
        """
        addable = [c for c in among or self.candidates if c.kind == kind and c.applies(fit)]
        others = [c for other in earlier for c in self.candidates if c.kind == other]
        parts: dict[str, Candidate] = {}
        for candidate in (*addable, *(c for c in others if fit.has(c.kind) and c.applies(fit))):
            parts.setdefault(candidate.title, candidate)
        search = _Search(self, addable, list(parts.values()))
        replay = fit.controls.replay
        if replay is not None and kind in replay.stages:
            fit = search.restored(fit, replay.stages[kind])
        fit, before = search.as_asked(fit), None
        while replay is None and fit is not before:
            before, fit = fit, search.backward_elimination(search.forward_selection(fit))
        fit = _held_at_limits(fit, search.parts)
        self.record(fit, kind)
        return fit

    def record(self, fit: Fit, kind: str) -> None:
        """Note this fit as the end of the search for a kind of data."""
        kept = [
            c.title for c in self.candidates if fit.has(c.kind) and c.applies(fit) and c.is_in(fit)
        ]
        self.stages[kind] = Stage(
            parts=list(dict.fromkeys(kept)),
            fitted={name: fit.values[name] for name in fit.free},
            held={name: value for name, value in fit.values.items() if name not in fit.free},
            noise=[dataset.noise_state for dataset in fit.datasets] * fit.has("iv"),
        )


class _Search:
    """One call of `select`. It may add the `addable` candidates, and drop any of the `parts`."""

    def __init__(
        self, log: Selection, addable: Sequence[Candidate], parts: Sequence[Candidate]
    ) -> None:
        self._log, self._addable, self.parts = log, addable, parts
        self._tried_on: dict[str, Fit] = {}
        # The best fit that the search has stood at, for each set of parts.
        self._visited: dict[frozenset[str], Fit] = {}

    def forward_selection(self, fit: Fit) -> Fit:
        """Take the best part of the lowest tier that has one, until no tier has.

        A part above tier 0 that is refused waits for the next pass, since it is slow to try.
        """
        waiting, tiers = set[str](), sorted({candidate.tier for candidate in self._addable})
        while True:
            self._visited[self._titles(fit)] = fit
            for tier in tiers:
                untried = [c for c in self._addable if c.tier == tier and c.title not in waiting]
                trials = {c: trial for c in untried if (trial := self._try_with(c, fit))}
                waiting |= {c.title for c, trial in trials.items() if tier and not trial.accepted}
                passed = [trial for trial in trials.values() if trial.accepted]
                if better := self._best(fit, passed) if passed else self._lower(fit, trials):
                    break
            else:
                return fit
            fit = better

    def backward_elimination(self, fit: Fit) -> Fit:
        """Drop each part that fails against the best fit without it, in the order of the list."""
        for candidate in self.parts:
            if candidate.is_in(fit) and (trial := self._try_without(candidate, fit)):
                before, fit = fit, fit if trial.accepted else converge(trial.poorer)
                # Without a part that did nothing, the other trials would end as they did.
                if abs(fit.deviance - before.deviance) < 1:
                    self._tried_on |= {t: fit for t, on in self._tried_on.items() if on is before}
                self._tried_on[candidate.title] = self._visited[self._titles(fit)] = fit
        return fit

    def as_asked(self, fit: Fit) -> Fit:
        """Without the parts that the user forbids, and with those that they require."""
        if (allowed := self._allowed(fit)) is not fit:
            fit = best_of([allowed])
        for candidate in self._addable:
            lacking = not (candidate.is_given(fit.controls) or candidate.is_in(fit))
            wanted = lacking and candidate.is_required(fit.controls)
            if wanted and (trial := self._trial_with(candidate, fit, math.inf)):
                self._log.trials[candidate.title], fit = trial, trial.richer
        return fit

    def restored(self, fit: Fit, stage: Stage) -> Fit:
        """With the parts and values of a replay."""
        for candidate in self.parts:
            if candidate.title in stage.parts and not candidate.is_in(fit):
                fit = candidate.prepare(fit)
            elif candidate.title not in stage.parts and candidate.is_in(fit):
                fit = next(iter(candidate.without(fit)), fit)
        with naming("replay"):
            for name in stage.held.keys() - fit.values.keys():
                if spec_of(fit.controls.device, name) is None:
                    raise InputError(f"{name} is no parameter of this model")
            fitted = {
                n: x for n, x in stage.fitted.items() if not is_nuisance(n) or n in fit.values
            }
            fit = replace(fit, values={}, free=()).fix(stage.held).vary(fitted)
            fit = fit.without(fit.values.keys() - {*stage.held, *fitted})
        if len(stage.noise) == len(fit.datasets):
            states = zip(fit.datasets, stage.noise, strict=True)
            fit = fit.on(dataset.with_noise_state(state) for dataset, state in states)
        return best_of([fit.estimate_noise()])

    def _best(self, fit: Fit, passed: Sequence[Trial]) -> Fit:
        """The fit of the lowest score. Among all but equal ones, that of the first in the list."""
        scores = [trial.richer.deviance + self._penalty(trial.richer, fit) for trial in passed]
        winner, least = next(
            (trial, score)
            for trial, score in zip(passed, scores, strict=True)
            if score < min(scores) + 1
        )
        outdone = f"not needed beside the {winner.title}"
        for trial, score in zip(passed, scores, strict=True):
            if trial is not winner:
                doubt = moves(winner.richer, trial.richer) if score < least + TIE else {}
                self._log.trials[trial.title] = replace(
                    trial, accepted=False, reason=outdone, doubt=doubt
                )
        for title in self._titles(fit) - self._titles(winner.richer):
            if replaced := self._log.trials.get(title):
                self._log.trials[title] = replace(
                    replaced, accepted=False, reason=outdone, doubt={}
                )
        return winner.richer

    def _lower(self, fit: Fit, refused: Mapping[Candidate, Trial]) -> Fit | None:
        """A lower minimum of the same parts, if an unphysical trial has come upon one."""
        for candidate, trial in refused.items():
            if trial.deviance_gain > PENALTY and unphysical(candidate, trial.richer):
                starts = candidate.without(trial.richer)[:1]
                if starts and self._titles(starts[0]) == self._titles(fit) and is_solvable(*starts):
                    again = converge(starts[0], goal=fit.deviance - TIE)
                    error = rms_errors(again, candidate.kind)[0] / trial.error_without
                    sound = not (self._spoilt(again) or error > 1 + ERROR_SLACK)
                    if sound and again.deviance < fit.deviance - TIE:
                        return again
        return None

    def _try_with(self, candidate: Candidate, fit: Fit) -> Trial | None:
        if candidate.is_in(fit) or self._tried_on.get(candidate.title) is fit:
            return None
        self._tried_on[candidate.title] = fit
        if reason := _not_worth_trying(candidate, fit):
            self._log.untried[candidate.title] = reason
            return None
        score = fit.deviance + self._penalty(fit, fit)
        if (trial := self._trial_with(candidate, fit, score + TIE)) is None:
            self._log.untried[candidate.title] = "these data give no start for it"
            return None
        # A set of parts that was left before is worth another visit only at a lower minimum.
        earlier = self._visited.get(self._titles(trial.richer))
        if trial.accepted and earlier and trial.richer.deviance > earlier.deviance - TIE:
            return None
        self._log.trials[candidate.title] = trial
        return trial

    def _trial_with(self, candidate: Candidate, fit: Fit, goal: float) -> Trial | None:
        penalty, before = partial(self._penalty, context=fit), self._spoilt(fit)
        try:
            starts = list(self._starts(candidate, fit))
            richer = best_of(
                starts, goal=goal, penalty=penalty, flaw=partial(unphysical, candidate)
            )
            for other in self.parts:
                if other is candidate or other.within or other.is_required(fit.controls):
                    continue
                # A part that it pushes out of the physical has to go, and a rival may.
                spoilt = other.is_in(richer) and unphysical(other, richer) and other not in before
                if spoilt or (other.is_in(richer) and candidate.rivals(other)):
                    starts = [richer] * (not spoilt) + other.without(richer)
                    richer = best_of(starts, goal=goal, penalty=penalty)
        except ConvergenceError:
            return None
        if not candidate.is_in(richer):
            return None
        return compare(candidate, fit, richer, penalty(richer) - penalty(fit), entering=True)

    def _starts(self, candidate: Candidate, fit: Fit) -> Iterator[Fit]:
        """The candidate's own, also in its rivals' place and from the user's start values."""
        controls, bases = fit.controls, [fit]
        if rivals := [c for c in self.parts if candidate.rivals(c) and c.is_in(fit)]:
            bases.append(reduce(lambda base, rival: rival.without(base)[-1], rivals, fit))
        starts = [start for base in bases for start in candidate.starts(candidate.prepare(base))]
        given = {n: value for n, value in controls.starts.items() if n in candidate.parameters}
        if not starts and candidate.is_required(controls):
            starts = [candidate.prepare(fit).vary(candidate.faint(fit))]
        required = [c for c in self.parts if c.is_required(controls) and c.is_in(fit)]
        for start in [*starts, *(start.vary(given) for start in starts if given)]:
            start = self._allowed(start)
            if all(part.is_in(start) for part in (candidate, *required)):
                yield start

    def _try_without(self, candidate: Candidate, fit: Fit) -> Trial | None:
        if self._tried_on.get(candidate.title) is fit or not (starts := candidate.without(fit)):
            return None
        if earlier := self._visited.get(self._titles(starts[0])):
            starts.insert(0, earlier)
        # A part that came with the start has yet to earn its place.
        last = self._log.trials.get(candidate.title)
        entering = not (candidate.within or (last and last.accepted))
        goal = fit.deviance + self._penalty(fit, fit) + TIE + most_discounted(fit, entering)
        try:
            poorer = best_of(starts, goal=goal, penalty=lambda start: self._penalty(start, fit))
        except ConvergenceError:
            return None
        penalty = self._penalty(fit, fit) - self._penalty(poorer, fit)
        trial = compare(candidate, poorer, fit, penalty, entering=entering)
        if not trial.accepted and self._spoilt(poorer) - self._spoilt(fit):
            reason = "without it another part is unphysical"
            trial = replace(trial, accepted=True, reason=reason, doubt={})
        self._log.trials[candidate.title] = trial
        return trial

    def _allowed(self, fit: Fit) -> Fit:
        for candidate in self.parts:
            if candidate.is_forbidden(fit.controls) and candidate.is_in(fit):
                fit = next(filter(is_solvable, reversed(candidate.without(fit))), fit)
        return fit

    def _spoilt(self, fit: Fit) -> set[Candidate]:
        """The parts whose values are unphysical."""
        return {part for part in self.parts if part.is_in(fit) and unphysical(part, fit)}

    def _titles(self, fit: Fit) -> frozenset[str]:
        return frozenset(candidate.title for candidate in self.parts if candidate.is_in(fit))

    def _penalty(self, fit: Fit, context: Fit) -> float:
        """Of all its parts and free values. The `context` says whether any are hidden."""
        return PER_PARAMETER * fit.unknowns + sum(
            HIDDEN_PENALTY if c.easily_hidden and context.shares_errors else c.penalty
            for c in self.parts
            if c.is_in(fit)
        )


def _not_worth_trying(candidate: Candidate, fit: Fit) -> str:
    """Why not; empty if it is."""
    controls = fit.controls
    if candidate.is_forbidden(controls):
        return FORBIDDEN
    if candidate.is_given(controls):
        return "its value was given"
    if controls.plain and not (candidate.instrument or candidate.within):
        return "a plain card was asked for"
    # A meter's gain changes from range to range, which no part of the device should follow.
    ranging = 1.5 * controls.budget.current_gain / 100 * (candidate.kind == "iv")
    if pooled_error(fit.comparisons(candidate.kind)) < max(
        CLOSE_ENOUGH.get(candidate.kind, 0), ranging
    ):
        return "the model is as close as the data can show"
    is_missed = fit.is_systematic() or (candidate.instrument and fit.has_ripple(candidate.kind))
    if candidate.tier and not (is_missed or fit.misses_short_table(candidate.kind)):
        return "the residuals are only noise"
    return "" if candidate.hinted(fit) else "the data show no sign of it"


def _held_at_limits(fit: Fit, parts: Iterable[Candidate]) -> Fit:
    stopped = {
        name: fit.values[name]
        for candidate in parts
        for name in candidate.may_stop
        if name in fit.free
        if math.isclose(fit.values[name], fit.problem.bounds(name).low, rel_tol=AT_LIMIT)
    }
    return fit.fix(stopped) if stopped else fit
