"""The polynomial device's fit: the current, then C(V) from whichever data show it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.analyses.cases import Case
from extract.errors import InputError, listing
from extract.families.polynomial import harmonics, judgement
from extract.families.polynomial.candidates import CANDIDATES, choose_order
from extract.families.polynomial.conduction import NO_CURRENT, fit_current
from extract.families.polynomial.law import beyond_current, has_current
from extract.families.polynomial.matrix import require_lines
from extract.families.polynomial.preparation import prepare_series
from extract.families.polynomial.series import Series
from extract.families.polynomial.terms import (
    PositiveCapacitance,
    SeriesLevelDataset,
    at_order,
    order_of,
    with_series,
)
from extract.fitting.controls import Controls
from extract.fitting.convergence import best_of, converge
from extract.fitting.diagnostics.decisions import Decision, outcome_of
from extract.fitting.findings import Finding
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import BENCH_ERRORS
from extract.fitting.modes import Impedance, device_impedance
from extract.fitting.network_stage import fit_networks
from extract.fitting.problem import Problem
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.fitting.result import Fitted, conclude, empty_fit
from extract.fitting.selection import Selection
from extract.fitting.uncertainty import assess
from extract.measurements import CVCurve, IVCurve, Measurement, SParameters

_HIGHEST_ORDER = 16
_FEW_READINGS = 12
_NO_CHARGE = "fitted to I-V data alone: the model has no capacitance; give --fit-harmonics or C-V"


def fit_polynomial(
    measurements: Sequence[Measurement], controls: Controls, cases: Sequence[Case]
) -> Fitted:
    iv = [m for m in measurements if isinstance(m, IVCurve)]
    cv = [m for m in measurements if isinstance(m, CVCurve)]
    rf = [m for m in measurements if isinstance(m, SParameters)]
    if not (iv or cv or rf or cases):
        raise InputError(
            f"{measurements[0].name}: to fit to {measurements[0].kind} data, give --fit-harmonics"
        )
    if any(name.startswith("CT") for name in controls.fixed) and not {"CLO", "CHI"} <= {
        *controls.fixed
    }:
        raise InputError("a fixed term of C(V) has its meaning over a fixed range; fix CLO and CHI")
    prepared = prepare_series(measurements, controls)
    if cases and not (rf or controls.mount):
        prepared.notes.append("a series mount was assumed; --mount states another")
    fit = empty_fit(Problem(controls, prepared.mount, prepared.nominal_k), {})
    selection = Selection(CANDIDATES)
    if iv:
        fit = fit_current(fit, iv, selection, prepared.notes)
    if not (cv or rf or cases):
        outcome = outcome_of(selection, fit)
        return conclude(
            assess(fit), measurements, outcome, limits=[_NO_CHARGE], notes=prepared.notes
        )
    given = [
        name
        for name in (controls.netlist.unknowns if controls.netlist else ())
        if name in fit.values
    ]
    fit = fit.vary({name: controls.starts.get(name, fit.values[name]) for name in given})
    curves = [CVDataset(c, f, 0 * c.y, controls.weight("cv", c.name)) for c, f in prepared.cv]
    fit = fit.on([*fit.datasets, PositiveCapacitance(), *curves])
    volts = [v for d in fit.datasets if isinstance(d, CVDataset) for v in d.voltage_v.tolist()]
    volts += [bias for group in prepared.sweeps for bias in group.bias.tolist()]
    if rf:
        fit = fit_networks(selection, prepared.sweeps, partial(_first_series, fit, selection))
    else:
        fit = _first_series(fit, selection, []) if cv else harmonics.linear_part(fit, cases)
    levels = SeriesLevelDataset(cases, controls) if cases else None
    highest = _highest_order(controls, len(set(volts)), levels)
    rivals: list[Fit] = []
    if levels is not None and highest and controls.replay is None:
        covered = (min(volts), max(volts)) if volts else None
        fit = harmonics.fit_harmonics(fit, levels, covered, highest, selection)
    elif levels is not None:
        fit = converge(fit.on([*fit.datasets, levels]).estimate_noise())
        fit = selection.select(fit, "harmonics", among=() if highest else [BENCH_ERRORS])
    elif controls.order is not None:
        fit = best_of([at_order(fit, "C", controls.order)])
    else:
        fit = choose_order(selection, fit, "C", highest)
    if levels is not None and highest:
        fit, *rivals = harmonics.rivals_of(fit)
        selection.record(fit, "harmonics")
    outcome = outcome_of(selection, fit)
    if controls.order is None:
        order = f"order {order_of(fit, 'C')}", "a further term could be chance", "--order N"
        outcome = replace(outcome, decisions=(*outcome.decisions, Decision("C(V) series", *order)))
    assessment = assess(fit, omitted=judgement.omitted_terms(fit))
    volts += harmonics.swing_v(assessment.fit) or ()
    law = judgement.capacitance_law(assessment.fit, rivals, (min(volts), max(volts)))
    conducts = iv or has_current(controls.fixed)
    source = listing(list(dict.fromkeys(m.name for m in measurements)))
    sources = [
        *judgement.limits_of(assessment.fit, law),
        *(("extrapolated", line) for line in beyond_current(fit.values, law.covered_v) if levels),
    ]
    fitted = conclude(
        judgement.with_rivals(assessment, law),
        measurements,
        outcome,
        findings=[*prepared.findings, *(Finding(code, line, source) for code, line in sources)],
        limits=[NO_CURRENT] * bool(cases and highest and not conducts),
        notes=prepared.notes,
        coverage={"capacitance_bias_v": law.covered_v} | ({} if iv else {"bias_v": law.covered_v}),
    )
    return replace(fitted, _details={"series": law})


def _highest_order(controls: Controls, biases: int, levels: LevelDataset | None) -> int:
    """The order asked for, if the data can bear it, or else the highest worth trying."""
    readings = biases + (levels.count if levels else 0)
    require_lines(readings, controls.order or 0)
    if controls.order is not None:
        return controls.order
    if levels and biases < 2 and all(r.order == 1 for c in levels.cases for r in c.readings):
        return min(len({(c.bench.bias, d) for c in levels.cases for d in c.input_dbm}) - 1, 4)
    return min(readings - 1 if readings <= _FEW_READINGS else readings // 2, _HIGHEST_ORDER)


def _first_series(base: Fit, selection: Selection, networks: Sequence[SParameterDataset]) -> Fit:
    """A low order of C(V) through the C-V curves and the S-parameters, with RS and LS."""
    controls, parts = base.controls, list[Impedance]()
    curves = [data for data in base.datasets if isinstance(data, CVDataset)]
    points = [point for data in curves for point in zip(*data.curve.points(), strict=True)]
    for group in (dataset.sweeps for dataset in networks):
        if group.forced_current:
            raise InputError(f"{group.names[0]}: a polynomial device needs a bias voltage")
        hertz, every = group.band()
        parts = [device_impedance(hertz, s, base.problem.mount) for s in every]
        points += zip(group.bias.tolist(), (part.farad for part in parts), strict=True)
    volts, farads = np.array(points).T
    pad, biases = 0.0 if np.ptp(volts) else 1.0, np.unique(volts).size
    ends = (
        controls.fixed.get("CLO", volts.min() - pad),
        controls.fixed.get("CHI", volts.max() + pad),
    )
    order = min(biases - 1, 6, controls.order or 6)
    columns = Series(np.zeros(order + 1), *ends).basis(volts) / farads[:, None]
    series = Series(np.linalg.lstsq(columns, np.ones(volts.size))[0], *ends)
    fit = with_series(base.on([*base.datasets, *networks]), "C", series)
    if parts and not controls.netlist:
        ohm, henry = np.median([(part.ohm, part.henry) for part in parts], axis=0).tolist()
        fit = fit.vary({"RS": ohm, "LS": henry})
    if parts and not has_current(base.values):
        fit = best_of([with_series(fit, "G", Series([parts[0].siemens], *ends))])
        if controls.replay is None:
            return choose_order(selection, fit, "G", min(biases - 1, 12))
    return best_of([fit])
