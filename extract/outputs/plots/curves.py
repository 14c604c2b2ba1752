"""Plots of I-V and C-V fits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from extract.analyses.merit import current_mismatch
from extract.arrays import FloatArray
from extract.fitting.comparison import Comparison
from extract.fitting.richardson import Richardson
from extract.outputs.plots import style
from extract.outputs.plots.style import Plot
from extract.units import format_value, thermal_voltage

_KEY = "Circles are data, lines the model, crosses points left out."


def iv_plots(curves: Sequence[Comparison], *, simulated: bool) -> list[Plot]:
    """One plot, or one for each side where a long reverse sweep would crush the forward one."""
    lowest, highest = min(c.x[0] for c in curves), max(c.x[-1] for c in curves)
    views = {"I-V": (lowest, highest)}
    if highest > 0 and lowest < -2.5 * highest:
        views = {"Forward I-V": (0.0, highest), "Reverse I-V": (lowest, 0.0)}
    plots = []
    for title, span in views.items():
        figure, main, strip = style.with_residuals()
        _draw(main, strip, curves, span, logarithmic=True)
        main.set_ylabel("|current| (A)")
        style.finish(main, simulated=simulated)
        caption = f"{_KEY} Errors are shown where the current is clear of the noise floor."
        plots.append(Plot(title, caption, figure))
    return plots


def cv_plot(curves: Sequence[Comparison], *, simulated: bool) -> Plot:
    figure, main, strip = style.with_residuals()
    _draw(main, strip, curves, (-np.inf, np.inf), logarithmic=False)
    main.set_ylabel("capacitance")
    style.engineering(main.yaxis, "F")
    style.finish(main, simulated=simulated)
    return Plot("C-V", _KEY, figure)


def mismatch_plot(curves: Sequence[Comparison], *, simulated: bool) -> Plot | None:
    """None unless a curve covers both directions."""
    figure, axes = style.single_axes()
    for curve, colour in zip(curves, style.colours(len(curves)), strict=True):
        ahead, behind = curve.forward().judged, curve.reverse().judged
        if min(ahead.sum(), behind.sum()) < 2:
            continue
        back_v = -curve.x[behind][::-1]
        ahead = ahead & (curve.x >= back_v[0]) & (curve.x <= back_v[-1])
        for amps, look in ((curve.measured, style.MEASURED), (curve.modelled, style.MODELLED)):
            logs = np.log(np.maximum(np.abs(amps[behind][::-1]), 1e-300))
            back_a = np.exp(np.interp(curve.x[ahead], back_v, logs))
            axes.plot(
                curve.x[ahead], 100 * current_mismatch(amps[ahead], back_a), color=colour, **look
            )
    if not axes.lines:
        return None
    axes.set(xlabel="|voltage| (V)", ylabel="current mismatch (%)")
    style.finish(axes, simulated=simulated)
    caption = "(|I(+V)| - |I(-V)|)/(|I(+V)| + |I(-V)|). A mismatch makes even harmonics."
    return Plot("Mismatch of the pair", caption, figure)


def richardson_plot(line: Richardson, *, simulated: bool) -> Plot:
    figure, axes = style.single_axes()
    kelvin = line.temperature_k
    fitted = line.prefactor * np.exp(-line.barrier_ev / (thermal_voltage(1.0) * kelvin))
    axes.semilogy(
        1e3 / kelvin, line.saturation_a / kelvin**2, color=style.PALETTE[0], **style.MEASURED
    )
    label = f"barrier {format_value(line.barrier_ev, 'eV', 3)}"
    axes.semilogy(1e3 / kelvin, fitted, color=style.PALETTE[0], label=label, **style.MODELLED)
    axes.set(xlabel="1000/T (1/K)", ylabel="IS/T² (A/K²)")
    style.finish(axes, simulated=simulated)
    caption = (
        f"Each temperature fitted alone; N runs from {line.ideality.min():.3g} to "
        f"{line.ideality.max():.3g}. The slope is a Schottky barrier height only where N is near 1."
    )
    return Plot("Richardson plot", caption, figure)


def _draw(
    main: Axes,
    strip: Axes,
    curves: Sequence[Comparison],
    span: tuple[float, float],
    *,
    logarithmic: bool,
) -> None:
    def shown(values: FloatArray) -> FloatArray:
        return np.where(values == 0, np.nan, np.abs(values)) if logarithmic else values

    curves = [c for c in curves if np.sum((c.x >= span[0]) & (c.x <= span[1])) > 1] or curves
    distinct = len({c.label for c in curves}) == len(curves)
    seen = []
    for curve, colour in zip(curves, style.colours(len(curves)), strict=True):
        inside = (curve.x >= span[0]) & (curve.x <= span[1])
        used, out, judged = inside & curve.used, inside & ~curve.used, inside & curve.judged
        label = curve.label if distinct else curve.name[-36:]
        main.plot(
            curve.x[used],
            shown(curve.measured[used]),
            color=colour,
            label=f" {label}",
            **style.MEASURED,
        )
        main.plot(curve.x[out], shown(curve.measured[out]), **style.EXCLUDED)
        main.plot(curve.x[inside], shown(curve.modelled[inside]), color=colour, **style.MODELLED)
        strip.plot(curve.x[judged], 100 * curve.error[judged], color=colour, **style.RESIDUAL)
        seen.append(shown(curve.measured[inside]))
    levels = np.concatenate(seen)
    levels = levels[np.isfinite(levels)]
    # The data set the scale: at excluded points the model may be far off it.
    if logarithmic and levels.size:
        main.set_yscale("log")
        main.set_ylim(levels.min() / 3, levels.max() * 3)
    elif levels.size and np.ptp(levels) > 0:
        main.set_ylim(levels.min() - 0.08 * np.ptp(levels), levels.max() + 0.08 * np.ptp(levels))
    strip.set(xlabel="voltage (V), anode positive", ylabel="error (%)")
