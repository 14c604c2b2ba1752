"""The plots of a fit."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes

from extract.fitting.comparison import Comparison
from extract.outputs.plots import curves, style
from extract.outputs.plots.large_signal import check_views
from extract.outputs.plots.sparameters import sparameter_views
from extract.outputs.result import FitResult
from extract.shown import View


def fit_views(result: FitResult) -> list[View]:
    """Every plot that the result's data allow."""
    return result._family.views(result, list(_usual_views(result)))


def _usual_views(result: FitResult) -> Iterator[View]:
    model, simulated = result.model, result.model.simulated
    iv, cv, rf, times = (
        [c for c in result.comparisons if c.kind == kind]
        for kind in ("iv", "cv", "sparams", "recovery")
    )
    if iv:
        yield from curves.iv_views(
            iv, simulated, logarithmic=not result._family.linear_current(model)
        )
    if cv:
        yield curves.cv_view(cv, simulated)
    if rf:
        yield from sparameter_views(rf, model, simulated)
    if times:
        yield View("recovery", "Storage time", curves.KEY, partial(_recovery, times, simulated))
    if result.check is not None:
        yield from check_views(result.check)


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
