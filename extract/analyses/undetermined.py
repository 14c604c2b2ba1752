"""Whether a failed check is only due to the parameters that the model's data left undetermined."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from extract import progress
from extract.analyses.bands import spread_of
from extract.analyses.cases import Case
from extract.arrays import BoolArray, FloatArray
from extract.balance import DrivenCircuit, Sensitivity, Sweep, level_dbm, solve
from extract.budget import DB_PER_NEPER
from extract.circuits.model import Model, parameter_spec
from extract.circuits.mounts import spec_of
from extract.errors import ExtractError
from extract.solver.least_squares import least_squares

_TRIED_STARTS, _FOLLOWED_STARTS, _STEP = 10, 3, 1e-6
# The search solves no more than this many cases, and drives of each. All then test its result.
_MOST_CASES, _MOST_DRIVES = 12, 40
# In e-folds: the widest that a value is taken to range.
_WIDEST = 1.5
# Freeing them explains a miss if the check then passes, or if this share of it is left.
_SHARE_LEFT = 1 / 3
# A parameter is named if it moves the lines by this share of the most that any does.
_MATERIAL = 0.05


class Freed(NamedTuple):
    """The `values` (SI units) that explain a miss, and the worst error (dB) that they leave."""

    values: Mapping[str, float]
    worst_db: float


class _Range(NamedTuple):
    """A value's start and limits in SI units, and its standard deviation in e-folds."""

    start: float
    low: float
    high: float
    spread: float


def freed(
    model: Model,
    cases: Sequence[Case],
    errors_db: FloatArray,
    sigma_db: FloatArray,
    limit_db: float,
) -> Freed | None:
    """The undetermined parameters, fitted to the readings, if that explains the `errors_db`.

    `sigma_db` is each reading's error, and infinite for one that is not judged.
    """
    if not (ranges := _ranges(model)):
        return None
    whole = _Levels(model, cases, ranges, sigma_db)
    few, kept = _thinned(cases)
    problem = _Levels(model, few, ranges, sigma_db[kept] * math.sqrt(kept.mean()))
    whole, generator = problem if kept.all() else whole, np.random.default_rng(0)
    scattered = generator.normal(size=(_TRIED_STARTS, len(ranges))) * problem.spreads
    starts = np.clip([0 * problem.spreads, *scattered], *problem.bounds)
    with progress.stage("looking for the cause of the miss"), np.errstate(all="ignore"):
        minima = [
            least_squares(problem, start, problem.bounds, tolerance=0.05, most_steps=25).x
            for start in sorted(starts, key=problem.cost)[:_FOLLOWED_STARTS]
        ]
        best = min(minima, key=problem.cost)
        if (left_db := whole.errors_db(best)) is None or problem.residual(best) is None:
            return None
        effects = np.linalg.norm(problem.jacobian(best)[: kept.sum()], axis=0) * problem.spreads
    worst_db = float(np.abs(left_db[np.isfinite(sigma_db)]).max())
    # Not squared, since a few lines near a null keep the errors of the model's other values.
    share = np.abs(left_db / sigma_db).sum() / np.abs(errors_db / sigma_db).sum()
    if worst_db > limit_db and share > _SHARE_LEFT:
        return None
    values, least = problem.values(best), _MATERIAL * effects.max()
    named = (name for name, effect in zip(ranges, effects, strict=True) if effect >= least)
    return Freed({name: values[name] for name in named}, worst_db)


def _thinned(cases: Sequence[Case]) -> tuple[list[Case], BoolArray]:
    """An even choice among the cases and their drives, and which of all the readings it keeps."""

    def evenly(count: int, most: int) -> list[int]:
        return [*map(int, np.unique(np.linspace(0, count - 1, min(count, most)).round()))]

    few, kept, chosen = [], [], evenly(len(cases), _MOST_CASES)
    for k, case in enumerate(cases):
        drives = case.input_dbm[evenly(case.input_dbm.size, _MOST_DRIVES) if k in chosen else []]
        kept.append(np.isin([reading.input_dbm for reading in case.readings], drives))
        few += [replace(case, readings=tuple(compress(case.readings, kept[-1])))] * (k in chosen)
    return few, np.concatenate(kept)


