"""A detector's measured output beside the model's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from extract.analyses.check_result import CheckResult
from extract.arrays import FloatArray
from extract.fitting.comparison import Comparison
from extract.outputs.plots import style
from extract.shown import View
from extract.units import format_load, format_value

_CAPTION = (
    "Circles are data and lines the model, less the reading with no RF. Readings within the "
    "voltmeter's noise are not drawn."
)


def fitted_view(comparisons: Sequence[Comparison], simulated: bool) -> View:
    points = [
        (own.label, (*row, 0.0))
        for own in comparisons
        for row in np.transpose([own.x, own.measured, own.modelled])[own.judged].tolist()
    ]
    return View("detector", "Detector", _CAPTION, partial(_draw, _curves(points), simulated))


def checked_view(check: CheckResult) -> View:
    points = [
        (
            f"{format_value(r.fundamental_hz, 'Hz')}, {format_load(r.video_load_ohm or 0.0)}",
            (r.input_dbm, r.measured_v, r.model_v or 0.0, r.model_stderr_db or 0.0),
        )
        for r in check.rows
        if r.measured_v is not None and r.measured_v > 0 and r.judged
    ]
    draw = partial(_draw, _curves(points), check.simulated)
    return View("detector_check", "Detector, checked", f"{_CAPTION} The band is of 95 %.", draw)


def _curves(points: Sequence[tuple[str, tuple[float, ...]]]) -> dict[str, FloatArray]:
    curves = defaultdict(list)
    for label, row in points:
        curves[label].append(row)
    return {label: np.transpose(sorted(rows)) for label, rows in curves.items()}


def _draw(curves: Mapping[str, FloatArray], simulated: bool, axes: Axes) -> None:
    strip = style.residual_strip(axes)
    for (label, rows), colour in zip(curves.items(), style.colours(len(curves)), strict=True):
        dbm, measured, modelled, error_db = rows
        spread = 10 ** (1.96 * error_db / 20)
        axes.semilogy(dbm, measured, color=colour, label=label, **style.MEASURED)
        axes.plot(dbm, modelled, color=colour, **style.MODELLED)
        axes.fill_between(
            dbm, modelled / spread, modelled * spread, color=colour, alpha=0.2, linewidth=0
        )
        strip.plot(dbm, 100 * (modelled / measured - 1), color=colour, **style.RESIDUAL)
    axes.set_ylabel("DC output (V)")
    strip.set(xlabel="available input power (dBm)", ylabel="error (%)")
    style.finish(axes, simulated=simulated)
