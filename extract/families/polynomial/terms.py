"""A series among a solution's parameters: its terms, its range, its order and its sign."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from extract.analyses.cases import Case
from extract.arrays import FloatArray
from extract.balance import DrivenCircuit, Sweep, solve
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.errors import ConvergenceError
from extract.families.polynomial.law import PolynomialLaw
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.fitting.comparison import Comparison
from extract.fitting.dataset import Dataset, Section
from extract.fitting.fit import Fit
from extract.fitting.residuals.levels import LevelDataset

# A term is determined once it is known to this share of the whole series.
_ENOUGH = 0.05


def order_of(fit: Fit, letter: str) -> int:
    return Series.of(fit.values, letter).terms.size - 1


def with_series(fit: Fit, letter: str, series: Series) -> Fit:
    """With that series in place of its own, free, and searched for on its own scale."""
    stem, size = f"{letter}T", float(max(abs(series.terms[0]), np.abs(series.terms[1:]).sum()))
    plain = PolynomialLaw.PARAMETERS[f"{stem}0"].bounds
    assert plain is not None
    size = size or plain.typical * 1e-3
    scaled = replace(plain, typical=size, enough=_ENOUGH * size, spread=0.5)
    unknowns = {f"{stem}{k}": scaled for k in range(1, MAX_SERIES_ORDER + 1)}
    unknowns[f"{stem}0"] = replace(plain, typical=size, default=None if letter == "C" else 0.0)
    problem = fit.problem
    if (
        problem.scaled.get(f"{stem}1") is None
        or not 0.3 < size / problem.bounds(f"{stem}1").typical < 3
    ):
        problem = replace(problem, scaled={**problem.scaled, **unknowns})
    card = series.card(letter)
    ends = {name: card.pop(name) for name in (f"{letter}LO", f"{letter}HI")}
    dropped = [name for name in fit.values if name.startswith(stem) and name not in card]
    return replace(fit, problem=problem).without(dropped).fix(ends).vary(card)


def at_order(fit: Fit, letter: str, order: int) -> Fit:
    series = Series.of(fit.values, letter)
    terms = np.pad(series.terms, (0, max(order + 1 - series.terms.size, 0)))[: order + 1]
    return with_series(fit, letter, Series(terms, series.low, series.high))


class PositiveCapacitance(Dataset):
    """A steep penalty on capacitance under zero: -C(V) can make the same levels as C(V)."""

    kind, name = "sign", "the sign of the capacitance"

    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        farads = Series.of(values, "C").at_probes()
        return np.array([3e3 * np.minimum(farads, 0.0).mean() / (np.abs(farads).mean() or 1.0)])

    def estimate_noise(self, circuit: Circuit, values: Values) -> Self:
        return self

    def sections(self, residual: FloatArray) -> Sequence[Section]:
        return [Section(0, float(residual @ residual), [])]

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        return []

    def depends_on(self, circuit: Circuit) -> Collection[str]:
        return [name for name in circuit.parameter_names if name.startswith("CT")]


class SeriesLevelDataset(LevelDataset):
    def _solve(self, driven: DrivenCircuit, case: Case, start: Sweep | None) -> Sweep:
        series = Series.of(driven.values, "C")
        # A trial step to a negative capacitance has no steady state worth the long search for it.
        if (farads := series.at_probes()).min() < -0.05 * np.abs(farads).mean():
            raise ConvergenceError("the capacitance is negative")
        # An active law always might fold. The check that follows a fit looks for that.
        emf = driven.emf(case.input_dbm)
        return solve(driven, emf, case.lines, start=start, folds=False, hasty=True)
