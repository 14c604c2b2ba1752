"""Plots of simulated sweeps, mixers, waveforms and load-pull."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from extract.analyses.load_pull import LoadPull
from extract.analyses.mixer import Mixer, MixerPoint
from extract.analyses.run import OperatingPoint, SpectralLine
from extract.analyses.simulate import Simulation
from extract.outputs.plots import style
from extract.outputs.simulation_tables import AXES, place, swept
from extract.shown import View

_MOST_CURVES, _MOST_MARKED = 5, 60
_VIEWS = {
    "input_dbm": ("sweep", "drive"),
    "lo_dbm": ("sweep", "LO power"),
    "fundamental_hz": ("frequency", "frequency"),
    "rf_hz": ("frequency", "RF frequency"),
    "bias_v": ("bias", "bias"),
    "bias_a": ("bias", "bias"),
}
_AXIS_TITLES = {"input_dbm": "available input power (dBm)", "lo_dbm": "available LO power (dBm)"}
_RECTIFIED = {
    "rectified_v": "rectified output (V)",
    "responsivity_v_per_w": "responsivity (V/W)",
    "efficiency": "efficiency (%)",
}
_CONTOURS_DB = (-10.0, -6.0, -4.0, -3.0, -2.0, -1.0, -0.5, -0.1)


def simulation_views(result: Simulation) -> Iterator[View]:
    """Against each thing that is swept, the power first."""
    axes, run = swept(result.points)[::-1] or ["input_dbm"], result._runs[0]
    for axis in axes:
        name, title = _VIEWS[axis]
        if not run.detects:
            yield View(name, f"Output against {title}", "", partial(plot_sweep, result, axis=axis))
            continue
        draw = partial(_rectified, result.points, axis)
        if axis == "input_dbm":
            yield View(name, "DC output against drive", "", partial(draw, "rectified_v"))
        yield View(
            "responsivity" if axis == "input_dbm" else name,
            f"Responsivity against {title}",
            "",
            partial(draw, "responsivity_v_per_w"),
        )
    if run.detects and result.points[0].efficiency is not None:
        draw = partial(_rectified, result.points, axes[0], "efficiency")
        yield View("efficiency", "Efficiency", "", draw)
    if len(result._runs) == len(result.tones_hz) == 1:
        yield View("waveforms", "Waveforms", "", partial(plot_waveforms, result))


def mixer_views(result: Mixer) -> Iterator[View]:
    for axis in swept(result.points)[::-1] or ["lo_dbm"]:
        name, title = _VIEWS[axis]
        yield View(
            name, f"Loss and noise against {title}", "", partial(_mixing, result.points, axis)
        )
    axis = (swept(result.points) or ["lo_dbm"])[-1]
    yield View("impedances", "Port impedances", "", partial(_impedances, result.points, axis))


def _families(records: Sequence[Any], axis: str) -> dict[str, list[Any]]:
    """A few of the curves along one axis, evenly picked, each by its place on the other axes."""
    others, curves = [name for name in swept(records) if name != axis], defaultdict(list)
    for record in sorted(records, key=lambda own: getattr(own, axis) or 0.0):
        curves[tuple(getattr(record, name) or 0.0 for name in others)].append(record)
    keys = sorted(curves)
    picked = np.unique(np.linspace(0, len(keys) - 1, _MOST_CURVES).round().astype(int))
    return {", ".join(place(curves[keys[k]][0], others)): curves[keys[k]] for k in picked}


def _draw(
    axes: Axes,
    records: Sequence[Any],
    names: tuple[str, str, str],
    colour: Any,
    label: str,
    dashes: str = "-",
) -> None:
    """`names` are those of the records' x, y and standard error."""
    x, y, error = np.array([[getattr(r, name, None) for name in names] for r in records], float).T
    marker = "." * (len(records) <= _MOST_MARKED)
    axes.plot(x, y, marker + dashes, color=colour, label=label, **style.MODELLED)
    style.band(axes, x, y, np.nan_to_num(error), colour)


def _finish(axes: Axes, axis: str, title: str) -> None:
    unit = AXES[axis][1]
    axes.set(xlabel=_AXIS_TITLES.get(axis, AXES[axis][0]), ylabel=title)
    style.engineering(axes.xaxis, "" if unit == "dBm" else unit)
    style.finish(axes, simulated=True)


