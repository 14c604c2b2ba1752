"""A term: one set of data, its noise, and its residuals against any circuit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Self

from extract.arrays import FloatArray
from extract.budget import SCATTER, Budget
from extract.circuits.circuit import Circuit
from extract.circuits.dc import Biased, OperatingPoints, bias_embedding, nearby_currents, sweep_bias
from extract.circuits.law import Law
from extract.circuits.netlist import Device, Lumped, Values, parameters_of
from extract.circuits.nodal import Embedding
from extract.fitting.comparison import Comparison
from extract.fitting.lab.nuisances import LEADS, VOLTAGE_GAIN, VOLTAGE_OFFSET, Prior

_REMEMBERED_EMBEDDINGS = 64
_METER = LEADS, VOLTAGE_OFFSET, VOLTAGE_GAIN
_Builder = Callable[[], Embedding]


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

    def beside(self, terms: Sequence["Term"]) -> Self:
        """With what the noise of the others, all just retuned, says of its own."""
        return self

    def changes(
        self, circuit: Circuit, values: Values, varied: Sequence[Values]
    ) -> Iterable[FloatArray]:
        """How the residual moves to each set of all but equal values."""
        here = self.residual(circuit, values)
        return (self.residual(circuit, other, near=True) - here for other in varied)

    def sensed(self, circuit: Circuit) -> Collection[str]:
        """The model's parameters that can move the residual."""
        return circuit.parameter_names

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        """The lab's unknowns that it reads from the values, where they are present."""
        return {}

    def sharing(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        """With the shared errors that it solves for itself, at no less than the budget's size.

        They follow the data in the residual, each in its standard deviations.
        """
        return self

    def sources(self, size: int) -> list[tuple[str, int]]:
        """A residual of this size, in stretches that each belong to one source of error."""
        return [(SCATTER, size)]

    def left_out(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        """Whole data sets that have no part in the residual."""
        return ()


def conduction_names(circuit: Circuit) -> list[str]:
    """The parameters that can move a DC operating point."""
    names = []
    for element in circuit.two_terminal:
        if isinstance(element, Device):
            used = (element.card[key] for key in element.kind.conducting(element.card))
            names += [name for name in used if isinstance(name, str)]
        elif isinstance(element, Lumped) and element.kind == "R":
            names += parameters_of(element)
    return names


def linear_names(circuit: Circuit) -> list[str]:
    linear = [element for element in circuit.elements if not isinstance(element, Device)]
    return [name for element in linear for name in parameters_of(element)]


def remembered(
    circuit: Circuit, names: Iterable[str], values: Values, *setting: Hashable, build: _Builder
) -> Embedding:
    """Spares the nodal solve while the values of `names` stay, for all curves of a fit alike."""
    key, known = (*setting, *[values[name] for name in names]), circuit.embeddings
    if (embedding := known.get(key)) is None:
        if len(known) > _REMEMBERED_EMBEDDINGS:
            known.clear()
        known[key] = embedding = build()
    return embedding


class BiasSweep:
    """The operating points at fixed drives (V, or A if forced), for one circuit after another.

    A `metered` one is an I-V sweep, which has the errors of its source and its leads.
    """

    def __init__(
        self,
        drive: FloatArray,
        temperature_k: float,
        *,
        forced: bool = False,
        metered: bool = False,
    ) -> None:
        self._drive, self._temperature_k, self._metered = drive, temperature_k, metered
        self._forced = forced
        self._resistors: list[str] = []
        self._circuit: Circuit | None = None
        self._names: list[str] = []
        self._last: tuple[list[float], OperatingPoints] | None = None

    def solve(
        self, circuit: Circuit, values: Values, *, near: bool = False
    ) -> tuple[list[Law], OperatingPoints]:
        if circuit is not self._circuit:
            self._circuit, self._names, self._last = circuit, conduction_names(circuit), None
            self._resistors = [name for name in linear_names(circuit) if name in self._names]
        laws, errors = circuit.laws(values, self._temperature_k), self._errors(values)
        key = [values[name] for name in self._names] + errors
        if self._last is not None and self._last[0] == key:
            return laws, self._last[1]
        start = self._last[1].states if near and self._last is not None else None
        points = sweep_bias(self._embedding(circuit, values), laws, self._driven(values), start)
        if start is None:
            self._last = key, points
        return laws, points

    def currents(self, circuit: Circuit, every: Sequence[Values]) -> FloatArray:
        """At the first set of values and at each all but equal one, shaped (sets, points)."""
        laws, points = self.solve(circuit, every[0])
        first, *others = every
        here = Biased(self._embedding(circuit, first), laws, self._driven(first))
        near = []
        for own in others:
            moved = {name for name, _ in own.items() - first.items()}
            same = moved.isdisjoint((*self._resistors, *_METER))
            near.append(
                Biased(
                    here.embedding if same else self._embedding(circuit, own),
                    circuit.laws_near(laws, own, moved, self._temperature_k),
                    here.drive if same else self._driven(own),
                )
            )
        return nearby_currents(here, points.states, near)

    def _embedding(self, circuit: Circuit, values: Values) -> Embedding:
        forced, ohm = self._forced, self._errors(values)[0]
        build = partial(bias_embedding, circuit, values, forced_current=forced, source_ohm=ohm)
        return remembered(circuit, self._resistors, values, "bias", forced, ohm, build=build)

    def _driven(self, values: Values) -> FloatArray:
        _, offset, gain = self._errors(values)
        return offset + (1 + gain) * self._drive if offset or gain else self._drive

    def _errors(self, values: Values) -> list[float]:
        return [self._metered * values.get(n, 0.0) for n in _METER]
