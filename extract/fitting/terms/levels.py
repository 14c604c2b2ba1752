"""The residuals of measured harmonics and mixing products, through harmonic balance."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from extract.analyses.bench_errors import responses
from extract.analyses.cases import Case
from extract.analyses.drive import NO_OUTPUT_DBM, resolved_dbm
from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit, Sensitivity, Sweep, level_dbm, solve
from extract.budget import DB_PER_NEPER, SCATTER, Budget
from extract.circuits.circuit import Circuit
from extract.circuits.netlist import Values
from extract.fitting.comparison import Comparison
from extract.fitting.lab.shared import SharedErrors
from extract.fitting.terms.term import Term

# The solver's own truncation, and what is assumed of a handful of readings (dB).
_LEAST_SIGMA_DB, _FEW_READINGS_SIGMA_DB = 0.005, 0.3
_FEW_READINGS = 12
# An error this many sigma out counts only in proportion, as a notch in a weak line may be.
_OUTLIER_SIGMAS = 4.0
# This far above a floor, it moves a line by a quarter of a decibel.
_CLEAR_DB = 31.0
# A floor lies at least this far under the strongest line (dB), and must gain this much deviance.
_FLOOR_DBC, _FLOOR_MUST_GAIN = np.arange(60.0, 200.0, 5.0), 10.0
# Near a null the bench moves a level by more than first order can follow.
_MOST_MOVE_DB, _SHARED_ROUNDS = 10.0, 4


class LevelTerm(Term):
    """Levels in dB, then any phases, as the decibels of an equal relative error.

    A reading that is an upper bound counts only while the model exceeds it. With `symmetric` the
    even lines are left out, since a symmetric model has none. The noise is `sigma_db`, and more
    for lines near a floor, if the errors of the weakest lines show one; above `clear_dbm`
    that hardly matters.
    """

    kind = "harmonics"

    def __init__(
        self, cases: Sequence[Case], weight: float = 1.0, *, symmetric: bool = False
    ) -> None:
        self.cases, self.name, self.weight = tuple(cases), "the large-signal data", weight
        readings = [reading for case in cases for reading in case.readings]
        self._dbm = np.array([reading.power_dbm for reading in readings])
        self._radians = np.deg2rad([reading.phase_deg for reading in readings])
        self._bound = np.array([reading.upper_bound for reading in readings])
        self._order = np.array([reading.order for reading in readings])
        unbiased = [not case.bench.dc_drive for case in cases for _ in case.readings]
        self._used = ~(symmetric & np.array(unbiased) & (self._order % 2 == 0))
        self._phased = self._used & ~self._bound & ~np.isnan(self._radians)
        self.count = int(np.sum(self._used & ~self._bound) + self._phased.sum())
        self.sigma_db, self.clear_dbm = 1.0, -np.inf
        self.sigmas = np.ones(self._used.sum() + self._phased.sum())
        self._counted = np.append(~self._bound[self._used], np.ones(self._phased.sum(), dtype=bool))
        self.shared: SharedErrors | None = None
        self._budget = Budget()
        self._solved: tuple[Circuit, dict[str, float], list[Sweep]] | None = None

    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        rest, unknowns = self._split(self._errors(self.sweeps(circuit, values)) / self.sigmas)
        return np.append(_softened(rest), unknowns)

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        sweeps = self.sweeps(circuit, values)
        errors = self._errors(sweeps)
        moved = self._moves(sweeps, [Sensitivity(own).changes(varied) for own in sweeps])
        rest, unknowns = self._split(moved / self.sigmas)
        slope = _softened_slope(self._split(errors / self.sigmas)[0])
        return np.concatenate([rest * slope, unknowns], axis=1)

    def retuned(self, circuit: Circuit, values: Values) -> Self:
        term = copy(self)
        term.sweeps(circuit, values, afresh=True)
        errors = self._errors(sweeps := term.sweeps(circuit, values))
        if (shared := self.shared) is None:
            term._tune(errors)
            return term
        basis, sources = self._bench_moves(sweeps, self._budget)
        for _ in range(_SHARED_ROUNDS):
            rest, unknowns = shared.remove(errors / term.sigmas)
            term._tune(rest * term.sigmas / np.sqrt(max(1 - shared.freedom / self.count, 0.05)))
            shared = SharedErrors(basis / term.sigmas, sources, shared.shown_scale(unknowns))
        term.shared = shared
        return term

    def sharing(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        basis, sources = self._bench_moves(self.sweeps(circuit, values), budget)
        term, scale = copy(self), self.shared.scale if self.shared else 1.0
        term.shared = SharedErrors(basis / self.sigmas, sources, scale) if sources else None
        term._budget = budget
        return term

    def sources(self, size: int) -> list[tuple[str, int]]:
        return [(SCATTER, self.sigmas.size), *(self.shared.sources if self.shared else ())]

    def _split(self, scaled: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.shared.remove(scaled) if self.shared else (scaled, scaled[..., :0])

    def _moves(self, sweeps: Sequence[Sweep], changes: Sequence[ComplexArray]) -> FloatArray:
        """From small changes of each case's waves to those of the errors (dB)."""
        ratios = [
            DB_PER_NEPER * change / np.where(own.load_waves == 0, np.inf, own.load_waves)
            for own, change in zip(sweeps, changes, strict=True)
        ]
        pairs = list(zip(self.cases, ratios, strict=True))
        levels = np.concatenate([case.pick(ratio.real) for case, ratio in pairs], axis=1)
        phases = np.concatenate([case.pick(ratio.imag) for case, ratio in pairs], axis=1)
        moved = np.concatenate([levels[:, self._used], phases[:, self._phased]], axis=1)
        # A bound that the model meets does not feel it move.
        return np.asarray(moved * (self._counted | (self._errors(sweeps) != 0)))

    def _bench_moves(self, sweeps: Sequence[Sweep], budget: Budget) -> tuple[FloatArray, list[str]]:
        each = [responses(own) for own in sweeps]
        errors = [e for e in dict.fromkeys(e for own in each for e in own) if e.sigma(budget)]
        errors.sort(key=lambda error: error.source)
        changes = [
            np.reshape(
                [e.sigma(budget) * own.get(e, 0 * s.load_waves) for e in errors],
                (-1, *s.load_waves.shape),
            )
            for own, s in zip(each, sweeps, strict=True)
        ]
        moves = np.clip(self._moves(sweeps, changes), -_MOST_MOVE_DB, _MOST_MOVE_DB)
        return moves, [error.source for error in errors]

    def _tune(self, errors: FloatArray) -> None:
        least = _LEAST_SIGMA_DB if self.count > _FEW_READINGS else _FEW_READINGS_SIGMA_DB
        under_db = self._dbm.max() - np.append(self._dbm[self._used], self._dbm[self._phased])
        floors = np.append(np.inf, _FLOOR_DBC if self.count > _FEW_READINGS else [])
        from_floor = DB_PER_NEPER * 10 ** ((under_db - floors[:, None]) / 20)
        own = np.geomspace(least, max(float(np.abs(errors).max()), least), 120)
        sigmas = np.hypot(own[:, None, None], from_floor)
        cost = np.sum(_softened(errors / sigmas) ** 2 + 2 * self._counted * np.log(sigmas), axis=2)
        cost[:, 1:] += _FLOOR_MUST_GAIN
        level, floor = np.unravel_index(cost.argmin(), cost.shape)
        self.sigma_db, self.sigmas = float(own[level]), sigmas[level, floor]
        self.clear_dbm = float(self._dbm.max() - floors[floor] + _CLEAR_DB)

    def noise_levels(self) -> list[tuple[int, float]]:
        logs = self._counted @ np.log(self.sigmas) + (self.shared.log_det / 2 if self.shared else 0)
        return [(self.count, float(logs) / max(self.count, 1))]

    def weights(self) -> FloatArray:
        """How far each reading is trusted, from 1 down to 0 at the floor."""
        weights = np.zeros(self._used.size)
        weights[self._used] = self.sigma_db / self.sigmas[: self._used.sum()]
        return weights

    def runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        levels, orders = residual[: self._used.sum()], self._order[self._used]
        return [levels[orders == order] for order in np.unique(orders)]

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        sweeps = zip(self.cases, self.sweeps(circuit, values), strict=True)
        dbm = np.concatenate([case.pick(resolved_dbm(s, case.input_dbm)) for case, s in sweeps])
        reasons = np.where(self._used, "", "a symmetric model has no even lines").astype(object)
        return [
            Comparison(
                kind=self.kind,
                name=", ".join(dict.fromkeys(case.source for case in self.cases)),
                label="",
                x=np.array([r.input_dbm for case in self.cases for r in case.readings]),
                measured=self._dbm,
                modelled=dbm,
                error=dbm - self._dbm,
                reasons=reasons,
                judged=self._used
                & (self._dbm > self.clear_dbm)
                & ~self._bound
                & (dbm > NO_OUTPUT_DBM),
            )
        ]

    def sweeps(self, circuit: Circuit, values: Values, *, afresh: bool = False) -> list[Sweep]:
        """Each case's steady states, from the last ones unless the orders are to be chosen anew."""
        last = self._solved if self._solved and self._solved[0] is circuit and not afresh else None
        if last is not None and last[1] == values:
            return last[2]
        sweeps = []
        for k, case in enumerate(self.cases):
            driven = DrivenCircuit(circuit, values, case.bench, case.tones_hz)
            start = None if last is None else last[2][k]
            sweeps.append(self._solve(driven, case, start))
        self._solved = circuit, dict(values), sweeps
        return sweeps

    def _solve(self, driven: DrivenCircuit, case: Case, start: Sweep | None) -> Sweep:
        return solve(driven, driven.emf(case.input_dbm), case.lines, start=start)

    def _errors(self, sweeps: Sequence[Sweep]) -> FloatArray:
        pairs = list(zip(self.cases, sweeps, strict=True))
        levels = (
            np.concatenate([case.pick(level_dbm(s.load_waves)) for case, s in pairs]) - self._dbm
        )
        phases = np.concatenate([case.pick(np.angle(s.load_waves)) for case, s in pairs])
        turned = (phases - self._radians + np.pi)[self._phased] % (2 * np.pi) - np.pi
        levels = np.where(self._bound, np.maximum(levels, 0.0), levels)
        return np.concatenate([levels[self._used], DB_PER_NEPER * turned])


def _softened(sigmas: FloatArray) -> FloatArray:
    """The residual whose square is Huber's loss."""
    size = np.maximum(np.abs(sigmas), _OUTLIER_SIGMAS)
    return np.asarray(sigmas * np.sqrt(_OUTLIER_SIGMAS * (2 * size - _OUTLIER_SIGMAS)) / size)


def _softened_slope(sigmas: FloatArray) -> FloatArray:
    size = np.maximum(np.abs(sigmas), _OUTLIER_SIGMAS)
    return np.asarray(np.sqrt(_OUTLIER_SIGMAS / (2 * size - _OUTLIER_SIGMAS)))
