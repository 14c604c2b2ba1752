"""Where the functions and slopes of many laws, or of laws with several states, lie in a balance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray, IntArray, spans
from extract.circuits.coupled import owners
from extract.circuits.law import Law
from extract.circuits.wave import Knee


class Alike(NamedTuple):
    """Devices with one law, which are evaluated in one call. Each array has a column for each."""

    law: Law
    knees: Sequence[Knee]
    states: IntArray
    functions: IntArray
    slopes: IntArray


class Layout:
    """Functions come device by device. Slopes come by the state that they are taken by, and
    `function_of` and `state_of` say what each is.
    """

    def __init__(self, laws: Sequence[Law], knees: Sequence[Sequence[Knee]]) -> None:
        alike, pairs, self.size = defaultdict(list), list[tuple[int, int]](), 0
        for place, (law, own) in enumerate(owners(laws)):
            states, first = np.atleast_1d(own).tolist(), len(pairs)
            pairs += [(self.size + function, states[k]) for function, k in law.pairs]
            functions = range(self.size, self.size + law.size)
            alike[law, tuple(knees[place])].append((states, functions, range(first, len(pairs))))
            self.size += law.size
        function_of, state_of = np.array(pairs).T
        order = np.argsort(state_of, kind="stable")
        self.function_of, self.state_of, row_of = (
            function_of[order],
            state_of[order],
            order.argsort(),
        )
        self.spans = spans(np.bincount(state_of, minlength=len(laws)).tolist())
        self.groups = []
        for (law, own_knees), each in alike.items():
            places, rows, slopes = (np.array(column).T for column in zip(*each, strict=True))
            self.groups.append(Alike(law, own_knees, places, rows, row_of[slopes]))

    def functions(self, waveforms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """As `Balance.functions`, from waveforms shaped (points, states, samples)."""
        points, _, samples = waveforms.shape
        values, slopes = (np.empty((n, points, samples)) for n in (self.size, self.state_of.size))
        for group, states in self._waves(waveforms):
            value, slope = group.law.on_waves(
                group.knees, states if group.law.further else states[0]
            )
            values[group.functions] = value.reshape(*group.functions.shape, points, samples)
            slopes[group.slopes] = slope.reshape(*group.slopes.shape, points, samples)
        return values, slopes

    def safe_fraction(self, waveforms: FloatArray, changes: FloatArray) -> FloatArray:
        fraction = np.ones(len(waveforms))
        for (group, state), (_, change) in zip(
            *map(self._waves, (waveforms, changes)), strict=True
        ):
            if not group.knees:
                both = (state, change) if group.law.further else (state[0], change[0])
                shares = safe_shares(group.law, *both).reshape(-1, *waveforms.shape[::2])
                fraction = np.minimum(fraction, shares.min(axis=(0, 2)))
        return fraction

    def _waves(self, waveforms: FloatArray) -> Iterator[tuple[Alike, FloatArray]]:
        """Each group's, shaped (states, devices and points, samples)."""
        for group in self.groups:
            own = waveforms.swapaxes(0, 1)[group.states]
            yield group, own.reshape(len(own), -1, own.shape[-1])


def safe_shares(law: Law, state: FloatArray, change: FloatArray) -> FloatArray:
    """Of a Newton step, what the law allows at each instant."""
    allowed = law.limit(state, state + change) - state
    cut = np.abs(allowed - change) > 1e-9
    return np.asarray(np.divide(allowed, change, out=np.ones_like(change), where=cut))
