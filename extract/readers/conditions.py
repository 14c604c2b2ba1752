"""Bias and temperature from a file's name, where its content gives none."""

import re
from dataclasses import replace

from extract.measurements import Bias, Measurement
from extract.units import format_temperature, parse_temperature

_NUMBER = r"((?:(?<![A-Za-z\d])[-+])?\d+(?:\.\d+)?)"
_BIAS = re.compile(rf"(?<![A-Za-z\d.]){_NUMBER}([mu]?[VA])(?![A-Za-z\d])")
_TEMPERATURE = re.compile(rf"(?<![A-Za-z\d.])T?{_NUMBER}([KC])(?![A-Za-z\d])")


def with_conditions_from_name(measurement: Measurement, name: str) -> Measurement:
    conditions, notes = measurement.conditions, measurement.notes
    match = _BIAS.search(name)
    if match and conditions.bias is None and measurement.kind not in ("iv", "cv"):
        conditions = replace(conditions, bias=Bias.parse(match[1] + match[2]))
        notes += (f"bias {conditions.bias} from the file's name",)
    match = _TEMPERATURE.search(name)
    if match and conditions.temperature_k is None and 0 < abs(float(match[1])) < 1000:
        kelvin = parse_temperature(match[1] + match[2])
        conditions = replace(conditions, temperature_k=kelvin)
        notes += (f"temperature {format_temperature(kelvin)} from the file's name",)
    return replace(measurement, conditions=conditions, notes=notes)
