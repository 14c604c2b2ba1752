"""The parts that I-V data can earn beyond the plain card, and where each starts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.mounts import REVERSE, SECOND
from extract.devices import SpiceDiode
from extract.fitting.engine import Solution, best_of, minimise
from extract.families.diode.iv.start import branch_start
from extract.fitting.terms.iv import IVTerm
from extract.fitting.selection import PRICE, Addition, simple
from extract.units import thermal_voltage

BRANCH = ("IS", "N", "RS")
THERMAL = ("EG", "TRS")
# No conduction mechanism is steeper than N = 1; the margin allows for a wrong temperature.
_LEAST_IDEALITY = 0.8
# Beyond this a second diode is only a shunt resistance in disguise.
_MOST_IDEALITY_RATIO = 20.0
# Aluminium nitride has the widest gap of any semiconductor that diodes are made of.
_WIDEST_GAP_EV = 6.2
_LEAST_BREAKDOWN_V, _ABRUPT = 1.0, 0.1
# An exponential is a straight line once its slope voltage is this many times the sweep.
_STRAIGHT_BEYOND = 5.0
_TEMPERATURE_EXPONENTS = (-2.0, 10.0)
_SPLITS = (0.25, 0.5, 0.75)


def iv_additions(solution: Solution) -> list[Addition]:
    """Every part that could apply to these data."""

    def suffixed(suffix: str) -> tuple[str, ...]:
        return tuple(name + suffix for name in (*BRANCH, *THERMAL))

    found = [
        Addition("shunt resistance", "iv", ("RSH",), _shunt_starts),
        Addition(
            "second diode", "iv", suffixed(SECOND), _second_diode_starts, _odd_second, costly=True
        ),
    ]
    if solution.problem.choices.device == "pair":
        found.append(Addition("mismatch of the pair", "iv", suffixed(REVERSE), _mismatch_starts))
    else:
        found += [
            Addition("breakdown", "iv", ("BV", "IBV", "NBV"), _breakdown_starts, _odd_breakdown),
            Addition(
                "reverse leakage diode",
                "iv",
                suffixed(REVERSE),
                _leakage_starts,
                _odd_leakage,
                costly=True,
            ),
        ]
    if "EG" in solution.values:
        exponent = simple("temperature exponent", "iv", lambda s: {"XTI": s.values["XTI"]}, "XTI")
        found += [
            replace(exponent, objection=_odd_exponent),
            simple("second diode's own RS coefficient", "iv", _own_coefficient, "TRS" + SECOND),
        ]
    return found


def iv_terms(solution: Solution) -> list[IVTerm]:
    return [term for term in solution.terms if isinstance(term, IVTerm)]


def conducts_forward(solution: Solution) -> bool:
    """False for sweeps of breakdown alone, which leave the main diode at its defaults."""
    return "IS" in solution.free or "IS" in solution.problem.choices.fixed


def lead_term(solution: Solution, sign: int = 1) -> IVTerm:
    """The curve nearest the nominal temperature that reaches furthest on one side."""

    def rank(term: IVTerm) -> tuple[bool, float, float]:
        distance = abs(term.curve.temperature_k - solution.problem.nominal_k)
        side = sign * term.current_a[sign * term.voltage_v > 0]
        return side.size < 3, distance, -side.max(initial=0.0)

    return min(iv_terms(solution), key=rank)


def clear_points(term: IVTerm, sign: int, offset_a: float = 0.0) -> tuple[FloatArray, FloatArray]:
    """Sizes of voltage and current on one side, outward, where the current is above the noise."""
    voltage_v, current_a = term.curve.smooth_points()
    v, i = sign * voltage_v[::sign], sign * (current_a[::sign] - offset_a)
    floor = min(3 * term.floors[1], 0.03 * i.max())
    buried = np.flatnonzero((v <= 0) | (i <= max(floor, 0.0)))
    first = buried[-1] + 1 if buried.size else 0
    if v.size - first < 3:
        first = max(v.size - 3, int(np.sum(v <= 0)))
    return v[first:], i[first:]


def _points(solution: Solution, sign: int) -> tuple[FloatArray, FloatArray, float]:
    term = lead_term(solution, sign)
    v, i = clear_points(term, sign, term.offset_a(solution.circuit, solution.values))
    return v, i, thermal_voltage(term.curve.temperature_k)


def _renamed(branch: Mapping[str, float], suffix: str) -> dict[str, float]:
    return {name + suffix: value for name, value in branch.items()}


def _branch_current(branch: Mapping[str, float], v: FloatArray, vt: float) -> FloatArray:
    kelvin = vt / thermal_voltage(1.0)
    law = SpiceDiode(branch, kelvin, kelvin)
    return law.current(law.dc_guess(v, 0.0))[0]


def _shunt_starts(solution: Solution) -> Iterator[Solution]:
    """The lowest chord conductance on the curves bounds the shunt's."""
    sides = [_points(solution, sign) for sign in (1, -1)]
    chords = np.concatenate([i / v for v, i, _ in sides])
    if not np.any(chords > 0):
        return
    ohm = 1 / float(chords[chords > 0].min())
    yield solution.freeing({"RSH": 2 * ohm})
    # A strong shunt has bent the plain card out of shape, so that starts afresh as well.
    v, i, vt = sides[0]
    afresh = branch_start(v, np.where(i > 3 * v / ohm, i - v / ohm, 0.0), vt)
    if (
        afresh is not None
        and max(solution.misfit_factors) > 1
        and "IS" + SECOND not in solution.values
    ):
        yield solution.freeing({"RSH": ohm, **afresh})


