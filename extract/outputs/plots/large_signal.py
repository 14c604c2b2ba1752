"""Plots of the large-signal check."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from extract.analyses.check import CheckResult, CheckRow
from extract.analyses.drive import NO_OUTPUT_DBM
from extract.outputs.plots import style
from extract.outputs.plots.style import Plot
from extract.units import format_value


def check_plots(check: CheckResult, *, simulated: bool) -> list[Plot]:
    """Harmonic levels against drive, and the conversion loss of those above the fundamental."""
    key = "Circles are data, lines the model with its 95 % band; the strip shows the tolerance."
    plots = []
    for title, two in (("Harmonics", False), ("Two-tone products", True)):
        if rows := [row for row in check.rows if (row.second_tone_hz is not None) == two]:
            levels = _against_drive(check, rows, lambda _, dbm: dbm, "output (dBm)", simulated)
            plots.append(Plot(title, f"{key} Triangles are readings at the noise floor.", levels))
    converted = [r for r in check.rows if r.order > 1 and not (r.upper_bound or r.second_tone_hz)]
    if converted:
        loss = _against_drive(
            check, converted, lambda drive, dbm: drive - dbm, "conversion loss (dB)", simulated
        )
        plots.append(Plot("Conversion loss", f"Input less output power. {key}", loss))
    return plots


def _against_drive(
    check: CheckResult,
    rows: Sequence[CheckRow],
    height: Callable[[float, float], float],
    label: str,
    simulated: bool,
) -> Figure:
    sweeps: dict[tuple[float, str | None, str], list[CheckRow]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.order, row.input_dbm)):
        sweeps[row.fundamental_hz, row.bias, row.title].append(row)
    several = len({key[:2] for key in sweeps}) > 1
    figure, main, strip = style.with_residuals()
    for ((hertz, bias, title), sweep), colour in zip(
        sweeps.items(), style.colours(len(sweeps)), strict=True
    ):
        name = title + several * f", {format_value(hertz, 'Hz')}, {bias or 'no bias'}"
        groups: tuple[tuple[list[tuple[float, float]], dict[str, Any]], ...] = (
            (
                [(r.input_dbm, r.measured_dbm) for r in sweep if not r.upper_bound],
                style.MEASURED | {"label": name},
            ),
            (
                [(r.input_dbm, r.measured_dbm) for r in sweep if r.upper_bound],
                style.MEASURED | {"marker": "v"},
            ),
            (
                [(r.input_dbm, r.model_dbm) for r in sweep if r.model_dbm > NO_OUTPUT_DBM],
                style.MODELLED | {"marker": "_" * (len(sweep) == 1)},
            ),
        )
        for points, look in groups:
            main.plot([p[0] for p in points], [height(*p) for p in points], color=colour, **look)
        known = [
            (r.input_dbm, height(r.input_dbm, r.model_dbm), r.model_stderr_db)
            for r in sweep
            if r.model_stderr_db
        ]
        if known:
            x, y, stderr = np.array(known).T
            style.band(main, x, y, stderr, colour)
        judged = [row for row in sweep if row.judged and row.model_dbm > NO_OUTPUT_DBM]
        sign = height(0.0, 1.0) - height(0.0, 0.0)
        strip.plot(
            [r.input_dbm for r in judged],
            [sign * r.error_db for r in judged],
            color=colour,
            **style.RESIDUAL,
        )
    strip.axhspan(-check.tolerance_db, check.tolerance_db, color="#009e73", alpha=0.1, linewidth=0)
    main.set_ylabel(label)
    strip.set(xlabel="available input power (dBm)", ylabel="error (dB)")
    style.finish(main, simulated=simulated)
    return figure
