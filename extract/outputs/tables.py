"""The tables of a fit, as text for the terminal and the report alike."""

from collections.abc import Collection, Mapping, Sequence

from extract.analyses.merit import Figure
from extract.budget import SOURCES
from extract.circuits.model import Model, parameter_spec
from extract.circuits.mounts import meaning_of
from extract.fitting.advice import Advice
from extract.fitting.branches import Branch, branches_of, worst_branch
from extract.fitting.by_hand import BY_HAND
from extract.fitting.comparison import AXES, KIND_NAMES, Comparison, format_error, pooled_error
from extract.fitting.diagnostics.decisions import KEPT, NOT_TRIED, Decision
from extract.fitting.lmfit_fits import Interval
from extract.outputs.result import FitResult
from extract.outputs.sweep_tables import figure_table
from extract.shown import Table
from extract.units import format_value

_LISTED_SPARAMETERS, _LISTED_POINTS = 3, 6


def fit_tables(result: FitResult) -> list[Table]:
    """For notebooks, and for the terminal with --verbose."""
    return [
        *(table for _, table in leading_tables(result)),
        quality_table(result.comparisons),
        exclusion_table(result.comparisons),
        decision_table(result),
        merit_table(result.figures),
        *([figure_table(result.check)] if result.check else []),
    ]


def leading_tables(result: FitResult) -> list[tuple[str, Table]]:
    """The parameters and the family's own, with their headings."""
    parameters = parameter_table(result.model, result.intervals, _assumed(result))
    rows = [
        (
            total.title,
            format_value(total.value, total.unit),
            format_value(total.stderr or 0, total.unit, 2),
        )
        for total in result.sums
    ]
    sums = (
        "Sums that are known better than their parts",
        Table(("sum", "value", "std. error"), rows),
    )
    tables = [*result._family.tables(result, ("Parameters", parameters)), *[sums] * bool(rows)]
    if result.before:
        tables.append(("Before and after", result.before.table(result.model, result.comparisons)))
    if result.plain:
        row = ("a single SPICE card, in plain.lib", result.plain.summary)
        tables.append(("The plain card", Table(("simpler model", "its worst RMS errors"), [row])))
    return tables


def _assumed(result: FitResult) -> list[str]:
    """The parameters that are held at their default although nobody asked for that."""
    stated, model = result._fit.controls.fixed, result.model
    held = (
        name for name, p in model.parameters.items() if p.status == "fixed" and name not in stated
    )
    specs = {name: parameter_spec(model.circuit, name) for name in held if not result.before}
    return [name for name, spec in specs.items() if spec and spec.default == model.values[name]]


def advice_table(advice: Sequence[Advice]) -> Table:
    rows = []
    for entry in advice:
        source, sigma = next(iter(entry.shares.items()), ("", 0.0))
        share = min((sigma / entry.stderr) ** 2, 1.0) if entry.stderr else 0.0
        gains = [f"{g.measurement}: {_error(g.stderr, entry.unit)}" for g in entry.gains]
        if entry.stderr or gains:
            error = _error(entry.stderr, entry.unit) if entry.stderr else "undetermined"
            largest = f"{SOURCES[source]} ({share:.0%})" if source else ""
            rows.append((entry.name, error, largest, "; or ".join(gains)))
        elif entry.unit == "dB":
            rows.append((entry.name, "not worked out", "", "the model is too hard to solve there"))
    titles = (
        "quantity",
        "std. error",
        "largest cause (share of the variance)",
        "a further measurement: the error after it",
    )
    return Table(titles, rows)


def _error(value: float, unit: str) -> str:
    return f"{value:.2g} dB" if unit == "dB" else format_value(value, unit, 2)


