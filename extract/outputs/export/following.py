"""The parts of a law that takes only numbers, made to follow the Varying values of its card.

The law is exported again with each value moved a little. That shows how each number in its parts
follows the card: as a sum, as a product of powers, or as a sum of logarithms.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.parameters import Card
from extract.circuits.parts import Part
from extract.circuits.varying import Varying, sampled, samples, settled
from extract.equations import Expr, log
from extract.equations.expression import as_expression
from extract.errors import InputError

_TEXTS = ("current", "charge", "white", "flicker", "volts")
_DIGITS = r"\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)"
_NUMBER = re.compile(rf"\(-{_DIGITS}\)|(?<![\w.]){_DIGITS}")
_STEP, _ROUNDING, _HALVINGS = 1e-3, 1e-5, 6


def following(parts_at: Callable[[Card], list[Part]], card: Card, leeway: float) -> list[Part]:
    """At every sample, each number must be right within `leeway` times the way that it moves."""
    every: Mapping[str, object] = card
    given = {key: x for key, x in every.items() if isinstance(x, Varying)}
    middle, *far = sampled(card)
    steps = {
        key: _STEP * (abs(middle[key]) or float(np.ptp(own.samples)) or 1.0)
        for key, own in given.items()
    }
    # Just beside the usual values, and unevenly, since a factor of exactly 0 or 1 is not written.
    for k, (key, step) in enumerate(steps.items()):
        middle[key] += _STEP * step * math.sqrt(k + 2)
    parts = parts_at(middle)
    shape, here = _split(parts)

    def numbers_at(moved: Card) -> FloatArray | None:
        other, numbers = _split(parts_at({**middle, **moved}))
        return numbers if other == shape else None

    slopes = {}
    for key, step in steps.items():
        up, down = (numbers_at({key: middle[key] + way}) for way in (step, -step))
        if up is None or down is None:
            raise InputError(f"its parts change in kind with {key}")
        slopes[key] = (up - down) / (2 * step)
    cards, truths = [middle], [here]
    for other in far:
        # A far value may bring one more section of a ladder, which is no other law.
        for _ in range(_HALVINGS if leeway else 1):
            if (numbers := numbers_at(other)) is not None:
                break
            other = {key: (other[key] + middle[key]) / 2 for key in given}
        if numbers is None:
            raise InputError(f"its parts change in kind with {', '.join(given)}")
        cards.append(other)
        truths.append(numbers)
    tried = {key: Varying(key, [c[key] for c in cards], own.scope) for key, own in given.items()}

    def formulas() -> Iterator[float | None]:
        for k, truth in enumerate(np.transpose(truths)):
            moving = {key: float(own[k]) for key, own in slopes.items() if own[k]}
            each = _forms(float(here[k]), moving, middle, tried)
            misses = [np.abs(np.array(samples(form)) - truth) for form in each]
            best = int(np.argmin([miss.max() for miss in misses]))
            allowed = leeway * np.ptp(truth) + _ROUNDING * np.abs(truth)
            if np.any(misses[best] > allowed):
                raise InputError(f"its parts follow {', '.join(moving or given)} by no simple law")
            yield settled(_forms(float(here[k]), moving, middle, given)[best]) if moving else None

    found = formulas()
    return [_mapped(part, lambda _: next(found)) for part in parts]


def _forms(number: float, slopes: Card, middle: Card, card: Mapping[str, Varying]) -> list[Expr]:
    """Each law that has this value and these slopes at the `middle`."""
    linear = product = logarithmic = as_expression(number)
    for key, slope in slopes.items():
        linear += slope * (card[key] - middle[key])
    if not (number and all(min(card[key].samples) > 0 for key in slopes)):
        return [linear]
    for key, slope in slopes.items():
        ratio, by_log = card[key] / middle[key], slope * middle[key]
        exponent = by_log / number
        # No power is that high; the number is merely passing through zero.
        product *= ratio ** (round(exponent, 5) if abs(exponent) < 10 else 0)
        logarithmic += by_log * log(ratio)
    return [product, linear, logarithmic]


def _split(parts: Sequence[Part]) -> tuple[list[Part], FloatArray]:
    """The parts without their numbers, and those numbers."""
    numbers: list[float] = []

    def taken(number: float) -> float:
        numbers.append(number)
        return 0.0

    return [_mapped(part, taken) for part in parts], np.array(numbers)


def _mapped(part: Part, change: Callable[[float], float | None]) -> Part:
    """With each of its numbers changed, in a fixed order. None leaves one as it is."""

    def in_text(match: re.Match[str]) -> str:
        return match[0] if (new := change(float(match[0].strip("()")))) is None else f"({new})"

    def changed(own: Any) -> Any:
        if isinstance(own, Mapping):
            return {key: changed(x) for key, x in own.items()}
        if isinstance(own, tuple):
            return tuple(map(changed, own))
        if isinstance(own, float) and np.isfinite(own):
            return own if (new := change(own)) is None else new
        return own

    every = {field.name: getattr(part, field.name) for field in fields(part)}
    texts = {key: _NUMBER.sub(in_text, own) for key, own in every.items() if key in _TEXTS}
    settings: dict[str, Any] = {key: changed(own) for key, own in every.items()} | texts
    return replace(part, **settings)
