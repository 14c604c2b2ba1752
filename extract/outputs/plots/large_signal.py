"""Plots of the large-signal check."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.figure import Figure

from extract.analyses.check import CheckResult, CheckRow
from extract.analyses.simulate import NO_OUTPUT_DBM
from extract.outputs.plots import style
from extract.outputs.plots.style import Plot
from extract.units import format_value


def check_plots(check: CheckResult, *, simulated: bool) -> list[Plot]:
    """Harmonic levels against drive, and the conversion loss of those above the fundamental."""
    key = "Circles are data, lines the model, and the band is the tolerance."
    levels = _against_drive(check, check.rows, lambda _, dbm: dbm, "output (dBm)", simulated)
    plots = [Plot("Harmonics", f"{key} Triangles are readings at the noise floor.", levels)]
    converted = [row for row in check.rows if row.order > 1 and not row.upper_bound]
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
    sweeps: dict[tuple[float, str | None, int], list[CheckRow]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.order, row.input_dbm)):
        sweeps[row.fundamental_hz, row.bias, row.order].append(row)
    several = len({key[:2] for key in sweeps}) > 1
    figure, main, strip = style.with_residuals()
    for ((hertz, bias, order), sweep), colour in zip(
        sweeps.items(), style.colours(len(sweeps)), strict=True
    ):
        name = f"harmonic {order}" + several * f", {format_value(hertz, 'Hz')}, {bias or 'no bias'}"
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
