"""The diffusion varactor: a diode's curves, and storage times for the lifetime and BETA."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.errors import InputError
from extract.families.diode import candidates as diode_candidates
from extract.families.diode.fit import conclude_junction
from extract.families.diode.law import SpiceDiode
from extract.families.diode.preparation import prepare_data
from extract.families.diode.stages import run_stages
from extract.families.varactor.law import VARACTOR_FC, DiffusionVaractor, storage_s
from extract.fitting.controls import Controls
from extract.fitting.convergence import best_of, converge, minimise
from extract.fitting.diagnostics.decisions import outcome_of
from extract.fitting.fit import Fit
from extract.fitting.fit_data import FitData
from extract.fitting.instruments.shared_errors import BENCH_ERRORS
from extract.fitting.problem import Problem
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.recovery import RecoveryDataset
from extract.fitting.result import Fitted, empty_fit
from extract.fitting.selection import Selection
from extract.measurements import Measurement, Recovery
from extract.units import ROOM_TEMPERATURE_K

_DIFFUSION = ("PN", "TAU", "BETA")
_THERMAL = ("EG", "XTI", "TRS", "TRS2", "TBV1", "EGEN", "TBTUN")
_NOT_IN_THE_LAW = SpiceDiode.PARAMETERS.keys() - {*DiffusionVaractor.PARAMETERS, "IS", "TT"}
CANDIDATES = tuple(
    candidate
    for candidate in diode_candidates.CANDIDATES
    if _NOT_IN_THE_LAW.isdisjoint((*candidate.parameters[:1], candidate.within))
    if candidate.kind in ("iv", "cv", "sparams") or candidate is BENCH_ERRORS
)
_BETAS = np.append(0.0, np.geomspace(1e-3, 1e3, 49))
# The rise in deviance at a two-sided 95 % limit.
_LIMIT = 3.84


def fit_varactor(
    measurements: Sequence[Measurement], controls: Controls, cases: Sequence[Case]
) -> Fitted:
    times = [m for m in measurements if isinstance(m, Recovery)]
    curves = [m for m in measurements if not isinstance(m, Recovery)]
    fixed = {name: value for name, value in controls.fixed.items() if name not in _DIFFUSION}
    as_diode = replace(
        controls,
        device="diode",
        fixed={"FC": VARACTOR_FC} | fixed,
        forbidden={*controls.forbidden, *_NOT_IN_THE_LAW},
        budget=replace(controls.budget, thermal_resistance=0.0),
    )
    data = FitData(controls.mount or "series", ROOM_TEMPERATURE_K)
    values = {
        key: DiffusionVaractor.PARAMETERS[key].default
        for key in ("PN", "TAU", "BETA", "N", "RS", "CJO", "VJ", "M")
    }
    fit = diode = empty_fit(Problem(controls, data.mount, data.nominal_k), values)
    selection = Selection(CANDIDATES)
    if curves:
        data = prepare_data(curves, as_diode)
        diode = run_stages(data, as_diode, selection)
        fit = _from_diode(diode, controls)
    if times:
        dataset = RecoveryDataset(times, storage_s, _DIFFUSION[1:], controls)
        lifetimes = [
            np.exp(np.mean(np.log(dataset.seconds / dataset.modelled({"TAU": 1.0, "BETA": beta}))))
            for beta in (0.03, 1.0, 30.0)
        ]
        alone = replace(fit, datasets=(dataset,))
        starts = zip(map(float, lifetimes), (0.03, 1.0, 30.0), strict=True)
        timed = best_of(alone.vary({"TAU": tau, "BETA": beta}) for tau, beta in starts)
        fit = _at_beta(fit, timed.values["BETA"]).vary({n: timed.values[n] for n in _DIFFUSION[1:]})
        fit = replace(fit, datasets=fit.datasets + timed.datasets)
    if cases:
        fit = converge(fit.on([*fit.datasets, LevelDataset(cases, controls)]).estimate_noise())
        fit = selection.select(fit, "harmonics")
    fit = converge(fit)
    outcome = outcome_of(selection, diode.on(fit.datasets))
    fitted = conclude_junction(fit, data, outcome, measurements)
    return _with_beta_bounds(fitted, fit) if times else fitted


def _from_diode(diode: Fit, controls: Controls) -> Fit:
    """With BETA = 0 the two laws are one: PN is twice IS, and TAU is TT."""
    values = dict(diode.values)
    if any(name in diode.free for name in _THERMAL):
        raise InputError("the varactor law holds at one temperature; fit each temperature apart")
    values |= {"PN": 2 * values.pop("IS"), "TAU": values.pop("TT", 0.0), "BETA": 0.0}
    free = [{"IS": "PN", "TT": "TAU"}.get(name, name) for name in diode.free]
    problem = replace(diode.problem, controls=controls)
    varactor = Fit(
        problem, diode.datasets, values, tuple(n for n in free if n not in controls.fixed)
    )
    return _at_beta(varactor, controls.fixed.get("BETA", 0.0))


def _at_beta(fit: Fit, beta: float) -> Fit:
    """With the DC current as it is."""
    growth = (1 + math.sqrt(1 + beta)) / (1 + math.sqrt(1 + fit.values["BETA"]))
    moved = {"BETA": beta, "PN": fit.values["PN"] * growth}
    return replace(fit, values={**fit.values, **moved}).fix({})


def _with_beta_bounds(fitted: Fitted, best: Fit) -> Fitted:
    """Where BETA has no standard error, the range that the storage times allow it."""
    parameter = fitted.model.parameters["BETA"]
    if parameter.status in ("fitted", "fixed"):
        return fitted
    timed = replace(
        best, datasets=tuple(t for t in best.datasets if isinstance(t, RecoveryDataset))
    )
    count = timed.residuals[0].size
    allowed = timed.deviance + _LIMIT * (count / max(count - 2, 1)) ** 2
    fits = [minimise(timed.fix({"BETA": beta}), ["TAU"], 100) for beta in _BETAS.tolist()]
    inside = [k for k, fit in enumerate(fits) if fit.deviance < allowed]
    inside = inside or [int(np.argmin([fit.deviance for fit in fits]))]
    low = float(_BETAS[max(inside[0] - 1, 0)])
    high = float(_BETAS[inside[-1] + 1]) if inside[-1] + 1 < _BETAS.size else None
    ends = [f"above {low:.2g}"] * (low > 0) + ([] if high is None else [f"under {high:.2g}"])
    bound = f"The data give only a bound: BETA is {' and '.join(ends)} (95 %). " if ends else ""
    parameters = {
        **fitted.model.parameters,
        "BETA": replace(parameter, reason=bound + parameter.reason),
    }
    return replace(
        fitted,
        model=replace(fitted.model, parameters=parameters),
        warnings=tuple(
            w.replace(parameter.reason, bound + parameter.reason) for w in fitted.warnings
        ),
        bounds={"BETA": (low, high)},
    )
