"""The stage of a diode's fit that takes detector sweeps, alone or after the other data."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.nodal import UNLOADED_OHM
from extract.errors import ConvergenceError
from extract.families.diode.effects.breakdown import BREAKDOWN
from extract.families.diode.effects.shunt import SHUNT
from extract.fitting.addition import Addition
from extract.fitting.engine import best_of, is_solvable, refine
from extract.fitting.lab.nuisances import Prior
from extract.fitting.linearisation import Linearisation
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.terms.detector import DetectorTerm
from extract.fitting.trial import Trial
from extract.fitting.uncertainty import Assessment

_SATURATIONS_A = np.geomspace(1e-15, 1e-4, 12)
_USUAL_START = {"N": 1.1, "RS": 20.0}
_QUOTED_A = 1e-4
# An open load shows neither, and SPICE's defaults are no detector's.
_LOADED = "a second sweep, into a low load such as 50 ohm, or an I-V curve"
_IF_UNSEEN: Mapping[str, Mapping[str, Any]] = {
    "IS": {"default": 3e-7, "spread": 3.0, "remedy": _LOADED},
    "RS": {"default": 20.0, "spread": 1.5, "remedy": _LOADED},
}
# A sweep has few points and few parts to choose from: chance gains this once in 1,000. At one
# frequency a capacitance only mimics other losses, unless the data plainly need it.
_PRICE, _PRICE_AT_ONE_FREQUENCY = 7.0, 40.0
# The termination and the source, as the diode sees them.
_SOURCE_OHM = 25.0
# The deviance by which a part must be favoured to leave a doubt; and by which it must still be the
# likelier explanation (Akaike) once the bench may be off.
_FAVOURED, _LIKELIER = 4.0, 2.0
_OF_THE_BENCH = "an error of the generator's power explains the data as well"
_USUAL_CAPACITANCE = Prior(
    "undetermined",
    sigma=0.4e-12,
    mean=0.25e-12,
    stands_in="The sweeps hardly show it, so it stays near that of a usual detector diode.",
)
# The sweeps determine a capacitance if they cut its error to this share of the value.
_DETERMINED = 0.2


def fit_sweeps(earlier: Solution, cases: Sequence[Case]) -> tuple[Solution, list[Trial]]:
    """With no I-V curve, the sweeps must give the conduction."""
    choices = earlier.problem.choices
    term = DetectorTerm(cases, choices.weights.get("detector", 1.0))
    joined = replace(earlier, terms=(*earlier.terms, term))
    if all(own.kind not in ("iv", "sparams") for own in earlier.terms):
        problem = joined.problem
        usual = {n: replace(problem.unknown(n), **own) for n, own in _IF_UNSEEN.items()}
        joined = replace(joined, problem=replace(problem, unknowns={**problem.unknowns, **usual}))
    # A capacitance takes RF from the junction, and the other values would make up for its lack.
    if is_guessed := not earlier.values["CJO"] and "CJO" not in choices.fixed:
        joined = joined.believing({"CJO": _USUAL_CAPACITANCE})
        joined = joined.freeing({"CJO": _USUAL_CAPACITANCE.mean})
    solution = refine(_start(joined).retuned())
    if is_guessed:
        solution = _with_any_capacitance(solution, term)
    additions = list(_additions(solution, term))
    solution, trials = grow(solution, additions)
    for k, trial in enumerate(trials):
        names = next(own.names for own in additions if own.title == trial.title)
        if trial.accepted and choices.budget and not any(map(choices.mentions, names)):
            poorer = solution.without(names)
            if _on_a_real_bench(poorer).deviance < _on_a_real_bench(solution).deviance + _LIKELIER:
                solution = refine(poorer)
                trials[k] = replace(trial, accepted=False, reason=_OF_THE_BENCH)
    trials = [_with_doubt(trial, solution) for trial in trials]
    if "CJO" in solution.problem.priors:
        error = Linearisation(solution, solution.free).errors()["CJO"]
        if error < _DETERMINED * min(solution.values["CJO"], _USUAL_CAPACITANCE.sigma):
            solution = _unbelieving(solution)
    return solution, trials


def with_bench_in_doubt(assessment: Assessment) -> Assessment:
    """Errors of the bench that show too little to be fitted would still move the values."""
    solution = assessment.solution
    unshared = any(isinstance(own, DetectorTerm) and not own.shared for own in solution.terms)
    if not (unshared and solution.problem.choices.budget):
        return assessment
    return assessment.widened("drive_power", _moves(solution, _on_a_real_bench(solution)))


def _on_a_real_bench(solution: Solution) -> Solution:
    """A generator that is 0.3 dB off moves the output by 7 % or more."""
    given = solution.problem.choices.budget, solution.circuit, solution.values
    terms = (t.sharing(*given) if isinstance(t, DetectorTerm) else t for t in solution.terms)
    return refine(replace(solution, terms=tuple(terms)).retuned())


def assumed_names(solution: Solution) -> list[str]:
    """What a fit to sweeps holds for want of data, although the output depends on it."""
    if all(term.kind != "detector" for term in solution.terms):
        return []
    names = ["VJ", "M", *(_IF_UNSEEN if _shows_no_current(solution) else ())]
    return [name for name in names if name not in (*solution.free, *solution.problem.choices.fixed)]


def _shows_no_current(solution: Solution) -> bool:
    """Whether there are only sweeps into an open load, and the user has not asked for more."""
    *others, term = (own for own in solution.terms if own.kind not in ("cv", "harmonics"))
    if others or not isinstance(term, DetectorTerm):
        return False
    choices = solution.problem.choices
    asked = any(name in (*choices.starts, *choices.bounds) for name in _IF_UNSEEN)
    return not asked and all(case.bench.video_ohm == UNLOADED_OHM for case in term.cases)


def _start(joined: Solution) -> Solution:
    starts, values = [joined], joined.values
    if _shows_no_current(joined):
        usual = {name: own["default"] for name, own in _IF_UNSEEN.items()}
        starts = [joined.holding(usual).freeing({"N": _USUAL_START["N"]})]
    elif all(own.kind != "iv" for own in joined.terms):
        usual = _USUAL_START | {name: values[name] for name in _USUAL_START if name in joined.free}
        given = {n: x for n, x in joined.problem.choices.starts.items() if n in ("IS", *usual)}
        starts = [joined.freeing(usual | {"IS": float(amps)}) for amps in _SATURATIONS_A]
        starts.append(joined.freeing(usual | {"IS": values["IS"]} | given))
    if not (starts := list(filter(is_solvable, starts))):
        raise ConvergenceError("harmonic balance finds no steady state for the detector's sweeps")
    return min(starts, key=lambda start: start.deviance)


def _with_any_capacitance(usual: Solution, term: DetectorTerm) -> Solution:
    """One that is far from the usual, if the sweeps need it."""
    tones = {case.tones_hz[0] for case in term.cases}
    corner_f = 1 / (2 * np.pi * max(tones) * (usual.values["RS"] + _SOURCE_OHM))
    starts = [_unbelieving(usual).freeing({"CJO": share * corner_f}) for share in (0.3, 1.5)]
    worth = usual.deviance - (_PRICE + _FAVOURED if len(tones) > 1 else _PRICE_AT_ONE_FREQUENCY)
    with suppress(ConvergenceError):
        if (free := best_of(starts, worth=worth)).deviance < worth:
            return free
    return usual


def _unbelieving(solution: Solution) -> Solution:
    priors = {name: own for name, own in solution.problem.priors.items() if name != "CJO"}
    return replace(solution, problem=replace(solution.problem, priors=priors))


def _with_doubt(trial: Trial, chosen: Solution) -> Trial:
    """A part that the sweeps favour, but not beyond doubt, leaves its effect in the errors."""
    if trial.accepted or trial.deviance_gain < _FAVOURED:
        return trial
    return replace(trial, doubt=_moves(chosen, trial.richer))


def _moves(solution: Solution, other: Solution) -> dict[str, float]:
    """A leak that the other does without is in doubt by its own size."""
    return {
        name: min(other.values[name] - solution.values[name], abs(solution.values[name]) or np.inf)
        for name in solution.free
        if name in other.values
    }


def _additions(solution: Solution, term: DetectorTerm) -> Iterator[Addition]:
    values, choices = solution.values, solution.problem.choices
    omega = 2 * np.pi * max(case.tones_hz[0] for case in term.cases)
    frequencies = len({case.tones_hz for case in term.cases})
    if all(own.kind != "iv" for own in solution.terms) and "RSH" not in values:
        yield replace(SHUNT, kind="detector", starts=_shunt_starts, price=_PRICE)
    if "BV" not in values:
        yield replace(BREAKDOWN, kind="detector", starts=partial(_breakdown_starts, term))
    if (
        frequencies > 2
        and choices.netlist is None
        and all(t.kind != "sparams" for t in solution.terms)
    ):
        yield Addition("package inductance", "detector", ("LS",), partial(_lead_starts, omega))


def _shunt_starts(solution: Solution) -> Iterator[Solution]:
    """It shows against the junction's own resistance at zero bias, or the load's."""
    junction_ohm = 0.026 * solution.values["N"] / solution.values["IS"]
    yield solution.freeing({"RSH": min(10 * junction_ohm, 1e7)})


def _breakdown_starts(term: DetectorTerm, solution: Solution) -> Iterator[Solution]:
    """Breakdown holds the output to half of BV."""
    top_v = float(term.volts.max())
    for share in (1.9, 2.2) if top_v > 0.5 else ():
        yield solution.holding({"IBV": _QUOTED_A}).freeing({"BV": share * top_v})


def _lead_starts(omega: float, solution: Solution) -> Iterator[Solution]:
    """Below and above the resonance."""
    farads = solution.values.get("CJO") or 0.3 / (omega * _SOURCE_OHM)
    for share in (0.3, 1.5):
        yield solution.freeing({"LS": share / (omega**2 * farads), "CJO": farads})
