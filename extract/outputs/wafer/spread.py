"""How the true values spread over a wafer, and formulas that draw from that."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from extract.arrays import BoolArray, FloatArray
from extract.circuits.mounts import spec_of
from extract.circuits.parameters import Spec
from extract.circuits.statistics import Statistics, normal_name
from extract.errors import listing
from extract.outputs.wafer.deconvolution import deconvolved
from extract.outputs.wafer.population import LEAST_DIES, Population, usable_values

_FEW_DIES, _NEVER_SIGMAS, _NEGLIGIBLE = 30, 8.0, 1e-4
# The variance of the fits' errors is itself known to about this share.
_ERROR_OF_ERRORS = 0.2


@dataclass(frozen=True, kw_only=True)
class ParameterSpread:
    """Standard deviations in SI units, or of ln(value) if `logarithmic`: the `observed` one, the
    fits' own `error`, and the true `sigma` with its `stderr`.

    Where the errors swamp it, `sigma` is 0 and `at_most` is its 95 % limit. `centre` is the mean,
    or the geometric one.
    """

    centre: float
    logarithmic: bool
    dies: int
    observed: float
    error: float
    sigma: float
    stderr: float | None
    at_most: float | None


@dataclass(frozen=True, kw_only=True)
class Spread:
    """`values` has every parameter's central value. `template` is a die with the draws' circuit."""

    parameters: Mapping[str, ParameterSpread]
    correlations: Mapping[str, Mapping[str, float]]
    left_out: Mapping[str, str]
    notes: tuple[str, ...]
    values: Mapping[str, float] = field(repr=False)
    template: str = field(repr=False)
    statistics: Statistics = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "dies": self.statistics.dies,
            "parameters": {name: asdict(own) for name, own in self.parameters.items()},
            "correlations": self.correlations,
            "left_out": self.left_out,
            "notes": list(self.notes),
        }


def spread_of(population: Population, is_logarithmic: Callable[[str], bool]) -> Spread:
    dies, left_out, notes = population.dies, dict(population.left_out), list(population.notes)
    table = usable_values(population)
    enough = np.isfinite(table).sum(axis=0) >= LEAST_DIES
    names = [name for name, own in zip(population.names, enough, strict=True) if own]
    template = max(population.alike, key=lambda d: (len(d.row.stderrs), d.row.quality == "good"))
    values = {**template.evidence.values, **population.held}
    parameters, correlations, formulas = {}, {}, dict[str, str]()
    if names:
        table, logs = table[:, enough], np.array([is_logarithmic(name) for name in names])
        errors = _errors(population, names, table, logs)
        table[:, logs] = np.log(table[:, logs])
        estimate, kept = deconvolved(table, errors)
        odd = (die.row.device for die, own in zip(dies, kept, strict=True) if not own)
        left_out |= dict.fromkeys(odd, "an outlier in its values taken together")
        blank = (
            die.row.device for die, own in zip(dies, table, strict=True) if np.isnan(own).all()
        )
        left_out |= dict.fromkeys(blank, "it determines none of the values that spread")
        for k, name in enumerate(names):
            moments = estimate.mean[k], estimate.covariance[k, k]
            parameters[name] = _summary(table[kept, k], errors[kept, k, k], *moments, bool(logs[k]))
            values[name] = parameters[name].centre
        moving = np.flatnonzero(np.diag(estimate.covariance) > 0)
        covariance = estimate.covariance[np.ix_(moving, moving)]
        drawn = {names[k]: parameters[names[k]] for k in moving}
        matrix = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
        correlations = {
            n: dict(zip(drawn, matrix[k].tolist(), strict=True)) for k, n in enumerate(drawn)
        }
        # A sign that no die has must not be drawn.
        positive = np.nanmin(table[kept], axis=0)[moving] >= 0
        specs = [spec_of(template.evidence.family, name) for name in drawn]
        formulas = _formulas(drawn, covariance, positive, specs)
    count = len({die.row.device for die in dies} - {*left_out})
    return Spread(
        parameters=parameters,
        correlations=correlations,
        left_out=left_out,
        notes=(*_cautions(parameters, count), *notes),
        values=values,
        template=template.row.device,
        statistics=Statistics(formulas, len(formulas), count),
    )


def _errors(
    population: Population, names: Sequence[str], table: FloatArray, logs: FloatArray
) -> FloatArray:
    """Each die's covariance. A value at its bound has no error, and takes the usual one."""
    errors = np.zeros((len(table), len(names), len(names)))
    for own, die in zip(errors, population.dies, strict=True):
        ours = [k for k, name in enumerate(names) if name in die.evidence.names]
        theirs = [die.evidence.names.index(names[k]) for k in ours]
        own[np.ix_(ours, ours)] = die.errors[np.ix_(theirs, theirs)]
    scales = np.where(np.isfinite(table), np.where(logs, table, 1.0), np.inf)
    errors /= scales[:, :, None] * scales[:, None, :]
    for k in range(len(names)):
        if (known := errors[:, k, k] > 0).any():
            errors[~known, k, k] = np.median(errors[known, k, k])
    return errors