def _own_coefficient(solution: Solution) -> dict[str, float]:
    return {"TRS" + SECOND: solution.values["TRS"]} if "IS" + SECOND in solution.values else {}


def _second_diode_starts(solution: Solution) -> Iterator[Solution]:
    v, i, vt = _points(solution, 1)
    if "RSH" in solution.values:
        keep = i > 1.5 * v / solution.values["RSH"]
        v, i = v[keep], i[keep] - v[keep] / solution.values["RSH"]
    if v.size < 7:
        return
    least = _LEAST_IDEALITY * min(1.0, solution.values["N"])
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
    starts = [base.freeing(first | _renamed(second, SECOND)) for first, second in pairs]
    if "EG" not in solution.values:
        yield from starts
        return
    # Over several temperatures, the shapes are scouted on one curve, which is far quicker.
    lead, shape = (lead_term(solution),), [*BRANCH, *_renamed(own, SECOND), "RSH"]
    scouted = [minimise(replace(start, terms=lead), shape, 40, 0.1) for start in starts]
    thermal = {"EG" + SECOND: solution.values["EG"]}
    for start in sorted(scouted, key=lambda start: start.deviance)[:3]:
        yield replace(start, terms=solution.terms).freeing(thermal)


def _mismatch_starts(solution: Solution) -> Iterator[Solution]:
    sides = [branch_start(*_points(solution, sign)) for sign in (1, -1)]
    if sides[0] is None or sides[1] is None:
        return
    shared = [name for name in (*BRANCH, *THERMAL) if name in solution.values]
    alike = solution.freeing(_renamed({name: solution.values[name] for name in shared}, REVERSE))
    yield alike
    yield alike.freeing(sides[0] | _renamed(sides[1], REVERSE))


def _excess_reverse(solution: Solution) -> tuple[FloatArray, FloatArray, float]:
    """The reverse points that carry well more than the saturation current and the shunt."""
    v, i, vt = _points(solution, -1)
    known = solution.values["IS"] + v / solution.values.get("RSH", math.inf)
    more = i > 1.5 * known
    return v[more], (i - known)[more], vt


