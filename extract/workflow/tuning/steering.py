"""What a user of the tuner has asked of the next fit, and the recipe that says the same."""

import glob
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from extract.fitting.candidate import Candidate
from extract.fitting.controls import Span
from extract.workflow.inputs import JobInputs
from extract.workflow.parts import named_parts
from extract.workflow.recipe import Recipe, as_list
from extract.workflow.replay import range_text

Ends = tuple[float | None, float | None]
# Gives a recipe's pattern for one measurement, from its name and the text of a range.
Pattern = Callable[[str, str], Any]


def escaped(name: str, suffix: str) -> str:
    return glob.escape(name) + suffix


@dataclass(frozen=True)
class Steering:
    """Files go by their measurements' names. `parts` has True for each part that is required, and
    False for each that is forbidden, by its title.
    """

    masks: Mapping[str, tuple[Span, ...]] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    left_out: frozenset[str] = frozenset()
    kept: frozenset[str] = frozenset()
    parts: Mapping[str, bool] = field(default_factory=dict)
    bounds: Mapping[str, Ends] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        recipe: Recipe,
        inputs: JobInputs,
        bounds: Mapping[str, Span],
        known: Sequence[Candidate],
    ) -> "Steering":
        masks: dict[str, tuple[Span, ...]] = {}
        for name, span in (both for each in inputs.ranges.values() for both in each.items()):
            masks[name] = (*masks.get(name, ()), span)
        asked = (("--with", recipe.require, True), ("--without", recipe.forbid, False))
        return cls(
            masks,
            {name: own.weight for name, own in inputs.files.items() if own.weight != 1},
            frozenset(inputs.excluded),
            frozenset(name for name, own in inputs.files.items() if own.keep),
            {
                part.title: wanted
                for flag, words, wanted in asked
                for part in named_parts(flag, as_list(words), known)
            },
            dict(bounds),
        )

    def keys(
        self, held: Mapping[str, float], starts: Mapping[str, float], pattern: Pattern = escaped
    ) -> dict[str, Any]:
        """Of a recipe."""
        parameters: dict[str, dict[str, float | None]] = {
            n: {"start": x} for n, x in starts.items()
        }
        for name, (low, high) in self.bounds.items():
            parameters[name] = parameters.get(name, {}) | {"min": low, "max": high}

        def used(names: Collection[str]) -> list[str]:
            return sorted({*names} - self.left_out)

        spans = ((name, span) for name in used(self.masks) for span in self.masks[name])
        return {
            "exclude": [
                *(pattern(name, "") for name in sorted(self.left_out)),
                *(pattern(name, range_text(*span)) for name, span in spans),
            ],
            "keep": [pattern(name, "") for name in used(self.kept)],
            "file_weights": {pattern(name, ""): self.weights[name] for name in used(self.weights)},
            "require": [title.replace(",", "") for title, wanted in self.parts.items() if wanted],
            "forbid": [
                title.replace(",", "") for title, wanted in self.parts.items() if not wanted
            ],
            "parameters": parameters | {name: {"value": x} for name, x in held.items()},
        }


def with_range(spans: Sequence[Span], span: Span) -> tuple[Span, ...]:
    """Those that overlap become one."""
    touching = [own for own in spans if own[0] <= span[1] and own[1] >= span[0]]
    joined = min(low for low, _ in (span, *touching)), max(high for _, high in (span, *touching))
    return tuple(sorted([joined, *(own for own in spans if own not in touching)]))


def without_range(spans: Sequence[Span], span: Span, x: Sequence[float]) -> tuple[Span, ...]:
    """What is left of them, as far as it still holds any of the points `x`."""
    below = max((own for own in x if own < span[0]), default=-math.inf)
    above = min((own for own in x if own > span[1]), default=math.inf)
    pieces = [p for low, high in spans for p in ((low, min(high, below)), (max(low, above), high))]
    return tuple(p for p in dict.fromkeys(pieces) if any(p[0] <= own <= p[1] for own in x))
