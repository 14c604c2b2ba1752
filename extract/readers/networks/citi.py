"""CITIfile, as network analysers and ADS write it."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from extract.arrays import FloatArray
from extract.errors import file_error
from extract.measurements import Conditions, Measurement, Source
from extract.readers.cells import plain_text
from extract.readers.limits import MAX_ROWS
from extract.readers.networks.conversion import split_numbers, to_complex, to_floats
from extract.readers.networks.sweeps import NetworkBlock, to_measurements
from extract.readers.options import ReadOptions
from extract.readers.stated import named_variable

_FORMS = {"RI": "RI", "MAGANGLE": "MA", "DBANGLE": "DB"}
_SECTIONS = ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN", "BEGIN")
_Line = tuple[int, str]


def recognises(source: Source, text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*CITIFILE\b", text[:20_000]))


def read(source: Source, text: str, options: ReadOptions) -> list[Measurement]:
    packages: list[list[_Line]] = []
    for number, line in enumerate(plain_text(text).split("\n"), 1):
        if line.strip().upper().startswith("CITIFILE"):
            packages.append([])
        if packages and line.strip() and line.strip()[0] not in "#!":
            packages[-1].append((number, line.strip()))
    blocks = [block for package in packages for block in _package(source.name, package)]
    return to_measurements(source, blocks, Conditions())


def _package(name: str, lines: list[_Line]) -> Iterator[NetworkBlock]:
    variables: list[str] = []
    constants: dict[str, tuple[float, str]] = {}
    arrays: list[tuple[str, str]] = []
    lists: list[FloatArray] = []
    data: list[tuple[int, FloatArray]] = []
    rest = iter(lines)
    for number, line in rest:
        keyword, *words = line.split()
        keyword = keyword.upper()
        if keyword == "VAR" and words:
            variables.append(words[0])
        elif keyword == "CONSTANT" and len(words) == 2 and re.fullmatch(r"[-+]?\.?\d.*", words[1]):
            constants[words[0]] = named_variable(words[0], to_floats(name, words[1:], number)[0])
        elif keyword == "DATA" and len(words) == 2:
            arrays.append((words[0], words[1].upper()))
        elif keyword == "BEGIN":
            data.append((number, _section(name, rest, number)))
        elif keyword in _SECTIONS:
            lists.append(_section(name, rest, number))
    if not lists or len(lists) != len(variables) or len(data) != len(arrays):
        cause = "lacks some of the lists or data that it declares; it may be cut short"
        raise file_error(name, cause, lines[-1][0])
    shape = [values.size for values in lists]
    axis = next((k for k, v in enumerate(variables) if v.lower().startswith("freq")), -1)
    entries = {}
    for (title, form), (number, values) in zip(arrays, data, strict=True):
        if form in _FORMS:
            if values.size != 2 * math.prod(shape) or not values.size:
                raise file_error(
                    name, f"{title} has not the {math.prod(shape)} pairs declared", number
                )
            whole = to_complex(values[::2], values[1::2], _FORMS[form]).reshape(shape)
            entries[title] = np.moveaxis(whole, axis, -1).reshape(-1, shape[axis])
    if not entries:
        raise file_error(name, "holds no complex data", lines[0][0])
    hertz = lists.pop(axis)
    variables.pop(axis)
    for k, point in enumerate(itertools.product(*lists)):
        own = {v: named_variable(v, float(x)) for v, x in zip(variables, point, strict=True)}
        block = {title: values[k] for title, values in entries.items()}
        yield NetworkBlock(lines[0][0], constants | own, hertz, block)


def _section(name: str, rest: Iterator[_Line], start: int) -> FloatArray:
    values: list[float] = []
    for number, line in rest:
        if line.upper().endswith("END"):
            return np.array(values)
        words = split_numbers(line)
        if words and words[0].upper() == "SEG":
            segment = to_floats(name, words[1:], number)
            if len(segment) != 3 or not 0 < segment[2] <= MAX_ROWS - len(values):
                raise file_error(name, "SEG needs a start, a stop and a count", number)
            values += np.linspace(segment[0], segment[1], int(segment[2])).tolist()
        else:
            values += to_floats(name, words, number)
    raise file_error(name, "the section has no END; the file may be cut short", start)
