"""The junction's area, where a line of a header gives it or its size."""

import math
import re

_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?: ?(?:e|[x*] ?10\^)[-+]?\d{1,2})?"
_METRES = {"nm": 1e-9, "um": 1e-6, "micron": 1e-6, "mil": 25.4e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_LENGTH = rf"(?:{'|'.join(_METRES)})s?"
_UNIT = rf"(?:sq(?:uare|\.)? ?)?{_LENGTH}(?: ?(?:\^|\*\*) ?2|2| sq(?:uared?)?)?(?![a-z\d])"
_SIZE = re.compile(
    r"(?i)(?<![a-z])(?:(?P<owner>[a-z]+) )?"
    r"(?P<key>area|size|dia(?:m(?:eter)?)?|radius|a(?= ?=))\.?"
    rf"(?: ?[(\[/,]? ?(?:in )?(?P<before>{_UNIT})[)\]]?)?(?:[\s:=,;\"|~]|of\b|is\b)*"
    rf"(?P<first>{_NUMBER})(?: ?(?P<own>{_LENGTH})? ?[x\u00d7*] ?(?P<second>{_NUMBER}))?"
    rf"[\s,;\"(\[]*(?P<after>{_UNIT})?"
)
_TRAILING = re.compile(rf"(?i)(?<![\w.,])({_NUMBER} ?{_LENGTH})[ -](?:in )?(diameter|dia|radius)\b")
_OTHER_THINGS = {
    "wafer", "beam", "spot", "probe", "tip", "wire", "pad", "chuck", "aperture", "fibre", "fiber",
    "chip", "die", "substrate", "package", "via", "cable", "step", "scan", "grain", "ring",
}  # fmt: skip


def stated_area(text: str) -> float | None:
    """Square metres, from "Area: 100 um^2", "size 10 x 20 um" or "diameter = 0.5 mm"."""
    if not _SIZE.search(text) and not _OTHER_THINGS.intersection(text.lower().split()):
        text = _TRAILING.sub(r"\2 \1", text)
    found = [
        (match["key"].lower() != "area", area)
        for match in _SIZE.finditer(text)
        if (match["owner"] or "").lower() not in _OTHER_THINGS and (area := _area(match))
    ]
    return float(f"{min(found)[1]:.12g}") if found else None


def _area(match: re.Match[str]) -> float | None:
    unit, key = (match["after"] or match["before"] or "").lower(), match["key"].lower()
    if not unit:
        return None
    size, is_squared = _value(match["first"]), bool(re.search("2|sq", unit))
    if key.startswith(("dia", "radius")):
        radius = size * _metres(unit) / (1 if key == "radius" else 2)
        return None if is_squared or match["second"] else math.pi * radius**2
    if match["second"]:
        return size * _metres(match["own"] or unit) * _value(match["second"]) * _metres(unit)
    return size * _metres(unit) ** 2 if is_squared else None


def _value(text: str) -> float:
    return float(re.sub(r"(?i)[x*]10\^", "e", text.replace(" ", "").replace(",", ".")))


def _metres(unit: str) -> float:
    return next(size for name, size in _METRES.items() if name in unit.lower())
