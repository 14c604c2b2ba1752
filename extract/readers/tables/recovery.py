"""Storage times against forward and reverse current."""

import re

import numpy as np

from extract.measurements import Measurement, Recovery
from extract.readers.tables.columns import Columns


def read(columns: Columns) -> list[Measurement]:
    storage, currents = columns.first("storage"), columns.all("current")
    if columns.options.kind not in (None, "recovery") or storage is None or len(currents) != 2:
        return []
    forward, reverse = sorted(currents, key=lambda c: bool(re.search(r"rev|^i ?r\b", c.name)))
    for column in currents:
        columns.assume(column, "A")
    columns.assume(storage, "s", plausible=np.nanmax(storage.raw) < 1e-2)
    values = [np.abs(columns.values(column)) for column in (forward, reverse, storage)]
    found: list[Measurement] = []
    for group in columns.groups("recovery"):
        rows = columns.complete(group.rows, *values)
        found.append(
            Recovery(
                **columns.common("recovery", group),
                forward_a=values[0][rows],
                reverse_a=values[1][rows],
                storage_s=values[2][rows],
            )
        )
    return found
