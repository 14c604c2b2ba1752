"""A dataset: measured points with their mask, weight and noise, and the device that they are of."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from typing import NamedTuple, Self

from extract.arrays import FloatArray
from extract.budget import SCATTER, Budget
from extract.circuits.circuit import Circuit, Mount
from extract.circuits.elements import Values
from extract.fitting.comparison import Comparison
from extract.fitting.nuisances import Prior


class Specimen(NamedTuple):
    """The device on which a dataset was measured, where that is not simply the fitted one.

    It may lie in another `mount`. `derive` gives the values that it has for itself, from the fit's
    parameters that are named in `shared`: for one of several sizes, its own CJO. One that
    `is_scaled` has other values than the fit's, and so gives no start for them.
    """

    mount: Mount | None = None
    shared: Collection[str] = ()
    derive: Callable[[Values], Values] | None = None
    title: str = ""
    is_scaled: bool = False

    def values(self, fitted: Values) -> Values:
        return fitted if self.derive is None else {**fitted, **self.derive(fitted)}


class Section(NamedTuple):
    """The residuals of a dataset that share one noise level.

    `deviance` is the sum of r^2 + 2 ln(sigma) over its `points`. Along each of its `runs`, a
    misfit would vary smoothly.
    """

    points: int
    deviance: float
    runs: Sequence[FloatArray]


class Residuals(ABC):
    """All that a search needs of some data. `weight` multiplies the squared residuals."""

    weight: float = 1.0
    specimen: Specimen = Specimen()

    @abstractmethod
    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        """(model - data)/sigma at each point in use."""

    def slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        """The residual's exact slopes by the values in `scales`, each times its scale, shaped
        (values, points). None leaves them to differences, through `changes`; so does NaN in a row.
        """
        return None

    def changes(
        self, circuit: Circuit, values: Values, varied: Sequence[Values]
    ) -> Iterable[FloatArray]:
        """How the residual moves from `values` to each set of all but equal ones."""
        here = self.residual(circuit, values)
        return [self.residual(circuit, other) - here for other in varied]

    def depends_on(self, circuit: Circuit) -> Collection[str]:
        """The model's parameters that can move the residual."""
        return circuit.parameter_names

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        """The lab's unknowns that it reads from the values, where they are present."""
        return {}


class Dataset(Residuals):
    """A dataset never changes: `estimate_noise` and the like give a new one."""

    kind: str
    name: str
    # Kish's design effect: the factor on variances where its files have unequal weights.
    design_effect: float = 1.0

    @property
    def source(self) -> str:
        """The name of its measurement, or of the first of several."""
        return self.name

    @classmethod
    def for_search(cls, datasets: Sequence[Self]) -> Sequence[Residuals]:
        """The same weighted residuals in any order, in whatever form is quickest."""
        return datasets

    def of(self, specimen: Specimen) -> Self:
        """The same data, as measured on this device."""
        dataset = copy(self)
        dataset.specimen = specimen
        return dataset

    @abstractmethod
    def estimate_noise(self, circuit: Circuit, values: Values) -> Self:
        """The same data, with the noise that is likeliest for their scatter about this model."""

    @abstractmethod
    def sections(self, residual: FloatArray) -> Sequence[Section]:
        """The residual, divided by noise level."""

    @abstractmethod
    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        """Measured beside modelled, excluded points too."""

    @property
    def noise_state(self) -> list[float]:
        """What a replay must know of its noise, where the estimate has more than one optimum."""
        return []

    def with_noise_state(self, state: Sequence[float]) -> Self:
        return self

    def among(self, datasets: Sequence["Dataset"]) -> Self:
        """With what the others' noise, just estimated, says of this one's."""
        return self

    def with_shared_errors(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        """Solving for the errors that its points share, at no less than the budget's size.

        They follow the data in the residual, each in its standard deviations.
        """
        return self

    def without_shared_errors(self) -> Self:
        return self

    def sources(self, size: int) -> list[tuple[str, int]]:
        """A residual of this size, in stretches that each belong to one source of error."""
        return [(SCATTER, size)]

    @property
    def shares_errors(self) -> bool:
        return len(self.sources(0)) > 1

    def left_out(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        """Whole sweeps that have no part in the residual."""
        return ()
