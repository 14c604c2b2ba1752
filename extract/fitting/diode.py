"""The SPICE diode fit: its stages in order, a joint polish, and what the result is worth."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from extract.analyses.cases import Case
from extract.circuits.model import Model, Parameter, parameter_unit
from extract.circuits.mounts import EDGE, PARASITICS, REVERSE, SECOND, parasitics_of
from extract.circuits.netlist import Lumped
from extract.devices.diode_card import CARD
from extract.errors import InputError
from extract.fitting import cautions
from extract.fitting.comparison import Comparison
from extract.fitting.cv.stage import fit_charge
from extract.fitting.cv.term import CVTerm
from extract.fitting.engine import Solution, refine
from extract.fitting.harmonic_stage import fit_levels
from extract.fitting.iv.additions import iv_terms
from extract.fitting.iv.stage import fit_conduction
from extract.fitting.preparation import FitData, prepare_data
from extract.fitting.problem import Choices, Problem, Span
from extract.fitting.rf.stage import fit_parasitics, unseen_parasitics
from extract.fitting.rf.term import SParameterTerm
from extract.fitting.richardson import Richardson, richardson
from extract.fitting.selection import Trial
from extract.fitting.uncertainty import Assessment, assess
from extract.measurements import Measurement
from extract.units import format_value, thermal_voltage

_PLAIN_CARD = {name: CARD[name].default for name in ("IS", "N", "RS", "CJO", "VJ", "M", "FC")}
_CONVENTIONS = {
    "FC": "SPICE's usual value.",
    "IBV": "It only sets the current at which BV is quoted.",
}
_ORDER = [name + suffix for suffix in ("", SECOND, REVERSE, EDGE) for name in CARD]
_ORDER += [name + suffix for name in PARASITICS for suffix in ("", SECOND)]
_OPEN_OHM = 1e15


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitted:
    """A model with the evidence for it. `notes` say what was assumed; `warnings` limit its use."""

    model: Model
    solution: Solution = field(repr=False)
    comparisons: tuple[Comparison, ...]
    poor: bool = False
    trials: tuple[Trial, ...] = ()
    trade_offs: tuple[tuple[str, ...], ...] = ()
    richardson: Richardson | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def fit_diode(
    measurements: Sequence[Measurement], choices: Choices, cases: Sequence[Case] = ()
) -> Fitted:
    """Fit one diode or a pair to any mix of I-V, C-V and S-parameters, and then to `cases`."""
    data = prepare_data(measurements, choices)
    solution, trials = run_stages(data, choices)
    if cases:
        solution, more = fit_levels(solution, cases)
        trials += more
    return conclude(solution, data, trials, measurements)


def run_stages(data: FitData, choices: Choices) -> tuple[Solution, list[Trial]]:
    """Each kind of data in turn gives the start for the next; then all are fitted together."""
    solution = _empty(data, choices)
    found: list[Trial] = []
    if data.iv:
        solution, more = fit_conduction(solution, data.iv)
        found += more
    if data.cv:
        solution, more = fit_charge(solution, data.cv)
        found += more
    if data.sweeps:
        solution, more = fit_parasitics(solution, data.sweeps)
        found += more
    if data.sweeps or (data.iv and data.cv and "TT" in solution.values):
        solution = refine(solution)
    trials = {trial.title: trial for trial in found}
    return solution, list(trials.values())


def conclude(
    solution: Solution, data: FitData, trials: Sequence[Trial], measurements: Sequence[Measurement]
) -> Fitted:
    """Judge a finished solution and make a model of it."""
    choices = solution.problem.choices
    exponent_assumed = "XTI" in solution.values and "XTI" not in (*solution.free, *choices.fixed)
    assessment = assess(solution, ["XTI"] if exponent_assumed else [], unseen_parasitics(solution))
    solution = assessment.solution
    parameters = _parameters(assessment)
    comparisons = tuple(solution.comparisons())
    poor = list(cautions.poor_fits(comparisons, choices.device))
    lacking = []
    if not any(term.kind != "iv" for term in solution.terms) and not solution.values["CJO"]:
        lacking.append(
            "fitted to I-V data alone: the model has no capacitance, so it holds at DC and "
            "low frequency only"
        )
    model = Model(
        device=choices.device,
        circuit=solution.circuit,
        parameters=parameters,
        covariance=assessment.covariance,
        coverage=_coverage(solution),
        inputs=tuple(dict.fromkeys(m.source for m in measurements)),
        notes=(*poor, *lacking),
    )
    unused = [n for n in (*choices.bounds, *choices.starts) if n not in parameters]
    warnings = (
        *model.notes,
        *data.warnings,
        *cautions.odd_values(solution, parameters, temperature_stated=data.temperature_stated),
        *cautions.hidden_trade_offs(() if poor else trials, parameters),
        *cautions.systematic_residuals(solution),
        *(f"{name} is not in the model: no data bear on it" for name in dict.fromkeys(unused)),
    )
    trade_offs = [
        f"{', '.join(group)} trade off: change them together or not at all"
        for group in assessment.trade_offs
    ]
    return Fitted(
        model=model,
        solution=solution,
        comparisons=comparisons,
        poor=bool(poor),
        trials=tuple(trials),
        trade_offs=assessment.trade_offs,
        richardson=richardson(solution),
        notes=(*data.notes, *cautions.offsets(solution), *trade_offs),
        warnings=warnings,
    )


def _empty(data: FitData, choices: Choices) -> Solution:
    """SPICE's defaults and the user's fixed values, with nothing free yet."""
    problem = Problem(choices, data.mount, data.nominal_k)
    values = dict(_PLAIN_CARD)
    if choices.netlist is None:
        for name in (*choices.fixed, *choices.bounds, *choices.starts):
            if name.removesuffix(SECOND) in PARASITICS and name not in parasitics_of(data.mount):
                room = ", ".join(parasitics_of(data.mount))
                raise InputError(f"a {data.mount} mount has no {name}; its parasitics are {room}")
    else:
        values |= _idle_parasitics(problem)
    if data.cv and not data.iv:
        # The default diode must not conduct where the C-V data show that the real one does not.
        highest_v = max(
            float(np.abs(c.voltage_v).max() if choices.device == "pair" else c.points()[0].max())
            for c, _ in data.cv
        )
        exponent = max(highest_v, 0.0) / thermal_voltage(data.nominal_k)
        values["N"] = max(1.0, math.ceil(exponent / 20))
    return Solution(problem, (), values).holding({})


def _idle_parasitics(problem: Problem) -> dict[str, float]:
    """Values at which a user's unknowns leave the device as it is: shorts, and opens across it."""
    netlist = problem.choices.netlist
    assert netlist is not None
    values = dict.fromkeys(netlist.unknowns, 0.0)
    for element in netlist.elements:
        if not isinstance(element, Lumped):
            values |= {name: 50.0 for name in [element.impedance_ohm] if isinstance(name, str)}
        elif element.kind == "R" and isinstance(element.value, str) and not netlist.feeds(element):
            values[element.value] = _OPEN_OHM
    return values


