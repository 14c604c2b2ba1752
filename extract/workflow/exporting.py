"""The verb `export`."""

import logging

import numpy as np

from extract.errors import InputError, suggest
from extract.measurements import Bias
from extract.options import Given
from extract.outputs.export.ads import model_to_ads
from extract.outputs.export.spice import model_to_spice
from extract.outputs.export.touchstone import model_to_touchstone
from extract.outputs.export.verilog_a import model_to_verilog_a
from extract.outputs.model_file import model_to_json
from extract.units import parse_sweep, parse_temperature
from extract.workflow.models import model_of

FORMATS = ("ngspice", "ltspice", "xyce", "ads", "verilog-a", "touchstone", "json")
_ALIASES = {"spice": "ngspice", "veriloga": "verilog-a", "va": "verilog-a"}
_DEFAULT_BAND_HZ, _DEFAULT_POINTS = (1e7, 2e10), 201


def export(given: Given) -> str:
    format = given["format"]
    bias, frequency, temperature = map(given.get, ("bias", "frequency", "temperature"))
    name = _ALIASES.get(format.lower(), format.lower())
    if name not in FORMATS:
        raise InputError(f"unknown format '{format}'; {suggest(format, FORMATS)}")
    if name != "touchstone" and (bias is not None or frequency is not None):
        raise InputError("a bias and frequencies are for --format touchstone")
    if name not in ("touchstone", "verilog-a") and temperature is not None:
        raise InputError(
            f"{name} takes its temperature from the simulator; leave out --temperature"
        )
    loaded = model_of(given)
    for note in loaded.notes if not loaded.inputs else ():
        # A fit has given its own already.
        logging.getLogger("extract").warning(note)
    kelvin = loaded.temperature_k if temperature is None else parse_temperature(temperature)
    if name == "touchstone":
        hertz = np.linspace(*loaded.coverage.get("frequency_hz", _DEFAULT_BAND_HZ), _DEFAULT_POINTS)
        if frequency is not None:
            hertz = np.array(
                parse_sweep(frequency, "Hz") if isinstance(frequency, str) else [*frequency]
            )
        if not (hertz.size and np.all((hertz >= 0) & (hertz < 1e15))):
            raise InputError("the frequencies must be finite and not negative")
        return model_to_touchstone(loaded, np.unique(hertz), Bias.parse(bias or 0.0), kelvin)
    if name == "verilog-a":
        return model_to_verilog_a(loaded, None if temperature is None else kelvin)
    writers = {"ads": model_to_ads, "json": model_to_json}
    return writers[name](loaded) if name in writers else model_to_spice(loaded, name)
