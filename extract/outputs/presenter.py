"""What `Shown` needs of the outputs. Matplotlib loads only once something is drawn."""

from typing import TYPE_CHECKING

from extract.analyses.check import CheckResult
from extract.analyses.load_pull import LoadPull
from extract.analyses.mixer import Mixer
from extract.analyses.simulate import Simulation
from extract.circuits.model import Model
from extract.measurements import Measurement
from extract.outputs import simulation_tables, sweep_tables
from extract.shown import Shown, Table, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(shown: Shown, name: str | None, ax: "Axes | None") -> "Axes":
    from extract.outputs.plots.views import plot

    return plot(shown, name, ax)


def views(shown: object) -> list[View]:
    from extract.outputs.plots.views import views

    return views(shown)


def to_html(shown: Shown) -> str:
    from extract.outputs.notebook import to_html

    return to_html(shown)


def tables(shown: object) -> list[Table]:
    match shown:
        case Measurement():
            row = shown.name, shown.kind, str(len(shown.to_pandas())), str(shown.conditions)
            return [Table(("source", "kind", "points", "conditions"), [row])]
        case Model():
            from extract.outputs.tables import parameter_table

            return [parameter_table(shown)]
        case CheckResult():
            makers = sweep_tables.check_table, sweep_tables.detector_table, sweep_tables.bench_table
            return [make(shown) for make in makers]
        case Simulation():
            return simulation_tables.simulation_tables(shown)
        case Mixer():
            return simulation_tables.mixer_tables(shown)
        case LoadPull():
            return [sweep_tables.load_pull_table(shown)]
    return []
