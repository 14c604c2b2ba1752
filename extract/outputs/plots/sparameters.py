"""Plots of S-parameter fits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.circuit import Mount
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.fitting.comparison import Comparison
from extract.fitting.rf_capacitance import rf_capacitances
from extract.outputs.plots.compared import (
    FREQUENCY,
    at_most,
    decibels,
    origin,
    percent_errors,
    readings,
)
from extract.plot_data import (
    Axis,
    Colour,
    Panel,
    Plot,
    Series,
    colours,
    residuals,
)
from extract.shown import View

_MOST_BIASES = 7
_MOST_MARKERS, _ZOOMED_MARKERS = 40, 2000
_KEY = "Circles are data and lines the model, a colour for each bias. Crosses are left out."


def sparameter_views(
    sweeps: Sequence[Comparison], model: Model, simulated: bool, *, whole: bool = False
) -> Iterator[View]:
    left_out = [replace(c, label=f"{c.label}, left out") for c in sweeps if not c.used.any()]
    sweeps = [sweep for sweep in sweeps if sweep.used.any()]
    room = len(sweeps) if whole else min(max(_MOST_BIASES - len(left_out), 2), len(sweeps))
    pick = np.unique(np.linspace(0, len(sweeps) - 1, room).round().astype(int))
    shown = [*(sweeps[k] for k in pick), *left_out]
    most = max(_ZOOMED_MARKERS // len(shown), _MOST_MARKERS) if whole else _MOST_MARKERS
    yield View("smith", "S11 on the Smith chart", _KEY, partial(_smith, shown, most, simulated))
    caption = f"{_KEY} The strip is the size of the complex difference."
    name = f"S{shown[0].measured.shape[-1]}1"
    yield View(name.lower(), name, caption, partial(_magnitude, shown, most, simulated))
    if name == "S21":
        yield View("s21_phase", "Phase of S21", _KEY, partial(_phase, shown, most, simulated))
    if len({c.bias_v for c in sweeps}) > 2 and family_of(model.device).follows_curves:
        caption = "Im(Y)/ω of the mounted device over the lowest quarter of the band."
        build = partial(_capacitance, sweeps, model.circuit.mount, simulated)
        yield View("rf_cv", "C-V from the S-parameters", caption, build)


def _markers(
    sweep: Comparison, x: FloatArray, y: FloatArray, most: int, colour: Colour
) -> Iterator[Series]:
    """A sweep that is left out whole keeps its colour, to be told from the others."""
    marked = np.arange(x.size)[at_most(most, x.size)]
    out = ~sweep.used[marked] & sweep.used.any()
    used, crossed = marked[~out], marked[out]
    yield Series(x[used], y[used], "measured", sweep.label, colour, origin=origin(sweep, used))
    if crossed.size:
        yield Series(x[crossed], y[crossed], "excluded", "", "grey", origin=origin(sweep, crossed))


def _smith(sweeps: Sequence[Comparison], most: int, simulated: bool) -> Plot:
    largest = max(float(np.abs(sweep.measured[:, 0, 0]).max()) for sweep in sweeps)
    series = list[Series]()
    for sweep, colour in zip(sweeps, colours(len(sweeps)), strict=True):
        data, model = sweep.measured[:, 0, 0], sweep.modelled[:, 0, 0]
        series += _markers(sweep, data.real, data.imag, most, colour)
        series.append(Series(model.real, model.imag, colour=colour))
    radius = 1.03 * largest if largest > 1.03 else 1.0
    return Plot(Axis(), [Panel(Axis(), series)], smith=radius, simulated=simulated)


def _magnitude(sweeps: Sequence[Comparison], most: int, simulated: bool) -> Plot:
    name = f"S{sweeps[0].measured.shape[-1]}1"
    pairs = [(own.measured[:, -1, 0], own.modelled[:, -1, 0]) for own in sweeps]
    values = [(decibels(data), decibels(model), np.abs(model - data)) for data, model in pairs]
    return _against_frequency(
        sweeps, most, values, Axis(f"|{name}|", "dB"), Axis(f"|Δ{name}|"), simulated
    )


def _phase(sweeps: Sequence[Comparison], most: int, simulated: bool) -> Plot:
    """The model's is unwrapped, and each reading is put on the turn nearest to it."""
    values = []
    for sweep in sweeps:
        data, model = sweep.measured[:, 1, 0], sweep.modelled[:, 1, 0]
        line = np.unwrap(np.angle(model, deg=True), period=360)
        error = (line - np.angle(data, deg=True) + 180) % 360 - 180
        # No transmission, as through a capacitor at 0 Hz, has no phase.
        line, error = np.where((data == 0) | (model == 0), np.nan, [line, error])
        values.append((line - error, line, error))
    return _against_frequency(
        sweeps, most, values, Axis("phase of S21", "°"), Axis("error", "°"), simulated
    )


def _against_frequency(
    sweeps: Sequence[Comparison],
    most: int,
    values: Sequence[tuple[FloatArray, FloatArray, FloatArray]],
    y: Axis,
    error: Axis,
    simulated: bool,
) -> Plot:
    """`values` are each sweep's data, model and error."""
    series, errors = [], []
    for sweep, (data, model, miss), colour in zip(
        sweeps, values, colours(len(sweeps)), strict=True
    ):
        series += [
            *_markers(sweep, sweep.x, data, most, colour),
            Series(sweep.x, model, colour=colour),
        ]
        kept = sweep.used if sweep.used.any() else sweep.x > 0
        errors.append(readings(sweep, miss, kept, "dots", colour))
    return Plot(FREQUENCY, [Panel(y, series), residuals(error, errors)], simulated=simulated)


def _capacitance(sweeps: Sequence[Comparison], mount: Mount, simulated: bool) -> Plot:
    curves, series, errors = [*rf_capacitances(sweeps, mount)], [], []
    for own, colour in zip(curves, colours(len(curves)), strict=True):
        series += [
            Series(own.x, own.measured, "measured", own.label, colour, origin=own._origin),
            Series(own.x, own.modelled, colour=colour),
        ]
        errors.append(Series(own.x, 100 * own.error, "dots", "", colour, origin=own._origin))
    panels = [Panel(Axis("capacitance", "F"), series), percent_errors(errors)]
    return Plot(Axis("bias, anode positive", "V", prefixed=False), panels, simulated=simulated)
