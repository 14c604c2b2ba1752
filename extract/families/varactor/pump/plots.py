"""The plots of a pump."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.families.varactor.pump.pumped import Pumped
from extract.outputs.plots import style
from extract.shown import View


def pump_views(result: Pumped) -> Iterator[View]:
    for name in ("conductance", "susceptance"):
        caption = (
            "Thin lines keep two or three frequencies, and open or short the diode at the rest."
        )
        yield View(name, f"Signal {name}", caption, partial(_admittance, result, name))
    yield View("waveform", "Pump waveform", "", partial(_waveform, result))
    if result.jump_region:
        caption = "Between the lines the pump has two stable amplitudes."
        yield View("jumps", "Jump region", caption, partial(_jumps, result))


def _admittance(result: Pumped, name: str, axes: Axes) -> None:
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


def _waveform(result: Pumped, axes: Axes) -> None:
    axes.plot(result.time_s, result.junction_v, color=style.PALETTE[0])
    axes.set(xlabel="time", ylabel="junction voltage (V)")
    style.engineering(axes.xaxis, "s")
    style.finish(axes, simulated=True)


def _jumps(result: Pumped, axes: Axes) -> None:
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
