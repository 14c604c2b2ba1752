"""The small-signal circuit at each bias, beside that of the one nonlinear model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from extract.circuits.model import Parameter
from extract.families.avalanche.law import UNITS, SmallSignal
from extract.fitting.fit import Fit
from extract.fitting.linearisation import Linearisation
from extract.units import format_value

# The constant form's law of each element, and its power of the current.
_LAWS = {"L0": ("fall as 1/I", -1), "G0": ("rise as I", 1)}
_LEVEL = "stay level", 0
# A law fails where an element is off it by more than this share and this many standard errors.
_MATERIAL, _SIGMAS = 0.03, 4.0
_LOOSE = 0.5


@dataclass(frozen=True)
class BiasElements:
    """`fitted` to this bias alone, and `modelled` by the one model of all biases."""

    bias_a: float
    fitted: Mapping[str, Parameter]
    modelled: Mapping[str, float]

    def departs(self, name: str, law: float | None = None) -> bool:
        """Whether an element is clearly off the model, or off another `law`'s value."""
        element = self.fitted[name]
        gap = abs(element.value - (self.modelled[name] if law is None else law))
        return element.stderr is not None and gap > max(
            _SIGMAS * element.stderr, _MATERIAL * element.value
        )

    def to_dict(self) -> dict[str, Any]:
        return {"bias_a": self.bias_a} | {
            name: {
                "value": p.value,
                "stderr": p.stderr,
                "status": p.status,
                "model": self.modelled[name],
            }
            for name, p in self.fitted.items()
        }


def bias_elements(alone: Fit, bias_a: float, joint: Mapping[str, float]) -> BiasElements:
    """From the law fitted at one bias, whose five parameters map onto the five elements."""
    here = np.array(SmallSignal.of(alone.values, bias_a))
    errors = np.zeros(here.size)
    if alone.free:
        covariance = Linearisation(alone, alone.free).covariance()
        steps = {name: 1e-6 * alone.values[name] or 1e-24 for name in alone.free}
        slopes = np.array(
            [
                (
                    np.array(SmallSignal.of({**alone.values, n: alone.values[n] + step}, bias_a))
                    - here
                )
                / step
                for n, step in steps.items()
            ]
        )
        errors = np.sqrt(np.abs(np.diag(slopes.T @ covariance @ slopes)))
    fitted = {}
    for (name, unit), value, error in zip(
        UNITS.items(), here.tolist(), errors.tolist(), strict=True
    ):
        if 0 < error < _LOOSE * value:
            fitted[name] = Parameter(value, error, "fitted", unit)
        else:
            fitted[name] = Parameter(value, None, "undetermined" if error else "fixed", unit)
    return BiasElements(bias_a, fitted, SmallSignal.of(joint, bias_a)._asdict())


def failed_laws(rows: Sequence[BiasElements], has_bias_laws: bool) -> Iterator[str]:
    """A line for each element that the model misses, and that breaks the model's law by itself.

    One broken law drags the model's other elements along, and those are not to blame.
    """
    for name in UNITS:
        words, power = _LAWS.get(name, _LEVEL)
        middle = np.median([row.fitted[name].value / row.bias_a**power for row in rows])
        law = [float(middle) * row.bias_a**power for row in rows]
        remedy = "Heating is the usual cause; fit the biases near yours alone"
        if name in ("L0", "G0", "R0") and has_bias_laws:
            words, law = "change smoothly with the current", [row.modelled[name] for row in rows]
        elif name in ("L0", "G0", "R0"):
            remedy = "--with bias-laws lets it follow the current"
        gaps = [
            f"{row.fitted[name].value / value - 1:+.0%} at {format_value(row.bias_a, 'A')}"
            for row, value in zip(rows, law, strict=True)
            if value and row.departs(name, value)
        ]
        if gaps and any(row.departs(name) for row in rows):
            yield f"{name} does not {words} as it does in the model: {', '.join(gaps)}. {remedy}"
