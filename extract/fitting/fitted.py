"""What every kind of fit ends in, and the steps that they share on the way to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from extract.circuits.model import Covariance, Model, Parameter, parameter_unit
from extract.circuits.mounts import PARASITICS, parasitics_of
from extract.circuits.netlist import Line, Lumped, parameters_of
from extract.errors import InputError
from extract.fitting import cautions
from extract.fitting.comparison import Comparison
from extract.fitting.findings import Finding, Gravity, Quality, quality_of, ranked
from extract.fitting.lab.nuisances import is_nuisance
from extract.fitting.lab.remarks import lab_findings, lab_notes
from extract.fitting.lab.whole import Doubts
from extract.fitting.misses import misses
from extract.fitting.problem import Problem, Span
from extract.fitting.profile import Interval
from extract.fitting.solution import Solution
from extract.fitting.terms.cv import CVTerm
from extract.fitting.terms.detector import DetectorTerm
from extract.fitting.terms.iv import IVTerm
from extract.fitting.terms.sparameters import SParameterTerm
from extract.fitting.trial import Trial
from extract.fitting.uncertainty import Assessment
from extract.measurements import Measurement
from extract.units import format_value

_OPEN_OHM = 1e15


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitted:
    """A model with the evidence for it. `notes` say what was assumed; `warnings` limit its use.

    `findings` are the warnings that matter most, the most serious first.
    `_details` has what only one family finds, by name.
    `bounds` has the 95 % range of a parameter that the data only bound; None is no limit.
    """

    model: Model
    comparisons: tuple[Comparison, ...] = field(repr=False)
    findings: tuple[Finding, ...] = ()
    trials: tuple[Trial, ...] = ()
    trade_offs: tuple[tuple[str, ...], ...] = ()
    bounds: Mapping[str, Interval] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _solution: Solution = field(repr=False)
    _doubts: Doubts = field(default_factory=Doubts, repr=False)

    @property
    def quality(self) -> Quality:
        return quality_of(self.findings)

    @property
    def poor(self) -> bool:
        return self.quality == "poor"

    def _adding(self, findings: Iterable[Finding], warnings: Iterable[str] = ()) -> Self:
        """Findings lead the warnings. Those that cost quality also travel with the model."""
        every = ranked((*self.findings, *findings))
        grave = [f.message for f in every if f._gravity > Gravity.REMARK]
        notes = tuple(dict.fromkeys((*grave, *self.model.notes)))
        lines = dict.fromkeys((*(f.message for f in every), *self.warnings, *warnings))
        return replace(
            self, findings=every, warnings=tuple(lines), model=replace(self.model, notes=notes)
        )


def bare_solution(problem: Problem, values: Mapping[str, float]) -> Solution:
    """With the user's fixed values and any netlist of theirs, and nothing free yet."""
    choices = problem.choices
    if choices.netlist is not None:
        return Solution(problem, (), {**values, **_idle_parasitics(problem)}).holding({})
    for name in (*choices.fixed, *choices.bounds, *choices.starts):
        if name in PARASITICS and name not in parasitics_of(problem.mount):
            room = ", ".join(parasitics_of(problem.mount))
            raise InputError(f"a {problem.mount} mount has no {name}; its parasitics are {room}")
    return Solution(problem, (), values).holding({})


