"""What every kind of fit ends in, and the steps that they share on the way to it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from extract.circuits.elements import Line, Lumped
from extract.circuits.model import Covariance, Model, Parameter, parameter_unit
from extract.circuits.mounts import PARASITICS, parasitics_of
from extract.circuits.netlist import parameters_of
from extract.errors import InputError
from extract.fitting.branches import Branch
from extract.fitting.comparison import Comparison
from extract.fitting.controls import FINAL, Replay, Span, Stage
from extract.fitting.decision import Trial
from extract.fitting.diagnostics import cautions
from extract.fitting.diagnostics.causes import Causes
from extract.fitting.diagnostics.decisions import Decision, Outcome, data_decisions, point_decisions
from extract.fitting.diagnostics.instruments import lab_findings, lab_notes
from extract.fitting.diagnostics.misses import misses
from extract.fitting.error_sources import UncertaintySources
from extract.fitting.findings import Finding, Gravity, Quality, quality_of, ranked
from extract.fitting.fit import Fit
from extract.fitting.lmfit_fits import Interval
from extract.fitting.nuisances import is_nuisance
from extract.fitting.problem import Problem
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.detector import DetectorDataset
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.fitting.uncertainty import Assessment
from extract.measurements import Measurement
from extract.units import format_value

_OPEN_OHM, _ROUNDING_V = 1e15, 1e-12
_NOT_AT_REST = (
    "the search for the values had not come to rest, so they may be off by more than their errors. "
    "Hold a value that you know with --fix, or forbid a part with --without"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitted:
    """A model with the evidence for it. `notes` say what was assumed; `warnings` limit its use.

    `findings` are the warnings that matter most, the most serious first.
    `decisions` lists every choice that the fit made, and `ties` the close ones that matter.
    `_details` has what only one family finds, by name.
    `bounds` has the 95 % range of a parameter that the data only bound; None is no limit.
    """

    model: Model
    comparisons: tuple[Comparison, ...] = field(repr=False)
    findings: tuple[Finding, ...] = ()
    trials: tuple[Trial, ...] = ()
    decisions: tuple[Decision, ...] = ()
    ties: tuple[str, ...] = ()
    trade_offs: tuple[tuple[str, ...], ...] = ()
    bounds: Mapping[str, Interval] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _fit: Fit = field(repr=False)
    _replay: Replay = field(repr=False)
    _sources: UncertaintySources = field(default_factory=UncertaintySources, repr=False)

    @property
    def quality(self) -> Quality:
        return quality_of(self.findings)

    @property
    def poor(self) -> bool:
        return self.quality == "poor"

    def _adding(self, findings: Iterable[Finding], warnings: Iterable[str] = ()) -> Self:
        """Findings lead the warnings. Those that cost quality also travel with the model."""
        every = ranked((*self.findings, *findings))
        grave = [f.message.removesuffix(f._advice) for f in every if f._gravity > Gravity.REMARK]
        notes = tuple(dict.fromkeys((*grave, *self.model.notes)))
        lines = dict.fromkeys((*(f.message for f in every), *self.warnings, *warnings))
        return replace(
            self, findings=every, warnings=tuple(lines), model=replace(self.model, notes=notes)
        )


def empty_fit(problem: Problem, values: Mapping[str, float]) -> Fit:
    """With the user's fixed values and any netlist of theirs, and nothing free yet."""
    controls = problem.controls
    if controls.netlist is not None:
        return Fit(problem, (), {**values, **_idle_parasitics(problem)}).fix({})
    for name in (*controls.fixed, *controls.bounds, *controls.starts):
        if name in PARASITICS and name not in parasitics_of(problem.mount):
            room = ", ".join(parasitics_of(problem.mount))
            raise InputError(f"a {problem.mount} mount has no {name}; its parasitics are {room}")
    return Fit(problem, (), values).fix({})


