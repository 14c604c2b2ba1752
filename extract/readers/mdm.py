"""IC-CAP .mdm files with one swept voltage."""

import re
from collections.abc import Sequence

from extract.errors import file_error
from extract.measurements import Conditions, CVCurve, IVCurve, Measurement, Source
from extract.readers.rows import to_numbers
from extract.units import parse_temperature


def recognises(source: Source, lines: Sequence[str]) -> bool:
    return any(line.strip() == "BEGIN_HEADER" for line in lines[:50])


def read(source: Source, lines: Sequence[str]) -> list[Measurement]:
    rows = [(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]
    if rows[-1][1] != ["END_DB"]:
        raise file_error(source.name, "ends before END_DB; it may be cut short", rows[-1][0])
    declared = {cells[0]: cells[1:] for _, cells in reversed(rows) if cells[0][0].isalpha()}
    stated = re.search(r"[-\d.]+", " ".join(declared.get("TEMP", ())))
    conditions = Conditions(temperature_k=parse_temperature(f"{stated[0]}C") if stated else None)

    found: list[Measurement] = []
    starts = [k for k, (_, cells) in enumerate(rows) if cells[0].startswith("#")]
    ends = [k for k, (_, cells) in enumerate(rows) if cells == ["END_DB"]]
    for start, end in zip(starts, ends, strict=False):
        titles = [title.lstrip("#") for title in rows[start][1]]
        numbers = to_numbers(source, rows[start + 1 : end], len(titles))
        kinds = [declared.get(title, "?")[0] for title in titles]
        if kinds[0] != "V" or not {"I", "C"} & set(kinds):
            raise file_error(source.name, "holds no I-V or C-V sweep", rows[start][0])
        node = declared[titles[0]][1]
        outputs = [k for k, kind in enumerate(kinds) if kind in ("I", "C")]
        column = next((k for k in outputs if node in declared[titles[k]][1:3]), outputs[0])
        x, y = numbers[:, 0], numbers[:, column]
        found.append(
            IVCurve(source=source, conditions=conditions, voltage_v=x, current_a=y)
            if kinds[column] == "I"
            else CVCurve(source=source, conditions=conditions, voltage_v=x, capacitance_f=y)
        )
    return found
