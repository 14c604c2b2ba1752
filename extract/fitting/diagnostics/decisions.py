"""What a search decided, with the reasons and the options that overrule them."""

import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from extract.errors import InputError, listing
from extract.fitting.candidate import Candidate
from extract.fitting.comparison import KIND_NAMES, Comparison
from extract.fitting.controls import Stage
from extract.fitting.curve import EXCLUDED, OUTSIDE, SPIKE
from extract.fitting.decision import Trial
from extract.fitting.fit import Fit
from extract.fitting.residuals.sparameters import OUTLIER
from extract.fitting.selection import FORBIDDEN, Selection

KEPT, NOT_USED, NOT_TRIED = "kept", "not used", "not tried"
_RECORDED = "as the replay says"


@dataclass(frozen=True)
class Decision:
    """One choice of the fit. `option` is what overrules it on the command line, if anything can."""

    subject: str
    outcome: str
    reason: str
    option: str


@dataclass(frozen=True)
class Outcome:
    """Of a search. `ties` has, by a part's title, how far the other outcome would move values."""

    trials: tuple[Trial, ...] = ()
    decisions: tuple[Decision, ...] = ()
    stages: Mapping[str, Stage] = field(default_factory=dict)
    ties: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


def outcome_of(selection: Selection, fit: Fit) -> Outcome:
    """A part counts as kept if and only if this fit has it."""
    controls, trials, decisions = fit.controls, list[Trial](), list[Decision]()
    for title in dict.fromkeys(candidate.title for candidate in selection.candidates):
        alike = [c for c in selection.candidates if c.title == title]
        usable = [c for c in alike if fit.has(c.kind) and c.applies(fit)]
        kept, trial = any(c.is_in(fit) for c in usable), selection.trials.get(title)
        if title in controls.required and not (
            kept or any(map(controls.mentions, alike[0].parameters))
        ):
            raise _not_possible(alike, usable)
        if not usable:
            continue
        if trial is None and kept and controls.replay:
            trial = Trial(
                title, usable[0].kind, True, math.nan, math.nan, math.nan, _RECORDED, fit, fit
            )
        if trial is not None and trial.accepted != kept:
            reason = "came with another part" if kept else "gave way to another part"
            trial = replace(trial, accepted=kept, reason=reason, doubt={})
        if trial is not None:
            trials.append(trial)
            outcome, reason = KEPT if kept else NOT_USED, trial.reason
        elif usable[0].is_forbidden(controls):
            outcome, reason = NOT_TRIED, FORBIDDEN
        elif controls.replay or not (kept or title not in selection.untried):
            outcome, reason = NOT_TRIED, selection.untried.get(title, _RECORDED)
        else:
            continue
        # A detail of a part that is not there was no decision.
        if kept or not usable[0].within or usable[0].within in fit.values:
            decisions.append(Decision(title, outcome, reason, _option(usable[0], kept=kept)))
    ties = {trial.title: trial.doubt for trial in trials if trial.doubt}
    return Outcome(
        tuple(trials),
        tuple(decisions),
        dict(selection.stages),
        controls.replay.ties if controls.replay else ties,
    )


def point_decisions(comparisons: Iterable[Comparison]) -> Iterator[Decision]:
    """One for each file and each reason for which the fit itself left points out."""
    for data in comparisons:
        for reason, places in data.exclusions().items():
            name = shlex.quote(PurePath(data.name.partition(" [")[0]).name)
            if reason not in (OUTSIDE, EXCLUDED):
                outcome = f"{len(places)} point(s) left out" if data.used.any() else "left out"
                option = f"--keep {name}" if reason in (SPIKE, OUTLIER) else ""
                yield Decision(data.name, outcome, reason, option)


def _option(candidate: Candidate, *, kept: bool) -> str:
    name = candidate.title.replace(" ", "-").replace("'", "")
    if not (candidate.instrument or candidate.present):
        name = candidate.parameters[0]
    return f"--without {name}" if kept else f"--with {name}"


def _not_possible(alike: list[Candidate], usable: list[Candidate]) -> InputError:
    kinds = " or ".join(dict.fromkeys(KIND_NAMES[candidate.kind] for candidate in alike))
    cause = f"it needs {kinds} data, and a device, mount and budget that have room for it"
    if usable:
        cause = "these data give no start for it"
    if not alike[0].instrument and alike[0].parameters:
        cause += f". If you know it, give --fix for {listing(alike[0].parameters)}"
    return InputError(f"the part '{alike[0].title}' cannot be fitted: {cause}")
