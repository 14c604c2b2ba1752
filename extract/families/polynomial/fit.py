"""The polynomial device's fit: the current, then C(V) from whichever data show it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.mounts import PARASITICS
from extract.errors import InputError, listing
from extract.families.polynomial import harmonics, judgement
from extract.families.polynomial.conduction import fit_current
from extract.families.polynomial.matrix import require_lines
from extract.families.polynomial.series import Series
from extract.families.polynomial.terms import (
    PositiveTerm,
    SeriesLevelTerm,
    at_order,
    choose_order,
    with_series,
)
from extract.fitting.addition import simple
from extract.fitting.curve import Curve
from extract.fitting.engine import best_of, refine
from extract.fitting.findings import Finding
from extract.fitting.fitted import Fitted, bare_solution, conclude
from extract.fitting.lab.admission import in_a_real_lab, with_bench_errors
from extract.fitting.modes import device_impedance
from extract.fitting.problem import Choices, Problem, Span
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.sweeps import BiasedSweeps, Prepared, prepare
from extract.fitting.terms.cv import CVTerm
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.terms.sparameters import SParameterTerm
from extract.fitting.trial import Trial
from extract.fitting.uncertainty import assess
from extract.measurements import CVCurve, IVCurve, Measurement, SParameters
from extract.units import ROOM_TEMPERATURE_K

_HIGHEST_ORDER = 16
_FEW_READINGS = 12
_NO_CURRENT = (
    "no I-V was given, so every harmonic is put down to the capacitance; a nonlinear current "
    "would make this C(V) wrong"
)
_NO_CHARGE = "fitted to I-V data alone: the model has no capacitance; give --fit-harmonics or C-V"


def fit_polynomial(
    measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case]
) -> Fitted:
    iv = [m for m in measurements if isinstance(m, IVCurve)]
    cv = [m for m in measurements if isinstance(m, CVCurve)]
    rf = [m for m in measurements if isinstance(m, SParameters)]
    if not (iv or cv or rf or cases):
        raise InputError(
            f"{measurements[0].name}: to fit to {measurements[0].kind} data, give --fit-harmonics"
        )
    if any(name.startswith("CT") for name in choices.fixed) and not {"CLO", "CHI"} <= {
        *choices.fixed
    }:
        raise InputError("a fixed term of C(V) has its meaning over a fixed range; fix CLO and CHI")
    kelvin = measurements[0].conditions.temperature_k or ROOM_TEMPERATURE_K
    mount = choices.stated_mount or "series"
    notes = ["a series mount was assumed; --mount states another"] * (
        bool(cases) and not choices.mount
    )
    prepared = prepare(rf, kelvin, choices) if rf else Prepared([], mount, notes, [])
    solution = bare_solution(Problem(choices, prepared.mount, kelvin), {})
    if iv:
        solution = fit_current(solution, iv, prepared.notes)
    if not (cv or rf or cases):
        return conclude(
            assess(solution), measurements, (), limits=[_NO_CHARGE], notes=prepared.notes
        )

    given = solution.values.keys() & set(choices.netlist.unknowns if choices.netlist else ())
    solution = solution.freeing({n: choices.starts.get(n, solution.values[n]) for n in given})
    solution = replace(solution, terms=(*solution.terms, PositiveTerm()))
    levels = SeriesLevelTerm(cases, choices.weights.get("harmonics", 1.0)) if cases else None
    volts: list[float] = []
    trials: list[Trial] = []
    if cv or rf:
        solution, volts, trials = _small_signal(solution, cv, prepared.sweeps)
    elif cases:
        solution = harmonics.linear_part(solution, cases)
    highest = _highest_order(choices, len(set(volts)), levels)
    covered: Span | None = (min(volts), max(volts)) if volts else None
    rivals: list[Solution] = []
    if levels is not None and highest:
        solution, more = harmonics.fit_harmonics(solution, levels, covered, highest)
        if (shared := with_bench_errors(solution)) is not solution and choices.order is None:
            # The bench's errors may have asked for terms that the device does not have.
            shared = choose_order(shared, "C", highest)
        solution, *rivals = harmonics.rivals_of(shared)
        trials += more
    elif levels is not None:
        solution = refine(replace(solution, terms=(*solution.terms, levels)).retuned())
    elif choices.order is not None:
        solution = best_of([at_order(solution, "C", choices.order)])
    else:
        solution = choose_order(solution, "C", highest)

    assessment = assess(solution, unseen=judgement.omitted_terms(solution))
    volts += harmonics.swing_v(assessment.solution) or ()
    law = judgement.capacitance_law(assessment.solution, rivals, (min(volts), max(volts)))
    conducts = iv or any(name.startswith(("IS", "GT")) for name in choices.fixed)
    source = listing(list(dict.fromkeys(m.name for m in measurements)))
    doubts = [
        *judgement.limits_of(assessment.solution, law),
        *(("extrapolated", line) for line in _current_limits(solution, law.covered_v)),
    ]
    fitted = conclude(
        judgement.with_rivals(assessment, law),
        measurements,
        trials,
        findings=[*prepared.findings, *(Finding(code, line, source) for code, line in doubts)],
        limits=[_NO_CURRENT] * bool(cases and highest and not conducts),
        notes=prepared.notes,
        coverage={"capacitance_bias_v": law.covered_v} | ({} if iv else {"bias_v": law.covered_v}),
    )
    return replace(fitted, _details={"series": law})


def _highest_order(choices: Choices, biases: int, levels: LevelTerm | None) -> int:
    """The order asked for, if the data can bear it, or else the highest worth trying."""
    readings = biases + (levels.count if levels else 0)
    require_lines(readings, choices.order or 0)
    if choices.order is not None:
        return choices.order
    if levels and biases < 2 and all(r.order == 1 for c in levels.cases for r in c.readings):
        return min(len({(c.bench.bias, d) for c in levels.cases for d in c.input_dbm}) - 1, 4)
    return min(readings - 1 if readings <= _FEW_READINGS else readings // 2, _HIGHEST_ORDER)


def _small_signal(
    base: Solution, measured: Sequence[CVCurve], sweeps: Sequence[BiasedSweeps]
) -> tuple[Solution, list[float], list[Trial]]:
    """A first series through C-V curves and S-parameters, the voltages that they cover, and the
    parasitics that the S-parameters need.
    """
    problem, weights = base.problem, base.problem.choices.weights
    points: list[tuple[float, float]] = []
    terms = list(base.terms)
    for one in measured:
        curve = Curve.of(one.name, problem.nominal_k, one.voltage_v, one.capacitance_f)
        curve = curve.mirrored(1) if problem.choices.reversed_polarity else curve
        curve = curve.excluding(curve.y <= 0, "not a positive capacitance")
        curve = curve.within(problem.choices.windows.get("cv"))
        if not curve.used.any():
            raise curve.unusable("holds no positive capacitance within the window")
        points += zip(*curve.points(), strict=True)
        terms.append(
            CVTerm(curve, one.conditions.frequency_hz, 0 * curve.y, weights.get("cv", 1.0))
        )
    parts = []
    for group in sweeps:
        if group.forced_current:
            raise InputError(f"{group.names[0]}: a polynomial device needs a bias voltage")
        hertz, every = group.band()
        parts = [device_impedance(hertz, s, problem.mount) for s in every]
        points += zip(group.bias.tolist(), (part.farad for part in parts), strict=True)
        terms.append(SParameterTerm(group, weights.get("sparams", 1.0)))
    volts, farads = np.array(points).T
    fixed, pad = problem.choices.fixed, 0.0 if np.ptp(volts) else 1.0
    ends = fixed.get("CLO", volts.min() - pad), fixed.get("CHI", volts.max() + pad)
    order = min(np.unique(volts).size - 1, 6, problem.choices.order or 6)
    columns = Series(np.zeros(order + 1), *ends).basis(volts) / farads[:, None]
    series = Series(np.linalg.lstsq(columns, np.ones(volts.size))[0], *ends)
    solution = with_series(replace(base, terms=tuple(terms)), "C", series)
    if not parts:
        return best_of([solution]), volts.tolist(), []

    own = {"RS": np.median([p.ohm for p in parts]), "LS": np.median([p.henry for p in parts])}
    solution = solution.freeing(
        {n: float(v) for n, v in own.items() if not problem.choices.netlist}
    )
    if not any(name.startswith(("IS", "GT")) for name in base.values):
        solution = with_series(solution, "G", Series([parts[0].siemens], *ends))
        solution = choose_order(best_of([solution]), "G", min(np.unique(volts).size - 1, 12))
    starts = {"CP": 0.1 * float(farads.mean()), "LPAD": 1e-11, "CPAD": 1e-14}
    additions = [
        simple(PARASITICS[name].meaning, "sparams", {name: start}, name)
        for name, start in starts.items()
        if not problem.choices.netlist and (name != "CPAD" or problem.mount == "series")
    ]
    solution, trials = in_a_real_lab(best_of([solution]), lambda now: grow(now, additions))
    return solution, volts.tolist(), trials


def _current_limits(solution: Solution, swing: Span) -> list[str]:
    if "GT1" not in solution.values or harmonics.level_term(solution) is None:
        return []
    current = Series.of(solution.values, "G")
    slack = 0.02 * (swing[1] - swing[0])
    if current.low - slack <= swing[0] and swing[1] <= current.high + slack:
        return []
    return [
        f"the drive swings from {swing[0]:.3g} to {swing[1]:.3g} V, beyond the I-V data "
        f"({current.low:.3g} to {current.high:.3g} V); harmonics of the unknown current there are "
        "mistaken for capacitance. Measure the I-V further, or leave out the highest drives"
    ]
