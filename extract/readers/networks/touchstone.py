"""Touchstone 1 and 2.

scikit-rf gets text that has been checked and made regular. Given a path it would try pickle, and
given the file as it is, it would take a row out of order for noise data.
"""

import io
import math
import re
from dataclasses import dataclass, field

import numpy as np

from extract.arrays import ComplexArray
from extract.errors import file_error
from extract.measurements import Measurement, Source, SParameters
from extract.readers.cells import looks_cut, plain_text
from extract.readers.limits import MAX_PORTS
from extract.readers.networks import conversion
from extract.readers.networks.conversion import OptionLine, split_numbers, to_floats
from extract.readers.options import ReadOptions
from extract.readers.stated import stated_conditions

_OPTION_WORD = r"(?:[kmg]?hz|[syzhg]|ri|ma|db|r[\s,;]*\(?[\d.][\d.,+ej)\s-]*)"
_OPTION_LINE = re.compile(rf'(?i)[\s"]*#(?:[\s,;"]*{_OPTION_WORD}(?![a-z]))*[\s,;"]*(!.*)?')
_KEYWORD = re.compile(r"\[([^\]]+)\](.*)")
_EXTENSION = re.compile(r"(?i)\.(?:[syzh](\d{1,2})p|ts)(\.txt)?$")
_NOISE_ROW = 5


@dataclass
class _Content:
    options: OptionLine | None = None
    keywords: dict[str, list[str]] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def recognises(source: Source, text: str) -> bool:
    lines = [line for line in text[:50_000].split("\n") if line.strip(' \t,;"')]
    lines = [line[:300] for line in lines if not line.lstrip(' \t"').startswith("!")]
    for k, line in enumerate(lines[:6]):
        if re.match(r"(?i)\s*\[version\]", line):
            return True
        if _OPTION_LINE.fullmatch(line):
            following = lines[k + 1].strip()[:1] if k + 1 < len(lines) else "0"
            named = re.search(r"(?i)\b(ri|ma|db)\b|hz\W+[syzh]\b", line)
            if named or (line.strip() == "#" and k == 0 and following in "0123456789.["):
                return bool(named) or len(split_numbers(lines[-1])) % 2 == 1
    return bool(_EXTENSION.search(source.name)) and any(
        line.strip()[0].isdigit() for line in lines[:2]
    )


def read(source: Source, text: str, options: ReadOptions) -> list[Measurement]:
    name = source.name
    content = _split(name, text)
    if not content.rows:
        raise file_error(name, "has a header but no data; it may be cut short")
    settings = _settings(name, content, options)
    ports, records = _records(name, content)
    last = [words[-1] for _, words in content.rows[-30:]]
    if not text.endswith("\n") and text.endswith(last[-1]) and looks_cut(last):
        raise file_error(name, "the last number is cut short; save it again", content.rows[-1][0])
    references = to_floats(name, content.keywords.get("reference", []), content.rows[0][0])
    ohm = np.array(references or settings.ohm, dtype=complex)
    if ohm.size not in (1, ports) or np.any(ohm.real <= 0):
        raise file_error(name, "needs one positive reference impedance, or one for each port")
    matrix = _matrices(name, records, ports, settings, content)
    normalised = "version" not in content.keywords
    hertz = np.array([float(f"{record[0] * settings.hertz:.15g}") for record in records])
    if np.any(np.diff(hertz) <= 0):
        content.notes.append("the frequencies are not in rising order; all rows were kept")
    extension = _EXTENSION.search(name)
    if extension and extension[1] and int(extension[1]) != ports:
        content.notes.append(f"holds {ports}-port data, whatever its extension says")
    conditions, notes = stated_conditions(content.comments, "sparams")
    return [
        SParameters(
            source=source,
            conditions=conditions,
            notes=(*content.notes, *notes),
            frequency_hz=hertz,
            s=conversion.scattering(name, settings.letter, matrix, ohm, normalised=normalised),
            reference_ohm=ohm,
        )
    ]


def _split(name: str, text: str) -> _Content:
    content, section = _Content(), "network data"
    stray: tuple[int, str] | None = None
    for number, whole in enumerate(plain_text(text).split("\n"), 1):
        line, _, comment = whole.partition("!")
        line = line.strip(' \t,;"')
        if comment and not content.rows:
            content.comments.append(comment)
        if not line:
            continue
        if line.startswith("#") and (content.options is None or _OPTION_LINE.fullmatch(line[:300])):
            own = conversion.parse_option_line(name, line, number)
            if content.options not in (None, own):
                if content.rows:
                    raise file_error(name, "a second, different option line follows data", number)
                content.notes.append(f"line {number}: a second option line; the first one counts")
            content.options = content.options or own
        elif keyword := _KEYWORD.match(line):
            section = " ".join(keyword[1].lower().split())
            content.keywords[section] = split_numbers(keyword[2])
        elif line[0] not in "0123456789.+-":
            stray = stray or ((number, line) if content.rows and line[0] != "#" else None)
            content.notes += [f"line {number} is text, not data"] * (len(content.notes) < 5)
        elif stray is not None:
            raise file_error(name, f"'{stray[1][:30]}' is not a row of numbers", stray[0])
        elif section == "reference":
            content.keywords[section] += split_numbers(line)
        elif section == "network data":
            content.rows.append((number, split_numbers(line)))
    if "noise data" in content.keywords:
        content.notes.append("its noise parameters were not read")
    if "mixed-mode order" in content.keywords:
        raise file_error(name, "holds mixed-mode parameters; save single-ended ones")
    return content


