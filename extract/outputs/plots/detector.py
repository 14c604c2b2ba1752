"""A detector's measured output beside the model's."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from extract.analyses.check_result import CheckResult, CheckRow
from extract.fitting.comparison import Comparison
from extract.outputs.plots.compared import (
    DRIVE,
    line_origin,
    percent_errors,
    readings,
)
from extract.plot_data import (
    Z_95,
    Axis,
    Panel,
    Plot,
    Series,
    colours,
)
from extract.shown import View
from extract.units import format_load, format_value

_CAPTION = (
    "Circles are data and lines the model, less the reading with no RF. Readings within the "
    "voltmeter's noise are not drawn."
)


def fitted_view(comparisons: Sequence[Comparison], simulated: bool) -> View:
    labels = list(dict.fromkeys(own.label for own in comparisons if (own.judged | ~own.used).any()))
    series, errors = [], []
    for label, colour in zip(labels, colours(len(labels)), strict=True):
        for k, own in enumerate(c for c in comparisons if c.label == label):
            clear = own.judged & (own.measured > 0) & (own.modelled > 0)
            series += [
                readings(own, own.measured, clear, "measured", colour, "" if k else label),
                Series(own.x[clear], own.modelled[clear], colour=colour),
            ]
            if (out := ~own.used & (own.measured > 0)).any():
                series.append(readings(own, own.measured, out, "excluded", "grey"))
            errors.append(readings(own, 100 * own.error, own.judged, "dots", colour))
    caption = f"{_CAPTION} An offset that a finding states is added to the model instead."
    return View("detector", "Detector", caption, partial(_plot, series, errors, simulated))


def checked_view(check: CheckResult) -> View:
    caption = f"{_CAPTION} The band is of 95 %."
    return View("detector_check", "Detector, checked", caption, partial(_checked, check))


def _checked(check: CheckResult) -> Plot:
    curves: dict[str, list[CheckRow]] = defaultdict(list)
    for row in check.rows:
        if row.measured_v is not None and row.measured_v > 0 and row.judged:
            load = format_load(row.video_load_ohm or 0.0)
            curves[f"{format_value(row.fundamental_hz, 'Hz')}, {load}"].append(row)
    series, errors = [], []
    for (label, rows), colour in zip(curves.items(), colours(len(curves)), strict=True):
        rows.sort(key=lambda row: row.input_dbm)
        dbm, measured, modelled, stderr_db = np.array(
            [(r.input_dbm, r.measured_v, r.model_v or 0.0, r.model_stderr_db or 0.0) for r in rows]
        ).T
        factor, read = 10 ** (Z_95 * stderr_db / 20), line_origin(rows)
        series += [
            Series(dbm, measured, "measured", label, colour, origin=read),
            Series(dbm, modelled, colour=colour, spread=(modelled / factor, modelled * factor)),
        ]
        errors.append(Series(dbm, 100 * (modelled / measured - 1), "dots", "", colour, origin=read))
    return _plot(series, errors, check.simulated)


def _plot(series: Sequence[Series], errors: Sequence[Series], simulated: bool) -> Plot:
    y = Axis("DC output", "V", log=bool(series), prefixed=False)
    return Plot(DRIVE, [Panel(y, series), percent_errors(errors)], simulated=simulated)
