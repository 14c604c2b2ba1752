"""A result as tables and plots in a notebook's cell."""

from base64 import b64encode
from html import escape
from typing import Any

from extract.circuits.model import Model
from extract.measurements import Measurement
from extract.outputs.plots.style import figure_of, rendered
from extract.shown import Shown, Table

_MOST_ROWS, _MOST_PLOTS = 30, 4


def to_html(shown: Shown) -> str:
    """Everything that came from a user is escaped."""
    result: Any = shown
    model = result if isinstance(result, Model) else getattr(result, "model", None)
    lines = [model.provenance] if model is not None and model.simulated else []
    lines += [result.verdict] if hasattr(result, "verdict") else []
    parts = [f"<p><b>{escape(line)}</b></p>" for line in lines]
    for table in shown._tables():
        parts.append(Table(table.titles, table.rows[:_MOST_ROWS])._repr_html_())
        parts += [f"<p>and {len(table.rows) - _MOST_ROWS} more rows</p>"] * (
            len(table.rows) > _MOST_ROWS
        )
    warnings = [*getattr(result, "warnings", ())]
    warnings += result.notes if isinstance(result, Measurement | Model) else ()
    parts += [f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in warnings)}</ul>"] * bool(
        warnings
    )
    if every := list(shown._views()):
        image = b64encode(rendered(figure_of(every[:_MOST_PLOTS]), dpi=80)).decode()
        parts.append(f'<img alt="plots" src="data:image/png;base64,{image}">')
    if every[_MOST_PLOTS:]:
        parts.append(
            f"<p>Also .plot(NAME) for {escape(', '.join(v.name for v in every[_MOST_PLOTS:]))}.</p>"
        )
    return "".join(parts)
