"""Where the search starts, with no help from the user.

The closed forms for multipliers (Burckhardt, 1965) share one shape: the source and the load are
conjugate matches, and each idler tunes out the pumped junction's mean elastance. A real diode's
impedances are not known beforehand, so they are read off its steady state, and the shape is imposed
a few times with ever less damping.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from extract.circuits.bench import SOURCE
from extract.errors import ExtractError
from extract.measurements.sparameters import REFERENCE_OHM
from extract.synthesis.brief import Brief, Drive, Place, Setting
from extract.synthesis.candidate import Candidate, solved
from extract.synthesis.chart import matching
from extract.synthesis.objective import Case

Idling = Mapping[Place, Literal["tuned", "open", "short"]]
# In each round, the least resistance of a match and of an idler, over the size of its impedance.
_DAMPING = ((0.5, 0.4), (0.25, 0.12), (0.12, 0.03), (0.06, 0.0))
# Reverse biases, over the voltage that the drive would raise across the unbiased device.
_REVERSE = (0.15, 0.4, 1.0, 2.2)
# Forward biases, by their current over that which the drive would send through 50 ohm.
_FORWARD = (0.003, 0.2)
_RESISTORS = (0.5, 3.0, 30.0, 1e3)


def idlings(brief: Brief) -> list[Idling]:
    """Those that suit a varactor, with few idlers or many; and one that suits a resistor."""
    idlers, below = brief.idlers, brief.harmonic
    every: list[Idling] = [
        {place: "tuned" if place[0] < below else "open" for place in idlers},
        dict.fromkeys(idlers, "tuned"),
        dict.fromkeys(idlers, "short"),
    ]
    return [own for k, own in enumerate(every) if own not in every[:k]]


def biases(brief: Brief, drive: Drive, most_reverse_v: float) -> list[float]:
    """From forward conduction to where the whole swing is reverse."""
    if brief.bias.value is not None:
        return [brief.bias.value]
    if brief.bias.kind == "current":
        return [*map(float, np.geomspace(*brief.bias_range, 3))]
    ohm = _unbiased_ohm(brief, drive.frequency_hz)
    if brief.bias.kind == "resistor":
        return [share * ohm for share in (0.1, *_RESISTORS)]
    swing_v, amps = math.sqrt(8 * drive.watts * ohm), math.sqrt(drive.watts / REFERENCE_OHM)
    reverse = {-min(share * swing_v, (0.2 + 0.12 * share) * most_reverse_v) for share in _REVERSE}
    return [*sorted(reverse), 0.0, *_forward_v(brief, [share * amps for share in _FORWARD])]


def tuned_up(brief: Brief, cases: Sequence[Case], bias: float, idling: Idling) -> Candidate | None:
    """The closed forms' shape at one bias."""
    here = solved(brief, brief.plain(bias), cases)
    for matched, idle in _DAMPING:
        if here is None:
            return None
        seen, reflections = here.seen(), here.setting.reflections.copy()
        # The source sees the whole swing, and not a small change of it.
        case, tuned = here.cases[len(cases) // 2], here.tuned[len(cases) // 2]
        source_v = brief.on_tuner(case.tuner, here.setting, case.drive.watts)[1]
        outgoing = tuned.outgoing[1, SOURCE, 0]
        seen[1, SOURCE] = outgoing / (reflections[1, SOURCE] * outgoing + source_v)
        choices = {"tuned": matching(seen, idle, 0.0), "open": 1 + 0 * seen, "short": 0 * seen - 1}
        matches = matching(seen, matched)
        for place in brief.main:
            wanted = choices[idling[place]][place] if place in idling else matches[place]
            reflections[place] = wanted * min(1.0, brief.limits.reflection / (abs(wanted) + 1e-30))
        here = here.moved(Setting(reflections, bias)) or here
    return here


def _unbiased_ohm(brief: Brief, hertz: float) -> float:
    """The size of the first junction's small-signal impedance, within what a pumped one has."""
    law = brief.circuit.laws(brief.model.values, brief.temperature_k)[0]
    if law.further:
        return 4 * REFERENCE_OHM
    slopes = law.evaluate(np.zeros(1))[1][:, 0]
    volts, amps = np.abs(np.array(law.weights(np.array([2 * np.pi * hertz])))[..., 0] @ slopes)
    return float(np.clip(volts / max(amps, 1e-30), 0.1, 3e3))


def _forward_v(brief: Brief, amps: Sequence[float]) -> Iterator[float]:
    """The least voltages that drive these currents. A device that does not conduct has none."""
    volts = np.geomspace(0.01, 5.0, 60)
    for top in (60, 45):
        with suppress(ExtractError):
            curve = np.maximum.accumulate(np.abs(brief.model.current(volts[:top]))) + 1e-300
            reached = [own for own in amps if own < curve[-1]]
            yield from np.interp(np.log(reached), np.log(curve), volts[:top]).tolist()
            return
