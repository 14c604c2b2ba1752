"""Numbers and units as they are written in cells and titles."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from extract.units import NUMBER, ZERO_CELSIUS_K, unit_scale


class Unit(NamedTuple):
    """A value in this unit is value * scale + offset in `base`."""

    base: str
    scale: float = 1.0
    offset: float = 0.0


class Cell(NamedTuple):
    """A value in `base`, which is empty if the cell has no unit.

    `below` is a leading "<", and `prefixed` says that the cell ends in such as "m" or "u" alone.
    """

    value: float
    base: str = ""
    below: bool = False
    prefixed: bool = False


GAP = Cell(math.nan)
# Of a decimal mark: both the point and the comma are one.
EITHER = ""

_ONE_VOLT_DBM = 10 * math.log10(1e3 / 50)
_NAMED_UNITS = {
    "dbm": Unit("dBm"),
    "dbw": Unit("dBm", 1, 30),
    "dbv": Unit("dBm", 1, _ONE_VOLT_DBM),
    "dbmv": Unit("dBm", 1, _ONE_VOLT_DBM - 60),
    "dbuv": Unit("dBm", 1, _ONE_VOLT_DBM - 120),
    "dbc": Unit("dBc"),
    "db": Unit("dB"),
    "rad": Unit("deg", 180 / math.pi),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), Unit("deg")),
    "mk": Unit("K", 1e-3),
    **dict.fromkeys(("k", "kelvin", "°k"), Unit("K")),
    **dict.fromkeys(("c", "°c", "oc", "degc", "deg c", "celsius"), Unit("K", 1, ZERO_CELSIUS_K)),
    **dict.fromkeys(("°f", "degf", "deg f", "fahrenheit"), Unit("K", 5 / 9, 459.67 * 5 / 9)),
    **dict.fromkeys(("siemens", "mho"), Unit("S")),
    **dict.fromkeys(("second", "seconds"), Unit("s")),
}
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
# Other ways to write a prefix or a unit, each with the symbol that it stands for.
_SPELLINGS = {
    re.compile(f"(?i){words}"): symbol
    for words, symbol in {
        r"(?:(?<=[av])|(?<=amp|olt)|(?<=amps|olts))[ _]?d\.?c\.?$": "",
        "^femto": "f", "^pi[ck]o|^п|^皮": "p", "^nano|^н|^纳": "n",
        r"^mi[ck]ro|^m[uc](?=[avf])|^мк|^微": "u", "^mill?i|^м|^毫": "m",
        "^kilo": "k", "^mega(?=h)": "M", "^giga": "G",
        "amp[eè]r(e|io)?s?$|(?<=[mu])ammeter$|\u0430$|安培?$": "A",
        "volt(io)?s?$|в$|伏特?$": "V", "ф$|法拉?$": "F",
        r"^(°|deg(rees?)?|grad)\.? ?c(elsius)?$|^°\u0441$": "degC", r"^(° |deg ?)k$|^к$": "K",
    }.items()
}  # fmt: skip
_GAPS = {
    "", "-", "--", "---", "\u2014", "nan", "n/a", "na", "n.a.", "#n/a", "null", "none", "#div/0!",
    "#value!", "#num!", "#ref", "#ref!", "inf", "-inf", "+inf", "overflow",
    "overload", "ovld", "ol",
}  # fmt: skip
_WRITTEN = re.compile(
    r"(<?)\s*([-+]?)\s*(\.?\d[\d.,' ]*?|,\d+)([eEdD][-+]?\d+)?\s*([^\d\s.,+±-]*)(?: DC)?"
)
_TIMES_TEN = re.compile(r" ?[x×*·] ?10(?:\^|\*\*|(?=-))\(?([-+]?\d+)\)?")
_TOLERANCE = re.compile(r"(?<=\d) ?(?:±|\+/-) ?\d+[.,]?\d*(?![\d.,eE])%?")
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
_PLAIN = re.compile(NUMBER)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,' "}
_LONGEST_CELL = 60


def plain_text(text: str) -> str:
    """With the look-alikes of minus, micro, space and digits made ASCII."""
    if text.isascii():
        return text
    text = _RAISED.sub(r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("Â", "").replace("Î¼", "u"))
    return text.translate(str.maketrans("−\u2013μ\u2019", "--u'"))


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    text = plain_text(text).strip()
    for spelling, symbol in _SPELLINGS.items():
        text = spelling.sub(symbol, text)
    if text.lower() in _NAMED_UNITS:
        return _NAMED_UNITS[text.lower()]
    for base in ("V", "A", "F", "Hz", "ohm", "W", "s"):
        if (scale := unit_scale(text, base)) is not None:
            return Unit("S" if base == "s" and text.endswith("S") else base, scale)
    return None


def parse_cell(text: str, decimal: str = ".") -> Cell | None:
    """The number in a cell; GAP if it holds no reading; None if it is text."""
    if decimal != "," and "_" not in text:
        try:
            value = float(text)
        except ValueError:
            pass
        else:
            return Cell(value) if math.isfinite(value) else GAP
    text = plain_text(text).strip().lstrip("'")
    if text.lower() in _GAPS:
        return GAP
    text = _TIMES_TEN.sub(r"e\1", text) if "10" in text else text
    text = _TOLERANCE.sub("", text)
    match = _WRITTEN.fullmatch(text) if len(text) < _LONGEST_CELL else None
    if match is None:
        return None
    below, sign, digits, exponent, suffix = match.groups(default="")
    digits = _ungrouped(digits, decimal, bool(exponent))
    unit = Unit("", _PREFIXES[suffix]) if suffix in _PREFIXES else parse_unit(suffix)
    if not _PLAIN.fullmatch(digits) or (suffix and (unit is None or unit.base == "K")):
        return None
    value = float(sign + digits + exponent.lower().replace("d", "e"))
    if unit is not None:
        value = float(f"{value * unit.scale + unit.offset:.15g}")
    cell = Cell(value, unit.base if unit else "", bool(below), _PREFIXES.get(suffix, 1) < 1)
    return cell if math.isfinite(value) else GAP


def decimal_evidence(text: str) -> str:
    """The mark that must be this number's decimal one; empty if it has none or may be grouped."""
    match = _WRITTEN.fullmatch(plain_text(text).strip())
    marks = [c for c in match[3] if c in ".,"] if match else []
    if not match or not marks or (not match[4] and _GROUPED[marks[-1]].fullmatch(match[3])):
        return ""
    return marks[-1]


