"""Draws a plot's data in Bokeh. New values go into the figures that are there, so a zoom stays."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
from bokeh import models
from bokeh.events import SelectionGeometry
from bokeh.layouts import column
from bokeh.palettes import Viridis256
from bokeh.plotting import figure

from extract.fitting.comparison import file_name
from extract.plot_data import INKS, PALETTE, Axis, Colour, Panel, Plot, Series, Shade, Span
from extract.tuner import markup

_MARKERS = {
    "circle": "circle", "square": "square", "diamond": "diamond", "up": "triangle",
    "left": "hex", "right": "star", "pentagon": "square_pin", "plus": "plus", "star": "star",
    "dot": "circle", "level": "dash",
}  # fmt: skip
# By role: the marker, its size, and how far it is filled.
_POINTS = {
    "measured": ("circle", 6, 0.0), "used": ("circle", 6, 1.0), "excluded": ("x", 8, 0.0),
    "bound": ("inverted_triangle", 7, 0.0), "dots": ("circle", 4, 1.0), "mark": ("diamond", 9, 1.0),
}  # fmt: skip
_MAIN_PIXELS, _STRIP_PIXELS, _MOST_LABELS = 165, 105, 14
# A strip's new scale is this many times its errors, and it stays until it is the second.
_ROOM, _EMPTIEST = 2.0, 5.0
_PREFIXED = """
const size = Math.abs(tick) < 1e-30 ? 0 : Math.floor(Math.log10(Math.abs(tick)) / 3 + 1e-9)
if (size < -6 || size > 4) return tick.toExponential(0) + " " + unit
return +(tick / 1000 ** size).toPrecision(6) + " " + [..."afpnµm", "", ..."kMGT"][size + 6] + unit
"""
_PLAIN = "return String(Math.abs(tick) < 1e-30 ? 0 : +tick.toPrecision(6))"
# Gets a panel's place, and the box's ends in x and in y.
Boxed = Callable[[int, tuple[float, float], tuple[float, float]], None]


class Drawing:
    """One plot: its title and legend, and a figure for each panel."""

    def __init__(self, plot: Plot, boxed: Boxed) -> None:
        self._heading, self._panels = markup.block(), list[_Figure]()
        for place, panel in enumerate(plot.panels):
            self._panels.append(own := _Figure(plot, panel, self._panels[0] if place else None))
            own.figure.on_event(SelectionGeometry, _on_box(boxed, place))
        for own in self._panels[:-1]:
            own.figure.xaxis.update(axis_label=None, major_label_text_font_size="0px")
        figures = [own.figure for own in self._panels]
        self.layout = column(self._heading, *figures, sizing_mode="stretch_width", min_width=360)
        self.layout.styles = {"flex": "1 1 400px"}

    def show(self, plot: Plot) -> None:
        labelled = [own for panel in plot.panels for own in panel.series if own.label]
        labelled = labelled[:: -(-len(labelled) // _MOST_LABELS) or 1]
        title = markup.text(plot.title, bold=True) + markup.text(
            " SIMULATED" * plot.simulated, markup.ALERT
        )
        self._heading.text = f"{title} &nbsp; {' '.join(map(_key, labelled))}"
        for own, panel in zip(self._panels, plot.panels, strict=False):
            own.show(panel.series)

    def drag(self, tool: str) -> None:
        """Let dragging "zoom", "pan" or "select"."""
        for own in self._panels:
            own.figure.toolbar.active_drag = own.tools[tool]


class _Figure:
    figure: Any

    def __init__(self, plot: Plot, panel: Panel, main: "_Figure | None") -> None:
        # The page has one switch for these, so no plot shows them.
        self.tools = {
            "zoom": models.BoxZoomTool(visible=False),
            "pan": models.PanTool(visible=False),
            "select": models.BoxSelectTool(visible=False),
        }
        kinds = ["log" if axis.log else "linear" for axis in (plot.x, panel.y)]
        height = _MAIN_PIXELS + _STRIP_PIXELS * (len(plot.panels) == 1)
        own: Any = figure(
            height=_STRIP_PIXELS if main else height,
            sizing_mode="stretch_width",
            x_axis_type=kinds[0],
            y_axis_type=kinds[1],
            x_range=main.figure.x_range if main else _range(plot.x),
            y_range=_range(panel.y),
            tools=[*self.tools.values(), "reset", *["wheel_zoom"] * (not main)],
            toolbar_location="right",
            min_border_left=78,
            min_border_right=18,
            match_aspect=bool(plot.smith),
        )
        own.toolbar.logo, self.figure = None, own
        self._points, self._lines, self._bands = (
            models.ColumnDataSource(each) for each in _columns([])
        )
        if plot.smith:
            _smith_chart(own)
        for axis, scale in ((own.xaxis, plot.x), (own.yaxis, panel.y)):
            axis.update(axis_label=scale.title, axis_label_text_font_style="normal")
            if scale.tick_unit:
                unit = {"unit": scale.tick_unit.replace("ohm", "Ω")}
                axis.formatter = models.CustomJSTickFormatter(code=_PREFIXED, args=unit)
            elif not scale.log:
                axis.formatter = models.CustomJSTickFormatter(code=_PLAIN)
        own.yaxis.ticker.desired_num_ticks = 3 if main else 5
        for mark in (mark for mark in panel.marks if isinstance(mark, Span)):
            own.add_layout(_span(mark))
        own.patches("xs", "ys", color="colour", alpha=0.2, line_width=0, source=self._bands)
        looks = {"marker": "marker", "size": "size", "fill_alpha": "fill", "color": "colour"}
        # Overlays have a canvas of their own, so they move without the axes being painted again.
        level = "overlay" if main else "glyph"
        dots = own.scatter("x", "y", source=self._points, level=level, line_alpha="edge", **looks)
        dots.nonselection_glyph = dots.selection_glyph = None
        lines = {"color": "colour", "line_width": "width", "line_dash": "dash"}
        curves = own.multi_line("xs", "ys", source=self._lines, level="overlay", **lines)
        self._reach = models.ColumnDataSource({"y": []}) if main and not panel.y.log else None
        if self._reach:
            own.y_range = models.DataRange1d(range_padding=0)
            own.y_range.renderers = [own.hspan("y", source=self._reach, line_color=None)]
        elif any(s.origin for s in panel.series) and not any(s.dash for s in panel.series):
            # The axes stay with the data while a model moves, unless another is laid over them.
            for scale in (s for s in (own.x_range, own.y_range) if hasattr(s, "renderers")):
                scale.renderers = [r for r in own.renderers if r is not curves]
        self.tools["select"].renderers = [dots]
        tips = [("file", "@file"), ("point", "@row")]
        for letter, scale, plain in (("x", plot.x, "real part"), ("y", panel.y, "imaginary part")):
            tips.append((scale.label or plain, f"@{letter}{{%.5g}} {scale.unit}"))
        formats: Any = {"@x": "printf", "@y": "printf"}
        own.add_tools(
            models.HoverTool(
                renderers=[dots], tooltips=tips, formatters=formats, limit=2, visible=False
            )
        )

    def show(self, series: Sequence[Series]) -> None:
        """Only the columns that differ are sent to the browser."""
        if self._reach and (ends := _reach(last := [*self._reach.data["y"]], series)) != last:
            self._reach.data = {"y": ends}
        sources = self._points, self._lines, self._bands
        for source, data in zip(sources, _columns(series), strict=True):
            old: Any = source.data
            if len(data["colour"]) != len(old["colour"]):
                source.data = data
            elif changed := {key: own for key, own in data.items() if not _same(own, old[key])}:
                old.update(changed)


def _reach(ends: list[float], series: Sequence[Series]) -> list[float]:
    """Of a strip's scale. It stays while the errors fit it, so that they are seen to change."""
    y = np.concatenate([[0.0], *(np.asarray(own.y, float) for own in series)])
    low, high = float(y[np.isfinite(y)].min()), float(y[np.isfinite(y)].max())
    span = high - low or 1.0
    if ends and ends[0] <= low and high <= ends[1] and ends[1] - ends[0] < _EMPTIEST * span:
        return ends
    room = _ROOM if ends else 1.2
    return [room * low - 0.05 * span, room * high + 0.05 * span]


