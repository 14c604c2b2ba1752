"""A second conduction path: a diode beside the first, with the parameters IS_2, N_2 and so on."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.mounts import SECOND
from extract.families.diode.effects.conduction import BRANCH
from extract.families.diode.effects.temperature import THERMAL, odd_energy
from extract.families.diode.iv.points import LEAST_IDEALITY, lead_term, renamed, side_points
from extract.families.diode.iv.start import branch_start
from extract.families.diode.junctions import suffixed
from extract.families.diode.law import SpiceDiode
from extract.fitting.addition import Addition, simple
from extract.fitting.engine import minimise
from extract.fitting.solution import Solution
from extract.units import thermal_voltage

_WIDER = "I-V in finer steps and over a wider range, so that the two diodes part"
PARAMETERS = suffixed(
    SECOND,
    "second diode",
    IS={"default": None, "remedy": _WIDER},
    N={"default": None, "remedy": _WIDER},
    # With no resistance of its own, a side branch would take over beyond the measured range.
    RS={"default": "RS"},
)
# Beyond this a second diode is only a shunt resistance in disguise.
_MOST_IDEALITY_RATIO = 20.0
_SPLITS = (0.25, 0.5, 0.75)


def _second_diode_starts(solution: Solution) -> Iterator[Solution]:
    v, i, vt = side_points(solution, 1)
    if "RSH" in solution.values:
        keep = i > 1.5 * v / solution.values["RSH"]
        v, i = v[keep], i[keep] - v[keep] / solution.values["RSH"]
    if v.size < 7:
        return
    least = LEAST_IDEALITY * min(1.0, solution.values["N"])
    limits = dict.fromkeys(
        ("N", "N" + SECOND), (least, _MOST_IDEALITY_RATIO * max(1.0, solution.values["N"]))
    )
    base = replace(solution, problem=solution.problem.limited(limits))
    pairs = []
    for split in _SPLITS:
        cut = min(max(round(split * v.size), 3), v.size - 3)
        # Either half may be the one that stands alone; the other explains what is left over.
        for alone, rest in ((slice(cut), slice(cut, None)), (slice(cut, None), slice(cut))):
            first = branch_start(v[alone], i[alone], vt)
            if first is None:
                continue
            for stiffer in (1.0, 2.0):
                held = first | {"RS": stiffer * first["RS"]}
                left = i[rest] - _branch_current(held, v[rest], vt)
                second = branch_start(v[rest], np.where(left > 0.1 * i[rest], left, 0.0), vt)
                if second is not None:
                    pairs.append((held, second))
                    break
    own = {name: solution.values[name] for name in BRANCH}
    pairs.append((own | {"RS": 2 * own["RS"]}, own | {"IS": own["IS"] / 100, "RS": 2 * own["RS"]}))
    starts = [base.freeing(first | renamed(second, SECOND)) for first, second in pairs]
    if "EG" not in solution.values:
        yield from starts
        return
    # Over several temperatures, the shapes are scouted on one curve, which is far quicker.
    lead, shape = (lead_term(solution),), [*BRANCH, *renamed(own, SECOND), "RSH"]
    scouted = [minimise(replace(start, terms=lead), shape, 40, 0.1) for start in starts]
    thermal = {"EG" + SECOND: solution.values["EG"]}
    best = [replace(own, terms=solution.terms) for own in sorted(scouted, key=_deviance)[:3]]
    yield from (start.freeing(thermal) for start in best)
    # A soft path is often tunnelling, which hardly needs warmth.
    soft = max(("", SECOND), key=lambda suffix: best[0].values["N" + suffix])
    if best[0].values["N" + soft] > 2.5:
        yield best[0].freeing(thermal).freeing({"EG" + soft: 0.2})


def _deviance(solution: Solution) -> float:
    return solution.deviance


def _branch_current(branch: Mapping[str, float], v: FloatArray, vt: float) -> FloatArray:
    kelvin = vt / thermal_voltage(1.0)
    law = SpiceDiode(branch, kelvin, kelvin)
    return law.current(law.dc_guess(v, 0.0))[0]


def _odd_second(solution: Solution) -> str:
    """Either diode may have become the odd one."""
    least, most = solution.problem.limits.get("N", (0.0, math.inf))
    if "N" in solution.free and not 1.01 * least < solution.values["N"] < most / 1.01:
        return f"needs N = {solution.values['N']:.3g}, which no junction has"
    return odd_energy(solution, SECOND)


def _own_coefficient(solution: Solution) -> dict[str, float]:
    return {"TRS" + SECOND: solution.values["TRS"]} if "IS" + SECOND in solution.values else {}


_NAMES = tuple(name + SECOND for name in (*BRANCH, *THERMAL))
SECOND_DIODE = Addition("second diode", "iv", _NAMES, _second_diode_starts, _odd_second, costly=2)
OWN_COEFFICIENT = simple(
    "second diode's own RS coefficient", "iv", _own_coefficient, "TRS" + SECOND
)
