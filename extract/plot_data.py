"""A plot as data, which any renderer can draw. `outputs.plots.drawing` is Matplotlib's.

    data = Series(drive_dbm, output_dbm, "measured", "2f", colour=1, origin=Origin(sweep.name))
    line = Series(drive_dbm, 2 * drive_dbm - 30, "guide", "slope 2", colour=1)
    panel = Panel(Axis("output", "dBm"), [data, line], [Span("y", floor_dbm, label="floor")])
    plot = Plot(Axis("drive", "dBm"), [panel], title="Harmonics", simulated=sweep.source.simulated)
    view = View.of("harmonics", plot, "Circles are data.")

`shown.View` gives a plot its name and caption. `outputs.page.render_page` puts views in a report,
and a result's `_views` offers them to `plot`. All text is literal. NaN is a gap in a series.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from extract.arrays import FloatArray

Numbers = NDArray[Any] | Sequence[float]
Role = Literal[
    "measured",  # open markers
    "used",  # filled markers: the points that gave a figure
    "excluded",  # crosses: points left out
    "bound",  # downward triangles: the truth is at most this
    "dots",  # small markers, for residuals and dense data
    "trace",  # measured points, joined
    "model",  # a computed line
    "guide",  # a thin dotted line, such as a slope run on to an intercept
    "mark",  # one notable point, such as an intercept or an optimum
    "band",  # only the area of its `spread`
    "bars",  # up to y, from zero or from the lower edge of its `spread`
]
Marker = Literal["circle", "square", "diamond", "up", "left", "right", "pentagon", "plus"]
Dash = Literal["solid", "dashed", "dotted", "dashdot"]
MARKERS: tuple[Marker, ...] = get_args(Marker)
DASHES: tuple[Dash, ...] = get_args(Dash)
# The multiple of a standard error that a band or an error bar spans on each side.
Z_95 = 1.96
# The first seven are Okabe and Ito's, which stay distinct under colour blindness.
PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
    "#8c564b", "#7f7f7f", "#bcbd22",
)  # fmt: skip
INKS = {"black": "#000000", "grey": "#555555"}
_DISTINCT_COLOURS = 7
_PREFIXED_UNITS = ("V", "A", "F", "H", "Hz", "s", "ohm", "S", "W")


class Shade(NamedTuple):
    """A place on a graded scale of colour, from 0 to 1."""

    place: float


# A number is an index into the palette, which repeats.
Colour = int | Shade | Literal["black", "grey"]


def colours(count: int) -> list[Colour]:
    """One for each curve; a long sweep gets a graded scale."""
    if count <= _DISTINCT_COLOURS:
        return list(range(count))
    return [Shade(k / (count - 1)) for k in range(count)]


def colour_of(order: int) -> int:
    """A harmonic or a product has the same colour in every plot."""
    return int(order) - 1


class Origin(NamedTuple):
    """Where a series' points were read: one measurement's name, or a name for each point.

    `rows` index that measurement's `columns()`, from 0; None means all of them, in order. A point
    that no single row gives has the row -1.
    """

    file: str | Sequence[str]
    rows: Numbers | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """Points with one meaning. With a label it enters the legend, even if it has no points.

    `spread` is the lower and upper edge of a band about a line, or of error bars on markers.
    `marker` and `dash` replace the role's own, and `weight` scales a line or a marker. `width` is
    that of bars, in x. Computed points have no `origin`.
    """

    x: Numbers
    y: Numbers
    role: Role = "model"
    label: str = ""
    colour: Colour = 0
    _: KW_ONLY
    origin: Origin | None = None
    spread: tuple[Numbers, Numbers] | None = None
    marker: Marker | Literal["dot", "star", "level"] | None = None
    dash: Dash | None = None
    weight: float = 1.0
    width: Numbers | float = 0.8

    def __post_init__(self) -> None:
        each = [self.y, *(self.spread or ())]
        if self.origin is not None:
            each += [own for own in self.origin if own is not None and not isinstance(own, str)]
        if any(len(own) != len(self.x) for own in each):
            raise ValueError(f"the columns of the series '{self.label}' differ in length")

    def source(self, point: int) -> tuple[str, int] | None:
        """The file and the row of one point, by its index."""
        if self.origin is None:
            return None
        file, rows = self.origin
        row = point if rows is None else int(rows[point])
        return file if isinstance(file, str) else file[point], row


def interval(y: Numbers, stderr: Numbers | float) -> tuple[FloatArray, FloatArray]:
    """The 95 % interval, as a series' `spread`. An unknown error gives it no width."""
    middle, half = np.asarray(y, float), Z_95 * np.nan_to_num(np.asarray(stderr, float))
    return middle - half, middle + half


@dataclass(frozen=True)
class Axis:
    """A scale. Either limit may be None, and is then set by the series.

    Ticks in a plain SI unit carry it with a prefix, as in "20 mA", unless `prefixed` is false; any
    other unit follows the label. `names` replace the ticks 0, 1, 2 and so on.
    """

    label: str = ""
    unit: str = ""
    _: KW_ONLY
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    prefixed: bool | None = None
    integer: bool = False
    names: Sequence[str] = ()
    colour: Colour | None = None

    @property
    def tick_unit(self) -> str:
        prefixed = self.unit in _PREFIXED_UNITS if self.prefixed is None else self.prefixed
        return self.unit if prefixed else ""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit and not self.tick_unit else self.label


@dataclass(frozen=True)
class Note:
    """Text beside a point."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Span:
    """A range of x or of y, shaded right across a panel. With no `high` it is a line."""

    along: Literal["x", "y"]
    low: float
    high: float | None = None
    label: str = ""
    colour: Colour = "grey"


@dataclass(frozen=True, eq=False)
class Contours:
    """Labelled lines of equal z, from scattered points."""

    x: Numbers
    y: Numbers
    z: Numbers
    levels: Sequence[float]


@dataclass(frozen=True, eq=False)
class Cells:
    """Rectangles of one `size`, centred on x and y and coloured by z on the `scale`.

    A `signed` scale diverges from zero, and its cells show their numbers instead of a colour bar.
    """

    x: Numbers
    y: Numbers
    z: Numbers
    scale: Axis
    size: tuple[float, float] = (1.0, 1.0)
    signed: bool = False


Mark = Note | Span | Contours | Cells


@dataclass(frozen=True, eq=False)
class Panel:
    """Series on one vertical scale.

    The first of a plot is the main one. Another is a strip "below" it, as for residuals, or lies
    over it with its scale on the "right".
    """

    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    place: Literal["below", "right"] = "below"


def residuals(y: Axis, series: Sequence[Series], *marks: Mark) -> Panel:
    """A strip of errors about a line at zero."""
    return Panel(y, series, [Span("y", 0.0, colour="black"), *marks])


@dataclass(frozen=True, eq=False)
class Plot:
    """Panels that share the axis `x`.

    On a Smith chart, x and y are a reflection's real and imaginary parts, and `smith` is the
    chart's radius: above 1 it leaves room for gain. `heading` is written over the plot itself.
    `subject`, such as "shunt mount", names it in the legend if it shares its axes with another.
    """

    x: Axis
    panels: Sequence[Panel]
    _: KW_ONLY
    simulated: bool
    title: str = ""
    heading: str = ""
    subject: str = ""
    smith: float | None = None
