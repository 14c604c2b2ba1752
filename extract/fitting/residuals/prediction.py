"""What a circuit gives at a dataset's points, and its exact slopes, from the kernel.

Each circuit is recorded once for each way that its laws' branches go. Wherever that fails, the
answer is None, and the dataset turns to NumPy and to differences.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from extract import kernel
from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.kernel.program import DONE, GUARD_FAILED, Points, Program, Run
from extract.kernel.recording import Number, Tape

_MOST_RECORDINGS = 40
# Gets the tape, the circuit, its values and the dataset's settings, all as recorded numbers.
Recorder = Callable[..., Program]


class _Inputs(Mapping[str, Any]):
    """Values that go on a tape as they are asked for."""

    def __init__(self, tape: Tape, values: Values) -> None:
        self._tape, self._values = tape, values
        self.read: dict[str, Number] = {}
        self.absent: set[str] = set()

    def __getitem__(self, name: str) -> Number:
        if name not in self._values:
            self.absent.add(name)
        if name not in self.read:
            self.read[name] = self._tape.scalar(self._values[name])
        return self.read[name]

    def __iter__(self) -> Iterator[str]:
        raise TypeError("values are recorded only by name")

    def __len__(self) -> int:
        return len(self._values)


class _Recording(NamedTuple):
    """It holds where the values at its `nodes` are present, and the `absent` are not. The `tied`
    ones would take another branch if they moved, so it lacks their slopes.
    """

    program: Program
    nodes: dict[str, int]
    absent: set[str]
    tied: set[str]


class _Solved(NamedTuple):
    circuit: Circuit
    recording: _Recording
    scalars: list[float]
    run: Run


class Prediction:
    """Datasets with one `recorder` share recordings, whatever their points and `settings`."""

    def __init__(self, recorder: Recorder, points: Points, *settings: float) -> None:
        self._recorder, self._settings = recorder, settings
        self._points = Points(*(np.ascontiguousarray(own, dtype=float) for own in points))
        self._last: _Solved | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}

    def __call__(self, circuit: Circuit, values: Values) -> FloatArray | None:
        """Shaped as a `Program`'s outputs, and not to be changed."""
        solved = self._solved(circuit, values)
        return solved.run.outputs if solved else None

    def slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        """By the values in `scales`, each times its scale, along a new first axis.

        NaN for one that would take another branch of a law if it moved.
        """
        if not (solved := self._solved(circuit, values)):
            return None
        program, nodes, _, tied = solved.recording
        by = tuple([nodes.get(name, -1) for name in scales])
        factors = [math.nan if name in tied else scale for name, scale in scales.items()]
        slopes = program.slopes(by, factors, solved.scalars, self._points, solved.run.states)
        if tied:
            slopes[np.isnan(factors)] = math.nan
        return slopes

    def _solved(self, circuit: Circuit, values: Values) -> _Solved | None:
        last = self._last if self._last and self._last.circuit is circuit else None
        for recording in self._recordings(circuit, values, last):
            try:
                scalars = [*self._settings, *[values[name] for name in recording.nodes]]
            except KeyError:
                continue
            if not values.keys().isdisjoint(recording.absent):
                continue
            if last and recording is last.recording and scalars == last.scalars:
                return last
            run = recording.program.run(scalars, self._points)
            if run.status == DONE:
                self._last = _Solved(circuit, recording, scalars, run)
                return self._last
            if run.status != GUARD_FAILED:
                break
        return None

    def _recordings(
        self, circuit: Circuit, values: Values, last: _Solved | None
    ) -> Iterator[_Recording]:
        """The likeliest first, and a new one last."""
        if not kernel.library():
            return
        if last:
            yield last.recording
        if (known := circuit.recordings.setdefault(self._recorder, [])) is None:
            return
        yield from (own for own in known if not (last and own is last.recording))
        tape = Tape()
        settings, inputs = [*map(tape.scalar, self._settings)], _Inputs(tape, values)
        try:
            program = self._recorder(tape, circuit, inputs, *settings)
        except (TypeError, AttributeError):
            circuit.recordings[self._recorder] = None
            return
        except (ArithmeticError, ValueError):
            return
        nodes, tied = {name: own.node for name, own in inputs.read.items()}, tape.tied()
        edgy = {name for name, node in nodes.items() if node in tied}
        known[:] = _Recording(program, nodes, inputs.absent, edgy), *known[:_MOST_RECORDINGS]
        yield known[0]
