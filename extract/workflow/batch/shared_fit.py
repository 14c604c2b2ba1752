"""One die's fit where the wafer shares parameters: what it says of them, and what they do to it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.budget import SCATTER
from extract.circuits.covariance import CovarianceFactors
from extract.circuits.model import Covariance, Parameter, Status
from extract.fitting.family import fittable
from extract.fitting.objective import Objective
from extract.outputs.result import FitResult
from extract.workflow.batch.evidence import moving_names, pseudo_inverse, weighted_slopes
from extract.workflow.controls import make_controls
from extract.workflow.job import Job
from extract.workflow.recipe import as_list

_REASONS: Mapping[Status, str] = {
    "fitted": "Shared by the wafer.",
    "at_bound": "Shared by the wafer, whose fit stops at this limit.",
    "undetermined": "Shared by the wafer, but even all of its dies do not determine it.",
}


class Sharing(NamedTuple):
    """The shared `names`, and the `values` at which the dies hold them, once there are any.

    With `errors` it is final. Those are by source, and each row is how far one independent error
    moves the values. Until then, a die's fit is only a trial.
    """

    names: tuple[str, ...]
    values: tuple[float, ...] = ()
    statuses: tuple[Status, ...] = ()
    errors: Mapping[str, Sequence[Sequence[float]]] | None = None

    @property
    def spread(self) -> CovarianceFactors:
        rows = (self.errors or {}).items()
        return CovarianceFactors(
            self.names, {k: np.reshape(x, (-1, len(self.names))) for k, x in rows}
        )

    def parameter(self, name: str, unit: str) -> Parameter:
        place = self.names.index(name)
        value, status = self.values[place], self.statuses[place]
        if status != "fitted":
            return Parameter(value, None, status, unit, _REASONS[status])
        stderr, budget = self.spread.error({name: 1.0}), self.spread.shares({name: 1.0})
        return Parameter(value, stderr, status, unit, _REASONS[status], budget)


def sharing_job(job: Job, sharing: Sharing) -> Job:
    """With the shared values held. Before there are any, with the parts that they belong to."""
    recipe = job.recipe
    if sharing.values:
        held = {n: {"value": x} for n, x in zip(sharing.names, sharing.values, strict=True)}
        settings = recipe.model_dump()
        free = {n: own for n, own in settings["parameters"].items() if n.upper() not in held}
        return replace(job, recipe=recipe.model_validate(settings | {"parameters": free | held}))
    parts = () if job.start else fittable(make_controls(job).device).candidates()
    optional = {name for part in parts if not part.instrument for name in part.parameters}
    required = [*as_list(recipe.require), *(name for name in sharing.names if name in optional)]
    return replace(job, recipe=recipe.model_copy(update={"require": required}))


def trial_of(result: FitResult, sharing: Sharing) -> dict[str, Any]:
    """At first, the die's own values. Later, the slope and curvature of its least chi-square."""
    fit, names = result._fit, sharing.names
    if not sharing.values:
        present = [name for name in names if name in fit.values]
        return {
            "parameters": list(result.parameters),
            "given": [name for name in names if name in fit.controls.fixed],
            "values": {name: fit.values[name] for name in present},
            "bounds": {name: asdict(fit.problem.bounds(name)) for name in present},
        }
    rest, residual, _ = _profiled(result, names)
    judged = dict.fromkeys([*result._sources.names, *names])
    omitted = {name: part for name, part in result._sources.omitted.items() if name not in judged}
    sources = replace(result._sources, names=(*judged,), omitted=omitted)
    lab = sources.spread(fit, expected=True).only(names).compact()
    return {
        "curvature": (rest.T @ rest).tolist(),
        "slope": (rest.T @ residual).tolist(),
        "systematic": fit.is_systematic(),
        "lab": {source: own.tolist() for source, own in lab.factors.items() if source != SCATTER},
    }


def with_shared_errors(result: FitResult, sharing: Sharing) -> FitResult:
    """A shared value is not exact, so its errors go on to the die's own values."""
    model, names = result.model, sharing.names
    follows = _profiled(result, names)[2]
    follows |= dict(zip(names, np.eye(len(names)), strict=True))
    spread = (model._spread or CovarianceFactors((), {})).beside(CovarianceFactors(names, {}))
    for source, factor in sharing.spread.factors.items():
        for row in factor:
            spread = spread.adding(source, {name: own @ row for name, own in follows.items()})
    parameters = dict(model.parameters)
    for name, own in model.parameters.items():
        if name in names:
            parameters[name] = sharing.parameter(name, own.unit)
        elif own.stderr is not None and name in spread.names:
            one = {name: 1.0}
            parameters[name] = replace(own, stderr=spread.error(one), budget=spread.shares(one))
    fitted = spread.only([name for name, own in parameters.items() if own.status == "fitted"])
    covariance = Covariance(fitted.names, fitted.stacked.T @ fitted.stacked)
    model = replace(model, parameters=parameters, covariance=covariance, _spread=spread.compact())
    return replace(result, model=model)


def _profiled(
    result: FitResult, names: Sequence[str]
) -> tuple[FloatArray, FloatArray, dict[str, FloatArray]]:
    """The residuals' slopes by the shared values where the die's own ones follow; the residuals;
    and the slopes of those own values. All per SI unit.
    """
    fit = result._fit
    # What the die only assumes must follow too, or the wafer would seem to know more than it does.
    felt = result.model._spread.names if result.model._spread else ()
    assumed = [name for name in result._sources.doubtful if name in felt]
    own = list(dict.fromkeys([*moving_names(result), *sorted(assumed)]))
    objective = Objective(fit, [*own, *names])
    units = np.array([axis.slope() for axis in objective.axes.values()])
    jacobian = np.concatenate(weighted_slopes(result, objective)) / units
    theirs, ours = np.split(jacobian, [len(own)], axis=1)
    follows = -pseudo_inverse(theirs) @ ours
    weighted = (d.weight**0.5 * r for d, r in zip(fit.datasets, fit.residuals, strict=True))
    residual = np.concatenate([*weighted, fit.prior_residuals])
    return ours + theirs @ follows, residual, dict(zip(own, follows, strict=True))
