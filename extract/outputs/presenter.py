"""Any result as plots, or as a notebook's cell; and the plots of those that lie below here."""

from base64 import b64encode
from functools import partial
from html import escape
from typing import Any

from matplotlib.axes import Axes

from extract.analyses.check import CheckResult
from extract.analyses.load_pull import LoadPull
from extract.analyses.simulate import Simulation
from extract.circuits.model import Model
from extract.errors import InputError, suggest
from extract.measurements import Measurement
from extract.outputs import sweep_tables
from extract.outputs.plots import simulation, style
from extract.outputs.plots.large_signal import check_views
from extract.outputs.plots.measured import plot_measurements
from extract.outputs.plots.style import figure_of, rendered
from extract.shown import Shown, Table, View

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


def plot(shown: Shown, name: str | None, ax: Axes | None) -> Axes:
    every = {view.name: view for view in shown._views()}
    if not every:
        raise InputError("there is nothing to plot")
    if name is not None and name not in every:
        raise InputError(f"there is no plot '{name}'; {suggest(name, every)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=style.PANEL_INCHES, layout="constrained").add_subplot()
    every[name or next(iter(every))].draw(ax)
    return ax


def views(shown: object) -> list[View]:
    """Of a list of measurements too."""
    match shown:
        case Measurement():
            return views([shown])
        case list() as every:
            return [
                View(kind, "", "", partial(plot_measurements, [m for m in every if m.kind == kind]))
                for kind in dict.fromkeys(m.kind for m in every)
            ]
        case CheckResult():
            return list(check_views(shown))
        case Simulation():
            return [
                View("sweep", "Output against drive", "", partial(simulation.plot_sweep, shown)),
                View("waveforms", "Waveforms", "", partial(simulation.plot_waveforms, shown)),
            ][: 3 - len(shown.tones_hz)]
        case LoadPull():
            return [View("contours", "Load-pull", "", partial(simulation.plot_load_pull, shown))]
    return []


def tables(shown: object) -> list[Table]:
    match shown:
        case Measurement():
            row = shown.name, shown.kind, str(len(shown.to_pandas())), str(shown.conditions)
            return [Table(("source", "kind", "points", "conditions"), [row])]
        case Model():
            from extract.outputs.tables import parameter_table

            return [parameter_table(shown)]
        case CheckResult():
            return [sweep_tables.check_table(shown)]
        case Simulation():
            return sweep_tables.simulation_tables(shown)
        case LoadPull():
            return [sweep_tables.load_pull_table(shown)]
    return []
