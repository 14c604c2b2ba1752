"""How a diode's values follow its size.

The usual parameters are those of one reference size, and shares split each into parts. With a and
p the area and the perimeter over the reference's:

    a current or a capacitance   X ((1 - X_PERI) a + X_PERI p)
    the series resistance        RS (RS_FIXED + (1 - RS_FIXED) ((1 - RS_SPREAD)/a + RS_SPREAD/p))
    the leakage resistance       RSH/(RSH_FIXED + (1 - RSH_FIXED) ((1 - RSH_PERI) a + RSH_PERI p))

The spreading resistance of a round anode is rho/(2 d), and so goes as one over its perimeter.
All of this works on numbers and on expressions alike.
"""

import math
from collections.abc import Mapping
from typing import Any

from extract.circuits.parameters import SIGNED, FitBounds, Spec
from extract.equations import either
from extract.measurements.sizes import Size

ETCH, PERI = "ETCH", "_PERI"
_Values = Mapping[str, Any]

# Each has an area part and a perimeter part.
SPLIT = ("IS", "JSW", "ISR", "IS_2", "IS_R", "IGEN", "ATUN", "IKF", "IMOD", "CJO")
# Each goes as the factor of another value, of the area or of the perimeter, to this power.
_FOLLOWS = {
    **dict.fromkeys(("CMAX", "CJO_2", "CJO_R", *(f"CK{k}" for k in range(1, 10))), ("CJO", 1)),
    **dict.fromkeys(("RS_2", "RS_R", "RDEP", "RMOD"), ("RS", 1)),
    **dict.fromkeys(("IBV", "IKR", "IMAX", "ISBC", "CBC"), ("area", 1)),
    **dict.fromkeys(("CJSW", "CJO_E"), ("perimeter", 1)),
    "IGEN0": ("IGEN", 1), "RBC": ("area", -1), "KRS": ("area", -2), "RTH": ("perimeter", -1),
}  # fmt: skip
# The shares that come and go with a value, and where each starts.
SHARES: Mapping[str, Mapping[str, float]] = {
    **{name: {name + PERI: 0.05} for name in SPLIT},
    "RS": {"RS_FIXED": 0.3, "RS_SPREAD": 0.3},
    "RSH": {"RSH_FIXED": 0.3, "RSH" + PERI: 0.05},
}
SCALED = frozenset({*SHARES, *_FOLLOWS})

_SHARE = FitBounds(
    0.0, 1.0, 0.0, 1e-3, enough=0.1, spread=300.0, remedy="a further size, of another shape"
)
_MEANINGS = {
    "RS_FIXED": "share of RS that does not scale",
    "RS_SPREAD": "spreading share of the rest of RS",
    "RSH_FIXED": "share of 1/RSH that does not scale",
}
PARAMETERS = {
    share: Spec(
        _MEANINGS.get(share, f"perimeter's share of {name.replace('RSH', 'the rest of 1/RSH')}"),
        "",
        0.0,
        _SHARE,
        below=math.nextafter(1, 2),
    )
    for name, shares in SHARES.items()
    for share in shares
} | {
    ETCH: Spec(
        "etch bias, lost at each edge",
        "m",
        0.0,
        FitBounds(-1e-4, 1e-4, 0.0, 1e-8, remedy="a smaller size"),
        above=SIGNED,
    )
}


def etched(area: Any, perimeter: Any, values: _Values) -> tuple[Any, Any]:
    """A - P e + k e^2 and P - 2 k e for the bias e; k is pi for a circle and 4 for a rectangle."""
    if ETCH not in values:
        return area, perimeter
    etch, corners = values[ETCH], either.minimum(perimeter * perimeter / (4 * area), 4.0)
    return area - perimeter * etch + corners * etch * etch, perimeter - 2 * corners * etch


def scaled(values: _Values, area: Any, perimeter: Any, reference: Size) -> dict[str, Any]:
    """Those of the reference's `values` that are others at this area (m^2) and perimeter (m)."""
    here, there = etched(area, perimeter, values), etched(*reference, values)
    a, p = here[0] / there[0], here[1] / there[1]

    def mixed(share: str, usual: Any, other: Any) -> Any:
        return (1 - values[share]) * usual + values[share] * other if share in values else usual

    factors = {"area": a, "perimeter": p}
    factors |= {name: mixed(name + PERI, a, p) for name in SPLIT if name in values}
    factors["RS"] = mixed("RS_FIXED", mixed("RS_SPREAD", 1 / a, 1 / p), 1.0)
    factors["RSH"] = 1 / mixed("RSH_FIXED", mixed("RSH" + PERI, a, p), 1.0)
    found = {name: values[name] * factors[name] for name in SHARES if name in values}
    for name in _FOLLOWS.keys() & values.keys():
        leader, power = _FOLLOWS[name]
        found[name] = values[name] * factors.get(leader, a) ** power
    return found


def parts(values: Mapping[str, float], reference: Size) -> dict[str, tuple[float, str]]:
    """The same laws as plain sums: each coefficient with its SI unit, by a key such as IS_area."""
    area, perimeter = etched(*reference, values)
    found = dict[str, tuple[float, str]]()
    for name in (name for name in SPLIT if values.get(name)):
        unit, share = {"CJO": "F", "ATUN": "A/V^1.5"}.get(name, "A"), values.get(name + PERI, 0.0)
        found[f"{name}_area"] = values[name] * (1 - share) / area, f"{unit}/m2"
        if name + PERI in values:
            found[f"{name}_perimeter"] = values[name] * share / perimeter, f"{unit}/m"
    for name in (name for name in ("CJSW", "CJO_E") if name in values):
        found[f"{name}_perimeter"] = values[name] / perimeter, "F/m"
    if values.get("RS"):
        fixed, spread = values.get("RS_FIXED", 0.0), values.get("RS_SPREAD", 0.0)
        ohm = values["RS"] * (1 - fixed)
        found["RS_area"] = ohm * (1 - spread) * area, "ohm m2"
        found["RS_spreading"] = ohm * spread * perimeter, "ohm m"
        found["RS_fixed"] = values["RS"] * fixed, "ohm"
    return found
