"""The second stage: charge, from the C-V curves, with conduction held."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.families.diode.cv.points import lead_curve
from extract.families.diode.effects.depletion import depletion_start
from extract.families.diode.iv.points import is_pair
from extract.families.diode.law import SpiceDiode
from extract.fitting.convergence import best_of
from extract.fitting.curve import Curve
from extract.fitting.dataset import Specimen
from extract.fitting.fit import Fit
from extract.fitting.residuals.bias import BiasSweep
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.screening import without_spikes
from extract.fitting.selection import Selection

# Meters treat the series resistance of a conducting diode in different ways.
_MOST_CONDUCTION_ERROR = 0.05


def fit_charge(
    earlier: Fit, curves: Sequence[tuple[Curve, float | None]], selection: Selection
) -> Fit:
    """CJO, VJ and M from curves, each with its meter's frequency (Hz), and any part they need."""
    fit = replace(earlier, free=()).on(_dataset(earlier, curve, hertz) for curve, hertz in curves)
    voltage_v, farads = lead_curve(fit).curve.smooth_points()
    farads = np.maximum(farads - earlier.values.get("CP", 0.0), 0.01 * farads)
    fit = fit.vary(depletion_start(voltage_v, farads, pair=is_pair(fit))).estimate_noise()
    starts = [fit, fit.restart(fit.controls.starts)] if fit.controls.starts else [fit]
    fit = selection.select(without_spikes(best_of(starts)), "cv")
    free = tuple(dict.fromkeys(earlier.free + fit.free))
    return replace(fit, datasets=earlier.datasets + fit.datasets, free=free)


def _dataset(earlier: Fit, curve: Curve, frequency_hz: float | None) -> CVDataset:
    values = earlier.problem.specimens.get(curve.name, Specimen()).values(earlier.values)
    curve, doubt = below_conduction(curve, earlier.circuit, values)
    return CVDataset(curve, frequency_hz, doubt, earlier.controls.weight("cv", curve.name))


def below_conduction(curve: Curve, circuit: Circuit, values: Values) -> tuple[Curve, FloatArray]:
    """Less the points at which the diode conducts too much, and how much it does at each.

    That is the share of the capacitance that RS hides: 1 - 1/(1 + RS g)^2.
    """
    if not values.get("RS"):
        return curve, np.zeros(curve.y.size)
    laws, points = BiasSweep(curve.voltage_v, curve.temperature_k).solve(circuit, values)
    loads = [
        law.series_ohm * law.current(states)[1]
        for device, law, states in zip(circuit.devices, laws, points.states.T, strict=True)
        if isinstance(law, SpiceDiode) and "CJO" in device.card
    ]
    hidden = 1 - (1 + np.max([np.zeros(curve.y.size), *loads], axis=0)) ** -2
    curve = curve.excluding(hidden > _MOST_CONDUCTION_ERROR, "the diode conducts too much")
    if not curve.used.any():
        raise curve.unusable("the diode conducts at every bias; check the polarity")
    return curve, hidden
