"""A setting with its steady states, and the local search that improves it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from extract import progress
from extract.arrays import ComplexArray, FloatArray
from extract.balance.tuner import Tuned
from extract.solver.constrained import minimise
from extract.synthesis.brief import Brief, Drive, Place, Setting
from extract.synthesis.chart import Chart
from extract.synthesis.limits import MARGIN
from extract.synthesis.objective import Case, Objective, efficiency, excess, worst

_STEP_K = 0.05


@dataclass(frozen=True, eq=False)
class Candidate:
    """`tuned` and `efficiencies` are by case. `excess` is by limit, and `prices` is how the
    objective would rise if each were tightened. `places` are those that were last searched.
    """

    brief: Brief
    setting: Setting
    cases: Sequence[Case]
    tuned: Sequence[Tuned]
    efficiencies: Sequence[float]
    excess: FloatArray
    prices: FloatArray = field(default_factory=lambda: np.zeros(0))
    places: Sequence[Place] = ()

    @property
    def cost(self) -> float:
        """-ln(efficiency), and what it would take to meet the limits."""
        over = np.maximum(self.excess, 0.0)
        prices = self.prices if self.prices.size == over.size else 2.0
        return worst(self.efficiencies)[0] + float(np.sum(prices * over))

    @property
    def is_allowed(self) -> bool:
        return bool(self.excess.max(initial=0.0) < MARGIN)

    @property
    def rated(self) -> FloatArray:
        """The excess of the ratings alone."""
        return self.excess.reshape(len(self.cases), -1)[:, : len(self.cases[0].ratings)].ravel()

    @property
    def steepest(self) -> float:
        """The largest excess among the limits on jumps, which follow each case's ratings."""
        by_case = self.excess.reshape(len(self.cases), -1)
        return float(by_case[:, len(self.cases[0].ratings) :].max(initial=-np.inf))

    @property
    def order(self) -> int:
        return self.cases[0].tuner.order

    def seen(self) -> ComplexArray:
        """The circuit's own reflections, in the middle case."""
        middle = len(self.cases) // 2
        return self.cases[middle].tuner.seen(self.tuned[middle], self.brief.highest + 1)

    def chart(self, places: Sequence[Place]) -> Chart:
        swing_v = float(abs(self.tuned[0].flows[1, 0, 0]))
        return Chart(self.brief, places, self.setting, self.seen(), swing_v)

    def moved(self, setting: Setting) -> "Candidate | None":
        return self._carried(solved(self.brief, setting, self.cases))

    def under(self, brief: Brief, order: int | None = None) -> "Candidate | None":
        """Under another brief with the same harmonics, or at another order."""
        drives = [case.drive for case in self.cases]
        fresh = cases_of(brief, drives, order or self.order, self.setting.bias)
        cases = [
            replace(case, tuner=case.tuner.warmed(old.tuner.driven.rise_k), waves=old.waves)
            for case, old in zip(fresh, self.cases, strict=True)
        ]
        reflections = brief.plain(0.0).reflections
        for place in brief.free:
            reflections[place] = self.setting.reflections[place]
        return self._carried(solved(brief, Setting(reflections, self.setting.bias), cases))

    def improved(
        self,
        places: Sequence[Place],
        steps: int,
        tolerance: float = 1e-4,
        steepness: float | None = None,
    ) -> "Candidate":
        """By a local search over these places and the bias."""
        chart = self.chart(places)
        objective = Objective(self.brief, self.cases, chart, steepness)
        x = chart.variables(self.setting)
        if not x.size or (start := objective(x, None)) is None:
            return self
        best, prices = minimise(
            objective,
            start,
            chart.bounds,
            chart.curvature(start.gradient),
            tolerance=tolerance,
            most_steps=steps,
            multipliers=self.prices if self.prices.size == start.excess.size else None,
        )
        setting, tuned, _, efficiencies = best.state
        pairs = zip(self.cases, tuned, strict=True)
        cases = [replace(case, waves=own.waves) for case, own in pairs]
        progress.step(f"{100 * min(efficiencies):.3g} %")
        return Candidate(
            self.brief, setting, cases, tuned, efficiencies, best.excess, prices, places
        )

    def warmed(self) -> "Candidate":
        """With each case at its own temperature."""
        if not self.cases[0].tuner.driven.kelvin_per_w.any():
            return self
        cases = []
        for case, last in zip(self.cases, self.tuned, strict=True):
            given = self.brief.on_tuner(case.tuner, self.setting, case.drive.watts)
            if (found := case.tuner.heated(*given, last.waves[:1])) is None:
                return self
            (tuner, tuned), kelvin_per_w = found, case.tuner.driven.kelvin_per_w
            warmer = tuner.warmed(tuner.driven.rise_k + _STEP_K * (kelvin_per_w > 0))
            other = warmer.solve(given[0], np.array(given[1:2]), given[2], tuned.waves) or tuned
            both = [efficiency(self.brief, case.drive, own) for own in (tuned, other)]
            per_kelvin = np.log(both[0] / both[1]) / _STEP_K / np.count_nonzero(kelvin_per_w)
            per_watt = per_kelvin * kelvin_per_w
            cases.append(replace(case, tuner=tuner, waves=tuned.waves, per_watt=per_watt))
        return self._carried(solved(self.brief, self.setting, cases)) or self

    def _carried(self, other: "Candidate | None") -> "Candidate | None":
        places = [place for place in self.places if other and place in other.brief.free]
        return other and replace(other, prices=self.prices, places=places)


def cases_of(brief: Brief, drives: Sequence[Drive], order: int, bias: float) -> list[Case]:
    tuners = [brief.tuner(drive.frequency_hz, order, bias) for drive in drives]
    rated = brief.ratings(tuners[0].driven)
    return [
        Case(drive, tuner, rated, brief.limits.margin)
        for drive, tuner in zip(drives, tuners, strict=True)
    ]


def solved(brief: Brief, setting: Setting, cases: Sequence[Case]) -> Candidate | None:
    """From the cases' last waves or, failing that, by raising the drive."""
    states, kept, beyond = [], [], []
    for case in cases:
        reflections, source_v, bias = brief.on_tuner(case.tuner, setting, case.drive.watts)
        given = reflections, np.array([source_v]), bias
        tuned = None if case.waves is None else case.tuner.solve(*given, case.waves[:1])
        if (tuned := tuned or case.tuner.solve(*given, None)) is None:
            return None
        states.append(tuned)
        kept.append(replace(case, waves=tuned.waves))
        beyond += [own for own, _ in excess(case, tuned.flows[..., 0], tuned.flows[..., :0])]
    efficiencies = [efficiency(brief, c.drive, own) for c, own in zip(cases, states, strict=True)]
    return Candidate(brief, setting, kept, states, efficiencies, np.array(beyond))
