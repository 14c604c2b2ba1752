"""A junction's size."""

import math
from typing import NamedTuple

from extract.errors import InputError

# Sizes within this share of each other are one size, rounded differently.
_ROUNDING = 0.02


class Size(NamedTuple):
    area_m2: float
    perimeter_m: float

    def __str__(self) -> str:
        return f"{1e12 * self.area_m2:.6g} um2, {1e6 * self.perimeter_m:.6g} um"

    def is_like(self, other: "Size") -> bool:
        return all(math.isclose(a, b, rel_tol=_ROUNDING) for a, b in zip(self, other, strict=True))

    def checked(self) -> "Size":
        """No shape has a shorter perimeter than the circle, 2 sqrt(pi area)."""
        least_m = 2 * math.sqrt(math.pi * self.area_m2)
        if self.perimeter_m < (1 - _ROUNDING) * least_m:
            raise InputError(
                f"no shape of {1e12 * self.area_m2:.6g} um2 has a perimeter of "
                f"{1e6 * self.perimeter_m:.4g} um; even a circle's is {1e6 * least_m:.4g} um"
            )
        return self
