"""A fit that starts from a given model: its circuit stays, and only the named parameters move."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.model import Model, Parameter, parameter_spec, parameter_unit
from extract.circuits.mounts import BY_UNIT
from extract.circuits.netlist import Device
from extract.circuits.own_netlist import OwnNetlist
from extract.circuits.parameters import Unknown
from extract.errors import InputError, suggest
from extract.families.diode.law import NATIVE
from extract.families.diode.preparation import FitData, prepare_data
from extract.families.diode.verdict.plausibility import implausible
from extract.fitting.before import Before
from extract.fitting.engine import best_of, refine
from extract.fitting.fitted import Fitted, all_parameters, conclude
from extract.fitting.lab.admission import in_a_real_lab, on_sweeps, with_bench_errors
from extract.fitting.problem import Choices, Problem
from extract.fitting.solution import Solution
from extract.fitting.terms.cv import CVTerm
from extract.fitting.terms.detector import DetectorTerm
from extract.fitting.terms.iv import IVTerm
from extract.fitting.terms.levels import LevelTerm
from extract.fitting.terms.sparameters import SParameterTerm
from extract.fitting.terms.term import Term
from extract.fitting.uncertainty import assess
from extract.measurements import Measurement

_CARD = ("IS", "N", "RS", "CJO", "VJ", "M", "FC")
_SCATTERED_STARTS, _MOST_POINTS = 4, 1500
_HELD = "the errors take every parameter that was not refitted as exact"


def refit(measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case]) -> Fitted:
    assert choices.start is not None
    data = prepare_data(measurements, choices)
    given = choices.start(data.mount if data.sweeps else choices.mount)
    swept, cases = ([own for own in cases if bool(own.zero) is side] for side in (True, False))
    names = [name.upper() for name in choices.refit] or _usual(data, choices, bool(swept))
    given = _completed(given, [*_CARD, *names, *choices.fixed])
    for name in (*names, *choices.fixed, *choices.bounds, *choices.starts):
        if name not in given.circuit.parameter_names:
            known = suggest(name, given.circuit.parameter_names)
            raise InputError(f"the model to start from has no parameter {name}; {known}")
    values = {name: given.values[name] for name in given.circuit.parameter_names}
    held = {name: x for name, x in values.items() if name not in names} | dict(choices.fixed)
    # Each card keeps the temperature at which it holds, whatever that of the data.
    elements = (
        replace(e, nominal_k=e.nominal_k or given.temperature_k) if isinstance(e, Device) else e
        for e in given.circuit.elements
    )
    choices = replace(choices, netlist=OwnNetlist(tuple(elements), ()), fixed=held)
    unknowns = {name: _unknown(given, name) for name in names if name not in held}
    problem = Problem(choices, given.circuit.mount, data.nominal_k, unknowns=unknowns)
    untouched = Solution(problem, tuple(_terms(data, swept, choices, _MOST_POINTS)), values)
    solution = best_of(_starts(untouched.holding({}), {**values, **choices.starts}, unknowns))
    if data.sweeps:
        solution = in_a_real_lab(solution, lambda now: (now, []), lambda _: iter(()))[0]
        solution = refine(on_sweeps(solution, data.sweeps))
    if cases:
        weight = choices.weights.get("harmonics", 1.0)
        levels = LevelTerm(cases, weight, symmetric=choices.device == "pair")
        solution = refine(replace(solution, terms=(*solution.terms, levels)).retuned())
    assessment = assess(with_bench_errors(solution))
    fitted = conclude(
        assessment,
        measurements,
        (),
        findings=(
            *data.findings,
            *implausible(assessment.solution, all_parameters(assessment), data),
        ),
        limits=given.notes,
        notes=(*data.notes, _HELD),
    )
    whole = replace(untouched, terms=tuple(_terms(data, swept, choices, 10**9))).retuned()
    before = Before(given, tuple(whole.comparisons()), tuple(unknowns))
    return replace(fitted, _details={"before": before})


def _usual(data: FitData, choices: Choices, detected: bool) -> list[str]:
    names = ["IS", "N", "RS"] * bool(data.iv or detected) + ["CJO", "VJ", "M"] * bool(
        data.cv or data.sweeps
    )
    return [*dict.fromkeys([*names, *["RS"] * bool(data.sweeps), *choices.bounds, *choices.starts])]


def _completed(model: Model, names: Sequence[str]) -> Model:
    """With SPICE's default for each name that the first diode's card leaves out."""
    main = model.circuit.devices[0].card
    new = {name: name for name in names if name in NATIVE and name not in {*main, *model.values}}
    if "BV" in new:
        raise InputError("the model to start from has no BV; add one to its card")
    defaults = {n: NATIVE[n].default for n in new} | {"NBV": model.values.get("N", 1.0)}
    elements = (
        replace(e, card={**main, **new}) if isinstance(e, Device) and e.card == main else e
        for e in model.circuit.elements
    )
    return replace(
        model,
        circuit=replace(model.circuit, elements=tuple(elements)),
        parameters={**model.parameters, **{n: Parameter(defaults[n]) for n in new}},
    )


def _unknown(model: Model, name: str) -> Unknown:
    """If the data say nothing of it, it keeps its value."""
    value, spec = model.values[name], parameter_spec(model.circuit, name)
    own = spec.unknown if spec else BY_UNIT[parameter_unit(model.circuit, name)]
    if own is None:
        raise InputError(f"{name} can be fixed, but not fitted")
    if not spec and value > 1e3:
        own = replace(own, low=1.0, typical=1e-13, leak=True)
    return replace(own, default=value if own.clip(value) == value else None)


def _terms(
    data: FitData, swept: Sequence[Case], choices: Choices, most_points: int
) -> Iterator[Term]:
    weights, pair = choices.weights, choices.device == "pair"
    for curve in data.iv:
        yield IVTerm(curve, two_sided=pair, weight=weights.get("iv", 1.0))
    for curve, hertz in data.cv:
        yield CVTerm(curve, hertz, np.zeros(curve.y.size), weights.get("cv", 1.0))
    for group in data.sweeps:
        own = group.thinned(max(most_points // len(data.sweeps), 1))
        yield SParameterTerm(own, weights.get("sparams", 1.0))
    if swept:
        yield DetectorTerm(swept, weights.get("detector", 1.0))


def _starts(
    solution: Solution, values: Mapping[str, float], unknowns: Mapping[str, Unknown]
) -> Iterator[Solution]:
    """The given values, and seeded ones around them. One of zero starts at a likely size."""
    own = {
        name: values[name] or entry.likely or entry.typical or 0.1
        for name, entry in unknowns.items()
    }
    first, generator = solution.freeing(own).retuned(), np.random.default_rng(0)
    yield first
    for _ in range(_SCATTERED_STARTS):
        yield first.freeing({name: x * generator.lognormal(0, 0.3) for name, x in own.items()})
