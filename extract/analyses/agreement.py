"""Whether the errors of the model and of the bench together explain a check's differences.

Each error is an unknown with a Gaussian prior. The likeliest set is found, and three things are
tested: that it is no larger than chance allows, that no one error is, and that only noise is left.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from extract.analyses.bands import Band, rms_db
from extract.analyses.bench_errors import Error
from extract.analyses.cases import Case
from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.balance import level_dbm
from extract.budget import DB_PER_NEPER, Budget

# One-sided standard deviations at which a test of sums fails, and the same for one error
# among some thirty: each once in 100.
_FALSE_ALARM, _MOST_CLARITY = 2.3, 3.9
# A reading's own scatter (dB), unless the data show more; and an analyser's range (dB).
_LEAST_NOISE_DB, _MOST_NOISE_DB, _RANGE_DB = 0.1, 0.5, 80.0
# What first order leaves out, as a share of the change that it gives.
_SECOND_ORDER = 0.1
_HOPELESS, _FAR_LARGER = 5.0, 5.0
_REACH, _STEPS, _RESTARTS = 3.0, 15, 8


@dataclass(frozen=True, eq=False)
class Prediction:
    """One case's waves, shaped (points, lines), with their change for a unit of each error."""

    case: Case
    waves: ComplexArray
    band: Band | None
    responses: Mapping[Error, ComplexArray]

    def bench_stderr_db(self, budget: Budget) -> FloatArray:
        waves = np.where(self.waves == 0, np.inf, self.waves)
        ratios = [e.sigma(budget) * change / waves for e, change in self.responses.items()]
        return self.case.pick(rms_db(np.array([0 * self.waves, *ratios])))

    def reach_dbm(self, budget: Budget) -> FloatArray:
        """The most that the bench alone could put into each reading."""
        watts = sum(np.abs(e.sigma(budget) * change) ** 2 for e, change in self.responses.items())
        return self.case.pick(level_dbm(_REACH * np.sqrt(0 * self.waves + watts).astype(complex)))

    def moves(self, budget: Budget) -> dict[Hashable, tuple[ComplexArray, FloatArray]]:
        """What each error does at one standard deviation: to the waves, and to their levels."""
        unmoved = np.zeros_like(self.waves)
        still, found = np.zeros(self.waves.shape), dict[Hashable, tuple[ComplexArray, FloatArray]]()
        for error, change in self.responses.items():
            if (sigma := error.sigma(budget)) and error.source == "flatness":
                found[error] = unmoved, sigma * (change != 0)
            elif sigma:
                found[error] = sigma * self._unturned(change), still
        for source, ratios in self.band.ratios.items() if self.band else ():
            for k, ratio in enumerate(ratios):
                found[source, k] = self._unturned(ratio * self.waves), still
        for name, (low, high) in self.band.swings.items() if self.band else ():
            found[name, "odd"] = unmoved, (high - low) / 2
            found[name, "even"] = unmoved, (high + low) / 2
        return found

    def _unturned(self, change: ComplexArray) -> ComplexArray:
        """Less a shift in time, which changes no level but is far from small at high orders."""
        orders = np.array([sum(line) for line in self.case.lines])
        usable = (np.abs(self.waves) > 1e-6 * np.abs(self.waves).max()) & (orders != 0)
        turns = (change / np.where(usable, self.waves * orders, np.inf)).imag
        shift = [
            np.median(own[kept]) if kept.any() else 0
            for own, kept in zip(turns, usable, strict=True)
        ]
        return np.asarray(change - 1j * np.outer(shift, orders) * self.waves)


class Explanation(NamedTuple):
    """`values` and their `errors` are in standard deviations of each prior."""

    values: FloatArray
    errors: FloatArray
    rest_db: FloatArray
    squares: float
    deviance: float
    consistent: bool


