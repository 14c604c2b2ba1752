"""Plots of simulated sweeps, waveforms and load-pull."""

import numpy as np
from matplotlib.axes import Axes

from extract.analyses.load_pull import LoadPull
from extract.analyses.simulate import Simulation, SpectralLine
from extract.outputs.plots import style

_CONTOURS_DB = (-10.0, -6.0, -4.0, -3.0, -2.0, -1.0, -0.5, -0.1)


def plot_sweep(result: Simulation, axes: Axes) -> None:
    """Each line against drive, with its 95 % band. Under two tones, the lines beside the first."""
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
