"""Which of the lab's errors a fit solves for: those that its data show.

Solving for an error that is not there costs precision, so perfect data are fitted as perfect.
Either way, the errors that are stated allow for the whole budget.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from extract.fitting.addition import PRICE, PRICE_PER_PARAMETER
from extract.fitting.comparison import pooled_error
from extract.fitting.engine import best_of, is_solvable, refine
from extract.fitting.lab.nuisances import CAPACITANCE_ZERO, DELAYS, Prior, is_nuisance
from extract.fitting.lab.outliers import without_outliers
from extract.fitting.lab.whole import nuisances_of
from extract.fitting.solution import Solution
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.terms.balanced import BalancedTerm
from extract.fitting.terms.cv import CVTerm
from extract.fitting.terms.sparameters import SParameterTerm
from extract.fitting.trial import Trial

Finish = Callable[[Solution], tuple[Solution, list[Trial]]]
Afresh = Callable[[Solution], Iterable[Solution]]

# Fast ripple of this share of its stated size comes from no lumped part, and so is the analyser's.
_CLEAR_RIPPLE = 0.15
_OVERDRAWN = 2.5
# A misfit in S under this is a simulator's rounding.
_NEGLIGIBLE_S = 1e-4
# One under this share of the directivity is left to the errors, if no ripple shows.
_SLIGHT = 0.4


def in_a_real_lab(
    start: Solution, finish: Finish, afresh: Afresh = lambda _: ()
) -> tuple[Solution, list[Trial]]:
    """`start` is a first fit of all the data. `finish` chooses the model's parts from there.

    `afresh` gives other starts, in case the lab's errors have led the first fit astray.
    """
    if not start.problem.choices.budget or not rf_terms(start):
        return finish(start)
    if delays := {n: p for n, p in nuisances_of(start).items() if n in DELAYS}:
        start = refine(start.believing(delays))
    lab = None
    if _misses_rf(start):
        lab = without_outliers(_zeroed_on_pads(admitted(start, afresh)))
        if ripples(lab) and not _overdrawn(lab):
            return finish(lab)
        start = unshared(lab) if any(term.outliers for term in rf_terms(lab)) else start
    plain, trials = finish(_meters_if_shown(start))
    plain = _meters_if_shown(plain) if _meters(plain) else plain
    if lab is None or not _misses_rf(plain, _SLIGHT * start.problem.choices.budget.directivity):
        return plain, trials
    if _overdrawn(lab) and _overdrawn(lab := admitted(plain)):
        return plain, trials
    lab, lab_trials = finish(lab)
    lab_trials = [
        t for t in trials if t.accepted and set(t.richer.free) <= set(lab.free)
    ] + lab_trials
    # Errors far beyond the budget are no reason to stray further from the data.
    errors = [pooled_error(own.comparisons("sparams")) for own in (plain, lab)]
    allowed = max(1.2 * errors[0], 3 * max(own._budgeted for own in lab.comparisons("sparams")))
    better = errors[1] < allowed and _cost(lab) < _cost(plain)
    return (lab, lab_trials) if better else (plain, trials)


def admitted(solution: Solution, afresh: Afresh = lambda _: ()) -> Solution:
    """Fitted with the analyser's and the meters' errors."""
    budget, circuit, values = solution.problem.choices.budget, solution.circuit, solution.values
    terms = tuple(term.sharing(budget, circuit, values) for term in solution.terms)
    start = _with_meters(replace(solution, terms=terms)).retuned()
    return best_of([start, *afresh(start)])


def is_calibrated(solution: Solution) -> bool:
    """Whether the fit solves for the analyser's errors."""
    return any(term.calibration for term in rf_terms(solution))


def ripples(solution: Solution) -> bool:
    """Whether the analyser's errors show beyond doubt."""
    return any(
        t.calibration.scales.fast > _CLEAR_RIPPLE for t in rf_terms(solution) if t.calibration
    )


def unshared(solution: Solution) -> Solution:
    """Fitted as if the analyser were perfect."""
    terms = tuple(t.unshared() if isinstance(t, SParameterTerm) else t for t in solution.terms)
    return refine(replace(solution, terms=terms).retuned())


def rf_terms(solution: Solution) -> list[SParameterTerm]:
    return [term for term in solution.terms if isinstance(term, SParameterTerm)]


def on_sweeps(solution: Solution, sweeps: Sequence[BiasedSweeps]) -> Solution:
    """With these in the place of its S-parameters, group by group."""
    budget, groups = solution.problem.choices.budget, iter(sweeps)
    terms = tuple(
        term.on(next(groups), budget, solution.circuit, solution.values)
        if isinstance(term, SParameterTerm)
        else term
        for term in solution.terms
    )
    return replace(solution, terms=terms).retuned()


def with_bench_errors(solution: Solution) -> Solution:
    """Fitted with the large-signal bench's errors, if the levels show them."""
    budget, circuit, values = solution.problem.choices.budget, solution.circuit, solution.values
    if not budget or not any(isinstance(term, BalancedTerm) for term in solution.terms):
        return solution
    terms = tuple(
        term.sharing(budget, circuit, values) if isinstance(term, BalancedTerm) else term
        for term in solution.terms
    )
    shared = replace(solution, terms=terms).retuned()
    if shared.deviance > solution.deviance - PRICE:
        return solution
    return refine(shared)


def _overdrawn(solution: Solution) -> bool:
    """Smooth errors far beyond both the budget and the ripple are rather the model's."""
    scales = (term.calibration.scales for term in rf_terms(solution) if term.calibration)
    return any(own.shown > _OVERDRAWN * max(own.fast, 1.0) for own in scales)


def _misses_rf(solution: Solution, by: float = 0.0) -> bool:
    factors = zip(solution.terms, solution.misfit_factors, strict=True)
    systematic = any(factor > 1 for term, factor in factors if term.kind == "sparams")
    return systematic and pooled_error(solution.comparisons("sparams")) > max(by, _NEGLIGIBLE_S)


def _cost(solution: Solution) -> float:
    own = [name for name in solution.free if not is_nuisance(name)]
    return solution.deviance + PRICE_PER_PARAMETER * len(own) + PRICE * is_calibrated(solution)


def _meters(solution: Solution) -> list[str]:
    return [name for name in solution.free if is_nuisance(name) and name not in DELAYS]


def _with_meters(solution: Solution) -> Solution:
    return solution.believing({n: p for n, p in nuisances_of(solution).items() if not p.minor})


def _meters_if_shown(solution: Solution) -> Solution:
    own = _meters(solution)
    richer = solution if own else _with_meters(solution)
    if not _meters(richer):
        return solution
    richer = _zeroed_on_pads(refine(richer))
    poorer = refine(richer.without(own)) if own else solution
    return richer if richer.deviance < poorer.deviance - PRICE else poorer


def _zeroed_on_pads(solution: Solution) -> Solution:
    """A C-V meter that was zeroed with its probes on empty pads lacks what they add at RF."""
    curves = [term for term in solution.terms if isinstance(term, CVTerm)]
    if not curves or CAPACITANCE_ZERO not in solution.free:
        return solution
    vague = Prior("cv_meter", max(float(term.capacitance_f.min()) for term in curves))
    wider = refine(solution.believing({CAPACITANCE_ZERO: vague}))
    return wider if is_solvable(wider) and wider.deviance < solution.deviance - 9 else solution