def conclude(
    assessment: Assessment,
    measurements: Sequence[Measurement],
    outcome: Outcome,
    *,
    findings: Sequence[Finding] = (),
    limits: Iterable[str] = (),
    warnings: Iterable[str] = (),
    notes: Iterable[str] = (),
    coverage: Mapping[str, Span] | None = None,
    cause_of_miss: Callable[[Branch], str] = lambda branch: "",
) -> Fitted:
    """Make a model of an assessed fit. `limits` are the warnings that travel with the model.

    `cause_of_miss` says why the model misses a branch, where only the family can tell.
    """
    fit, controls = assessment.fit, assessment.fit.controls
    ties = cautions.material_ties(outcome.ties, assessment.parameters)
    for moves in ties.values():
        # The other model's values then lie within two standard errors.
        assessment = assessment.widened("parts", {name: move / 2 for name, move in moves.items()})
    parameters, comparisons = all_parameters(assessment), tuple(fit.comparisons())
    outliers = [sweep for data in fit.datasets for sweep in data.left_out(*fit.device(data))]
    fitted = assessment.spread.only([n for n, p in parameters.items() if p.status == "fitted"])
    systematic, slightly_systematic = cautions.systematic_residuals(fit, comparisons)
    model = Model(
        device=controls.device,
        circuit=fit.circuit,
        parameters=parameters,
        covariance=Covariance(fitted.names, fitted.stacked.T @ fitted.stacked),
        _spread=assessment.spread,
        coverage={**_coverage(fit), **(coverage or {})},
        inputs=tuple(dict.fromkeys(m.source for m in measurements)),
        notes=tuple(limits),
    )
    unused = dict.fromkeys(n for n in (*controls.bounds, *controls.starts) if n not in parameters)
    trade_offs = [
        f"{', '.join(group)} trade off: change them together or not at all"
        for group in assessment.trade_offs
    ]
    final = Stage([], {name: fit.values[name] for name in fit.free}, {})
    return Fitted(
        model=model,
        comparisons=(*comparisons, *outliers),
        trials=outcome.trials,
        decisions=(
            *outcome.decisions,
            *data_decisions(fit, findings),
            *point_decisions((*comparisons, *outliers)),
        ),
        ties=tuple(cautions.near_ties(ties, outcome.decisions, parameters)),
        trade_offs=assessment.trade_offs,
        notes=(
            *notes,
            *cautions.offsets(fit),
            *cautions.floors(fit),
            *lab_notes(fit),
            *slightly_systematic,
            *trade_offs,
        ),
        warnings=(
            *model.notes,
            *warnings,
            *[_NOT_AT_REST] * (not outcome.converged),
            *cautions.near_ties(ties, outcome.decisions, parameters),
            *cautions.doubtful_values(parameters),
            *cautions.lopsided_errors(fit, parameters),
            *systematic,
            *(f"{name} is not in the model: no data bear on it" for name in unused),
        ),
        _fit=fit,
        _sources=assessment.sources,
        _replay=Replay({**outcome.stages, FINAL: final}, [sweep.name for sweep in outliers], ties),
    )._adding(
        (
            *findings,
            *lab_findings(fit, assessment.sources),
            *cautions.different_areas(() if controls.sizes else measurements),
            *misses(comparisons, controls, Causes(outcome, cause_of_miss)),
        )
    )


def all_parameters(assessment: Assessment) -> dict[str, Parameter]:
    """Those that were judged, and those that never were free, in the order of the cards."""
    fit, parameters = assessment.fit, dict(assessment.parameters)
    declared = fit.controls.family.parameters
    for name, value in fit.values.items():
        if is_nuisance(name):
            continue
        value, unit = float(value), parameter_unit(fit.circuit, name)
        if name in fit.controls.fixed:
            parameters[name] = Parameter(value, None, "fixed", unit, "As given.")
        elif name not in parameters and name in declared and declared[name].convention:
            parameters[name] = Parameter(value, None, "fixed", unit, declared[name].convention)
        elif name not in parameters:
            reason = (
                f"No data bear on it; held at the default {format_value(value, unit)}. "
                f"To determine it, measure {fit.problem.bounds(name).remedy}."
            )
            parameters[name] = Parameter(value, None, "undetermined", unit, reason)
    rank = {name: index for index, name in enumerate([*declared, *PARASITICS])}
    return dict(sorted(parameters.items(), key=lambda item: rank.get(item[0], len(rank))))


def _idle_parasitics(problem: Problem) -> dict[str, float]:
    """Values at which a user's unknowns leave the device as it is: shorts, and opens across it."""
    netlist = problem.controls.netlist
    assert netlist is not None
    values = dict.fromkeys(netlist.unknowns, 0.0)
    for element in netlist.elements:
        if isinstance(element, Line):
            values |= {name: 50.0 for name in [element.impedance_ohm] if isinstance(name, str)}
        elif isinstance(element, Lumped) and element.kind == "R" and not netlist.feeds(element):
            values |= dict.fromkeys(parameters_of(element), _OPEN_OHM)
    return values


def _coverage(fit: Fit) -> Mapping[str, Span]:
    seen: dict[str, list[float]] = {}

    def saw(key: str, *values: float) -> None:
        seen.setdefault(key, []).extend(map(float, values))

    for dataset in fit.datasets:
        if isinstance(dataset, IVDataset):
            saw("bias_v", *dataset.voltage_v[[0, -1]])
            saw("current_a", dataset.current_a.min(), dataset.current_a.max())
            saw("temperature_k", dataset.curve.temperature_k)
        elif isinstance(dataset, CVDataset):
            saw("capacitance_bias_v", *dataset.voltage_v[[0, -1]])
            saw("temperature_k", dataset.curve.temperature_k)
        elif isinstance(dataset, SParameterDataset):
            volts = dataset.bias_voltages(*fit.device(dataset))
            saw("capacitance_bias_v", *np.where(np.abs(volts) < _ROUNDING_V, 0.0, volts))
            saw("frequency_hz", *dataset.sweeps.band()[0][[0, -1]])
            saw("temperature_k", dataset.sweeps.temperature_k)
        elif isinstance(dataset, DetectorDataset):
            saw("bias_v", *dataset.swing_v(*fit.device(dataset)))
            for case in dataset.cases:
                saw("frequency_hz", *case.tones_hz)
                saw("temperature_k", case.bench.temperature_k or fit.problem.nominal_k)
        elif isinstance(dataset, LevelDataset) and fit.controls.family.follows_curves:
            saw("capacitance_bias_v", *dataset.swing_v(*fit.device(dataset)))
    seen.setdefault("bias_v", seen.get("capacitance_bias_v", [0.0]))
    return {key: (min(values), max(values)) for key, values in seen.items()}
