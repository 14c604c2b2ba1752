"""The table and the plots of a fitted C(V)."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.families.polynomial.capacitance import CapacitanceLaw
from extract.outputs.plots import style
from extract.outputs.plots.large_signal import plot_spectrum
from extract.shown import Table, View
from extract.units import format_value


def series_table(law: CapacitanceLaw) -> Table:
    rows = []
    for k, (value, error) in enumerate(zip(*law.power_series(), strict=True)):
        unit = "F" + {0: "", 1: "/V"}.get(k, f"/V^{k}")
        spread = "undetermined" if math.isnan(error) else format_value(error, unit, 2)
        rows.append(
            (f"V^{k}", format_value(value, unit), spread, format_value(value / (k + 1), unit))
        )
    span = " from {:.3g} to {:.3g} V".format(*law.covered_v)
    return Table((f"term{span}", "C = dq/dV", "std. error", "q/V"), rows)


def series_views(law: CapacitanceLaw, usual: list[View], simulated: bool) -> Iterator[View]:
    caption = "dq/dv over the voltages that the data reached, with its 95 % band and any rivals."
    yield View("capacitance", "C(V)", caption, partial(_series, law, simulated))
    yield from usual
    if law.validation is not None:
        caption = "These lines were left out of a second fit, which then predicted them."
        draw = partial(plot_spectrum, law.validation.rows, simulated)
        yield View("validation", "A drive level left out", caption, draw)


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
