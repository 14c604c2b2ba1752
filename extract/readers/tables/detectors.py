"""Telling a detector's sweep, DC output against RF input, from a spectrum or an I-V curve."""

import re

import numpy as np

from extract.readers.tables.column import Column
from extract.readers.tables.columns import Columns


def detector_columns(columns: Columns) -> tuple[Column, Column] | None:
    """The swept RF level and the DC reading that follows it, if that is all the table holds."""
    levels = [c for c in columns.all("power") if columns.table.own_units.get(c.index) or c.unit]
    levels = [*columns.all("input"), *(levels or columns.all("power"))]
    outputs = [*columns.all("voltage"), *columns.all("current")]
    # With no unit, "Output" beside a drive may as well be an RF level.
    if len(levels) != 1 or not outputs or columns.options.kind or columns.all("order"):
        return None
    level = levels[0]
    if level.role == "power":
        # An output level against bias is no detector's, nor is the power V I of an I-V table.
        if re.search(r"out|harm|fund", level.name) or len({c.role for c in outputs}) > 1:
            return None
        outputs = [c for c in outputs if "bias" not in c.name]
    distinct = np.unique(level.raw).size
    follows = [c for c in outputs if np.unique(c.raw).size > max(len(c.raw) / 2, 1)]
    changes = distinct > 1 or any(np.unique(c.raw).size > 1 for c in columns.all("frequency"))
    is_swept = changes and (len({c.role for c in outputs}) == 1 or 2 * distinct > len(level.raw))
    return (level, follows[0]) if follows and is_swept else None
