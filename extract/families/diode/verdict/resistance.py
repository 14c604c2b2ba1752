"""RF resistances that a junction behind a constant RS does not have."""

import math
from collections.abc import Mapping

import numpy as np

from extract.circuits.model import Parameter
from extract.families.diode.iv.points import iv_datasets
from extract.families.diode.verdict.conduction import MOST_IDEALITY, measured_value, too_steep
from extract.fitting.fit import Fit
from extract.fitting.modes import rf_resistance
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.units import thermal_voltage

_PIN_RATIO, _MOST_SEEN_OHM = 1.5, 2e3
# A Mott diode has a flat capacitance too, but a nearly ideal current.
_FLAT_GRADING, _MOST_MOTT_IDEALITY = 0.05, 1.4
_LEAST_RF_IDEALITY = 0.6


def pin_diode(fit: Fit, parameters: Mapping[str, Parameter]) -> str:
    """An I-region's resistance also falls as 1/I, but not as the junction's N says."""
    forward = [c for c in fit.comparisons("sparams") if (c.bias_v or 0.0) > 0]
    if len(forward) < 2:
        return ""
    mount = fit.problem.mount
    measured, modelled = np.array(
        [[rf_resistance(s[c.judged], mount) for s in (c.measured, c.modelled)] for c in forward]
    ).T
    # Far above 50 ohm an analyser cannot tell one resistance from another.
    seen = (measured > 0) & (measured < _MOST_SEEN_OHM) & (modelled > 0)
    if seen.sum() < 2 or measured[seen].max() < _PIN_RATIO * measured[seen].min():
        return ""
    ideality = parameters["N"]
    if iv_datasets(fit):
        ratios = np.abs(np.log(measured[seen] / modelled[seen]))
        if np.sum(ratios > math.log(_PIN_RATIO)) < 2:
            return ""
        sign = "is not the slope of the I-V curve"
    elif (shown := _ideality_at_rf(fit)) < _LEAST_RF_IDEALITY:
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


def _ideality_at_rf(fit: Fit) -> float:
    """From the slope of the RF resistance against 1/I, which needs no fit to have succeeded."""
    for dataset in fit.datasets:
        if isinstance(dataset, SParameterDataset) and dataset.sweeps.forced_current:
            amps = dataset.sweeps.bias
            ohms = np.array([rf_resistance(s, fit.problem.mount) for s in dataset.sweeps.band()[1]])
            seen = (amps > 0) & (ohms > 0) & (ohms < _MOST_SEEN_OHM)
            # A junction's capacitance can shunt it at the lowest currents, but then the line bends.
            if np.unique(amps[seen]).size > 2:
                line = np.polyfit(1 / amps[seen], ohms[seen], 1)
                if np.allclose(np.polyval(line, 1 / amps[seen]), ohms[seen], rtol=0.15):
                    return float(line[0] / thermal_voltage(dataset.sweeps.temperature_k))
    return math.nan
