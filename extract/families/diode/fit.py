"""The SPICE diode fit: its stages in order, a joint polish, and what the result is worth."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.families.diode.cv.stage import fit_charge
from extract.families.diode.effects import heating
from extract.families.diode.harmonics import fit_levels
from extract.families.diode.iv.stage import fit_conduction
from extract.families.diode.law import SpiceDiode
from extract.families.diode.preparation import FitData, prepare_data
from extract.families.diode.rf.stage import fit_parasitics, unseen_parasitics
from extract.families.diode.richardson import richardson
from extract.families.diode.verdict.cautions import bare_devices, hidden_trade_offs
from extract.families.diode.verdict.heating import as_dc_value, with_heating_in_doubt
from extract.families.diode.verdict.plausibility import implausible
from extract.fitting.engine import Solution, refine
from extract.fitting.findings import Gravity
from extract.fitting.fitted import Fitted, all_parameters, bare_solution, conclude
from extract.fitting.lab.admission import rf_terms, with_bench_errors
from extract.fitting.lab.mount import possible_parts
from extract.fitting.linearisation import Unseen
from extract.fitting.problem import Choices, Problem
from extract.fitting.selection import Trial
from extract.fitting.uncertainty import assess
from extract.measurements import Measurement
from extract.units import thermal_voltage

_PLAIN_CARD = {
    name: SpiceDiode.PARAMETERS[name].default for name in ("IS", "N", "RS", "CJO", "VJ", "M", "FC")
}
_NO_CAPACITANCE = (
    "fitted to no capacitance data: the model has no junction capacitance, so it holds at DC and "
    "low frequency only"
)
_NO_BARRIER = "no barrier height is given: the data do not determine a thermionic current"


def fit_diode(
    measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case] = ()
) -> Fitted:
    """Fit one diode or a pair to any mix of I-V, C-V and S-parameters, and then to `cases`."""
    data = prepare_data(measurements, choices)
    solution, trials = run_stages(data, choices)
    if cases:
        solution, more = fit_levels(solution, cases)
        trials += more
    return conclude_junction(solution, data, trials, measurements)


def run_stages(data: FitData, choices: Choices) -> tuple[Solution, list[Trial]]:
    """Each kind of data in turn gives the start for the next; then all are fitted together."""
    solution = _empty(data, choices)
    found: list[Trial] = []
    if data.iv:
        solution, more = fit_conduction(solution, data.iv)
        found += more
    if data.cv:
        solution, more = fit_charge(solution, data.cv)
        found += more
    if data.sweeps:
        solution, more = fit_parasitics(solution, data.sweeps)
        found += more
    if data.sweeps or (data.iv and data.cv and "TT" in solution.values):
        solution = refine(solution)
    trials = {trial.title: trial for trial in found}
    return solution, list(trials.values())


def conclude_junction(
    solution: Solution, data: FitData, trials: Sequence[Trial], measurements: Sequence[Measurement]
) -> Fitted:
    """Judge a finished solution and make a model of it."""
    choices = solution.problem.choices
    exponent_assumed = "XTI" in solution.values and "XTI" not in (*solution.free, *choices.fixed)
    solution = with_bench_errors(solution)
    assumed, unseen = ["XTI"] * exponent_assumed, unseen_parasitics(solution)
    assessment = with_heating_in_doubt(assess(solution, assumed, unseen, _budgeted(solution)))
    solution, parameters = assessment.solution, all_parameters(assessment)
    uncharged = not solution.values["CJO"] and all(
        t.kind in ("iv", "recovery") for t in solution.terms
    )
    fitted = conclude(
        assessment,
        measurements,
        trials,
        limits=[_NO_CAPACITANCE] * uncharged,
        findings=(*data.findings, *implausible(solution, parameters, data)),
        warnings=bare_devices(solution),
        notes=data.notes,
    )
    fitted = as_dc_value(fitted)
    if any(finding._gravity == Gravity.FAILURE for finding in fitted.findings):
        return fitted
    several = "EG" in solution.free and "EG" not in solution.problem.priors
    line = richardson(solution, parameters)
    notes = (*fitted.notes, *[_NO_BARRIER] * (line is None and several))
    hidden = hidden_trade_offs(trials, parameters)
    return replace(fitted, _details={"richardson": line}, notes=notes)._adding((), hidden)


def _budgeted(solution: Solution) -> dict[str, Unseen]:
    parts = possible_parts(solution, solution.values["CJO"])
    may_heat = "RTH" not in solution.values and solution.problem.choices.family.law.spec("RTH")
    if may_heat and rf_terms(solution) and (size := heating.likely_size(solution)):
        parts["RTH"] = Unseen(size, "heating")
    return parts


def _empty(data: FitData, choices: Choices) -> Solution:
    """SPICE's defaults and the user's fixed values."""
    values = dict(_PLAIN_CARD)
    if data.cv and not data.iv:
        # The default diode must not conduct where the C-V data show that the real one does not.
        highest_v = max(
            float(np.abs(c.voltage_v).max() if choices.device == "pair" else c.points()[0].max())
            for c, _ in data.cv
        )
        exponent = max(highest_v, 0.0) / thermal_voltage(data.nominal_k)
        values["N"] = max(1.0, math.ceil(exponent / 20))
    return bare_solution(Problem(choices, data.mount, data.nominal_k), values)
