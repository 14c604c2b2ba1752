"""The plots of an avalanche fit and of an amplifier."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from extract.families.avalanche.amplifier import Amplifier
from extract.families.avalanche.law import UNITS, SmallSignal
from extract.outputs.plots import style
from extract.outputs.plots.simulation import plot_sweep
from extract.shown import View

if TYPE_CHECKING:
    from extract.fitting.result import Fitted

_ELEMENTS = {
    "L0": ("avalanche inductance", "falls nearly as 1/I"),
    "G0": ("negative conductance", "grows in proportion to I"),
    "R0": ("resistance of the avalanche branch", "is nearly constant"),
    "C0": ("capacitance", "is constant"),
    "RS": ("series resistance", "is constant"),
}


def element_views(result: "Fitted") -> Iterator[View]:
    follows = "IREF" in result.model.values
    for name, (title, law) in _ELEMENTS.items() if len(result._details["elements"]) > 1 else ():
        law = "follows the current" if follows and name in ("L0", "G0", "R0") else law
        caption = f"Points are fits of each bias alone, with 95 % bars. In the model it {law}."
        yield View(name, f"{name}, the {title}", caption, partial(_element, result, name))


def _element(result: "Fitted", name: str, axes: Axes) -> None:
    rows, values = result._details["elements"], result.model.values
    for marker, colour, label, group in (
        (
            "o",
            0,
            "each bias alone",
            [r for r in rows if r.fitted[name].stderr and not r.departs(name)],
        ),
        ("s", 1, "off the model", [r for r in rows if r.departs(name)]),
        ("x", 6, "no error bar", [r for r in rows if not r.fitted[name].stderr]),
    ):
        if group:
            x, y, error = np.array(
                [(r.bias_a, r.fitted[name].value, r.fitted[name].stderr or 0) for r in group]
            ).T
            axes.errorbar(
                x,
                y,
                1.96 * error,
                fmt=marker,
                color=style.PALETTE[colour],
                fillstyle="none",
                label=label,
            )
    amps = np.linspace(rows[0].bias_a, rows[-1].bias_a, 100)
    law = [getattr(SmallSignal.of(values, bias_a), name) for bias_a in amps]
    axes.plot(amps, law, color=style.PALETTE[0], **style.MODELLED)
    axes.set(xlabel="bias current", ylabel=name)
    style.engineering(axes.xaxis, "A")
    style.engineering(axes.yaxis, UNITS[name])
    style.finish(axes, simulated=result.model.simulated)


def amplifier_views(result: Amplifier) -> Iterator[View]:
    yield View("gain", "Gain", "At small signal.", partial(_gain, result))
    caption = "Per tone. Dotted lines run on to the intercepts."
    yield View("intermodulation", "Intermodulation", caption, partial(_intermodulation, result))


def _gain(result: Amplifier, axes: Axes) -> None:
    axes.plot(result.response_hz, result.response_db, color=style.PALETTE[0])
    axes.set(xlabel="frequency", ylabel="gain (dB)")
    style.engineering(axes.xaxis, "Hz")
    style.finish(axes, simulated=True)


def _intermodulation(result: Amplifier, axes: Axes) -> None:
    sweep = result.two_tone_sweep()
    plot_sweep(sweep, axes)
    lowest, floor = float(sweep.input_dbm[0]), result.gain_db + float(sweep.input_dbm[0]) - 80
    for order in (3, 5, 7):
        colour = style.colour_of(order)
        if (intercept := result.harmonic_balance[f"iip{order}_dbm"]) is not None:
            drives, output = np.array([lowest, intercept]), intercept + result.gain_db
            axes.plot(drives, output + order * (drives - intercept), ":", color=colour, linewidth=1)
            axes.plot(drives, drives + result.gain_db, ":", color=style.PALETTE[0], linewidth=1)
            axes.plot(intercept, output, "D", color=colour, markersize=4)
    axes.set_ylim(floor, axes.dataLim.ymax + 8)
