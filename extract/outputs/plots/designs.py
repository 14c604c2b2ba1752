"""Plots of amplifiers, multipliers and pumped varactors."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from extract.families.avalanche.amplifier import Amplifier
from extract.outputs.plots import style
from extract.outputs.plots.simulation import plot_sweep
from extract.outputs.plots.style import View

if TYPE_CHECKING:
    from extract.families.varactor.multiplier.optimum import Multiplier
    from extract.families.varactor.pump.pumped import Pumped


def amplifier_views(result: Amplifier) -> Iterator[View]:
    yield View("gain", "Gain", "At small signal.", partial(_gain, result))
    caption = "Per tone. Dotted lines run on to the intercepts."
    yield View("intermodulation", "Intermodulation", caption, partial(_intermodulation, result))


def multiplier_views(result: "Multiplier") -> Iterator[View]:
    for across in ("frequency", "drive"):
        caption = "With the most efficient load at each point, and a constant Rs."
        yield View(across, f"Against {across}", caption, partial(_multiplier, result, across))


def pump_views(result: "Pumped") -> Iterator[View]:
    for name in ("conductance", "susceptance"):
        caption = (
            "Thin lines keep two or three frequencies, and open or short the diode at the rest."
        )
        yield View(name, f"Signal {name}", caption, partial(_admittance, result, name))
    yield View("waveform", "Pump waveform", "", partial(_waveform, result))
    if result.jump_region:
        caption = "Between the lines the pump has two stable amplitudes."
        yield View("jumps", "Jump region", caption, partial(_jumps, result))


def _gain(result: Amplifier, axes: Axes) -> None:
    axes.plot(result.response_hz, result.response_db, color=style.PALETTE[0])
    axes.set(xlabel="frequency", ylabel="gain (dB)")
    style.engineering(axes.xaxis, "Hz")
    style.finish(axes, simulated=True)


def _intermodulation(result: Amplifier, axes: Axes) -> None:
    sweep = result.two_tone_sweep()
    plot_sweep(sweep, axes)
    lowest, floor = float(sweep.input_dbm[0]), result.gain_db + float(sweep.input_dbm[0]) - 80
    for order, colour in zip((3, 5, 7), style.PALETTE[1:], strict=False):
        if (intercept := result.harmonic_balance[f"iip{order}_dbm"]) is not None:
            drives, output = np.array([lowest, intercept]), intercept + result.gain_db
            axes.plot(drives, output + order * (drives - intercept), ":", color=colour, linewidth=1)
            axes.plot(drives, drives + result.gain_db, ":", color=style.PALETTE[0], linewidth=1)
            axes.plot(intercept, output, "D", color=colour, markersize=4)
    axes.set_ylim(floor, axes.dataLim.ymax + 8)


def _multiplier(result: "Multiplier", across: str, axes: Axes) -> None:
    design, twin = result.design, axes.twinx()
    own = result.against_drive if across == "drive" else result.against_frequency
    x = own["drive"] if across == "drive" else own["w"] * (design.cutoff_hz if design else 1.0)
    unit_w = design.unit_w if design else 1.0
    axes.plot(x, 100 * own["efficiency"], ".-", color=style.PALETTE[0])
    twin.plot(x, unit_w * own["power"], ".--", color=style.PALETTE[1])
    axes.set_ylabel("efficiency (%)", color=style.PALETTE[0])
    twin.set_ylabel(
        f"output power{'' if design else ' over (VB - φ)²/Rs'}, dashed", color=style.PALETTE[1]
    )
    axes.set_xlabel(
        "drive" if across == "drive" else f"input frequency{'' if design else ' over cutoff'}"
    )
    if across == "frequency":
        axes.set_xscale("log")
    if design:
        style.engineering(twin.yaxis, "W")
    if design and across == "frequency":
        style.engineering(axes.xaxis, "Hz")
    style.finish(axes, simulated=True)


def _admittance(result: "Pumped", name: str, axes: Axes) -> None:
    part = np.real if name == "conductance" else np.imag
    hertz, full = result.signal_hz, part(result.admittance_s)
    axes.plot(hertz, full, color="black", linewidth=1.8, label="all sidebands")
    if result.measured_s is not None:
        label = "simulated table" if result.measured_simulated else "measured"
        axes.plot(hertz, part(result.measured_s), color="black", label=label, **style.MEASURED)
    low, high = axes.get_ylim()
    for (key, own), colour in zip(result.approximations.items(), style.PALETTE, strict=False):
        look = "--" if key.endswith("short") else "-"
        axes.plot(hertz, part(own), look, color=colour, linewidth=0.9, label=key.replace("_", " "))
    axes.set(
        xlabel="signal frequency",
        ylabel=name,
        ylim=(1.3 * low - 0.3 * high, 1.3 * high - 0.3 * low),
    )
    style.engineering(axes.xaxis, "Hz")
    style.engineering(axes.yaxis, "S")
    style.finish(axes, simulated=True)


def _waveform(result: "Pumped", axes: Axes) -> None:
    axes.plot(result.time_s, result.junction_v, color=style.PALETTE[0])
    axes.set(xlabel="time", ylabel="junction voltage (V)")
    style.engineering(axes.xaxis, "s")
    style.finish(axes, simulated=True)


def _jumps(result: "Pumped", axes: Axes) -> None:
    hertz, up, down = np.array(
        [(j.frequency_hz, j.up_source_v, j.down_source_v or np.nan) for j in result.jump_region]
    ).T
    axes.fill_between(hertz, down, up, color=style.PALETTE[0], alpha=0.15)
    axes.plot(hertz, up, color=style.PALETTE[0], label="jumps up")
    axes.plot(hertz, down, "--", color=style.PALETTE[0], label="jumps down")
    axes.plot(
        result.pump_hz,
        result.source_v,
        "*",
        color=style.PALETTE[1],
        markersize=10,
        label="this pump",
    )
    axes.set(xlabel="pump frequency", ylabel="source's EMF (V)")
    style.engineering(axes.xaxis, "Hz")
    style.finish(axes, simulated=True)
