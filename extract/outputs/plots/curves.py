"""Plots of I-V and C-V fits."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.arrays import FloatArray
from extract.fitting.comparison import Comparison
from extract.outputs.plots import style
from extract.shown import View

KEY = "Circles are data, lines the model, crosses points left out."


def iv_views(curves: Sequence[Comparison], simulated: bool, *, logarithmic: bool) -> Iterator[View]:
    """One plot, or one for each side where a long reverse sweep would crush the forward one."""
    lowest, highest = min(c.x[0] for c in curves), max(c.x[-1] for c in curves)
    spans = {("iv", "I-V"): (lowest, highest)}
    if logarithmic and highest > 0 and lowest < -2.5 * highest:
        spans = {("iv", "Forward I-V"): (0.0, highest), ("reverse", "Reverse I-V"): (lowest, 0.0)}

    def draw(span: tuple[float, float], axes: Axes) -> None:
        _draw(axes, curves, span, logarithmic=logarithmic)
        axes.set_ylabel("|current|" if logarithmic else "current")
        style.engineering(axes.yaxis, "A")
        style.finish(axes, simulated=simulated)

    for (name, title), span in spans.items():
        caption = f"{KEY} Errors are shown where the current is clear of the noise floor."
        yield View(name, title, caption, partial(draw, span))


def cv_view(curves: Sequence[Comparison], simulated: bool) -> View:
    def draw(axes: Axes) -> None:
        _draw(axes, curves, (-np.inf, np.inf), logarithmic=False)
        axes.set_ylabel("capacitance")
        style.engineering(axes.yaxis, "F")
        style.finish(axes, simulated=simulated)

    return View("cv", "C-V", KEY, draw)


def _draw(
    main: Axes,
    curves: Sequence[Comparison],
    span: tuple[float, float],
    *,
    logarithmic: bool,
) -> None:
    def shown(values: FloatArray) -> FloatArray:
        return np.where(values == 0, np.nan, np.abs(values)) if logarithmic else values

    curves = [c for c in curves if np.sum((c.x >= span[0]) & (c.x <= span[1])) > 1] or curves
    distinct = len({c.label for c in curves}) == len(curves)
    strip, seen = style.residual_strip(main), []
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
        scaled = inside & ((np.abs(curve.x) > style.ZERO_V) | (not logarithmic))
        seen.append(shown(curve.measured[scaled]))
    levels = np.concatenate(seen)
    levels = levels[np.isfinite(levels)]
    # The data set the scale: at excluded points the model may be far off it.
    if logarithmic and levels.size:
        main.set_yscale("log")
        main.set_ylim(levels.min() / 3, levels.max() * 3)
    elif levels.size and np.ptp(levels) > 0:
        main.set_ylim(levels.min() - 0.08 * np.ptp(levels), levels.max() + 0.08 * np.ptp(levels))
    strip.set(xlabel="voltage (V), anode positive", ylabel="error (%)")
