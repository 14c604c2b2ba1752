"""What a fitted C(V) is worth: its band, what its rivals leave open, and a drive left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.check import CheckResult, check_model
from extract.circuits.model import Model, Parameter
from extract.families.polynomial.capacitance import CapacitanceLaw
from extract.families.polynomial.harmonics import RIVAL_DEVIANCE, level_term
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.families.polynomial.starts import differ, matrix_solution
from extract.families.polynomial.terms import PositiveTerm, SeriesLevelTerm, order_of, with_series
from extract.fitting.engine import best_of, is_solvable, refine
from extract.fitting.lab.whole import at_budget
from extract.fitting.linearisation import Linearisation, Unseen
from extract.fitting.problem import Span
from extract.fitting.solution import Solution
from extract.fitting.uncertainty import Assessment

_LEAST_DRIVES = 3
_WIDE_BAND, _DOUBTFUL_DB = 0.2, 0.7
_MIRROR_SHARE = 2e-3
_SPARE_READINGS = 3
_REMEDY = "harmonics at two or more biases and several drives, their phases, or one C-V point"


def omitted_terms(solution: Solution) -> dict[str, Unseen]:
    """The next two terms, each with its likely size: half that of the last two."""
    terms = Series.of(solution.values, "C").terms
    size = float(np.abs(terms[-2:]).min() + np.abs(terms[-2:]).max() / 4) / 2
    if terms.size == 1 or "CLO" in solution.problem.choices.fixed:
        return {}
    return {
        f"CT{k}": Unseen(size) for k in range(terms.size, min(terms.size + 2, MAX_SERIES_ORDER + 1))
    }


def capacitance_law(
    solution: Solution, rivals: Sequence[Solution], covered_v: Span
) -> CapacitanceLaw:
    series, omitted = Series.of(solution.values, "C"), omitted_terms(solution)
    problem = solution.problem
    likely = {
        n: replace(problem.unknown(n), typical=part.size, spread=1.0) for n, part in omitted.items()
    }
    terms = [f"CT{k}" for k in range(series.terms.size + len(omitted))]
    wider = replace(
        solution,
        problem=replace(problem, unknowns={**problem.unknowns, **likely}),
        terms=tuple(term for term in solution.terms if not isinstance(term, PositiveTerm)),
    ).freeing({name: solution.values.get(name, 0.0) for name in terms})
    wider = at_budget(wider)
    places = np.array([[name == term for name in wider.free] for term in terms], dtype=float)
    covariance = np.zeros((len(terms), len(terms)))
    if wider.free:
        covariance = places @ Linearisation(wider, wider.free).covariance(wider.free) @ places.T
    term = level_term(solution)
    matrix = term and matrix_solution(solution, term)
    law = CapacitanceLaw(
        covered_v=covered_v,
        condition_number=matrix.condition_number if matrix else None,
        validation=_validation(solution),
        _series=series,
        _current=Series.of(solution.values, "G"),
        _covariance=covariance,
    )
    volts = np.linspace(*covered_v, 41)
    others = [Series.of(rival.values, "C") for rival in rivals]
    others = [o for o in others if np.any(np.abs(o(volts) - series(volts)) > 2 * law.stderr(volts))]
    mirror = _mirror_image(solution)
    if mirror is not None:
        others = [mirror, *(other for other in others if differ(mirror, other, _MIRROR_SHARE))]
    alone = term and all(own.kind not in ("cv", "sparams") for own in solution.terms)
    spare = term.count - series.terms.size if term and alone else _SPARE_READINGS
    return replace(
        law,
        mirror_ambiguous=mirror is not None,
        tested=spare >= _SPARE_READINGS,
        _rivals=tuple(others),
    )


def _mirror_image(solution: Solution) -> Series | None:
    """C(-V), if it is another curve and fits as well."""
    own = Series.of(solution.values, "C")
    mirror = Series(own.terms * (-1) ** np.arange(own.terms.size), -own.high, -own.low)
    start = with_series(solution, "C", mirror)
    if not (level_term(solution) and differ(own, mirror, _MIRROR_SHARE) and is_solvable(start)):
        return None
    allowed = solution.deviance + RIVAL_DEVIANCE * max(solution.misfit_factors) ** 2
    found = best_of([start], None, allowed + 10 * solution.residuals[-1].size)
    series, volts = Series.of(found.values, "C"), own.probes()
    stayed = np.linalg.norm(series(volts) - mirror(volts)) < np.linalg.norm(
        series(volts) - own(volts)
    )
    return series.over(own.low, own.high) if stayed and found.deviance < allowed else None


def with_rivals(assessment: Assessment, law: CapacitanceLaw) -> Assessment:
    """A term on which equally good solutions disagree is not determined, however sharp each is."""
    parameters = dict(assessment.parameters)
    reason = f"Solutions that fit equally well differ in it. To determine it, measure {_REMEDY}."
    for k in range(law.order + 1):
        own = parameters.get(f"CT{k}")
        if own is None or own.stderr is None:
            continue
        if not law.tested:
            cause = f"There are too few readings to test it. To determine it, measure {_REMEDY}."
            parameters[f"CT{k}"] = Parameter(own.value, None, "undetermined", own.unit, cause)
        elif any(abs(rival.terms[k] - own.value) > 3 * own.stderr for rival in law._rivals):
            parameters[f"CT{k}"] = Parameter(own.value, None, "undetermined", own.unit, reason)
    if _touches_zero(law) and "CT0" in parameters:
        reason = "It is as low as C > 0 allows; only the changes of C(V) show in the data."
        parameters["CT0"] = Parameter(parameters["CT0"].value, None, "at_bound", "F", reason)
    return replace(assessment, parameters=parameters)


def limits_of(solution: Solution, law: CapacitanceLaw) -> Iterator[tuple[str, str]]:
    """Each with the code of its finding."""
    if law.mirror_ambiguous:
        yield (
            "ambiguous",
            "mirror ambiguity: C(-V) fits the levels as well as C(V), so the data cannot say which "
            "way round the curve is. Harmonics at a bias, or the phase of an even one, would",
        )
    if (others := len(law._rivals) - law.mirror_ambiguous) > 0:
        yield (
            "ambiguous",
            f"the data cannot decide C(V): at least {others} rival curve(s) fit as well as the one "
            f"given. To decide, measure {_REMEDY}",
        )
    volts = np.linspace(*law.covered_v, 41)
    share = np.sqrt(np.mean(law.stderr(volts) ** 2) / np.mean(law.capacitance(volts) ** 2))
    if 1.96 * share > _WIDE_BAND:
        yield (
            "ambiguous",
            f"C(V) is poorly determined: its 95 % band is {1.96 * share:.0%} of it, RMS. Measure "
            "S-parameters or weak drive at higher frequencies for its level, and more drives and "
            "biases for its shape",
        )
    term = level_term(solution)
    if term and not law.tested:
        yield (
            "ambiguous",
            f"{term.count} readings were fitted with {law.order + 1} terms, so a close match is no "
            "evidence for this C(V), which rests wholly on the I-V and the bench given",
        )
    if term and term.sigma_db > _DOUBTFUL_DB:
        yield (
            "poor_fit",
            f"the model misses the levels by about {term.sigma_db:.1f} dB. Unless the analyser is "
            "that poor, this C(V) is wrong by more than its band: check the mount, the I-V, and "
            "the lines or fixtures of the bench",
        )
    if law.validation is not None and not law.validation.passed:
        drive, worst = law.validation.rows[0].input_dbm, law.validation.worst_db
        yield (
            "poor_fit",
            f"a fit without the {drive:g} dBm drive misses its lines by up to {worst:.1f} dB",
        )


def _touches_zero(law: CapacitanceLaw) -> bool:
    farads = law._series(law._series.probes())
    return bool(farads.min() < 2e-3 * farads.mean())


def _validation(solution: Solution) -> CheckResult | None:
    """The drive left out is the second highest, so that the rest still span its swing."""
    term = level_term(solution)
    drives = np.unique([d for case in term.cases for d in case.input_dbm] if term else [])
    if term is None or drives.size < _LEAST_DRIVES:
        return None
    kept, left_out = (
        [
            replace(case, readings=readings)
            for case in term.cases
            if (readings := tuple(r for r in case.readings if (r.input_dbm == drives[-2]) == out))
        ]
        for out in (False, True)
    )
    rest = SeriesLevelTerm(kept, term.weight)
    if rest.count < 2 * (order_of(solution, "C") + 1) or not SeriesLevelTerm(left_out).count:
        return None
    others = tuple(rest if own is term else own for own in solution.terms)
    refitted = refine(replace(solution, terms=others).retuned())
    parameters = {name: Parameter(value) for name, value in refitted.values.items()}
    model = Model(device="polynomial", circuit=refitted.circuit, parameters=parameters)
    return check_model(model, left_out, max(1.0, 5 * term.sigma_db), clear_dbm=term.clear_dbm)