def _summary(
    values: FloatArray, errors: FloatArray, mean: float, variance: float, logarithmic: bool
) -> ParameterSpread:
    """A variance V from n dies with errors of variance E has the error (V + E) sqrt(2/(n - 1))."""
    seen = np.isfinite(values)
    count, noise, observed = int(seen.sum()), np.median(errors[seen]), values[seen].var(ddof=1)
    doubt = math.hypot((variance + noise) * math.sqrt(2 / (count - 1)), _ERROR_OF_ERRORS * noise)
    most = math.sqrt(max(observed - noise, 0.0) + 2 * doubt)
    return ParameterSpread(
        centre=float(math.exp(mean) if logarithmic else mean),
        logarithmic=logarithmic,
        dies=count,
        observed=math.sqrt(observed),
        error=math.sqrt(noise),
        sigma=math.sqrt(max(variance, 0.0)),
        stderr=doubt / (2 * math.sqrt(variance)) if variance > 0 else None,
        at_most=None if variance > 0 else most,
    )


def _formulas(
    drawn: Mapping[str, ParameterSpread],
    covariance: FloatArray,
    positive: BoolArray,
    specs: Sequence[Spec | None],
) -> dict[str, str]:
    """A positive value is log-normal, with the mean m and the covariance C that were found.

    Its logarithm then has the covariance ln(1 + C/(m m')), and the mean ln(m) less half of that.
    """
    if not drawn:
        return {}
    centres = np.array([own.centre for own in drawn.values()])
    logs = np.array([own.logarithmic for own in drawn.values()])
    matched = positive & (centres > 0) & ~logs
    scales = np.where(matched, centres, 1.0)
    inner = covariance / np.outer(scales, scales)
    both = np.outer(matched, matched)
    inner[both] = np.log1p(np.maximum(inner[both], -0.99))
    sigmas = np.sqrt(np.diag(inner))
    powers, ways = np.linalg.eigh(inner / np.outer(sigmas, sigmas))
    factor = np.array(np.linalg.qr((ways * np.sqrt(np.maximum(powers, 0.0))).T, mode="r")).T
    factor *= np.where(np.diag(factor) < 0, -1, 1) / np.linalg.norm(factor, axis=1)[:, None]
    formulas = {}
    for k, name in enumerate(drawn):
        shares = [(j, x) for j, x in enumerate(factor[k]) if abs(x) > _NEGLIGIBLE]
        terms = "".join(f"{sigmas[k] * x:+.6g}*{normal_name(j)}" for j, x in shares)
        ends = _NEVER_SIGMAS * sigmas[k] * np.array([-1, 1])
        if matched[k] or logs[k]:
            median = centres[k] * math.exp(-(sigmas[k] ** 2) / 2 * matched[k])
            formula, ends = f"{median:.10g}*exp({terms.lstrip('+')})", median * np.exp(ends)
        else:
            formula, ends = f"{centres[k]:.10g}{terms}", centres[k] + ends
        low, high = _physical_range(specs[k])
        formula = f"max({formula},{low:.10g})" if ends[0] < low else formula
        formulas[name] = f"min({formula},{high:.10g})" if ends[1] > high else formula
    return formulas


def _physical_range(spec: Spec | None) -> tuple[float, float]:
    if spec is None:
        return -math.inf, math.inf
    return (spec.bounds.low, spec.bounds.high) if spec.bounds else (spec.above, spec.below)


def _cautions(parameters: Mapping[str, ParameterSpread], dies: int) -> list[str]:
    if dies < LEAST_DIES:
        return [f"a spread needs {LEAST_DIES} dies or more, so all draws are the same"]
    if not parameters:
        return [f"no parameter is fitted on {LEAST_DIES} like dies, so all draws are the same"]
    notes = []
    if few := {name: own.dies for name, own in parameters.items() if own.dies < _FEW_DIES}:
        most = max(few.values())
        which = (
            "each spread" if len(few) == len(parameters) else f"the spread of {listing([*few], 6)}"
        )
        share = 100 / math.sqrt(2 * (most - 1))
        notes.append(f"with {most} dies, {which} is uncertain by {share:.0f} % or more")
    if swamped := [name for name, own in parameters.items() if not own.sigma]:
        notes.append(
            f"the fits' errors hide any spread of {listing(swamped, 6)}, so the draws do not vary "
            "that; measure with less noise or over a wider range"
        )
    if weak := [name for name, own in parameters.items() if 0 < own.sigma < own.error]:
        notes.append(
            f"the fits' errors exceed the spread of {listing(weak, 6)}, which is therefore rough"
        )
    if dies <= sum(own.sigma > 0 for own in parameters.values()) + 1:
        notes.append("there are too few dies for so many parameters; the correlations are chance")
    return notes
