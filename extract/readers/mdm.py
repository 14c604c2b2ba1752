"""IC-CAP .mdm files: I-V, C-V and S-parameter sweeps, a block for each outer step."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.errors import InputError, file_error, suggest
from extract.measurements import Conditions, Measurement, Source
from extract.readers.networks.conversion import split_numbers, to_floats
from extract.readers.networks.sweeps import NetworkBlock, to_measurements
from extract.readers.networks.variables import Variable, not_swept_in_frequency
from extract.readers.options import ReadOptions
from extract.readers.stated import statement
from extract.readers.statements import Statement, overlaid
from extract.readers.tables import interpret
from extract.readers.tables.table import Table
from extract.readers.words import plain_text
from extract.units import NUMBER, ZERO_CELSIUS_K, parse_spice_number

_QUANTITIES = {
    "V": ("voltage", "V"), "I": ("current", "A"), "C": ("capacitance", "F"),
    "F": ("frequency", "Hz"), "G": ("conductance", "S"),
}  # fmt: skip
_BIASES = {"V": "V", "I": "A"}
_PART = re.compile(r"(?i)([RI]):(.+)\((\d+),(\d+)\)")
_TEMPERATURES = ("TEMP", "TEMPERATURE")
_PERIMETERS = ("PJ", "PERIM", "PERIMETER")
# An AREA above this is a mere factor, or in another unit.
_MOST_AREA_M2 = 1e-4


@dataclass
class _Header:
    """Inputs and outputs by upper-case name, each with its type, nodes and settings; and values."""

    declared: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)

    def type_of(self, name: str) -> str:
        return self.declared.get(name.upper(), ["?"])[0].upper()


@dataclass
class _Block:
    line: int
    variables: dict[str, float] = field(default_factory=dict)
    titles: list[str] = field(default_factory=list)
    rows: dict[int, list[float]] = field(default_factory=dict)

    @property
    def values(self) -> FloatArray:
        return np.array(list(self.rows.values()))


def recognises(source: Source, text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*BEGIN_HEADER\b", text[:20_000]))


def read(source: Source, text: str, options: ReadOptions) -> list[Measurement]:
    header, blocks = _parse(source.name, text)
    if any(_PART.fullmatch(title) for title in blocks[0].titles):
        return _networks(source, header, blocks, options)
    varying = [n for n in blocks[0].variables if len({b.variables.get(n) for b in blocks}) > 1]
    return [
        replace(measurement, label=", ".join(filter(None, (label, measurement.label))))
        for block in blocks
        for label in [", ".join(f"{n}={block.variables.get(n, np.nan):g}" for n in varying)]
        for measurement in _curves(source, header, block, options)
    ]


def _parse(name: str, text: str) -> tuple[_Header, list[_Block]]:
    header, blocks, section, number = _Header(), list[_Block](), "", 0
    for number, line in enumerate(plain_text(text).split("\n"), 1):
        words = line.split()
        if not words or words[0].startswith("!"):
            header.comments += [line] if words and not blocks else []
            continue
        first = words[0].upper()
        if first == "BEGIN_DB" and section != "BEGIN_DB":
            section = first
            blocks.append(_Block(number))
        elif section == "BEGIN_DB" and first == "END_DB":
            section = ""
        elif section == "BEGIN_DB":
            _add_line(name, blocks[-1], words, number)
        elif first.startswith(("ICCAP_", "USER_", "END_")):
            section = first
        elif section in ("ICCAP_INPUTS", "ICCAP_OUTPUTS") and words[1:]:
            header.declared[first] = words[1:]
        else:
            header.values[first] = " ".join(words[1:]).strip('" ')
    if section == "BEGIN_DB" or not blocks:
        raise file_error(name, "ends before END_DB; it may be cut short", number)
    for block in blocks:
        if not block.rows:
            raise file_error(name, "the block holds no data; save the file again", block.line)
    return header, blocks


def _add_line(name: str, block: _Block, words: list[str], number: int) -> None:
    if words[0].upper() in ("ICCAP_VAR", "USER_VAR") and len(words) == 3:
        value = to_floats(name, words[2:], number)[0]
        # A sweep through zero leaves rounding error there.
        block.variables[words[1]] = value if abs(value) > 1e-14 else 0.0
    elif words[0].startswith("#") and not block.rows:
        block.titles = " ".join(words).lstrip("# ").split()
    else:
        row = to_floats(name, split_numbers(" ".join(words)), number)
        if len(row) != len(block.titles):
            cause = f"has {len(row)} values where {len(block.titles)} belong; mend or resave it"
            raise file_error(name, cause, number)
        block.rows[number] = row


def _temperature(header: _Header, block: _Block) -> Conditions:
    """IC-CAP's temperatures are Celsius, unless one says otherwise."""
    values = header.values | {name.upper(): str(value) for name, value in block.variables.items()}
    for text in (values[name][:60].replace(",", ".") for name in _TEMPERATURES if name in values):
        if stated := re.search(rf"({NUMBER}) ?([Kk]\b)?", text):
            kelvin = float(stated[1]) + (0.0 if stated[2] else ZERO_CELSIUS_K)
            return Conditions(temperature_k=kelvin if 0 < kelvin < 2000 else None)
    return Conditions()


