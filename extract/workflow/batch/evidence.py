"""What a worker adds to a fit's record, so that the wafer's statistics need not fit again."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.fitting.dataset import Section
from extract.fitting.objective import Objective
from extract.outputs.result import FitResult
from extract.outputs.wafer.evidence import NEIGHBOUR_CORRELATIONS

_MOST_RESIDUALS, _LEAST_FOR_A_BOUND, _SINGULAR = 600, 5, 1e-9


def evidence_of(result: FitResult) -> dict[str, Any]:
    model = result.model
    fitted = [n for n in result._fit.free if n in model.parameters and model.parameters[n].stderr]
    return {
        "circuit": sorted(model.circuit.parameter_names),
        "felt": list(model._spread.names) if model._spread else fitted,
        "least": _least_values(result),
        "names": fitted,
        "scatter": list(_scatter(result, fitted)) if fitted else [],
    }


def moving_names(result: FitResult) -> list[str]:
    """The fit's unknowns, but for those that a bound holds."""
    stopped = {name for name, p in result.parameters.items() if p.status == "at_bound"}
    return [name for name in result._fit.free if name not in stopped]


def weighted_slopes(result: FitResult, objective: Objective) -> list[FloatArray]:
    """The Jacobian of each dataset's weighted residuals, and last that of the priors."""
    with np.errstate(all="ignore"):
        each = objective.jacobians(np.zeros(len(objective.axes)), central=True)
    roots = (math.sqrt(dataset.weight) for dataset in result._fit.datasets)
    return [*(root * own for root, own in zip(roots, each, strict=True)), objective.prior_slopes()]


def pseudo_inverse(jacobian: FloatArray) -> FloatArray:
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-150)
    return np.asarray(np.linalg.pinv(jacobian / norms, rcond=_SINGULAR) / norms[:, None])


def _scatter(result: FitResult, names: Sequence[str]) -> Iterator[dict[str, Any]]:
    """For each dataset, what noise of unit variance does to the values and to the residuals.

    With G the fit's gain from the noise to its values, and R the noise's correlation, the values
    get the covariance G R G'. The residuals get (1 - J G) R (1 - J G)'.
    """
    fit, objective = result._fit, Objective(result._fit, moving_names(result))
    blocks = weighted_slopes(result, objective)
    edges = np.cumsum([len(block) for block in blocks[:-1]])
    gains = np.split(pseudo_inverse(np.concatenate(blocks)), edges, axis=1)
    places = [[*objective.axes].index(name) for name in names]
    units = np.array([objective.axes[name].slope() for name in names])
    for dataset, residual, block, gain in zip(
        fit.datasets, fit.residuals, blocks, gains, strict=False
    ):
        size, root = dataset.sources(residual.size)[0][1], math.sqrt(dataset.weight)
        if size < 2:
            continue
        slopes, gain = block[:size] / root, gain[:, :size] * root
        covariances, squares, products = [], [], []
        for rho in NEIGHBOUR_CORRELATIONS:
            covariance = (smeared := _correlated(gain, rho)) @ gain.T
            moved = slopes @ covariance - smeared.T
            squares.append(float(size + np.sum((moved - smeared.T) * slopes)) / size)
            lagged = np.sum(moved[:-1] * slopes[1:]) - np.sum(slopes[:-1] * smeared.T[1:])
            products.append(rho + float(lagged) / (size - 1))
            own = covariance[np.ix_(places, places)] * np.outer(units, units)
            covariances.append((dataset.design_effect * own).tolist())
        yield {
            "kind": dataset.kind,
            "power": float(np.mean(residual[:size] ** 2)),
            "level": _level(dataset.sections(residual), residual),
            "residuals": [float(f"{r:.3g}") for r in residual[:size][-_MOST_RESIDUALS:]],
            "covariances": covariances,
            "squares": squares,
            "products": products,
        }


def _level(sections: Sequence[Section], residual: FloatArray) -> float:
    """The mean of ln(sigma^2) over a dataset's points."""
    logs = sum(own.deviance for own in sections) - float(residual @ residual)
    return logs / max(sum(own.points for own in sections), 1)


def _correlated(rows: FloatArray, rho: float) -> FloatArray:
    """Times the matrix rho^|i - j|."""
    size = rows.shape[1]
    kernel = np.fft.rfft(rho ** np.abs(np.fft.ifftshift(np.arange(-size, size))))
    return np.fft.irfft(np.fft.rfft(rows, 2 * size) * kernel, 2 * size)[:, :size]


def _least_values(result: FitResult) -> dict[str, float]:
    """A model lacks a leak or a breakdown that its data do not show, and so they bound them."""
    curves, found = [c for c in result.comparisons if c.kind == "iv"], dict[str, float]()
    for curve in curves:
        for sign in (1, -1):
            side = np.flatnonzero((sign * curve.x > 0) & (curve.reasons == ""))
            side = side[np.argsort(sign * curve.x[side])]
            # A leak carries no more than all of the current, even where that is only noise.
            amps = np.maximum.accumulate(np.abs(curve.measured[side]))[_LEAST_FOR_A_BOUND - 1 :]
            volts = sign * curve.x[side][_LEAST_FOR_A_BOUND - 1 :]
            ohms = volts[amps > 0] / amps[amps > 0]
            found["RSH"] = max(found.get("RSH", 0.0), float(ohms.max(initial=0.0)))
    if curves and result.quality == "good" and "BV" in result._family.parameters:
        found["BV"] = -result.model.coverage["bias_v"][0]
    return {name: x for name, x in found.items() if x > 0 and name not in result.parameters}
