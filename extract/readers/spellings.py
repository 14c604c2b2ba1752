"""The quantities that one name of a file or folder spells, with the doubts that it leaves."""

import re
from dataclasses import dataclass

from extract.readers.biases import FORWARD, NO_BIAS, REVERSE, SYMBOL, says_reverse
from extract.readers.cells import Unit, parse_unit

_POINT = r"(?:point|dot|pt|[.,pd])"
_NUMBER = rf"\d{{1,9}}(?:{_POINT}\d{{1,9}})?"
_WAY = rf"(?:{REVERSE}|{FORWARD})"
# Quantities of the bench or the data sheet, by their unit. HSMS-282K is a part.
_FOREIGN = {
    "V": "vcc|vdd|vgs?|vz|vbr|bv|v?ac",
    "A": "limit|compl(?:iance)?",
    "K": "r[sl]|r(?==|$)|hsm[sp]",
    "Hz": "[rv]bw|span",
    "dBm": "ref|pout",
}
_KEY = rf"(?:{_WAY}[ _-]?)?bias|{_WAY}|{SYMBOL}|temp(?:erature)?|t(?:amb|[aj])?|p[ _]?in|dc|[vif]"
_QUANTITY = re.compile(
    rf"(?i)(?:(?<![a-z\d])(?P<key>{'|'.join(_FOREIGN.values())}|{_KEY})"
    r"(?P<gap>[ _=:]{0,3}|-(?=[-+mp])))?"
    r"(?P<sign>[-+]|minus[ _]?|plus[ _]?|(?:(?<![a-z\d])|(?(key)|(?!)))(?-i:[mnp]))?"
    r"(?<!\d[.,])(?(sign)|(?<!\d))"
    rf"(?:(?P<lead>{_NUMBER})(?P<joint>[_-]|[ _]?to[ _]?-?))?"
    rf"(?P<digits>(?:{_NUMBER}|(?<![a-z\d])\.\d{{1,9}})(?:e-\d\d?)?)"
    # In die_3_VR_2V the letters after the 3 belong to the next number.
    r"(?:(?:[ _](?![a-z]+=|v[a-z]{1,3}(?<!volt)[ _:]*[-+mp]?\.?\d))?"
    r"(?P<unit>[mun]?(?:v(?:olts?)?|a)|[kmg]?hz|dbm|k(?:elvin)?(?![ _]?ohm)"
    r"|(?:deg ?|[°o])?c|celsius)"
    rf"(?P<tail>(?<=\dv)\d{{1,2}}|(?<=[va])(?:dc|{_WAY})|(?<=v)[rf])?"
    r"|(?(key)(?![.,_]\d)|(?!)))(?![a-z\d])"
)
_DATE = re.compile(r"(?<!\d)(?:20\d\d([_.-])\d\d\1\d\d|\d\d([_.-])\d\d\2(?:20)\d\d)(?![\da-zA-Z])")
_NO_BIAS = re.compile(rf"(?i)(?<![a-z\d])(?:{NO_BIAS})(?![a-z]|[ _-](?:schottky|det|diode|tee))")
_REVERSED = re.compile(r"(?i)\b(?:reversed?|vr|neg(?:ative)?(?!.res)|rev(?!.(?:\d|[a-z]\b)))\b")
_PART_NUMBER = re.compile(r"(?i)[a-z]{2}\d{2,}[a-z]?$")
_LARGEST = {"A": 3.0, "V": 999.0}


@dataclass(frozen=True)
class Spelt:
    """One quantity. `size` has no sign, and is in the unit as written.

    `stem` is the name up to it. `sign` is "-", "+", empty, or "?" for a hyphen that may be only a
    separator. `lead` is a number just ahead, tied on by `joint`: the whole part of 1_5V, the start
    of 300-302K, or only a device's number. A `weak` one looks like a part's code or rating.
    """

    text: str
    stem: str
    size: float
    unit: Unit
    digits: str = "0"
    key: str = ""
    gap: str = ""
    sign: str = ""
    lead: str = ""
    joint: str = ""
    written_unit: str = "V"
    is_reverse: bool = False
    is_weak: bool = False

    def value(self, size: float, is_negative: bool) -> float:
        signed = -size if is_negative or self.is_reverse else size
        return float(f"{signed * self.unit.scale + self.unit.offset:.12g}") + 0.0


def as_number(digits: str) -> float:
    return float(re.sub(f"(?i){_POINT}", ".", digits))


