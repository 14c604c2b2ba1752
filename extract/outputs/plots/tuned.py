"""The plots of a tuner: a fit's own, with every point, and with other models laid over them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from extract.fitting.comparison import Comparison
from extract.outputs.model_comparison import Contender
from extract.outputs.plots.compared import DRIVE, KEY, readings
from extract.outputs.plots.fits import usual_views
from extract.outputs.result import FitResult
from extract.plot_data import DASHES, MARKERS, Axis, Panel, Plot, Series, residuals
from extract.shown import View

# One plot of each kind of data comes before a second of any.
_FIRST = ("iv", "cv", "smith", "harmonics", "two_tone", "detector", "recovery", "capacitance")


def tuned_views(result: FitResult, fitted: FitResult, models: Sequence[Contender]) -> list[View]:
    """The first of the `models` is the result's, which is `fitted` with values set by hand."""

    def views(own: Contender) -> list[View]:
        usual = usual_views(result, own.model, own.comparisons, whole=True)
        levels = [c for c in own.comparisons if c.kind == "harmonics"]
        return [*usual, *_level_views(levels, result)]

    others = [(own.name, {view.name: view for view in views(own)}) for own in models[1:]]
    found = [
        view._replace(build=partial(_overlaid, view, [(n, v.get(view.name)) for n, v in others]))
        for view in views(models[0])
    ]
    earlier = fitted._family.views(fitted, [])
    named = {view.name: view for view in found}
    for view in (
        *result._family.views(result, []),
        *(own._replace(title=f"{own.title}, as last fitted") for own in earlier),
    ):
        named.setdefault(view.name, view)
    return [*(named.pop(name) for name in _FIRST if name in named), *named.values()]


def _overlaid(view: View, others: Sequence[tuple[str, View | None]]) -> Plot:
    """Each other model has a dash for its lines, and a marker for its errors."""
    plot = view.build()
    panels = [[*panel.series] for panel in plot.panels]
    for k, (name, other) in enumerate(others):
        dash, marker = DASHES[1 + k % (len(DASHES) - 1)], MARKERS[1 + k % (len(MARKERS) - 1)]
        panels[0] += [Series([], [], "model", name, "black", dash=dash, marker=marker)] * bool(
            other
        )
        for series, panel in zip(panels, other.build().panels if other else (), strict=False):
            series += [
                replace(own, label="", dash=dash, marker=marker if own.role == "dots" else None)
                for own in panel.series
                if own.role in ("model", "dots")
            ]
    joined = zip(plot.panels, panels, strict=True)
    return replace(plot, panels=[replace(panel, series=series) for panel, series in joined])


def _level_views(sweeps: Sequence[Comparison], result: FitResult) -> Iterator[View]:
    two = [c for c in sweeps if any(line.startswith(("fundamental", "im")) for _, line in c._lines)]
    one = [c for c in sweeps if c not in two]
    for name, title, own in (
        ("harmonics", "Harmonics", one),
        ("two_tone", "Two-tone products", two),
    ):
        if own:
            yield View(name, title, KEY, partial(_levels, own, result.model.simulated))


def _levels(sweeps: Sequence[Comparison], simulated: bool) -> Plot:
    names = [*dict.fromkeys(line for c in sweeps for _, line in c._lines)]
    series, errors, labelled = list[Series](), [], set[str]()
    for k, data in enumerate(sweeps):
        lines, marker = np.array([line for _, line in data._lines]), MARKERS[k % len(MARKERS)]
        for name in dict.fromkeys(lines.tolist()):
            colour, points = names.index(name), np.flatnonzero(lines == name)
            # A file with several biases or frequencies sweeps the drive once for each.
            for run in np.split(points, np.flatnonzero(np.diff(data.x[points]) <= 0) + 1):
                label, used = name * (name not in labelled), data.used[run]
                labelled.add(name)
                shown = readings(data, data.measured, run[used], "measured", colour, label)
                series += [
                    replace(shown, marker=marker),
                    readings(data, data.measured, run[~used], "excluded", "grey"),
                    Series(data.x[run], data.modelled[run], colour=colour),
                ]
                errors.append(readings(data, data.error, run[data.judged[run]], "dots", colour))
    levels = np.concatenate([data.measured for data in sweeps])
    y = Axis("output", "dBm", limits=(levels.min() - 10, levels.max() + 5))
    panels = [Panel(y, series), residuals(Axis("error", "dB"), errors)]
    return Plot(DRIVE, panels, simulated=simulated)
