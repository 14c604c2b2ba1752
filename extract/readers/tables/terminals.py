"""Which voltage goes with which current, in a table that has several of each."""

import re
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.readers.tables.columns import Column, Columns
from extract.readers.tables.untitled import steepness
from extract.units import format_value

_QUANTITY_WORDS = re.compile(r"\b(volt\w*|curr\w*|[viu])\b|^[viu](?=\w{1,3}$)|(?<=\w{4})[vi]$")
_SENSE = re.compile(r"sense|shunt|resistor|^v ?r$")
_LARGEST_AMPERES = 50.0


class Pair(NamedTuple):
    """Volts, and amperes or farads. `title` tells it from the table's other pairs."""

    voltage_v: FloatArray
    y: FloatArray
    title: str = ""


def iv_pairs(columns: Columns) -> list[Pair]:
    currents = _distinct(columns, columns.best("current"))
    if columns.options.sense_ohm is not None and not currents:
        return _from_sense_resistor(columns, columns.options.sense_ohm)
    if not currents and len(voltages := swept_voltages(columns)) > 1:
        raise columns.error(
            f"has voltages ({columns.listed(voltages)}) but no current. If a resistor in series "
            "sensed it, give --sense-resistor OHMS"
        )
    if not currents or not swept_voltages(columns):
        return []
    for column in currents:
        if not re.search(r"\bamp", column.name):
            columns.assume(column, "A", plausible=np.nanmax(np.abs(column.raw)) <= _LARGEST_AMPERES)
    every = columns.best("current")
    if len(every) == 2 and _opposite(*map(columns.values, every)):
        return [_between_terminals(columns, every)]
    return paired(columns, currents)


def paired(columns: Columns, readings: list[Column]) -> list[Pair]:
    """Each reading with its own voltage, or with the one that all share."""
    voltages = swept_voltages(columns)
    if len(voltages) == len(readings) > 1:
        owners = voltages
    elif all(_same(columns, voltages[0], other) for other in voltages[1:]):
        owners = [next((v for v in voltages if "meas" in v.name), voltages[-1])] * len(readings)
    else:
        raise columns.error(
            f"has several voltages ({columns.listed(voltages)}); name the device's with "
            "--column voltage=TITLE"
        )
    varying = [c for c in columns.all("voltage") if np.nanmax(c.raw) > np.nanmin(c.raw)]
    if len(varying) + len(columns.all(readings[0].role)) > 2 and len(readings) == 1:
        columns.notes.append(f"read {readings[0]} against {owners[0]}; --column picks others")
    pairs = []
    for voltage, reading in zip(owners, readings, strict=True):
        # A label may stand over either column of a pair.
        labels = [p for p in columns.table.titles[voltage.index][:-1] if re.search(r"\d", p)]
        titled = len(readings) > 1 or bool(re.search(r"\d", reading.title))
        title = " ".join([*labels, reading.title]) if titled else ""
        pairs.append(Pair(columns.values(voltage), columns.values(reading), title))
    return pairs


def swept_voltages(columns: Columns) -> list[Column]:
    def swing(column: Column) -> float:
        values = columns.values(column)
        return float(np.nanmax(values) - np.nanmin(values))

    found = columns.all("voltage")
    widest = max(map(swing, found), default=0.0)
    swept = [c for c in found if swing(c) >= 0.02 * widest]
    swept = [c for c in swept if c in columns.best("voltage")] or swept
    for column in swept:
        if not re.search(r"\bvolts\b", column.name):
            columns.assume(column, "V")
    return swept


def _same(columns: Columns, first: Column, second: Column) -> bool:
    a, b = columns.values(first), columns.values(second)
    return bool(np.nanmax(np.abs(a - b), initial=0.0) <= 0.02 * np.nanmax(np.abs(a)))


def _opposite(first: FloatArray, second: FloatArray) -> bool:
    return bool(np.nanmax(np.abs(first + second), initial=0.0) < 0.05 * np.nanmax(np.abs(first)))


def _distinct(columns: Columns, currents: list[Column]) -> list[Column]:
    """Without those that repeat another as a magnitude or in another unit."""
    kept: list[Column] = []
    for column in currents:
        sizes = np.abs(columns.values(column))
        copies = (np.abs(columns.values(other)) for other in kept[:1])
        labelled = re.search(r"\d", column.title) or len(columns.all("voltage")) > 1
        if labelled or not any(np.allclose(sizes, c, 1e-3, 0, equal_nan=True) for c in copies):
            kept.append(column)
    return kept


def _between_terminals(columns: Columns, currents: list[Column]) -> Pair:
    """Two terminals carry one current: the device lies between them."""

    def stem(column: Column) -> str:
        return _QUANTITY_WORDS.sub("", column.name).strip()

    swept = swept_voltages(columns)[0]
    current = next((c for c in currents if stem(c) == stem(swept)), currents[0])
    far = stem(next(c for c in currents if c is not current))
    other = next((v for v in columns.all("voltage") if stem(v) == far and v is not swept), None)
    voltage_v, less = columns.values(swept), ""
    if other is not None and np.any(other.raw):
        voltage_v, less = voltage_v - columns.values(other), f" less {other}"
    columns.notes.append(f"read {current} against {swept}{less}; --column picks others")
    return Pair(voltage_v, columns.values(current))


def _from_sense_resistor(columns: Columns, ohm: float) -> list[Pair]:
    voltages = swept_voltages(columns)
    sense = columns.first("sense") or next((v for v in voltages if _SENSE.search(v.name)), None)
    others = [column for column in voltages if column is not sense]
    if len(others) != (2 if sense is None else 1):
        raise columns.error(
            "a sense resistor needs two voltages; name them with --column voltage=TITLE and "
            "--column sense=TITLE"
        )
    if sense is not None:
        ways = [(columns.values(others[0]), columns.values(sense), str(others[0]), str(sense))]
    else:
        part, whole = sorted(others, key=lambda c: float(np.nanstd(columns.values(c))))
        inner, rest = columns.values(part), columns.values(whole) - columns.values(part)
        difference = f"{whole} less {part}"
        ways = [(inner, rest, str(part), difference), (rest, inner, difference, str(part))]
    device_v, sense_v, device, sensed = max(ways, key=lambda way: steepness(*way[:2]))
    columns.notes.append(
        f"took {device} as the device's voltage, and {sensed} as that across the "
        f"{format_value(ohm, 'ohm')} sense resistor"
    )
    return [Pair(device_v, sense_v / ohm)]
