"""One value for the whole wafer, by a Gauss-Newton search in which each step fits every die.

With the shared values held, die i gives the slope g_i and the curvature H_i of half its least
chi-square. The step is -(sum H_i)^-1 sum g_i, which is that of one joint fit of all dies.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from extract.arrays import BoolArray, FloatArray
from extract.budget import SCATTER
from extract.circuits.model import Status
from extract.circuits.parameters import UNLIMITED, FitBounds
from extract.errors import InputError, listing, suggest
from extract.fitting.axis import Axis
from extract.outputs.wafer.rows import MAD_TO_SIGMA
from extract.workflow.batch.shared_fit import Sharing
from extract.workflow.batch.store import Record

# Gives the record of each of these dies, in one numbered round.
Trials = Callable[[int, Sharing, Sequence[str]], Mapping[str, Record]]

_DIES_TO_START, _MOST_ROUNDS = 24, 10
# A value stays this far inside its bounds, since at exactly zero a law loses the whole term.
_MARGIN = 1e-6
# In the scaled variables: the longest step of a logarithm, and one too short to matter.
_LONGEST_STEP, _ROUNDING = 1.0, 1e-6
_OUTLYING_SIGMAS, _CLEAR_SIGMAS, _FALSE_ALARM = 4.0, 3.0, 1e-3
# Dies that differ by less than this, in the variance of their own errors, count as equal.
_DISAGREEMENT = 2.0


class _Step(NamedTuple):
    """In the scaled variables. `excess` is the dies' scatter over what their errors explain."""

    move: FloatArray
    covariance: FloatArray
    kept: BoolArray
    excess: FloatArray


