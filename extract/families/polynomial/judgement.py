"""What a fitted C(V) is worth: its band, what its rivals leave open, and a drive left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.check import DEFAULT_TOLERANCE_DB, check_model
from extract.analyses.check_result import CheckResult
from extract.circuits.model import Model, Parameter
from extract.families.polynomial.capacitance import CapacitanceLaw
from extract.families.polynomial.harmonics import level_dataset
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.families.polynomial.starts import differ, matrix_solution
from extract.families.polynomial.terms import (
    PositiveCapacitance,
    SeriesLevelDataset,
    at_order,
    order_of,
    with_series,
)
from extract.fitting.controls import Span
from extract.fitting.convergence import best_of, converge, is_solvable
from extract.fitting.error_sources import at_budget
from extract.fitting.fit import Fit
from extract.fitting.linearisation import Linearisation, OmittedPart
from extract.fitting.thresholds import LEAST_CUT, RIVAL_DEVIANCE
from extract.fitting.uncertainty import Assessment

_LEAST_DRIVES = 3
_WIDE_BAND, _DOUBTFUL_DB = 0.2, 0.7
_MIRROR_SHARE = 2e-3
_SPARE_READINGS, _HIGHER = 3, 4
_REMEDY = "harmonics at two or more biases and several drives, their phases, or one C-V point"


def omitted_terms(fit: Fit) -> dict[str, OmittedPart]:
    """The next two terms, each with its likely size: half that of the last two."""
    terms = Series.of(fit.values, "C").terms
    size = float(np.abs(terms[-2:]).min() + np.abs(terms[-2:]).max() / 4) / 2
    if terms.size == 1 or "CLO" in fit.controls.fixed:
        return {}
    return {
        f"CT{k}": OmittedPart(size)
        for k in range(terms.size, min(terms.size + 2, MAX_SERIES_ORDER + 1))
    }


def capacitance_law(fit: Fit, rivals: Sequence[Fit], covered_v: Span) -> CapacitanceLaw:
    series, omitted = Series.of(fit.values, "C"), omitted_terms(fit)
    problem = fit.problem
    likely = {
        n: replace(problem.bounds(n), typical=part.size, spread=1.0) for n, part in omitted.items()
    }
    terms = [f"CT{k}" for k in range(series.terms.size + len(omitted))]
    wider = replace(
        fit,
        problem=replace(problem, scaled={**problem.scaled, **likely}),
        datasets=tuple(
            dataset for dataset in fit.datasets if not isinstance(dataset, PositiveCapacitance)
        ),
    ).vary({name: fit.values.get(name, 0.0) for name in terms})
    wider = at_budget(wider)
    places = np.array([[name == dataset for name in wider.free] for dataset in terms], dtype=float)
    covariance = np.zeros((len(terms), len(terms)))
    if wider.free:
        covariance = places @ Linearisation(wider, wider.free).covariance(wider.free) @ places.T
    dataset = level_dataset(fit)
    matrix = dataset and matrix_solution(fit, dataset)
    law = CapacitanceLaw(
        covered_v=covered_v,
        condition_number=matrix[1] if matrix else None,
        validation=_validation(fit),
        _series=series,
        _current=None if "TI0" in fit.values else Series.of(fit.values, "G"),
        _covariance=covariance,
    )
    volts = np.linspace(*covered_v, 41)
    others = [Series.of(rival.values, "C") for rival in rivals]
    others = [o for o in others if np.any(np.abs(o(volts) - series(volts)) > 2 * law.stderr(volts))]
    mirror = _mirror_image(fit)
    if mirror is not None:
        others = [mirror, *(other for other in others if differ(mirror, other, _MIRROR_SHARE))]
    alone = dataset and not fit.has("cv", "sparams")
    spare = dataset.count - series.terms.size if dataset and alone else _SPARE_READINGS
    return replace(
        law,
        mirror_ambiguous=mirror is not None,
        tested=spare >= _SPARE_READINGS,
        _rivals=tuple(others),
    )


def _mirror_image(fit: Fit) -> Series | None:
    """C(-V), if it is another curve and fits as well."""
    fitted = Series.of(fit.values, "C")
    mirror = Series(fitted.terms * (-1) ** np.arange(fitted.terms.size), -fitted.high, -fitted.low)
    start = with_series(fit, "C", mirror)
    if not (level_dataset(fit) and differ(fitted, mirror, _MIRROR_SHARE) and is_solvable(start)):
        return None
    allowed = fit.deviance + RIVAL_DEVIANCE * max(fit.error_inflations) ** 2
    found = best_of([start], None, allowed + 10 * fit.residuals[-1].size)
    series, volts = Series.of(found.values, "C"), fitted.probes()
    stayed = np.linalg.norm(series(volts) - mirror(volts)) < np.linalg.norm(
        series(volts) - fitted(volts)
    )
    return series.over(fitted.low, fitted.high) if stayed and found.deviance < allowed else None


def with_rivals(assessment: Assessment, law: CapacitanceLaw) -> Assessment:
    """A term on which equally good solutions disagree is not determined, however sharp each is."""
    parameters = dict(assessment.parameters)
    reason = f"Solutions that fit equally well differ in it. To determine it, measure {_REMEDY}."
    for k in range(law.order + 1):
        term = parameters.get(f"CT{k}")
        if term is None or term.stderr is None:
            continue
        if not law.tested:
            cause = f"There are too few readings to test it. To determine it, measure {_REMEDY}."
            parameters[f"CT{k}"] = Parameter(term.value, None, "undetermined", term.unit, cause)
        elif any(abs(rival.terms[k] - term.value) > 3 * term.stderr for rival in law._rivals):
            parameters[f"CT{k}"] = Parameter(term.value, None, "undetermined", term.unit, reason)
    if _touches_zero(law) and "CT0" in parameters:
        reason = "It is as low as C > 0 allows; only the changes of C(V) show in the data."
        parameters["CT0"] = Parameter(parameters["CT0"].value, None, "at_bound", "F", reason)
    return replace(assessment, parameters=parameters)


def limits_of(fit: Fit, law: CapacitanceLaw) -> Iterator[tuple[str, str]]:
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
    share = np.sqrt(
        np.mean(law._series.error(volts, law._covariance) ** 2)
        / np.mean(law.capacitance(volts) ** 2)
    )
    if 1.96 * share > _WIDE_BAND:
        yield (
            "ambiguous",
            f"C(V) is poorly determined: its 95 % band is {1.96 * share:.0%} of it, RMS. Measure "
            "S-parameters or weak drive at higher frequencies for its level, and more drives and "
            "biases for its shape",
        )
    dataset = level_dataset(fit)
    if dataset and not law.tested:
        yield (
            "ambiguous",
            f"{dataset.count} readings were fitted with {law.order + 1} terms, so a close match "
            "is no evidence for this C(V), which rests wholly on the I-V and the bench given",
        )
    if better := _better_order(fit):
        yield (
            "poor_fit",
            f"--order {law.order} is too low: with {better[0]}, the levels are missed by "
            f"{better[1]:.2g} dB RMS, not {better[2]:.2g}. Leave the option out, or raise it",
        )
    if dataset and dataset.sigma_db > _DOUBTFUL_DB:
        yield (
            "poor_fit",
            f"the model misses the levels by about {dataset.sigma_db:.1f} dB. Unless the analyser "
            "is that poor, this C(V) is wrong by more than its band: check the mount, the I-V, "
            "and the lines or fixtures of the bench",
        )
    if law.validation is not None and not law.validation.passed:
        drive, worst = law.validation.rows[0].input_dbm, law.validation.worst_db
        yield (
            "poor_fit",
            f"a fit without the {drive:g} dBm drive misses its lines by up to {worst:.1f} dB",
        )


def _better_order(fit: Fit) -> tuple[int, float, float] | None:
    """Where the user's order misses a line: a higher one, and the RMS errors of the two."""
    compared, asked = fit.comparisons("harmonics"), fit.controls.order
    if asked is None or not compared or compared[0].worst_error <= DEFAULT_TOLERANCE_DB:
        return None
    order = min(asked + _HIGHER, MAX_SERIES_ORDER, int(compared[0].judged.sum()) // 2)
    if order <= asked:
        return None
    higher = converge(at_order(fit, "C", order)).comparisons("harmonics")[0].rms_error
    now = compared[0].rms_error
    return (order, higher, now) if higher < (1 - LEAST_CUT) * now else None


def _touches_zero(law: CapacitanceLaw) -> bool:
    farads = law._series(law._series.probes())
    return bool(farads.min() < 2e-3 * farads.mean())


def _validation(fit: Fit) -> CheckResult | None:
    """The drive left out is the second highest, so that the rest still span its swing."""
    dataset = level_dataset(fit)
    drives = np.unique([d for case in dataset.cases for d in case.input_dbm] if dataset else [])
    if dataset is None or drives.size < _LEAST_DRIVES:
        return None
    kept, left_out = (
        [
            replace(case, readings=readings)
            for case in dataset.cases
            if (readings := tuple(r for r in case.readings if (r.input_dbm == drives[-2]) == out))
        ]
        for out in (False, True)
    )
    rest = SeriesLevelDataset(kept, fit.controls)
    if (
        rest.count < 2 * (order_of(fit, "C") + 1)
        or not SeriesLevelDataset(left_out, fit.controls).count
    ):
        return None
    others = tuple(rest if data is dataset else data for data in fit.datasets)
    refitted = converge(replace(fit, datasets=others).estimate_noise())
    parameters = {name: Parameter(value) for name, value in refitted.values.items()}
    model = Model(device="polynomial", circuit=refitted.circuit, parameters=parameters)
    return check_model(model, left_out, max(1.0, 5 * dataset.sigma_db))
