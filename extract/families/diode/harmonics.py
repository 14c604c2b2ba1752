"""The last stage of a diode's fit, if asked for: large-signal data too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.mounts import PARASITICS
from extract.errors import ConvergenceError
from extract.families.diode.cv.stage import STRAY
from extract.fitting.addition import Addition, simple
from extract.fitting.engine import best_of, is_solvable, refine
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.trial import Trial

# The junction's susceptance at the drive frequency, in siemens, for each start.
_SUSCEPTANCES = np.geomspace(2e-5, 0.2, 13)
_SCOUTED_STARTS = 3


def fit_levels(earlier: Solution, cases: Sequence[Case]) -> tuple[Solution, list[Trial]]:
    """All data together. Where none showed the capacitance, the harmonics must."""
    choices = earlier.problem.choices
    symmetric = choices.device == "pair" and not any(name.endswith("_R") for name in earlier.values)
    term = LevelTerm(cases, choices.weights.get("harmonics", 1.0), symmetric=symmetric)
    joined = replace(earlier, terms=(*earlier.terms, term))
    if earlier.values["CJO"]:
        if not is_solvable(joined):
            raise ConvergenceError("harmonic balance finds no steady state for the fitted model")
        solution = refine(joined.retuned())
    else:
        omega = 2 * np.pi * min(case.tones_hz[0] for case in cases)
        shape = {"VJ": choices.starts.get("VJ", 0.7), "M": choices.starts.get("M", 0.4)}
        starts = [joined.freeing({"CJO": float(b / omega), **shape}) for b in _SUSCEPTANCES]
        starts = sorted(filter(is_solvable, starts), key=lambda start: start.deviance)
        solution = best_of(starts[:_SCOUTED_STARTS])
    return grow(solution, list(_additions(solution, cases)))


def _additions(solution: Solution, cases: Sequence[Case]) -> Iterator[Addition]:
    period_s = 1 / max(case.tones_hz[0] for case in cases)
    unseen = all(term.kind != "sparams" for term in solution.terms)
    if unseen and solution.problem.choices.netlist is None:
        if "CP" not in solution.values:
            yield simple(STRAY, "harmonics", lambda now: {"CP": 0.1 * now.values["CJO"]}, "CP")
        for name, start in (("LS", period_s), ("RPAD", 0.05 * solution.values["RS"])):
            yield simple(PARASITICS[name].meaning, "harmonics", {name: start}, name)
    if "TT" not in solution.values:
        transit = simple("transit time", "harmonics", {"TT": 1e-3 * period_s}, "TT")
        yield replace(transit, costly=True)
