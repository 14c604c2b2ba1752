"""The plots of a C(V) series, from a fit or from the matrix method."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.families.polynomial.capacitance import CapacitanceLaw
from extract.families.polynomial.matrix_solution import MatrixSolution
from extract.outputs.plots import style
from extract.outputs.plots.large_signal import plot_spectrum
from extract.shown import View


def matrix_views(found: MatrixSolution) -> Iterator[View]:
    caption = "dq/dv over the voltages that the drive reached, with its 95 % band."
    yield View("capacitance", "C(V)", caption, partial(_series, found, found.simulated))


def series_views(law: CapacitanceLaw, usual: list[View], simulated: bool) -> Iterator[View]:
    caption = "dq/dv over the voltages that the data reached, with its 95 % band and any rivals."
    yield View("capacitance", "C(V)", caption, partial(_series, law, simulated))
    yield from usual
    if law.validation is not None:
        caption = "These lines were left out of a second fit, which then predicted them."
        draw = partial(plot_spectrum, law.validation.rows, simulated)
        yield View("validation", "A drive level left out", caption, draw)


def _series(law: CapacitanceLaw | MatrixSolution, simulated: bool, axes: Axes) -> None:
    volts = np.linspace(*(law.covered_v if isinstance(law, CapacitanceLaw) else law.swing_v), 200)
    farads = law.capacitance(volts)
    axes.plot(volts, farads, color=style.PALETTE[0], label=f"order {law.order}")
    style.band(axes, volts, farads, law.stderr(volts), style.PALETTE[0])
    rivals = law.rivals(volts) if isinstance(law, CapacitanceLaw) else []
    for k, rival in enumerate(rivals):
        axes.plot(
            volts, rival, "--", color=style.PALETTE[1], linewidth=1, label="fits as well" * (k == 0)
        )
    (bottom, top), curves = axes.get_ylim(), np.array([farads, *rivals])
    axes.set_ylim(max(bottom, min(1.2 * curves.min(), 0.0)), min(top, 2 * np.abs(curves).max()))
    axes.set(xlabel="junction voltage (V)", ylabel="capacitance")
    style.engineering(axes.yaxis, "F")
    style.finish(axes, simulated=simulated)
