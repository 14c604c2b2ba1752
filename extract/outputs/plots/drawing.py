"""Draws a plot's data on a Matplotlib Axes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, LogFormatter, LogLocator, MaxNLocator

from extract.outputs.plots import together
from extract.plot_data import (
    INKS,
    MARKERS,
    PALETTE,
    Axis,
    Cells,
    Colour,
    Contours,
    Mark,
    Note,
    Plot,
    Series,
    Shade,
    Span,
)

_MARKERS = {
    "circle": "o", "square": "s", "diamond": "D", "up": "^", "left": "<", "right": ">",
    "pentagon": "p", "plus": "P", "dot": ".", "star": "*", "level": "_",
}  # fmt: skip
_OPEN = {"linestyle": "none", "markersize": 4.5, "fillstyle": "none", "markeredgewidth": 0.7}
_LOOKS: dict[str, dict[str, Any]] = {
    "measured": _OPEN | {"marker": "o"},
    "used": {"linestyle": "none", "marker": "o", "markersize": 4.5},
    "excluded": {"linestyle": "none", "marker": "x", "markersize": 5},
    "bound": _OPEN | {"marker": "v"},
    "dots": {"linestyle": "none", "marker": ".", "markersize": 3.5},
    "trace": {"linewidth": 1.4, "markersize": 3},
    # A pale edge keeps the line in sight over a thick band of data.
    "model": {
        "linewidth": 1.1,
        "markersize": 5,
        "zorder": 3,
        "path_effects": [withStroke(linewidth=2.1, foreground="white", alpha=0.8)],
    },
    "guide": {"linestyle": "dotted", "linewidth": 1.0},
    "mark": {"linestyle": "none", "marker": "D", "markersize": 5, "zorder": 4},
}
_MOST_LABELS, _LEGEND_WIDTH, _MOST_MARKERS = 12, 66, 25
_MOST_TICKED_DECADES, _RAISED = 4, str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass
class _Drawn:
    """What an Axes already shows, for the next plot on it. Clearing it gives it a new `title`."""

    title: Text
    plots: list[Plot] = field(default_factory=list)
    entries: list[tuple[Any, Series | Span]] = field(default_factory=list)
    strips: list[Axes] = field(default_factory=list)
    twin: Axes | None = None


def draw(plot: Plot, main: Axes) -> None:
    """A further plot on the same Axes shares its strips and legend, and is set apart."""
    drawn = _drawn_on(main)
    earlier = list(drawn.plots)
    drawn.plots.append(plot := together.set_apart(plot, earlier))
    if plot.smith is not None and all(plot.smith > (own.smith or 0.0) for own in earlier):
        _smith_chart(main, plot.smith)
    # A colour's meaning is listed once for all plots, but grey entries explain markers.
    listed = {(own.label, own.colour) for _, own in drawn.entries if own.colour != "grey"}
    for panel, axes in zip(plot.panels, _places(plot, main, drawn), strict=True):
        held = axes.get_ylim() if earlier and not axes.get_autoscaley_on() else None
        artists: list[tuple[Any, Series | Mark]] = [(_series(axes, s), s) for s in panel.series]
        artists += [(_mark(axes, own), own) for own in panel.marks]
        drawn.entries += [
            (artist, own)
            for artist, own in artists
            if isinstance(own, Series | Span)
            and own.label
            and (own.label, own.colour) not in listed
        ]
        if plot.smith is None:
            _scale(axes, "y", panel.y)
            if held and held[0] < held[1]:
                axes.set_ylim(min(*held, *axes.get_ylim()), max(*held, *axes.get_ylim()))
        if axes is not drawn.twin and not any(isinstance(own, Cells) for own in panel.marks):
            axes.grid(alpha=0.25)
    if plot.smith is None:
        _scale([main, *drawn.strips][-1], "x", plot.x)
    keys = [(Line2D([], [], **_look(own)), own.label) for own in together.keys(drawn.plots)]
    entries = [(artist, own.label) for artist, own in drawn.entries]
    pad = 6 + 12 * _legend(main, entries[:: -(-len(entries) // _MOST_LABELS) or 1] + keys)
    if plot.heading:
        main.set_title(plot.heading, loc="left", fontsize=10, parse_math=False)
    label = "SIMULATED data" * any(own.simulated for own in drawn.plots)
    main.set_title(label, loc="right", fontsize=8, color="#a33", y=1.0, pad=pad)


def _drawn_on(main: Axes) -> _Drawn:
    """The record lives on the Axes, so that it is freed with it."""
    drawn: _Drawn = vars(main).setdefault("_extract_drawn", _Drawn(main.title))
    if drawn.title is not main.title:
        strips = [own for own in drawn.strips if own in main.figure.axes]
        for strip in strips:
            strip.clear()
        if drawn.twin in main.figure.axes:
            drawn.twin.remove()
        drawn = vars(main)["_extract_drawn"] = _Drawn(main.title, strips=strips)
    return drawn


def _places(plot: Plot, main: Axes, drawn: _Drawn) -> list[Axes]:
    """The Axes of each panel."""
    count = sum(panel.place == "below" for panel in plot.panels[1:])
    if count > len(drawn.strips):
        drawn.strips += _strips(main, count - len(drawn.strips))
    if count < len(plot.panels) - 1 and drawn.twin is None:
        drawn.twin = main.twinx()
    for axes in [main, *drawn.strips][:-1]:
        axes.tick_params(which="both", labelbottom=False)
    strips = iter(drawn.strips)
    sides = (next(strips) if own.place == "below" else drawn.twin for own in plot.panels[1:])
    return [main, *filter(None, sides)]


def _colour(colour: Colour) -> Any:
    if isinstance(colour, Shade):
        return colormaps["viridis"](0.9 * colour.place)
    return INKS[colour] if isinstance(colour, str) else PALETTE[colour % len(PALETTE)]


def _series(axes: Axes, series: Series) -> Any:
    """Returns what stands for it in the legend."""
    x, y, colour = np.asarray(series.x, float), np.asarray(series.y, float), _colour(series.colour)
    low, high = np.asarray(series.spread or (0 * y, y), float)
    shading: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0}
    if series.role == "bars":
        alpha = min(series.weight, 1.0)
        edge: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.4}
        return axes.bar(x, y - low, series.width, low, color=colour, alpha=alpha, **edge)
    if series.role == "band":
        return axes.fill_between(x, low, high, **shading)
    if series.spread and "linewidth" in _LOOKS[series.role]:
        axes.fill_between(x, low, high, **shading)
    elif series.spread:
        axes.vlines(x, low, high, color=colour, linewidth=1.0)
    return axes.plot(x, y, label=series.label, **_look(series))[0]


def _look(series: Series) -> dict[str, Any]:
    look = _LOOKS[series.role] | {"color": _colour(series.colour)}
    joined = "linewidth" in look
    look["linewidth" if joined else "markersize"] *= series.weight
    if series.role == "measured":
        look["markeredgewidth"] *= series.weight
    if series.marker and series.role not in ("bound", "excluded"):
        look["marker"] = _MARKERS[series.marker]
    if series.role == "model" and series.marker in MARKERS:
        look |= {"fillstyle": "none", "markersize": 4, "markeredgewidth": 0.7}
        look["markevery"] = 1 + len(series.x) // _MOST_MARKERS
    if series.role == "dots" and series.marker:
        # Matplotlib draws its dot at half the size of its other markers.
        look["markersize"] *= 1.0 if series.marker == "dot" else 0.6
    if series.dash and joined:
        # Dashes tell apart lines that may coincide, where a pale edge would hide the lower one.
        look |= {"linestyle": series.dash, "path_effects": []}
    return look


def _mark(axes: Axes, mark: Mark) -> Any:
    match mark:
        case Note(x, y, text):
            axes.annotate(
                text, (x, y), (4, -3), textcoords="offset points", size=7, parse_math=False
            )
        case Span(along, low, None, label, colour):
            line = axes.axvline if along == "x" else axes.axhline
            return line(low, color=_colour(colour), linewidth=0.7, linestyle="--" if label else "-")
        case Span(along, low, high, _, colour) if high is not None:
            area = axes.axvspan if along == "x" else axes.axhspan
            return area(low, high, color=_colour(colour), alpha=0.1, linewidth=0)
        case Contours():
            lines = axes.tricontour(mark.x, mark.y, mark.z, levels=mark.levels, cmap="viridis")
            axes.clabel(lines, fmt="%.1f", fontsize=8, colors="black")
        case Cells():
            _cells(axes, mark)
    return None


def _cells(axes: Axes, cells: Cells) -> None:
    width, height = cells.size
    places = list(zip(cells.x, cells.y, strict=True))
    tiles = PatchCollection(
        [Rectangle((x - width / 2, y - height / 2), width, height) for x, y in places],
        norm=(LogNorm if cells.scale.log else Normalize)(*cells.scale.limits),
        cmap="PuOr" if cells.signed else "viridis",
    )
    tiles.set_array(np.asarray(cells.z))
    axes.add_collection(tiles)
    axes.autoscale_view()
    axes.set_aspect(width / height)
    if not cells.signed:
        bar = axes.figure.colorbar(tiles, ax=axes)
        bar.set_label(cells.scale.title, parse_math=False)
        _ticks(bar.ax.yaxis, cells.scale)
        return
    for (x, y), z in zip(places, cells.z, strict=True):
        ink = "white" if abs(z) > 0.6 * tiles.get_clim()[1] else "black"
        axes.text(x, y, f"{z:.2f}", ha="center", va="center", fontsize=7, color=ink)


def _scale(axes: Axes, along: str, scale: Axis) -> None:
    axis = axes.xaxis if along == "x" else axes.yaxis
    if scale.log:
        axes.set(**{f"{along}scale": "log"})
    if scale.limits != (None, None):
        axes.set(**{f"{along}lim": scale.limits})
    axis.set_label_text(scale.title, parse_math=False)
    if scale.colour is not None:
        axis.label.set_color(_colour(scale.colour))
    _ticks(axis, scale)
    if scale.names:
        turn = 45 if along == "x" else 0
        axis.set_ticks(range(len(scale.names)), scale.names, rotation=turn, parse_math=False)


def _ticks(axis: Any, scale: Axis) -> None:
    if scale.log:
        axis.set_minor_locator(_MinorTicks(subs="auto"))
        axis.set_major_formatter(_power_of_ten)
    if scale.tick_unit:
        axis.set_major_formatter(spelt := EngFormatter(scale.tick_unit.replace("ohm", "Ω")))
        if scale.log:
            axis.set_minor_formatter(_MinorLabels(spelt))
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    elif not scale.log:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if scale.integer:
        axis.set_major_locator(MaxNLocator(integer=True))


def _power_of_ten(x: float, _: int | None = None) -> str:
    """In plain letters, since Matplotlib's own are set by its slow parser of mathematics."""
    digits, power = f"{x:e}".split("e")
    factor = f"{float(digits):g}×" * (float(digits) != 1)
    return f"{factor}10{str(int(power)).translate(_RAISED)}"


