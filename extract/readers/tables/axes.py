"""The columns that RF tables share: frequency and bias."""

import numpy as np

from extract.arrays import FloatArray
from extract.readers.tables.column import Column
from extract.readers.tables.columns import Columns

# Values with no unit are hertz above the first, and megahertz above the second.
_SURELY_HZ, _LIKELY_MHZ = 2e5, 100.0


def frequencies(columns: Columns, column: Column) -> FloatArray:
    """In Hz. With no unit, the size decides, or else the drive frequency that the user gives."""
    top, fundamental = np.nanmax(column.raw), columns.options.fundamental_hz
    unit = "Hz" if top > _SURELY_HZ else "MHz"
    plausible = bool(top >= _LIKELY_MHZ)
    for name, scale in (("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)):
        if fundamental is not None and 0.98 * fundamental <= top * scale < 500 * fundamental:
            unit, plausible = name, True
    columns.assume(column, unit, plausible=plausible, sure=unit == "Hz" or fundamental is not None)
    return columns.values(column)


def bias_keys(columns: Columns, *roles: str) -> list[tuple[FloatArray, str]]:
    """The column that sets the bias, as a key for `groups`: of several, the coarsest."""
    found = [column for role in roles for column in columns.all(role)]
    if not found:
        return []
    column = min(found, key=lambda c: ("bias" not in c.name, np.unique(c.raw).size))
    if (
        not column.given
        and "bias" not in column.name
        and 2 * np.unique(column.raw).size > len(column.raw)
    ):
        columns.notes.append(f"{column} changes from row to row, so it was not taken as a bias")
        return []
    unit = "V" if column.role == "voltage" else "A"
    columns.assume(column, unit)
    return [(columns.values(column), unit)]
