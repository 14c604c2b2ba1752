"""A fit's state: its data, its values, and which of them are free."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.fitting.branches import branches_of
from extract.fitting.comparison import Comparison
from extract.fitting.controls import Controls, Span
from extract.fitting.dataset import Dataset, Residuals, Section
from extract.fitting.limits import is_missed
from extract.fitting.noise import error_inflation, has_ripple
from extract.fitting.nuisances import Prior
from extract.fitting.problem import Problem


@dataclass(frozen=True, eq=False)
class Fit:
    """Values in SI units for a problem's parameters, of which the data may move those in `free`.

    `converged` says whether the last search for them came to rest.
    """

    problem: Problem
    datasets: tuple[Dataset, ...]
    values: Mapping[str, float]
    free: tuple[str, ...] = ()
    converged: bool = True

    @property
    def controls(self) -> Controls:
        return self.problem.controls

    @cached_property
    def circuit(self) -> Circuit:
        return self.problem.circuit(self.values)

    @property
    def unknowns(self) -> int:
        """How many values the data alone must give. A prior stands in for the other free ones."""
        priors = self.problem.priors
        return sum(not (name in priors and priors[name].stands_in) for name in self.free)

    def device(self, dataset: Residuals) -> tuple[Circuit, Values]:
        """The circuit and the values of the device on which a dataset was measured."""
        values = dataset.specimen.values(self.values)
        return self.problem.circuit(values, dataset.specimen.mount), values

    def depends_on(self, dataset: Residuals) -> set[str]:
        """The names of the values that can move a dataset's residual."""
        parameters = dataset.depends_on(self.device(dataset)[0])
        return {*parameters, *dataset.specimen.shared, *dataset.nuisances(self.controls.budget)}

    @cached_property
    def residuals(self) -> list[FloatArray]:
        return [dataset.residual(*self.device(dataset)) for dataset in self.datasets]

    @cached_property
    def prior_residuals(self) -> FloatArray:
        """How far each value with a prior lies from its mean, in standard deviations."""
        return prior_residuals(self.problem, self.values)

    @cached_property
    def sections(self) -> list[Sequence[Section]]:
        """Those of each dataset."""
        return [d.sections(r) for d, r in zip(self.datasets, self.residuals, strict=True)]

    @cached_property
    def deviance(self) -> float:
        """-2 ln(likelihood) but for a constant: sum of w (r^2 + 2 ln sigma), plus the priors' r^2.

        It is comparable between models of the same points.
        """
        return float(self.prior_residuals @ self.prior_residuals) + sum(
            dataset.weight * section.deviance
            for dataset, sections in zip(self.datasets, self.sections, strict=True)
            for section in sections
        )

    @cached_property
    def error_inflations(self) -> list[float]:
        """For each dataset: 1 if its residuals are white, and more if they are correlated."""
        return [error_inflation(run for s in each for run in s.runs) for each in self.sections]

    def is_systematic(self, *kinds: str) -> bool:
        """Whether any residuals are correlated: of these kinds of data, or else of all."""
        factors = zip(self.datasets, self.error_inflations, strict=True)
        return any(factor > 1 for dataset, factor in factors if dataset.kind in kinds or not kinds)

    def misses_short_table(self, kind: str) -> bool:
        """Whether it misses data of this kind that are too few to show if that is noise."""
        branches = branches_of(self.comparisons(kind) if kind in ("iv", "cv") else ())
        return any(branch.is_short and is_missed(branch) for branch in branches)

    def has_ripple(self, kind: str) -> bool:
        """Whether the residuals of this kind of data are correlated over any distance."""
        pairs = zip(self.datasets, self.sections, strict=True)
        runs = (run for d, each in pairs if d.kind == kind for s in each for run in s.runs)
        return self.is_systematic(kind) or has_ripple(runs)

    def has(self, *kinds: str) -> bool:
        """Whether there are data of any of these kinds."""
        return any(dataset.kind in kinds for dataset in self.datasets)

    @property
    def shares_errors(self) -> bool:
        """Whether a dataset solves for errors that its points share."""
        return any(dataset.shares_errors for dataset in self.datasets)

    def comparisons(self, kind: str | None = None) -> list[Comparison]:
        datasets = [dataset for dataset in self.datasets if kind in (None, dataset.kind)]
        for dataset in datasets:
            if dataset not in self._compared:
                found, title = dataset.compare(*self.device(dataset)), dataset.specimen.title
                self._compared[dataset] = [
                    replace(own, label=f"{title}: {own.label}", _specimen=title) if title else own
                    for own in found
                ]
        return [comparison for dataset in datasets for comparison in self._compared[dataset]]

    @cached_property
    def _compared(self) -> dict[Dataset, Sequence[Comparison]]:
        return {}

    def vary(self, starts: Mapping[str, float]) -> "Fit":
        """With these parameters present and started there, and free unless the user fixed them."""
        fixed = self.controls.fixed
        if companions := self.problem.companions:
            each = (companions.get(n, {}) for n in starts if n in fixed or n not in self.free)
            joining = {n: x for own in each for n, x in own.items() if n not in self.values}
            starts = {**starts, **joining, **starts}
        new = {n: self.problem.bounds(n).clip(v) for n, v in starts.items() if n not in fixed}
        free = tuple(dict.fromkeys([*self.free, *new]))
        return replace(self, values={**self.values, **new}, free=free)

    def restart(self, starts: Mapping[str, float]) -> "Fit":
        """With those of these parameters that are free already started there."""
        return self.vary({name: value for name, value in starts.items() if name in self.free})

    def fix(self, held: Mapping[str, float]) -> "Fit":
        """With these parameters present and held, at the user's value where there is one."""
        values = {**self.values, **held, **self.controls.fixed}
        return replace(self, values=values, free=tuple(n for n in self.free if n not in held))

    def without(self, names: Collection[str]) -> "Fit":
        """Without these parameters, but for any that the user fixed."""
        fixed, companions = self.controls.fixed, self.problem.companions
        if companions:
            names = {*names, *(n for name in names for n in companions.get(name, ()))}
        values = {n: value for n, value in self.values.items() if n not in names or n in fixed}
        return replace(self, values=values, free=tuple(n for n in self.free if n in values))

    def with_priors(self, priors: Mapping[str, Prior]) -> "Fit":
        """With these priors, and each name among them that was absent now free, at its mean."""
        problem = replace(self.problem, priors={**self.problem.priors, **priors})
        new = {name: prior.mean for name, prior in priors.items() if name not in self.values}
        return replace(self, problem=problem).vary(new)

    def without_priors(self, names: Collection[str]) -> "Fit":
        priors = {n: prior for n, prior in self.problem.priors.items() if n not in names}
        return replace(self, problem=replace(self.problem, priors=priors))

    def with_limits(self, limits: Mapping[str, Span]) -> "Fit":
        problem = replace(self.problem, limits={**self.problem.limits, **limits})
        return replace(self, problem=problem)

    def with_typical(self, sizes: Mapping[str, float]) -> "Fit":
        """With these values searched on at least this scale. From zero, too fine a one stalls."""
        every = {name: self.problem.bounds(name) for name in sizes}
        scaled = {n: replace(b, typical=max(b.typical, sizes[n])) for n, b in every.items()}
        return replace(
            self, problem=replace(self.problem, scaled={**self.problem.scaled, **scaled})
        )

    def on(self, datasets: Iterable[Dataset]) -> "Fit":
        """The same values against other data."""
        if specimens := self.problem.specimens:
            owners = ((own, specimens.get(own.source, own.specimen)) for own in datasets)
            datasets = [own if own.specimen is its else own.of(its) for own, its in owners]
        return replace(self, datasets=tuple(datasets))

    def estimate_noise(self) -> "Fit":
        datasets = [dataset.estimate_noise(*self.device(dataset)) for dataset in self.datasets]
        return self.on(dataset.among(datasets) for dataset in datasets)


def prior_residuals(problem: Problem, values: Values) -> FloatArray:
    priors = problem.priors.items()
    return np.array([(values[name] - p.mean) / p.sigma for name, p in priors if name in values])
