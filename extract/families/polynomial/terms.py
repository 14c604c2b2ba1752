"""A series among a solution's parameters: its terms, its range, its order and its sign."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from extract.analyses.cases import Case
from extract.arrays import FloatArray
from extract.balance import DrivenCircuit, Sweep, solve
from extract.circuits.circuit import Circuit
from extract.circuits.netlist import Values
from extract.errors import ConvergenceError
from extract.families.polynomial.law import PolynomialLaw
from extract.families.polynomial.series import MAX_SERIES_ORDER, Series
from extract.fitting.comparison import Comparison
from extract.fitting.engine import best_of
from extract.fitting.solution import Solution
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.terms.term import Term

# The deviance that each further term must gain.
PRICE_PER_TERM = 6.0
# A term is determined once it is known to this share of the whole series.
_ENOUGH = 0.05


def order_of(solution: Solution, letter: str) -> int:
    return Series.of(solution.values, letter).terms.size - 1


def with_series(solution: Solution, letter: str, series: Series) -> Solution:
    """With that series in place of its own, free, and searched for on its own scale."""
    stem, size = f"{letter}T", float(max(abs(series.terms[0]), np.abs(series.terms[1:]).sum()))
    plain = PolynomialLaw.PARAMETERS[f"{stem}0"].unknown
    assert plain is not None
    size = size or plain.typical * 1e-3
    scaled = replace(plain, typical=size, enough=_ENOUGH * size, spread=0.5)
    unknowns = {f"{stem}{k}": scaled for k in range(1, MAX_SERIES_ORDER + 1)}
    unknowns[f"{stem}0"] = replace(plain, typical=size, default=None if letter == "C" else 0.0)
    problem = solution.problem
    if (
        problem.unknowns.get(f"{stem}1") is None
        or not 0.3 < size / problem.unknown(f"{stem}1").typical < 3
    ):
        problem = replace(problem, unknowns={**problem.unknowns, **unknowns})
    card = series.card(letter)
    ends = {name: card.pop(name) for name in (f"{letter}LO", f"{letter}HI")}
    dropped = [name for name in solution.values if name.startswith(stem) and name not in card]
    return replace(solution, problem=problem).without(dropped).holding(ends).freeing(card)


def at_order(solution: Solution, letter: str, order: int) -> Solution:
    own = Series.of(solution.values, letter)
    terms = np.pad(own.terms, (0, max(order + 1 - own.terms.size, 0)))[: order + 1]
    return with_series(solution, letter, Series(terms, own.low, own.high))


def choose_order(
    solution: Solution,
    letter: str,
    highest: int,
    improve: Callable[[Solution], Solution] = lambda solution: solution,
) -> Solution:
    """Go up two terms at a time, since a symmetric law gains nothing from one; then come down."""

    def fitted(order: int, start: Solution) -> Solution | None:
        try:
            return best_of([at_order(start, letter, order)])
        except ConvergenceError:
            return None

    def cost(own: Solution) -> float:
        return own.deviance + PRICE_PER_TERM * order_of(own, letter)

    while (order := order_of(solution, letter)) < highest:
        richer = fitted(min(order + 2, highest), solution)
        if richer is not None:
            richer = improve(richer)
        if richer is not None and cost(richer) >= cost(solution) and order + 2 < highest:
            # A term can be small by chance, with a large one behind it.
            richer = fitted(min(order + 4, highest), richer)
        if richer is None or cost(richer) >= cost(solution):
            break
        solution = richer
    while (order := order_of(solution, letter)) > 0:
        poorer = fitted(order - 1, solution)
        if poorer is None or cost(poorer) >= cost(solution):
            break
        solution = poorer
    return solution


class PositiveTerm(Term):
    """A steep penalty on capacitance under zero: -C(V) can make the same levels as C(V)."""

    kind, name = "sign", "the sign of the capacitance"

    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        series = Series.of(values, "C")
        farads = series(series.probes())
        return np.array([3e3 * np.minimum(farads, 0.0).mean() / (np.abs(farads).mean() or 1.0)])

    def retuned(self, circuit: Circuit, values: Values) -> Self:
        return self

    def noise_levels(self) -> list[tuple[int, float]]:
        return []

    def runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        return []

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        return []

    def sensed(self, circuit: Circuit) -> Collection[str]:
        return [name for name in circuit.parameter_names if name.startswith("CT")]


class SeriesLevelTerm(LevelTerm):
    def _solve(self, driven: DrivenCircuit, case: Case, start: Sweep | None) -> Sweep:
        series = Series.of(driven.values, "C")
        # A trial step to a negative capacitance has no steady state worth the long search for it.
        if (farads := series(series.probes())).min() < -0.05 * np.abs(farads).mean():
            raise ConvergenceError("the capacitance is negative")
        # An active law always might fold. The check that follows a fit looks for that.
        emf = driven.emf(case.input_dbm)
        return solve(driven, emf, case.lines, start=start, folds=False, hasty=True)
