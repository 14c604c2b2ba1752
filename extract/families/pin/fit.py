"""The PIN diode's fit: the junction from I-V, then the I-region and the mount from RF data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.mounts import PARASITICS, parasitics_of
from extract.errors import listing
from extract.families.diode.effects.breakdown import BREAKDOWN
from extract.families.diode.effects.shunt import SHUNT
from extract.families.diode.preparation import FitData
from extract.families.diode.stages import run_stages
from extract.families.diode.verdict.conduction import (
    current_unit,
    ideality_cause,
    light,
    voltage_unit,
)
from extract.families.pin import undepleted
from extract.families.pin.law import PinLaw, storage_s
from extract.families.pin.preparation import prepare_pin
from extract.families.pin.starts import rf_starts
from extract.fitting.addition import PRICE, Addition, simple
from extract.fitting.engine import best_of, refine
from extract.fitting.findings import Finding
from extract.fitting.fitted import Fitted, all_parameters, bare_solution, conclude
from extract.fitting.lab.admission import in_a_real_lab, with_bench_errors
from extract.fitting.lab.mount import possible_parts
from extract.fitting.problem import Choices, Problem
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.terms.cv import CVTerm
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.terms.recovery import RecoveryTerm
from extract.fitting.terms.sparameters import SParameterTerm
from extract.fitting.trial import Trial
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


def fit_pin(measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case]) -> Fitted:
    data = prepare_pin(measurements, choices)
    defaults = {
        name: spec.unknown.default for name, spec in PinLaw.PARAMETERS.items() if spec.unknown
    }
    values = {name: cast(float, defaults[name]) for name in ("IS", "N", "RS", "VI", "TAU", "CJO")}
    solution = bare_solution(Problem(choices, data.mount, data.nominal_k), values)
    trials: list[Trial] = []
    if data.iv:
        solution, trials = _with_junction(solution, data)
    if data.cv:
        weight = choices.weights.get("cv", 1.0)
        terms = tuple(CVTerm(curve, hertz, 0 * curve.y, weight) for curve, hertz in data.cv)
        solution = replace(solution, terms=solution.terms + terms)
        solution = solution.freeing({"CJO": min(float(t.capacitance_f.min()) for t in terms)})
    if times := [m for m in measurements if isinstance(m, Recovery)]:
        timed = RecoveryTerm(times, storage_s, ("TAU", "IKNEE"))
        lifetime_s = float(np.median(timed.seconds / np.log1p(1 / timed.ratio)))
        solution = replace(solution, terms=(*solution.terms, timed)).freeing({"TAU": lifetime_s})
    solution = _with_sweeps(solution, data.sweeps) if data.sweeps else refine(solution.retuned())
    solution, more = in_a_real_lab(solution, _grown)
    if cases:
        levels = LevelTerm(cases, choices.weights.get("harmonics", 1.0))
        solution = refine(replace(solution, terms=(*solution.terms, levels)).retuned())
    assessment = _assessed(with_bench_errors(solution))
    findings = [*data.findings, *(_implausible(assessment, data) if data.iv else ())]
    limits = [_NO_RESISTANCE] * ("VI" not in (*solution.free, *choices.fixed))
    return conclude(
        assessment, measurements, trials + more, findings=findings, limits=limits, notes=data.notes
    )


def _with_junction(bare: Solution, data: FitData) -> tuple[Solution, list[Trial]]:
    """The I-region adds only a constant drop to the curve, so a diode's fit is the start."""
    choices = bare.problem.choices
    fixed = {name: value for name, value in choices.fixed.items() if name in _JUNCTION}
    as_diode = Choices(device="diode", fixed=fixed, weights=choices.weights, plain=choices.plain)
    as_diode = replace(as_diode, barred=("ISR", "IKF", "IMAX", "IGEN", "BL1", "ATUN"))
    diode, trials = run_stages(replace(data, cv=[], sweeps=[]), as_diode)
    own = {name: value for name, value in diode.values.items() if name in _JUNCTION}
    solution = replace(bare, terms=diode.terms).holding(own)
    solution = solution.freeing({name: value for name, value in own.items() if name in diode.free})
    return refine(solution), [t for t in trials if t.title in (SHUNT.title, BREAKDOWN.title)]


