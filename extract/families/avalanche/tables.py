"""The tables of an avalanche fit and of an amplifier."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from extract.families.avalanche.amplifier import Amplifier
from extract.outputs.sweep_tables import linearity_table, value_table
from extract.shown import Table
from extract.units import format_value

if TYPE_CHECKING:
    from extract.families.avalanche.elements import BiasElements


def element_table(elements: Sequence["BiasElements"]) -> Table:
    def cell(row: "BiasElements", name: str) -> str:
        element = row.fitted[name]
        spread = (
            f" ({element.status})"
            if element.stderr is None
            else f" ±{100 * element.stderr / element.value:.2g} %"
        )
        return (
            format_value(element.value, element.unit)
            + spread
            + ", off the model" * row.departs(name)
        )

    names = list(elements[0].fitted) if elements else []
    rows = [
        (format_value(row.bias_a, "A"), *(cell(row, name) for name in names)) for row in elements
    ]
    return Table(("bias", *names), rows)


def amplifier_tables(result: Amplifier) -> Iterator[Table]:
    load, omega = result.load_siemens, 2 * math.pi * result.frequency_hz
    tuning = (-1 / (omega * load.imag), "H") if load.imag < 0 else (load.imag / omega, "F")
    yield value_table(
        "simulated amplifier",
        ("gain", result.gain_db, "dB"),
        ("3 dB bandwidth", result.bandwidth_hz, "Hz"),
        ("diode's conductance", result.diode_siemens.real, "S"),
        ("load's conductance", load.real, "S"),
        ("in parallel with", *tuning),
    )
    columns = {
        "closed form, dBm": result.closed_form,
        "harmonic balance, dBm": result.harmonic_balance,
    }
    errors = {"its std. error, dB": result.stderr_db} if any(result.stderr_db.values()) else {}
    yield linearity_table(columns | errors)