def plot_sweep(result: Simulation, axes: Axes, axis: str = "input_dbm") -> None:
    """Each line with its 95 % band. Among several curves, only the strongest new line."""
    lines: dict[str, list[SpectralLine]] = defaultdict(list)
    mixes = len({*result._runs[0].sweep.driven.inlets}) > 1
    for row in result.rows:
        beside = row.product == "f1" or (row.order % 2 and "f1-" in row.product)
        wanted = len(result.tones_hz) == 1 or (row.order <= 3 if mixes else beside)
        if row.order and row.phase_deg is not None and wanted:
            lines[row.product].append(row)
    ranked = sorted(lines, key=lambda name: -max(row.power_dbm for row in lines[name]))
    title, curves = "output (dBm)", {name: own for name, own in lines.items() if name in ranked[:8]}
    colours = [style.colour_of(own[0].order) for own in curves.values()]
    if ranked and {*swept(result.points)} - {axis}:
        main = min(ranked, key=lambda name: lines[name][0].order == 1)
        title, curves = f"output at {main} (dBm)", _families(lines[main], axis)
        colours = list(style.colours(len(curves)))
    for k, ((label, rows), colour) in enumerate(zip(curves.items(), colours, strict=True)):
        dashes = ("-", "--", ":", "-.")[colours[:k].count(colour) % 4]
        rows = sorted(rows, key=lambda row: getattr(row, axis) or 0.0)
        _draw(axes, rows, (axis, "power_dbm", "stderr_db"), colour, label, dashes)
    _finish(axes, axis, title)


def _rectified(points: Sequence[OperatingPoint], axis: str, name: str, axes: Axes) -> None:
    curves, power = _families(points, axis), 2 if name == "efficiency" else 1
    for (label, own), colour in zip(curves.items(), style.colours(len(curves)), strict=True):
        names = axis, name, "rectified_v", "rectified_stderr_v"
        x, y, volts, error = np.array([[getattr(p, n) for n in names] for p in own], float).T
        y = np.abs(y) * (100 if name == "efficiency" else 1)
        spread = np.exp(
            np.minimum(1.96 * power * np.nan_to_num(error) / (np.abs(volts) + 1e-300), 5)
        )
        marker = "." * (len(own) <= _MOST_MARKED)
        axes.plot(x, y, marker + "-", color=colour, label=label, **style.MODELLED)
        axes.fill_between(x, y / spread, y * spread, color=colour, alpha=0.2, linewidth=0)
    sizes = [abs(getattr(point, name) or 0.0) for point in points]
    if name != "efficiency" and max(sizes) > 10 * min(sizes):
        axes.set_yscale("log")
    _finish(axes, axis, _RECTIFIED[name])


def _mixing(points: Sequence[MixerPoint], axis: str, axes: Axes) -> None:
    curves = _families(points, axis)
    for k, (label, own) in enumerate(curves.items()):
        loss, noise = style.colours(len(curves))[k], style.PALETTE[1]
        _draw(
            axes,
            own,
            (axis, "conversion_loss_db", "conversion_loss_stderr_db"),
            loss,
            label or "conversion loss",
        )
        names = axis, "noise_figure_ssb_db", "noise_figure_stderr_db"
        _draw(axes, own, names, loss if label else noise, "" if label else "SSB noise figure", "--")
    _finish(axes, axis, "conversion loss, and SSB noise figure dashed (dB)")


def _impedances(points: Sequence[MixerPoint], axis: str, axes: Axes) -> None:
    *_, (label, own) = _families(points, axis).items()
    for port, colour in zip(("rf", "lo", "if"), style.PALETTE, strict=False):
        x, ohm = np.array([(getattr(p, axis), getattr(p, f"{port}_ohm")) for p in own]).T
        axes.plot(
            x.real, ohm.real, ".-", color=colour, label=f"{port.upper()} {label}", **style.MODELLED
        )
        axes.plot(x.real, ohm.imag, "--", color=colour, **style.MODELLED)
    _finish(axes, axis, "resistance, and reactance dashed (ohm)")


def plot_waveforms(result: Simulation, axes: Axes) -> None:
    """The first junction's voltage and current over a period, at the highest drive."""
    own = result.waveforms()
    twin = axes.twinx()
    for side, samples, unit, colour in (
        (axes, own.voltage_v[0], "V", style.PALETTE[0]),
        (twin, own.current_a[0], "A", style.PALETTE[1]),
    ):
        side.plot(own.time_s, samples, "-" if unit == "V" else "--", color=colour)
        what = "voltage" if unit == "V" else "current, dashed,"
        side.set_ylabel(f"{what} of {own.names[0]}", color=colour)
        style.engineering(side.yaxis, unit)
    axes.set_xlabel(f"time, at {result.input_dbm.max():g} dBm")
    style.engineering(axes.xaxis, "s")
    style.finish(axes, simulated=True)


def plot_load_pull(result: LoadPull, axes: Axes) -> None:
    """Contours of the harmonic's power on the Smith chart."""
    style.smith_chart(axes)
    known = np.isfinite(result.power_dbm)
    points = np.append(result.reflection[known], result.best_reflection * (1 - 1e-6))
    powers = np.append(result.power_dbm[known], result.best_dbm)
    levels = [result.best_dbm + step for step in _CONTOURS_DB]
    contours = axes.tricontour(points.real, points.imag, powers, levels=levels, cmap="viridis")
    axes.clabel(contours, fmt="%.1f", fontsize=8, colors="black")
    best = f"{result.best_dbm:.2f} dBm into {result.best_ohm:.3g} ohm"
    axes.plot(
        points[-1].real, points[-1].imag, "*", color=style.PALETTE[1], markersize=11, label=best
    )
    axes.set_title(f"harmonic {result.harmonic} (dBm)", loc="left", fontsize=10)
    style.finish(axes, simulated=True)
