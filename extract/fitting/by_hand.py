"""A fit with some of its values set by hand afterwards, and judged anew."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from extract.fitting.diagnostics.causes import Causes
from extract.fitting.diagnostics.misses import misses
from extract.fitting.findings import Finding, Gravity
from extract.fitting.result import Fitted
from extract.units import format_value

_Fitted = TypeVar("_Fitted", bound=Fitted)
BY_HAND = "Set by hand."
_OF_THE_MISSES = ("poor_fit", "outlying_sweep", "noisy_data")
# A value that moves by more than this many standard errors is no longer what the data say.
_CONTRADICTED_SIGMAS = 3.0
# They were worked out from the fitted values.
_OUTDATED = ("series", "doping", "sizes")


def set_by_hand(fitted: _Fitted, typed: Mapping[str, float | str]) -> _Fitted:
    """These values lose their errors. The others keep theirs, and are not fitted again."""
    if not typed:
        return fitted
    model = fitted.model.with_values(**typed)
    own = {name.upper(): replace(model.parameters[name.upper()], reason=BY_HAND) for name in typed}
    listed = ", ".join(f"{name} = {format_value(p.value, p.unit)}" for name, p in own.items())
    earlier = fitted.model.parameters
    moved = [
        name for name, p in own.items() if name not in earlier or p.value != earlier[name].value
    ]
    model = replace(model, parameters={**model.parameters, **own})
    message = f"set by hand: {listed}"
    if not moved:
        noted = replace(fitted, model=replace(model, notes=(*fitted.model.notes, message)))
        return noted._adding([Finding("set_by_hand", message, "", Gravity.REMARK)])
    fit = fitted._fit
    values = {**fit.values, **{name: p.value for name, p in own.items()}}
    fit = replace(fit, values=values, free=tuple(name for name in fit.free if name not in own))
    outliers = [sweep for data in fit.datasets for sweep in data.left_out(*fit.device(data))]
    places = {(c.name, c.label): k for k, c in enumerate(fitted.comparisons)}
    comparisons = sorted([*fit.comparisons(), *outliers], key=lambda c: places[c.name, c.label])
    stale = {f.message for f in fitted.findings if f.code in _OF_THE_MISSES}
    far = [
        name
        for name in moved
        if name in earlier and (error := earlier[name].stderr)
        if abs(own[name].value - earlier[name].value) > _CONTRADICTED_SIGMAS * error
    ]
    message += ". The other values were not fitted again"
    message += f", and the data put {', '.join(far)} over three standard errors away" * bool(far)
    notes = (*(line for line in fitted.model.notes if line not in stale), message)
    cause = Causes(of_family=lambda _: "Values were set by hand")
    return replace(
        fitted,
        model=replace(model, notes=notes),
        comparisons=tuple(comparisons),
        findings=tuple(f for f in fitted.findings if f.message not in stale),
        warnings=tuple(line for line in fitted.warnings if line not in stale),
        _details={key: x for key, x in fitted._details.items() if key not in _OUTDATED},
        _fit=fit,
        _sources=replace(
            fitted._sources, names=tuple(n for n in fitted._sources.names if n not in own)
        ),
    )._adding(
        [
            Finding("set_by_hand", message, "", Gravity.DOUBT if far else Gravity.REMARK),
            *misses(fit.comparisons(), fit.controls, cause),
        ]
    )
