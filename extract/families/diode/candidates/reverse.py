"""The parts that reverse I-V curves can show."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import nnls

from extract.arrays import FloatArray
from extract.circuits.dc import operating_points
from extract.families.diode.candidates.forward import odd_energy, suffixed_names
from extract.families.diode.effects import REVERSE, Heat, breakdown, generation, tunnelling
from extract.families.diode.iv.points import (
    DISTINCT_K,
    LEAST_IDEALITY,
    clear_points,
    conducts_forward,
    is_pair,
    iv_datasets,
    lead_dataset,
    main_law,
    renamed,
    side_points,
)
from extract.families.diode.iv.reverse import if_warmed, is_missed, reverse_datasets, unexplained
from extract.families.diode.iv.start import branch_start
from extract.fitting.candidate import Candidate, detail, starting_at
from extract.fitting.fit import Fit
from extract.units import thermal_voltage

_LEAST_BREAKDOWN_V, _ABRUPT = 1.0, 0.1
# An exponential is a straight line once its slope voltage is this many times the sweep.
_STRAIGHT_BEYOND = 5.0
_MOST_LOWERING_V = 0.3


def _has_reverse_side(fit: Fit) -> bool:
    return not is_pair(fit) and bool(reverse_datasets(fit))


def _deepest_v(fit: Fit) -> float:
    return max(-float(dataset.voltage_v[0]) for dataset in iv_datasets(fit))


def _breakdown_starts(fit: Fit) -> Iterator[Fit]:
    v, i, vt = _excess_reverse(fit)
    if v.size == 0 or (i[-1] < 3 * i.min() and v.size > 3):
        return
    quoted = fit.controls.fixed.get("IBV", min(1e-3, 10 ** math.floor(math.log10(1.001 * i[-1]))))
    junction_v, alone = np.maximum(v - fit.values["RS"] * i, 0.5 * v), not conducts_forward(fit)
    for depth in (1e-3, 0.1):
        top = i > depth * i[-1]
        slope_v = vt * fit.values["N"]
        if np.ptp(np.log(i[top])) > 0.01:
            slope_v = max(float(np.polyfit(np.log(i[top]), junction_v[top], 1)[0]), 0.5 * vt)
        at_quoted = float(np.median(junction_v[top] - slope_v * np.log(i[top] / quoted)))
        shapes = [{"BV": at_quoted, "NBV": slope_v / vt}]
        if top.sum() > 3 and alone:
            # Avalanche is so abrupt that only the resistance shows, and forward data may not.
            ohm, knee_v = np.polyfit(i[top], v[top], 1)
            shapes.append({"BV": knee_v, "NBV": _ABRUPT, "RS": ohm})
        for shape in shapes:
            warming = _warming_start(fit)
            shape["BV"] /= warming.pop("at_lead", 1.0)
            start = fit.fix({"IBV": quoted}).vary(shape | warming)
            if alone:
                start = start.vary({"RS": start.values["RS"]} | if_warmed(start, TRS=0))
            if not _odd_breakdown(start):
                yield start
                # A meter's offset, or a leak, would else bend the breakdown.
                if not fit.free and not fit.controls.plain and v.size > 2:
                    yield start.vary({"RSH": float(np.median(v[:3] / i[:3]))})


def _warming_start(fit: Fit) -> dict[str, float]:
    """From the voltage at which each sweep carries one current. `at_lead` is BV's factor there."""
    curves = {data.curve.temperature_k: clear_points(data, -1) for data in reverse_datasets(fit)}
    strongest_a = max((i.max(initial=0.0) for _, i in curves.values()), default=0.0)
    curves = {k: (v, i) for k, (v, i) in curves.items() if i.max(initial=0.0) > 0.01 * strongest_a}
    warmings = np.array([*curves]) - fit.problem.nominal_k
    if not curves or np.ptp(warmings) < DISTINCT_K:
        return {}
    common_a = 0.1 * min(i.max() for _, i in curves.values())
    volts = [np.interp(common_a, np.maximum.accumulate(i), v) for v, i in curves.values()]
    distinct = np.unique((warmings / DISTINCT_K).round()).size
    law = np.polynomial.polynomial.polyfit(warmings, volts, 1 + int(distinct > 2))
    lead_k = lead_dataset(fit, -1).curve.temperature_k - fit.problem.nominal_k
    at_lead = np.polynomial.polynomial.polyval(lead_k, law)
    return dict(zip(("at_lead", "TBV1", "TBV2"), np.r_[at_lead, law[1:]] / law[0], strict=False))


