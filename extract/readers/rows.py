"""Rows of numbers, with errors that name the line."""

from collections.abc import Sequence

import numpy as np

from extract.arrays import FloatArray
from extract.errors import file_error
from extract.measurements import Source


def to_numbers(source: Source, rows: Sequence[tuple[int, Sequence[str]]], width: int) -> FloatArray:
    """The (line number, cells) rows as an array `width` columns wide."""
    if not rows:
        raise file_error(source.name, "has a header but no data; it may be cut short")
    numbers = np.empty((len(rows), width))
    for row, (line, cells) in zip(numbers, rows, strict=True):
        if len(cells) != width:
            cause = f"has {len(cells)} values where {width} belong; the file may be cut short"
            raise file_error(source.name, cause, line)
        try:
            row[:] = [float(cell) for cell in cells]
        except ValueError:
            raise file_error(source.name, "holds a value that is not a number", line) from None
    return numbers
