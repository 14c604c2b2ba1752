"""How far a model's errors move its predicted lines."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extract.arrays import ComplexArray, FloatArray
from extract.balance import Sensitivity, Sweep, level_dbm, solve
from extract.budget import DB_PER_NEPER, SCATTER
from extract.circuits.circuit import Circuit
from extract.circuits.covariance import CovarianceFactors
from extract.circuits.elements import Values
from extract.circuits.model import Model, Parameter, parameter_spec
from extract.circuits.mounts import build_circuit, spec_of
from extract.errors import ExtractError
from extract.progress import tracked

# In standard deviations: for the first order, and for a difference of two solves.
_STEP, _SOLVED_STEP = 1e-4, 1e-2
# An undetermined parameter is varied by solving again, at no more drives than this.
_MOST_DRIVES = 20
# The widest that it is taken to range, in e-folds.
_WIDEST = 6.0
# A relative change under this is linear in dB.
_LINEAR = 0.03
_NODES = np.linspace(-3.95, 3.95, 80)
_WEIGHTS = np.exp(-np.add.outer(_NODES**2, _NODES**2) / 2)
_WEIGHTS /= _WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Band:
    """`ratios` has, for each source, the relative change of each wave along each of its errors:
    (errors, points, lines). `swings` has the same in dB for the parameters that no data bear on,
    at each end of their usual range: (2, points, lines).
    """

    ratios: Mapping[str, ComplexArray]
    swings: Mapping[str, FloatArray] = field(default_factory=dict)

    @cached_property
    def stderr_db(self) -> FloatArray:
        variance = sum(np.mean(swing**2, axis=0) for swing in self.swings.values())
        if self.ratios:
            variance = variance + rms_db(np.concatenate([*self.ratios.values()])) ** 2
        return np.asarray(np.sqrt(variance))

    def shares_db(self, point: int, line: int) -> dict[str, float]:
        """Each source's part in one line's error, the largest first."""
        each = {k: float(rms_db(move[:, point, line])) for k, move in self.ratios.items()}
        idle = [np.mean(move[:, point, line] ** 2) for move in self.swings.values()]
        each["undetermined"] = float(np.sqrt(each.get("undetermined", 0.0) ** 2 + sum(idle)))
        return {k: v for k, v in sorted(each.items(), key=lambda item: -item[1]) if v > 0}


def rms_db(ratios: ComplexArray) -> FloatArray:
    """The RMS change of a level under independent errors, which run along the first axis.

    Near a null it is far from linear, so the wave's size is averaged over the errors by quadrature.
    A turn of the phase that is not small is no change of size, and is left out.
    """
    whole = np.atleast_1d(np.sqrt(np.sum(ratios.real**2, axis=0)))
    large = whole > _LINEAR
    size = whole[large][:, None]
    turn = np.minimum(
        np.atleast_1d(np.sqrt(np.sum(ratios.imag**2, axis=0)))[large][:, None], 3 * size
    )
    squares = np.zeros(size.size)
    for node, weights in zip(_NODES, _WEIGHTS, strict=True) if size.size else ():
        squares += np.log((1 + node * size) ** 2 + (turn * _NODES) ** 2 + 1e-12) ** 2 @ weights
    whole[large] = np.sqrt(squares) / 2
    return np.asarray(DB_PER_NEPER * whole.reshape(ratios.shape[1:]))


def band_of(model: Model, sweep: Sweep) -> Band | None:
    """None for a model that has no errors, such as a vendor's card."""
    spread = spread_of(model)
    swings = dict(_swings(model, sweep))
    ratios = carried(spread, *wave_slopes(model, sweep, spread))
    return Band(ratios, swings) if ratios or swings else None


def spread_of(model: Model) -> CovarianceFactors:
    """A model of format version 1 has only the covariance of its fitted parameters."""
    if model._spread is not None:
        return model._spread
    names, errors = model.covariance.names, np.sqrt(np.diag(model.covariance.matrix))
    if not errors.size or not np.all(errors > 0):
        return CovarianceFactors((), {})
    sizes, directions = np.linalg.eigh(model.covariance.matrix / np.outer(errors, errors))
    return CovarianceFactors(
        names, {SCATTER: (directions * np.sqrt(np.maximum(sizes, 0))).T * errors}
    )


def wave_slopes(
    model: Model, sweep: Sweep, spread: CovarianceFactors
) -> tuple[list[str], ComplexArray]:
    """The names that can be varied, and each wave's relative slope by them."""
    wide = widened(model)
    if wide is not model:
        try:
            sweep = solve(
                sweep.driven.like(wide.values, wide.circuit), sweep.emf, sweep.lines, start=sweep
            )
        except ExtractError:
            wide = model
    values, steps = sweep.driven.values, _steps(wide, spread, _STEP)
    changes = Sensitivity(sweep).changes([values | {n: values[n] + s} for n, s in steps.items()])
    waves = np.where(sweep.load_waves == 0, np.inf, sweep.load_waves)
    slopes = changes / waves / np.array([*steps.values()]).reshape(-1, 1, 1)
    return [*steps], np.nan_to_num(slopes)


