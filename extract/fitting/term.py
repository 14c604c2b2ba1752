"""A term: one set of data, its noise, and its residuals against any circuit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import Self

from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.circuits.dc import OperatingPoints, bias_embedding, sweep_bias
from extract.circuits.netlist import Device, Values, parameters_of
from extract.circuits.nodal import Embedding
from extract.devices import Law
from extract.fitting.comparison import Comparison

_REMEMBERED_EMBEDDINGS = 4


class Term(ABC):
    """Terms never change; `retuned` gives a new one. `weight` multiplies the squared residuals."""

    kind: str
    name: str
    weight: float = 1.0

    @abstractmethod
    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        """Model less data, in standard deviations.

        `near` promises that `values` differ from those of the last full call by a hair.
        """

    @abstractmethod
    def retuned(self, circuit: Circuit, values: Values) -> Self:
        """The same data, with the noise that their scatter about this model suggests."""

    @abstractmethod
    def noise_levels(self) -> list[tuple[int, float]]:
        """For each part with a noise of its own: its residuals' count and mean ln(sigma)."""

    @abstractmethod
    def runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        """The residual cut into sweeps, along which a misfit would vary smoothly."""

    @abstractmethod
    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        """Measured beside modelled, excluded points too."""

    def sensed(self, circuit: Circuit) -> Collection[str]:
        """The parameters that can move the residual."""
        return circuit.parameter_names


class EmbeddingCache:
    """Spares the nodal solve while only the devices' parameters move."""

    def __init__(self, build: Callable[[Circuit, Values], Embedding]) -> None:
        self._build = build
        self._circuit: Circuit | None = None
        self._names: list[str] = []
        self._known: dict[tuple[float, ...], Embedding] = {}

    def __call__(self, circuit: Circuit, values: Values) -> Embedding:
        if circuit is not self._circuit:
            linear = [element for element in circuit.elements if not isinstance(element, Device)]
            self._names = [name for element in linear for name in parameters_of(element)]
            self._circuit, self._known = circuit, {}
        key = tuple(values[name] for name in self._names)
        embedding = self._known.pop(key, None) or self._build(circuit, values)
        self._known[key] = embedding
        if len(self._known) > _REMEMBERED_EMBEDDINGS:
            del self._known[next(iter(self._known))]
        return embedding


class BiasSweep:
    """The operating points at fixed drives (V, or A if forced), for one circuit after another."""

    def __init__(self, drive: FloatArray, temperature_k: float, *, forced: bool = False) -> None:
        self._drive, self._temperature_k = drive, temperature_k
        self._embedding = EmbeddingCache(lambda c, v: bias_embedding(c, v, forced_current=forced))
        self._last: tuple[Circuit, Values, list[Law], OperatingPoints] | None = None

    def solve(
        self, circuit: Circuit, values: Values, *, near: bool = False
    ) -> tuple[list[Law], OperatingPoints]:
        last = self._last if self._last is not None and self._last[0] is circuit else None
        if last is not None and last[1] == values:
            return last[2], last[3]
        start = last[3].states if near and last is not None else None
        laws = circuit.laws(values, self._temperature_k)
        points = sweep_bias(self._embedding(circuit, values), laws, self._drive, start)
        if start is None:
            self._last = circuit, dict(values), laws, points
        return laws, points
