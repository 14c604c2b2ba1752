"""A term: one set of data, its noise, and its residuals against any circuit."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Self

from extract.arrays import FloatArray
from extract.budget import SCATTER, Budget
from extract.circuits.circuit import Circuit
from extract.circuits.netlist import Values
from extract.fitting.comparison import Comparison
from extract.fitting.lab.nuisances import Prior


class Residuals(ABC):
    """All that a search needs of some data. `weight` multiplies the squared residuals."""

    weight: float = 1.0

    @abstractmethod
    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        """Model less data, in standard deviations.

        `near` promises that `values` differ from those of the last full call by a hair.
        """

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


class Term(Residuals):
    """Terms never change; `retuned` gives a new one."""

    kind: str
    name: str

    @classmethod
    def for_search(cls, terms: Sequence[Self]) -> Sequence[Residuals]:
        """The same weighted residuals in any order, in whatever form is quickest."""
        return terms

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