def _columns(every: Sequence[Series]) -> tuple[dict[str, Any], ...]:
    """Of the points, the lines and the bands."""
    points: dict[str, Any] = {
        key: [] for key in ("x", "y", "colour", "marker", "size", "fill", "file", "row")
    }
    lines: dict[str, Any] = {key: [] for key in ("xs", "ys", "colour", "width", "dash")}
    bands: dict[str, Any] = {key: [] for key in ("xs", "ys", "colour")}

    def add(columns: dict[str, Any], *row: Any) -> None:
        for own, value in zip(columns.values(), row, strict=True):
            own.append(value)

    for series in (own for own in every if len(own.x)):
        x, y, colour = (
            np.asarray(series.x, float),
            np.asarray(series.y, float),
            _colour(series.colour),
        )
        if series.role in _POINTS or x.size == 1:
            marker, size, fill = _POINTS.get(series.role, _POINTS["mark"])
            if series.marker and series.role not in ("excluded", "bound"):
                marker, size, fill = (
                    (_MARKERS[series.marker], 6, 0.0)
                    if series.role == "dots"
                    else (_MARKERS[series.marker], size, fill)
                )
            fill *= marker != "dash"
            alike = ([own] * x.size for own in (colour, marker, size, fill))
            for own, more in zip(
                points.values(), (x.tolist(), y.tolist(), *alike, *_sources(series)), strict=True
            ):
                own.extend(more)
            continue
        if series.spread:
            add(bands, np.r_[x, x[::-1]], np.r_[series.spread[0], series.spread[1][::-1]], colour)
        if series.role != "band":
            dash = series.dash or ("dotted" if series.role == "guide" else "solid")
            add(lines, x, y, colour, 1.6 * series.weight, dash)
    numbers = {key: np.array(points[key], float) for key in ("x", "y", "size", "fill")}
    # A filled marker has no edge, which would take as long again to paint.
    return (
        points | numbers | {"edge": 1 - numbers["fill"]},
        lines,
        bands,
    )


