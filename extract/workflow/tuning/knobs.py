"""The rows that a tuner shows: parameters, optional parts and files."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from extract.circuits.model import Model, parameter_spec
from extract.circuits.mounts import meaning_of, spec_of
from extract.circuits.parameters import OWN_PARAMETER
from extract.errors import InputError
from extract.fitting.by_hand import BY_HAND
from extract.fitting.controls import Span
from extract.measurements import Measurement
from extract.workflow.inputs import SWEPT
from extract.workflow.tuning.state import State
from extract.workflow.tuning.steering import Ends

# A slider spans this factor each way for a value that spreads over decades, and else the second.
_DECADES, _OCTAVE = 100.0, 2.0
_SHORT_OF_A_LIMIT = 0.999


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


def knobs_of(state: State, tuned: Model) -> list[Knob]:
    fitted = state.fit.result.model
    return [
        Knob(
            name,
            meaning_of(fitted.device, name),
            own.unit,
            own.value,
            own.stderr,
            "set by hand" if own.reason == BY_HAND else own.status.replace("_", " "),
            name in state.held,
            state.steering.bounds.get(name, (None, None)),
            *_slider_range(fitted, name, own.value),
        )
        for name, own in tuned.parameters.items()
        if _is_tunable(tuned, name)
    ]


def parts_of(state: State) -> list[Part]:
    """Those that were kept come first."""
    result, asked = state.fit.result, state.steering.parts
    decided = {d.subject: (d.outcome, d.reason) for d in result.decisions}
    titles = {c.title for c in result._family.candidates()} & {*decided, *asked}
    parts = (Part(t, *decided.get(t, ("not tried", "")), asked.get(t)) for t in titles)
    return sorted(parts, key=lambda part: (part.outcome != "kept", part.title))


def files_of(state: State, measured: Mapping[str, Measurement]) -> list[File]:
    steering = state.steering
    return [
        File(
            name,
            own.kind,
            str(own.conditions),
            name not in steering.left_out,
            steering.weights.get(name, 1.0),
            steering.masks.get(name, ()),
            SWEPT[own.kind][1],
        )
        for name, own in measured.items()
    ]


def _is_tunable(model: Model, name: str) -> bool:
    """A table's point is not, nor a size, nor an undetermined part that has no room."""
    if name in model._instance:
        return False
    if name in model.circuit.parameter_names:
        return not (name.startswith(("TV", "TI", "TC")) and name[2:].isdecimal())
    try:
        model.with_values(**{name: model.values[name]})
    except InputError:
        return False
    return True


def _slider_range(model: Model, name: str, value: float) -> tuple[float, float, bool]:
    """Its ends about the model's value, or else about this one; and whether it is by ratios."""
    specs = [parameter_spec(model.circuit, name), spec_of(model.device, name)]
    spec = next(filter(None, specs[:: -1 if model._instance else 1]), None)
    bounds, fitted = spec and spec.bounds, model.parameters.get(name)
    low, high = (bounds.low, bounds.high) if bounds else (-math.inf, math.inf)
    low = max(low, 0.0) if spec is None or spec.above >= 0 else low
    high = min(high, _SHORT_OF_A_LIMIT * spec.below) if spec else high
    is_own = bounds == OWN_PARAMETER.bounds
    for centre in (fitted.value if fitted else value, value):
        is_linear = low <= 0 or (bounds and bounds.typical and not bounds.leak)
        if centre > 0 and (is_own or not is_linear):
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
