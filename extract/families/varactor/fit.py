"""The diffusion varactor: a diode's curves, and storage times for the lifetime and BETA."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.arrays import FloatArray
from extract.circuits.netlist import Values
from extract.errors import InputError
from extract.families.diode.fit import conclude_junction
from extract.families.diode.law import SpiceDiode
from extract.families.diode.preparation import FitData, prepare_data
from extract.families.diode.stages import run_stages
from extract.families.varactor.law import VARACTOR_FC, DiffusionVaractor, storage_time
from extract.fitting.engine import best_of, minimise, refine
from extract.fitting.fitted import Fitted, bare_solution
from extract.fitting.problem import Choices, Problem
from extract.fitting.solution import Solution
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.terms.recovery import RecoveryTerm
from extract.fitting.trial import Trial
from extract.measurements import Measurement, Recovery
from extract.units import ROOM_TEMPERATURE_K

_OWN = ("PN", "TAU", "BETA")
_THERMAL = ("EG", "XTI", "TRS", "TRS2", "TBV1", "EGEN", "TBTUN")
_BETAS = np.append(0.0, np.geomspace(1e-3, 1e3, 49))
# The rise in deviance at a two-sided 95 % limit.
_LIMIT = 3.84


def fit_varactor(
    measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case]
) -> Fitted:
    times = [m for m in measurements if isinstance(m, Recovery)]
    curves = [m for m in measurements if not isinstance(m, Recovery)]
    fixed = {name: value for name, value in choices.fixed.items() if name not in _OWN}
    as_diode = replace(choices, device="diode", fixed={"FC": VARACTOR_FC} | fixed)
    as_diode = replace(
        as_diode,
        barred=SpiceDiode.PARAMETERS.keys() - {*DiffusionVaractor.PARAMETERS, "IS", "TT"},
        budget=replace(choices.budget, thermal_resistance=0.0),
    )
    data = FitData(choices.mount or "series", ROOM_TEMPERATURE_K)
    values = {
        key: DiffusionVaractor.PARAMETERS[key].default
        for key in ("PN", "TAU", "BETA", "N", "RS", "CJO", "VJ", "M")
    }
    solution, trials = (
        bare_solution(Problem(choices, data.mount, data.nominal_k), values),
        list[Trial](),
    )
    if curves:
        data = prepare_data(curves, as_diode)
        diode, trials = run_stages(data, as_diode)
        solution = _from_diode(diode, choices)
    if times:
        term = RecoveryTerm(times, _storage_s, _OWN[1:])
        lifetimes = [
            np.exp(np.mean(np.log(term.seconds / term.modelled({"TAU": 1.0, "BETA": beta}))))
            for beta in (0.03, 1.0, 30.0)
        ]
        alone = replace(solution, terms=(term,))
        starts = zip(map(float, lifetimes), (0.03, 1.0, 30.0), strict=True)
        timed = best_of(alone.freeing({"TAU": tau, "BETA": beta}) for tau, beta in starts)
        solution = _at_beta(solution, timed.values["BETA"]).freeing(
            {n: timed.values[n] for n in _OWN[1:]}
        )
        solution = replace(solution, terms=solution.terms + timed.terms)
    if cases:
        levels = LevelTerm(cases, choices.weights.get("harmonics", 1.0))
        solution = replace(solution, terms=(*solution.terms, levels)).retuned()
    solution = refine(solution)
    fitted = conclude_junction(solution, data, (), measurements)
    fitted = replace(fitted, trials=tuple(trials))
    return _with_beta_bounds(fitted, solution) if times else fitted


def _from_diode(diode: Solution, choices: Choices) -> Solution:
    """With BETA = 0 the two laws are one: PN is twice IS, and TAU is TT."""
    values = dict(diode.values)
    if any(name in diode.free for name in _THERMAL):
        raise InputError("the varactor law holds at one temperature; fit each temperature apart")
    values |= {"PN": 2 * values.pop("IS"), "TAU": values.pop("TT", 0.0), "BETA": 0.0}
    free = [{"IS": "PN", "TT": "TAU"}.get(name, name) for name in diode.free]
    problem = replace(diode.problem, choices=choices)
    own = Solution(problem, diode.terms, values, tuple(n for n in free if n not in choices.fixed))
    return _at_beta(own, choices.fixed.get("BETA", 0.0))


def _at_beta(solution: Solution, beta: float) -> Solution:
    """With the DC current as it is."""
    growth = (1 + math.sqrt(1 + beta)) / (1 + math.sqrt(1 + solution.values["BETA"]))
    moved = {"BETA": beta, "PN": solution.values["PN"] * growth}
    return replace(solution, values={**solution.values, **moved}).holding({})


def _with_beta_bounds(fitted: Fitted, best: Solution) -> Fitted:
    """Where BETA has no standard error, the range that the storage times allow it."""
    own = fitted.model.parameters["BETA"]
    if own.status in ("fitted", "fixed"):
        return fitted
    timed = replace(best, terms=tuple(t for t in best.terms if isinstance(t, RecoveryTerm)))
    count = timed.residuals[0].size
    allowed = timed.deviance + _LIMIT * (count / max(count - 2, 1)) ** 2
    fits = [minimise(timed.holding({"BETA": beta}), ["TAU"]) for beta in _BETAS.tolist()]
    inside = [k for k, fit in enumerate(fits) if fit.deviance < allowed]
    inside = inside or [int(np.argmin([fit.deviance for fit in fits]))]
    low = float(_BETAS[max(inside[0] - 1, 0)])
    high = float(_BETAS[inside[-1] + 1]) if inside[-1] + 1 < _BETAS.size else None
    ends = [f"above {low:.2g}"] * (low > 0) + ([] if high is None else [f"under {high:.2g}"])
    bound = f"The data give only a bound: BETA is {' and '.join(ends)} (95 %). " if ends else ""
    parameters = {**fitted.model.parameters, "BETA": replace(own, reason=bound + own.reason)}
    return replace(
        fitted,
        model=replace(fitted.model, parameters=parameters),
        warnings=tuple(w.replace(own.reason, bound + own.reason) for w in fitted.warnings),
        bounds={"BETA": (low, high)},
    )


def _storage_s(forward_a: FloatArray, reverse_a: FloatArray, values: Values) -> FloatArray:
    return storage_time(forward_a, reverse_a, max(values["TAU"], 1e-30), values["BETA"])
