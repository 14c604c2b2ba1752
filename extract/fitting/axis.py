"""The scaled variable that stands for a parameter in a search."""

import math

from extract.circuits.parameters import FitBounds


class Axis:
    """A variable x of order one, which is 0 where the parameter p has the value `origin`.

    A parameter that cannot be zero has p = origin exp(x). Any other has p = origin + x scale,
    where the scale is about its size, or else its typical one. For a leakage resistance, that is
    done with the conductance 1/p, and x still rises with p.
    """

    def __init__(self, bounds: FitBounds, origin: float) -> None:
        self._origin = bounds.clip(origin)
        self._logarithmic = not (bounds.typical or bounds.leak)
        self._power = -1 if bounds.leak else 1
        size = abs(self._origin) ** self._power
        self._scale = math.hypot(size, max(size, bounds.typical))
        self.low, self.high = self.position(bounds.low), self.position(bounds.high)

    def position(self, value: float) -> float:
        if self._logarithmic:
            return math.log(value / self._origin)
        return self._power * (value**self._power - self._origin**self._power) / self._scale

    def value(self, position: float) -> float:
        if self._logarithmic:
            return self._origin * math.exp(position)
        size = self._origin**self._power + self._power * position * self._scale
        return size if self._power == 1 else 1 / (size or 1e-300)

    def expression(self, position: str) -> str:
        """`value` in lmfit's language."""
        if self._logarithmic:
            return f"{self._origin!r}*exp({position})"
        size = f"{self._origin**self._power!r}+{self._power * self._scale!r}*({position})"
        return size if self._power == 1 else f"1/({size})"

    def slope(self, value: float | None = None) -> float:
        """dp/dx at this value of p, or else at the origin, in the parameter's unit."""
        value = self._origin if value is None else value
        if self._logarithmic:
            return value
        return self._scale if self._power == 1 else self._scale * value**2
