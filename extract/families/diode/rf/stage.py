"""The third stage: parasitics and charge from S-parameters, jointly with the curves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.circuits.mounts import PARASITICS, SECOND, parasitics_of
from extract.families.diode.cv.stage import STRAY, charge_additions
from extract.families.diode.rf.start import rf_starts
from extract.fitting.addition import Addition, simple
from extract.fitting.engine import Solution, best_of, is_solvable, minimise, refine
from extract.fitting.selection import Trial, grow, reconsider
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.terms.iv import IVTerm
from extract.fitting.terms.sparameters import SParameterTerm

_SCOUTING_POINTS, _CHOOSING_POINTS = 200, 1500
# Each parasitic in the order in which it must justify itself, with the one that would absorb it.
_ABSORBED_BY = {"LS": "LPAD", "RPAD": "RS", "CP": "CJO", "CPAD": "CP", "LPAD": "LS"}
_BARE_DEVICE_MUST_GAIN = 25.0
# Real mounts have these parts, so they stay on less evidence than an addition needs.
_PRICE_OF_USUAL = 7.0
_ABSORBED_SHARE = 0.25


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

    trials = []
    built_in = earlier.problem.choices.netlist is None
    for name, heir in _ABSORBED_BY.items():
        if built_in and name in solution.free:
            title = STRAY if name == "CP" else PARASITICS[name].meaning
            part = Addition(title, "sparams", (name,), lambda _: (), price=_PRICE_OF_USUAL)
            solution, trial = reconsider(solution, part, fallbacks=_absorbed(solution, name, heir))
            trials.append(trial)
    solution, more = grow(solution, _additions(solution))
    curves = tuple(term for term in solution.terms if term.kind != "sparams")
    whole = replace(solution, terms=curves + _terms(earlier, sweeps, None))
    return whole.retuned(), trials + more


def unseen_parasitics(solution: Solution) -> dict[str, float]:
    """Those that every real mount has but that the junction absorbed, with their likely sizes."""
    values = solution.values
    if solution.problem.choices.netlist or all(t.kind != "sparams" for t in solution.terms):
        return {}
    sizes = {"CP": _ABSORBED_SHARE * values["CJO"]}
    # With no capacitance between them, pad and junction resistance are one and the same.
    if "CP" in values or "CPAD" in values:
        sizes["RPAD"] = _ABSORBED_SHARE * values["RS"] / 2
    return {name: size for name, size in sizes.items() if size > 0 and name not in values}


def _terms(
    solution: Solution, sweeps: Sequence[BiasedSweeps], most_points: int | None
) -> tuple[SParameterTerm, ...]:
    weight = solution.problem.choices.weights.get("sparams", 1.0)
    if most_points is not None:
        sweeps = [group.thinned(max(most_points // len(sweeps), 1)) for group in sweeps]
    return tuple(SParameterTerm(group, weight) for group in sweeps)


def _joined(earlier: Solution, scouted: Solution, terms: tuple[SParameterTerm, ...]) -> Solution:
    """All data together. I-V curves count the pads in series, unless the data say otherwise."""
    tuned = replace(scouted, terms=terms).retuned().terms
    start = replace(scouted, terms=earlier.terms + tuned)
    if not any(isinstance(term, IVTerm) for term in earlier.terms):
        return refine(start)
    in_series = {"series": 2}.get(start.problem.mount, 1) * start.values.get("RPAD", 0.0)
    dc_ohm = earlier.values["RS"]
    through = best_of([start, start.freeing({"RS": max(dc_ohm - in_series, 0.1 * dc_ohm)})])
    if not in_series or max(through.misfit_factors) == 1:
        return through
    bare_terms = tuple(t.on_bare_device() if isinstance(t, IVTerm) else t for t in start.terms)
    bare = replace(start, terms=bare_terms).freeing({"RS": dc_ohm})
    if not is_solvable(bare):
        return through
    bare = refine(minimise(bare))
    better = bare.deviance < through.deviance - _BARE_DEVICE_MUST_GAIN
    return bare if better and max(bare.misfit_factors) < max(through.misfit_factors) else through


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
    if solution.problem.choices.netlist is None:
        room = parasitics_of(solution.problem.mount)
        if not any(term.kind == "iv" for term in solution.terms):
            additions.append(simple("shunt resistance", "sparams", lambda _: {"RSH": 1e5}, "RSH"))
        if "RSUB" in room:
            additions.append(simple("substrate loss", "sparams", lambda _: {"RSUB": 1e5}, "RSUB"))
        pads = [name for name in ("RPAD", "LPAD", "CPAD") if name + SECOND in room]

        def unequal(now: Solution) -> dict[str, float]:
            alike = {name: now.values.get(name, 0.0) for name in pads}
            return alike | {name + SECOND: value for name, value in alike.items()}

        names = [name + SECOND for name in pads]
        additions.append(replace(simple("unequal pads", "sparams", unequal, *names), costly=True))
    return [a for a in additions if not any(name in solution.free for name in a.names)]
