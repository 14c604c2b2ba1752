"""The parameters that each law takes, and their valid ranges."""

import math
import re
from collections.abc import Mapping

from extract.devices.diode_card import CARD, CardEntry
from extract.errors import InputError, suggest

MAX_SERIES_ORDER = 24
_SIGNED = -math.inf

AVALANCHE = {
    "LAMBDA": CardEntry("avalanche inductance times bias current", "Wb", math.nan),
    "TAU": CardEntry("drift delay", "s", 0.0),
    "R": CardEntry("space-charge resistance", "ohm", math.nan),
    "CD": CardEntry("depletion capacitance", "F", 0.0),
    "RS": CARD["RS"],
}
VARACTOR = {
    "PN": CardEntry("scale of the diffusion current", "A", 1e-14),
    "TAU": CardEntry("carrier lifetime", "s", 0.0),
    "BETA": CardEntry("diffusion against the retarding field", "", 0.0),
} | {key: CARD[key] for key in ("N", "RS", "CJO", "VJ", "M", "FC", "BV", "IBV", "NBV")}
POLYNOMIAL = {
    "IS": CardEntry("saturation current", "A", 0.0),
    "N": CARD["N"],
    "ISB": CardEntry("saturation current, backward", "A", 0.0),
    "NB": CardEntry("emission coefficient, backward", "", 1.0),
    "RS": CARD["RS"],
    "CLO": CardEntry("low end of the C(V) series", "V", -1.0, above=_SIGNED),
    "CHI": CardEntry("high end of the C(V) series", "V", 1.0, above=_SIGNED),
    "GLO": CardEntry("low end of the I/V series", "V", -1.0, above=_SIGNED),
    "GHI": CardEntry("high end of the I/V series", "V", 1.0, above=_SIGNED),
}
NAMED = {"diode": CARD, "avalanche": AVALANCHE, "varactor": VARACTOR, "polynomial": POLYNOMIAL}

_TABLE = {
    "TV": CardEntry("voltage of C-V table point", "V", math.nan, above=_SIGNED),
    "TC": CardEntry("capacitance of C-V table point", "F", math.nan),
}
_NUMBERED = {
    "diode": _TABLE,
    "varactor": _TABLE,
    "polynomial": {
        "CT": CardEntry("C(V), Chebyshev term", "F", 0.0, above=_SIGNED),
        "GT": CardEntry("I/V, Chebyshev term", "S", 0.0, above=_SIGNED),
    },
}
_NUMBERED_KEY = re.compile(r"([A-Z]{2})(0|[1-9]\d{0,3})")


def card_entry(law: str, key: str) -> CardEntry | None:
    """None if the law has no such parameter."""
    if (match := _NUMBERED_KEY.fullmatch(key)) and match[1] in _NUMBERED.get(law, ()):
        entry = _NUMBERED[law][match[1]]
        if law == "polynomial" and int(match[2]) > MAX_SERIES_ORDER:
            return None
        return CardEntry(f"{entry.meaning} {match[2]}", entry.unit, entry.default, entry.above)
    return NAMED[law].get(key)


def numbered(card: Mapping[str, float], stem: str) -> list[float]:
    """The values of STEM0, STEM1 and so on, with zero for any gap."""
    found = {int(k[2:]): v for k, v in card.items() if k[:2] == stem and k[2:].isdecimal()}
    return [found.get(index, 0.0) for index in range(max(found, default=-1) + 1)]


def validate_value(law: str, name: str, value: float) -> None:
    entry = card_entry(law, name)
    if entry is None:
        raise InputError(f"{name} is not a parameter of the {law} law; {suggest(name, NAMED[law])}")
    special = value == entry.default or (value == 0 and entry.zero_allowed)
    if not (special or entry.above < value < entry.below):
        limits = f"above {entry.above:g}"
        limits += f" and below {entry.below:g}" if entry.below < math.inf else ""
        raise InputError(f"{name} = {value:g} is not physical: it must be {limits}")


def validate_card(card: Mapping[str, float], law: str = "diode") -> None:
    """Raise InputError for a name or a value that the law cannot take, or one that it lacks."""
    for name, value in card.items():
        validate_value(law, name, value)
    for name, entry in NAMED[law].items():
        if math.isnan(entry.default) and name not in card:
            raise InputError(f"the {law} law needs {name}, the {entry.meaning}")
    for stem in "CG":
        if card.get(f"{stem}LO", -1.0) >= card.get(f"{stem}HI", 1.0):
            raise InputError(f"{stem}LO must lie under {stem}HI")
    volts, farads = numbered(card, "TV"), numbered(card, "TC")
    rising = volts == sorted(set(volts))
    if len(volts) != len(farads) or len(volts) == 1 or not rising or 0 in farads:
        raise InputError("a C-V table needs two or more points, in order of rising voltage")
