"""The words of a statement, and its NAME=VALUE settings."""

import re

from extract.errors import InputError

_WORD = re.compile(r"\{(?:[^{}]|\{[^{}]*\})*\}|'[^']*'|\"[^\"]*\"|=|[^\s=(),{']+|[{']")
_ASSIGNED = re.compile(r"(?<![\w.])([A-Za-z_]\w*)\s*=(?!=)")
_PARAMS = re.compile(r"(?i)\s(?:params?|optional|text)\s*:")
_VALUE = re.compile(r"[-+]?\.?\d|[{']")
_TOLERANCE = re.compile(r"(?i)(LOT|DEV)(/.*)?")
_LINE_FLAG = re.compile(r"(?i)no(steplimit|control|print)|\w+interp|trunc(nr|dontcut)")
# Their values are words, and may be several.
LABELS = frozenset({"MFG", "TYPE", "PN", "DESCRIPTION", "MANUFACTURER", "PACKAGE", "VERSION"})


def words_of(text: str) -> list[str]:
    """Brackets and commas only part words; an expression is one word."""
    return _WORD.findall(text)


def is_value(word: str) -> bool:
    return bool(_VALUE.match(word))


def card_settings(body: str) -> dict[str, str]:
    """The text of each value, by its name in capitals. The "=" may be left out."""
    left, found, in_label = ["", "", *reversed(words_of(body))], dict[str, str](), False
    while word := left.pop():
        stated = left[-1] == "=" and bool(left.pop())
        named = not is_value(word) and word != "="
        if not (named and (stated or is_value(left[-1]))):
            if in_label or _LINE_FLAG.fullmatch(word):
                continue
            raise InputError(f"'{word}' is not NAME=VALUE")
        if not left[-1] or left[-1] == "=" or (left[-2] == "=" and word.upper() not in LABELS):
            raise InputError(f"{word} has no value")
        value = "" if left[-2] == "=" else left.pop()
        if in_label := word.upper() in LABELS and not (word.upper() == "PN" and is_value(value)):
            continue
        if not _TOLERANCE.fullmatch(word):
            found.pop(word.upper(), None)
            found[word.upper()] = value
    return found


def assignments(text: str) -> tuple[list[str], dict[str, str]]:
    """The words before the first NAME=, and each formula after it, which may hold spaces."""
    before, *pairs = _ASSIGNED.split(_PARAMS.sub(" ", " " + text))
    formulas = zip(pairs[::2], pairs[1::2], strict=True)
    return words_of(before), {name.upper(): own.strip(" ,\t") for name, own in formulas}
