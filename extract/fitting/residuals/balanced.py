"""What all residuals that come from harmonic balance share."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from extract.analyses.bench_errors import responses
from extract.analyses.cases import Case
from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.balance import DrivenCircuit, Sensitivity, Sweep, solve
from extract.budget import SCATTER, Budget
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.fitting.dataset import Dataset, Section
from extract.fitting.noise import relative_weights
from extract.fitting.residuals.shared import SharedErrors

# An error this many sigma out counts only in proportion, as a notch in a weak line may be.
_OUTLIER_SIGMAS = 4.0
# Near a null the bench moves a level by more than first order can follow.
_MOST_MOVE_DB, _SHARED_ROUNDS = 10.0, 4


class BalancedDataset(Dataset):
    """Errors in dB, each with its noise in `sigmas`. Of them, `count` tell of that noise."""

    def __init__(self, cases: Sequence[Case], weights: FloatArray, counted: BoolArray) -> None:
        self.cases, self._counted = tuple(cases), counted
        self.weight, relative, self.design_effect = relative_weights(weights)
        self._trust = np.sqrt(relative)
        self.count, self.sigmas = int(counted.sum()), np.ones(counted.size)
        self.shared: SharedErrors | None = None
        self._budget = Budget()
        self._solved: tuple[Circuit, dict[str, float], list[Sweep]] | None = None

    @abstractmethod
    def _runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        """The residual cut into sweeps of the drive."""

    @abstractmethod
    def _errors(self, sweeps: Sequence[Sweep]) -> FloatArray:
        """Model less data."""

    @abstractmethod
    def _moves(self, sweeps: Sequence[Sweep], changes: Sequence[ComplexArray]) -> FloatArray:
        """From small changes of each case's waves to those of the errors."""

    @abstractmethod
    def _tune(self, errors: FloatArray) -> None:
        """Set `sigmas` to the likeliest."""

    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        rest, unknowns = self._split(
            self._weighted_errors(self.sweeps(circuit, values)) / self.sigmas
        )
        return np.append(huber_residual(rest), unknowns)

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        sweeps = self.sweeps(circuit, values)
        errors = self._weighted_errors(sweeps)
        moved = self._moves(sweeps, self._wave_changes(sweeps, varied))
        rest, unknowns = self._split(self._trust * moved / self.sigmas)
        slope = _huber_slope(self._split(errors / self.sigmas)[0])
        return np.concatenate([rest * slope, unknowns], axis=1)

    def _wave_changes(
        self, sweeps: Sequence[Sweep], varied: Sequence[Values]
    ) -> list[ComplexArray]:
        return [Sensitivity(sweep).changes(varied) for sweep in sweeps]

    def estimate_noise(self, circuit: Circuit, values: Values) -> Self:
        dataset = copy(self)
        dataset.sweeps(circuit, values, afresh=True)
        errors = self._weighted_errors(sweeps := dataset.sweeps(circuit, values))
        if (shared := self.shared) is None:
            dataset._tune(errors)
            return dataset
        basis, sources = self._bench_moves(sweeps, self._budget)
        for _ in range(_SHARED_ROUNDS):
            rest, unknowns = shared.remove(errors / dataset.sigmas)
            dataset._tune(
                rest * dataset.sigmas / np.sqrt(max(1 - shared.freedom / self.count, 0.05))
            )
            shared = SharedErrors(basis / dataset.sigmas, sources, shared.shown_scale(unknowns))
        dataset.shared = shared
        return dataset

    def with_shared_errors(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        basis, sources = self._bench_moves(self.sweeps(circuit, values), budget)
        dataset, scale = copy(self), self.shared.scale if self.shared else 1.0
        dataset.shared = SharedErrors(basis / self.sigmas, sources, scale) if sources else None
        dataset._budget = budget
        return dataset

    def sources(self, size: int) -> list[tuple[str, int]]:
        return [(SCATTER, self.sigmas.size), *(self.shared.sources if self.shared else ())]

    def _weighted_errors(self, sweeps: Sequence[Sweep]) -> FloatArray:
        return self._trust * self._errors(sweeps)

    def _split(self, scaled: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.shared.remove(scaled) if self.shared else (scaled, scaled[..., :0])

    def _bench_moves(self, sweeps: Sequence[Sweep], budget: Budget) -> tuple[FloatArray, list[str]]:
        each = [responses(*both) for both in zip(sweeps, self.cases, strict=True)]
        errors = [e for e in dict.fromkeys(e for moves in each for e in moves) if e.sigma(budget)]
        errors.sort(key=lambda error: error.source)
        changes = [
            np.reshape(
                [e.sigma(budget) * moves.get(e, 0 * sweep.load_waves) for e in errors],
                (-1, *sweep.load_waves.shape),
            )
            for moves, sweep in zip(each, sweeps, strict=True)
        ]
        moves_db = np.clip(self._moves(sweeps, changes), -_MOST_MOVE_DB, _MOST_MOVE_DB)
        return self._trust * moves_db, [error.source for error in errors]

    def without_shared_errors(self) -> Self:
        dataset = copy(self)
        dataset.shared = None
        return dataset

    def sections(self, residual: FloatArray) -> Sequence[Section]:
        logs = 2 * float(self._counted @ np.log(self.sigmas))
        logs += self.shared.log_det if self.shared else 0.0
        return [Section(self.count, float(residual @ residual) + logs, self._runs(residual))]

    def sweeps(self, circuit: Circuit, values: Values, *, afresh: bool = False) -> list[Sweep]:
        """Each case's steady states, from the last ones unless the orders are to be chosen anew."""
        last = self._solved if self._solved and self._solved[0] is circuit and not afresh else None
        if last is not None and last[1] == values:
            return last[2]
        sweeps = []
        for k, case in enumerate(self.cases):
            start = None if last is None else last[2][k]
            if self._solved and self._solved[0] is circuit:
                driven = self._solved[2][k].driven.revalued(values)
            else:
                driven = DrivenCircuit(circuit, values, case.bench, case.tones_hz)
            sweeps.append(self._solve(driven, case, start))
        self._solved = circuit, dict(values), sweeps
        return sweeps

    def _solve(self, driven: DrivenCircuit, case: Case, start: Sweep | None) -> Sweep:
        return solve(driven, driven.emf(case.input_dbm), case.lines, start=start, thorough=False)


def huber_residual(sigmas: FloatArray) -> FloatArray:
    """The residual whose square is Huber's loss: r up to k = 4, and sqrt(k (2|r| - k)) beyond."""
    size = np.maximum(np.abs(sigmas), _OUTLIER_SIGMAS)
    return np.asarray(sigmas * np.sqrt(_OUTLIER_SIGMAS * (2 * size - _OUTLIER_SIGMAS)) / size)


def _huber_slope(sigmas: FloatArray) -> FloatArray:
    size = np.maximum(np.abs(sigmas), _OUTLIER_SIGMAS)
    return np.asarray(np.sqrt(_OUTLIER_SIGMAS / (2 * size - _OUTLIER_SIGMAS)))
