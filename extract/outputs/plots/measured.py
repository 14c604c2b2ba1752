"""Plots of measurements as they were read."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes

from extract.measurements import Harmonics, Measurement, SParameters, TwoTone
from extract.outputs.plots import style

_MOST_POINTS = 20_000
# The column whose size is drawn on a logarithmic scale.
_BY_SIZE = {"iv": "current_a", "detector": "output_v"}
# The unit of the horizontal axis, and the titles of both.
_AXES = {
    "iv": ("V", "voltage", "|current| (A)"),
    "cv": ("V", "voltage", "capacitance"),
    "sparams": ("Hz", "frequency", "|S11|, and |S21| dashed (dB)"),
    "spectrum": ("Hz", "frequency", "power (dBm)"),
    "harmonics": ("", "available input power (dBm)", "power (dBm)"),
    "two_tone": ("", "available input power per tone (dBm)", "power (dBm)"),
    "detector": ("", "available input power (dBm)", "|DC output| (V)"),
    "recovery": ("", "reverse over forward current", "storage time"),
}


def plot_measurements(measurements: Sequence[Measurement], axes: Axes) -> None:
    """Measurements of one kind."""
    kind = measurements[0].kind
    alike = len({PurePath(m.name).name for m in measurements}) < len(measurements)
    unit, x_title, y_title = _AXES[kind]
    for m, colour in zip(measurements, style.colours(len(measurements)), strict=True):
        label = f" {(m.name if alike else PurePath(m.name).name)[-40:]}"
        x, y = list(m.columns().values())[:2]
        if isinstance(m, SParameters):
            order, decibels = np.argsort(x), 20 * np.log10(np.maximum(np.abs(m.s), 1e-9))
            axes.plot(x[order], decibels[order, 0, 0], color=colour, label=label)
            axes.plot(x[order], decibels[order, 1:2, 0], "--", color=colour)
        elif isinstance(m, TwoTone):
            for product, dbm in m.levels_dbm.items():
                own = style.colour_of(int("".join(filter(str.isdigit, product)) or 1))
                axes.plot(x, dbm, "o-", markersize=3, color=own, label=product)
        elif isinstance(m, Harmonics) and m.input_dbm is not None:
            for k in np.unique(m.order):
                here = m.order == k
                own, title = style.colour_of(k), f"harmonic {k}"
                axes.plot(m.input_dbm[here], y[here], "o", markersize=3, color=own, label=title)
        elif isinstance(m, Harmonics):
            axes.plot(m.order, y, "o", color=colour, label=label)
            x_title = "harmonic"
        elif kind == "recovery":
            axes.loglog(y / x, m.columns()["storage_s"], "o", color=colour, label=label)
        else:
            every = slice(None, None, -(-x.size // _MOST_POINTS) if kind != "spectrum" else 1)
            look = {"linewidth": 0.7} if kind == "spectrum" and x.size > 50 else style.RESIDUAL
            hidden = (y == 0) | ((np.abs(x) <= style.ZERO_V) & (kind == "iv"))
            shown = np.where(hidden, np.nan, np.abs(y)) if kind in _BY_SIZE else y
            axes.plot(x[every], shown[every], color=colour, label=label, **look)
    if kind in _BY_SIZE and any(np.any(m.columns()[_BY_SIZE[kind]]) for m in measurements):
        axes.set_yscale("log")
    axes.set(xlabel=x_title, ylabel=y_title)
    if unit:
        style.engineering(axes.xaxis, unit)
    if kind in ("cv", "recovery"):
        style.engineering(axes.yaxis, "F" if kind == "cv" else "s")
    style.finish(axes, simulated=any(m.source.simulated for m in measurements))
