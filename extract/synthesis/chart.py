"""The search's variables: each termination on a Smith chart that is centred on its own match.

A resonance that is a sliver of the 50-ohm chart is then of order one. The chart holds only what the
limits allow, so those limits are plain bounds.
"""

import math
from collections.abc import Sequence

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.measurements.sparameters import REFERENCE_OHM
from extract.synthesis.brief import Brief, Place, Setting

# No chart is narrower than a resonance of this Q, since the drive moves the resonance.
_CENTRE_Q = 20.0
# Rounds off |sin| at a short and an open, where a limit on Q has a corner.
_CORNER = 0.01
_STEP = 1e-6
_NUDGES = _STEP * np.array([0, 1, -1, 1j, -1j])[:, None]


class Chart:
    """Two variables for each place, and last the bias if that is free.

    An idler has a radius, which is 1 at the least loss allowed, and an angle. The source and the
    load lie near the centre, so they have a plane that is wrapped onto the disc.
    """

    def __init__(
        self,
        brief: Brief,
        places: Sequence[Place],
        setting: Setting,
        seen: ComplexArray,
        swing_v: float,
    ) -> None:
        """`seen` is the circuit's own reflection at each place; `swing_v` scales a bias voltage."""
        self._brief, self._setting, self.places = brief, setting, list(places)
        self.index = tuple(np.array(places, dtype=int).reshape(-1, 2).T)
        self._matched = np.array([brief.is_matched(place) for place in places], dtype=bool)
        self._reach = brief.limits.reflection
        self._centre = self._reach * matching(seen[self.index], 1 / _CENTRE_Q)
        self._unit_v = max(0.3 * swing_v, 0.03)
        self.frees_bias = brief.bias.value is None
        low = np.where(self._matched[:, None], -np.inf, [0.0, -np.inf]).ravel()
        high = np.where(self._matched[:, None], np.inf, [1.0, np.inf]).ravel()
        ends = [-np.inf, np.inf]
        if self.frees_bias and brief.bias.kind != "voltage":
            ends = [math.log(end / setting.bias) for end in brief.bias_range]
        self.bounds = (
            np.append(low, [ends[0]] * self.frees_bias),
            np.append(high, [ends[1]] * self.frees_bias),
        )

    def variables(self, setting: Setting) -> FloatArray:
        """Of the nearest setting that the limits allow, at the bias that the chart was made for."""
        given = setting.reflections[self.index]
        scaled = given / (self._reach * self._share(given))
        scaled /= np.maximum(np.abs(scaled), 1.0)
        point = (scaled - self._centre) / (1 - self._centre.conj() * scaled)
        radius, angle = np.minimum(np.abs(point), 1.0), np.angle(point)
        # At the very edge, the wrapped plane has no slope that could lead back in.
        plane = np.arcsin(np.minimum(radius, 0.999)) * np.exp(1j * angle)
        pairs = np.where(self._matched, plane, radius + 1j * angle)
        return np.append(pairs.view(float), [0.0] * self.frees_bias)

    def setting(self, x: FloatArray) -> tuple[Setting, ComplexArray, float]:
        """With each reflection's slopes by its own two variables, and the slope of the bias."""
        pairs = np.ascontiguousarray(x[: 2 * len(self.places)]).view(complex)
        each = self._reflections(pairs + _NUDGES)
        reflections, bias, by_bias = self._setting.reflections.copy(), self._setting.bias, 0.0
        reflections[self.index] = each[0]
        if self.frees_bias and self._brief.bias.kind == "voltage":
            bias, by_bias = bias + self._unit_v * float(x[-1]), self._unit_v
        elif self.frees_bias:
            bias = by_bias = bias * math.exp(x[-1])
        return Setting(reflections, bias), (each[1::2] - each[2::2]).T / (2 * _STEP), by_bias

    def curvature(self, gradient: FloatArray) -> FloatArray:
        """A guess. Round the chart, an idler's effect is about a sine as large as its slope."""
        sizes = np.hypot(*gradient[: 2 * len(self.places)].reshape(-1, 2).T)
        each = np.where(self._matched, 2.0, np.clip(1.5 * sizes, 1e-3, 2.0))
        return np.append(np.repeat(each, 2), [0.5] * self.frees_bias)

    def _reflections(self, pairs: ComplexArray) -> ComplexArray:
        wrapped = pairs * np.sinc(np.abs(pairs) / np.pi)
        point = np.where(self._matched, wrapped, pairs.real * np.exp(1j * pairs.imag))
        scaled = (point + self._centre) / (1 + self._centre.conj() * point)
        return np.asarray(self._reach * scaled * self._share(scaled))

    def _share(self, reflections: ComplexArray) -> FloatArray | float:
        """Of the reach, what an idler's Q leaves at each angle: Q = 2 r |sin|/(1 - r^2)."""
        if (quality := self._brief.limits.idler_q) == math.inf:
            return 1.0
        loss = np.hypot(np.sin(np.angle(reflections)), _CORNER) / quality
        radius = np.hypot(1.0, loss) - loss
        return np.where(self._matched, 1.0, np.minimum(radius / self._reach, 1.0))


def matching(seen: ComplexArray, least_share: float, share: float = 1.0) -> ComplexArray:
    """The reflections of the conjugate match, with a `share` of its resistance but no less than
    `least_share` of its size.
    """
    ohm = REFERENCE_OHM * (1 + seen) / np.where(np.abs(1 - seen) < 1e-6, 1e-6, 1 - seen)
    ohm = np.maximum(share * np.abs(ohm.real), least_share * np.abs(ohm) + 1e-6) - 1j * ohm.imag
    return np.asarray((ohm - REFERENCE_OHM) / (ohm + REFERENCE_OHM))
