"""The second stage: charge, from the C-V curves, with conduction held."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.arrays import FloatArray
from extract.families.diode.cv import knots
from extract.families.diode.effects import ceiling, punch_through
from extract.families.diode.effects.depletion import DEPLETION, depletion_start, forward_corner
from extract.families.diode.effects.edge import EDGE_CAPACITANCE
from extract.families.diode.effects.reverse_diode import UNLIKE_CAPACITANCE
from extract.families.diode.effects.transit import transit_time
from extract.families.diode.law import SpiceDiode
from extract.fitting.addition import Addition, simple
from extract.fitting.curve import Curve
from extract.fitting.engine import best_of, refine
from extract.fitting.lab.nuisances import CAPACITANCE_ZERO
from extract.fitting.lab.whole import nuisances_of
from extract.fitting.selection import grow
from extract.fitting.solution import Solution
from extract.fitting.terms.bias import BiasSweep
from extract.fitting.terms.cv import CVTerm
from extract.fitting.trial import Trial

STRAY = "stray capacitance"
# Meters treat the series resistance of a conducting diode in different ways.
_MOST_CONDUCTION_ERROR = 0.05


def fit_charge(
    earlier: Solution, curves: Sequence[tuple[Curve, float | None]]
) -> tuple[Solution, list[Trial]]:
    """CJO, VJ and M from curves, each with its meter's frequency (Hz), and any part they need."""
    choices = earlier.problem.choices
    terms = tuple(_term(earlier, curve, hertz) for curve, hertz in curves)
    lead = min(terms, key=lambda t: abs(t.curve.temperature_k - earlier.problem.nominal_k))
    voltage_v, farads = lead.curve.smooth_points()
    farads = np.maximum(farads - earlier.values.get("CP", 0.0), 0.01 * farads)
    start = depletion_start(voltage_v, farads, pair=choices.device == "pair")
    solution = replace(earlier, terms=terms, free=()).freeing(start).retuned()
    given = {name: choices.starts[name] for name in DEPLETION if name in choices.starts}
    solution = best_of([solution, solution.freeing(given)] if given else [solution])
    despiked = tuple(
        term.without_spikes(solution.circuit, solution.values)
        for term in solution.terms
        if isinstance(term, CVTerm)
    )
    if despiked != solution.terms:
        solution = refine(replace(solution, terms=despiked).retuned())

    highest_v = max(
        float(np.abs(t.voltage_v).max() if choices.device == "pair" else t.voltage_v[-1])
        for t in terms
    )
    additions = charge_additions(solution, "cv", highest_v)
    if choices.netlist is None:
        least_f = min(float(term.capacitance_f.min()) for term in terms)
        additions.insert(0, simple(STRAY, "cv", lambda s: _stray_start(s, least_f), "CP"))
    solution, trials = grow(solution, [*additions, _METER_ZERO, EDGE_CAPACITANCE])
    free = tuple(dict.fromkeys(earlier.free + solution.free))
    return replace(solution, terms=earlier.terms + solution.terms, free=free), trials


def charge_additions(solution: Solution, kind: str, highest_v: float) -> list[Addition]:
    """The parts of the charge law that C-V data and S-parameters alike can show."""
    additions = [transit_time(kind, highest_v), forward_corner(kind, highest_v)]
    is_pair = solution.problem.choices.device == "pair"
    additions += [ceiling.addition(kind, highest_v), punch_through.addition(kind)]
    return [*additions, replace(UNLIKE_CAPACITANCE, kind=kind) if is_pair else knots.addition(kind)]


def _term(earlier: Solution, curve: Curve, frequency_hz: float | None) -> CVTerm:
    doubt = _conduction_error(earlier, curve)
    curve = curve.excluding(doubt > _MOST_CONDUCTION_ERROR, "the diode conducts too much")
    if not curve.used.any():
        raise curve.unusable("the diode conducts at every bias; check the polarity")
    return CVTerm(curve, frequency_hz, doubt, earlier.problem.choices.weights.get("cv", 1.0))


def _conduction_error(earlier: Solution, curve: Curve) -> FloatArray:
    """The part of the capacitance that RS hides at each bias: 1 - 1/(1 + RS g)^2."""
    if not earlier.values.get("RS"):
        return np.zeros(curve.y.size)
    sweep = BiasSweep(curve.voltage_v, curve.temperature_k)
    laws, points = sweep.solve(earlier.circuit, earlier.values)
    loads = [
        law.series_ohm * law.current(states)[1]
        for device, law, states in zip(earlier.circuit.devices, laws, points.states.T, strict=True)
        if isinstance(law, SpiceDiode) and "CJO" in device.card
    ]
    return np.asarray(1 - (1 + np.max(loads, axis=0)) ** -2)


def _stray_start(solution: Solution, least_f: float) -> dict[str, float]:
    junctions = 1 + (solution.problem.choices.device == "pair")
    stray_f = 0.1 * min(least_f, solution.values["CJO"])
    return {"CP": stray_f, "CJO": solution.values["CJO"] - stray_f / junctions}


def _zero_starts(solution: Solution) -> Iterator[Solution]:
    if (prior := nuisances_of(solution).get(CAPACITANCE_ZERO)) and "CP" not in solution.values:
        yield solution.believing({CAPACITANCE_ZERO: prior})


# A meter that reads too much shows as a stray capacitance. One that reads too little must not
# pass for a shape of the junction.
_METER_ZERO = Addition(
    "zero of the C-V meter",
    "cv",
    (CAPACITANCE_ZERO,),
    _zero_starts,
    lambda now: "a stray capacitance does the same" * (now.values[CAPACITANCE_ZERO] > 0),
)