def _spice_number(text: str) -> float:
    try:
        return parse_spice_number(text)
    except InputError:
        return 0.0


def _size(header: _Header, nodes: Sequence[str]) -> Conditions:
    """A transistor's drain and source junctions each have a size: that of the measured node.

    A diode's own may stand as SPICE's AREA and PJ, which are in square metres and metres.
    """
    values = {name.rpartition(".")[2]: text for name, text in header.values.items()}
    lines = [*header.comments, *(f"{name} {text}" for name, text in values.items())]
    sizes = {
        node: [_spice_number(values.get(f"{letter}{node}", "")) for letter in "AP"] for node in "DS"
    }
    filled = {node: size for node, size in sizes.items() if size[0] > 0}
    own = [size for node, size in filled.items() if node in nodes] or [*filled.values()]
    stated = statement(lines, "iv").conditions
    if len(own) != 1 and not stated.area_m2:
        perimeter = next((values[key] for key in _PERIMETERS if key in values), "")
        own = [[_spice_number(values.get("AREA", "")), _spice_number(perimeter)]]
        own = [size for size in own if 0 < size[0] < _MOST_AREA_M2]
    if len(own) == 1:
        area_m2, perimeter_m = (x * (_spice_number(values.get("M", "")) or 1.0) for x in own[0])
        return Conditions(area_m2=area_m2, perimeter_m=perimeter_m if perimeter_m > 0 else None)
    return Conditions(area_m2=stated.area_m2, perimeter_m=stated.perimeter_m)


def _device_conditions(header: _Header, block: _Block, kind: str) -> Conditions:
    """An input is declared as: type, two nodes, instrument, compliance, sweep."""
    swept, *read = (header.declared.get(title.upper(), []) for title in block.titles)
    nodes = [node.upper() for words in (swept, *read) for node in words[1:3]]
    limits = [
        abs(_spice_number(words[4]))
        for words in header.declared.values()
        if len(words) > 5 and words[0].upper() == "V" and words[1].upper() in nodes
    ]
    # The current passes both ends, so the lower limit holds. Zero means that none was set.
    limit = min(filter(None, limits), default=None)
    forces_voltage = kind == "iv" and header.type_of(block.titles[0]) == "V"
    device = replace(_size(header, nodes), compliance_a=limit if forces_voltage else None)
    return overlaid(device, _temperature(header, block))


