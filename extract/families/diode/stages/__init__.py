"""The stages of a diode's fit. Each kind of data gives the start for the next.

Precise I-V data would trap a poor start for the rest, so they are fitted first and alone.
"""

import math

import numpy as np

from extract.families.diode.law import SpiceDiode
from extract.families.diode.sizes.structures import with_structures
from extract.families.diode.stages.charge import fit_charge
from extract.families.diode.stages.conduction import fit_conduction
from extract.families.diode.stages.networks import fit_parasitics
from extract.fitting.controls import Controls
from extract.fitting.convergence import converge
from extract.fitting.fit import Fit
from extract.fitting.fit_data import FitData
from extract.fitting.problem import Problem
from extract.fitting.result import empty_fit
from extract.fitting.selection import Selection
from extract.units import thermal_voltage

_PLAIN_CARD = {
    name: SpiceDiode.PARAMETERS[name].default for name in ("IS", "N", "RS", "CJO", "VJ", "M", "FC")
}


def run_stages(data: FitData, controls: Controls, selection: Selection) -> Fit:
    """The joint fit of the I-V curves, C-V curves and S-parameters, with the parts they need."""
    fit = _empty(data, controls)
    if data.iv:
        fit = fit_conduction(fit, data.iv, selection)
    if data.cv:
        fit = fit_charge(fit, data.cv, selection)
    if data.sweeps:
        return fit_parasitics(fit, data.sweeps, selection)
    # Only these tie the current to the charge.
    return converge(fit) if data.iv and data.cv and fit.values.keys() & {"TT", "ISR"} else fit


def _empty(data: FitData, controls: Controls) -> Fit:
    """SPICE's defaults and the user's fixed values."""
    values = dict(_PLAIN_CARD)
    if data.cv and not any(curve.points()[0][-1] > 0 for curve in data.iv):
        # The default diode must not conduct where the C-V data show that the real one does not.
        highest_v = max(
            float(np.abs(c.voltage_v).max() if controls.device == "pair" else c.points()[0].max())
            for c, _ in data.cv
        )
        exponent = max(highest_v, 0.0) / thermal_voltage(data.nominal_k)
        values["N"] = max(1.0, math.ceil(exponent / 20))
    return empty_fit(with_structures(Problem(controls, data.mount, data.nominal_k)), values)
