"""Each bias alone from a linear estimate, then one nonlinear model for all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.errors import ConvergenceError, file_error, listing
from extract.families.avalanche.elements import bias_elements, failed_laws
from extract.families.avalanche.law import FITTED, MOST_AVALANCHE_DELAY, Avalanche
from extract.fitting.candidate import Candidate
from extract.fitting.controls import Controls
from extract.fitting.convergence import best_of, converge
from extract.fitting.diagnostics.decisions import Outcome, outcome_of
from extract.fitting.error_sources import at_budget
from extract.fitting.family import Cases
from extract.fitting.findings import Finding
from extract.fitting.fit import Fit
from extract.fitting.fit_data import prepare
from extract.fitting.instruments.shared_errors import BENCH_ERRORS, rf_datasets, ripples
from extract.fitting.modes import device_admittance
from extract.fitting.network_stage import NETWORK_ERRORS, fit_networks
from extract.fitting.problem import Problem
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.fitting.result import Fitted, conclude, empty_fit
from extract.fitting.selection import Selection
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.uncertainty import assess
from extract.measurements import Measurement, SParameters
from extract.measurements.sparameters import REFERENCE_OHM
from extract.units import ROOM_TEMPERATURE_K, format_value

_SERIES_OHMS = (0.1, 1.0, 5.0)
_REWEIGHTINGS = 5
_LEAST_FREQUENCIES = 3
_ONE_BIAS = "fitted at one bias, so the 1/I and I laws are assumed, not tested, at any other"


def fit_avalanche(
    measurements: Sequence[Measurement],
    controls: Controls,
    cases: Cases,
) -> Fitted:
    networks = biased_networks(measurements)
    kelvin = networks[0].conditions.temperature_k or ROOM_TEMPERATURE_K
    prepared = prepare(networks, kelvin, controls)
    empty = empty_fit(Problem(controls, prepared.mount, kelvin), {})
    given = {name: value for name, value in empty.values.items() if Avalanche.spec(name)}
    Avalanche.validate({"LAMBDA": 1.0, "R": 1.0} | given)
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
    singles = [one for dataset in rf_datasets(joint) for one in _each_bias(dataset.sweeps)]
    rows = [
        bias_elements(judged(_fit_alone(held, one)), float(one.bias[0]), values) for one in singles
    ]
    amps = sorted({row.bias_a for row in rows})
    source = listing([one.name for one in networks])
    findings = [
        *prepared.findings,
        *(Finding("poor_fit", law, source) for law in failed_laws(rows)),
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
        notes=prepared.notes,
        coverage={"current_a": (amps[0], amps[-1])},
    )
    return replace(fitted, _details={"elements": tuple(sorted(rows, key=lambda row: row.bias_a))})


def biased_networks(measurements: Sequence[Measurement]) -> list[SParameters]:
    """With the bias as a size, since breakdown current is as often written negative."""
    networks = []
    for one in (m for m in measurements if isinstance(m, SParameters)):
        bias = one.conditions.bias
        if bias is None or bias.kind != "current" or not bias.value:
            cause = "states no bias current; name it like impatt_23mA.s1p, or give --bias 23mA"
            raise file_error(one.name, cause)
        conditions = replace(one.conditions, bias=replace(bias, value=abs(bias.value)))
        networks.append(replace(one, conditions=conditions))
    if not networks:
        cause = f"holds {measurements[0].kind} data; an avalanche fit needs S-parameters"
        raise file_error(measurements[0].name, cause)
    return networks


def _each_bias(group: BiasedSweeps) -> Iterator[BiasedSweeps]:
    if group.in_band.sum() < _LEAST_FREQUENCIES:
        raise file_error(
            group.names[0], f"five elements need {_LEAST_FREQUENCIES} or more frequencies"
        )
    yield from (group.only([k]) for k in range(group.bias.size))


def _first_fit(empty: Fit, datasets: Sequence[SParameterDataset]) -> Fit:
    """All biases together, from what each gives alone."""
    alone = [_fit_alone(empty, one) for dataset in datasets for one in _each_bias(dataset.sweeps)]
    middle = {name: float(np.median([fit.values[name] for fit in alone])) for name in FITTED}
    starts = [middle, middle | dict(empty.controls.starts), alone[0].values, alone[-1].values]
    return best_of(empty.on(datasets).vary(start) for start in starts)


def _fit_alone(base: Fit, one: BiasedSweeps) -> Fit:
    hertz, s = one.band()
    siemens = device_admittance(s[0], base.problem.mount)
    starts = [_estimate(hertz, siemens, ohm, float(one.bias[0])) for ohm in _SERIES_OHMS]
    if base.values.keys() >= {*FITTED}:
        starts.append({name: base.values[name] for name in FITTED})
    base = replace(base, datasets=(SParameterDataset(one),))
    try:
        return best_of(base.vary(start) for start in starts)
    except ConvergenceError:
        raise file_error(one.names[0], "is not like an avalanche diode's admittance") from None


def _estimate(
    hertz: FloatArray, siemens: ComplexArray, series_ohm: float, bias_a: float
) -> dict[str, float]:
    """Y (R + p L) = 1 + b1 p + b2 p^2 is linear, and reweighting makes its errors those of S11."""
    top = 2 * np.pi * float(hertz.max())
    p, y = 1j * hertz / hertz.max(), REFERENCE_OHM * siemens / (1 - series_ohm * siemens)
    columns, weights = np.stack([y, y * p, -p, -(p**2)], axis=1), 1 / np.abs(1 + y) ** 2
    for _ in range(_REWEIGHTINGS):
        rows = columns * weights[:, None]
        target = np.concatenate([weights, 0 * weights])
        ohm, henry, b1, b2 = np.linalg.lstsq(np.concatenate([rows.real, rows.imag]), target)[0]
        weights = 1 / (np.abs(1 + y) ** 2 * np.abs(ohm + henry * p) + 1e-12)
    ohm, henry = max(ohm, 0.01), max(abs(henry), 1e-3)
    farad = max(abs(b2) / henry, 1e-3)
    return {
        "LAMBDA": bias_a * REFERENCE_OHM * henry / top,
        "TAU": max(farad * ohm - b1, 0.01) / top,
        "R": REFERENCE_OHM * ohm,
        "CD": farad / (REFERENCE_OHM * top),
        "RS": series_ohm,
    }


def _package_starts(fit: Fit, names: Sequence[str]) -> list[Fit]:
    """With those of these parts that it lacks, each at a share of the diode's own element."""
    top_a = max(float(dataset.sweeps.bias.max()) for dataset in rf_datasets(fit))
    sizes = {"LS": fit.values["LAMBDA"] / top_a, "CP": fit.values["CD"]}
    lacking = [name for name in names if name not in fit.values]
    return [fit.vary({name: share * sizes[name] for name in lacking}) for share in (0.02, 0.2)]


# What de-embedding may have left of the package. With no inductance between them, its capacitance
# and the diode's would be one.
CANDIDATES = (
    *NETWORK_ERRORS,
    *(
        Candidate(
            title,
            "sparams",
            names[:1],
            partial(_package_starts, names=names),
            applies=lambda fit: fit.controls.netlist is None,
        )
        for title, names in (("package capacitance", ("CP", "LS")), ("package inductance", ("LS",)))
    ),
    BENCH_ERRORS,
)
