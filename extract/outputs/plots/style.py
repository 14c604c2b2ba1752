"""What all plots share: measured data are markers, and the model is a line of the same colour."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

# Okabe and Ito's palette, which stays distinct under colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MEASURED: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 3.5,
    "fillstyle": "none",
    "markeredgewidth": 0.7,
}
RESIDUAL: dict[str, Any] = {"linestyle": "none", "marker": ".", "markersize": 3.5}
EXCLUDED: dict[str, Any] = {"linestyle": "none", "marker": "x", "markersize": 5, "color": "#555555"}
MODELLED: dict[str, Any] = {"linewidth": 1.2}
_MOST_LEGEND_ROWS = 8


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    figure: Figure

    def png(self) -> bytes:
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
        return buffer.getvalue()


def colours(count: int) -> Sequence[Any]:
    """One for each curve; a long sweep gets a graded scale."""
    if count <= len(PALETTE):
        return PALETTE[:count]
    return list(colormaps["viridis"](np.linspace(0.0, 0.9, count)))


def single_axes() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.6, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.grid(alpha=0.25)
    return figure, axes


def with_residuals() -> tuple[Figure, Axes, Axes]:
    """A main panel over a strip for the errors."""
    figure = Figure(figsize=(5.6, 4.4), layout="constrained")
    main, strip = figure.subplots(2, sharex=True, height_ratios=(3, 1.1))
    for axes in (main, strip):
        axes.grid(alpha=0.25)
    strip.axhline(0.0, color="black", linewidth=0.6)
    return figure, main, strip


def engineering(axis: Axis, unit: str) -> None:
    axis.set_major_formatter(EngFormatter(unit))


def finish(axes: Axes, *, simulated: bool) -> None:
    """The legend, with users' text taken literally, and the label of simulated data."""
    handles, labels = axes.get_legend_handles_labels()
    stride = -(-len(handles) // _MOST_LEGEND_ROWS)
    if handles:
        legend = axes.legend(handles[::stride], labels[::stride], fontsize=8, framealpha=0.7)
        for text in legend.get_texts():
            text.set_parse_math(False)
    if simulated:
        axes.set_title("SIMULATED data", loc="right", fontsize=8, color="#a33")