class Agreement:
    """`used` marks the readings to explain, of all the cases in turn. `known` is how much of each
    error the predictions hold already, in its own unit.
    """

    def __init__(
        self,
        predictions: Sequence[Prediction],
        used: BoolArray,
        budget: Budget,
        known: Mapping[Error, float],
    ) -> None:
        each = [own.moves(budget) for own in predictions]
        self.keys = list(dict.fromkeys(key for own in each for key in own))
        self._known = np.array(
            [
                known.get(k, 0.0) / k.sigma(budget) if isinstance(k, Error) else 0.0
                for k in self.keys
            ]
        )
        waves, by_wave, by_level = [], [], []
        for own, moves in zip(predictions, each, strict=True):
            both = np.zeros((2, len(self.keys), *own.waves.shape), dtype=complex)
            for k, key in enumerate(self.keys):
                both[0, k], both[1, k] = moves.get(key, (0.0, 0.0))
            waves.append(own.case.pairs(own.waves))
            by_wave.append(own.case.pairs(both[0]))
            by_level.append(own.case.pick(both[1].real))
        readings = [reading for own in predictions for reading in own.case.readings]
        self._lines = np.array(
            [f"{k} {r.product}" for k, p in enumerate(predictions) for r in p.case.readings]
        )[used]
        self._drives = np.array([reading.input_dbm for reading in readings])[used]
        self._dbm = np.array([reading.power_dbm for reading in readings])[used]
        self._waves = np.concatenate(waves)[used]
        self._by_wave = np.concatenate(by_wave, axis=1)[:, used]
        self._by_level = np.concatenate(by_level, axis=1)[:, used]

    @cached_property
    def explanation(self) -> Explanation:
        found = self._explained(self._noise_db)
        if found.consistent or not found.values.size:
            return found
        # Near a null a level does not say on which side of it the wave lies.
        starts = np.random.default_rng(0).normal(size=(_RESTARTS, found.values.size))
        others = (self._explained(self._noise_db, start=start) for start in starts)
        return min([found, *others], key=lambda own: own.squares)

    @property
    def is_within_reach(self) -> bool:
        """Whether a closer look could still find the differences consistent."""
        found = self.explanation
        return bool(found.values @ found.values < _HOPELESS * np.sum(1 - found.errors**2) + 20)

    def bench_errors(self, budget: Budget) -> dict[Error, tuple[float, float]]:
        """The likeliest value of each and its standard error, in its own unit."""
        found = self.explanation
        return {
            key: (float(value * key.sigma(budget)), float(error * key.sigma(budget)))
            for key, value, error in zip(self.keys, found.values, found.errors, strict=True)
            if isinstance(key, Error)
        }

    def largest_source(self) -> str | None:
        """The bench's source that accounts for most of the differences."""
        sources = np.array([key.source if isinstance(key, Error) else "" for key in self.keys])
        values = self.explanation.values

        def left_without(source: str) -> float:
            moved = np.where(sources == source, 0.0, values) - self._known
            return float(np.sum((self._levels(moved)[0] - self._dbm) ** 2))

        return max(filter(None, dict.fromkeys(sources.tolist())), key=left_without, default=None)

    def _levels(self, moved: FloatArray) -> tuple[FloatArray, FloatArray]:
        """In dBm with the errors moved so far from those known, and the slopes by each."""
        waves = self._waves + np.tensordot(moved, self._by_wave, 1) + 1e-30
        dbm = 30 + DB_PER_NEPER * np.log(np.abs(waves)).mean(axis=-1) + moved @ self._by_level
        return dbm, DB_PER_NEPER * (self._by_wave / waves).real.mean(axis=-1) + self._by_level

    def likeliest_source(self) -> str | None:
        """The bench's source with the one error that explains most, if it may be far larger."""
        wholes = [key._replace(part=1) if isinstance(key, Error) else None for key in self.keys]

        def deviance(whole: Error) -> float:
            scales = np.where([own == whole for own in wholes], _FAR_LARGER, 1.0)
            return self._explained(self._noise_db, scales).deviance

        seen = (
            own for own, error in zip(wholes, self.explanation.errors, strict=True) if error < 0.99
        )
        best = min(filter(None, dict.fromkeys(seen)), key=deviance, default=None)
        return None if best is None else best.source

    @cached_property
    def _noise_db(self) -> float:
        """From the third differences along the drive, in which a smooth misfit has no part."""
        rest = self._explained(_MOST_NOISE_DB).rest_db
        runs = [
            rest[own][np.argsort(self._drives[own])]
            for own in self._lines == np.unique(self._lines)[:, None]
        ]
        bends = np.concatenate([np.zeros(0), *(np.diff(run, 3) for run in runs)])
        shown = np.median(np.abs(bends)) / 3.0 if bends.size >= 6 else 2 * _LEAST_NOISE_DB
        return float(np.clip(shown, _LEAST_NOISE_DB, _MOST_NOISE_DB))

    def _explained(
        self, noise_db: float, scales: FloatArray | None = None, start: FloatArray | None = None
    ) -> Explanation:
        size = 10 ** ((self._dbm - 30) / 20)
        reach = np.sqrt(np.mean(np.sum(np.abs(self._by_wave) ** 2, axis=0), axis=-1))
        doubt = np.hypot(_SECOND_ORDER * reach, size.max(initial=0.0) * 10 ** (-_RANGE_DB / 20))
        sigma = np.hypot(noise_db, DB_PER_NEPER * np.log1p(doubt / size))
        scales = np.ones(len(self.keys)) if scales is None else scales
        known = self._known / scales

        def state(values: FloatArray) -> tuple[float, FloatArray, FloatArray]:
            dbm, slopes = self._levels((values - known) * scales)
            rest = (dbm - self._dbm) / sigma
            return float(rest @ rest + values @ values), rest, scales[:, None] * slopes / sigma

        values = known if start is None else start
        cost, rest, slopes = state(values)
        for _ in range(_STEPS):
            step = -np.linalg.solve(np.eye(values.size) + slopes @ slopes.T, slopes @ rest + values)
            tries = [values + share * step for share in (1.0, 0.5, 0.2, 0.05)]
            best = min(tries, key=lambda own: state(own)[0])
            if (gain := cost - state(best)[0]) > 0:
                values, (cost, rest, slopes) = best, state(best)
            if gain < 0.01:
                break
        information = np.eye(values.size) + slopes @ slopes.T
        variances = np.linalg.inv(information).diagonal()
        spent = float(np.sum(1 - variances))
        # Each value over what chance would make of it, where the data see it at all.
        clarity = np.abs(values) / np.sqrt(np.maximum(1 - variances, 0.02))
        consistent = (
            _is_chance(float(values @ values), spent)
            and _is_chance(float(rest @ rest), rest.size - spent)
            and clarity.max(initial=0.0) < _MOST_CLARITY
        )
        deviance = cost + float(np.linalg.slogdet(information)[1])
        return Explanation(
            values, np.sqrt(variances), rest * sigma, cost, deviance, bool(consistent)
        )


def _is_chance(squares: float, freedom: float) -> bool:
    """Chi-squared, by Wilson and Hilferty's cube root."""
    freedom = max(freedom, 1.0)
    bend = 2 / (9 * freedom)
    return bool(squares <= freedom * (1 - bend + _FALSE_ALARM * np.sqrt(bend)) ** 3)