def _settings(name: str, content: _Content, options: ReadOptions) -> OptionLine:
    given = [options.units[role] for role in ("frequency", "sparams") if role in options.units]
    if content.options is None and len(given) < 2:
        raise file_error(
            name,
            "has no option line, so its units are unknown; give them, as in --unit frequency=Hz "
            "--unit sparams=RI",
            content.rows[0][0],
        )
    settings = content.options or OptionLine()
    own = conversion.parse_option_line("--unit", " ".join(given), 1)
    if "frequency" in options.units:
        settings = settings._replace(hertz=own.hertz)
    return settings._replace(form=own.form) if "sparams" in options.units else settings


def _records(name: str, content: _Content) -> tuple[int, list[list[float]]]:
    """The number of ports, and the numbers of each frequency."""
    rows = [(number, to_floats(name, words, number)) for number, words in content.rows]
    declared = {
        key: int(to_floats(name, words[:1], rows[0][0])[0])
        for key, words in content.keywords.items()
        if words and key in ("number of ports", "number of frequencies")
    }
    # A frequency's first line has an odd count, and the lines that carry it on have even ones.
    later = next((k for k, (_, row) in enumerate(rows) if k and len(row) % 2), len(rows))
    size = sum(len(row) for _, row in rows[:later])
    ports = declared.get("number of ports", round(math.sqrt((size - 1) / 2)))
    if len(rows[0][1]) in (3, 9) and size != 1 + 2 * ports**2 and not declared:
        ports = math.isqrt(len(rows[0][1]) // 2)
    if not 0 < ports <= MAX_PORTS:
        raise file_error(name, "its rows fit no number of ports", rows[0][0])
    full = [word.lower() for word in content.keywords.get("matrix format", [])] in ([], ["full"])
    size = 1 + (2 * ports**2 if full else ports * (ports + 1))
    records: list[list[float]] = []
    start = rows[0][0]
    for k, (number, row) in enumerate(rows):
        if records and len(records[-1]) < size:
            if len(row) % 2 and not declared:
                break
            records[-1] += row
        elif records and _starts_noise(rows, k, ports, records[-1][0]):
            content.notes.append(f"line {number} on: noise parameters, which were not read")
            break
        else:
            records.append(row)
            start = number
        if len(records[-1]) > size:
            break
    if len(records[-1]) != size:
        cause = (
            f"has {len(records[-1])} values where a {ports}-port needs {size}; mend or resave it"
        )
        raise file_error(name, cause, start)
    if (wanted := declared.get("number of frequencies", len(records))) != len(records):
        cause = f"has {len(records)} frequencies but declares {wanted}; it may be cut short"
        raise file_error(name, cause, rows[-1][0])
    return ports, records


def _starts_noise(rows: list[tuple[int, list[float]]], k: int, ports: int, last_hz: float) -> bool:
    falls = ports == 2 and len(rows[k][1]) == _NOISE_ROW and rows[k][1][0] <= last_hz
    return falls and all(len(row) == _NOISE_ROW for _, row in rows[k:])


def _matrices(
    name: str, records: list[list[float]], ports: int, settings: OptionLine, content: _Content
) -> ComplexArray:
    """The parameters as they stand, whatever their letter."""
    from skrf.io.touchstone import Touchstone

    order = "".join(content.keywords.get("two-port data order", ["21_12"]))
    shape = "".join(content.keywords.get("matrix format", ["full"])).lower()
    if order not in ("12_21", "21_12") or shape not in ("full", "lower", "upper"):
        raise file_error(name, "its data order or matrix format is not one of Touchstone's")
    lines = ["[Version] 2.0", f"# Hz S {settings.form} R 50", f"[Number of Ports] {ports}"]
    lines += [f"[Two-Port Data Order] {order if shape == 'full' else '12_21'}"] * (ports == 2)
    lines += [f"[Matrix Format] {shape}", "[Network Data]"]
    lines += [" ".join(map(repr, [k, *record[1:]])) for k, record in enumerate(records, 1)]
    stream = io.StringIO("\n".join(lines))
    stream.name = "data.ts"
    return np.asarray(Touchstone(stream).get_sparameter_arrays()[1], dtype=complex)
