"""Distributions, correlations and wafer maps."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from extract.outputs.plots import style
from extract.outputs.wafer.summary import Batch
from extract.shown import View

_MOST_PARAMETERS, _LEAST_TO_CORRELATE = 12, 5


def batch_views(batch: Batch) -> Iterator[View]:
    names = batch.varying[:_MOST_PARAMETERS]
    if len(names) > 1 and len(batch.fitted) >= _LEAST_TO_CORRELATE:
        caption = (
            "Spearman's, across devices. Parameters that trade off in a fit correlate here too."
        )
        yield View("correlations", "Correlations", caption, partial(_correlations, batch, names))
    for name in names:
        yield View(name, f"Distribution of {name}", "", partial(_distribution, batch, name))
        if sum(row.place is not None and name in row.values for row in batch.fitted) > 1:
            caption = "Crosses failed. Outliers, ringed, do not set the scale."
            yield View(f"{name}_map", f"Map of {name}", caption, partial(_map, batch, name))


def _distribution(batch: Batch, name: str, axes: Axes) -> None:
    values, logarithmic = batch.column(name), batch.logarithmic(name)
    values = values[np.isfinite(values)]
    low, high = values.min() - 1e-3 * abs(values.min()), values.max() + 1e-3 * abs(values.max())
    count = int(np.clip(2 * np.sqrt(values.size), 5, 50))
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, count + 1)
    axes.hist(values, edges.tolist(), color=style.PALETTE[0], edgecolor="white", linewidth=0.4)
    if logarithmic and high > 10 * low:
        axes.set_xscale("log")
    axes.set(xlabel=name, ylabel="devices")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    style.engineering(axes.xaxis, batch.units[name])
    style.finish(axes, simulated=batch.simulated)


def _correlations(batch: Batch, names: list[str], axes: Axes) -> None:
    matrix = pd.DataFrame({name: batch.column(name) for name in names}).corr("spearman").to_numpy()
    axes.imshow(matrix, cmap="PuOr", vmin=-1, vmax=1)
    for (row, column), value in np.ndenumerate(matrix):
        colour = "white" if abs(value) > 0.6 else "black"
        axes.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=7, color=colour)
    axes.set_xticks(range(len(names)), names, rotation=45)
    axes.set_yticks(range(len(names)), names)
    style.finish(axes, simulated=batch.simulated)
    axes.grid(False)


def _map(batch: Batch, name: str, axes: Axes) -> None:
    placed = [(row, row.place) for row in batch.rows if row.place is not None]
    known = [(row, place) for row, place in placed if name in row.values]
    width, height = (
        min(np.diff(np.unique(own)), default=1.0) for own in np.transpose([p for _, p in placed])
    )
    usual = [row.values[name] for row, _ in known if name not in batch.outliers.get(row.device, ())]
    wide = batch.logarithmic(name) and max(usual, default=1) > 10 * min(usual, default=1)
    dies = PatchCollection(
        [Rectangle((x - width / 2, y - height / 2), width, height) for _, (x, y) in known],
        norm=(LogNorm if wide else Normalize)(min(usual, default=None), max(usual, default=None)),
    )
    dies.set_array([row.values[name] for row, _ in known])
    axes.add_collection(dies)
    for row, place in placed:
        if row.status != "ok":
            axes.plot(*place, "x", color="black")
        elif name in batch.outliers.get(row.device, ()):
            axes.plot(*place, "o", color=style.PALETTE[1], fillstyle="none", markeredgewidth=1.5)
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel="y", aspect=width / height)
    bar = axes.figure.colorbar(dies, ax=axes, label=name)
    style.engineering(bar.ax.yaxis, batch.units[name])
    style.finish(axes, simulated=batch.simulated)
    axes.grid(False)
