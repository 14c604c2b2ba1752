"""The plots of a fit."""

from collections.abc import Iterator, Sequence

from extract.circuits.model import Model
from extract.fitting.comparison import Comparison
from extract.outputs.plots import curves, detector
from extract.outputs.plots.large_signal import check_views
from extract.outputs.plots.sparameters import sparameter_views
from extract.outputs.result import FitResult
from extract.shown import View


def fit_views(result: FitResult) -> list[View]:
    """Every plot that the result's data allow."""
    views = list(usual_views(result, result.model, result.comparisons))
    if result.check is not None:
        views += check_views(result.check, result._anode)
    if result.before:
        earlier = usual_views(result, result.before.model, result.before.comparisons)
        pairs = {own.name: own for own in earlier}
        views = [own for view in views for own in (*_as_before(pairs.get(view.name)), view)]
    return result._family.views(result, views)


def _as_before(view: View | None) -> list[View]:
    title = view and f"{view.title}, before the fit"
    return [view._replace(name=f"{view.name}_before", title=str(title))] if view else []


def usual_views(
    result: FitResult, model: Model, comparisons: Sequence[Comparison], *, whole: bool = False
) -> Iterator[View]:
    """Of S-parameters they show only some biases and frequencies, unless they are `whole`."""
    simulated = result.model.simulated
    iv, cv, rf, times = (
        [c for c in comparisons if c.kind == kind] for kind in ("iv", "cv", "sparams", "recovery")
    )
    if iv:
        yield from curves.iv_views(
            iv, simulated, logarithmic=not result._family.linear_current(model)
        )
    if cv:
        yield curves.cv_view(cv, simulated)
    if rf:
        yield from sparameter_views(rf, model, simulated, whole=whole)
    if swept := [c for c in comparisons if c.kind == "detector"]:
        yield detector.fitted_view(swept, simulated)
    if times:
        yield curves.recovery_view(times, simulated)
