"""A detector's video load, as names, titles and comments write it."""

import math
import re

_SCALES = {"": 1.0, "r": 1.0, "k": 1e3, "m": 1e6, "meg": 1e6, "g": 1e9}
_OPEN = r"open|unloaded|no ?load|hi(?:gh)?[ -]?z|inf(?:inite)?|∞"
# No load is of milliohms, so "m" is mega. 4k7 is 4.7 kohm.
_VALUE = r"(?P<whole>\d+(?:[.p]\d+)?(?:e[-+]?\d+)?)[ -]?(?P<prefix>meg|[kmgr]|)(?P<part>\d*) ?"
_OHMS = r"(?:ohms?|Ω|ω|(?<=r))"
_KEY = r"(?:video ?)?load(?: resist(?:or|ance))?|r ?l(?:oad)?|r ?video"
_END = r"(?![a-z\d]|\.\d)"
_NO_OHMS = r"(?! ?(?:[pnuµ]?F|[mu]?[AV]|dB)\b)"
_STATED = re.compile(
    rf"(?i)\b(?:{_KEY})(?: ?\({_OHMS}\))?[ :=,;\t]*(?:{_OPEN}|{_VALUE}{_OHMS}?){_END}{_NO_OHMS}"
)
_LABELLED = re.compile(rf"(?i)(?<![a-z\d.])(?:{_OPEN}|{_VALUE}{_OHMS}){_END}")
TITLE = re.compile(_KEY)
# What instruments write for a reading out of range, so that in any other column it is a gap.
OPEN_OHM, _LONGEST_HEAD = 9.9e37, 20_000
_TITLED = re.compile(r"(?im)^(?=.*(?:dbm|p_? ?in))(?=.*(?<![a-z])(?:load|r_?l|r_?video)(?![a-z]))")
_OPEN_CELL = re.compile(rf"(?i)((?:^|[,;\s])\"?)(?:{_OPEN})(?=\"?(?:$|[,;\s]))")
_NUMBER_CELL = re.compile(r"(?:^|[,;\s\"])[-+−]?\.?\d[\d.eE+−-]*(?=$|[,;\s\"])")


def without_load(name: str) -> str:
    return _LABELLED.sub("", name).strip()


def stated_load(text: str) -> float | None:
    """Ohms from such as "load: 10k" or "RL = open", which is infinite."""
    return _ohms(_STATED.search(text))


def labelled_load(text: str) -> float | None:
    """The same where "open" or "50ohm" is enough. Of several, the last counts."""
    text = text.replace("_", " ")
    return stated_load(text) or _ohms([None, *_LABELLED.finditer(text)][-1])


def _ohms(match: re.Match[str] | None) -> float | None:
    if match is None or match["whole"] is None:
        return match and math.inf
    whole = match["whole"].lower().replace("p", ".")
    digits = f"{whole}.{match['part']}" if whole.isdecimal() else whole
    return float(digits) * _SCALES[match["prefix"].lower()] or None


def with_open_cells_as_numbers(text: str) -> str:
    """In a table with a load column, "open" becomes OPEN_OHM, so that the column is of numbers."""
    head = text[:_LONGEST_HEAD].split("\n")
    if not any(_TITLED.match(line) and len(_NUMBER_CELL.findall(line)) < 2 for line in head):
        return text
    return "\n".join(map(_as_numbers, text.split("\n")))


def _as_numbers(line: str) -> str:
    row = _OPEN_CELL.sub(rf"\g<1>{OPEN_OHM:g}", line)
    is_data = len(_NUMBER_CELL.findall(row)) > 2 and not re.search(r"^[#!%]|[^\W\d]{4}", row)
    return row if is_data else line