def looks_cut(column: Sequence[str]) -> bool:
    """Whether the last number lacks the exponent or the digits that all before it have."""
    if len(column) < 4:
        return False
    tails = [re.sub(r"\d", "0", re.sub(r"^[-+]?\d*|[-+]", "", cell.strip())) for cell in column]
    if all("e" in tail.lower() for tail in tails[:-1]):
        exponents = [len(tail.lower().partition("e")[2]) for tail in tails]
        return exponents[-1] < min(exponents[:-1])
    return len(set(tails[:-1])) == 1 and len(tails[-1]) < len(tails[0]) and len(column) > 8


def _ungrouped(digits: str, decimal: str, has_exponent: bool) -> str:
    """Without thousands separators, and with a decimal point."""
    marks = [c for c in digits if not c.isdigit()]
    if not marks:
        return digits
    last = marks[-1]
    groups_only = last in "' " or marks.count(last) > 1 or decimal not in (last, EITHER)
    if groups_only and not has_exponent and _GROUPED[last].fullmatch(digits):
        return digits.replace(last, "")
    whole, _, fraction = digits.rpartition(last)
    if len(marks) > 1 and marks[0] != last and _GROUPED[marks[0]].fullmatch(whole):
        whole = whole.replace(marks[0], "")
    return f"{whole}.{fraction}" if last == "." or (last == "," and fraction) else digits