class _MinorTicks(LogLocator):
    """None over many decades, where they run together, and take longer than all the rest."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        is_short = max(vmin, vmax) < 10**_MOST_TICKED_DECADES * min(vmin, vmax)
        return super().tick_values(vmin, vmax) if is_short else np.zeros(0)


class _MinorLabels(LogFormatter):
    """Where a short logarithmic axis labels its minor ticks, it spells them as the major ones."""

    def __init__(self, spelt: EngFormatter) -> None:
        super().__init__()
        self._spelt = spelt

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and self._spelt(x)


def _strips(main: Axes, count: int) -> list[Axes]:
    """Taken from the bottom of the main panel's place."""
    if (place := main.get_subplotspec()) is None:
        strips = [main.inset_axes((0, -0.4 * (k + 1), 1, 0.35), sharex=main) for k in range(count)]
    else:
        grid = place.subgridspec(1 + count, 1, height_ratios=(3, *[1.1] * count), hspace=0.08)
        main.set_subplotspec(grid[0])
        strips = [main.figure.add_subplot(grid[1 + k], sharex=main) for k in range(count)]
    return strips


def _smith_chart(axes: Axes, radius: float) -> None:
    from skrf.plotting import smith

    smith(ax=axes, smithR=radius, draw_labels=False)
    look: dict[str, Any] = {"fontsize": 7, "color": "#555555", "ha": "center", "zorder": 1.5}
    for size in (0.2, 0.5, 1.0, 2.0, 5.0):
        axes.text((size - 1) / (size + 1), 0.01, f"{50 * size:g}", va="bottom", **look)
        for sign, name in ((1, "+j"), (-1, "−j")):
            edge = 1.08 * (1j * sign * size - 1) / (1j * sign * size + 1)
            axes.text(edge.real, edge.imag, f"{name}{50 * size:g}", va="center", **look)
    axes.text(radius, -radius, "in Ω", **look)
    axes.set(xlim=(-1.15 * radius, 1.15 * radius), ylim=(-1.15 * radius, 1.15 * radius))
    axes.set_aspect("equal")
    axes.set_axis_off()


def _legend(axes: Axes, entries: list[tuple[Any, str]]) -> int:
    """Above the plot, so that it hides nothing. Returns its number of rows."""
    if not entries:
        return 0
    handles, labels = zip(*entries, strict=True)
    columns = max(_LEGEND_WIDTH // (max(map(len, labels)) + 6), 1)
    rows = -(-len(labels) // columns)
    legend = axes.legend(
        handles,
        # Matplotlib would drop a label that starts with an underscore.
        [" " * label.startswith("_") + label for label in labels],
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=-(-len(labels) // rows),
        fontsize=8,
        frameon=False,
        borderaxespad=0.0,
        columnspacing=1.2,
        handletextpad=0.3,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return rows
