"""One nonlinear model for all the biases, and each bias alone as a check on it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.errors import ConvergenceError, file_error, listing
from extract.families.avalanche import bias_laws
from extract.families.avalanche.candidates import (
    BIAS_LAWS,
    CANDIDATES,
    UNDEPLETED,
    cold_specimen,
    with_bias_laws,
)
from extract.families.avalanche.elements import bias_elements, failed_laws
from extract.families.avalanche.law import FITTED, MOST_AVALANCHE_DELAY, Avalanche
from extract.families.avalanche.preparation import is_cold, prepare_sweeps
from extract.families.avalanche.starts import SERIES_OHMS, estimate, likeliest_package
from extract.fitting.controls import Controls
from extract.fitting.convergence import best_of, converge
from extract.fitting.diagnostics.decisions import Outcome, outcome_of
from extract.fitting.error_sources import at_budget
from extract.fitting.family import Cases
from extract.fitting.findings import Finding
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import rf_datasets, ripples
from extract.fitting.network_stage import fit_networks
from extract.fitting.problem import Problem
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.fitting.result import Fitted, conclude, empty_fit
from extract.fitting.selection import Selection
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.uncertainty import assess
from extract.measurements import Measurement
from extract.units import ROOM_TEMPERATURE_K, format_value

_LEAST_FREQUENCIES = 3
_UNDEPLETED = (
    "below breakdown the capacitance or resistance is not that in breakdown, as when the layer is "
    "not yet depleted. So those sweeps tell only of the package"
)
_ONE_BIAS = "fitted at one bias, so the 1/I and I laws are assumed, not tested, at any other"


def fit_avalanche(
    measurements: Sequence[Measurement],
    controls: Controls,
    cases: Cases,
) -> Fitted:
    kelvin = next(
        filter(None, (m.conditions.temperature_k for m in measurements)), ROOM_TEMPERATURE_K
    )
    prepared = prepare_sweeps(measurements, kelvin, controls)
    empty = empty_fit(Problem(controls, prepared.mount, kelvin), {})
    given = {name: value for name, value in empty.values.items() if Avalanche.spec(name)}
    Avalanche.validate({"LAMBDA": 1.0, "R": 1.0, "IREF": 1.0} | given)
    unknowns = [name for name in empty.values if name not in Avalanche.PARAMETERS]
    empty = empty.vary({name: empty.values[name] for name in unknowns}).restart(controls.starts)
    selection = Selection(CANDIDATES)
    joint = fit_networks(selection, prepared.sweeps, partial(_first_fit, empty))
    if cases(None):
        model = conclude(assess(joint), measurements, Outcome()).model
        joint = joint.on([*joint.datasets, LevelDataset(cases(model), controls)])
        joint = selection.select(converge(joint.estimate_noise()), "harmonics")
    assessment = assess(joint)
    values = assessment.fit.values
    held = assessment.fit.fix({n: v for n, v in values.items() if n not in Avalanche.PARAMETERS})
    # Calibration errors bend each bias alike, and must not pass for a law that fails.
    judged = at_budget if ripples(joint) else lambda fit: fit
    singles = _each_bias(rf_datasets(joint))
    rows = [
        bias_elements(judged(_fit_alone(held, one)), float(one.bias[0]), values) for one in singles
    ]
    amps = sorted({row.bias_a for row in rows})
    source = listing([name for group in prepared.sweeps for name in group.names])
    findings = [
        *prepared.findings,
        *(Finding("poor_fit", law, source) for law in failed_laws(rows, "IREF" in values)),
    ]
    warnings = []
    top_hz = max(float(one.band()[0][-1]) for one in singles)
    if top_hz * values["TAU"] > MOST_AVALANCHE_DELAY:
        edge = format_value(MOST_AVALANCHE_DELAY / values["TAU"], "Hz", 3)
        warnings.append(
            f"the data pass {edge}, about where the model stops holding; --window "
            "frequency limits them"
        )
    fitted = conclude(
        assessment,
        measurements,
        outcome_of(selection, joint),
        findings=findings,
        limits=[_ONE_BIAS] * (len(amps) == 1),
        warnings=warnings,
        notes=[*prepared.notes, *[_UNDEPLETED] * UNDEPLETED.is_in(joint)],
        coverage={"current_a": (amps[0], amps[-1])},
    )
    return replace(fitted, _details={"elements": tuple(sorted(rows, key=lambda row: row.bias_a))})


def _each_bias(datasets: Sequence[SParameterDataset]) -> list[BiasedSweeps]:
    """The single sweeps in breakdown."""
    groups = [dataset.sweeps for dataset in datasets if not is_cold(dataset.sweeps)]
    for group in groups:
        if group.in_band.sum() < _LEAST_FREQUENCIES:
            cause = f"five elements need {_LEAST_FREQUENCIES} or more frequencies"
            raise file_error(group.names[0], cause)
    return [group.only([k]) for group in groups for k in range(group.bias.size)]


def _first_fit(empty: Fit, datasets: Sequence[SParameterDataset]) -> Fit:
    """All biases together, from what each gives alone.

    It starts with the likely package and the bias laws. Without them it may find no minimum, or
    take the biases at the ends for bad sweeps.
    """
    datasets = [d.of(cold_specimen(d.sweeps)) if is_cold(d.sweeps) else d for d in datasets]
    base, controls, singles = empty.on(datasets), empty.controls, _each_bias(datasets)
    arounds = [{"RS": ohm} for ohm in SERIES_OHMS]
    if not (controls.plain or controls.netlist):
        arounds = [likeliest_package(singles, base.problem.mount)]
    is_wanted = BIAS_LAWS.applies(base) and not (controls.plain or BIAS_LAWS.is_forbidden(controls))
    if is_wanted or any(map(controls.mentions, bias_laws.PARAMETERS)):
        base = with_bias_laws(base)
    starts = []
    for around in ({**around, **base.values} for around in arounds):
        each = [estimate(one, base.problem.mount, around) for one in singles]
        middle = {name: float(np.median([values[name] for values in each])) for name in FITTED}
        package = {name: around[name] for name in around if name not in base.values}
        guided = [middle | dict(controls.starts)] * bool(controls.starts)
        starts += [base.vary(package | values) for values in (middle, *guided, each[-1])]
    return best_of(starts)


def _fit_alone(base: Fit, one: BiasedSweeps) -> Fit:
    """The constant form, which has as many parameters as one bias has elements."""
    local = bias_laws.at_bias(base.values, float(one.bias[0]))
    starts = [
        {name: local[name] for name in FITTED},
        estimate(one, base.problem.mount, base.values),
    ]
    values = {name: x for name, x in base.values.items() if name not in bias_laws.PARAMETERS}
    free = tuple(name for name in base.free if name in values)
    base = replace(base, datasets=(SParameterDataset(one),), values=values, free=free)
    try:
        return best_of(base.vary(start) for start in starts)
    except ConvergenceError:
        raise file_error(one.names[0], "is not like an avalanche diode's admittance") from None
