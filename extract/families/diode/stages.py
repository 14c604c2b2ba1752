"""The stages of a diode's fit, in order, and their joint polish."""

import math

import numpy as np

from extract.families.diode.cv.stage import fit_charge
from extract.families.diode.iv.stage import fit_conduction
from extract.families.diode.law import SpiceDiode
from extract.families.diode.preparation import FitData
from extract.families.diode.rf.stage import fit_parasitics
from extract.fitting.engine import refine
from extract.fitting.fitted import bare_solution
from extract.fitting.problem import Choices, Problem
from extract.fitting.solution import Solution
from extract.fitting.trial import Trial
from extract.units import thermal_voltage

_PLAIN_CARD = {
    name: SpiceDiode.PARAMETERS[name].default for name in ("IS", "N", "RS", "CJO", "VJ", "M", "FC")
}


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
    if data.sweeps or (data.iv and data.cv and solution.values.keys() & {"TT", "ISR"}):
        solution = refine(solution)
    trials = {trial.title: trial for trial in found}
    return solution, list(trials.values())


def _empty(data: FitData, choices: Choices) -> Solution:
    """SPICE's defaults and the user's fixed values."""
    values = dict(_PLAIN_CARD)
    if data.cv and not any(curve.points()[0][-1] > 0 for curve in data.iv):
        # The default diode must not conduct where the C-V data show that the real one does not.
        highest_v = max(
            float(np.abs(c.voltage_v).max() if choices.device == "pair" else c.points()[0].max())
            for c, _ in data.cv
        )
        exponent = max(highest_v, 0.0) / thermal_voltage(data.nominal_k)
        values["N"] = max(1.0, math.ceil(exponent / 20))
    return bare_solution(Problem(choices, data.mount, data.nominal_k), values)
