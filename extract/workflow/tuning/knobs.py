"""The rows that a tuner shows: parameters, optional parts and files."""

import math
from dataclasses import dataclass

from extract.circuits.model import Model, parameter_spec
from extract.circuits.mounts import spec_of
from extract.fitting.controls import Span
from extract.workflow.tuning.steering import Ends

# A slider spans this factor each way for a value that spreads over decades, and else the second.
_DECADES, _OCTAVE = 100.0, 2.0


@dataclass(frozen=True)
class Knob:
    """One parameter, in SI units. `status` is that of a `Parameter`, or "set by hand".

    A slider for it runs from `low` to `high`, in equal ratios if it is `logarithmic`.
    """

    name: str
    meaning: str
    unit: str
    value: float
    stderr: float | None
    status: str
    held: bool
    bounds: Ends
    low: float
    high: float
    logarithmic: bool

    def position(self) -> float:
        """Of the slider, from 0 to 1."""
        if self.logarithmic:
            return math.log(self.value / self.low) / math.log(self.high / self.low)
        return (self.value - self.low) / (self.high - self.low)

    def at(self, position: float) -> float:
        """The value at a position of the slider, to five digits."""
        if self.logarithmic:
            value = self.low * math.pow(self.high / self.low, position)
        else:
            value = self.low + position * (self.high - self.low)
        return min(max(float(f"{value:.5g}"), self.low), self.high)


@dataclass(frozen=True)
class Part:
    """An optional part: what the last fit decided and why, and what is `asked` of the next one.

    That is True to require it, False to forbid it, and None to leave it to the data.
    """

    title: str
    outcome: str
    reason: str
    asked: bool | None


@dataclass(frozen=True)
class File:
    """One measurement. `masks` are the ranges of what it sweeps that are left out, in `unit`."""

    name: str
    kind: str
    label: str
    used: bool
    weight: float
    masks: tuple[Span, ...]
    unit: str


def slider_range(model: Model, name: str, value: float) -> tuple[float, float, bool]:
    """Its ends about the model's value, or else about this one; and whether it is by ratios."""
    spec = parameter_spec(model.circuit, name) or spec_of(model.device, name)
    bounds, fitted = spec and spec.bounds, model.parameters.get(name)
    low, high = (bounds.low, bounds.high) if bounds else (-math.inf, math.inf)
    low = max(low, 0.0) if spec is None or spec.above >= 0 else low
    for centre in (fitted.value if fitted else value, value):
        if centre > 0 and low > 0 and not (bounds and bounds.typical and not bounds.leak):
            factor = _DECADES if spec and (spec.logarithmic or spec.unit == "A") else _OCTAVE
            ends, by_ratios = (centre / factor, centre * factor), True
        else:
            usual = max(bounds.typical, bounds.likely * (not centre)) if bounds else 0.0
            reach = max(abs(centre), usual, (fitted and fitted.stderr) or 0.0) or 1.0
            ends, by_ratios = (centre - reach, centre + reach), False
        ends = max(ends[0], min(low, centre)), min(ends[1], max(high, centre))
        if ends[0] <= value <= ends[1]:
            break
    return (*ends, by_ratios)