def parameter_table(
    model: Model, intervals: Mapping[str, Interval] | None = None, assumed: Collection[str] = ()
) -> Table:
    rows = []
    for name, p in model.parameters.items():
        error = "" if p.stderr is None else format_value(p.stderr, p.unit, 2)
        status = "assumed" if name in assumed else p.status.replace("_", " ")
        status = "set by hand" if p.reason == BY_HAND else status
        row = [name, format_value(p.value, p.unit), error, status]
        if intervals:
            ends = intervals.get(name, ())
            row.append(" to ".join("open" if e is None else format_value(e, p.unit) for e in ends))
        rows.append((*row, meaning_of(model.device, name)))
    profile = ("95 % profile interval",) if intervals else ()
    return Table(("parameter", "value", "std. error", "status", *profile, "meaning"), rows)


def quality_table(comparisons: Sequence[Comparison]) -> Table:
    """The RMS error of each branch. Of many S-parameter files, all but the worst share a row."""
    branches = branches_of(comparisons)
    sweeps = [
        branch for branch in branches if branch.data.kind == "sparams" and branch.data.used.any()
    ]
    others: list[Branch] = []
    if len(sweeps) > _LISTED_SPARAMETERS:
        worst = worst_branch(sweeps)
        others = [branch for branch in sweeps if branch is not worst]

    def row(name: str, members: Sequence[Branch]) -> tuple[str, ...]:
        first = members[0]
        used = sum(int((b.data.used & b.inside).sum()) for b in members)
        left_out = sum(int(b.inside.sum()) for b in members) - used
        error = pooled_error(b.data.only(b.inside) for b in members)
        kind = f"{KIND_NAMES[first.data.kind]} {first.side}".strip()
        shown = format_error(first.data.kind, error) if used else ""
        return name, kind, str(used), str(left_out or ""), shown

    rows = [row(branch.data.name, [branch]) for branch in branches if branch not in others]
    if others:
        rows.append(row(f"the other {len(others)} sweeps", others))
    return Table(("data", "kind", "points", "left out", "RMS error"), rows)


def exclusion_table(comparisons: Sequence[Comparison]) -> Table:
    """The points left out and why, or the span of them where they are many."""
    rows = []
    for c in comparisons:
        unit = AXES[c.kind].x_unit
        for reason, places in c.exclusions().items():
            brief = len(places) > _LISTED_POINTS
            shown = [format_value(x, unit) for x in ((places[0], places[-1]) if brief else places)]
            rows.append((c.name, reason, str(len(places)), (" to " if brief else ", ").join(shown)))
    return Table(("points left out of", "why", "points", "at"), rows)


def decision_table(result: FitResult) -> Table:
    """What was kept comes first. Parts that were not tried for one reason share a row."""
    trials, rows = {trial.title: trial for trial in result.trials}, []
    untried: dict[str, list[Decision]] = {}
    for decision in sorted(
        result.decisions, key=lambda d: (d.outcome != KEPT, d.subject in trials)
    ):
        errors = ""
        if (trial := trials.get(decision.subject)) and trial.poorer is not trial.richer:
            both = (format_error(trial.kind, x) for x in (trial.error_without, trial.error_with))
            errors = f"{KIND_NAMES[trial.kind]} {' to '.join(both)}"
        if decision.outcome == NOT_TRIED:
            untried.setdefault(decision.reason, []).append(decision)
        else:
            why = decision.reason
            rows.append((decision.subject, decision.outcome, errors, why, decision.option))
    for reason, alike in untried.items():
        subjects, options = zip(*((d.subject, d.option) for d in alike), strict=True)
        rows.append((", ".join(subjects), NOT_TRIED, "", reason, ", ".join(options)))
    return Table(
        ("decision on", "result", "RMS error without, with it", "why", "to overrule"), rows
    )


def merit_table(figures: Sequence[Figure]) -> Table:
    rows = []
    for figure in figures:
        value = format_value(figure.value, figure.unit)
        if figure.stderr is not None:
            value += f" +/- {format_value(figure.stderr, figure.unit, 2)}"
        measured = "" if figure.measured is None else format_value(figure.measured, figure.unit)
        rows.append((figure.title, value, measured))
    return Table(("figure of merit", "model", "measured"), rows)