def quantities(name: str) -> tuple[list[Spelt], str]:
    """With what is left of the name beside them."""
    name = _DATE.sub("date", name)
    matches = [(match, _spelt(name, match)) for match in _QUANTITY.finditer(name)]
    rest = name
    for match, own in matches:
        rest = rest.replace(match[0], " ", 1) if own else rest
    found = [own for _, own in matches if own]
    if (none := _NO_BIAS.search(rest)) and not any(own.unit.base in _LARGEST for own in found):
        return [*found, Spelt(none[0], "", 0.0, Unit("V"), key="bias")], rest.replace(none[0], "")
    return found, rest


def names_reverse(words: str) -> bool:
    """Whether words away from the number say so. "rev2" and "rev_B" are revisions."""
    words = words.replace("_", " ")
    return bool(_REVERSED.search(words)) and not re.search(rf"(?i)\b(?:{FORWARD})\b", words)


def _spelt(name: str, match: re.Match[str]) -> Spelt | None:
    own = match.groupdict("")
    key, written, tail = own["key"].lower(), own["unit"], own["tail"].lower()
    before, sign = name[: match.start()], own["sign"].lower()
    unit = _unit(written) if written else _implied(key, own["gap"] + sign, own["digits"])
    if unit is None or (own["lead"] and not written):
        return None
    if key and not re.fullmatch(_KEY, key):
        if re.fullmatch(_FOREIGN.get(unit.base, ""), key):
            return None
        key = ""
    if tail.isdigit() and not own["digits"].isdigit():
        return None
    size = as_number(own["digits"] + f".{tail}" * tail.isdigit())
    if len(written) == 1 and size > _LARGEST.get(unit.base, size):
        return None
    if not (key or sign) and before[-1:].isalpha():
        if own["lead"]:
            return _again(name, match)
        # BAT54C and BZX84C5V1 are parts, but iv85C and dut2V are not.
        is_word = re.search(r"(?:[a-z]{2}|(?<![A-Z])[IC]V)$", before) and written in "VCK"
        if len(written) == 1 and (tail.isdigit() or not is_word):
            return None
    ahead = name[: match.start("sign")] if sign else ""
    is_bias = unit.base in _LARGEST
    is_reverse = is_bias and says_reverse(f"{key} v{tail}")
    if key.startswith("neg") and (is_bias or unit.offset or unit.base == "dBm"):
        sign = "-"
    elif sign == "-" and ahead[-1:].isalnum():
        is_directed = is_reverse or re.match(rf"[vi][ _]?f|{FORWARD}", key)
        sign = "" if is_directed else "-" if re.fullmatch(rf"{SYMBOL}|[vt]", key) else "?"
    elif sign:
        sign = "+" if sign[0] in "+p" else "-"
    is_code = _PART_NUMBER.search(before) and re.match(r"(?i)-(?:0\dv|\d+v\d)", match[0])
    beside = f"{before}\0{name[match.end() :]}"
    is_rating = sign in ("", "?") and re.search(r"(?i)zener[ _]?\0|\0[ _-]?zener", beside)
    return Spelt(
        text=match[0].lstrip("-" * (sign == "")),
        stem=ahead or name[: match.start("lead" if own["lead"] else "digits")],
        size=size,
        unit=unit,
        digits=own["digits"],
        key=key,
        gap=own["gap"],
        sign=sign,
        lead=own["lead"],
        joint=own["joint"],
        written_unit=written,
        is_reverse=is_reverse,
        is_weak=unit.base == "V" and not key and size > 0 and bool(is_code or is_rating),
    )


def _again(name: str, match: re.Match[str]) -> Spelt | None:
    """Without the leading number, which is the end of a word, as in D1_5V."""
    later = _QUANTITY.search(name, match.end("lead"), match.end())
    return _spelt(name, later) if later else None


def _unit(written: str) -> Unit | None:
    """No bias is in megavolts, whatever the letter's case."""
    if bias := re.fullmatch(r"([mun]?)(v|a)(?:olts?)?", written.lower()):
        return parse_unit(bias[1] + bias[2].upper())
    return parse_unit(written)


def _implied(key: str, gap: str, digits: str) -> Unit | None:
    """Of a number with no unit. v2 is a version, id3 a device and T1 a transistor."""
    is_set, is_signed = "=" in gap, bool(re.search(r"[=+m]|.-", gap))
    if key.startswith("t") and (is_set or len(digits) > 1):
        return Unit("degrees")
    if key.endswith("bias") or re.fullmatch(SYMBOL, key) or (key == "v" and is_signed):
        if key[0] != "i":
            return Unit("V")
        return Unit("A") if is_set or key.endswith(("f", "bias")) else None
    return None
