"""One state of a tuner: a fit, and what has been set and asked since."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from extract.circuits.model import Model
from extract.errors import ConvergenceError, InputError
from extract.fitting.by_hand import set_by_hand
from extract.fitting.comparison import Comparison
from extract.fitting.controls import Span
from extract.fitting.curve import SPIKE, inside
from extract.fitting.residuals.sparameters import OUTLIER
from extract.outputs.result import FitResult
from extract.workflow.tuning.data import Sweeps, file_of
from extract.workflow.tuning.steering import Pattern, Steering, escaped, with_range, without_range


@dataclass(frozen=True, eq=False)
class SteeredFit:
    """A fit, what was asked of it, and the data beside each other model that was laid over it."""

    result: FitResult
    steering: Steering
    sweeps: Sweeps
    overlays: dict[Model, tuple[Comparison, ...]] = field(default_factory=dict)


class Evaluated(NamedTuple):
    """The fit with the values set by hand, and all data beside it as they are masked now."""

    result: FitResult
    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True)
class State:
    fit: SteeredFit
    steering: Steering
    by_hand: Mapping[str, float]
    held: frozenset[str]

    def evaluated(self) -> Evaluated:
        try:
            with np.errstate(all="ignore"):
                tuned = set_by_hand(self.fit.result, self.by_hand)
                small = [c for c in tuned.comparisons if c.kind != "harmonics"]
                every = (*small, *self.fit.sweeps.large_signal(tuned.model))
        except (ConvergenceError, ArithmeticError) as error:
            raise ConvergenceError(f"the model has no solution there: {error}") from None
        return Evaluated(tuned, tuple(self.fit.sweeps.masked(c, self.steering) for c in every))

    def holding(self, name: str, held: bool) -> "State":
        """A value that is held counts as set by hand, unless the fit was given it."""
        result, by_hand = self.fit.result, dict(self.by_hand)
        if name not in result._fit.controls.fixed:
            if held:
                by_hand.setdefault(name, result.model.values[name])
            elif name in self.held and by_hand.get(name) == result.model.values[name]:
                del by_hand[name]
        return replace(
            self, by_hand=by_hand, held=self.held | {name} if held else self.held - {name}
        )

    def masking(
        self, ranges: Mapping[str, Span], masked: bool, comparisons: tuple[Comparison, ...]
    ) -> "State":
        """With a range of each of these files masked, or restored."""
        sweeps, steering = self.fit.sweeps, self.steering
        masks, kept, count = dict(steering.masks), {*steering.kept}, 0
        for data in (c for c in comparisons if file_of(c) in ranges):
            span, spans = ranges[name := file_of(data)], masks.get(name, ())
            count += int((caught := inside(sweeps.swept(data), span)).sum())
            if masked and caught.any():
                masks[name] = with_range(spans, span)
            elif not masked:
                masks[name] = without_range(spans, span, sweeps.every_point(data))
                kept |= {name} if {SPIKE, OUTLIER} & {*data.reasons[caught]} else set()
        if not count and (masked or masks == steering.masks):
            raise InputError("there is no point of a measured sweep there")
        masks = {name: own for name, own in masks.items() if own}
        return replace(self, steering=replace(steering, masks=masks, kept=frozenset(kept)))

    def keys(self, starts: Mapping[str, float], pattern: Pattern = escaped) -> dict[str, Any]:
        """Of the next fit's recipe. A part that is forbidden takes its values with it."""
        result, parts = self.fit.result, self.steering.parts
        known = result._family.candidates()
        gone = {name for c in known if parts.get(c.title) is False for name in c.parameters}
        values = {**result._fit.controls.fixed, **result.model.values, **self.by_hand}
        held = {name: values[name] for name in sorted(self.held - gone)}
        bounds = {n: ends for n, ends in self.steering.bounds.items() if n not in gone}
        starts = {
            name: _within(x, *bounds.get(name, (None, None)))
            for name, x in {**starts, **self.by_hand}.items()
            if name not in gone
        }
        keys = replace(self.steering, bounds=bounds).keys(held, starts, pattern)
        return keys | {"replay": None, "set": {}}


def _within(x: float, low: float | None, high: float | None) -> float:
    return min(max(x, x if low is None else low), np.inf if high is None else high)
