"""The plots that only a junction's fit has."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.arrays import FloatArray
from extract.families.diode.doping import Doping
from extract.families.diode.richardson import Richardson
from extract.fitting.comparison import Comparison
from extract.fitting.result import Fitted
from extract.outputs.plots import style
from extract.shown import View
from extract.units import format_value, thermal_voltage


def junction_views(fitted: Fitted) -> Iterator[View]:
    simulated = fitted.model.simulated
    if fitted.model.device == "pair":
        yield from _mismatch_views([c for c in fitted.comparisons if c.kind == "iv"], simulated)
    if (line := fitted._details.get("richardson")) is not None:
        yield _richardson_view(line, simulated)
    doping, curves = (
        fitted._details.get("doping"),
        [c for c in fitted.comparisons if c.kind == "cv"],
    )
    if curves and (doping or fitted.model.values.keys() & {"VPT", "CK1"}):
        caption = "A straight line means a uniform doping, and a level one full depletion."
        draw = partial(_inverse_square, curves, simulated)
        yield View("inverse_square", "1/C² against bias", caption, draw)
    if doping:
        caption = "At the depths that the measured biases reach, with the 95 % band."
        yield View("doping", "Doping against depth", caption, partial(_doping, doping, simulated))


def _inverse_square(curves: Sequence[Comparison], simulated: bool, axes: Axes) -> None:
    for curve, colour in zip(curves, style.colours(len(curves)), strict=True):
        volts, own = curve.x[curve.used], {"color": colour, "label": curve.label}
        axes.plot(volts, (1e12 * curve.measured[curve.used]) ** -2, **own, **style.MEASURED)
        axes.plot(volts, (1e12 * curve.modelled[curve.used]) ** -2, color=colour, **style.MODELLED)
    axes.set(xlabel="voltage (V)", ylabel="1/C² (1/pF²)", ylim=(0, None))
    style.finish(axes, simulated=simulated)


def _doping(doping: Doping, simulated: bool, axes: Axes) -> None:
    microns, per_cm3 = 1e6 * doping.depth_m, doping.doping_per_m3 / 1e6
    spread, colour = np.exp(1.96 * np.minimum(doping.relative_stderr, 1.5)), style.PALETTE[0]
    # A gap between two biases is left open, since the data say nothing of it.
    for run in np.split(
        np.arange(microns.size), 1 + np.flatnonzero(np.diff(np.log(microns)) > 0.7)
    ):
        ends = per_cm3[run] / spread[run], per_cm3[run] * spread[run]
        axes.fill_between(microns[run], *ends, color=colour, alpha=0.2, linewidth=0)
        axes.plot(microns[run], per_cm3[run], ".-", color=colour, markersize=3, **style.MODELLED)
    axes.set(xlabel="depth (µm)", ylabel="doping (1/cm³)", yscale="log")
    axes.set(xscale="log" if microns[-1] > 20 * microns[0] else "linear")
    if per_cm3.max() < 4 * per_cm3.min():
        axes.set_ylim(per_cm3.min() / 3, 3 * per_cm3.max())
    style.finish(axes, simulated=simulated)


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
