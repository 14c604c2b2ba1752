"""A current that is a smooth curve through a table's points, which may fall as well as rise."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from extract.arrays import FloatArray, IntArray
from extract.circuits.parameters import numbered
from extract.equations import Expr, maximum, minimum
from extract.errors import InputError

MOST_POINTS = 60
LEAST_POINTS = 3
# A current that falls at an end turns round within this share of the table's range.
_TURN_SHARE = 0.05


class CurrentTable:
    """The cubic spline (not-a-knot) through the points (`volts`, `amps`) and through (0 V, 0 A).

    Beyond each end it follows its tangent. A tangent that falls would reach zero and then deliver
    power, so there the slope turns smoothly to the same size, rising.
    """

    def __init__(
        self, volts: Sequence[float] | FloatArray, amps: Sequence[float] | FloatArray
    ) -> None:
        self.volts, self.amps = np.array(volts), np.array(amps)
        self._knots, operator = _spline(tuple(self.volts.tolist()))
        # For each interval, the coefficients of s^3, s^2, s and 1, with s the volts into it.
        self._cubics = operator @ self.amps
        self.low, self.high = float(self._knots[0]), float(self._knots[-1])
        ends_a, self._slopes = self._inside(self._knots[[0, -1]])
        room_v = np.abs(ends_a) / np.maximum(np.abs(self._slopes), 1e-300)
        self._turns_v = np.clip(room_v / (self.high - self.low), 1e-6, _TURN_SHARE)
        self._turns_v *= self.high - self.low

    @classmethod
    def of(cls, card: Mapping[str, float]) -> "CurrentTable | None":
        """From TV0, TI0 and so on; None if the card has no table."""
        volts, amps = numbered(card, "TV"), numbered(card, "TI")
        if not (volts or amps):
            return None
        if not (len(volts) == len(amps) >= LEAST_POINTS and all(volts) and min(np.diff(volts)) > 0):
            raise InputError(
                f"an I-V table needs {LEAST_POINTS} or more points TV0, TI0 and so on, in order of "
                "rising voltage; the point at 0 V is understood, and must be left out"
            )
        return cls(volts, amps)

    def card(self) -> dict[str, float]:
        columns = {"TV": self.volts.tolist(), "TI": self.amps.tolist()}
        return {f"{stem}{k}": x for stem, column in columns.items() for k, x in enumerate(column)}

    def __call__(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The current (A) and its slope (S)."""
        inside = np.minimum(np.maximum(voltage, self.low), self.high)
        amps, siemens = self._inside(inside)
        if (beyond := voltage - inside).any():
            amps = amps + siemens * beyond
            turn_v = np.where(beyond < 0, self._turns_v[0], self._turns_v[1])
            rise, turning = -2 * np.minimum(siemens, 0.0), np.clip(beyond, -turn_v, turn_v)
            amps += rise * np.abs(turning) / turn_v * (beyond - turning / 2)
            siemens = siemens + rise * np.abs(turning) / turn_v
        return amps, siemens

    def basis(self, voltage: FloatArray) -> FloatArray:
        """d current / d `amps` within the table's range, along a new last axis."""
        place, s = self._placed(voltage)
        a, b, c, d = _spline(tuple(self.volts.tolist()))[1][:, place]
        return np.asarray(d + s[..., None] * (c + s[..., None] * (b + s[..., None] * a)))

    def expression(self, v: Expr) -> Expr:
        """The same current for simulators, as the cubic at 0 V plus one from each knot outward."""
        # Written so that the slope is right at the ends too, whichever side min and max take there.
        raised = maximum(v, self.low)
        inside = minimum(raised, self.high)
        zero = min(int(np.searchsorted(self._knots, 0.0)), self._knots.size - 2)
        cube, square, line, _ = self._cubics[:, zero].tolist()
        if self.high == 0:
            square, line = square - 3 * cube * self._knots[zero], float(self._slopes[1])
        total: Expr = inside * (line + inside * (square + inside * cube))
        # The first and last inner knots have no step.
        steps = zip(
            self._knots[2:-2].tolist(), np.diff(self._cubics[0])[1:-1].tolist(), strict=True
        )
        for knot, step in steps:
            past = maximum(inside - knot, 0.0) if knot > 0 else maximum(knot - inside, 0.0)
            total += step * past**3
        ends = zip((-1, 1), (raised - v, raised - inside), self._slopes, self._turns_v, strict=True)
        for side, beyond, slope, turn_v in ends:
            total += float(side * slope) * beyond
            if slope < 0:
                turned = beyond**2 - maximum(beyond - float(turn_v), 0.0) ** 2
                total += float(-side * slope / turn_v) * turned
        return total

    def _placed(self, voltage: FloatArray) -> tuple[IntArray, FloatArray]:
        place = np.searchsorted(self._knots[1:-1], voltage, side="right")
        return place, voltage - self._knots[place]

    def _inside(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        place, s = self._placed(voltage)
        a, b, c, d = self._cubics[:, place]
        return d + s * (c + s * (b + s * a)), c + s * (2 * b + 3 * s * a)


@lru_cache(maxsize=8)
def _spline(volts: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """The knots, 0 V among them, and each interval's four coefficients for a unit of each point."""
    from scipy.interpolate import CubicSpline

    zero = int(np.searchsorted(volts, 0.0))
    knots = np.insert(volts, zero, 0.0)
    return knots, CubicSpline(knots, np.insert(np.eye(len(volts)), zero, 0.0, axis=0)).c
