"""Plots of S-parameter fits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.circuits.circuit import Mount
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.fitting.comparison import Comparison
from extract.fitting.modes import device_admittance
from extract.outputs.plots import style
from extract.shown import View

_MOST_BIASES = 7
_MOST_MARKERS = 40
_KEY = "Circles are data and lines the model, a colour for each bias."


def sparameter_views(sweeps: Sequence[Comparison], model: Model, simulated: bool) -> Iterator[View]:
    left_out = [replace(c, label=f"{c.label}, left out") for c in sweeps if not c.used.any()]
    sweeps = [sweep for sweep in sweeps if sweep.used.any()]
    room = max(_MOST_BIASES - len(left_out), 2)
    pick = np.unique(np.linspace(0, len(sweeps) - 1, room).round().astype(int))
    shown = [*(sweeps[k] for k in pick), *left_out]
    yield View("smith", "S11 on the Smith chart", _KEY, partial(_smith, shown, simulated))
    caption = f"{_KEY} The strip is the size of the complex difference."
    name = f"S{sweeps[0].measured.shape[-1]}1"
    yield View(name.lower(), name, caption, partial(_magnitude, shown, simulated))
    if len({c.bias_v for c in sweeps}) > 2 and family_of(model.device).follows_curves:
        caption = "Im(Y)/ω of the mounted device over the lowest quarter of the band."
        draw = partial(_capacitance, sweeps, model.circuit.mount, simulated)
        yield View("rf_cv", "C-V from the S-parameters", caption, draw)


def _every(sweep: Comparison) -> slice:
    return slice(None, None, -(-sweep.x.size // _MOST_MARKERS))


def _smith(sweeps: Sequence[Comparison], simulated: bool, axes: Axes) -> None:
    largest = max(float(np.abs(sweep.measured[:, 0, 0]).max()) for sweep in sweeps)
    style.smith_chart(axes, 1.03 * largest if largest > 1.03 else 1.0)
    for sweep, colour in zip(sweeps, style.colours(len(sweeps)), strict=True):
        measured, modelled = sweep.measured[_every(sweep), 0, 0], sweep.modelled[:, 0, 0]
        axes.plot(measured.real, measured.imag, color=colour, label=sweep.label, **style.MEASURED)
        axes.plot(modelled.real, modelled.imag, color=colour, **style.MODELLED)
    style.finish(axes, simulated=simulated)


def _magnitude(sweeps: Sequence[Comparison], simulated: bool, main: Axes) -> None:
    port = sweeps[0].measured.shape[-1] - 1
    name = f"S{port + 1}1"
    strip = style.residual_strip(main)
    for sweep, colour in zip(sweeps, style.colours(len(sweeps)), strict=True):
        measured, modelled = sweep.measured[:, port, 0], sweep.modelled[:, port, 0]
        decibels = [20 * np.log10(np.maximum(np.abs(s), 1e-9)) for s in (measured, modelled)]
        every = _every(sweep)
        main.plot(
            sweep.x[every], decibels[0][every], color=colour, label=sweep.label, **style.MEASURED
        )
        main.plot(sweep.x, decibels[1], color=colour, **style.MODELLED)
        kept = sweep.used if sweep.used.any() else sweep.x > 0
        strip.plot(
            sweep.x[kept],
            np.abs(modelled - measured)[kept],
            color=colour,
            **style.RESIDUAL,
        )
    main.set_ylabel(f"|{name}| (dB)")
    strip.set(xlabel="frequency", ylabel=f"|Δ{name}|")
    style.engineering(strip.xaxis, "Hz")
    style.finish(main, simulated=simulated)


def _capacitance(sweeps: Sequence[Comparison], mount: Mount, simulated: bool, main: Axes) -> None:
    strip = style.residual_strip(main)
    sweeps = sorted(sweeps, key=lambda sweep: sweep.bias_v or 0.0)
    farads = np.empty((2, len(sweeps)))
    for column, sweep in enumerate(sweeps):
        low = np.flatnonzero(sweep.used)[: max(int(sweep.used.sum()) // 4, 1)]
        omega = 2 * np.pi * sweep.x[low]
        for row, s in enumerate((sweep.measured, sweep.modelled)):
            farads[row, column] = device_admittance(s[low], mount).imag @ omega / (omega @ omega)
    bias_v, colour = [sweep.bias_v for sweep in sweeps], style.PALETTE[0]
    main.plot(np.array(bias_v), farads[0], color=colour, **style.MEASURED)
    main.plot(np.array(bias_v), farads[1], color=colour, **style.MODELLED)
    strip.plot(np.array(bias_v), 100 * (farads[1] / farads[0] - 1), color=colour, **style.RESIDUAL)
    main.set_ylabel("capacitance")
    style.engineering(main.yaxis, "F")
    strip.set(xlabel="bias (V), anode positive", ylabel="error (%)")
    style.finish(main, simulated=simulated)
