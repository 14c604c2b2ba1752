"""Touchstone S-parameter files. scikit-rf gets text only: given a path, it would try pickle."""

import io
import re
from collections.abc import Sequence

from extract.errors import file_error
from extract.measurements import Measurement, Source, SParameters
from extract.readers.rows import to_numbers

_OPTION_LINE = re.compile(r"\s*#\s*([kmg]?hz\s+s\s+(ri|ma|db)\b.*)?$", re.IGNORECASE)


def recognises(source: Source, lines: Sequence[str]) -> bool:
    first = next((line for line in lines if line.strip() and line.strip()[0] != "!"), "")
    return bool(first.strip() != "#" and _OPTION_LINE.match(first))


def read(source: Source, lines: Sequence[str]) -> list[Measurement]:
    from skrf.io.touchstone import Touchstone

    content = [(n, line.partition("!")[0].split()) for n, line in enumerate(lines, 1)]
    option, *rows = [(n, cells) for n, cells in content if cells]
    ports = 1 if rows and len(rows[0][1]) == 3 else 2
    numbers = to_numbers(source, rows, 1 + 2 * ports**2)
    ordered = [" ".join(map(repr, row)) for row in sorted(numbers.tolist())]
    stream = io.StringIO("\n".join([" ".join(option[1]), *ordered]))
    stream.name = f"data.s{ports}p"
    try:
        parsed = Touchstone(stream)
    except ValueError:
        raise file_error(source.name, "its option line is not understood", option[0]) from None
    frequency_hz, s = parsed.get_sparameter_arrays()
    return [SParameters(source=source, frequency_hz=frequency_hz, s=s, reference_ohm=parsed.z0[0])]