def _parameters(assessment: Assessment) -> dict[str, Parameter]:
    solution, parameters = assessment.solution, dict(assessment.parameters)
    for name, value in solution.values.items():
        value, unit = float(value), parameter_unit(solution.circuit, name)
        if name in solution.problem.choices.fixed:
            parameters[name] = Parameter(value, None, "fixed", unit, "As given.")
        elif name in _CONVENTIONS and name not in parameters:
            parameters[name] = Parameter(value, None, "fixed", unit, _CONVENTIONS[name])
        elif name not in parameters:
            reason = (
                f"No data bear on it; held at the default {format_value(value, unit)}. "
                f"To determine it, measure {solution.problem.unknown(name).remedy}."
            )
            parameters[name] = Parameter(value, None, "undetermined", unit, reason)
    rank = {name: index for index, name in enumerate(_ORDER)}
    return dict(sorted(parameters.items(), key=lambda item: rank.get(item[0], len(rank))))


def _coverage(solution: Solution) -> Mapping[str, Span]:
    seen: dict[str, list[float]] = {}

    def saw(key: str, *values: float) -> None:
        seen.setdefault(key, []).extend(map(float, values))

    for curve in iv_terms(solution):
        saw("bias_v", *curve.voltage_v[[0, -1]])
        saw("current_a", curve.current_a.min(), curve.current_a.max())
        saw("temperature_k", curve.curve.temperature_k)
    for term in solution.terms:
        if isinstance(term, CVTerm):
            saw("capacitance_bias_v", *term.voltage_v[[0, -1]])
            saw("temperature_k", term.curve.temperature_k)
        elif isinstance(term, SParameterTerm):
            saw("capacitance_bias_v", *term.bias_voltages(solution.circuit, solution.values))
            saw("frequency_hz", *term.sweeps.band()[0][[0, -1]])
            saw("temperature_k", term.sweeps.temperature_k)
    seen.setdefault("bias_v", seen.get("capacitance_bias_v", [0.0]))
    return {key: (min(values), max(values)) for key, values in seen.items()}
