"""The scaled variable that stands for a parameter in the search."""

import math

from extract.circuits.parameters import Unknown

# Not zero: SciPy sizes its first step by the start, and would crawl from near zero.
ORIGIN = 1.0
_STRAIGHTER = 30.0


class Axis:
    """The variable that lmfit sees: of order one, as its tolerances need; ORIGIN at `origin`.

    A `straight` one is all but linear for a value that may reach zero. Where the data fix only a
    sum of such values, the search then has a straight valley to follow.
    """

    def __init__(self, unknown: Unknown, origin: float, *, straight: bool = False) -> None:
        self._origin = unknown.clip(origin)
        self._logarithmic = not (unknown.typical or unknown.leak)
        self._power = -1 if unknown.leak else 1
        self._scale = max(abs(self._origin) ** self._power, unknown.typical)
        self._scale *= _STRAIGHTER if straight else 1.0
        self._shift = math.asinh(self._origin**self._power / self._scale)
        self.low, self.high = self.position(unknown.low), self.position(unknown.high)

    def position(self, value: float) -> float:
        if self._logarithmic:
            return ORIGIN + math.log(value / self._origin)
        return ORIGIN + self._power * (math.asinh(value**self._power / self._scale) - self._shift)

    def value(self, position: float) -> float:
        if self._logarithmic:
            return self._origin * math.exp(position - ORIGIN)
        size = self._scale * math.sinh(self._power * (position - ORIGIN) + self._shift)
        return size if self._power == 1 else 1 / (size or 1e-300)

    def expression(self, variable: str) -> str:
        """`value` in lmfit's language."""
        if self._logarithmic:
            return f"{float(self._origin)!r}*exp({variable}-{ORIGIN})"
        size = f"{float(self._scale)!r}*sinh({self._power}*({variable}-{ORIGIN})+{self._shift!r})"
        return size if self._power == 1 else f"1/({size})"

    def slope(self) -> float:
        """d value / d position at the origin."""
        if self._logarithmic:
            return self._origin
        rate = self._scale * math.cosh(self._shift)
        return rate if self._power == 1 else rate * self._origin**2
