"""What the search minimises, -ln(efficiency), and the limits that it keeps, with exact slopes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.tuner import Moves, Tuned, Tuner, absorbed_w, heat_w, taken_slopes
from extract.circuits.bench import SOURCE
from extract.measurements.sparameters import REFERENCE_OHM
from extract.solver.constrained import Sample
from extract.synthesis.brief import Brief, Drive, Setting
from extract.synthesis.chart import Chart
from extract.synthesis.limits import Rating, stress

# The drives at which a response is watched for jumps, in dB from the design's, which comes first.
_RAMP_DB = np.array([0, -24, -20, -17, -14, -12, -10.5, -9, -8, -7, -6, -5, -4, -3, -2, -1, 1, 2])
RAMP = 10 ** (_RAMP_DB / 20)
_RISING = np.argsort(RAMP)
# Over a band, the least efficiency counts: the mean of efficiency^-this stands for it.
_WORST_CASE = 40.0


@dataclass(frozen=True, eq=False)
class Case:
    """One drive on its tuner, with the waves last found there.

    The tuner's temperature is fixed during a search. `per_watt` makes up for that: it is how the
    objective moves with each device's heat, through the warming.
    """

    drive: Drive
    tuner: Tuner
    ratings: Sequence[Rating]
    margin: float
    waves: ComplexArray | None = None
    per_watt: FloatArray = field(default_factory=lambda: np.zeros(0))


class Solution(NamedTuple):
    """The setting, and for each case its states, their slopes and its efficiency."""

    setting: Setting
    tuned: list[Tuned]
    moves: list[ComplexArray]
    efficiencies: list[float]


def efficiency(brief: Brief, drive: Drive, tuned: Tuned) -> float:
    return max(float(absorbed_w(tuned, *brief.output)[0]) / drive.watts, 1e-300)


def worst(efficiencies: Sequence[float]) -> tuple[float, FloatArray]:
    """-ln of a smooth least efficiency, and the share that each case has in its slope."""
    losses = -np.log(efficiencies)
    weights = np.exp(_WORST_CASE * (losses - losses.max()))
    return float(losses.max() + np.log(weights.mean()) / _WORST_CASE), weights / weights.sum()


def excess(case: Case, flows: ComplexArray, moves: ComplexArray) -> list[tuple[float, FloatArray]]:
    """For each rating, a measure that is 0 at its limit and grows only slowly far beyond it."""
    found = []
    for rating in case.ratings:
        share, slopes = stress(rating, case.tuner.driven, flows, moves)
        beyond = share - 1 + case.margin
        found.append((math.asinh(beyond), slopes / math.hypot(1.0, beyond)))
    return found


class Objective:
    """With a `steepness`, the waveform may change by only so much more from one drive of the ramp
    to the next than it would in a linear circuit. A jump is such a change, so that keeps it away.
    """

    def __init__(
        self, brief: Brief, cases: Sequence[Case], chart: Chart, steepness: float | None = None
    ) -> None:
        self._brief, self._cases, self._chart, self._steepness = brief, cases, chart, steepness
        self._levels = RAMP[:1] if steepness is None else RAMP

    def __call__(self, x: FloatArray, near: Sample[Solution] | None) -> Sample[Solution] | None:
        brief, (setting, by_own, by_bias) = self._brief, self._chart.setting(x)
        turns = np.zeros((*setting.reflections.shape, x.size), dtype=complex)
        for side in (0, 1):
            turns[(*self._chart.index, 2 * np.arange(len(by_own)) + side)] = by_own[:, side]
        if brief.bias.kind == "resistor" and by_bias:
            turns[0, SOURCE, -1] = 2 * REFERENCE_OHM * by_bias / (setting.bias + REFERENCE_OHM) ** 2
        solution, gradients, limits, heating = Solution(setting, [], [], []), [], [], 0.0
        for k, case in enumerate(self._cases):
            start = case.waves
            if near is not None:
                step = np.tensordot(near.state.moves[k], x - near.x, (1, 0))
                start = near.state.tuned[k].waves + step
            if (solved := self._solved(case, setting, start, turns, by_bias)) is None:
                return None
            tuned, moves = solved
            solution.tuned.append(tuned)
            solution.moves.append(moves.waves)
            solution.efficiencies.append(efficiency(brief, case.drive, tuned))
            gradients.append(self._gradient(tuned, moves, turns))
            flows, by_variable = tuned.flows[..., 0], moves.flows[:, :, 0]
            for device in np.flatnonzero(case.per_watt).tolist():
                watts, slopes = heat_w(case.tuner.driven, device, flows, by_variable)
                heating += case.per_watt[device] * watts
                gradients[-1] += case.per_watt[device] * slopes
            limits += excess(case, flows, by_variable) + self._jumps(tuned, moves)
        value, shares = worst(solution.efficiencies)
        gradient = shares @ np.array(gradients)
        jacobian = np.array([slopes for _, slopes in limits]).reshape(-1, x.size)
        if not (np.isfinite(gradient).all() and np.isfinite(jacobian).all()):
            return None
        beyond = np.array([own for own, _ in limits])
        return Sample(x, value + heating, gradient, beyond, jacobian, solution)

    def _solved(
        self,
        case: Case,
        setting: Setting,
        start: ComplexArray | None,
        turns: ComplexArray,
        by_bias: float,
    ) -> tuple[Tuned, Moves] | None:
        tuner = case.tuner
        reflections, source_v, bias = self._brief.on_tuner(tuner, setting, case.drive.watts)
        start = start if start is not None and len(start) == self._levels.size else None
        if (tuned := tuner.solve(reflections, source_v * self._levels, bias, start)) is None:
            return None
        lines, supplied = len(turns), tuner.driven.bench.dc_drive
        injected = np.zeros((*tuned.outgoing.shape, turns.shape[-1]), dtype=complex)
        injected[:lines] = tuned.outgoing[:lines, :, :, None] * turns[:, :, None]
        # The available power stays the same.
        growth = taken_slopes(reflections[1, SOURCE], turns[1, SOURCE]) / 2
        injected[1, SOURCE] += source_v * self._levels[:, None] * growth
        by_supply = np.zeros(turns.shape[-1])
        by_supply[-1] = by_bias / supplied if supplied else 0.0
        return tuned, tuner.moves(tuned, injected, by_supply)

    def _gradient(self, tuned: Tuned, moves: Moves, turns: ComplexArray) -> FloatArray:
        place = self._brief.output
        by_wave = 2 * (moves.outgoing[place][0] / tuned.outgoing[place][0]).real
        return np.asarray(-by_wave - taken_slopes(tuned.reflections[place], turns[place]))

    def _jumps(self, tuned: Tuned, moves: Moves) -> list[tuple[float, FloatArray]]:
        """|V' - V|/(|V'| + |V|) between neighbouring drives, for the first device's harmonics."""
        if self._steepness is None:
            return []
        volts, moved = tuned.flows[1:, 0, _RISING], moves.flows[1:, 0, _RISING]
        sizes, by_size = _norms(volts, moved)
        gaps, by_gap = _norms(np.diff(volts, axis=1), np.diff(moved, axis=1))
        sums, by_sum = sizes[1:] + sizes[:-1], by_size[1:] + by_size[:-1]
        levels = RAMP[_RISING]
        linear = np.diff(levels) / (levels[1:] + levels[:-1])
        slopes = (by_gap - (gaps / sums)[:, None] * by_sum) / sums[:, None]
        beyond = 2 * (gaps / sums - linear) - self._steepness
        return list(zip(beyond.tolist(), 2 * slopes, strict=True))


def _norms(phasors: ComplexArray, moves: ComplexArray) -> tuple[FloatArray, FloatArray]:
    sizes = np.linalg.norm(phasors, axis=0)
    return sizes, np.einsum("ld,ldv->dv", phasors.conj(), moves).real / sizes[:, None]
