"""The PIN diode's fit: the junction from I-V, then the I-region and the mount from RF data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.analyses.cases import Case
from extract.errors import listing
from extract.families.diode.stages import run_stages
from extract.families.diode.verdict.conduction import (
    current_unit,
    ideality_cause,
    light,
    voltage_unit,
)
from extract.families.pin.candidates import CANDIDATES, LIFETIME, usual_value
from extract.families.pin.law import storage_s
from extract.families.pin.preparation import prepare_pin
from extract.families.pin.starts import rf_starts
from extract.fitting.controls import Controls
from extract.fitting.convergence import best_of, converge
from extract.fitting.diagnostics.decisions import outcome_of
from extract.fitting.findings import Finding
from extract.fitting.fit import Fit
from extract.fitting.fit_data import FitData
from extract.fitting.network_stage import fit_networks
from extract.fitting.parasitics import possible_parts
from extract.fitting.problem import Problem
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.recovery import RecoveryDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.fitting.result import Fitted, all_parameters, conclude, empty_fit
from extract.fitting.selection import Selection
from extract.fitting.thresholds import PENALTY
from extract.fitting.uncertainty import Assessment, assess
from extract.measurements import Measurement, Recovery
from extract.units import format_value

# One charge describes the impedance up to about this w TAU; above it diffusion shapes it.
_MOST_PHASE = 10.0
# A rough lifetime under this share of the usual one is the better stand-in.
_SHORT = 1 / 3
_JUNCTION = ("IS", "N", "RS", "BV", "IBV", "NBV", "RSH")
_NO_RESISTANCE = (
    "fitted to no S-parameters in forward bias. The RF resistance does not show in an I-V curve, "
    "so the model's is a stand-in"
)


def fit_pin(
    measurements: Sequence[Measurement], controls: Controls, cases: Sequence[Case]
) -> Fitted:
    data, selection = prepare_pin(measurements, controls), Selection(CANDIDATES)
    values = {name: usual_value(name) for name in ("IS", "N", "RS", "VI", "TAU", "CJO")}
    fit = empty_fit(Problem(controls, data.mount, data.nominal_k), values)
    if data.iv:
        fit = _with_junction(fit, data, selection)
    if data.cv:
        curves = [
            CVDataset(c, hertz, 0 * c.y, controls.weight("cv", c.name)) for c, hertz in data.cv
        ]
        least_f = min(float(curve.capacitance_f.min()) for curve in curves)
        fit = fit.on([*fit.datasets, *curves]).vary({"CJO": least_f})
    if times := [m for m in measurements if isinstance(m, Recovery)]:
        timed = RecoveryDataset(times, storage_s, ("TAU", "IKNEE"), controls)
        lifetime_s = float(np.median(timed.seconds / np.log1p(1 / timed.ratio)))
        fit = fit.on([*fit.datasets, timed]).vary({"TAU": lifetime_s})
    if data.sweeps:
        fit = fit_networks(selection, data.sweeps, partial(_with_sweeps, fit))
    else:
        fit = converge(fit.estimate_noise())
        fit = selection.select(fit, "cv") if data.cv else fit
    chosen = fit
    if "VI" in fit.free and not LIFETIME.is_forbidden(controls):
        fit = converge(fit.vary({"TAU": fit.values["TAU"]}))
    if cases:
        fit = converge(fit.on([*fit.datasets, LevelDataset(cases, controls)]).estimate_noise())
        fit = selection.select(fit, "harmonics")
    outcome, assessment = outcome_of(selection, chosen.on(fit.datasets)), _assessed(fit)
    findings = [*data.findings, *(_implausible(assessment, data) if data.iv else ())]
    limits = [_NO_RESISTANCE] * ("VI" not in (*fit.free, *controls.fixed))
    return conclude(
        assessment, measurements, outcome, findings=findings, limits=limits, notes=data.notes
    )


def _with_junction(empty: Fit, data: FitData, selection: Selection) -> Fit:
    """The I-region adds only a constant drop to the curve, so a diode's fit is the start."""
    controls = empty.controls
    fixed = {name: value for name, value in controls.fixed.items() if name in _JUNCTION}
    as_diode = replace(controls, device="diode", netlist=None, fixed=fixed, bounds={}, starts={})
    diode = run_stages(replace(data, cv=[], sweeps=[]), as_diode, selection)
    junction = {name: value for name, value in diode.values.items() if name in _JUNCTION}
    fit = empty.on(diode.datasets).with_priors(diode.problem.priors).fix(junction)
    return converge(fit.vary({name: diode.values[name] for name in diode.free}))


def _with_sweeps(earlier: Fit, datasets: Sequence[SParameterDataset]) -> Fit:
    """The junction is held at first, so that precise I-V data cannot trap a poor start."""
    starts = rf_starts(earlier, [dataset.sweeps for dataset in datasets])
    starts.append(starts[0].restart(earlier.controls.starts))
    varied = [name for name in starts[0].free if name not in earlier.free or name in ("RS", "CJO")]
    scouted = best_of([start.on(datasets) for start in starts], varied)
    joined = scouted.on(earlier.datasets + scouted.datasets)
    return converge(converge(joined, ["IS", "N"]) if earlier.has("iv") else joined)


def _assessed(fit: Fit) -> Assessment:
    """TAU counts only from storage times, harmonics, or forward sweeps that start low enough."""
    problem, lifetime_s = fit.problem, fit.values["TAU"]
    # An assumed N widens the error of TAU, and an assumed VI that of IS.
    assumed = [name for name in ("N", "VI") if name not in (*fit.free, *problem.controls.fixed)]
    forward_hz = [c.x[c.used][0] for c in fit.comparisons("sparams") if (c.bias_v or 0) > 0]
    reached = 2 * math.pi * min(forward_hz, default=math.inf) * lifetime_s < _MOST_PHASE
    possible = possible_parts(fit, fit.values["CJO"])
    timed = any(dataset.kind in ("recovery", "harmonics") for dataset in fit.datasets)
    if "TAU" not in fit.free or reached or timed:
        return assess(fit, assumed, budgeted=possible)
    bounds = problem.bounds("TAU")
    usual = bounds.clip(usual_value("TAU"))
    stand_in = lifetime_s if lifetime_s < _SHORT * usual else usual
    held = converge(fit.fix({"TAU": stand_in}))
    while 3 * stand_in < lifetime_s and held.deviance > fit.deviance + PENALTY:
        held = converge(fit.fix({"TAU": (stand_in := 3 * stand_in)}))
    assessment = assess(held, [*assumed, "TAU"], budgeted=possible)
    reason = (
        f"The data start too high in frequency to show it; {format_value(stand_in, 's', 2)} stands "
        f"in. To determine it, measure {bounds.remedy}."
    )
    lifetime = replace(assessment.parameters["TAU"], reason=reason)
    return replace(assessment, parameters={**assessment.parameters, "TAU": lifetime})


def _implausible(assessment: Assessment, data: FitData) -> Iterator[Finding]:
    fit, parameters = assessment.fit, all_parameters(assessment)
    source = listing([curve.name for curve in data.iv])
    ideality = parameters["N"]
    causes = (
        voltage_unit(fit, ideality) or ideality_cause(fit, ideality, data),
        current_unit(fit, parameters, data),
    )
    yield from (Finding("implausible", cause, source) for cause in causes if cause)
    yield from light(fit)
