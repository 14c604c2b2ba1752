"""The parts of the junction's charge, which C-V curves and S-parameters can show."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from extract.families.diode.cv.knots import place_knots
from extract.families.diode.cv.points import (
    biases_v,
    is_missed,
    lead_curve,
    shape_is_missed,
    shown_capacitance,
)
from extract.families.diode.effects import EDGE, REVERSE, ceiling, profile, punch_through
from extract.families.diode.effects.depletion import DEPLETION, depletion_start
from extract.families.diode.iv.points import is_pair, main_law
from extract.families.diode.sizes.structures import sizes_of
from extract.fitting.candidate import Candidate, detail, starting_at
from extract.fitting.fit import Fit
from extract.fitting.thresholds import FREE_FORM_PENALTY

_LONGEST_TRANSIT_S = 1e-4
_CLEAR_STRAY = 5.0
_LEAST_CEILING_V = 0.25
_PHYSICAL_POTENTIAL_V = (0.1, 4.0)


def _transit_start_s(fit: Fit, kind: str) -> float:
    """The time at which stored charge would add a tenth to the capacitance, at the highest bias."""
    law = fit.circuit.laws(fit.values)[0]
    siemens = float(law.current(law.dc_guess(biases_v(fit, kind).max(keepdims=True), 0.0))[1][0])
    return 0.1 * fit.values["CJO"] / max(siemens, 1e-30)


def _stores_charge(fit: Fit, kind: str) -> bool:
    slope_v = fit.circuit.laws(fit.values)[0].equation.coefficients["slope_v"]
    return biases_v(fit, kind).max() > slope_v and _transit_start_s(fit, kind) < _LONGEST_TRANSIT_S


def _transit_starts(fit: Fit, kind: str) -> list[Fit]:
    return [fit.vary({"TT": _transit_start_s(fit, kind)})] if _stores_charge(fit, kind) else []


def _odd_transit(fit: Fit, kind: str) -> str:
    """Beyond FC VJ the depletion law is only a straight line, and easily a tenth off. It also
    ignores self-heating, which adds about 0.5 % for each kelvin.
    """
    values, law, top_v = fit.values, main_law(fit), biases_v(fit, kind).max(keepdims=True)
    junction_v = law.dc_guess(top_v, 0.0)
    amps, siemens = (float(x[0]) for x in law.current(junction_v))
    rise_k = values.get("RTH", 0.0) * amps * float(top_v[0])
    doubt_f = (0.1 + 0.005 * rise_k) * float(law.depleted(junction_v)[1][0])
    if top_v[0] > values["FC"] * values["VJ"] and values["TT"] * siemens < doubt_f:
        return "it only trims the depletion law in forward bias"
    return "longer than any carrier lives" * (values["TT"] > _LONGEST_TRANSIT_S)


def _ceiling_starts(fit: Fit, kind: str) -> Iterator[Fit]:
    highest_v = max(float(biases_v(fit, kind).max()), _LEAST_CEILING_V)
    top_v = float(main_law(fit).dc_guess(np.array([highest_v]), 0.0)[0])
    # A level capacitance has bent the plain law out of shape.
    usual = {"VJ": max(min(fit.values["VJ"], 1.0), 0.6 * top_v), "M": min(fit.values["M"], 0.5)}
    for share, corner in ((0.3, 0.5), (0.55, 0.9), (0.8, 0.9)):
        level = {"VCAP": share * top_v, "CMAX": 1.5 * fit.values["CJO"], "DCAP": 0.04}
        yield fit.vary({**usual, **level, "FC": corner})


def _punch_through_starts(fit: Fit, kind: str) -> Iterator[Fit]:
    """From where the capacitance comes within a few per cent of its least."""
    for base, volts, farads in shown_capacitance(fit, kind):
        for share in (1.02, 1.12):
            end = int(np.flatnonzero(farads <= share * farads.min())[-1])
            if end + 3 <= volts.size and volts[end] < -0.1:
                start = depletion_start(volts[end:], farads[end:], pair=False)
                yield base.vary({**start, "VPT": -volts[end], "DPT": -0.02 * volts[end]})


def _odd_punch_through(fit: Fit, kind: str) -> str:
    if fit.values["VPT"] > -1.02 * biases_v(fit, kind).min():
        return "the data end before it"
    gradual = fit.values.get("DPT", 0.0) > 0.4 * fit.values["VPT"]
    return "too gradual for the end of a layer" * gradual


def _profile_starts(fit: Fit, kind: str) -> Iterator[Fit]:
    for base, volts, farads in shown_capacitance(fit, kind):
        held = {name: base.values[name] for name in DEPLETION if name in base.controls.fixed}
        if card := place_knots(-volts[volts <= 0][::-1], farads[volts <= 0][::-1], held):
            yield base.fix({"VKEND": card.pop("VKEND")}).vary(card)


def candidates(kind: str) -> tuple[Candidate, ...]:
    """Those that C-V data and S-parameters alike can show, for one of these kinds."""
    return (
        Candidate(
            "transit time",
            kind,
            ("TT",),
            partial(_transit_starts, kind=kind),
            hinted=partial(_stores_charge, kind=kind),
            validate=partial(_odd_transit, kind=kind),
            faint=lambda fit: {"TT": 1e-12},
        ),
        Candidate(
            "ceiling of the capacitance",
            kind,
            tuple(ceiling.PARAMETERS),
            partial(_ceiling_starts, kind=kind),
            hinted=lambda fit: (
                biases_v(fit, kind).max() >= _LEAST_CEILING_V and is_missed(fit, kind)
            ),
            validate=lambda fit: (
                "the data end before it" * bool(fit.values["VCAP"] > biases_v(fit, kind).max())
            ),
            tier=1,
        ),
        detail("rounding of the ceiling", kind, "DCAP", "VCAP"),
        Candidate(
            "forward C-V corner",
            kind,
            ("FC",),
            starting_at(lambda fit: {"FC": fit.values["FC"]}),
            hinted=lambda fit: biases_v(fit, kind).max() > fit.values["FC"] * fit.values["VJ"],
            tier=1,
            removals=lambda fit: [fit.fix({"FC": 0.5})],
        ),
        Candidate(
            "punch-through",
            kind,
            tuple(punch_through.PARAMETERS),
            partial(_punch_through_starts, kind=kind),
            applies=lambda fit: not is_pair(fit),
            hinted=lambda fit: "CK1" not in fit.values and shape_is_missed(fit, kind),
            validate=partial(_odd_punch_through, kind=kind),
            tier=1,
            faint=lambda fit: {"VPT": 1 - float(biases_v(fit, kind).min())},
        ),
        detail("rounding of the punch-through", kind, "DPT", "VPT"),
        Candidate(
            "doping profile",
            kind,
            tuple(profile.PARAMETERS),
            partial(_profile_starts, kind=kind),
            applies=lambda fit: not is_pair(fit),
            hinted=lambda fit: shape_is_missed(fit, kind, 1.5),
            tier=1,
            penalty=FREE_FORM_PENALTY,
        ),
        Candidate(
            "mismatch of the pair's capacitance",
            kind,
            ("CJO" + REVERSE,),
            starting_at(lambda fit: {"CJO" + REVERSE: fit.values["CJO"]}),
            applies=is_pair,
        ),
    )


def _stray_start(fit: Fit) -> dict[str, float]:
    stray_f = 0.1 * min(float(lead_curve(fit).capacitance_f.min()), fit.values["CJO"])
    return {"CP": stray_f, "CJO": fit.values["CJO"] - stray_f / (1 + is_pair(fit))}


def _edge_starts(fit: Fit) -> Iterator[Fit]:
    cjo, vj, m = (fit.values[name] for name in DEPLETION)
    for potential, grading in ((1.0, 0.4), (0.6, 1.6), (2.0, 1.0)):
        edge = {"CJO" + EDGE: 0.3 * cjo, "VJ" + EDGE: potential * vj, "M" + EDGE: grading * m}
        yield fit.vary({"CJO": 0.7 * cjo, **edge})


def _odd_edge(fit: Fit) -> str:
    low, high = _PHYSICAL_POTENTIAL_V
    sound = all(
        low < fit.values["VJ" + suffix] < high and 0.02 < fit.values["M" + suffix] < 0.9
        for suffix in ("", EDGE)
    )
    return "" if sound else "needs a potential or grading that no junction has"


def _reverse_biases_v(fit: Fit) -> set[float]:
    return {min(round(bias, 3), 0.0) for bias in biases_v(fit, "sparams").tolist()}


def _epilayer_starts(fit: Fit) -> Iterator[Fit]:
    values, ohm = fit.values, max(fit.values["RS"], 0.1)
    deepest_v = min(_reverse_biases_v(fit))
    widest = values["CJO"] / float(main_law(fit).depleted(np.array([deepest_v]))[1][0])
    yield fit.vary({"RDEP": 0.3 * ohm / widest, "RS": 1.2 * ohm})
    # A constant RS has pushed its error into the capacitance.
    if not (fit.has("cv") or values.keys() & {"VPT", "CK1"}):
        whole_f, widest = values["CJO"] + values.get("CP", 0.0), (1 - deepest_v / 0.8) ** 0.5
        usual = {"VJ": 0.8, "M": 0.5, "CJO": 0.97 * whole_f, "CP": 0.03 * whole_f}
        yield fit.restart(usual).vary({"RDEP": ohm / widest, "RS": 1.6 * ohm})


STRAY = Candidate(
    "stray capacitance",
    "cv",
    ("CP",),
    starting_at(_stray_start),
    applies=lambda fit: fit.controls.netlist is None,
    # Two sizes cannot tell it from the junction's shape, and it would swamp a smaller size.
    hinted=lambda fit: len(sizes_of(fit.problem)) != 2 or is_missed(fit, "cv", _CLEAR_STRAY),
)
EDGE_CAPACITANCE = Candidate(
    "second junction capacitance",
    "cv",
    tuple(name + EDGE for name in DEPLETION),
    _edge_starts,
    validate=_odd_edge,
    tier=1,
)
EPILAYER = Candidate(
    "undepleted epilayer",
    "sparams",
    ("RDEP",),
    _epilayer_starts,
    applies=lambda fit: not is_pair(fit),
    hinted=lambda fit: len(_reverse_biases_v(fit)) > 2 and "RS" in fit.free,
)