def conclude(
    assessment: Assessment,
    measurements: Sequence[Measurement],
    trials: Iterable[Trial],
    *,
    findings: Iterable[Finding] = (),
    limits: Iterable[str] = (),
    warnings: Iterable[str] = (),
    notes: Iterable[str] = (),
    coverage: Mapping[str, Span] | None = None,
) -> Fitted:
    """Make a model of a judged solution. `limits` are the warnings that travel with the model."""
    solution, trials = assessment.solution, tuple(trials)
    choices = solution.problem.choices
    for trial in trials if choices.budget else ():
        assessment = assessment.widened("parts", trial.doubt) if trial.doubt else assessment
    parameters = all_parameters(assessment)
    comparisons = tuple(solution.comparisons())
    left_out = (
        own for t in solution.terms for own in t.left_out(solution.circuit, solution.values)
    )
    fitted = assessment.spread.only([n for n, p in parameters.items() if p.status == "fitted"])
    systematic, slightly_systematic = cautions.systematic_residuals(solution, comparisons)
    model = Model(
        device=choices.device,
        circuit=solution.circuit,
        parameters=parameters,
        covariance=Covariance(fitted.names, fitted.stacked.T @ fitted.stacked),
        _spread=assessment.spread,
        coverage={**_coverage(solution), **(coverage or {})},
        inputs=tuple(dict.fromkeys(m.source for m in measurements)),
        notes=tuple(limits),
    )
    unused = dict.fromkeys(n for n in (*choices.bounds, *choices.starts) if n not in parameters)
    trade_offs = [
        f"{', '.join(group)} trade off: change them together or not at all"
        for group in assessment.trade_offs
    ]
    return Fitted(
        model=model,
        comparisons=(*comparisons, *left_out),
        trials=trials,
        trade_offs=assessment.trade_offs,
        notes=(
            *notes,
            *cautions.offsets(solution),
            *lab_notes(solution),
            *slightly_systematic,
            *trade_offs,
        ),
        warnings=(
            *model.notes,
            *warnings,
            *cautions.doubtful_values(parameters),
            *systematic,
            *(f"{name} is not in the model: no data bear on it" for name in unused),
        ),
        _solution=solution,
        _doubts=assessment.doubts,
    )._adding(
        (
            *findings,
            *lab_findings(solution),
            *cautions.different_areas(measurements),
            *misses(comparisons, choices),
        )
    )


def all_parameters(assessment: Assessment) -> dict[str, Parameter]:
    """Those that were judged, and those that never were free, in the order of the cards."""
    solution, parameters = assessment.solution, dict(assessment.parameters)
    own = solution.problem.choices.family.parameters
    for name, value in solution.values.items():
        if is_nuisance(name):
            continue
        value, unit = float(value), parameter_unit(solution.circuit, name)
        if name in solution.problem.choices.fixed:
            parameters[name] = Parameter(value, None, "fixed", unit, "As given.")
        elif name not in parameters and name in own and own[name].convention:
            parameters[name] = Parameter(value, None, "fixed", unit, own[name].convention)
        elif name not in parameters:
            reason = (
                f"No data bear on it; held at the default {format_value(value, unit)}. "
                f"To determine it, measure {solution.problem.unknown(name).remedy}."
            )
            parameters[name] = Parameter(value, None, "undetermined", unit, reason)
    rank = {name: index for index, name in enumerate([*own, *PARASITICS])}
    return dict(sorted(parameters.items(), key=lambda item: rank.get(item[0], len(rank))))


def _idle_parasitics(problem: Problem) -> dict[str, float]:
    """Values at which a user's unknowns leave the device as it is: shorts, and opens across it."""
    netlist = problem.choices.netlist
    assert netlist is not None
    values = dict.fromkeys(netlist.unknowns, 0.0)
    for element in netlist.elements:
        if isinstance(element, Line):
            values |= {name: 50.0 for name in [element.impedance_ohm] if isinstance(name, str)}
        elif isinstance(element, Lumped) and element.kind == "R" and not netlist.feeds(element):
            values |= dict.fromkeys(parameters_of(element), _OPEN_OHM)
    return values


def _coverage(solution: Solution) -> Mapping[str, Span]:
    seen: dict[str, list[float]] = {}

    def saw(key: str, *values: float) -> None:
        seen.setdefault(key, []).extend(map(float, values))

    for term in solution.terms:
        if isinstance(term, IVTerm):
            saw("bias_v", *term.voltage_v[[0, -1]])
            saw("current_a", term.current_a.min(), term.current_a.max())
            saw("temperature_k", term.curve.temperature_k)
        elif isinstance(term, CVTerm):
            saw("capacitance_bias_v", *term.voltage_v[[0, -1]])
            saw("temperature_k", term.curve.temperature_k)
        elif isinstance(term, SParameterTerm):
            saw("capacitance_bias_v", *term.bias_voltages(solution.circuit, solution.values))
            saw("frequency_hz", *term.sweeps.band()[0][[0, -1]])
            saw("temperature_k", term.sweeps.temperature_k)
        elif isinstance(term, DetectorTerm):
            saw("bias_v", *term.swing_v(solution.circuit, solution.values))
            for case in term.cases:
                saw("frequency_hz", *case.tones_hz)
                saw("temperature_k", case.bench.temperature_k or solution.problem.nominal_k)
    seen.setdefault("bias_v", seen.get("capacitance_bias_v", [0.0]))
    return {key: (min(values), max(values)) for key, values in seen.items()}