def _curves(
    source: Source, header: _Header, block: _Block, options: ReadOptions
) -> Iterator[Measurement]:
    """Titled by node, so that the table reader can tell which current goes with which voltage."""
    held = {n: v for n, v in block.variables.items() if header.type_of(n) in ("V", "F")}
    shown = {name.upper() for name in (*block.titles, *held)}
    for name, words in header.declared.items():
        if name not in shown and words[0].upper() == "V" and words[-2:-1] == ["CON"]:
            held |= {name.lower(): volts} if (volts := _spice_number(words[-1])) else {}
    if "GROUND" not in map(
        str.upper, header.declared.get(block.titles[0].upper(), ["GROUND"] * 3)[1:3]
    ):
        # A source that floats between the device's own two nodes already gives its voltage.
        held = {name: value for name, value in held.items() if header.type_of(name) == "F"}
    names, titles = [*block.titles, *held], list[tuple[str, ...]]()
    for name in names:
        quantity, unit = _QUANTITIES.get(header.type_of(name), ("index", ""))
        nodes = [n for n in header.declared.get(name.upper(), [])[1:3] if n.upper() != "GROUND"]
        titles.append((f"{quantity} {nodes[0] if nodes and unit != 'Hz' else ''} ({unit})",))
    numbers = {name.lower(): str(k) for k, name in enumerate(names, 1)}
    chosen = {role: numbers.get(name.lower(), name) for role, name in options.columns.items()}
    constants = np.tile(list(held.values()), (len(block.rows), 1))
    table = Table(
        source=source,
        values=np.column_stack([block.values, constants]),
        lines=np.array(list(block.rows)),
        titles=titles,
        title_line=block.line,
    )
    for measurement in interpret(table, replace(options, columns=chosen)):
        notes = []
        for note in measurement.notes:
            for name, (title,) in zip(names, titles, strict=True):
                note = note.replace(title, name)
            notes.append(note)
        own = _device_conditions(header, block, measurement.kind)
        conditions = overlaid(measurement.conditions, own)
        yield replace(measurement, conditions=conditions, notes=tuple(notes))


def _networks(
    source: Source, header: _Header, blocks: list[_Block], options: ReadOptions
) -> list[Measurement]:
    outputs = list(dict.fromkeys(m[2] for t in blocks[0].titles if (m := _PART.fullmatch(t))))
    wanted = options.columns.get("sparams", outputs[0])
    if wanted.lower() not in map(str.lower, outputs):
        raise file_error(source.name, f"has no output '{wanted}'; {suggest(wanted, outputs)}")
    letter = header.type_of(wanted)
    if letter in ("K", "A"):
        cause = f"its output {wanted} is of type {letter}, not S, Y, Z or H; save one of those"
        raise file_error(source.name, cause, blocks[0].line)
    letter = letter if letter in ("Y", "Z", "H") else "S"
    settings = [f"{name} = {text}" for name, text in header.values.items() if name.endswith("Z0")]
    networks = []
    for block in blocks:
        if header.type_of(block.titles[0]) != "F":
            raise not_swept_in_frequency(source.name, block.titles[0], block.line)
        entries: dict[str, ComplexArray] = {}
        for title, column in zip(block.titles, block.values.T, strict=True):
            if (part := _PART.fullmatch(title)) and part[2].lower() == wanted.lower():
                key = f"{letter}[{part[3]},{part[4]}]"
                entries[key] = entries.get(key, 0j) + column * (1j if part[1] in "Ii" else 1)
        variables = {
            name: Variable(f"{value:g}", value, _BIASES.get(header.type_of(name), ""))
            for name, value in block.variables.items()
        }
        hertz, comments = block.values[:, 0], (*header.comments, *settings)
        own = Statement(_device_conditions(header, block, "sparams"))
        networks.append(
            NetworkBlock(block.line, variables, hertz, entries, comments=comments, stated=own)
        )
    notes = [f"read the output {wanted}; --column sparams={outputs[-1]} picks another"]
    return to_measurements(source, networks, notes * (len(outputs) > 1 and not options.columns))
