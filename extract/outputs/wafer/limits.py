"""Limits on parameters and figures, each die's verdict, and the yield."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from extract.outputs.wafer.evidence import Evidence
from extract.outputs.wafer.rows import DeviceRow
from extract.plot_data import Z_95
from extract.units import format_value


class Limit(NamedTuple):
    """Both ends are allowed. An open one is infinite."""

    name: str
    low: float
    high: float
    unit: str

    def __str__(self) -> str:
        low, high = (format_value(end, self.unit) for end in (self.low, self.high))
        if math.isinf(self.low):
            return f"at most {high}"
        return f"at least {low}" if math.isinf(self.high) else f"{low} to {high}"

    def holds(self, row: DeviceRow, die: Evidence, margin: float = 0.0) -> bool | None:
        """None if the die's data cannot tell. The value must be `margin` standard errors inside."""
        value, stderr = row.values.get(self.name), row.stderrs.get(self.name)
        if figure := die.figures.get(self.name):
            value, stderr = figure.value, figure.stderr
        if value is not None:
            guard = margin * (stderr or 0.0)
            return self.low + guard <= value <= self.high - guard
        least, most = die.ranges.get(self.name, (None, None))
        least, most = -math.inf if least is None else least, math.inf if most is None else most
        if most < self.low or least > self.high:
            return False
        return True if self.low <= least and most <= self.high else None


@dataclass(frozen=True, kw_only=True)
class Yield:
    """The share of all `dies` that were shown to be `within` every limit; None if none can tell.

    `stderr` and the 95 % `interval` are Wilson's, for the process that these dies are a sample of.
    The interval's upper end counts the `undecided` dies as good. `guarded` has the yields if each
    value were one standard error worse or better, as the lab's errors may make all at once.
    """

    value: float | None
    stderr: float | None
    interval: tuple[float, float]
    guarded: tuple[float, float]
    dies: int
    within: int
    outside: int
    failed: int
    undecided: int

    def __str__(self) -> str:
        if self.value is None or self.stderr is None:
            return "yield unknown: no die determines what is limited"
        low, high = (100 * end for end in self.interval)
        return (
            f"yield {100 * self.value:.1f} +/- {100 * self.stderr:.1f} % "
            f"({self.within} of {self.dies}; 95 % interval {low:.1f} to {high:.1f} %)"
            + f", with {self.undecided} undecided"
            * bool(self.undecided)
        )


def verdict_on(
    row: DeviceRow, die: Evidence | None, limits: Sequence[Limit], margin: float = 0.0
) -> bool | None:
    """A die that could not be fitted does not pass."""
    each = [False] if die is None else [limit.holds(row, die, margin) for limit in limits]
    return False if False in each else None if None in each else True


def yield_of(
    rows: Sequence[DeviceRow], dies: Mapping[str, Evidence], limits: Sequence[Limit]
) -> Yield:
    strict, plain, lenient = (
        [verdict_on(row, dies.get(row.device), limits, margin) for row in rows]
        for margin in (1.0, 0.0, -1.0)
    )
    count, within, undecided = len(rows), plain.count(True), plain.count(None)
    is_known = bool(within or not undecided)
    low, high = _wilson(within, count, 1.0)
    return Yield(
        value=within / count if is_known else None,
        stderr=(high - low) / 2 if is_known else None,
        interval=(_wilson(within, count, Z_95)[0], _wilson(within + undecided, count, Z_95)[1]),
        guarded=(strict.count(True) / count, 1 - lenient.count(False) / count),
        dies=count,
        within=within,
        outside=plain.count(False) - (count - len(dies)),
        failed=count - len(dies),
        undecided=undecided,
    )


def _wilson(good: int, count: int, z: float) -> tuple[float, float]:
    """(k + z^2/2 -+ z sqrt(k (n - k)/n + z^2/4))/(n + z^2), which is not empty at 0 or 100 %."""
    middle, half = good + z**2 / 2, z * math.sqrt(good * (count - good) / count + z**2 / 4)
    return max((middle - half) / (count + z**2), 0.0), min((middle + half) / (count + z**2), 1.0)
