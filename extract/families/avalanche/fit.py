"""Each bias alone from a linear estimate, then one nonlinear model for all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.mounts import PARASITICS
from extract.errors import ConvergenceError, file_error, listing
from extract.families.avalanche.elements import bias_elements, failed_laws
from extract.families.avalanche.law import FITTED, MOST_AVALANCHE_DELAY, Avalanche
from extract.fitting.addition import Addition
from extract.fitting.engine import best_of, refine
from extract.fitting.family import Cases
from extract.fitting.findings import Finding
from extract.fitting.fitted import Fitted, bare_solution, conclude
from extract.fitting.lab.admission import in_a_real_lab, rf_terms, ripples, with_bench_errors
from extract.fitting.lab.whole import at_budget
from extract.fitting.modes import device_admittance
from extract.fitting.problem import Choices, Problem
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.sweeps import BiasedSweeps, prepare
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.terms.sparameters import SParameterTerm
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
    choices: Choices,
    cases: Cases,
) -> Fitted:
    networks = _biased_networks(measurements)
    kelvin = networks[0].conditions.temperature_k or ROOM_TEMPERATURE_K
    prepared = prepare(networks, kelvin, choices)
    singles = [one for group in prepared.sweeps for one in _each_bias(group)]
    bare = bare_solution(Problem(choices, prepared.mount, kelvin), {})
    Avalanche.validate(
        {"LAMBDA": 1.0, "R": 1.0} | {n: x for n, x in bare.values.items() if Avalanche.spec(n)}
    )
    own = {n: 0.0 for n in bare.values if n not in Avalanche.PARAMETERS} | dict(choices.starts)
    bare = bare.freeing(
        {name: own[name] or bare.values[name] for name in own if name in bare.values}
    )

    alone = [_fit_alone(bare, one) for one in singles]
    weight = choices.weights.get("sparams", 1.0)
    terms = tuple(SParameterTerm(group, weight) for group in prepared.sweeps)
    middle = {name: float(np.median([s.values[name] for s in alone])) for name in FITTED}
    starts = [middle, middle | dict(choices.starts), alone[0].values, alone[-1].values]
    joint = best_of(replace(bare, terms=terms).freeing(start) for start in starts)
    joint, trials = in_a_real_lab(
        joint, lambda now: grow(now, [] if choices.netlist else _packages(now))
    )
    if cases(None):
        model = conclude(assess(joint), measurements, trials).model
        levels = LevelTerm(cases(model), choices.weights.get("harmonics", 1.0))
        joint = refine(replace(joint, terms=(*joint.terms, levels)).retuned())
    assessment = assess(with_bench_errors(joint))

    values = assessment.solution.values
    held = assessment.solution.holding(
        {n: v for n, v in values.items() if n not in Avalanche.PARAMETERS}
    )
    # Calibration errors bend each bias alike, and must not pass for a law that fails.
    judged = at_budget if ripples(joint) else lambda own: own
    kept = {name for term in rf_terms(joint) for name in term.sweeps.names}
    rows = [
        bias_elements(judged(_fit_alone(held, one)), float(one.bias[0]), values)
        for one in singles
        if one.names[0] in kept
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
        trials,
        findings=findings,
        limits=[_ONE_BIAS] * (len(amps) == 1),
        warnings=warnings,
        notes=prepared.notes,
        coverage={"current_a": (amps[0], amps[-1])},
    )
    return replace(fitted, _details={"elements": tuple(sorted(rows, key=lambda row: row.bias_a))})


def _biased_networks(measurements: Sequence[Measurement]) -> list[SParameters]:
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


def _fit_alone(base: Solution, one: BiasedSweeps) -> Solution:
    hertz, s = one.band()
    siemens = device_admittance(s[0], base.problem.mount)
    starts = [_estimate(hertz, siemens, ohm, float(one.bias[0])) for ohm in _SERIES_OHMS]
    if base.values.keys() >= {*FITTED}:
        starts.append({name: base.values[name] for name in FITTED})
    base = replace(base, terms=(SParameterTerm(one),))
    try:
        return best_of(base.freeing(start) for start in starts)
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


def _packages(solution: Solution) -> list[Addition]:
    """What de-embedding may have left of the package."""
    values = solution.values
    sweeps = next(t for t in solution.terms if isinstance(t, SParameterTerm)).sweeps
    sizes = {"LS": values["LAMBDA"] / float(sweeps.bias.max()), "CP": values["CD"]}

    def addition(title: str, *names: str) -> Addition:
        def starts(now: Solution) -> list[Solution]:
            new = [name for name in names if name not in now.values]
            return [now.freeing({n: k * sizes[n] for n in new}) for k in (0.02, 0.2) if new]

        return Addition(title, "sparams", names, starts)

    lacking = [name for name in sizes if name not in values]
    lead = [addition(PARASITICS["LS"].meaning, "LS")] * ("LS" in lacking)
    return lead + [addition("package capacitance" + " and inductance" * bool(lead), *lacking)] * (
        "CP" in lacking
    )
