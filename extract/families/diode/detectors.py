"""The stage of a diode's fit that takes detector sweeps, alone or after the other data."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from extract.analyses.cases import Case
from extract.errors import ConvergenceError
from extract.families.diode.effects.breakdown import BREAKDOWN
from extract.families.diode.effects.shunt import SHUNT
from extract.fitting.addition import Addition
from extract.fitting.engine import Solution, is_solvable, minimise, refine
from extract.fitting.lab.admission import with_bench_errors
from extract.fitting.selection import Trial, grow
from extract.fitting.terms.detector import DetectorTerm
from extract.fitting.uncertainty import Assessment

_SATURATIONS_A = np.geomspace(1e-15, 1e-4, 12)
_USUAL_START = {"N": 1.1, "RS": 20.0}
_QUOTED_A = 1e-4
# A sweep has few points and few parts to choose from: chance gains this once in 1,000. At one
# frequency a capacitance only mimics other losses, unless the data plainly need it.
_PRICE, _PRICE_AT_ONE_FREQUENCY = 7.0, 40.0
# The termination and the source, as the diode sees them.
_SOURCE_OHM = 25.0
# Capacitances (F) that a detector's diode may well have, and the deviance that rules one out.
_LIKELY_FARADS, _RULED_OUT = (1e-12, 0.5e-12, 0.25e-12, 0.12e-12), 4.0


def fit_sweeps(earlier: Solution, cases: Sequence[Case]) -> tuple[Solution, list[Trial]]:
    """With no I-V curve, the sweeps must give the conduction."""
    choices = earlier.problem.choices
    term = DetectorTerm(cases, choices.weights.get("detector", 1.0))
    starts = [joined := replace(earlier, terms=(*earlier.terms, term))]
    if all(own.kind != "iv" for own in earlier.terms):
        known = {name: earlier.values[name] for name in _USUAL_START if name in earlier.free}
        given = {n: x for n, x in choices.starts.items() if n in ("IS", *_USUAL_START)}
        usual = _USUAL_START | known
        starts = [joined.freeing(usual | {"IS": float(amps)}) for amps in _SATURATIONS_A]
        starts.append(joined.freeing(usual | {"IS": earlier.values["IS"]} | given))
    if not (starts := sorted(filter(is_solvable, starts), key=lambda start: start.deviance)):
        raise ConvergenceError("harmonic balance finds no steady state for the detector's sweeps")
    solution = refine(starts[0].retuned())
    grown, trials = grow(solution, list(_additions(solution, term)))
    if (shared := with_bench_errors(grown)) is not grown:
        # The bench's errors show, and a part may only have stood in for them.
        other, others = grow(with_bench_errors(solution), list(_additions(solution, term)))
        is_as_good = other.deviance < shared.deviance + _RULED_OUT
        grown, trials = (other, others) if is_as_good else (shared, trials)
    grown = grown if "CJO" in grown.values else grown.holding({"CJO": 0.0})
    return grown, [_with_doubt(trial, grown) for trial in trials]


def _with_doubt(trial: Trial, chosen: Solution) -> Trial:
    """A part that the sweeps favour, but not beyond doubt, leaves its effect in the errors."""
    if trial.accepted or trial.deviance_gain < _RULED_OUT:
        return trial
    values = trial.richer.values
    return replace(
        trial, doubt={n: values[n] - chosen.values[n] for n in chosen.free if n in values}
    )


def with_capacitance_in_doubt(assessment: Assessment) -> Assessment:
    """A capacitance takes RF from the junction, and at one frequency the other values can make up
    for that. Their errors allow for the largest usual one that the sweeps do not rule out.
    """
    solution = assessment.solution
    if solution.values["CJO"] or "CJO" in solution.problem.choices.fixed:
        return assessment
    for farads in _LIKELY_FARADS:
        with suppress(ConvergenceError):
            other = minimise(solution.holding({"CJO": farads}), evaluations=20)
            if other.deviance < solution.deviance + _RULED_OUT:
                moves = {n: other.values[n] - solution.values[n] for n in solution.free}
                return assessment.widened("undetermined", moves)
    return assessment


def _additions(solution: Solution, term: DetectorTerm) -> Iterator[Addition]:
    values, choices = solution.values, solution.problem.choices
    omega = 2 * np.pi * max(case.tones_hz[0] for case in term.cases)
    frequencies = len({case.tones_hz for case in term.cases})
    if all(own.kind != "iv" for own in solution.terms) and "RSH" not in values:
        yield replace(SHUNT, kind="detector", starts=_shunt_starts, price=_PRICE)
    if "BV" not in values:
        yield replace(BREAKDOWN, kind="detector", starts=partial(_breakdown_starts, term))
    if not values["CJO"] and "CJO" not in choices.fixed:
        price = _PRICE if frequencies > 1 else _PRICE_AT_ONE_FREQUENCY
        starts = partial(_charge_starts, omega)
        yield Addition("junction capacitance", "detector", ("CJO",), starts, price=price)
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


def _charge_starts(omega: float, solution: Solution) -> Iterator[Solution]:
    for turn in (0.1, 0.6):
        farads = turn / (omega * (solution.values["RS"] + _SOURCE_OHM))
        yield solution.freeing({"CJO": farads})


def _lead_starts(omega: float, solution: Solution) -> Iterator[Solution]:
    """Below and above the resonance."""
    farads = solution.values.get("CJO") or 0.3 / (omega * _SOURCE_OHM)
    for share in (0.3, 1.5):
        yield solution.freeing({"LS": share / (omega**2 * farads), "CJO": farads})
