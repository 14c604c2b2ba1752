"""The first stage: conduction, from the I-V curves alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.circuits.mounts import SECOND
from extract.families.diode.effects import (
    REVERSE,
    heating,
    high_injection,
    recombination,
    saturation,
)
from extract.families.diode.effects.breakdown import BREAKDOWN
from extract.families.diode.effects.conduction import BRANCH
from extract.families.diode.effects.reverse_diode import LEAKAGE, MISMATCH
from extract.families.diode.effects.second_diode import OWN_COEFFICIENT, SECOND_DIODE
from extract.families.diode.effects.shunt import SHUNT
from extract.families.diode.effects.temperature import EXPONENT, THERMAL
from extract.families.diode.iv.points import (
    DISTINCT_K,
    clear_points,
    iv_terms,
    lead_term,
)
from extract.families.diode.iv.polarity import breaks_down
from extract.families.diode.iv.reverse import reverse_terms
from extract.families.diode.iv.reverse_only import EFFECTS, fit_reverse_only
from extract.families.diode.iv.start import branch_start
from extract.fitting.addition import PRICE, Addition
from extract.fitting.curve import Curve
from extract.fitting.engine import best_of, is_solvable, refine
from extract.fitting.floors import shown_offset
from extract.fitting.lab.nuisances import VOLTAGE_OFFSET
from extract.fitting.lab.whole import nuisances_of
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.terms.iv import IVTerm
from extract.fitting.trial import Trial
from extract.units import thermal_voltage

# Curves closer in temperature than this are repeats, and say nothing of EG.
_OF_MAIN_DIODE = {"BV", "ISR", "IKF", "BL1", "BL2", "IGEN", "ATUN", "IMAX"}
_ACTIVATION_STARTS_EV = np.geomspace(0.1, 20.0, 24)


def fit_conduction(empty: Solution, curves: Sequence[Curve]) -> tuple[Solution, list[Trial]]:
    """The plain card, and then whatever further parts the curves need."""
    choices = empty.problem.choices
    pair, weight = choices.device == "pair", choices.weights.get("iv", 1.0)
    terms = tuple(IVTerm(curve, two_sided=pair, weight=weight) for curve in curves)
    if (solution := _plain_start(replace(empty, terms=terms))) is None:
        return fit_reverse_only(replace(empty, terms=terms))
    given = {name: choices.starts[name] for name in solution.free if name in choices.starts}
    forward = tuple(filter(None, (term.forward_only() for term in terms)))
    if forward and not pair and _breakdown_dominates(curves):
        # The plain card would chase the breakdown, and be no start for the part that has it.
        alone = best_of([replace(solution, terms=forward).retuned()])
        solution = replace(alone, terms=terms).retuned()
    else:
        solution = _despiked(solution.retuned())
        solution = best_of([solution, solution.freeing(given)] if given else [solution])
        solution = _refitted_without_spikes(solution)
    solution = _with_meter_offsets(solution)
    richer, trials = grow(solution, _additions(solution))
    if richer is not solution:
        solution = _resistances_retried(_main_diode_first(_refitted_without_spikes(richer)))
    return solution, trials


def _with_meter_offsets(solution: Solution) -> Solution:
    """A sweep that starts well above 0 V hides its offsets. They count if they alone explain it.

    In a pair, an offset of the voltage would pass for a difference between the diodes.
    """
    budget, prior = solution.problem.choices.budget, nuisances_of(solution).get(VOLTAGE_OFFSET)
    if not budget or max(solution.misfit_factors) == 1:
        return solution
    if prior and solution.problem.choices.device == "pair":
        shifted = refine(solution.believing({VOLTAGE_OFFSET: prior}))
        if shifted.deviance < solution.deviance - PRICE / 2 and abs(shifted.strays).max() < 4:
            solution = shifted
    terms = (t.with_offset(budget, solution.circuit, solution.values) for t in iv_terms(solution))
    offset = refine(replace(solution, terms=tuple(terms)))
    return offset if max(offset.misfit_factors) == 1 < max(solution.misfit_factors) else solution


def _breakdown_dominates(curves: Sequence[Curve]) -> bool:
    amps = np.concatenate([curve.points()[1] for curve in curves])
    return bool(-amps.min() > 1e3 * amps.max()) and any(map(breaks_down, curves))


def _plain_start(solution: Solution) -> Solution | None:
    """None for reverse sweeps alone."""
    sign = 1
    if solution.problem.choices.device == "pair":
        reach = {s: (s * lead_term(solution, s).current_a).max() for s in (1, -1)}
        sign = max(reach, key=lambda s: reach[s])
    lead = lead_term(solution, sign)
    start = _branch_start(lead, sign)
    if start is None:
        if solution.problem.choices.device != "pair" and reverse_terms(solution):
            return None
        raise lead.curve.unusable(
            "has under two points of forward conduction to fit; sweep in finer steps"
        )
    solution = solution.freeing(start)
    kelvins = [term.curve.temperature_k for term in iv_terms(solution)]
    if max(kelvins) - min(kelvins) < DISTINCT_K:
        return solution
    # RS must stay positive at every measured temperature.
    nominal_k = solution.problem.nominal_k
    span = (-0.9 / max(max(kelvins) - nominal_k, 1.0), 0.9 / max(nominal_k - min(kelvins), 1.0))
    limits = {"TRS" + suffix: span for suffix in ("", SECOND, REVERSE)}
    solution = replace(solution, problem=solution.problem.limited(limits))
    solution = solution.holding({"XTI": 3.0}).freeing({"TRS": 0.0})
    tries = [solution.freeing({"EG": float(energy)}) for energy in _ACTIVATION_STARTS_EV]
    return min(tries, key=lambda start: start.deviance if is_solvable(start) else np.inf)


def _branch_start(lead: IVTerm, sign: int) -> dict[str, float] | None:
    vt = thermal_voltage(lead.curve.temperature_k)
    v, i = clear_points(lead, sign)
    above_offset = i > min(10 * shown_offset(lead.curve), 0.03 * i.max(initial=0.0))
    start = branch_start(v[above_offset], i[above_offset], vt) or branch_start(v, i, vt)
    # An offset may outweigh the whole of a short forward sweep.
    at_zero_a = float(np.interp(0.0, *lead.curve.smooth_points()))
    return start or branch_start(*clear_points(lead, sign, at_zero_a), vt)


def _despiked(solution: Solution) -> Solution:
    terms = tuple(t.without_spikes(solution.circuit, solution.values) for t in iv_terms(solution))
    return solution if terms == solution.terms else replace(solution, terms=terms).retuned()


def _refitted_without_spikes(solution: Solution) -> Solution:
    despiked = _despiked(solution)
    return solution if despiked is solution else refine(despiked)


def _resistances_retried(solution: Solution) -> Solution:
    """How two diodes share the series resistance has more than one optimum."""
    name = "RS" + SECOND
    if name not in solution.free:
        return solution
    others = [solution.freeing({name: factor * solution.values["RS"]}) for factor in (1.0, 10.0)]
    return _main_diode_first(best_of([solution, *others]))


def _main_diode_first(solution: Solution) -> Solution:
    """The main diode holds the capacitance, so it is the one that carries most at the top."""
    names = [name for name in (*BRANCH, *THERMAL) if name + SECOND in solution.values]
    choices = solution.problem.choices
    if not names or any(choices.mentions(n) or choices.mentions(n + SECOND) for n in names):
        return solution
    if solution.values.keys() & _OF_MAIN_DIODE or (
        choices.device == "pair" and "IS_R" in solution.values
    ):
        return solution
    top = np.array([lead_term(solution).voltage_v.max()])
    main, second = solution.circuit.laws(solution.values)[:2]
    carried = [law.evaluate(law.dc_guess(top, 0.0))[0][1, 0] for law in (main, second)]
    if carried[0] >= carried[1]:
        return solution
    swapped = {name: solution.values[name + SECOND] for name in names}
    swapped |= {name + SECOND: solution.values[name] for name in names}
    return replace(solution, values={**solution.values, **swapped})


def _additions(solution: Solution) -> list[Addition]:
    """Every part that could apply to these data."""
    pair = solution.problem.choices.device == "pair"
    backward = [MISMATCH] if pair else [BREAKDOWN, LEAKAGE, *EFFECTS]
    forward = [SECOND_DIODE, recombination.ADDITION, high_injection.ADDITION, saturation.ADDITION]
    thermal = [EXPONENT, OWN_COEFFICIENT] if "EG" in solution.values else []
    # At one temperature, heating looks like any other bend of the curve.
    if thermal or solution.problem.choices.mentions("RTH"):
        thermal.append(replace(heating.addition(solution, "iv"), costly=2))
    return [SHUNT, *forward, *backward, *thermal]