def shared_values(
    names: tuple[str, ...], devices: Sequence[str], trials: Trials
) -> tuple[Sharing, list[str]]:
    """The final values with their errors, and what limits the trust in them."""
    some = devices[:: max(len(devices) // _DIES_TO_START, 1)]
    bounds, values = _start(names, _fitted(trials(0, Sharing(names), some), names))
    for number in count(1):
        dies = _fitted(trials(number, Sharing(names, values), devices), names)
        axes = [Axis(own, value) for own, value in zip(bounds, values, strict=True)]
        units = np.array([axis.slope() for axis in axes])
        curvatures = np.array([own["curvature"] for own in dies.values()]) * np.outer(units, units)
        slopes = np.array([own["slope"] for own in dies.values()]) * units
        step, moves, statuses = _bounded_step(curvatures, slopes, axes, bounds)
        values = tuple(_rounded(axis.value(x)) for axis, x in zip(axes, moves, strict=True))
        sigmas = np.sqrt(np.diag(step.covariance))
        if (
            at_rest := np.all(np.abs(moves) < np.maximum(sigmas, _ROUNDING))
        ) or number == _MOST_ROUNDS:
            break
    used = [own for own, kept in zip(dies.values(), step.kept, strict=True) if kept]
    # The lab's errors are the same for every die, so more dies do not shrink them.
    each = sorted(used, key=lambda own: sum(np.sum((x / units) ** 2) for x in own["lab"].values()))
    errors = {**each[len(each) // 2]["lab"], SCATTER: np.linalg.cholesky(step.covariance).T * units}
    known = np.array([status == "fitted" for status in statuses])
    errors = {source: np.multiply(rows, known) for source, rows in errors.items()}
    if vague := [k for k, status in enumerate(statuses) if status == "undetermined"]:
        reach = [min(sigma, own.spread, 1.0) for sigma, own in zip(sigmas, bounds, strict=True)]
        earlier = errors.get("undetermined", np.zeros((0, len(names))))
        errors["undetermined"] = np.vstack([earlier, np.diag(reach * units)[vague]])
    rows = {key: [[*map(_rounded, row)] for row in own] for key, own in errors.items()}
    notes = _notes(names, statuses, step, dies, bool(at_rest))
    return Sharing(names, values, tuple(statuses), rows), notes


def _fitted(records: Mapping[str, Record], names: Sequence[str]) -> dict[str, dict[str, Any]]:
    if not (dies := {name: own["trial"] for name, own in records.items() if "trial" in own}):
        reason = next(iter(records.values()))["reason"]
        raise InputError(f"--share {listing(names)}: no die could be fitted; the first: {reason}")
    return dies


def _start(
    names: Sequence[str], dies: Mapping[str, Mapping[str, Any]]
) -> tuple[list[FitBounds], tuple[float, ...]]:
    """The median of the values that the dies take alone."""
    bounds, values = [], []
    for name in names:
        if not (having := [own for own in dies.values() if name in own["values"]]):
            known = dict.fromkeys(other for own in dies.values() for other in own["parameters"])
            raise InputError(f"--share: the dies' models have no {name}; {suggest(name, known)}")
        if any(name in own["given"] for own in having):
            raise InputError(
                f"--share: {name} is fixed, so it cannot be fitted; keep one of the two"
            )
        bounds.append(FitBounds(**having[0]["bounds"][name]))
        axis = Axis(bounds[-1], float(np.median([own["values"][name] for own in having])))
        values.append(_rounded(axis.value(_inside(axis, 0.0))))
    return bounds, tuple(values)


def _bounded_step(
    curvatures: FloatArray, slopes: FloatArray, axes: Sequence[Axis], bounds: Sequence[FitBounds]
) -> tuple[_Step, FloatArray, list[Status]]:
    """A value that is undetermined stays, and one that meets a bound stops; the rest make up."""
    step, statuses = _pooled(curvatures, slopes), list[Status](["fitted"] * len(axes))
    moves, sigmas = step.move.copy(), np.sqrt(np.diag(step.covariance))
    curvature, slope = curvatures[step.kept].sum(axis=0), slopes[step.kept].sum(axis=0)
    for k, (axis, own) in enumerate(zip(axes, bounds, strict=True)):
        longest = np.inf if own.typical else _LONGEST_STEP
        allowed = _inside(axis, float(np.clip(step.move[k], -longest, longest)))
        limit = max(
            own.error_limit(axis.value(x)) / axis.slope(axis.value(x)) for x in (0.0, allowed)
        )
        if sigmas[k] > limit and abs(step.move[k]) < _CLEAR_SIGMAS * sigmas[k]:
            moves[k], statuses[k] = 0.0, "undetermined"
        elif allowed != step.move[k]:
            moves[k], statuses[k] = allowed, "fitted" if abs(allowed) == longest else "at_bound"
    if (free := moves == step.move).any() and not free.all():
        pull = slope[free] + curvature[np.ix_(free, ~free)] @ moves[~free]
        moves[free] = -np.linalg.pinv(curvature[np.ix_(free, free)]) @ pull
    return step, np.array([*map(_inside, axes, moves.tolist())]), statuses


def _pooled(curvatures: FloatArray, slopes: FloatArray) -> _Step:
    """Without the dies that pull far harder than the rest. The error is the larger of H^-1 and of
    the sandwich H^-1 (sum g g') H^-1, which holds for any noise that is a die's own.
    """
    size, kept = slopes.shape[1], np.ones(len(slopes), dtype=bool)
    firmness = np.sqrt(np.maximum(np.diagonal(curvatures, axis1=1, axis2=2), 1e-300))
    informed = firmness > 1e-3 * np.median(firmness, axis=0) + 1e-100
    for again in (True, True, True, False):
        inverse = np.linalg.inv(curvatures[kept].sum(axis=0) + np.eye(size) / UNLIMITED**2)
        move = -inverse @ slopes[kept].sum(axis=0)
        left = slopes + curvatures @ move
        pulls = left / firmness * informed
        near = np.all([*map(_are_usual, pulls.T, informed.T)], axis=0)
        kept = near if again and near.any() else kept
    dies = int(kept.sum())
    root = np.linalg.cholesky(inverse)
    whitened = left[kept] @ root
    ratios, ways = np.linalg.eigh(whitened.T @ whitened * dies / max(dies - 1, 1))
    covariance = (root @ ways * np.maximum(ratios, 1.0)) @ (root @ ways).T
    excess = (pulls[kept] ** 2).sum(axis=0) / np.maximum(informed[kept].sum(axis=0) - 1, 1)
    return _Step(move, covariance, kept, excess)


def _are_usual(pulls: FloatArray, informed: BoolArray) -> BoolArray:
    """A pull is in the die's standard errors. One whose data say nothing has none."""
    if not informed.any():
        return ~informed
    gaps = np.abs(pulls - np.median(pulls[informed])) * informed
    return gaps <= _OUTLYING_SIGMAS * max(MAD_TO_SIGMA * float(np.median(gaps[informed])), 1.0)


def _inside(axis: Axis, position: float) -> float:
    return min(max(position, axis.low + _MARGIN), axis.high - _MARGIN)


def _rounded(value: float) -> float:
    """So that the last digits of a sum do not make a resumed batch fit again."""
    return float(f"{value:.9g}")


def _notes(
    names: Sequence[str],
    statuses: Sequence[Status],
    step: _Step,
    dies: Mapping[str, Mapping[str, Any]],
    at_rest: bool,
) -> list[str]:
    notes, freedom = [], max(int(step.kept.sum()) - 1, 1)
    by_chance = max(chdtri(freedom, _FALSE_ALARM) / freedom, _DISAGREEMENT)
    for name, status, excess in zip(names, statuses, step.excess, strict=True):
        if status == "undetermined":
            notes.append(
                f"even the whole wafer does not determine {name}; it keeps its start value"
            )
        elif status == "at_bound":
            notes.append(f"the shared {name} stops at its limit; the model may lack something")
        if excess > by_chance:
            notes.append(
                f"the dies disagree on {name}, by {excess**0.5:.1f} times their errors. "
                "If it does differ, sharing it hides its spread and distorts that of the others"
            )
    if odd := [device for device, kept in zip(dies, step.kept, strict=True) if not kept]:
        notes.append(
            f"{listing(odd)} contradicted the other dies, and had no say in {listing(names)}"
        )
    if 2 * sum(own["systematic"] for own in dies.values()) > len(dies):
        notes.append(
            f"most fits leave more than noise. A misfit that all dies have moves {listing(names)} "
            "by more than the stated error"
        )
    if not at_rest:
        notes.append(f"the search for {listing(names)} had not come to rest, so it may be far off")
    return notes
