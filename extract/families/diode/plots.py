"""The plots that only a junction's fit has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.arrays import FloatArray
from extract.families.diode.barrier import Barrier
from extract.families.diode.doping import Doping
from extract.families.diode.richardson import Richardson
from extract.families.diode.sizes.densities import density_views
from extract.fitting.comparison import Comparison
from extract.fitting.result import Fitted
from extract.outputs.plots.compared import (
    origin,
)
from extract.plot_data import (
    Z_95,
    Axis,
    Panel,
    Plot,
    Series,
    colours,
)
from extract.shown import View
from extract.units import format_value, thermal_voltage


def junction_views(fitted: Fitted) -> Iterator[View]:
    simulated = fitted.model.simulated
    if scaling := fitted._details.get("sizes"):
        yield from density_views(scaling._densities, simulated)
    if fitted.model.device == "pair":
        yield from _mismatch_views([c for c in fitted.comparisons if c.kind == "iv"], simulated)
    if (line := fitted._details.get("richardson")) is not None:
        yield _richardson_view(line, simulated)
    if (barrier := fitted._details.get("barrier")) and barrier.temperature_k.size > 1:
        caption = (
            "From each curve's own IS, with the 95 % band. An uneven barrier rises on warming."
        )
        build = partial(_barrier, barrier, simulated)
        yield View("barrier", "Barrier height against temperature", caption, build)
    doping, curves = (
        fitted._details.get("doping"),
        [c for c in fitted.comparisons if c.kind == "cv"],
    )
    if curves and (doping or fitted.model.values.keys() & {"VPT", "CK1"}):
        caption = "A straight line means a uniform doping, and a level one full depletion."
        build = partial(_inverse_square, curves, simulated)
        yield View("inverse_square", "1/C² against bias", caption, build)
    if doping:
        caption = "At the depths that the measured biases reach, with the 95 % band."
        yield View("doping", "Doping against depth", caption, partial(_doping, doping, simulated))


def _inverse_square(curves: Sequence[Comparison], simulated: bool) -> Plot:
    series = []
    for curve, colour in zip(curves, colours(len(curves)), strict=True):
        volts, read = curve.x[curve.used], origin(curve, curve.used)
        data, model = ((1e12 * own[curve.used]) ** -2 for own in (curve.measured, curve.modelled))
        series += [
            Series(volts, data, "measured", curve.label, colour, origin=read),
            Series(volts, model, colour=colour),
        ]
    panel = Panel(Axis("1/C²", "1/pF²", limits=(0, None)), series)
    return Plot(Axis("voltage", "V", prefixed=False), [panel], simulated=simulated)


def _doping(doping: Doping, simulated: bool) -> Plot:
    microns, per_cm3 = 1e6 * doping.depth_m, doping.doping_per_m3 / 1e6
    factor = np.exp(Z_95 * np.minimum(doping.relative_stderr, 1.5))
    # A gap between two biases is left open, since the data say nothing of it.
    runs = np.split(np.arange(microns.size), 1 + np.flatnonzero(np.diff(np.log(microns)) > 0.7))
    low, high = per_cm3 / factor, per_cm3 * factor
    series = [
        Series(microns[run], per_cm3[run], spread=(low[run], high[run]), marker="dot")
        for run in runs
    ]
    y = Axis("doping", "1/cm³", log=True)
    if per_cm3.max() < 4 * per_cm3.min():
        y = replace(y, limits=(per_cm3.min() / 3, 3 * per_cm3.max()))
    x = Axis("depth", "µm", log=bool(microns[-1] > 20 * microns[0]))
    return Plot(x, [Panel(y, series)], simulated=simulated)


def _barrier(barrier: Barrier, simulated: bool) -> Plot:
    kelvin, ev, reach = barrier.temperature_k, barrier.barrier_ev, Z_95 * barrier.stderr_ev
    heights = Series(kelvin, ev, spread=(ev - reach, ev + reach), marker="dot")
    panels = [
        Panel(Axis("barrier height", "eV", prefixed=False), [heights]),
        Panel(Axis("N", ""), [Series(kelvin, barrier.ideality, marker="dot")]),
    ]
    return Plot(Axis("temperature", "K", prefixed=False), panels, simulated=simulated)


def _mismatch_views(curves: Sequence[Comparison], simulated: bool) -> Iterator[View]:
    """None unless a curve covers both directions."""
    if both := [c for c in curves if min(c.forward().judged.sum(), c.reverse().judged.sum()) > 1]:
        caption = "(|I(+V)| - |I(-V)|)/(|I(+V)| + |I(-V)|). A mismatch makes even harmonics."
        yield View("mismatch", "Mismatch of the pair", caption, partial(_mismatch, both, simulated))


def _richardson_view(line: Richardson, simulated: bool) -> View:
    caption = (
        f"Each temperature fitted alone; N runs from {line.ideality.min():.3g} to "
        f"{line.ideality.max():.3g}. The slope is a Schottky barrier height only where N is near 1."
    ) + " Here the curves show a higher barrier than the slope." * line.too_low
    return View("richardson", "Richardson plot", caption, partial(_richardson, line, simulated))


def _mismatch(curves: Sequence[Comparison], simulated: bool) -> Plot:
    """A point has the row of its forward reading."""
    series = []
    for curve, colour in zip(curves, colours(len(curves)), strict=True):
        ahead, behind = curve.forward().judged, curve.reverse().judged
        back_v = -curve.x[behind][::-1]
        ahead = ahead & (curve.x >= back_v[0]) & (curve.x <= back_v[-1])
        volts, percent = curve.x[ahead], []
        for amps in (curve.measured, curve.modelled):
            logs = np.log(np.maximum(np.abs(amps[behind][::-1]), 1e-300))
            back_a = np.exp(np.interp(volts, back_v, logs))
            percent.append(100 * _current_mismatch(amps[ahead], back_a))
        series += [
            Series(volts, percent[0], "measured", "", colour, origin=origin(curve, ahead)),
            Series(volts, percent[1], colour=colour),
        ]
    panel = Panel(Axis("current mismatch", "%"), series)
    return Plot(Axis("|voltage|", "V", prefixed=False), [panel], simulated=simulated)


def _richardson(line: Richardson, simulated: bool) -> Plot:
    kelvin = line.temperature_k
    fitted = line.prefactor * np.exp(-line.barrier_ev / (thermal_voltage(1.0) * kelvin))
    series = [
        Series(1e3 / kelvin, line.saturation_a / kelvin**2, "measured"),
        Series(1e3 / kelvin, fitted, label=f"slope {format_value(line.barrier_ev, 'eV', 3)}"),
    ]
    panel = Panel(Axis("IS/T²", "A/K²", log=True), series)
    return Plot(Axis("1000/T", "1/K"), [panel], simulated=simulated)


def _current_mismatch(forward_a: FloatArray, backward_a: FloatArray) -> FloatArray:
    """(|I(+V)| - |I(-V)|)/(|I(+V)| + |I(-V)|) of an anti-parallel pair."""
    ahead, behind = np.abs(forward_a), np.abs(backward_a)
    return np.asarray((ahead - behind) / np.maximum(ahead + behind, 1e-300))
