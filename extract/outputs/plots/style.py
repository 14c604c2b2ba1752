"""What all plots share: measured data are markers, and the model is a line of the same colour."""

import io
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from extract.arrays import FloatArray
from extract.errors import file_error
from extract.outputs.atomic import write_files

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

    def _repr_png_(self) -> bytes:
        return rendered(self.figure)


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


def panels(count: int) -> tuple[Figure, list[Axes]]:
    """Two to a row."""
    across, down = min(count, 2), (count + 1) // 2
    figure = Figure(figsize=(5.6 * across, 4.4 * down), layout="constrained")
    every = [figure.add_subplot(down, across, k + 1) for k in range(count)]
    for axes in every:
        axes.grid(alpha=0.25)
    return figure, every


def smith_chart(ax: Axes | None = None) -> Axes:
    from skrf.plotting import smith

    axes = ax or single_axes()[1]
    smith(ax=axes, draw_labels=False)
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def band(axes: Axes, x: FloatArray, y: FloatArray, stderr: FloatArray, colour: Any) -> None:
    """The 95 % band about a line."""
    axes.fill_between(x, y - 1.96 * stderr, y + 1.96 * stderr, color=colour, alpha=0.2, linewidth=0)


def save_figure(figure: Any, path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """As the PNG, SVG or PDF that the name asks for, and never over an input."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise file_error(path, "a plot's name must end in .png, .svg or .pdf")
    write_files({path: rendered(figure, kind)}, filter(None, inputs))


def rendered(figure: Figure, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A file name may hold letters that the plots' font lacks; the tables still show them.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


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
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))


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
