"""Plots of the large-signal check."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from extract.analyses.check_result import CheckResult, CheckRow
from extract.analyses.drive import NO_OUTPUT_DBM
from extract.outputs.plots import detector, style
from extract.shown import View
from extract.units import format_value


def check_views(check: CheckResult) -> Iterator[View]:
    """Levels against drive, and the conversion loss of the harmonics above the fundamental."""
    key = "Markers are data, lines the model with its 95 % band; the strip shows the tolerance."
    floor = "Downward triangles are readings at the noise floor."
    one = [row for row in check.rows if row.product.endswith("f")]
    two = [row for row in check.rows if row.second_tone_hz is not None]
    swept = len({row.input_dbm for row in one}) > 1
    levels = partial(_against_drive, check, lambda _, dbm: dbm, "output (dBm)")
    if swept:
        yield View("harmonics", "Harmonics", f"{key} {floor}", partial(levels, one))
    if any(row.measured_v is not None for row in check.rows):
        yield detector.checked_view(check)
    if two:
        yield View(
            "two_tone", "Two-tone products", f"Per tone. {key} {floor}", partial(levels, two)
        )
    if len({row.order for row in one}) > 3 or (one and not swept):
        top = [row for row in one if row.input_dbm == max(own.input_dbm for own in one)]
        caption = f"At the highest drive. Markers are data and bars the model. {floor}"
        yield View("spectrum", "Spectrum", caption, partial(plot_spectrum, top, check.simulated))
    if swept and (converted := [row for row in one if row.order > 1 and not row.upper_bound]):
        loss = partial(
            _against_drive, check, lambda drive, dbm: drive - dbm, "conversion loss (dB)"
        )
        yield View(
            "conversion_loss",
            "Conversion loss",
            f"Input less output power. {key}",
            partial(loss, converted),
        )


def plot_spectrum(rows: Sequence[CheckRow], simulated: bool, main: Axes) -> None:
    """The lines of one drive, side by side for each bias and frequency."""
    sets: dict[tuple[float, str | None], list[CheckRow]] = defaultdict(list)
    for row in rows:
        sets[row.fundamental_hz, row.bias].append(row)
    strip, width = style.residual_strip(main), 0.8 / len(sets)
    bottom = min(row.measured_dbm for row in rows) - 12
    for k, ((hertz, bias), own) in enumerate(sets.items()):
        x = np.array([row.order for row in own]) + width * (k + 0.5) - 0.4
        name = f"{format_value(hertz, 'Hz')}, {own[0].input_dbm:g} dBm, {bias or 'no bias'}"
        heights = [max(row.model_dbm - bottom, 0.0) for row in own]
        colours = [style.colour_of(row.order) for row in own]
        main.bar(x, heights, 0.9 * width, bottom=bottom, color=colours, alpha=0.45)
        marked: dict[str, Any] = style.MEASURED | {"marker": style.MARKERS[k % len(style.MARKERS)]}
        main.plot([], [], color="black", label=name, **marked)
        for place, row, colour in zip(x, own, colours, strict=True):
            look: dict[str, Any] = marked | ({"marker": "v"} if row.upper_bound else {})
            main.plot(place, row.measured_dbm, color="black", **look)
            if row.judged and row.model_dbm > NO_OUTPUT_DBM:
                strip.plot(place, row.error_db, color=colour, **style.RESIDUAL)
    main.set_ylabel("output (dBm)")
    strip.set(xlabel="harmonic", ylabel="error (dB)")
    strip.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.finish(main, simulated=simulated)


def _against_drive(
    check: CheckResult,
    height: Callable[[float, float], float],
    label: str,
    rows: Sequence[CheckRow],
    main: Axes,
) -> None:
    sweeps: dict[tuple[float, str | None, str], list[CheckRow]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.order, row.input_dbm)):
        sweeps[row.fundamental_hz, row.bias, row.title].append(row)
    settings = list(dict.fromkeys(key[:2] for key in sweeps))
    strip, named = style.residual_strip(main), dict[str, int]()
    for (hertz, bias, title), sweep in sweeps.items():
        order, name = sweep[0].order, title * (title not in named)
        named[title], colour = order, style.colour_of(order)
        # The marker tells the biases apart or, at one bias, the products of one order.
        twin = [own for own in named if named[own] == order].index(title)
        shape = settings.index((hertz, bias)) if len(settings) > 1 else twin
        marker = style.MARKERS[shape % len(style.MARKERS)]
        groups: tuple[tuple[list[tuple[float, float]], dict[str, Any]], ...] = (
            (
                [(r.input_dbm, r.measured_dbm) for r in sweep if not r.upper_bound],
                style.MEASURED | {"label": name, "marker": marker},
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
    for k, (hertz, bias) in enumerate(settings[: len(style.MARKERS)] * (len(settings) > 1)):
        name = f"{format_value(hertz, 'Hz')}, {bias or 'no bias'}"
        look = style.MEASURED | {"marker": style.MARKERS[k]}
        main.plot([], [], color="grey", label=name, **look)
    strip.axhspan(-check.tolerance_db, check.tolerance_db, color="#009e73", alpha=0.1, linewidth=0)
    main.set_ylabel(label)
    strip.set(xlabel="available input power (dBm)", ylabel="error (dB)")
    style.finish(main, simulated=check.simulated)
