"""A fit's state: its data, its values, and which of them are free."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.fitting.comparison import Comparison
from extract.fitting.lab.nuisances import Prior
from extract.fitting.noise import misfit_factor
from extract.fitting.problem import Problem
from extract.fitting.terms.term import Residuals, Term


@dataclass(frozen=True, eq=False)
class Solution:
    """Values for a problem's parameters; those in `free` are the ones that the data may move."""

    problem: Problem
    terms: tuple[Term, ...]
    values: Mapping[str, float]
    free: tuple[str, ...] = ()

    @property
    def circuit(self) -> Circuit:
        return self.problem.circuit(self.values)

    @cached_property
    def residuals(self) -> list[FloatArray]:
        return [term.residual(self.circuit, self.values) for term in self.terms]

    @property
    def shares_errors(self) -> bool:
        """Whether a term solves for errors that its points share."""
        return any(len(term.sources(0)) > 1 for term in self.terms)

    @cached_property
    def strays(self) -> FloatArray:
        """How far each value with a prior lies from its mean, in standard deviations."""
        return strays_of(self.problem, self.values)

    @cached_property
    def deviance(self) -> float:
        """-2 ln(likelihood) but for a constant: comparable between models of the same data."""
        return float(self.strays @ self.strays) + sum(
            term.weight * (float(r @ r) + 2 * sum(n * level for n, level in term.noise_levels()))
            for term, r in zip(self.terms, self.residuals, strict=True)
        )

    @cached_property
    def misfit_factors(self) -> list[float]:
        return [misfit_factor(t.runs(r)) for t, r in zip(self.terms, self.residuals, strict=True)]

    def comparisons(self, kind: str | None = None) -> list[Comparison]:
        terms = [term for term in self.terms if kind in (None, term.kind)]
        for term in terms:
            if term not in self._compared:
                self._compared[term] = term.compare(self.circuit, self.values)
        return [comparison for term in terms for comparison in self._compared[term]]

    @cached_property
    def _compared(self) -> dict[Term, Sequence[Comparison]]:
        return {}

    def freeing(self, starts: Mapping[str, float]) -> "Solution":
        """With these parameters present and started there, and free unless the user fixed them."""
        fixed = self.problem.choices.fixed
        new = {n: self.problem.unknown(n).clip(v) for n, v in starts.items() if n not in fixed}
        free = tuple(dict.fromkeys([*self.free, *new]))
        return replace(self, values={**self.values, **new}, free=free)

    def holding(self, held: Mapping[str, float]) -> "Solution":
        """With these parameters present and held, at the user's value where there is one."""
        values = {**self.values, **held, **self.problem.choices.fixed}
        return replace(self, values=values, free=tuple(n for n in self.free if n not in held))

    def believing(self, priors: Mapping[str, Prior]) -> "Solution":
        """With these priors, and each name among them that was absent now free, at its mean."""
        problem = replace(self.problem, priors={**self.problem.priors, **priors})
        new = {name: prior.mean for name, prior in priors.items() if name not in self.values}
        return replace(self, problem=problem).freeing(new)

    def sensed(self, term: Residuals) -> set[str]:
        return {*term.sensed(self.circuit), *term.nuisances(self.problem.choices.budget)}

    def without(self, names: Collection[str]) -> "Solution":
        values = {name: value for name, value in self.values.items() if name not in names}
        return replace(self, values=values, free=tuple(n for n in self.free if n in values))

    def retuned(self) -> "Solution":
        terms = [term.retuned(self.circuit, self.values) for term in self.terms]
        levelled = (term.beside(terms) for term in terms)
        return replace(self, terms=tuple(levelled))


def strays_of(problem: Problem, values: Mapping[str, float]) -> FloatArray:
    priors = problem.priors.items()
    return np.array([(values[name] - p.mean) / p.sigma for name, p in priors if name in values])
