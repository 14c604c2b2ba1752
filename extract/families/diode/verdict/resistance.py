"""RF resistances that a junction behind a constant RS does not have."""

import math
from collections.abc import Mapping

import numpy as np

from extract.circuits.model import Parameter
from extract.families.diode.iv.points import iv_terms
from extract.families.diode.verdict.conduction import MOST_IDEALITY, measured_value, too_steep
from extract.fitting.axis import ORIGIN
from extract.fitting.engine import Objective, Solution
from extract.fitting.lab.admission import is_calibrated, ripples, unshared
from extract.fitting.modes import rf_resistance
from extract.fitting.selection import WORTHWHILE_CUT
from extract.fitting.terms.sparameters import SParameterTerm
from extract.units import thermal_voltage

_PIN_RATIO, _MOST_SEEN_OHM = 1.5, 2e3
# A Mott diode has a flat capacitance too, but a nearly ideal current.
_FLAT_GRADING, _MOST_MOTT_IDEALITY = 0.05, 1.4
_LEAST_RF_IDEALITY = 0.6
_LEAST_FALL = 0.15


def pin_diode(solution: Solution, parameters: Mapping[str, Parameter]) -> str:
    """An I-region's resistance also falls as 1/I, but not as the junction's N says."""
    forward = [c for c in solution.comparisons("sparams") if (c.bias_v or 0.0) > 0]
    if len(forward) < 2:
        return ""
    mount = solution.problem.mount
    measured, modelled = np.array(
        [[rf_resistance(s[c.judged], mount) for s in (c.measured, c.modelled)] for c in forward]
    ).T
    # Far above 50 ohm an analyser cannot tell one resistance from another.
    seen = (measured > 0) & (measured < _MOST_SEEN_OHM) & (modelled > 0)
    if seen.sum() < 2 or measured[seen].max() < _PIN_RATIO * measured[seen].min():
        return ""
    ideality = parameters["N"]
    if iv_terms(solution):
        ratios = np.abs(np.log(measured[seen] / modelled[seen]))
        if np.sum(ratios > math.log(_PIN_RATIO)) < 2:
            return ""
        sign = "is not the slope of the I-V curve"
    elif (shown := _ideality_at_rf(solution)) < _LEAST_RF_IDEALITY:
        sign = f"would need N = {shown:.2g}, which no junction has"
    elif too_steep(ideality) or measured_value(ideality) > MOST_IDEALITY:
        sign = f"would need N = {ideality.value:.3g}, which no junction has"
    elif measured_value(parameters["M"]) < _FLAT_GRADING and ideality.value > _MOST_MOTT_IDEALITY:
        sign = f"needs N = {ideality.value:.3g}, and the capacitance does not move with bias"
    else:
        return ""
    return (
        f"the RF resistance in forward bias {sign}. This is how a PIN diode behaves, and a "
        "junction model then predicts compression and harmonics that it does not have. Give "
        "--device pin"
    )


def _ideality_at_rf(solution: Solution) -> float:
    """From the slope of the RF resistance against 1/I, which needs no fit to have succeeded."""
    for term in solution.terms:
        if isinstance(term, SParameterTerm) and term.sweeps.forced_current:
            amps = term.sweeps.bias
            ohms = np.array(
                [rf_resistance(s, solution.problem.mount) for s in term.sweeps.band()[1]]
            )
            seen = (amps > 0) & (ohms > 0) & (ohms < _MOST_SEEN_OHM)
            # A junction's capacitance can shunt it at the lowest currents, but then the line bends.
            if np.unique(amps[seen]).size > 2:
                line = np.polyfit(1 / amps[seen], ohms[seen], 1)
                if np.allclose(np.polyval(line, 1 / amps[seen]), ohms[seen], rtol=0.15):
                    return float(line[0] / thermal_voltage(term.sweeps.temperature_k))
    return math.nan


def resistance_fall(solution: Solution) -> float:
    """How far (ohm) RS falls toward reverse bias, if a part for that would be earned.

    A linear test: RS gets a slope against the depletion width, and all else may move with it.
    """
    if is_calibrated(solution) and not ripples(solution):
        solution = unshared(solution)
    if "RS" not in solution.free or solution.shares_errors or max(solution.misfit_factors) == 1:
        return 0.0
    rf = [k for k, term in enumerate(solution.terms) if isinstance(term, SParameterTerm)]
    widths = [np.zeros(residual.size) for residual in solution.residuals]
    for k in rf:
        term = solution.terms[k]
        assert isinstance(term, SParameterTerm)
        volts = term.bias_voltages(solution.circuit, solution.values)
        widths[k] = term.along_residual(np.sqrt(1 - np.minimum(volts, 0.0)) - 1)
    width = np.concatenate(widths)
    if np.unique(width).size < 3:
        return 0.0
    objective = Objective(solution, solution.free)
    origin = [ORIGIN] * len(solution.free)
    jacobian = np.concatenate(objective.jacobians(dict(solution.values), origin))
    per_ohm = jacobian[:, solution.free.index("RS")] / objective.axes["RS"].slope()
    columns = np.c_[jacobian, per_ohm * width / width.max()]
    norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    residual = np.concatenate(solution.residuals)
    step = np.linalg.lstsq(columns / norms, residual, rcond=1e-6)[0]
    explained = np.sum((columns / norms @ step) ** 2) / sum(solution.residuals[k].size for k in rf)
    fall = float(step[-1] / norms[-1])
    earned = explained > 1 - (1 - WORTHWHILE_CUT) ** 2
    return fall if earned and fall > _LEAST_FALL * solution.values["RS"] else 0.0
