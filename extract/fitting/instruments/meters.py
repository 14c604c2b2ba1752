"""The errors of the I-V and C-V meters, as candidates. Each has the budget's size as its prior."""

from dataclasses import replace

from extract.fitting.candidate import Candidate
from extract.fitting.error_sources import nuisances_of
from extract.fitting.fit import Fit
from extract.fitting.nuisances import (
    CAPACITANCE_ZERO,
    CURRENT_OFFSET,
    LEADS,
    VOLTAGE_OFFSET,
    Prior,
)
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.thresholds import USUAL_PENALTY


def _meter_error(title: str, kind: str, *names: str) -> Candidate:
    def priors(fit: Fit) -> dict[str, Prior]:
        return {name: prior for name, prior in nuisances_of(fit).items() if name in names}

    return Candidate(
        title,
        kind,
        names,
        starts=lambda fit: [fit],
        applies=lambda fit: bool(priors(fit)),
        prepare=lambda fit: fit.with_priors(priors(fit)),
        present=lambda fit: any(name in fit.free for name in names),
        instrument=True,
    )


def _beyond_the_budget(fit: Fit) -> str:
    priors = fit.problem.priors
    sigmas = [abs(fit.values[n]) / priors[n].sigma for n in OFFSETS.parameters if n in fit.free]
    return "far larger than the budget allows" if max(sigmas) > 4 else ""


def _is_vague(fit: Fit) -> bool:
    return CAPACITANCE_ZERO in fit.free and fit.problem.priors[CAPACITANCE_ZERO].vague


def _with_vague_zero(fit: Fit) -> Fit:
    least_f = min(float(d.capacitance_f.min()) for d in fit.datasets if isinstance(d, CVDataset))
    return fit.with_priors({CAPACITANCE_ZERO: Prior("cv_meter", least_f, vague=True)})


# A sweep that starts well above 0 V hides its offsets. In a pair, one of the voltage would pass for
# a difference between the diodes. Their priors already charge for their size.
OFFSETS = replace(
    _meter_error("offsets of the I-V meter", "iv", CURRENT_OFFSET, VOLTAGE_OFFSET),
    hinted=lambda fit: fit.is_systematic("iv"),
    validate=_beyond_the_budget,
    penalty=0.0,
)
# Only the S-parameters can tell the leads from RS.
LEAD_RESISTANCE = replace(
    _meter_error("resistance of the leads", "sparams", LEADS), easily_hidden=True
)
# A meter that reads too much shows as a stray capacitance. One that reads too little must not pass
# for a shape of the junction.
METER_ZERO = replace(
    _meter_error("zero of the C-V meter", "cv", CAPACITANCE_ZERO),
    hinted=lambda fit: "CP" not in fit.values,
    validate=lambda fit: "a stray capacitance does the same" * (fit.values[CAPACITANCE_ZERO] > 0),
    present=lambda fit: CAPACITANCE_ZERO in fit.free and not _is_vague(fit),
)
# A meter that was zeroed with its probes on empty pads lacks what they add at RF.
ZEROED_ON_PADS = replace(
    _meter_error("C-V meter zeroed on the pads", "sparams", CAPACITANCE_ZERO),
    prepare=_with_vague_zero,
    removals=lambda fit: [fit.without([CAPACITANCE_ZERO]).without_priors([CAPACITANCE_ZERO])],
    present=_is_vague,
    penalty=USUAL_PENALTY,
)