def carried(
    spread: CovarianceFactors, names: list[str], slopes: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    """Parts that cannot be varied count as known, so that the sums which they share stay firm."""
    if not names:
        return {}
    spread = (
        spread.knowing(set(spread.names) - set(names)) if spread.names[len(names) :] else spread
    )
    ordered = slopes[[names.index(name) for name in spread.names]]
    return {source: np.tensordot(factor, ordered, 1) for source, factor in spread.factors.items()}


def figure_errors(
    model: Model, figures: Callable[[Circuit, Values], FloatArray]
) -> FloatArray | None:
    """The standard errors of any smooth figures, by solving again; None if the model has none."""
    wide, spread = widened(model), spread_of(model)
    steps, idle = _steps(wide, spread, _SOLVED_STEP), stand_ins(model)
    if not (steps or idle):
        return None
    values = wide.values
    here = figures(wide.circuit, values)
    slopes = [
        (figures(wide.circuit, values | {name: values[name] + step}) - here) / step
        for name, step in tracked(steps.items(), "working out the bands")
    ]
    moves = carried(spread, [*steps], np.array(slopes)).values()
    variance = 0 * here + sum(np.sum(move**2, axis=0) for move in moves)
    for name in idle:
        squares = []
        for value in usual_ends(model, name):
            with suppress(ExtractError):
                squares.append((figures(wide.circuit, values | {name: value}) - here) ** 2)
        variance += sum(squares) / max(len(squares), 1)
    return np.asarray(np.sqrt(variance))


def widened(model: Model) -> Model:
    """With the parts at zero that its errors allow for, if its circuit is a built-in one."""
    circuit, used = model.circuit, model.circuit.parameter_names
    absent = {name: Parameter(0.0) for name in spread_of(model).names if name not in used}

    def built(names: Collection[str]) -> Circuit:
        return build_circuit(model.device, circuit.mount, names, model.temperature_k)

    if not absent or circuit.wiring or built(used) != circuit:
        return model
    return replace(
        model, circuit=built([*used, *absent]), parameters={**model.parameters, **absent}
    )


def _steps(model: Model, spread: CovarianceFactors, share: float) -> dict[str, float]:
    values, names = model.values, [n for n in spread.names if n in model.circuit.parameter_names]
    steps = {n: share * min(spread.error({n: 1.0}), abs(values[n]) or np.inf) for n in names}
    return {name: step for name, step in steps.items() if step > 0}


def stand_ins(model: Model) -> list[str]:
    """The parameters that no data bear on."""
    known = spread_of(model).names
    names = (name for name in model.circuit.parameter_names if name not in known)
    return [name for name in names if model.parameters[name].status == "undetermined"]


def _swings(model: Model, sweep: Sweep) -> Iterator[tuple[str, FloatArray]]:
    order = np.argsort(np.abs(sweep.emf[:, 0]))
    picked = order[np.unique(np.linspace(0, order.size - 1, _MOST_DRIVES).round().astype(int))]
    places, driven = np.log(np.abs(sweep.emf[:, 0])), sweep.driven
    here = level_dbm(sweep.load_waves[picked])
    for name in stand_ins(model):
        moves = []
        for value in usual_ends(model, name):
            with suppress(ExtractError):
                other = driven.like(driven.values | {name: value})
                levels = level_dbm(solve(other, sweep.emf[picked], sweep.lines).load_waves)
                moved = np.clip(levels - here, -60.0, 60.0).T
                moves.append(
                    np.transpose([np.interp(places, places[picked], row) for row in moved])
                )
        if moves:
            yield name, np.array([moves[0], moves[-1] * (1 if moves[1:] else -1)])


def usual_ends(model: Model, name: str) -> list[float]:
    """One standard deviation either side of a stand-in value, unless it lies at a limit."""
    spec = spec_of(model.device, name) or parameter_spec(model.circuit, name)
    value = model.values[name]
    if spec is None or (unknown := spec.bounds) is None or unknown.leak:
        return []
    unknown = replace(unknown, spread=min(unknown.spread, _WIDEST))
    if not value and unknown.likely:
        return [unknown.likely]
    ends = value * np.exp([-unknown.spread, unknown.spread])
    if unknown.typical:
        scale = max(abs(value), unknown.typical)
        ends = scale * np.sinh(np.arcsinh(value / scale) + np.array([-1, 1]) * unknown.spread)
    return [end for end in map(unknown.clip, ends.tolist()) if end != value]
