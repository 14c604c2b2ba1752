"""Which plots each kind of result has."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extract.families.avalanche.amplifier import Amplifier
from extract.analyses.check import CheckResult
from extract.analyses.load_pull import LoadPull
from extract.analyses.simulate import Simulation
from extract.errors import InputError, suggest
from extract.measurements import Measurement
from extract.outputs.plots import designs, simulation, style
from extract.outputs.plots.large_signal import check_views
from extract.outputs.plots.measured import plot_measurements
from extract.outputs.plots.style import View

if TYPE_CHECKING:
    from extract.families.varactor.multiplier.optimum import Multiplier
    from extract.families.varactor.pump.pumped import Pumped
    from extract.outputs.result import FitResult
    from extract.outputs.wafer.summary import Batch


def views(result: object) -> list[View]:
    """Of a result, a measurement or a list of measurements."""
    if isinstance(result, Measurement | Sequence):
        every = [result] if isinstance(result, Measurement) else list(result)
        return [
            View(kind, "", "", partial(plot_measurements, [m for m in every if m.kind == kind]))
            for kind in dict.fromkeys(m.kind for m in every)
        ]
    return list(_result_views(result))


def plot(result: object, name: str | None = None, ax: Axes | None = None) -> Axes:
    every = {view.name: view for view in views(result)}
    if not every:
        raise InputError("there is nothing to plot")
    if name is not None and name not in every:
        raise InputError(f"there is no plot '{name}'; {suggest(name, every)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=style.PANEL_INCHES, layout="constrained").add_subplot()
    every[name or next(iter(every))].draw(ax)
    return ax


def figure_of(result: object) -> Figure:
    """Every plot of the result, two to a row."""
    return style.figure_of(views(result))


def _result_views(result: object) -> Iterator[View]:
    # By name, so that drawing one result does not import the solvers of all the others.
    kind = type(result).__name__
    if isinstance(result, CheckResult):
        yield from check_views(result)
    elif isinstance(result, Simulation):
        yield View("sweep", "Output against drive", "", partial(simulation.plot_sweep, result))
        if len(result.tones_hz) == 1:
            yield View("waveforms", "Waveforms", "", partial(simulation.plot_waveforms, result))
    elif isinstance(result, LoadPull):
        yield View("contours", "Load-pull", "", partial(simulation.plot_load_pull, result))
    elif isinstance(result, Amplifier):
        yield from designs.amplifier_views(result)
    elif kind == "Multiplier":
        yield from designs.multiplier_views(cast("Multiplier", result))
    elif kind == "Pumped":
        yield from designs.pump_views(cast("Pumped", result))
    elif kind == "FitResult":
        from extract.outputs.plots.fits import fit_views

        yield from fit_views(cast("FitResult", result))
    elif kind == "Batch":
        from extract.outputs.wafer.plots import batch_views

        yield from batch_views(cast("Batch", result))
