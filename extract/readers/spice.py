"""The `.model` cards in SPICE text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from extract.errors import InputError

_MODEL = re.compile(r"(?i)\.model\s+(\S+)\s+([a-z]\w*)(?=[\s(]|$)(.*)")


class ModelCard(NamedTuple):
    """`kind` is in lower case, such as "d" or "npn"."""

    line: int
    kind: str
    body: str

    def settings(self) -> dict[str, str]:
        """The text of each value, by its name in capitals."""
        if self.body.count("(") != self.body.count(")"):
            raise InputError("the card's bracket is never closed; the file may be cut short")
        words = re.sub(r'"[^"]*"', "text", self.body).translate(str.maketrans("(),", "   "))
        found: dict[str, str] = {}
        key = ""
        for word in re.sub(r"\s*=\s*", "=", words).split():
            name, equals, text = word.partition("=")
            if text:
                found[key := name.upper()] = text
            elif equals or not key:
                raise InputError(f"'{word}' is not NAME=VALUE")
            else:
                # A label may have several words, such as mfg=On Semi.
                found[key] += f" {word}"
        return found


def model_cards(text: str) -> list[tuple[str, ModelCard]]:
    """Each with its name in capitals."""
    matches = ((line, _MODEL.match(statement)) for line, statement in _statements(text))
    return [(m[1].upper(), ModelCard(line, m[2].lower(), m[3])) for line, m in matches if m]


def has_subcircuit(text: str) -> bool:
    return any(statement.lower().startswith(".subckt") for _, statement in _statements(text))


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line's number, comments gone and "+" lines joined."""
    start, statement = 0, ""
    for number, raw in enumerate(text.splitlines(), 1):
        line = re.split(r";|//|(?:^|\s)\$", raw)[0].strip()
        if not line or line.startswith("*"):
            continue
        if line.startswith("+"):
            statement += " " + line[1:]
            continue
        yield start, statement
        start, statement = number, line
    yield start, statement
