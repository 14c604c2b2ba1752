"""Plots of simulated sweeps, waveforms and load-pull."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extract.analyses.load_pull import LoadPull
from extract.analyses.simulate import Simulation, SpectralLine
from extract.outputs.plots import style

_CONTOURS_DB = (-10.0, -6.0, -4.0, -3.0, -2.0, -1.0, -0.5, -0.1)


def simulation_figure(result: Simulation) -> Figure:
    figure, panels = style.panels(3 - len(result.tones_hz))
    plot_sweep(result, panels[0])
    for axes in panels[1:]:
        plot_waveforms(result, axes)
    return figure


def plot_sweep(result: Simulation, ax: Axes | None = None) -> Axes:
    """Each line against drive, with its 95 % band. Under two tones, the lines beside the first."""
    axes = ax or style.single_axes()[1]
    lines: dict[str, list[SpectralLine]] = {}
    for row in result.rows:
        beside = row.product == "f1" or (row.order % 2 and "f1-" in row.product)
        if row.phase_deg is not None and (len(result.tones_hz) == 1 or beside):
            lines.setdefault(row.product, []).append(row)
    for (product, rows), colour in zip(lines.items(), style.colours(len(lines)), strict=True):
        drive, dbm, error = np.array([(r.input_dbm, r.power_dbm, r.stderr_db or 0) for r in rows]).T
        axes.plot(drive, dbm, ".-", color=colour, label=product, **style.MODELLED)
        style.band(axes, drive, dbm, error, colour)
    axes.set(xlabel="available input power (dBm)", ylabel="output (dBm)")
    style.finish(axes, simulated=True)
    return axes


def plot_waveforms(result: Simulation, ax: Axes | None = None) -> Axes:
    """The first junction's voltage and current over a period, at the highest drive."""
    axes, own = ax or style.single_axes()[1], result.waveforms()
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
    return axes


def plot_load_pull(result: LoadPull, ax: Axes | None = None) -> Axes:
    """Contours of the harmonic's power on the Smith chart."""
    axes, known = style.smith_chart(ax), np.isfinite(result.power_dbm)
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
    return axes
