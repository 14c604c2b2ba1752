"""The plots that only a junction's fit has."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.arrays import FloatArray
from extract.families.diode.richardson import Richardson
from extract.fitting.comparison import Comparison
from extract.fitting.fitted import Fitted
from extract.outputs.plots import style
from extract.shown import View
from extract.units import format_value, thermal_voltage


def junction_views(fitted: Fitted) -> Iterator[View]:
    simulated = fitted.model.simulated
    if fitted.model.device == "pair":
        yield from _mismatch_views([c for c in fitted.comparisons if c.kind == "iv"], simulated)
    if (line := fitted._details.get("richardson")) is not None:
        yield _richardson_view(line, simulated)


def _mismatch_views(curves: Sequence[Comparison], simulated: bool) -> Iterator[View]:
    """None unless a curve covers both directions."""
    if both := [c for c in curves if min(c.forward().judged.sum(), c.reverse().judged.sum()) > 1]:
        caption = "(|I(+V)| - |I(-V)|)/(|I(+V)| + |I(-V)|). A mismatch makes even harmonics."
        yield View("mismatch", "Mismatch of the pair", caption, partial(_mismatch, both, simulated))


def _richardson_view(line: Richardson, simulated: bool) -> View:
    caption = (
        f"Each temperature fitted alone; N runs from {line.ideality.min():.3g} to "
        f"{line.ideality.max():.3g}. The slope is a Schottky barrier height only where N is near 1."
    )
    return View("richardson", "Richardson plot", caption, partial(_richardson, line, simulated))


def _mismatch(curves: Sequence[Comparison], simulated: bool, axes: Axes) -> None:
    for curve, colour in zip(curves, style.colours(len(curves)), strict=True):
        ahead, behind = curve.forward().judged, curve.reverse().judged
        back_v = -curve.x[behind][::-1]
        ahead = ahead & (curve.x >= back_v[0]) & (curve.x <= back_v[-1])
        for amps, look in ((curve.measured, style.MEASURED), (curve.modelled, style.MODELLED)):
            logs = np.log(np.maximum(np.abs(amps[behind][::-1]), 1e-300))
            back_a = np.exp(np.interp(curve.x[ahead], back_v, logs))
            axes.plot(
                curve.x[ahead], 100 * _current_mismatch(amps[ahead], back_a), color=colour, **look
            )
    axes.set(xlabel="|voltage| (V)", ylabel="current mismatch (%)")
    style.finish(axes, simulated=simulated)


def _richardson(line: Richardson, simulated: bool, axes: Axes) -> None:
    kelvin = line.temperature_k
    fitted = line.prefactor * np.exp(-line.barrier_ev / (thermal_voltage(1.0) * kelvin))
    axes.semilogy(
        1e3 / kelvin, line.saturation_a / kelvin**2, color=style.PALETTE[0], **style.MEASURED
    )
    label = f"barrier {format_value(line.barrier_ev, 'eV', 3)}"
    axes.semilogy(1e3 / kelvin, fitted, color=style.PALETTE[0], label=label, **style.MODELLED)
    axes.set(xlabel="1000/T (1/K)", ylabel="IS/T² (A/K²)")
    style.finish(axes, simulated=simulated)


def _current_mismatch(forward_a: FloatArray, backward_a: FloatArray) -> FloatArray:
    """(|I(+V)| - |I(-V)|)/(|I(+V)| + |I(-V)|) of an anti-parallel pair."""
    ahead, behind = np.abs(forward_a), np.abs(backward_a)
    return np.asarray((ahead - behind) / np.maximum(ahead + behind, 1e-300))
