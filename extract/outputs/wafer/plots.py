"""Distributions, correlations and wafer maps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from extract.outputs.wafer.summary import Batch
from extract.plot_data import (
    Axis,
    Cells,
    Colour,
    Origin,
    Panel,
    Plot,
    Role,
    Series,
    Span,
)
from extract.shown import View

_MOST_PARAMETERS, _LEAST_TO_CORRELATE = 12, 5


def batch_views(batch: Batch) -> Iterator[View]:
    names = batch.varying[:_MOST_PARAMETERS]
    if len(names) > 1 and len(batch.fitted) >= _LEAST_TO_CORRELATE:
        caption = (
            "Spearman's, across devices. Parameters that trade off in a fit correlate here too."
        )
        yield View("correlations", "Correlations", caption, partial(_correlations, batch, names))
    limited = [own.name for own in batch._limits if np.isfinite(batch.column(own.name)).any()]
    if batch._limits and sum(row.place is not None for row in batch.rows) > 1:
        yield View(
            "yield_map", "Map of the yield", f"The {batch.yield_}.", partial(_yield_map, batch)
        )
    for name in dict.fromkeys([*names, *limited]):
        yield View(name, f"Distribution of {name}", "", partial(_distribution, batch, name))
        if (
            np.isfinite(batch.column(name))[[row.place is not None for row in batch.fitted]].sum()
            > 1
        ):
            caption = "Crosses failed. Outliers, ringed, do not set the scale."
            yield View(f"{name}_map", f"Map of {name}", caption, partial(_map, batch, name))


def _distribution(batch: Batch, name: str) -> Plot:
    values, logarithmic = batch.column(name), batch.logarithmic(name)
    values = values[np.isfinite(values)]
    low, high = values.min() - 1e-3 * abs(values.min()), values.max() + 1e-3 * abs(values.max())
    count = int(np.clip(2 * np.sqrt(values.size), 5, 50))
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, count + 1)
    devices = np.histogram(values, edges)[0]
    bars = Series((edges[1:] + edges[:-1]) / 2, devices, "bars", width=np.diff(edges))
    x = _axis(batch, name, log=bool(logarithmic and high > 10 * low))
    # A limit far from all devices would squeeze them into one bar.
    reach = (low / 10, high * 10) if x.log else (low - 3 * (high - low), high + 3 * (high - low))
    ends = [end for own in batch._limits if own.name == name for end in (own.low, own.high)]
    ends = [end for end in ends if reach[0] < end < reach[1]]
    marks = [Span("x", end, label="limit" * (end == ends[0]), colour="black") for end in ends]
    panel = Panel(Axis("devices", integer=True), [bars], marks)
    return Plot(x, [panel], simulated=batch.simulated)


def _yield_map(batch: Batch) -> Plot:
    looks: dict[tuple[str, bool | None], tuple[Role, str, Colour]] = {
        ("ok", True): ("used", "within", 0),
        ("ok", False): ("measured", "outside", 1),
        ("ok", None): ("measured", "undecided", "grey"),
        ("failed", False): ("excluded", "failed", "black"),
    }
    series = []
    for verdict, look in looks.items():
        rows = (row for row in batch.rows if (row.status, row.within_limits) == verdict)
        if placed := {row.device: row.place for row in rows if row.place is not None}:
            x, y = np.transpose([*placed.values()])
            read = Origin([*placed], [-1] * len(placed))
            series.append(Series(x, y, *look, origin=read, weight=1.5))
    return Plot(Axis("x"), [Panel(Axis("y"), series)], simulated=batch.simulated)


def _correlations(batch: Batch, names: list[str]) -> Plot:
    matrix = pd.DataFrame({name: batch.column(name) for name in names}).corr("spearman").to_numpy()
    rows, columns = np.indices(matrix.shape).reshape(2, -1)
    cells = Cells(columns, rows, matrix.ravel(), Axis(limits=(-1, 1)), signed=True)
    ends = -0.5, len(names) - 0.5
    panel = Panel(Axis(names=names, limits=ends[::-1]), [], [cells])
    return Plot(Axis(names=names, limits=ends), [panel], simulated=batch.simulated)


def _map(batch: Batch, name: str) -> Plot:
    placed = [(row, row.place) for row in batch.rows if row.place is not None]
    values = {row.device: x for row in batch.fitted if (x := batch._value(row, name)) is not None}
    known = [(row, place) for row, place in placed if row.device in values]
    width, height = (
        min(np.diff(np.unique(own)), default=1.0) for own in np.transpose([p for _, p in placed])
    )
    usual = [
        values[row.device] for row, _ in known if name not in batch.outliers.get(row.device, ())
    ]
    wide = batch.logarithmic(name) and max(usual, default=1) > 10 * min(usual, default=1)
    limits = min(usual, default=None), max(usual, default=None)
    x, y = np.transpose([place for _, place in known])
    scale = replace(_axis(batch, name, log=wide), limits=limits)
    dies = Cells(x, y, [values[row.device] for row, _ in known], scale, (width, height))
    series = []
    for row, (across, up) in placed:
        read = Origin(row.device, [-1])
        if row.status != "ok":
            series.append(Series([across], [up], "excluded", "", "black", origin=read, weight=1.2))
        elif name in batch.outliers.get(row.device, ()):
            series.append(Series([across], [up], "measured", "", 1, origin=read, weight=1.8))
    return Plot(Axis("x"), [Panel(Axis("y"), series, [dies])], simulated=batch.simulated)


def _axis(batch: Batch, name: str, *, log: bool) -> Axis:
    units = {own.name: own.unit for own in batch._limits} | dict(batch.units)
    return Axis(name, units[name], prefixed=True, log=log)