def _ranges(model: Model) -> dict[str, _Range]:
    """Each may move as far as is usual, or as its own data allow if they bear on it."""
    found, errors = {}, spread_of(model)
    for name in model.circuit.parameter_names:
        spec = spec_of(model.device, name) or parameter_spec(model.circuit, name)
        bounds, parameter = spec and spec.bounds, model.parameters[name]
        if parameter.status != "undetermined" or not bounds or bounds.leak:
            continue
        if (start := parameter.value or bounds.likely) > 0:
            spread = errors.error({name: 1.0}) / start or bounds.spread
            low, high = max(bounds.low, 1e-3 * start), max(bounds.high, start)
            found[name] = _Range(start, min(low, start), high, min(spread, _WIDEST))
    return found


class _Levels:
    """The residuals (model - measured)/sigma and x/spread, for x = ln(value/start)."""

    def __init__(
        self,
        model: Model,
        cases: Sequence[Case],
        ranges: Mapping[str, _Range],
        sigma_db: FloatArray,
    ) -> None:
        self._model, self._cases, self._names, self._sigma_db = model, cases, [*ranges], sigma_db
        self._starts, low, high, self.spreads = np.array([*ranges.values()]).T
        self.bounds = np.log(low / self._starts), np.log(high / self._starts)
        readings = [reading for case in cases for reading in case.readings]
        self._dbm = np.array([reading.power_dbm for reading in readings])
        self._is_bound = np.array([reading.upper_bound for reading in readings])
        self._solved: dict[bytes, list[Sweep]] = {}

    def values(self, x: FloatArray) -> dict[str, float]:
        moved = (self._starts * np.exp(x)).tolist()
        return self._model.values | dict(zip(self._names, moved, strict=True))

    def errors_db(self, x: FloatArray) -> FloatArray | None:
        try:
            pairs = zip(self._cases, self._sweeps(x), strict=True)
        except ExtractError:
            return None
        errors = np.concatenate([c.pick(level_dbm(s.load_waves)) for c, s in pairs]) - self._dbm
        return np.asarray(np.where(self._is_bound, np.maximum(errors, 0.0), errors))

    def residual(self, x: FloatArray) -> FloatArray | None:
        errors = self.errors_db(x)
        return None if errors is None else np.append(errors / self._sigma_db, x / self.spreads)

    def cost(self, x: FloatArray) -> float:
        residual = self.residual(x)
        return math.inf if residual is None else float(residual @ residual)

    def jacobian(self, x: FloatArray) -> FloatArray:
        progress.step(", ".join(self._names))
        varied, slopes = [self.values(x + step) for step in _STEP * np.eye(x.size)], []
        for case, sweep in zip(self._cases, self._sweeps(x), strict=True):
            waves = np.where(sweep.load_waves == 0, np.inf, sweep.load_waves)
            slopes.append(case.pick((Sensitivity(sweep).changes(varied) / waves).real))
        felt = ~self._is_bound | (self.errors_db(x) != 0)
        by_level = np.nan_to_num(np.hstack(slopes)) * felt * DB_PER_NEPER / (_STEP * self._sigma_db)
        return np.vstack([by_level.T, np.diag(1 / self.spreads)])

    def _sweeps(self, x: FloatArray) -> list[Sweep]:
        if x.tobytes() not in self._solved:
            circuit, values, sweeps = self._model.circuit, self.values(x), []
            earlier = next(iter(self._solved.values()), None)
            for k, case in enumerate(self._cases):
                if earlier:
                    driven = earlier[k].driven.revalued(values)
                else:
                    driven = DrivenCircuit(circuit, values, case.bench, case.tones_hz)
                emf = driven.emf(case.input_dbm)
                sweeps.append(solve(driven, emf, case.lines, folds=False, hasty=True))
            self._solved = {x.tobytes(): sweeps}
        return self._solved[x.tobytes()]