def _breakdown_starts(solution: Solution) -> Iterator[Solution]:
    v, i, vt = _excess_reverse(solution)
    if v.size == 0 or (i[-1] < 3 * i.min() and v.size > 3):
        return
    quoted = solution.problem.choices.fixed.get(
        "IBV", min(1e-3, 10 ** math.floor(math.log10(i[-1])))
    )
    junction_v = np.maximum(v - solution.values["RS"] * i, 0.5 * v)
    for depth in (1e-3, 0.1):
        top = i > depth * i[-1]
        slope_v = vt * solution.values["N"]
        if np.ptp(i[top]) > 0:
            slope_v = max(float(np.polyfit(np.log(i[top]), junction_v[top], 1)[0]), 0.5 * vt)
        at_quoted = float(np.median(junction_v[top] - slope_v * np.log(i[top] / quoted)))
        shapes = [{"BV": at_quoted, "NBV": slope_v / vt}]
        if top.sum() > 3:
            # Avalanche is so abrupt that only the resistance shows, and forward data may not.
            ohm, knee_v = np.polyfit(i[top], v[top], 1)
            shapes += [{"BV": knee_v, "NBV": _ABRUPT, "RS": ohm}] * (not conducts_forward(solution))
        for shape in shapes:
            start = solution.holding({"IBV": quoted}).freeing(shape)
            if not conducts_forward(solution):
                start = start.freeing({"RS": start.values["RS"]})
            if not _odd_breakdown(start):
                yield start


def fit_reverse_only(solution: Solution) -> Solution:
    """Breakdown, with or without leakage; or a reverse diode, where it is far too soft for that."""
    v, i, _ = _points(solution, -1)
    leak = {"RSH": float(np.median(v[:3] / i[:3]))}
    fits: list[Solution] = []
    for starts in (list(_breakdown_starts(solution)), list(_leakage_starts(solution))):
        if starts and not (fits and solution.problem.choices.plain):
            fits.append(best_of(starts))
            if leak["RSH"] > 0 and not solution.problem.choices.plain:
                fits.append(best_of(start.freeing(leak) for start in starts))
    if not fits:
        raise lead_term(solution, -1).curve.unusable("has too few points; sweep in finer steps")
    best = min(fit.deviance for fit in fits)
    return next(fit for fit in fits if fit.deviance < best + PRICE)


def _odd_breakdown(solution: Solution) -> str:
    law = solution.circuit.laws(solution.values)[0]
    assert isinstance(law, SpiceDiode)
    just_reverse = law.current(np.array([-3.01 * law.slope_v]))[0][0]
    if just_reverse < -1.001 * law.saturation_a:
        return "so soft that it would set in at zero bias"
    low = solution.values["BV"] < _LEAST_BREAKDOWN_V
    return f"no junction breaks down under {_LEAST_BREAKDOWN_V:g} V" if low else ""


def _odd_energy(solution: Solution, suffix: str) -> str:
    energy = solution.values.get("EG" + suffix, 0.0)
    return f"needs EG{suffix} = {energy:.3g} eV, above any band gap" * (energy > _WIDEST_GAP_EV)


def _odd_second(solution: Solution) -> str:
    """Either diode may have become the odd one."""
    least, most = solution.problem.limits.get("N", (0.0, math.inf))
    if "N" in solution.free and not 1.01 * least < solution.values["N"] < most / 1.01:
        return f"needs N = {solution.values['N']:.3g}, which no junction has"
    return _odd_energy(solution, SECOND)


def _odd_leakage(solution: Solution) -> str:
    reach_v = max(-float(term.voltage_v[0]) for term in iv_terms(solution))
    slope_v = solution.values["N" + REVERSE] * thermal_voltage(solution.problem.nominal_k)
    if slope_v > _STRAIGHT_BEYOND * reach_v:
        return "so soft that it is only a resistor"
    return _odd_energy(solution, REVERSE)


def _odd_exponent(solution: Solution) -> str:
    (low, high), value = _TEMPERATURE_EXPONENTS, solution.values["XTI"]
    return "" if low <= value <= high else f"needs XTI = {value:.3g}, which no current has"


def _leakage_starts(solution: Solution) -> Iterator[Solution]:
    v, i, vt = _points(solution, -1)
    if v.size < 6:
        return
    for points in (slice(None), slice(v.size // 2), slice(v.size // 2, None)):
        branch = branch_start(v[points], i[points], vt)
        if branch is not None:
            if "EG" in solution.values:
                branch["EG"] = 0.5 * branch["N"]
            limits = {"N" + REVERSE: (_LEAST_IDEALITY, math.inf)}
            base = replace(solution, problem=solution.problem.limited(limits))
            yield base.freeing(_renamed(branch, REVERSE))
