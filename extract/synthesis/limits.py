"""What can be built and what the device can bear, and how near a waveform comes to the latter."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance import DrivenCircuit
from extract.balance.tuner import heat_w
from extract.circuits.thermal import MOST_RISE_K
from extract.units import format_temperature, format_value

# A junction is out of breakdown while it passes under this share of IBV.
_SHARE_OF_IBV = 0.01
# The peak is a smooth maximum, which rounds off over this share of its limit.
_ROUNDING = 5e-4
_LEAST_SAMPLES = 256
# The search keeps this share inside each rating, since a finer solve differs a little.
MARGIN = 1.5e-3


@dataclass(frozen=True, kw_only=True)
class Limits:
    """`reflection` is in a 50-ohm system, and `idler_q` is |X|/R. With no `reverse_v`, each
    junction stays out of breakdown. `current_a` is for the mean current of each junction.
    """

    reflection: float = 1.0
    idler_q: float = math.inf
    reverse_v: float | None = None
    current_a: float = math.inf
    junction_k: float = math.inf
    margin: float = MARGIN


class Rating(NamedTuple):
    """The `most` that one device may bear: its peak of `sign` times the voltage (V), the size of
    its mean current (A), or its warming (K). `text` names it for the user.
    """

    kind: Literal["peak", "current", "warming"]
    device: int
    most: float
    text: str
    sign: int = -1


@runtime_checkable
class _BreaksDown(Protocol):
    breakdown_v: float
    breakdown_slope_v: float
    saturation_a: float


def ratings(limits: Limits, driven: DrivenCircuit, *, both_ways: bool) -> list[Rating]:
    """A limit on the reverse voltage is the first junction's, and a pair's holds `both_ways`."""
    found, devices = [], driven.circuit.devices
    ambient_k = driven.bench.temperature_k or driven.circuit.nominal_k
    if limits.reverse_v is not None:
        text = f"a peak reverse voltage of {format_value(limits.reverse_v, 'V')} (--max-reverse)"
        found += [Rating("peak", 0, limits.reverse_v, text, s) for s in (-1, 1)[: 1 + both_ways]]
    for k, (device, law) in enumerate(zip(devices, driven.laws, strict=False)):
        if limits.reverse_v is None and isinstance(law, _BreaksDown) and law.breakdown_v < math.inf:
            amps = _SHARE_OF_IBV * device.card_values(driven.values).get("IBV", 1e-3)
            volts = law.breakdown_v + law.breakdown_slope_v * math.log1p(amps / law.saturation_a)
            text = f"breakdown, which sets in at {format_value(volts, 'V')}"
            found.append(Rating("peak", k, max(volts, 1e-3), text))
        is_aside = driven.circuit.is_coupled and not driven.circuit.aside.isdisjoint(
            device.nodes[:2]
        )
        if limits.current_a < math.inf and not is_aside:
            text = f"a mean current of {format_value(limits.current_a, 'A')} (--max-current)"
            found.append(Rating("current", k, limits.current_a, text))
        if driven.kelvin_per_w[k]:
            most_k = min(limits.junction_k - ambient_k, 0.9 * MOST_RISE_K)
            flag = " (--max-temperature)" * (limits.junction_k < math.inf)
            text = f"a junction temperature of {format_temperature(ambient_k + most_k)}{flag}"
            found.append(Rating("warming", k, most_k, text))
    return found


def stress(
    rating: Rating, driven: DrivenCircuit, flows: ComplexArray, moves: ComplexArray
) -> tuple[float, FloatArray]:
    """What the device bears over what it may, and the slopes of that.

    `flows` are the devices' voltages and then currents, shaped (lines, rows), and `moves` their
    slopes, with a last axis of the variables.
    """
    k, most = rating.device, rating.most
    if rating.kind == "peak":
        turns = _turns(len(flows))
        samples = rating.sign / most * (turns @ flows[:, k]).real
        weights = np.exp((samples - (top := samples.max())) / _ROUNDING)
        slopes = ((weights / weights.sum()) @ turns @ moves[:, k]).real * (rating.sign / most)
        return float(top + _ROUNDING * np.log(weights.sum())), slopes
    if rating.kind == "current":
        row = k + flows.shape[1] // 2
        amps = float(flows[0, row].real)
        return abs(amps) / most, math.copysign(1 / most, amps) * moves[0, row].real
    watts, slopes = heat_w(driven, k, flows, moves)
    return watts * driven.kelvin_per_w[k] / most, slopes * driven.kelvin_per_w[k] / most


def waveform(phasors: ComplexArray) -> FloatArray:
    """One period, sampled finely enough to show its peaks."""
    return np.asarray((_turns(len(phasors)) @ phasors).real)


@cache
def _turns(lines: int) -> ComplexArray:
    samples = max(_LEAST_SAMPLES, 2 * lines)
    return np.exp(2j * np.pi / samples * np.outer(range(samples), range(lines)))
