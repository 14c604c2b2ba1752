"""A finished recording, and its runs in the kernel."""

import weakref
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from extract import kernel
from extract.arrays import FloatArray
from extract.kernel.recording import Number, Tape

DONE, GUARD_FAILED, UNSETTLED, _NO_MEMORY = range(4)


class Search(NamedTuple):
    """For each state its first and its next value, and what is not zero once all have settled."""

    guesses: Sequence[Any]
    following: Sequence[Any]
    settled: Any


class Points(NamedTuple):
    """The inputs by row and by column, each shaped (inputs, points) and in C's order."""

    by_row: FloatArray
    by_column: FloatArray = np.zeros((0, 0))


class Run(NamedTuple):
    status: int
    outputs: FloatArray
    states: FloatArray


class Program:
    """Its outputs come in groups of `width`, shaped (groups, rows, columns or 1, width)."""

    def __init__(
        self,
        tape: Tape,
        outputs: Sequence[Number | float],
        search: Search | None = None,
        width: int = 1,
    ) -> None:
        guards, self._states = [*dict.fromkeys(tape.guards)], len(search.guesses) if search else 0
        marked = [*map(tape.node, outputs), *guards]
        if search:
            pairs = zip(search.guesses, search.following, strict=True)
            marked += map(tape.node, [*(x for pair in pairs for x in pair), search.settled])
        self._arrays = array("i", tape.rows), array("d", tape.numbers), array("i", marked)
        self._counts, self._width = (len(outputs), len(guards)), width
        self._compiled: dict[tuple[int, ...], int] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": {}}

    def run(self, scalars: Sequence[float], points: Points) -> Run:
        """The scalars are in the order in which they were recorded."""
        states = np.empty((self._states, points.by_row.shape[1]))
        status, outputs = self._run((), scalars, points, states)
        return Run(status, outputs[0], states)

    def slopes(
        self,
        by: tuple[int, ...],
        scales: Sequence[float],
        scalars: Sequence[float],
        points: Points,
        states: FloatArray,
    ) -> FloatArray:
        """Of the outputs of a run that found these `states`, along a new first axis. They are `by`
        the scalars at these nodes, each times its scale; -1 stands for one that is not there.
        """
        return self._run(by, [*scalars, *scales], points, states)[1]

    def _run(
        self, by: tuple[int, ...], scalars: Sequence[float], points: Points, states: FloatArray
    ) -> tuple[int, FloatArray]:
        library, (by_row, by_column), given = kernel.library(), points, array("d", scalars)
        assert library is not None
        rows, columns, width = by_row.shape[1], by_column.shape[1], self._width
        outputs = np.empty((len(by) or 1, self._counts[0] // width, rows, columns or 1, width))
        status = library.program_run(
            self.address(by),
            given.buffer_info()[0],
            by_row.ctypes.data,
            rows,
            by_column.ctypes.data if columns else None,
            columns,
            states.ctypes.data if self._states else None,
            outputs.ctypes.data,
            width,
        )
        if status == _NO_MEMORY:
            raise MemoryError
        return status, outputs

    def address(self, by: tuple[int, ...] = ()) -> int:
        """Of the kernel's form of it, or of its slopes `by` these inputs."""
        if by in self._compiled:
            return self._compiled[by]
        library, unknowns = kernel.library(), array("i", by)
        assert library is not None
        rows, numbers, marked, inputs = (a.buffer_info()[0] for a in (*self._arrays, unknowns))
        size = len(self._arrays[0]) // 4
        compiled = library.program_compile(
            rows, size, numbers, marked, *self._counts, inputs, len(by)
        )
        if not compiled:
            raise MemoryError
        weakref.finalize(self, library.program_release, compiled).atexit = False
        self._compiled[by] = compiled
        return int(compiled)
