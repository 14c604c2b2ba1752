"""MDIF, in its generalised and its ACDATA form."""

import re

import numpy as np

from extract.errors import file_error
from extract.measurements import Measurement, Source
from extract.readers.cells import EITHER, GAP, parse_cell, plain_text
from extract.readers.networks import conversion
from extract.readers.networks.conversion import OptionLine
from extract.readers.networks.sweeps import NetworkBlock, to_measurements
from extract.readers.options import ReadOptions
from extract.readers.stated import named_variable, stated_conditions

_VARIABLE = re.compile(r"(?i)VAR\s+([^\s(=]+)\s*(?:\(\w*\))?\s*=(.*)")
_HALF = re.compile(r"(?i)n(\d)(\d)([xy])")


def recognises(source: Source, text: str) -> bool:
    head = text[:50_000]
    return bool(re.search(r"(?im)^[ \t]*BEGIN[ \t]+\S", head) and re.search(r"(?m)^[ \t]*%", head))


def read(source: Source, text: str, options: ReadOptions) -> list[Measurement]:
    name, blocks, comments, notes = source.name, list[NetworkBlock](), [], []
    variables: dict[str, tuple[float, str]] = {}
    start, titles, settings = 0, list[str](), OptionLine(1.0, "S", "RI")
    values: list[float] = []
    for number, whole in enumerate(plain_text(text).split("\n"), 1):
        line, _, comment = (part.strip() for part in whole.partition("!"))
        word = line.split()[0].upper() if line else "REM"
        comments += [comment] if comment and not blocks else []
        if variable := _VARIABLE.match(line):
            cell = parse_cell(variable[2].strip('" '), EITHER)
            if cell is not None and cell is not GAP:
                variables[variable[1]] = named_variable(variable[1], cell.value, cell.base)
        elif word == "BEGIN" and not start:
            start, titles, values, settings = number, [], [], OptionLine(1.0, "S", "RI")
        elif word == "END" and start:
            if block := _block(name, start, titles, values, settings):
                blocks.append(block._replace(variables=dict(variables)))
            else:
                notes.append(f"the block at line {start} holds no network parameters")
            start = 0
        elif word == "REM" or not start:
            continue
        elif line[0] == "#":
            inner = re.sub(r"(?i)^#\s*AC\s*\(|\bFC\b.*|\)\s*$", "", line)
            settings = conversion.parse_option_line(name, inner, number)
        elif line[0] == "%":
            titles += line[1:].split()
        else:
            values += conversion.to_floats(name, conversion.split_numbers(line), number)
    if start:
        raise file_error(name, "the block has no END; the file may be cut short", start)
    shared, more = stated_conditions(comments, "sparams")
    return to_measurements(source, blocks, shared, [*notes[:3], *more])


def _block(
    name: str, line: int, titles: list[str], values: list[float], settings: OptionLine
) -> NetworkBlock | None:
    widths = [2 if re.search(r"(?i)\((complex|3)\)$", title) else 1 for title in titles]
    if not values or not titles or len(values) % sum(widths):
        raise file_error(
            name, "the block's numbers do not fill its columns; mend or resave it", line
        )
    table = np.array(values).reshape(-1, sum(widths)).T
    entries = {}
    for title, width, first in zip(titles, widths, np.cumsum([0, *widths]), strict=False):
        half = _HALF.match(title)
        if width == 2 or (half and half[3] in "xX" and first + 1 < len(table)):
            key = f"{settings.letter}{half[1]}{half[2]}" if half else re.sub(r"\(\w+\)$", "", title)
            entries[key] = conversion.to_complex(table[first], table[first + 1], settings.form)
    if not entries:
        return None
    return NetworkBlock(line, {}, table[0] * settings.hertz, entries, settings.ohm)
