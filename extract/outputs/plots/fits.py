"""The plots of a fit, and those that only some kinds of device have."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.families.avalanche.law import SmallSignal
from extract.families.avalanche.elements import UNITS
from extract.fitting.comparison import Comparison
from extract.families.polynomial.capacitance import CapacitanceLaw
from extract.outputs.plots import curves, style
from extract.outputs.plots.large_signal import check_views, plot_spectrum
from extract.outputs.plots.sparameters import sparameter_views
from extract.outputs.plots.style import View
from extract.outputs.result import FitResult

_ELEMENTS = {
    "L0": ("avalanche inductance", "nearly as 1/I"),
    "G0": ("negative conductance", "as I"),
    "R0": ("resistance of the avalanche branch", "nearly level"),
    "C0": ("capacitance", "level"),
    "RS": ("series resistance", "level"),
}


def fit_views(result: FitResult) -> Iterator[View]:
    """Every plot that the result's data allow."""
    model, simulated = result.model, result.model.simulated
    iv, cv, rf, times = (
        [c for c in result.comparisons if c.kind == kind]
        for kind in ("iv", "cv", "sparams", "recovery")
    )
    if (series := result.series) is not None:
        caption = (
            "dq/dv over the voltages that the data reached, with its 95 % band and any rivals."
        )
        yield View("capacitance", "C(V)", caption, partial(_series, series, simulated))
    if iv:
        yield from curves.iv_views(iv, simulated, logarithmic="GT1" not in model.parameters)
    if cv:
        yield curves.cv_view(cv, simulated)
    if rf:
        yield from sparameter_views(rf, model, simulated)
    for name, (title, law) in _ELEMENTS.items() if len(result.elements) > 1 else ():
        caption = f"Points are each bias alone, with 95 % bars. The model, a line, has it {law}."
        yield View(name, f"{name}, the {title}", caption, partial(_element, result, name))
    if times:
        yield View("recovery", "Storage time", curves.KEY, partial(_recovery, times, simulated))
    if result.check is not None:
        yield from check_views(result.check)
    if series is not None and series.validation is not None:
        caption = "These lines were left out of a second fit, which then predicted them."
        draw = partial(plot_spectrum, series.validation.rows, simulated)
        yield View("validation", "A drive level left out", caption, draw)
    if model.device == "pair":
        yield from curves.mismatch_views(iv, simulated)
    if result.richardson is not None:
        yield curves.richardson_view(result.richardson, simulated)


def _series(law: CapacitanceLaw, simulated: bool, axes: Axes) -> None:
    volts = np.linspace(*law.covered_v, 200)
    farads = law.capacitance(volts)
    axes.plot(volts, farads, color=style.PALETTE[0], label=f"order {law.order}")
    style.band(axes, volts, farads, law.stderr(volts), style.PALETTE[0])
    rivals = law.rivals(volts)
    for k, rival in enumerate(rivals):
        axes.plot(
            volts, rival, "--", color=style.PALETTE[1], linewidth=1, label="fits as well" * (k == 0)
        )
    axes.set_ylim(
        max(axes.get_ylim()[0], 0.0), min(axes.get_ylim()[1], 2 * np.max([farads, *rivals]))
    )
    axes.set(xlabel="junction voltage (V)", ylabel="capacitance")
    style.engineering(axes.yaxis, "F")
    style.finish(axes, simulated=simulated)


def _element(result: FitResult, name: str, axes: Axes) -> None:
    rows, values = result.elements, result.model.values
    for marker, colour, label, own in (
        (
            "o",
            0,
            "each bias alone",
            [r for r in rows if r.fitted[name].stderr and not r.departs(name)],
        ),
        ("s", 1, "off the law", [r for r in rows if r.departs(name)]),
        ("x", 6, "no error bar", [r for r in rows if not r.fitted[name].stderr]),
    ):
        if own:
            x, y, error = np.array(
                [(r.bias_a, r.fitted[name].value, r.fitted[name].stderr or 0) for r in own]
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


def _recovery(times: Sequence[Comparison], simulated: bool, axes: Axes) -> None:
    strip, colour = style.residual_strip(axes), style.PALETTE[0]
    for own in times:
        axes.loglog(own.x, own.measured, color=colour, **style.MEASURED)
        axes.loglog(own.x, own.modelled, color=colour, **style.MODELLED)
        strip.plot(own.x, 100 * own.error, color=colour, **style.RESIDUAL)
    axes.set_ylabel("storage time")
    style.engineering(axes.yaxis, "s")
    strip.set(xlabel="reverse over forward current", ylabel="error (%)")
    style.finish(axes, simulated=simulated)
