"""A design's plots."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from extract.circuits.bench import SOURCE
from extract.outputs.design.tables import power_shares
from extract.outputs.plots.compared import DRIVE
from extract.plot_data import (
    Axis,
    Contours,
    Panel,
    Plot,
    Series,
    Span,
    colour_of,
    colours,
)
from extract.shown import View
from extract.synthesis.brief import Place
from extract.synthesis.point import DesignPoint
from extract.synthesis.uncertainty import Yield
from extract.units import format_value

_CONTOURS_DB = (-6.0, -3.0, -1.0, -0.3)
_EFFICIENCY = Axis("efficiency", "%")


def design_views(lead: DesignPoint, points: Sequence[DesignPoint]) -> Iterator[View]:
    brief = lead._sound.brief
    change = "Contours are the output's change in dB, with all else left as designed."
    if brief.harmonic:
        caption = f"Circles are the source's side, and squares the load's. {change}"
        yield View("terminations", "Terminations", caption, partial(_smith, lead, brief.output))
    name, title = ("source", "The source") if brief.harmonic else ("terminations", "Terminations")
    yield View(name, title, change, partial(_smith, lead, (1, SOURCE)))
    yield View(
        "waveforms",
        "Waveforms",
        "Of the junction, with any that lie beside it.",
        partial(_waveforms, lead),
    )
    yield View("power", "Where the power goes", "", partial(_power, lead))
    caption = "With the design left as it is. Its limits may not hold above its own drive."
    yield View("drive", "Output against drive", caption, partial(_against_drive, lead))
    if points[1:]:
        yield View("sweep", "Efficiency over the sweep", "", partial(_sweep, points))
    if passing := lead.production_yield:
        yield View("yield", "Yield", "Each device in this one design.", partial(_spread, passing))


def _smith(point: DesignPoint, place: Place) -> Plot:
    """The contours of one termination. The output's chart has all the others too."""
    pull, brief = point._neighbours.pulled(place), point._sound.brief
    has_all = place == brief.output or not brief.harmonic
    role = "input" if place == (1, SOURCE) else "output"
    series, labelled = [], set[int]()
    tuned = (own for own in point.terminations if own.harmonic in point._sound.tuned_harmonics)
    for own in (end for end in tuned if has_all or end.role == role):
        x, y, is_pulled = [own.reflection.real], [own.reflection.imag], own.role == role
        label = f"{own.harmonic}f" * (own.harmonic not in labelled)
        labelled |= set() if is_pulled else {own.harmonic}
        series.append(
            Series(
                x,
                y,
                "mark",
                f"{role}, {own.harmonic}f" if is_pulled else label,
                colour_of(own.harmonic),
                marker="star" if is_pulled else "circle" if own.port == "source" else "square",
                weight=2.4 if is_pulled else 1.4,
            )
        )
    marks: list[Contours] = []
    if pull.reflections.size > 20:
        x, y = pull.reflections.real.tolist(), pull.reflections.imag.tolist()
        marks.append(Contours(x, y, pull.change_db, _CONTOURS_DB))
    return Plot(Axis(), [Panel(Axis(), series, marks)], smith=1.0, simulated=True)


def _waveforms(point: DesignPoint) -> Plot:
    time_s, volts, amps = point.waveforms
    near = (own for own in point._sound.ratings if own.text in point.binding and not own.device)
    marks = [Span("y", own.sign * own.most, label="limit") for own in near if own.kind == "peak"]
    current = Series(time_s, amps, colour=1, dash="dashed", weight=1.3)
    panels = [
        Panel(Axis("voltage", "V", colour=0), [Series(time_s, volts, weight=1.3)], marks),
        Panel(Axis("current, dashed", "A", colour=1), [current], place="right"),
    ]
    return Plot(Axis("time", "s"), panels, simulated=True)


def _power(point: DesignPoint) -> Plot:
    shares = power_shares(point)
    bars = [
        Series([k], [100 * share], "bars", name, k)
        for k, (name, share) in enumerate(shares.items())
    ]
    x = Axis(names=[f"{100 * share:.1f} %" for share in shares.values()])
    return Plot(x, [Panel(Axis("share of the available input", "%"), bars)], simulated=True)


def _against_drive(point: DesignPoint) -> Plot:
    input_dbm, output_dbm = point.against_drive
    here = Series([point.input_dbm], [point.output_dbm], "mark", "design", "black")
    shares = Series(input_dbm, 100 * 10 ** ((output_dbm - input_dbm) / 10), colour=1, dash="dashed")
    panels = [
        Panel(Axis("output", "dBm", colour=0), [Series(input_dbm, output_dbm), here]),
        Panel(Axis("efficiency, dashed", "%", colour=1), [shares], place="right"),
    ]
    return Plot(DRIVE, panels, simulated=True)


def _sweep(points: Sequence[DesignPoint]) -> Plot:
    """Against the frequency if that is swept, with a curve for each power."""
    by_frequency = len({own.frequency_hz for own in points}) > 1
    curves: dict[str, list[tuple[float, ...]]] = {}
    for own in points:
        x = own.frequency_hz if by_frequency else own.input_dbm
        label = f"{own.input_dbm:g} dBm" if by_frequency else format_value(own.frequency_hz, "Hz")
        ends = (own.band.low, own.band.high) if own.band else (own.efficiency,) * 2
        curves.setdefault(label, []).append((x, *(100 * y for y in (own.efficiency, *ends))))
    series = []
    for (label, rows), colour in zip(curves.items(), colours(len(curves)), strict=True):
        places, y, low, high = np.array(sorted(rows)).T
        series.append(Series(places, y, "model", label, colour, spread=(low, high), marker="dot"))
    axis = Axis("drive frequency", "Hz") if by_frequency else DRIVE
    return Plot(axis, [Panel(_EFFICIENCY, series)], simulated=True)


def _spread(passing: Yield) -> Plot:
    counts, edges = np.histogram(100 * passing.efficiencies, 25)
    bars = Series((edges[1:] + edges[:-1]) / 2, counts, "bars", width=np.diff(edges))
    least = Span("x", 100 * passing.least_efficiency, label="least to pass", colour=1)
    return Plot(_EFFICIENCY, [Panel(Axis("devices"), [bars], [least])], simulated=True)
