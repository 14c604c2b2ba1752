"""An I-V curve from two voltages, where a resistor in series sensed the current."""

import re

import numpy as np

from extract.arrays import FloatArray
from extract.measurements import Guess
from extract.readers.tables.column import Column
from extract.readers.tables.columns import Columns
from extract.readers.tables.roles import is_at_device, rank
from extract.readers.tables.terminals import Pair, swept_voltages
from extract.units import format_value

_SENSE = re.compile(r"sense|shunt|resistor|widerstand|^[vu] ?r(es|s)?$|curr")
# A share of the drive that changes by less than this does not tell a diode from a resistor.
_LEAST_BEND = 0.03


def sensed_pair(columns: Columns, ohm: float) -> Pair:
    voltages = swept_voltages(columns, every=True)
    sense = columns.first("sense") or next((v for v in voltages if _SENSE.search(v.name)), None)
    others = [column for column in voltages if column is not sense]
    if sense is None and len(others) > 2:
        others = [column for column in others if rank(column.name) < 2]
    if len(others) > (2 if sense is None else 1) and sense is not None:
        others = [column for column in others if not rank(column.name)]
    if len(others) != (2 if sense is None else 1):
        raise columns.error(
            "a sense resistor needs two voltages; name the diode's with --column voltage=TITLE and "
            "the resistor's, or that across both, with --column sense=TITLE"
        )
    device, sensed = _told(columns, others[0], sense) if sense else _found(columns, *others)
    columns.notes.append(
        f"took {device[1]} as the device's voltage, and {sensed[1]} as that across the "
        f"{format_value(ohm, 'ohm')} sense resistor"
    )
    return Pair(device[0], sensed[0] / ohm, used=(*others, *([sense] if sense else [])))


Drop = tuple[FloatArray, str]


def _told(columns: Columns, voltage: Column, sense: Column) -> tuple[Drop, Drop]:
    """Either of the two may still be the drive, which lies across both parts."""
    device, sensed = ((columns.values(c), str(c)) for c in (voltage, sense))
    if rank(voltage.name) == 1 and not voltage.given and _contains(device[0], sensed[0]):
        return _less(device, sensed), sensed
    if _contains(sensed[0], device[0]) and _bend(device[0], sensed[0]) < -_LEAST_BEND:
        shares = _low_share(device[0], sensed[0])
        if 0.5 < shares < 1.05:
            return device, _less(sensed, device)
    if not (is_at_device(voltage.name) or voltage.given) and _contains(device[0], sensed[0]):
        told = f"{voltage} was taken to lie across the diode alone; RS hangs on that"
        remedy = "If it lies across the resistor too, title it 'V source'"
        columns.notes.append(Guess("voltage", f"{told}. {remedy}"))
    return device, sensed


def _found(columns: Columns, *channels: Column) -> tuple[Drop, Drop]:
    drops = [(columns.values(c), str(c)) for c in channels]
    part, whole = sorted(drops, key=lambda drop: float(np.nanstd(drop[0])))
    if np.nansum(part[0] * whole[0]) < 0:
        raise columns.error(
            f"{part[1]} and {whole[1]} have opposite signs, so one channel is inverted; turn its "
            "signs over in the file"
        )
    # Where neither holds the other, each part had a probe of its own.
    rest = _less(whole, part) if _contains(whole[0], part[0]) else whole
    bend = _bend(part[0], part[0] + rest[0])
    device, sensed = (part, rest) if bend < 0 else (rest, part)
    if abs(bend) < _LEAST_BEND:
        told = f"the two voltages hardly show which is the diode's, and {device[1]} was taken"
        remedy = "Name them with --column voltage=TITLE and --column sense=TITLE"
        columns.notes.append(Guess("voltage", f"{told}; the whole curve hangs on that. {remedy}"))
    return device, sensed


def _less(whole: Drop, part: Drop) -> Drop:
    return whole[0] - part[0], f"{whole[1]} less {part[1]}"


def _contains(whole: FloatArray, part: FloatArray) -> bool:
    """Whether `part` never exceeds `whole` by more than a scope's noise."""
    excess = np.abs(part) - np.abs(whole)
    return bool(np.nanquantile(excess, 0.98) < 0.05 * np.nanmax(np.abs(part)))


def _shares(part: FloatArray, whole: FloatArray) -> list[tuple[float, float]]:
    """The part's share of the drive, at a low and at a high drive of each polarity."""
    found = []
    for sign in (1, -1):
        rows = np.flatnonzero((sign * whole > 0.01 * np.nanmax(np.abs(whole))) & np.isfinite(part))
        rows = rows[np.argsort(sign * whole[rows])]
        if count := min(rows.size // 2, max(rows.size // 20, 1)):
            low, high = (
                part[end].sum() / whole[end].sum() for end in (rows[:count], rows[-count:])
            )
            found.append((float(low), float(high)))
    return found


def _low_share(part: FloatArray, whole: FloatArray) -> float:
    return max((low for low, _ in _shares(part, whole)), default=0.0)


def _bend(part: FloatArray, whole: FloatArray) -> float:
    """Negative for a diode: it takes all of a small drive, and ever less of a large one."""
    return sum(high - low for low, high in _shares(part, whole))