def _excess_reverse(fit: Fit) -> tuple[FloatArray, FloatArray, float]:
    """The reverse points that carry well more than the model does, and that excess."""
    v, i, vt = side_points(fit, -1)
    laws = fit.circuit.laws(fit.values, vt / thermal_voltage(1.0))
    known = -operating_points(fit.circuit, fit.values, laws, -v).current_a
    more = i > 1.5 * known
    return v[more], (i - known)[more], vt


def _odd_breakdown(fit: Fit) -> str:
    numbers = fit.circuit.laws(fit.values)[0].equation.coefficients
    if numbers["onset_v"] < 3 * numbers["slope_v"]:
        return "so soft that it would set in at zero bias"
    low = fit.values["BV"] < _LEAST_BREAKDOWN_V
    return f"no junction breaks down under {_LEAST_BREAKDOWN_V:g} V" if low else ""


def _saturation_start(fit: Fit) -> dict[str, float]:
    v, i, vt = side_points(fit, -1)
    level = i[(v > 4 * vt) & (i > 0)]
    return {"IS": float(level.min())} | if_warmed(fit, EG=0.7) if level.size else {}


def _leakage_starts(fit: Fit) -> Iterator[Fit]:
    v, i, vt = side_points(fit, -1)
    for points in (slice(None), slice(v.size // 2), slice(v.size // 2, None)):
        if v.size > 5 and (branch := branch_start(v[points], i[points], vt)):
            if "EG" in fit.values:
                branch["EG"] = min(0.5 * branch["N"], 5.0)
            yield fit.vary(renamed(branch, REVERSE))


def _odd_leakage(fit: Fit) -> str:
    slope_v = fit.values["N" + REVERSE] * thermal_voltage(fit.problem.nominal_k)
    if slope_v > _STRAIGHT_BEYOND * _deepest_v(fit):
        return "so soft that it is only a resistor"
    return odd_energy(fit, REVERSE)


def _generation_starts(fit: Fit, *, both_ways: bool) -> Iterator[Fit]:
    """For a trial potential and field, the currents follow by linear least squares."""
    fit = fit.without(generation.PARAMETERS)
    for base, points in unexplained(fit, recombining=both_ways):
        v, tries = points.volts, []
        points = points._replace(amps=points.whole_a) if both_ways else points
        for potential, folds in product((0.1, 0.7, 3.0), (0.0, 0.7, 2.0, 4.0)):
            width, per_v = np.sqrt(1 + v / potential), folds / v[-1]
            shapes = [-np.expm1(-v / (2 * points.vt)) * width] if both_ways else [width - 1, v**0]
            shares = np.transpose(shapes) * (np.exp(per_v * v) / points.whole_a)[:, None]
            sizes = shares.max(axis=0)
            amps, misfit = nnls(shares / sizes, points.amps / points.whole_a)
            amps = np.maximum(amps, 0.01 * amps.max()) / sizes
            start = {"IGEN": amps[0], "VGEN": potential, "FGEN": max(per_v, 0.02 / v[-1])}
            tries.append((misfit, start | ({"NGEN": 2.0} if both_ways else {"IGEN0": amps[-1]})))
        start = min(tries, key=lambda tried: tried[0])[1]
        warming = np.exp(generation.activation({}, Heat(points.kelvin, base.problem.nominal_k)))
        start |= {name: start[name] / warming for name in ("IGEN", "IGEN0") if name in start}
        if start["IGEN"] > 0:
            yield (richer := base.vary(start | if_warmed(base, EGEN=0.56)))
            if both_ways and conducts_forward(base):
                yield from _with_fresh_diode(richer)


def _with_fresh_diode(fit: Fit) -> Iterator[Fit]:
    """The plain card has bent to the recombination, so it starts again from what that leaves."""
    v, i, vt = side_points(fit, 1)
    e_folds = np.minimum(v / (2 * vt), 100.0)
    recombining_a = fit.values["IGEN"] * np.expm1(e_folds) * np.sqrt(np.maximum(1 - v / 0.7, 0.07))
    upper = (i > 1.5 * recombining_a) | (np.arange(v.size) >= v.size - 5)
    if branch := branch_start(v[upper], np.maximum(i - recombining_a, 0.3 * i)[upper], vt):
        yield fit.vary(branch).restart({"EG": 1.11 * branch["N"]})


def _odd_generation(fit: Fit) -> str:
    emission, least = fit.values.get("NGEN"), 1.1 * fit.values["N"]
    odd = emission is not None and not least * conducts_forward(fit) < emission < 4
    return f"needs NGEN = {emission:.3g}, which recombination has not" if odd else ""


def _faint_generation(fit: Fit) -> dict[str, float]:
    return {"IGEN": 0.01 * float(side_points(fit, -1)[1].max(initial=1e-15)), "VGEN": 0.7}


def _lowering_starts(fit: Fit) -> Iterator[Fit]:
    """The logarithm of the current is linear in the two drops of the barrier."""
    for base, points in unexplained(fit):
        law = main_law(base, points.kelvin)
        deep, known = points.volts > 4 * points.vt, conducts_forward(base)
        if deep.sum() < 4:
            continue
        saturation_a = law.saturation_a if known else 0.7 * points.whole_a[deep][0]
        flat_v = max(0.5, 0.8 * law.slope_v * np.log(1e-2 / law.saturation_a)) if known else 0.5
        x = 1 + points.volts[deep] / flat_v
        e_folds = np.log(points.amps[deep] / saturation_a + known + 1e-9)
        drops = nnls(np.c_[x**0.25 - 1, x**0.5 - 1], points.vt * e_folds)[0]
        if not 0 < drops.sum() < _MOST_LOWERING_V:
            continue
        start = base.vary({"BL1": drops[0] + 1e-3, "BL2": drops[1] + 1e-4, "VBL": flat_v})
        if not known:
            scale = base.values["IS"] / law.saturation_a
            yield start.vary({"IS": saturation_a * scale} | if_warmed(base, EG=0.7))
            continue
        # Lowering raises the forward ideality too, and the plain card has counted that already.
        counted = (drops[0] / 3 + 0.6 * drops[1]) / flat_v
        yield start.vary({"N": 1 / (1 / base.values["N"] + counted)})


def _odd_lowering(fit: Fit) -> str:
    law = main_law(fit)
    volts = np.linspace(0.0, 1.2 * fit.values["VBL"], 100)
    steep = fit.values["N"] < 1.1 * LEAST_IDEALITY or law.current(volts)[1].min() <= 0
    reach = 1 + _deepest_v(fit) / law.whole["VBL"]
    drop_v = law.whole["BL1"] * (reach**0.25 - 1) + law.whole["BL2"] * (reach**0.5 - 1)
    if drop_v < law.heat.vt and fit.values.keys() & {"IGEN", "ATUN"}:
        return "only trims another part's shape"
    return "needs more lowering than the forward current allows" * bool(steep)


def _tunnelling_starts(fit: Fit) -> Iterator[Fit]:
    """ln(i/(r s)) is a straight line against 1/s."""
    for base, points in unexplained(fit):
        strong = (points.amps > 0.5 * points.whole_a) & (points.amps > 1e-5 * points.amps.max())
        if strong.sum() < 5:
            continue
        v, i = points.volts[strong], points.amps[strong]
        v = np.maximum(v - 0.5 * base.values["RS"] * i, 0.7 * v)
        field, low_ohm = np.sqrt(v + 1.0), 0.01 * v[-1] / i[-1]
        slope, intercept = np.polyfit(1 / field, np.log(i / (v * field)), 1)
        if slope < -1 and abs(intercept) < 60:
            start = {"ATUN": np.exp(intercept), "BTUN": -slope, "VTUN": 1.0}
            start |= {} if conducts_forward(base) else {"RS": low_ohm}
            start |= if_warmed(base, TATUN=0.0, TBTUN=0.0) | if_warmed(base, 3, TBTUN2=0.0)
            yield base.vary(start)
            if base.values["RS"] * i[-1] > 0.1 * v[-1]:
                # A weak forward sweep may have left RS far too high.
                yield base.vary(start | {"RS": low_ohm})


def _reverse_law(title: str, parameters: tuple[str, ...]) -> Candidate:
    return Candidate(title, "iv", parameters, applies=_has_reverse_side, hinted=is_missed, tier=1)


BREAKDOWN = Candidate(
    "breakdown",
    "iv",
    tuple(breakdown.PARAMETERS),
    _breakdown_starts,
    applies=lambda fit: not is_pair(fit),
    validate=_odd_breakdown,
    may_stop=("NBV",),
    faint=lambda fit: {"BV": 1.5 * max(_deepest_v(fit), 2.0), "NBV": 1.0},
)
# With no forward curve, IS is itself an optional part.
SATURATION_CURRENT = Candidate(
    "saturation current",
    "iv",
    ("IS",),
    starting_at(_saturation_start),
    applies=lambda fit: not conducts_forward(fit),
    removals=lambda fit: [fit.fix({"IS": 1e-14}).without(["EG"])],
)
LEAKAGE = Candidate(
    "reverse leakage diode",
    "iv",
    suffixed_names(REVERSE),
    _leakage_starts,
    applies=_has_reverse_side,
    validate=_odd_leakage,
    tier=1,
    replaces=("BV",),
    prepare=lambda fit: fit.with_limits(
        {"N" + REVERSE: (LEAST_IDEALITY, math.inf), "EG" + REVERSE: (0.0, 10.0)}
    ),
)
CANDIDATES = (
    BREAKDOWN,
    detail("second temperature coefficient of BV", "iv", "TBV2", "BV"),
    detail("temperature coefficient of BV", "iv", "TBV1", "BV"),
    SATURATION_CURRENT,
    LEAKAGE,
    replace(
        _reverse_law("generation", tuple(generation.PARAMETERS)),
        starts=partial(_generation_starts, both_ways=False),
        may_stop=("VGEN",),
        faint=_faint_generation,
    ),
    replace(
        _reverse_law("generation and recombination", ("NGEN",)),
        starts=partial(_generation_starts, both_ways=True),
        hinted=lambda fit: "IGEN" not in fit.values and is_missed(fit),
        validate=_odd_generation,
        penalty=0.0,
        within="IGEN",
    ),
    detail("growth of generation with the field", "iv", "FGEN", "IGEN"),
    detail("onset of generation", "iv", "IGEN0", "IGEN"),
    replace(
        _reverse_law("grading of the generating layer", ("MGEN",)),
        starts=starting_at(lambda fit: {"MGEN": 0.5}),
        hinted=lambda fit: "IGEN" in fit.values and is_missed(fit, 0.003),
        within="IGEN",
    ),
    replace(
        _reverse_law("barrier lowering", ("VBL", "BL1", "BL2")),
        starts=_lowering_starts,
        validate=_odd_lowering,
        faint=lambda fit: {"VBL": 0.5, "BL1": 1e-3, "BL2": 1e-4},
    ),
    detail("lowering by the surface's dipole", "iv", "BL2", "VBL"),
    detail("lowering by the image force", "iv", "BL1", "VBL"),
    replace(
        _reverse_law("tunnelling", tuple(tunnelling.PARAMETERS)),
        starts=_tunnelling_starts,
        faint=lambda fit: {"ATUN": 1e-12, "BTUN": 30.0, "VTUN": 1.0},
    ),
    detail("second temperature coefficient of BTUN", "iv", "TBTUN2", "ATUN"),
    detail("temperature coefficient of ATUN", "iv", "TATUN", "ATUN"),
)
