"""A result as tables and plots in a notebook's cell."""

from base64 import b64encode
from html import escape
from typing import Any

from extract.circuits.model import Model
from extract.measurements import Measurement
from extract.outputs import design_tables, sweep_tables
from extract.outputs.plots.figures import views
from extract.outputs.plots.style import figure_of, rendered
from extract.outputs.table import Table

_MOST_ROWS, _MOST_PLOTS = 30, 4
_TABLES = {
    "Simulation": sweep_tables.simulation_tables,
    "CheckResult": lambda result: [sweep_tables.check_table(result)],
    "LoadPull": lambda result: [sweep_tables.load_pull_table(result)],
    "Amplifier": design_tables.amplifier_tables,
    "Multiplier": design_tables.multiplier_tables,
    "Pumped": design_tables.pump_tables,
}


def to_html(result: Any) -> str:
    """Everything that came from a user is escaped."""
    model = result if isinstance(result, Model) else getattr(result, "model", None)
    lines = [model.provenance] if model is not None and model.simulated else []
    lines += [result.verdict] if hasattr(result, "verdict") else []
    parts = [f"<p><b>{escape(line)}</b></p>" for line in lines]
    for table in _tables(result):
        parts.append(Table(table.titles, table.rows[:_MOST_ROWS])._repr_html_())
        parts += [f"<p>and {len(table.rows) - _MOST_ROWS} more rows</p>"] * (
            len(table.rows) > _MOST_ROWS
        )
    warnings = [*getattr(result, "warnings", ())]
    warnings += result.notes if isinstance(result, Measurement | Model) else ()
    parts += [f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in warnings)}</ul>"] * bool(
        warnings
    )
    if every := views(result):
        image = b64encode(rendered(figure_of(every[:_MOST_PLOTS]), dpi=80)).decode()
        parts.append(f'<img alt="plots" src="data:image/png;base64,{image}">')
    if every[_MOST_PLOTS:]:
        parts.append(
            f"<p>Also .plot(NAME) for {escape(', '.join(v.name for v in every[_MOST_PLOTS:]))}.</p>"
        )
    return "".join(parts)


def _tables(result: Any) -> list[Table]:
    kind = type(result).__name__
    if isinstance(result, Measurement):
        row = result.name, result.kind, str(len(result.to_pandas())), str(result.conditions)
        return [Table(("source", "kind", "points", "conditions"), [row])]
    if kind == "Batch":
        from extract.outputs.wafer.report import batch_tables

        return list(batch_tables(result).values())
    if kind in _TABLES:
        return list(_TABLES[kind](result))
    from extract.outputs import tables

    return (
        [tables.parameter_table(result)] if isinstance(result, Model) else tables.fit_tables(result)
    )
