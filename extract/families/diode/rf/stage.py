"""The third stage: parasitics and charge from S-parameters, jointly with the curves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.circuits.mounts import PARASITICS, SECOND, parasitics_of
from extract.families.diode.cv.stage import STRAY, charge_additions
from extract.families.diode.effects import (
    epilayer,
    heating,
    high_injection,
    recombination,
    saturation,
)
from extract.families.diode.effects.reverse_diode import LEAKAGE, MISMATCH
from extract.families.diode.effects.second_diode import SECOND_DIODE
from extract.families.diode.iv.points import iv_terms
from extract.families.diode.rf.start import rf_starts, usual_split
from extract.fitting.addition import PRICE_PER_PARAMETER, Addition, simple
from extract.fitting.engine import best_of, is_solvable, minimise, refine
from extract.fitting.lab.admission import (
    in_a_real_lab,
    is_calibrated,
    on_sweeps,
    rf_terms,
)
from extract.fitting.lab.calibration import SECONDS_PER_METRE
from extract.fitting.lab.nuisances import Prior
from extract.fitting.linearisation import Unseen
from extract.fitting.selection import grow, reconsider
from extract.fitting.solution import Solution
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.terms.iv import IVTerm
from extract.fitting.terms.sparameters import SParameterTerm
from extract.fitting.trial import Trial
from extract.measurements.sparameters import REFERENCE_OHM

_SCOUTING_POINTS, _CHOOSING_POINTS = 200, 1500
# Each parasitic in the order in which it must justify itself, with the one that would absorb it.
_ABSORBED_BY = {"LS": "LPAD", "RPAD": "RS", "CP": "CJO", "CPAD": "CP", "LPAD": "LS", "RSKIN": ""}
_BARE_DEVICE_MUST_GAIN = 25.0
# Real mounts have these parts, so they stay on less evidence than an addition needs.
_PRICE_OF_USUAL = 7.0
# Calibration errors leave less evidence for them still: then one sigma is enough.
_PRICE_IN_A_LAB = 1.0 - PRICE_PER_PARAMETER
_ABSORBED_SHARE = 0.25
_SKIN = "skin loss"


def fit_parasitics(
    earlier: Solution, sweeps: Sequence[BiasedSweeps]
) -> tuple[Solution, list[Trial]]:
    """Start with every usual parasitic, drop those that the data do not need, then try the rest."""
    conduction_known = any(term.kind == "iv" for term in earlier.terms)
    starts = rf_starts(earlier, sweeps, conduction_known=conduction_known)
    scouts = _terms(earlier, sweeps, _SCOUTING_POINTS)
    # Conduction is held at first, so that the precise I-V data cannot trap a poor start.
    varied = [
        n for n in starts[0].free if n not in earlier.free or n in ("RS", "CJO", "VJ", "M", "CP")
    ]
    scouted = best_of([replace(start, terms=scouts) for start in starts], varied)
    solution = _joined(earlier, scouted, _terms(earlier, sweeps, _CHOOSING_POINTS))
    solution, trials = in_a_real_lab(
        solution,
        lambda now: _with_parts_chosen(_bare_if_shown(now, scouted, earlier.values["RS"])),
        usual_split,
    )
    return on_sweeps(solution, sweeps), trials


def _with_parts_chosen(solution: Solution) -> tuple[Solution, list[Trial]]:
    choices, heated = solution.problem.choices, "RTH" in solution.values
    built_in = choices.netlist is None
    # Skin loss comes first, since it would tilt the choice among the others.
    if is_calibrated(solution) and built_in and not choices.plain and choices.budget.skin_loss:
        solution = solution.believing({"RSKIN": Prior("skin_loss", 2 * choices.budget.skin_loss)})
    elif built_in and max(solution.misfit_factors) > 1:
        solution = grow(solution, _skin_loss(solution))[0]
    solution, trials = _with_heating(solution)
    # The I-V alone may have asked for a part that the lab's errors or heating now explain.
    backward = MISMATCH if solution.problem.choices.device == "pair" else LEAKAGE
    forward = (own.ADDITION for own in (saturation, high_injection, recombination))
    for part in (backward, SECOND_DIODE, *forward) if solution.strays.size else ():
        if part.names[0] in solution.free:
            solution, trial = reconsider(solution, part)
            trials.append(trial)
    if is_calibrated(solution) and built_in:
        solution = best_of([solution, *usual_split(solution)])
    for name, heir in _ABSORBED_BY.items():
        if built_in and name in solution.free:
            title = {"CP": STRAY, "RSKIN": _SKIN}.get(name, PARASITICS[name].meaning)
            price = (
                _PRICE_IN_A_LAB
                if is_calibrated(solution) and name not in ("LS", "RSKIN")
                else _PRICE_OF_USUAL
            )
            part = Addition(title, "sparams", (name,), lambda _: (), price=price)
            solution, trial = reconsider(solution, part, fallbacks=_absorbed(solution, name, heir))
            trials.append(trial)
    solution, more = grow(solution, _additions(solution))
    if "CP" in solution.free and solution.values.keys() & {"RDEP", "VPT", "CK1"}:
        # A stray capacitance may have stood in for a shape of the junction's own.
        part = Addition(STRAY, "sparams", ("CP",), lambda _: (), price=_PRICE_OF_USUAL)
        solution, trial = reconsider(solution, part, _absorbed(solution, "CP", "CJO"))
        more.append(trial)
        if "RPAD" in solution.free and solution.values.keys().isdisjoint(("CP", "CPAD")):
            solution = best_of(_absorbed(solution, "RPAD", "RS") or [solution])
    if "RTH" in solution.free and not heated:
        # Heating may in turn have stood in for a part that came later.
        own = [n for n in ("RTH", "EG", "TRS") if n in solution.problem.priors]
        part = heating.addition(solution.without(own), "sparams")
        solution, trial = reconsider(solution, part)
        more.append(trial)
    return solution, trials + more


def _skin_loss(solution: Solution) -> list[Addition]:
    choices = solution.problem.choices
    ohm = choices.budget.skin_loss or float(choices.mentions("RSKIN"))
    return [simple(_SKIN, "sparams", {"RSKIN": ohm}, "RSKIN")] if ohm else []


def _with_heating(solution: Solution) -> tuple[Solution, list[Trial]]:
    """Another forward part may have stood in for it until now."""
    choices = solution.problem.choices
    if "RTH" in solution.values or not iv_terms(solution) or not choices.family.law.spec("RTH"):
        return solution, []
    part = heating.addition(solution, "sparams")

    def starts(now: Solution) -> Iterator[Solution]:
        yield from part.starts(now)
        if others := {*SECOND_DIODE.names, "IKF", "IMAX", "ISR", "NR"} & {*now.free}:
            yield from part.starts(now.without(others))

    return grow(solution, [replace(part, starts=starts)])


def unseen_parasitics(solution: Solution) -> dict[str, Unseen]:
    """Those that every real mount has but that the junction absorbed, with their likely sizes."""
    values = solution.values
    if solution.problem.choices.netlist or not rf_terms(solution):
        return {}
    sizes = {"CP": _ABSORBED_SHARE * values["CJO"]}
    # With no capacitance between them, pad and junction resistance are one and the same.
    if "CP" in values or "CPAD" in values:
        sizes["RPAD"] = _ABSORBED_SHARE * values["RS"] / 2
    return {name: Unseen(size) for name, size in sizes.items() if size > 0 and name not in values}


def _terms(
    solution: Solution, sweeps: Sequence[BiasedSweeps], most_points: int
) -> tuple[SParameterTerm, ...]:
    weight = solution.problem.choices.weights.get("sparams", 1.0)
    sweeps = [group.thinned(max(most_points // len(sweeps), 1)) for group in sweeps]
    return tuple(SParameterTerm(group, weight) for group in sweeps)


def _joined(earlier: Solution, scouted: Solution, terms: tuple[SParameterTerm, ...]) -> Solution:
    """All data together."""
    tuned = replace(scouted, terms=terms).retuned().terms
    start = replace(scouted, terms=earlier.terms + tuned)
    if not any(isinstance(term, IVTerm) for term in earlier.terms):
        return refine(start)
    dc_ohm = earlier.values["RS"]
    return best_of([start, start.freeing({"RS": max(dc_ohm - _pads_ohm(start), 0.1 * dc_ohm)})])


def _pads_ohm(solution: Solution) -> float:
    return {"series": 2}.get(solution.problem.mount, 1) * solution.values.get("RPAD", 0.0)


def _bare_if_shown(through: Solution, scouted: Solution, dc_ohm: float) -> Solution:
    """I-V curves count the pads in series, unless the data say otherwise."""
    budget = through.problem.choices.budget
    if not iv_terms(through) or not _pads_ohm(scouted):
        return through
    if through.shares_errors:
        # Leads and self-heating can account for a small difference between DC and RF.
        if max(_pads_ohm(scouted), _pads_ohm(through)) < 4 * budget.leads:
            return through
    elif max(through.misfit_factors) == 1:
        return through
    terms = tuple(t.on_bare_device() if isinstance(t, IVTerm) else t for t in through.terms)
    bare = replace(through, terms=terms, values={**through.values, **scouted.values})
    bare = bare.freeing({"RS": dc_ohm})
    if not is_solvable(bare):
        return through
    needed = through.deviance - _BARE_DEVICE_MUST_GAIN
    bare = best_of([bare], None, needed + 100) if bare.shares_errors else refine(minimise(bare))
    whiter = bare.shares_errors or max(bare.misfit_factors) < max(through.misfit_factors)
    if bare.deviance >= needed or not whiter:
        return through
    heated = _with_heating(through)[0]
    return bare if heated is through or bare.deviance < heated.deviance - 4 else through


def _absorbed(solution: Solution, name: str, heir: str) -> list[Solution]:
    if heir not in solution.free:
        return []
    series = solution.problem.mount == "series"
    pair = solution.problem.choices.device == "pair"
    share = {"LS": 0.5 if series else 1.0, "CP": 0.5 if pair else 1.0, "CPAD": 0.0}
    extra = solution.values[name] * share.get(name, 2.0 if series else 1.0)
    return [solution.without([name]).freeing({heir: solution.values[heir] + extra})]


def _additions(solution: Solution) -> list[Addition]:
    terms = [term for term in solution.terms if isinstance(term, SParameterTerm)]
    volts = np.concatenate([t.bias_voltages(solution.circuit, solution.values) for t in terms])
    pair = solution.problem.choices.device == "pair"
    highest_v = float((np.abs(volts) if pair else volts).max())
    additions = charge_additions(solution, "sparams", highest_v)
    additions += [epilayer.ADDITION] * (not pair)
    if solution.problem.choices.netlist is None:
        room = parasitics_of(solution.problem.mount)
        if not any(term.kind == "iv" for term in solution.terms):
            additions.append(simple("shunt resistance", "sparams", lambda _: {"RSH": 1e5}, "RSH"))
        additions += _skin_loss(solution)
        if "RSUB" in room:
            additions.append(simple("substrate loss", "sparams", lambda _: {"RSUB": 1e5}, "RSUB"))
        pads = [name for name in ("RPAD", "LPAD", "CPAD") if name + SECOND in room]

        def unequal(now: Solution) -> dict[str, float]:
            alike = {name: now.values.get(name, 0.0) for name in pads}
            return alike | {name + SECOND: value for name, value in alike.items()}

        names = [name + SECOND for name in pads]
        additions.append(
            replace(
                simple("unequal pads", "sparams", unequal, *names, objection=_within_probing),
                costly=True,
            )
        )
    return [a for a in additions if not any(name in solution.free for name in a.names)]


def _within_probing(solution: Solution) -> str:
    """A probe that lands further out adds a short line, which is inductance and capacitance."""
    values, budget = solution.values, solution.problem.choices.budget
    seconds = 4 * budget.probe_placement * SECONDS_PER_METRE
    limits = {"LPAD": REFERENCE_OHM * seconds, "CPAD": seconds / REFERENCE_OHM, "RPAD": 0.3}
    gaps = {name: abs(values.get(name + SECOND, 0.0) - values.get(name, 0.0)) for name in limits}
    return "probe placement can explain it" * all(gaps[name] < limits[name] for name in limits)