def _sources(series: Series) -> tuple[list[str], list[str]]:
    """Each point's file, and its number there."""
    count, (file, rows) = len(series.x), series.origin or ("the model", [-1] * len(series.x))
    names = [short_name(file)] * count if isinstance(file, str) else [*map(short_name, file)]
    places = range(count) if rows is None else np.asarray(rows).tolist()
    return names, [str(row + 1) if row >= 0 else "" for row in places]


def short_name(name: str) -> str:
    """Of a measurement, without its folders."""
    return file_name(name) + "".join(name.partition(" [")[1:])


def _same(new: Any, old: Any) -> bool:
    if isinstance(new, np.ndarray):
        return new.shape == old.shape and np.allclose(new, old, 1e-9, 0, equal_nan=True)
    return all(map(_same, new, old)) if new and isinstance(new[0], np.ndarray) else bool(new == old)


def _colour(colour: Colour) -> str:
    if isinstance(colour, Shade):
        return str(Viridis256[round(230 * colour.place)])
    return INKS[colour] if isinstance(colour, str) else PALETTE[colour % len(PALETTE)]


def _key(series: Series) -> str:
    style = {"dashdot": "dashed"}.get(series.dash or "", series.dash or "solid")
    line = f"display:inline-block;width:14px;vertical-align:middle;border-top:3px {style}"
    sample = f'<span style="{line} {_colour(series.colour)}"></span>'
    return (
        f'<span style="white-space:nowrap;margin-right:4px">{sample} {escape(series.label)}</span>'
    )


def _range(axis: Axis) -> Any:
    low, high = axis.limits
    return models.DataRange1d() if low is None or high is None else models.Range1d(low, high)


def _span(mark: Span) -> Any:
    colour = _colour(mark.colour)
    if mark.high is None:
        along: Any = "height" if mark.along == "x" else "width"
        return models.Span(location=mark.low, dimension=along, line_color=colour, line_width=0.7)
    sides: Any = ("left", "right") if mark.along == "x" else ("bottom", "top")
    ends: Any = dict(zip(sides, (mark.low, mark.high), strict=True))
    return models.BoxAnnotation(fill_color=colour, fill_alpha=0.1, **ends)


def _smith_chart(chart: Any) -> None:
    """Lines of equal resistance and of equal reactance, labelled in ohms."""
    sizes, along = np.array([0.2, 0.5, 1.0, 2.0, 5.0]), np.tan(np.linspace(-1.57, 1.57, 181))
    impedances = [size + 1j * (1 + size) * along for size in (0.0, *sizes)]
    impedances += [
        abs(along[90:]) * np.hypot(1, size) + 1j * size for size in (0.0, *sizes, *-sizes)
    ]
    circles = [(z - 1) / (z + 1) for z in impedances]
    chart.multi_line([z.real for z in circles], [z.imag for z in circles], color="#bbbbbb")
    places = np.concatenate(
        [(sizes - 1) / (sizes + 1), *(1.09 * (z - 1) / (z + 1) for z in (1j * sizes, -1j * sizes))]
    )
    names = [f"{sign}{50 * size:g}" for sign in ("", "+j", "−j") for size in sizes]
    look = {"text_font_size": "10px", "text_align": "center", "text_baseline": "middle"}
    chart.text(places.real, places.imag, names, text_color=markup.QUIET, **look)
    chart.axis.visible = chart.grid.visible = False
    chart.min_border_left = 5


def _on_box(boxed: Boxed, place: int) -> Callable[[Any], None]:
    def picked(event: Any) -> None:
        box = event.geometry
        if event.final and box["type"] == "rect":
            boxed(place, (box["x0"], box["x1"]), (box["y0"], box["y1"]))

    return picked
