"""What a search decided, with the reasons and the options that overrule them."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from extract.errors import InputError, listing
from extract.fitting.candidate import Candidate
from extract.fitting.comparison import KIND_NAMES, Comparison, file_name
from extract.fitting.controls import Controls, Stage
from extract.fitting.curve import EXCLUDED, OUTSIDE, SPIKE
from extract.fitting.decision import Trial, rms_errors
from extract.fitting.findings import Finding
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import rf_datasets
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.residuals.sparameters import OUTLIER
from extract.fitting.selection import FORBIDDEN, Selection

KEPT, NOT_USED, NOT_TRIED, REVERSED = "kept", "not used", "not tried", "reversed"
ASKED, _RECORDED = "as asked", "as the replay says"
# By a finding's code: the reason, and the option.
_REFUSALS = {
    "left_out": ("unusable; see the finding", ""),
    "dispersion": ("its meter's frequency gives another curve", "--window cv_frequency=LOW:HIGH"),
}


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
    converged: bool = True


def outcome_of(selection: Selection, fit: Fit) -> Outcome:
    """A part counts as kept if and only if this fit has it."""
    controls, trials, decisions = fit.controls, list[Trial](), list[Decision]()
    usable = [c for c in selection.candidates if fit.has(c.kind) and c.applies(fit)]
    present = [candidate for candidate in usable if candidate.is_in(fit)]
    _require_present(selection.candidates, usable, present, controls)
    for title in dict.fromkeys(candidate.title for candidate in usable):
        part = next(candidate for candidate in usable if candidate.title == title)
        kept = any(candidate.title == title for candidate in present)
        if trial := _last_trial(selection, part, fit, kept=kept):
            trials.append(trial)
            outcome, reason = KEPT if kept else NOT_USED, trial.reason
        elif part.is_forbidden(controls):
            outcome, reason = NOT_TRIED, FORBIDDEN
        elif controls.replay or title in selection.untried:
            outcome, reason = NOT_TRIED, selection.untried.get(title, _RECORDED)
        else:
            continue
        # A detail of a part that is not there was no decision.
        if kept or not part.within or part.within in fit.values:
            option = f"{'--without' if kept else '--with'} {part.handle}"
            decisions.append(Decision(title, outcome, reason, option))
    decided = {decision.subject for decision in decisions}
    ties = {trial.title: trial.doubt for trial in trials if trial.doubt and trial.title in decided}
    ties = dict(controls.replay.ties) if controls.replay else ties
    return Outcome(tuple(trials), tuple(decisions), dict(selection.stages), ties, fit.converged)


def _last_trial(selection: Selection, part: Candidate, fit: Fit, *, kept: bool) -> Trial | None:
    """In line with the end of the search. Every part that is kept has one."""
    trial, reason = selection.trials.get(part.title), "came with another part"
    if trial is None and kept:
        reason = _RECORDED if fit.controls.replay else reason
        error = float(rms_errors(fit, part.kind)[0])
        return Trial(part.title, part.kind, True, error, error, 0.0, reason, fit, fit)
    if trial is None or trial.accepted == kept:
        return trial
    reason = reason if kept else "gave way to another part"
    return replace(trial, accepted=kept, reason=reason, doubt={})


def data_decisions(fit: Fit, findings: Iterable[Finding]) -> Iterator[Decision]:
    """The curves that screening refused whole, and the mount and polarity that the data settled."""
    for finding in (finding for finding in findings if finding.code in _REFUSALS):
        yield Decision(finding.source, "left out", *_REFUSALS[finding.code])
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
    return f"--keep {shlex.quote(file_name(name))}"


def _require_present(
    every: Sequence[Candidate],
    usable: Sequence[Candidate],
    present: Sequence[Candidate],
    controls: Controls,
) -> None:
    """A part that the user requires, and that the model lacks, is an error."""
    # Parts of two kinds of device may share a parameter, and one of them will do.
    met = {name for part in present for name in (part.title, part.handle)}
    for part in every:
        is_met = part.title in met or part.handle in met or part.is_given(controls)
        if part.title in controls.required and not is_met:
            kinds = dict.fromkeys(KIND_NAMES[c.kind] for c in every if c.title == part.title)
            cause = f"it needs {' or '.join(kinds)} data, and a device and mount with room for it"
            if any(candidate.title == part.title for candidate in usable):
                cause = "these data give no start for it"
            if part.parameters and not part.instrument:
                cause += f". If you know it, give --fix for {listing(part.parameters)}"
            raise InputError(f"the part '{part.title}' cannot be fitted: {cause}")
