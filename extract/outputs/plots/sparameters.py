"""Plots of S-parameter fits."""

from collections.abc import Sequence

import numpy as np

from extract.circuits.circuit import Mount
from extract.fitting.comparison import Comparison
from extract.fitting.rf.modes import device_admittance
from extract.outputs.plots import style
from extract.outputs.plots.style import Plot

_MOST_BIASES = 7
_MOST_MARKERS = 40
_KEY = "Circles are data and lines the model, a colour for each bias."


def sparameter_plots(sweeps: Sequence[Comparison], mount: Mount, *, simulated: bool) -> list[Plot]:
    pick = np.unique(np.linspace(0, len(sweeps) - 1, _MOST_BIASES).round().astype(int))
    shown = [sweeps[k] for k in pick]
    plots = [_smith(shown, simulated), _magnitude(shown, simulated)]
    biased = [c for c in sweeps if c.bias_v is not None]
    if len({c.bias_v for c in biased}) > 2:
        plots.append(_capacitance(biased, mount, simulated))
    return plots


def _every(sweep: Comparison) -> slice:
    return slice(None, None, -(-sweep.x.size // _MOST_MARKERS))


def _smith(sweeps: Sequence[Comparison], simulated: bool) -> Plot:
    figure, axes = style.single_axes()
    style.smith_chart(axes)
    for sweep, colour in zip(sweeps, style.colours(len(sweeps)), strict=True):
        measured, modelled = sweep.measured[_every(sweep), 0, 0], sweep.modelled[:, 0, 0]
        axes.plot(measured.real, measured.imag, color=colour, label=sweep.label, **style.MEASURED)
        axes.plot(modelled.real, modelled.imag, color=colour, **style.MODELLED)
    style.finish(axes, simulated=simulated)
    return Plot("S11 on the Smith chart", _KEY, figure)


def _magnitude(sweeps: Sequence[Comparison], simulated: bool) -> Plot:
    port = sweeps[0].measured.shape[-1] - 1
    name = f"S{port + 1}1"
    figure, main, strip = style.with_residuals()
    for sweep, colour in zip(sweeps, style.colours(len(sweeps)), strict=True):
        measured, modelled = sweep.measured[:, port, 0], sweep.modelled[:, port, 0]
        decibels = [20 * np.log10(np.maximum(np.abs(s), 1e-9)) for s in (measured, modelled)]
        every = _every(sweep)
        main.plot(
            sweep.x[every], decibels[0][every], color=colour, label=sweep.label, **style.MEASURED
        )
        main.plot(sweep.x, decibels[1], color=colour, **style.MODELLED)
        strip.plot(
            sweep.x[sweep.used],
            np.abs(modelled - measured)[sweep.used],
            color=colour,
            **style.RESIDUAL,
        )
    main.set_ylabel(f"|{name}| (dB)")
    strip.set(xlabel="frequency", ylabel=f"|Δ{name}|")
    style.engineering(strip.xaxis, "Hz")
    style.finish(main, simulated=simulated)
    return Plot(name, f"{_KEY} The strip is the size of the complex difference.", figure)


def _capacitance(sweeps: Sequence[Comparison], mount: Mount, simulated: bool) -> Plot:
    figure, main, strip = style.with_residuals()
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
    caption = "Im(Y)/ω of the mounted device over the lowest quarter of the band, data and model."
    return Plot("C-V from the S-parameters", caption, figure)
