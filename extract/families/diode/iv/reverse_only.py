"""Sweeps with no forward conduction. They determine the reverse current, and nothing else."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from extract.errors import ConvergenceError
from extract.families.diode.effects import generation, lowering, tunnelling
from extract.families.diode.effects.breakdown import BREAKDOWN
from extract.families.diode.effects.reverse_diode import LEAKAGE
from extract.families.diode.effects.shunt import SHUNT
from extract.families.diode.iv import reverse
from extract.families.diode.iv.points import lead_term, side_points
from extract.fitting.addition import PRICE, PRICE_PER_PARAMETER, Addition, simple
from extract.fitting.engine import best_of
from extract.fitting.selection import grow, pruned
from extract.fitting.solution import Solution
from extract.fitting.trial import Trial, is_sound

EFFECTS = (*generation.ADDITIONS, lowering.ADDITION, tunnelling.ADDITION)


def fit_reverse_only(empty: Solution) -> tuple[Solution, list[Trial]]:
    """The one part that explains most, and then any others that the data need."""
    choices = empty.problem.choices
    parts = [BREAKDOWN, _SATURATION, SHUNT, LEAKAGE, *EFFECTS]
    fits: list[tuple[Addition, Solution]] = []
    for part in parts:
        if part.names[0] in choices.barred or (choices.plain and part in (SHUNT, *EFFECTS)):
            continue
        if part is LEAKAGE and choices.plain and fits:
            break
        with suppress(ConvergenceError):
            fits.append((part, best_of(_starts(empty.retuned(), part))))
    fits = [(part, own) for part, own in fits if is_sound(part, own)] or fits
    if not fits:
        raise lead_term(empty, -1).curve.unusable("has too few points; sweep in finer steps")
    first, solution = min(fits, key=lambda both: _cost(*both))
    solution, trials = grow(solution, [p for p in parts if p.names[0] not in solution.values])
    return pruned(solution, first), trials


def _cost(part: Addition, solution: Solution) -> float:
    return solution.deviance + PRICE_PER_PARAMETER * len(solution.free) + PRICE * bool(part.costly)


def _starts(empty: Solution, part: Addition) -> Iterator[Solution]:
    v, i, _ = side_points(empty, -1)
    leaks = part is BREAKDOWN and not empty.problem.choices.plain and v.size > 2 and i[:3].all()
    for start in part.starts(empty):
        # A meter's offset, or a leak, would else bend the breakdown.
        yield start.freeing({"RSH": float(np.median(v[:3] / i[:3]))}) if leaks else start


def _saturation_start(solution: Solution) -> dict[str, float]:
    v, i, vt = side_points(solution, -1)
    level = i[(v > 4 * vt) & (i > 0)]
    start = {"IS": float(level.min())} | reverse.if_warmed(solution, EG=0.7) if level.size else {}
    return {} if "IS" in solution.free else start


_SATURATION = replace(simple("saturation current", "iv", _saturation_start), names=("IS",))
