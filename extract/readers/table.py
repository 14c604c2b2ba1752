"""Delimited I-V, C-V and harmonic tables with units in their titles."""

import re
from collections.abc import Sequence

import numpy as np

from extract.arrays import FloatArray
from extract.measurements import Conditions, CVCurve, Harmonics, IVCurve, Measurement, Source
from extract.readers.rows import to_numbers
from extract.readers.text import UnrelatedFileError
from extract.units import NUMBER, parse_temperature, unit_scale

_UNIT_IN_TITLE = re.compile(r"[^\s()\[\]_/]+(?=[)\]]?$)")
_STATED_TEMPERATURE = re.compile(rf"temperature\W+?({NUMBER}\s*[CK])\b", re.IGNORECASE)


def read(source: Source, lines: Sequence[str]) -> list[Measurement]:
    start = next((k for k, line in enumerate(lines) if re.match(rf"\s*{NUMBER}[,;\s]", line)), 0)
    if start == 0:
        raise UnrelatedFileError(f"{source.name}: holds no table with titles")
    separator = next((mark for mark in "\t;," if mark in lines[start]), None)
    titles = [title.strip('# "') for title in lines[start - 1].split(separator)]
    numbered = enumerate(lines[start:], start + 1)
    rows = [(number, line.split(separator)) for number, line in numbered if line.strip()]
    numbers = to_numbers(source, rows, len(titles))
    stated = _STATED_TEMPERATURE.search("\n".join(lines[:start]))
    conditions = Conditions(temperature_k=parse_temperature(stated[1]) if stated else None)

    def column(unit: str, named: str = "") -> FloatArray | None:
        for title, values in zip(titles, numbers.T, strict=True):
            word = _UNIT_IN_TITLE.search(title)
            scale = unit_scale(word[0] if word else "", unit) if unit else 1.0
            if scale is not None and re.match(named, title, re.IGNORECASE):
                return np.asarray(values * scale)
        return None

    volts, amps, farads = column("V"), column("A"), column("F")
    hertz, order, level = column("Hz"), column("", "order|harmonic"), column("dBm", "(?!p?in)")
    if hertz is not None and order is not None and level is not None:
        return [
            Harmonics(
                source=source,
                conditions=conditions,
                frequency_hz=hertz,
                power_dbm=level,
                order=order.astype(np.int64),
                input_dbm=column("dBm", "p?in"),
                bias_v=volts,
            )
        ]
    if volts is not None and farads is not None:
        return [
            CVCurve(source=source, conditions=conditions, voltage_v=volts, capacitance_f=farads)
        ]
    if volts is not None and amps is not None:
        return [IVCurve(source=source, conditions=conditions, voltage_v=volts, current_a=amps)]
    raise UnrelatedFileError(f"{source.name}: its titles name no I-V, C-V or harmonic columns")
