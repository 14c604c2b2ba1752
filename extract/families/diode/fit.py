"""A diode's fit: from the data to a model, and what that is worth."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from extract.analyses.cases import Case
from extract.families.diode.card_fit import plain_card
from extract.families.diode.detectors import assumed_names, fit_sweeps, with_bench_in_doubt
from extract.families.diode.doping import with_doping
from extract.families.diode.effects import heating
from extract.families.diode.harmonics import fit_levels
from extract.families.diode.iv.points import conducts_forward
from extract.families.diode.law import NATIVE, SpiceDiode
from extract.families.diode.preparation import FitData, prepare_data
from extract.families.diode.rf.stage import unseen_parasitics
from extract.families.diode.richardson import richardson
from extract.families.diode.stages import run_stages
from extract.families.diode.verdict.cautions import bare_devices, hidden_trade_offs
from extract.families.diode.verdict.heating import as_dc_value, with_heating_in_doubt
from extract.families.diode.verdict.plausibility import implausible
from extract.fitting.findings import Gravity
from extract.fitting.fitted import Fitted, all_parameters, conclude
from extract.fitting.lab.admission import rf_terms, with_bench_errors
from extract.fitting.lab.mount import possible_parts
from extract.fitting.linearisation import Unseen
from extract.fitting.problem import Choices
from extract.fitting.solution import Solution
from extract.fitting.trial import Trial
from extract.fitting.uncertainty import assess
from extract.measurements import Measurement

_BEYOND_A_CARD = {*SpiceDiode.PARAMETERS, "IMAX"} - {*NATIVE, "RTH"}
_NO_CAPACITANCE = (
    "fitted to no capacitance data: the model has no junction capacitance, so it holds at DC and "
    "low frequency only"
)
_NO_FORWARD = "fitted to no forward current: the model's forward conduction is only a default"
_SATURATED = (
    "the forward current levels off, and IMAX describes that. At DC, a resistance that rises as it "
    "warms looks the same, but would not limit RF; pulsed I-V tells them apart"
)
_NO_BARRIER = "no barrier height is given: the data do not determine a thermionic current"


def fit_diode(
    measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case] = ()
) -> Fitted:
    """Fit one diode or a pair to any mix of I-V, C-V and S-parameters, and then to `cases`."""
    data = prepare_data(measurements, choices)
    solution, trials = run_stages(data, choices)
    for stage, own in (
        (fit_sweeps, [c for c in cases if c.zero]),
        (fit_levels, [c for c in cases if not c.zero]),
    ):
        if own:
            solution, more = stage(solution, own)
            trials += more
    fitted = conclude_junction(solution, data, trials, measurements)
    if choices.device == "diode" and solution.values.keys() & _BEYOND_A_CARD:
        # Fitted only when it is asked for.
        later = partial(plain_card, data, choices, simulated=fitted.model.simulated)
        fitted = replace(fitted, _details={**fitted._details, "plain": later})
    return fitted


def conclude_junction(
    solution: Solution, data: FitData, trials: Sequence[Trial], measurements: Sequence[Measurement]
) -> Fitted:
    """Judge a finished solution and make a model of it."""
    choices = solution.problem.choices
    exponent_assumed = "XTI" in solution.values and "XTI" not in (*solution.free, *choices.fixed)
    solution = with_bench_errors(solution)
    assumed, unseen = ["XTI"] * exponent_assumed, unseen_parasitics(solution)
    if "ISR" in solution.free:
        # Recombination follows the depletion width, whether or not any data show that.
        assumed += [name for name in ("VJ", "M") if name not in (*solution.free, *choices.fixed)]
    assumed = [*dict.fromkeys([*assumed, *assumed_names(solution)])]
    assessment = with_heating_in_doubt(assess(solution, assumed, unseen, _budgeted(solution)))
    assessment = with_bench_in_doubt(assessment)
    solution, parameters = assessment.solution, all_parameters(assessment)
    uncharged = not solution.values["CJO"] and all(
        t.kind in ("iv", "recovery") for t in solution.terms
    )
    reverse_only = bool(data.iv) and not conducts_forward(solution) and "PN" not in solution.free
    fitted = conclude(
        assessment,
        measurements,
        trials,
        limits=[_NO_CAPACITANCE] * uncharged + [_NO_FORWARD] * reverse_only,
        findings=(*data.findings, *implausible(solution, parameters, data)),
        warnings=[*bare_devices(solution), *[_SATURATED] * ("IMAX" in solution.free)],
        notes=data.notes,
    )
    fitted = with_doping(as_dc_value(fitted), measurements)
    if any(finding._gravity == Gravity.FAILURE for finding in fitted.findings):
        return fitted
    several = "EG" in solution.free and "EG" not in solution.problem.priors
    line = richardson(solution, parameters)
    notes = (*fitted.notes, *[_NO_BARRIER] * (line is None and several))
    hidden = hidden_trade_offs(trials, parameters)
    details = {**fitted._details, "richardson": line}
    return replace(fitted, _details=details, notes=notes)._adding((), hidden)


def _budgeted(solution: Solution) -> dict[str, Unseen]:
    parts = possible_parts(solution, solution.values["CJO"])
    may_heat = "RTH" not in solution.values and solution.problem.choices.family.law.spec("RTH")
    if may_heat and rf_terms(solution) and (size := heating.likely_size(solution)):
        parts["RTH"] = Unseen(size, "heating")
    return parts
