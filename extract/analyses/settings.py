"""Sweeps over frequency and bias: what tells their runs apart, in tables and in messages."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from extract.errors import ConvergenceError, InputError
from extract.measurements import Bias
from extract.units import MAX_SWEEP_POINTS, NUMBER, format_value


def require_few_enough(*counts: int) -> None:
    points = 1
    for count in counts:
        points *= count
    if not 0 < points <= MAX_SWEEP_POINTS:
        raise InputError(
            f"the sweeps make {points:,} points together; give 1 to {MAX_SWEEP_POINTS:,}"
        )


def bias_fields(bias: Bias | None) -> dict[str, Any]:
    return {"bias_v" if bias.kind == "voltage" else "bias_a": bias.value} if bias else {}


def label(hertz: float | None, bias: Bias | None) -> str:
    parts = [] if hertz is None else [format_value(hertz, "Hz", 7)]
    return ", ".join(parts + [f"bias {bias}"] * (bias is not None))


@contextmanager
def located(place: str) -> Iterator[None]:
    try:
        yield
    except ConvergenceError as error:
        raise ConvergenceError(f"at {place}: {error}" if place else str(error)) from None


def merged(warnings: Sequence[tuple[str, Iterable[str]]]) -> tuple[str, ...]:
    """Of labelled runs. Warnings that differ only in their numbers are given once."""
    if len(warnings) == 1:
        return tuple(warnings[0][1])
    kinds: dict[str, dict[str, str]] = {}
    for place, own in warnings:
        for text in own:
            kinds.setdefault(re.sub(rf"{NUMBER}( [a-zA-Z]{{1,3}}\b)?", "#", text), {}).setdefault(
                place, text
            )
    return tuple(_once(own, len(warnings)) for own in kinds.values())


def _once(texts: Mapping[str, str], runs: int) -> str:
    place, text = next(iter(texts.items()))
    if len(texts) == runs and len({*texts.values()}) == 1:
        return text
    return f"at {place}{f' and {len(texts) - 1} more' * (len(texts) > 1)}: {text}"
