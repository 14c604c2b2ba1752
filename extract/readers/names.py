"""Conditions from a file's name, where its content gives none."""

import re
from dataclasses import replace
from pathlib import PurePath

from extract.measurements import Bias, Conditions, Harmonics, Measurement
from extract.readers.cells import parse_unit, plain_text

_QUANTITY = re.compile(
    r"(?i)(?:(?P<sign>[-+]|minus_?|neg_?|(?<![a-z\d])(?-i:[mnp]))"
    r"|(?<![a-z\d])(?<!\d[.,])(?:t|temp|v[bdr]?|vdc|v?bias|i|pin|f)?)"
    r"(?P<digits>\d+(?:[.,p]\d+)?)[ _]?(?P<unit>[mu]?[va]|[kmg]?hz|dbm|k|(?:deg|°)?c)"
    r"(?P<fraction>(?<=\dv)\d{1,2})?(?![a-z\d])"
)
_LARGEST = {"A": 3.0, "V": 999.0}
_DRIVEN = ("harmonics", "spectrum", "two_tone")


def with_conditions_from_name(measurement: Measurement) -> Measurement:
    """A folder's name counts too if it is nothing but a condition, as in 85C/iv.csv."""
    path = PurePath(plain_text(measurement.source.name))
    folder = path.parent.name if _QUANTITY.fullmatch(path.parent.name.lstrip("T_")) else ""
    for name, origin in ((path.name, "file"), (folder, "folder")):
        for found in _conditions(name, measurement):
            new = {
                key: value
                for key, value in vars(found).items()
                if value is not None and getattr(measurement.conditions, key) is None
            }
            if new:
                note = f"{Conditions(**new)} from the {origin}'s name"
                conditions = replace(measurement.conditions, **new)
                notes = (*measurement.notes, note)
                measurement = replace(measurement, conditions=conditions, notes=notes)
    return measurement


def _conditions(name: str, measurement: Measurement) -> list[Conditions]:
    kind, columns, found = measurement.kind, measurement.columns(), []
    tones = []
    for match in _QUANTITY.finditer(name):
        unit = parse_unit(match["unit"])
        digits = re.sub(r"(?i)[,p]", ".", match["digits"])
        is_part_number = match["unit"] in "AaVv" and float(digits) > _LARGEST[match["unit"].upper()]
        if unit is None or is_part_number or (match["fraction"] and "." in digits):
            continue
        size = float(f"{digits}.{match['fraction']}" if match["fraction"] else digits)
        value = -size if _is_negative(name, match) else size
        value = float(f"{value * unit.scale + unit.offset:.12g}") + 0.0
        # A small "k" is as likely a resistor's.
        if unit.base == "K" and (50 if match["unit"] == "k" else 0) < value < 1000:
            found.append(Conditions(temperature_k=value))
        elif unit.base in ("V", "A") and kind in ("sparams", *_DRIVEN) and "bias_v" not in columns:
            found.append(Conditions(bias=Bias("voltage" if unit.base == "V" else "current", value)))
        elif unit.base == "dBm" and kind in _DRIVEN and "input_dbm" not in columns:
            found.append(Conditions(input_dbm=value))
        elif unit.base == "Hz" and value > 0:
            tones.append(value)
    unknown = isinstance(measurement, Harmonics) and not (measurement.frequency_hz > 0).any()
    if kind == "two_tone" and len(tones) == 2:
        found.append(Conditions(frequency_hz=tones[0], second_tone_hz=tones[1]))
    elif tones and (kind in ("cv", "two_tone") or unknown):
        found.append(Conditions(frequency_hz=min(tones)))
    return found


def _is_negative(name: str, match: re.Match[str]) -> bool:
    """A hyphen straight after a word is a sign only for volts and dBm, and only if it is alone."""
    sign, before = (match["sign"] or "").lower(), name[: match.start()]
    if sign != "-" or not before[-1:].isalnum():
        return sign not in ("", "+", "p")
    return match["unit"].lower().endswith(("v", "dbm")) and "-" not in before
