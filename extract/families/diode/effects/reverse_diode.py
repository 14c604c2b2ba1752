"""A diode that faces the other way, IS_R and so on: soft leakage, or a pair's unlike half."""

import math
from collections.abc import Iterator
from dataclasses import replace

from extract.families.diode.effects import REVERSE
from extract.families.diode.effects.conduction import BRANCH
from extract.families.diode.effects.temperature import THERMAL, odd_energy
from extract.families.diode.iv.points import LEAST_IDEALITY, iv_terms, renamed, side_points
from extract.families.diode.iv.start import branch_start
from extract.families.diode.junctions import suffixed
from extract.fitting.addition import Addition, simple
from extract.fitting.solution import Solution
from extract.units import thermal_voltage

_FURTHER = "I-V in finer steps and further into negative bias"
PARAMETERS = suffixed(
    REVERSE,
    "reverse diode",
    IS={"default": None, "remedy": _FURTHER},
    RS={"default": "RS"},
    # A reverse leakage path is a very soft exponential, and SPICE divides EG by N.
    N={"high": 1e5, "default": None, "remedy": _FURTHER},
    EG={"high": 1e5, "default": None},
)
# An exponential is a straight line once its slope voltage is this many times the sweep.
_STRAIGHT_BEYOND = 5.0


def _leakage_starts(solution: Solution) -> Iterator[Solution]:
    v, i, vt = side_points(solution, -1)
    if v.size < 6:
        return
    for points in (slice(None), slice(v.size // 2), slice(v.size // 2, None)):
        branch = branch_start(v[points], i[points], vt)
        if branch is not None:
            if "EG" in solution.values:
                branch["EG"] = min(0.5 * branch["N"], 5.0)
            limits = {"N" + REVERSE: (LEAST_IDEALITY, math.inf), "EG" + REVERSE: (0.0, 10.0)}
            base = replace(solution, problem=solution.problem.limited(limits))
            yield base.freeing(renamed(branch, REVERSE))


def _odd_leakage(solution: Solution) -> str:
    reach_v = max(-float(term.voltage_v[0]) for term in iv_terms(solution))
    slope_v = solution.values["N" + REVERSE] * thermal_voltage(solution.problem.nominal_k)
    if slope_v > _STRAIGHT_BEYOND * reach_v:
        return "so soft that it is only a resistor"
    return odd_energy(solution, REVERSE)


def _mismatch_starts(solution: Solution) -> Iterator[Solution]:
    sides = [branch_start(*side_points(solution, sign)) for sign in (1, -1)]
    if sides[0] is None or sides[1] is None:
        return
    shared = [name for name in (*BRANCH, *THERMAL) if name in solution.values]
    alike = solution.freeing(renamed({name: solution.values[name] for name in shared}, REVERSE))
    yield alike
    yield alike.freeing(sides[0] | renamed(sides[1], REVERSE))


_NAMES = tuple(name + REVERSE for name in (*BRANCH, *THERMAL))
LEAKAGE = Addition(
    "reverse leakage diode", "iv", _NAMES, _leakage_starts, _odd_leakage, costly=True
)
MISMATCH = Addition("mismatch of the pair", "iv", _NAMES, _mismatch_starts)
UNLIKE_CAPACITANCE = simple(
    "mismatch of the pair's capacitance",
    "cv",
    lambda now: {"CJO" + REVERSE: now.values["CJO"]},
    "CJO" + REVERSE,
)
