"""The junction's area and perimeter, where a line of a header gives them or its shape."""

import math

from extract.readers.settings import settings
from extract.readers.words import meanings


def stated_area(text: str, decimal: str = ".") -> float | None:
    """Square metres, from "Area: 100 um^2", "size 10 x 20 um" or "diameter = 0.5 mm"."""
    return stated_size(text, decimal)[0]


def stated_size(text: str, decimal: str = ".") -> tuple[float | None, float | None]:
    """The area, and the perimeter in metres: that of such a shape, or as in "Perimeter: 40 um"."""
    found, every, perimeter_m = list[tuple[bool, float, float]](), settings(text), 0.0
    for k, own in enumerate(every):
        # The size of a wafer or a probe is not the junction's.
        owner = meanings(" ".join(own.key.split()[-2:])) if meanings(own.key) else own.means
        if owner & {"part", "sweep"} or own.joint:
            continue
        size = own.value(decimal)
        other = next((after for after in every[k + 1 : k + 2] if after.joint == "by"), None)
        if own.has("area") and other and other.unit and own.unit and own.base in ("m", "m2"):
            # In "10 x 20 um2" the square belongs to the product.
            sides = [
                x.token.size(decimal) * x.unit.scale ** (0.5 if x.base == "m2" else 1)
                for x in (own, other)
                if x.unit
            ]
            found.append(("area" not in own.key.lower(), math.prod(sides), 2 * sum(sides)))
        elif own.has("area") and own.base == "m2":
            found.append(("area" not in own.key.lower(), size, 0.0))
        elif own.has("perimeter") and own.base == "m":
            perimeter_m = size
        elif own.has("diameter", "radius") and own.base == "m" and not other:
            radius = size if own.has("radius") else size / 2
            found.append((True, math.pi * radius**2, 2 * math.pi * radius))
    found = [own for own in found if 0 < own[1] < math.inf]
    _, area_m2, around_m = min(found, default=(True, 0.0, 0.0))
    both = (
        float(f"{x:.12g}") if 0 < x < math.inf else None for x in (area_m2, perimeter_m or around_m)
    )
    return next(both), next(both)
