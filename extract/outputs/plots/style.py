"""Plots as figures and image files, in a style that the user's settings do not change."""

import io
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rcParams, rcParamsDefault
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from extract import progress
from extract.errors import file_error
from extract.outputs.atomic import write_files
from extract.outputs.plots.drawing import draw
from extract.quiet import without_warnings
from extract.shown import View

PANEL_INCHES = (5.6, 4.4)
_DPI = 130
# Matplotlib's settings, fonts and parser of mathematics are shared by all threads.
_DRAWING = threading.RLock()
# These concern windows, which our own figures never have.
_NOT_STYLE = ("backend", "interactive", "toolbar", "webagg.")


@contextmanager
def _own_style(**more: Any) -> Iterator[None]:
    """Matplotlib's defaults, for one thread at a time. Only settings that differ are touched.

    It has no settings for one figure alone, and `rc_context` would put back every setting.
    """
    settings: Any = rcParams
    defaults: Any = rcParamsDefault
    # A file name may hold letters that the plots' font lacks; the tables still show them.
    with _DRAWING, without_warnings("Glyph .* missing"):
        ours = {key: defaults[key] for key in defaults if not key.startswith(_NOT_STYLE)} | more
        theirs = {key: settings[key] for key in ours if settings[key] != ours[key]}
        try:
            settings.update({key: ours[key] for key in theirs})
            yield
        finally:
            settings.update(theirs)


@_own_style()
def figure_of(views: Sequence[View]) -> Figure:
    """Two to a row, and unknown to pyplot."""
    across, down = min(len(views), 2), (len(views) + 1) // 2
    size = PANEL_INCHES[0] * across, PANEL_INCHES[1] * down
    figure = Figure(figsize=size, layout="constrained")
    for view, panel in zip(
        views, figure.subfigures(down, across, squeeze=False).flat, strict=False
    ):
        axes = panel.add_subplot()
        axes.set_title(view.title * (len(views) > 1), loc="left", fontsize=10)
        draw(view.plot(), axes)
    return figure


@_own_style()
def report_image(view: View) -> bytes:
    """A PNG. Fixed margins take half the time of fitted ones, and serve unless they cut a label."""
    progress.step(view.name)
    figure = Figure(figsize=PANEL_INCHES, dpi=_DPI)
    draw(plot := view.plot(), main := figure.add_subplot())
    legend = main.get_legend()
    taken = legend.get_window_extent().height / figure.bbox.height if legend else 0.0
    figure.subplots_adjust(left=0.16, right=0.955, bottom=0.115, top=0.935 - taken)
    if len({axes.get_position(original=True).x0 for axes in figure.axes}) == 1:
        image = rendered(figure)
        shown = [axes for axes in figure.axes if axes.axison]
        labels: list[Text | Legend] = [
            own.label for axes in shown for own in (axes.xaxis, axes.yaxis)
        ]
        labels += [
            own
            for axes in figure.axes
            for own in axes.get_children()
            if isinstance(own, Text | Legend)
        ]
        boxes = [own.get_window_extent() for own in labels if own.get_visible()]
        if all(figure.bbox.contains(*at) for box in boxes if box.width for at in box.corners()):
            return image
    return rendered(figure_of([View.of(view.name, plot)]))


def save_figure(figure: Figure, path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """As the PNG, SVG or PDF that the name asks for, and never over an input."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise file_error(path, "a plot's name must end in .png, .svg or .pdf")
    write_files({path: rendered(figure, kind)}, filter(None, inputs))


def rendered(figure: Figure, kind: str = "png", dpi: int = _DPI) -> bytes:
    buffer = io.BytesIO()
    # With no date and no random names in it, the same plot is the same file.
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    packing: Any = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    with _own_style(**{"svg.hashsalt": "extract"} if kind == "svg" else {}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated, **packing)
    return buffer.getvalue()
