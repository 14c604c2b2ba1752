"""What a column's title says: its role, and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from extract.readers.cells import Unit, parse_unit, plain_text

IGNORED = "ignored"
_TERMINALS = (
    "anode|cathode|base|emitter|collector|drain|source|gate|bulk|diode|dut|smu ?\\d|ch ?\\d"
)
_IGNORED = (
    r"\b(err(or)?|sigma|std\w*|dev|delta|uncert\w*|limit|compliance|range|status|index|idx|log\d*|"
    r"ln|[rv]bw|span|offset|gain|loss|eff\w*|[oi]?ip ?\d|ref|margin|window|ac|osc\w*|density|rel)\b"
    r"|^(d ?[ivc]|#|no|nr|point|sample|p1 ?db)$|^1 ?/|^d\w+/d"
)
# In order of precedence. Each role lists the base units that can measure it.
_ROLES: dict[str, tuple[str, tuple[str, ...]]] = {
    "flag": (r"noise ?limited|upper ?bound|(at|below|under) (the )?(noise|floor)", ()),
    "floor": (r"\b(noise|floor)\b", ("dBm",)),
    "storage": (r"stor(age|ed)|^t ?(s|rr)$|recovery", ("s",)),
    "time": (r"\b(time\w*|date|zeit)\b|^t$", ("s",)),
    "temperature": (r"\btemp|^t ?(amb|chuck)$", ("K",)),
    "phase": (r"\b(phase|ph|phi|angle|ang|theta)(\b|\d)|^θ", ("deg",)),
    "input": (
        r"^(rf )?p ?(in|avs|avail\w*|src|gen)\b|\b(input|drive|available|generator)\b|^(power )?in$"
        r"|^source (power|level)",
        ("dBm", "W"),
    ),
    "order": (r"^(harmonic )?(order|number|no|#)$|^(harmonic|harm|n|k|h)$", ()),
    "frequency": (r"\bfreq|^f ?(in|out|[012])?$", ("Hz",)),
    "power": (
        r"\b(power|pwr|level|ampl\w*|amp|magnitude|trace ?\d*|out(put)?|fund\w*|harm\w*|carrier|"
        r"tone ?\d|imd? ?\d\w*)\b"
        r"|^(p|h|hd|pout|p out) ?(\d+|\d*f\d?)?\b|^\d ?f ?[0o]?$|^\d(nd|rd|th)",
        ("dBm", "W", "dBc", "dB"),
    ),
    "dissipation": (r"^(d|df|dispersion|dissipation.*|tan ?d.*)$", ()),
    "capacitance": (r"\bcap|kapaz|^c ?(p|s|j|d|m|data|meas|tot|\d+)?\b", ("F",)),
    "voltage": (
        rf"\bvolt|spannung|tension|tensão|voltaje|^[vu] ?[a-z]{{0,2}}\d*\b"
        rf"|^({_TERMINALS}|[a-d]) ?v$"
        r"|^v ?(sweep|bias|meas\w*|force|diode|out|anode|set|dut)|^(dc )?bias$|^dcv",
        ("V",),
    ),
    "current": (
        rf"\bcurr|\bamp(s|eres?)\b|strom|courant|corrente|corriente|^({_TERMINALS}|[a-d]) ?i$"
        r"|^i ?([a-z]|[a-z]?\d+|ak|ds|dc)?\b|^i ?(sweep|bias|meas\w*|force|diode|anode|dut)"
        r"|^abs ?\(?i",
        ("A",),
    ),
    "susceptance": (r"suscept|^b ?[pd]?$|^im\w* ?\(?y", ("S", "s")),
    "conductance": (r"conduct|^g ?[pd]?$|^re\w* ?\(?y", ("S", "s")),
    "reactance": (r"react|^x ?[sd]?$|^im\w* ?\(?z", ("ohm",)),
    "impedance": (r"impedance|^\|?z\|?$", ("ohm",)),
    "resistance": (r"resist|^r ?[spd]?$|^re\w* ?\(?z", ("ohm",)),
    "group": (r"^(sweep|run|curve|device|die|sample|dut|cycle|repeat)( (id|no|number|#))?$", ()),
}
_PATTERNS = {role: re.compile(pattern) for role, (pattern, _) in _ROLES.items()}
_BY_UNIT = {
    "V": "voltage", "A": "current", "F": "capacitance", "Hz": "frequency", "K": "temperature",
    "dBm": "power", "W": "power", "dBc": "power", "s": "time", "deg": "phase", "ohm": "resistance",
    "S": "conductance",
}  # fmt: skip
_BRACKETED = re.compile(r"[(\[{<]\s*(?:(?:unit|in)\b\W*)?([^()\[\]{}<>]*)[)\]}>]")
_SUFFIXED = re.compile(r"(.*?[^\d\s.]|.*[a-zA-Z_]\d+)(?:\s+in\s+|\s*[/,_:\s-]\s*)([^\d\s/,_:-]+)")
# Such as A/cm2, dBuV/m or a unit whose micro sign was lost.
_FOREIGN = re.compile(
    r"(?i)^\S{0,3}[avf] ?(/|per) ?\w|^db\w*(/|per)|^[?\ufffd]+[avf]$|^[^\x00-\x7f]+[avf]$"
)


class Title(NamedTuple):
    """`name` is in lower case, without its unit. `foreign` is a unit that we cannot convert."""

    role: str
    name: str
    unit: Unit | None
    foreign: str = ""


def bases_of(role: str) -> tuple[str, ...]:
    role = {"sense": "voltage"}.get(
        role, "power" if role.startswith("im") and role[2:].isdigit() else role
    )
    return _ROLES[role][1] if role in _ROLES else ()


@lru_cache(maxsize=4096)
def parse_title(parts: tuple[str, ...]) -> Title:
    """From a title's part in each heading row."""
    names, unit, foreign = [], None, ""
    for k, part in enumerate(plain_text(part[:200]).strip() for part in parts):
        bare = part.strip("()[]{} ")
        if parse_unit(bare) and (k or bare != part or not _named_role(_words(bare))):
            unit = unit or parse_unit(bare)
            continue
        name, own = _without_unit(part)
        unit = unit or own
        odd = [text for text in (*_BRACKETED.findall(part), bare) if _FOREIGN.search(text)]
        foreign = foreign or ("" if own or not odd or odd[0].lower() in ("v/v", "f/hz") else odd[0])
        names.append(_words(name))
    name = " ".join(filter(None, names))
    role = next(filter(None, map(_named_role, names)), "")
    if role not in (IGNORED, "flag") and unit is not None and unit.base not in bases_of(role):
        role = _BY_UNIT.get(unit.base, "")
    return Title(role, name, unit, foreign if unit is None else "")


def _without_unit(part: str) -> tuple[str, Unit | None]:
    for match in reversed(list(_BRACKETED.finditer(part))):
        name, unit = part[: match.start()] + part[match.end() :], parse_unit(match[1])
        if unit is not None:
            # In V(a), "a" is a node.
            clash = name.strip().lower() in "vi" and unit.base not in bases_of(
                _named_role(_words(name))
            )
            return name, None if clash and name.strip() else unit
    suffixed = _SUFFIXED.fullmatch(part)
    if suffixed and (unit := parse_unit(suffixed[2])):
        role = _named_role(_words(suffixed[1]))
        # In V_F, "F" is for forward.
        if len(suffixed[2]) > 1 or role in ("", IGNORED) or unit.base in bases_of(role):
            return suffixed[1], unit
    return part, None


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.sub(r"[_.:@]", " ", spaced).lower().split())


def _named_role(name: str) -> str:
    if re.search(_IGNORED, name):
        return IGNORED
    return next((role for role, pattern in _PATTERNS.items() if pattern.search(name)), "")
