"""A design's output at other terminations and biases: its tolerances and its contours."""

import math
from dataclasses import dataclass

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.tuner import Tuned, ohm_of, reflection_of
from extract.circuits.bench import SOURCE
from extract.synthesis.brief import Place, Setting
from extract.synthesis.chart import matching
from extract.synthesis.objective import efficiency
from extract.synthesis.realisation import restarted
from extract.synthesis.soundness import Sound

# The small errors whose cost is given: of a reflection, and as a share of the bias.
REFLECTION_ERROR, BIAS_ERROR = 0.02, 0.05
_LEAST_BIAS_ERROR_V = 0.02
_MOST_ORDER = 48
_DIRECTIONS = np.exp(2j * np.pi * np.arange(8) / 8)
_SPOKES = np.exp(2j * np.pi * np.arange(28) / 28)
_RINGS = (0.12, 0.24, 0.36, 0.5, 0.64, 0.77, 0.88)


@dataclass(frozen=True, eq=False)
class Pull:
    """The output (dB from the design's) at each 50-ohm reflection of one termination."""

    reflections: ComplexArray
    change_db: FloatArray


class Neighbours:
    def __init__(self, sound: Sound) -> None:
        self._sound, steady, brief = sound, sound.sweep[0], sound.brief
        order = max(min(steady.grid.order, _MOST_ORDER), brief.highest)
        tuner = brief.tuner(sound.drive.frequency_hz, order, sound.setting.bias)
        self._tuner = tuner.warmed(steady.driven.rise_k)
        self._here = self._solved(sound.setting, restarted(self._tuner.driven, steady))

    def termination_loss_db(self, place: Place) -> float | None:
        """The most that is lost if its reflection is REFLECTION_ERROR off, and still passive.

        The reference is the size of the source's impedance, so that this is about 2 % of a
        reactance of the circuit's own size, and means something for an open and a short too.
        """
        setting = self._sound.setting
        shift = reflection_of(abs(ohm_of(setting.reflections[1, SOURCE]))).real
        given = setting.reflections[place]
        moved = (given - shift) / (1 - shift * given) + REFLECTION_ERROR * _DIRECTIONS
        moved /= np.maximum(np.abs(moved), 1.0)
        moved = (moved + shift) / (1 + shift * moved)
        return self._worst_db([setting.with_reflection(place, own) for own in moved])

    def bias_loss_db(self) -> float | None:
        reflections, bias = self._sound.setting
        error = bias_error(self._sound)
        return self._worst_db([Setting(reflections, bias + own) for own in (-error, error)])

    def pulled(self, place: Place) -> Pull:
        """On spokes from the design's own point, so that each solve starts from a near one."""
        setting = self._sound.setting
        centre = complex(matching(setting.reflections[place][None].conj(), 0.02)[0])
        points, changes = [setting.reflections[place]], [0.0]
        # Those of the design's own chart resolve the peak, and straight ones the rest of the disc.
        rings = np.outer(_SPOKES, _RINGS)
        curved = (rings + centre) / (1 + centre.conjugate() * rings)
        straight = centre + np.outer(0.985 * _SPOKES - centre, np.linspace(0.3, 1.0, 6))
        for spoke in (*curved, *straight):
            last = self._here
            for reflection in spoke:
                other = setting.with_reflection(place, reflection)
                if last := self._isothermal(other, (last or self._here)):
                    points.append(reflection)
                    changes.append(self._change_db(last))
        return Pull(np.array(points), np.array(changes))

    def _isothermal(self, setting: Setting, near: Tuned | None) -> Tuned | None:
        """At the design's temperature, which is close enough for a contour."""
        given = self._sound.brief.on_tuner(self._tuner, setting, self._sound.drive.watts)
        return self._tuner.solve(given[0], np.array([given[1]]), given[2], near and near.waves)

    def _worst_db(self, settings: list[Setting]) -> float | None:
        each = [self._solved(own, self._here and self._here.waves) for own in settings]
        if self._here is None or any(own is None for own in each):
            return None
        return max(0.0, *(-self._change_db(own) for own in each if own))

    def _change_db(self, other: Tuned) -> float:
        brief, drive = self._sound.brief, self._sound.drive
        both = [efficiency(brief, drive, own) for own in (other, self._here or other)]
        return 10 * math.log10(both[0] / both[1])

    def _solved(self, setting: Setting, start: ComplexArray | None) -> Tuned | None:
        given = self._sound.brief.on_tuner(self._tuner, setting, self._sound.drive.watts)
        found = self._tuner.heated(*given, start) or self._tuner.heated(*given, None)
        return found and found[1]


def bias_error(sound: Sound) -> float:
    """In the bias's own unit. A bias that is held at zero needs no supply, and has no error."""
    rule = sound.brief.bias
    least = _LEAST_BIAS_ERROR_V if rule.kind == "voltage" and rule.value != 0 else 0.0
    return max(BIAS_ERROR * abs(sound.setting.bias), least)
