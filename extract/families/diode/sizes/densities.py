"""Readings over the area against perimeter over area, with no model.

If y = y_area A + y_perimeter P, then y/A is a straight line in P/A. It starts at the area's part,
and its slope is the perimeter's.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from extract.arrays import BoolArray, FloatArray
from extract.errors import listing
from extract.families.diode.sizes.scaling import etched
from extract.fitting.comparison import Comparison
from extract.fitting.findings import Finding, Gravity
from extract.fitting.fit import Fit
from extract.fitting.instruments.shared_errors import rf_datasets
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.rf_capacitance import rf_capacitances
from extract.plot_data import Axis, Origin, Panel, Plot, Series, colours
from extract.shown import View
from extract.units import format_temperature, format_value

_LEAST_POINTS, _MOST_LINES = 3, 4
# Under this share of each curve's highest current, the series resistance hardly matters.
_LOW_CURRENT = 0.01
# A part that is this far under zero, as a share of a reading, is no scatter between devices.
_NEGATIVE = {"iv": 0.15, "cv": 0.03}
_AT_RF = "rf capacitance"
_BRANCHES = (("iv", 1, "forward current"), ("iv", -1, "reverse current"), ("cv", 0, "capacitance"))


class Densities(NamedTuple):
    """One branch of several sizes at one temperature, at the voltages that they share.

    `measured` and `modelled` are over the area and shaped (curves, voltages); `edge` is P/A.
    """

    kind: str
    title: str
    label: str
    files: list[str]
    volts: FloatArray
    edge: FloatArray
    measured: FloatArray
    modelled: FloatArray

    def lines(self) -> FloatArray:
        """The area's and the perimeter's part at each voltage, by least relative error."""
        design = np.stack([np.ones_like(self.edge), self.edge / self.edge.max()], axis=1)
        both = [np.linalg.lstsq(design / y[:, None], y / y)[0] for y in self.measured.T]
        return np.asarray(np.array(both).T / np.array([[1.0], [self.edge.max()]]))


def densities_of(fit: Fit) -> list[Densities]:
    """Nearest the nominal temperature first. Capacitances are less the shared stray."""
    curves = [own for own in fit.datasets if isinstance(own, IVDataset | CVDataset)]
    kelvin = {
        c: round(own.curve.temperature_k) for own in curves for c in fit.on([own]).comparisons()
    }
    found = []
    for at in sorted({*kelvin.values()}, key=lambda k: abs(k - fit.problem.nominal_k)):
        for kind, sign, title in _BRANCHES:
            sides = {c: _side(c, sign) for c in kelvin if c.kind == kind and kelvin[c] == at}
            sides = {c: side for c, side in sides.items() if side.sum() >= _LEAST_POINTS}
            found += _shared(fit, sides, title, f"{at - 273.15:.0f} C")
    nominal_k = fit.problem.nominal_k
    networks = (d for d in rf_datasets(fit) if abs(d.sweeps.temperature_k - nominal_k) < 1)
    sweeps = [sweep for sweep in fit.on(networks).comparisons() if (sweep.bias_v or 0.0) <= 0]
    curves_at_rf = rf_capacitances(sweeps, fit.problem.mount)
    sides = {curve: curve.judged for curve in curves_at_rf}
    return found + _shared(fit, sides, _AT_RF, format_temperature(nominal_k))


def _side(curve: Comparison, sign: int) -> BoolArray:
    side = (
        curve.judged & (sign * curve.x > 0) & (sign * curve.measured > 0) if sign else curve.judged
    )
    if sign > 0 and side.any():
        side = side & (curve.measured < _LOW_CURRENT * curve.measured[side].max())
    return side


def _shared(
    fit: Fit, sides: dict[Comparison, BoolArray], title: str, label: str
) -> list[Densities]:
    sizes = np.array([etched(*fit.controls.sizes[c.name], fit.values) for c in sides])
    if len(sides) < 2 or np.ptp(edge := sizes[:, 1] / sizes[:, 0]) < 0.1 * edge.max():
        return []
    first, *_ = every = [c.x[side] for c, side in sides.items()]
    volts = first[(first >= max(x[0] for x in every)) & (first <= min(x[-1] for x in every))]
    kind = next(iter(sides)).kind
    stray = fit.values.get("CP", 0.0) * (kind == "cv")
    readings = np.array(
        [
            [np.exp(np.interp(volts, c.x[side], np.log(np.abs(y[side]) + 1e-300))) for y in both]
            for c, side in sides.items()
            for both in [(c.measured, c.modelled)]
        ]
    )
    measured, modelled = ((readings - stray) / sizes[:, :1, None]).swapaxes(0, 1)
    if volts.size < _LEAST_POINTS or measured.min() <= 0:
        return []
    files = [c.name for c in sides]
    return [Densities(kind, title, label, files, volts, edge, measured, modelled)]


def negative_parts(every: Sequence[Densities]) -> Iterator[Finding]:
    """One finding for each kind of reading, where it is worst."""
    worst: dict[str, tuple[float, str, Densities]] = {}
    # At RF the parasitics bend the readings, so those are only drawn.
    for own in (own for own in every if own.title != _AT_RF):
        area, perimeter = own.lines()
        for part, share in (("area", area), ("perimeter", perimeter * own.edge[:, None])):
            depth = -float(np.median((share / own.measured).min(axis=0)))
            if depth > max(_NEGATIVE[own.kind], worst.get(own.title, (0.0,))[0]):
                worst[own.title] = depth, part, own
    for _, part, own in worst.values():
        message = (
            f"the {own.title} at {own.label} needs a negative {part} part, which no junction has, "
            f"in {listing(own.files)}"
        )
        advice = ". Look for swapped labels or wrong sizes"
        yield Finding("negative_part", message + advice, listing(own.files), Gravity.MISS, advice)


def density_views(every: Sequence[Densities], simulated: bool) -> Iterator[View]:
    caption = (
        "Circles are measured, and dots the model. Each line starts at the area's part, and its "
        "slope is the perimeter's. Sizes that scale lie on it."
    )
    for own in {own.title: own for own in reversed(every)}.values():
        title = (
            f"{own.title.capitalize().replace('Rf', 'RF')} over area against P/A, at {own.label}"
        )
        name = f"{own.title.replace(' ', '_')}_by_size"
        yield View(name, title, caption, partial(_plot, own, simulated))


def _plot(own: Densities, simulated: bool) -> Plot:
    """Forward currents span decades, so each voltage's are over their largest."""
    picked = np.unique(np.linspace(0, own.volts.size - 1, _MOST_LINES).round().astype(int))
    lines, ends, series = own.lines(), np.array([0.0, 1.05 * own.edge.max()]), []
    is_relative, is_current = own.title.startswith("forward"), own.kind == "iv"
    read = Origin(own.files, [-1] * len(own.files))
    for k, colour in zip(picked, colours(picked.size), strict=True):
        scale = 1 / own.measured[:, k].max() if is_relative else 1e-4 if is_current else 1e3
        label, edge = format_value(own.volts[k], "V", 3), 1e-6 * own.edge
        series += [
            Series(1e-6 * ends, scale * (lines[0, k] + lines[1, k] * ends), "guide", "", colour),
            Series(
                edge, scale * own.measured[:, k], "measured", label, colour, origin=read, weight=2
            ),
            Series(edge, scale * own.modelled[:, k], "dots", "", colour, weight=1.5),
        ]
    y = Axis("|I|/A", "A/cm²") if is_current else Axis("C/A, less the stray", "fF/µm²")
    panel = Panel(Axis("I/A over its largest") if is_relative else y, series)
    return Plot(Axis("perimeter over area", "1/µm", limits=(0, None)), [panel], simulated=simulated)
