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
from extract.fitting.instruments.shared_errors import rf_datasets
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.residuals.sparameters import OUTLIER
from extract.fitting.selection import FORBIDDEN, Selection

KEPT, NOT_USED, NOT_TRIED, REVERSED = "kept", "not used", "not tried", "reversed"
ASKED, _RECORDED = "as asked", "as the replay says"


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
        # Parts of two kinds of device may share a parameter, and one of them will do.
        twins = [c for c in selection.candidates if c in alike or c.handle == alike[0].handle]
        met = any(fit.has(c.kind) and c.applies(fit) and c.is_in(fit) for c in twins)
        if title in controls.required and not (met or alike[0].is_given(controls)):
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
            option = f"{'--without' if kept else '--with'} {usable[0].handle}"
            decisions.append(Decision(title, outcome, reason, option))
    ties = {trial.title: trial.doubt for trial in trials if trial.doubt}
    return Outcome(
        tuple(trials),
        tuple(decisions),
        dict(selection.stages),
        controls.replay.ties if controls.replay else ties,
    )


def data_decisions(fit: Fit) -> Iterator[Decision]:
    """The mount and the polarity, where the data settled them."""
    controls, sweeps = fit.controls, [dataset.sweeps for dataset in rf_datasets(fit)]
    if controls.stated_mount is None:
        reason = "as the S-parameters show" if sweeps else "assumed, with no S-parameters"
        yield Decision("mount", fit.problem.mount, reason, "--mount KIND")
    if controls.reversed_polarity is not None or controls.family.polarity != "one-way":
        return
    curves = [data.curve for data in fit.datasets if isinstance(data, IVDataset | CVDataset)]
    turned = [(c.name, c.turned) for c in curves] + [("S-parameters", g.turned) for g in sweeps]
    if names := list(dict.fromkeys(name for name, is_turned in turned if is_turned)):
        reason = "the data conduct, or gain capacitance, toward negative bias"
        yield Decision(f"polarity of {listing(names)}", REVERSED, reason, "--polarity normal")
    elif turned:
        yield Decision("polarity", "as stored", "the data agree with it", "--polarity reversed")


def point_decisions(comparisons: Iterable[Comparison]) -> Iterator[Decision]:
    """One for each file and each reason for which the fit itself left points out."""
    for data in comparisons:
        for reason, places in data.exclusions().items():
            if reason not in (OUTSIDE, EXCLUDED):
                outcome = f"{len(places)} point(s) left out" if data.used.any() else "left out"
                option = keep_option(data.name) if reason in (SPIKE, OUTLIER) else ""
                yield Decision(data.name, outcome, reason, option)


def keep_option(name: str) -> str:
    return f"--keep {shlex.quote(PurePath(name.partition(' [')[0]).name)}"


def _not_possible(alike: list[Candidate], usable: list[Candidate]) -> InputError:
    kinds = " or ".join(dict.fromkeys(KIND_NAMES[candidate.kind] for candidate in alike))
    cause = f"it needs {kinds} data, and a device, mount and budget that have room for it"
    if usable:
        cause = "these data give no start for it"
    if not alike[0].instrument and alike[0].parameters:
        cause += f". If you know it, give --fix for {listing(alike[0].parameters)}"
    return InputError(f"the part '{alike[0].title}' cannot be fitted: {cause}")