def _with_sweeps(earlier: Solution, sweeps: Sequence[BiasedSweeps]) -> Solution:
    """The junction is held at first, so that precise I-V data cannot trap a poor start."""
    choices = earlier.problem.choices
    terms = tuple(SParameterTerm(group, choices.weights.get("sparams", 1.0)) for group in sweeps)
    starts = rf_starts(earlier, sweeps)
    starts += [starts[0].freeing({n: v for n, v in choices.starts.items() if n in starts[0].free})]
    varied = [name for name in starts[0].free if name not in earlier.free or name in ("RS", "CJO")]
    scouted = best_of([replace(start, terms=terms) for start in starts], varied)
    joined = replace(scouted, terms=earlier.terms + scouted.terms)
    if any(term.kind == "iv" for term in earlier.terms):
        joined = refine(joined, ["IS", "N"])
    return refine(joined)


def _grown(plain: Solution) -> tuple[Solution, list[Trial]]:
    """A short lifetime can stand in for a missing part, and a part for it, so both are tried."""
    additions = _additions(plain)
    found = [grow(plain, additions)]
    if "TAU" in plain.free or "VI" not in plain.free:
        return found[0]
    freed = refine(plain.freeing({"TAU": plain.values["TAU"]}))
    if freed.deviance < plain.deviance - PRICE:
        found.append(grow(freed, additions))
    best, trials = min(found, key=lambda both: both[0].deviance + PRICE * len(both[0].free))
    return refine(best.freeing({"TAU": best.values["TAU"]})), trials


def _additions(solution: Solution) -> list[Addition]:
    kinds = {term.kind for term in solution.terms}
    found = [undepleted.addition(kinds)] if kinds & {"sparams", "cv"} else []
    if "sparams" not in kinds:
        return found

    def knees(now: Solution) -> list[Solution]:
        return [now.freeing({"IKNEE": amps}) for amps in (1e-3, 3e-2)] * ("VI" in now.free)

    found.append(Addition("end-region recombination", "sparams", ("IKNEE",), knees))
    if solution.problem.choices.netlist is None:
        farad, room = solution.values["CJO"], parasitics_of(solution.problem.mount)
        starts = {"CP": 0.1 * farad, "CPAD": 0.1 * farad, "LPAD": 0.2 * solution.values["LS"]}
        found += [
            simple(PARASITICS[name].meaning, "sparams", {name: start}, name)
            for name, start in starts.items()
            if name in room
        ]
    return found


def _assessed(solution: Solution) -> Assessment:
    """TAU counts only from storage times, harmonics, or forward sweeps that start low enough."""
    problem, lifetime_s = solution.problem, solution.values["TAU"]
    # An assumed N widens the error of TAU, and an assumed VI that of IS.
    assumed = [name for name in ("N", "VI") if name not in (*solution.free, *problem.choices.fixed)]
    forward_hz = [c.x[c.used][0] for c in solution.comparisons("sparams") if (c.bias_v or 0) > 0]
    reached = 2 * math.pi * min(forward_hz, default=math.inf) * lifetime_s < _MOST_PHASE
    possible = possible_parts(solution, solution.values["CJO"])
    timed = any(term.kind in ("recovery", "harmonics") for term in solution.terms)
    if "TAU" not in solution.free or reached or timed:
        return assess(solution, assumed, budgeted=possible)
    unknown = problem.unknown("TAU")
    usual = unknown.clip(cast(float, unknown.default))
    stand_in = lifetime_s if lifetime_s < _SHORT * usual else usual
    held = refine(solution.holding({"TAU": stand_in}))
    while 3 * stand_in < lifetime_s and held.deviance > solution.deviance + PRICE:
        held = refine(solution.holding({"TAU": (stand_in := 3 * stand_in)}))
    assessment = assess(held, [*assumed, "TAU"], budgeted=possible)
    reason = (
        f"The data start too high in frequency to show it; {format_value(stand_in, 's', 2)} stands "
        f"in. To determine it, measure {unknown.remedy}."
    )
    lifetime = replace(assessment.parameters["TAU"], reason=reason)
    return replace(assessment, parameters={**assessment.parameters, "TAU": lifetime})


def _implausible(assessment: Assessment, data: FitData) -> Iterator[Finding]:
    solution, parameters = assessment.solution, all_parameters(assessment)
    source = listing([curve.name for curve in data.iv])
    ideality = parameters["N"]
    causes = (
        voltage_unit(solution, ideality) or ideality_cause(solution, ideality, data),
        current_unit(solution, parameters, data),
    )
    yield from (Finding("implausible", cause, source) for cause in causes if cause)
    yield from light(solution)
