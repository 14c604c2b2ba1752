"""What a refit takes over from the model that it starts from: its errors, and its range."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from extract.analyses.bands import spread_of, usual_ends
from extract.arrays import FloatArray
from extract.circuits.model import Model
from extract.fitting.fit import Fit
from extract.fitting.objective import Objective
from extract.fitting.uncertainty import Assessment

# Of a held value's own size or error.
_STEP = 1e-6
# How the cautions begin that are about the model itself, and not about its fit.
_LASTING = ("the depletion capacitance is the table", "the model was changed")


def with_held_errors(assessment: Assessment, start: Model, held: Collection[str]) -> Assessment:
    """Add the errors of the `held` values to those of the refitted ones.

    A move h of the held values moves the others by -(J'J)^-1 J' H h, where J and H are the
    Jacobians by each. The stated temperature moves no residual, so its share is left out.
    """
    fit, spread = assessment.fit, spread_of(start).only(held).compact()
    rows = [
        (source, dict(zip(spread.names, row.tolist(), strict=True)))
        for source, factor in spread.factors.items()
        if source != "temperature"
        for row in factor
    ]
    rows += _stand_in_errors(start, [name for name in held if name not in spread.names])
    if not (rows and fit.free):
        return assessment
    names = list(dict.fromkeys(name for _, row in rows for name in row))
    moves = np.array([[row.get(name, 0.0) for name in names] for _, row in rows])
    followed = moves @ _following(fit, names, np.abs(moves).max(axis=0))
    for (source, _), row in zip(rows, followed.tolist(), strict=True):
        assessment = assessment.widened(source, dict(zip(fit.free, row, strict=True)))
    return assessment


def as_refitted(model: Model, start: Model, held: Collection[str]) -> Model:
    """What was undetermined and is still held stays so, and the model covers both fits' data."""
    still = {n: start.parameters[n] for n in held if start.parameters[n].status == "undetermined"}
    coverage = dict(start.coverage)
    for key, (low, high) in model.coverage.items():
        ends = low, high, *coverage.get(key, ())
        coverage[key] = min(ends), max(ends)
    return replace(model, parameters={**model.parameters, **still}, coverage=coverage)


def lasting_notes(start: Model) -> list[str]:
    """A card's notes all hold. A fitted model's findings were about other values."""
    fitted = any(parameter.status != "fixed" for parameter in start.parameters.values())
    return [note for note in start.notes if not fitted or note.startswith(_LASTING)]


def _stand_in_errors(
    start: Model, names: Collection[str]
) -> Iterator[tuple[str, dict[str, float]]]:
    for name in names:
        if start.parameters[name].status == "undetermined" and (ends := usual_ends(start, name)):
            moves = np.array(ends) - start.values[name]
            yield "undetermined", {name: float(np.sqrt(np.mean(moves**2)))}


def _following(fit: Fit, held: list[str], sizes: FloatArray) -> FloatArray:
    """d(free value)/d(held value) at the minimum, in SI units, shaped (held, free)."""
    steps = _STEP * np.maximum(np.abs([fit.values[name] for name in held]), sizes) + 1e-300
    varied = [{**fit.values, n: fit.values[n] + h} for n, h in zip(held, steps, strict=True)]
    changes = [
        math.sqrt(dataset.weight) * np.array([*dataset.changes(*fit.device(dataset), varied)])
        for dataset in fit.datasets
    ]
    changes.append(np.zeros((len(held), fit.prior_residuals.size)))
    objective = Objective(fit, fit.free)
    jacobian = objective.jacobian(np.zeros(len(fit.free)))
    moves = -np.linalg.lstsq(jacobian, np.nan_to_num(np.hstack(changes)).T, rcond=1e-9)[0].T
    return np.asarray(moves * [axis.slope() for axis in objective.axes.values()] / steps[:, None])
