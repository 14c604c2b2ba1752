"""A family of devices, as the fit and its report see it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from extract import registry
from extract.circuits.family import Family, family_of
from extract.errors import InputError
from extract.shown import Table, View

if TYPE_CHECKING:
    from extract.analyses.cases import Case
    from extract.analyses.merit import Figure
    from extract.arrays import FloatArray
    from extract.circuits.model import Model
    from extract.fitting.branches import Branch
    from extract.fitting.fitted import Fitted
    from extract.fitting.problem import Choices
    from extract.measurements import Measurement

# Gives the large-signal sweeps to fit. A bench that is designed around the device needs its model.
Cases = Callable[["Model | None"], "list[Case]"]
Headed = tuple[str, Table]


class Fittable(Family):
    """A family that must also have `fit`. It imports its solvers and plots only when called."""

    # The kinds of data that the fit uses, besides harmonics.
    kinds: Collection[str] = ("iv", "cv", "sparams")
    # Of its series, if it has one.
    highest_order = 0

    @property
    def refits(self) -> bool:
        """Whether its fit can start from a given model."""
        return False

    def fit(self, measurements: Sequence[Measurement], choices: Choices, cases: Cases) -> Fitted:
        raise NotImplementedError

    def cause_of_miss(self, worst: Branch) -> str:
        """Why the model misses this branch, where only the family can tell."""
        return ""

    def figures(self, fitted: Fitted, width_m: float | None) -> Iterable[Figure]:
        """Figures of merit that the determined parameters support; `width_m` is the anode's."""
        return ()

    def verdict(self, fitted: Fitted) -> Iterable[str]:
        """Further sentences of the verdict."""
        return ()

    def tables(self, fitted: Fitted, parameters: Headed) -> list[Headed]:
        return [parameters]

    def views(self, fitted: Fitted, usual: list[View]) -> list[View]:
        return usual

    def linear_current(self, model: Model) -> bool:
        """Whether its I-V is best drawn on a linear scale."""
        return False

    def corner_measures(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        """What a batch's corners are the extremes of, from the parameters that were fitted."""
        return {}


def fittable(name: str) -> Fittable:
    if not isinstance(family := family_of(name), Fittable):
        raise InputError(f"the device '{name}' can be simulated, but has no fit")
    return family


def devices_that(test: Callable[[Fittable], object]) -> str:
    """The option that picks such a built-in family, for advice."""
    return "--device " + " or ".join(name for name in registry.built_in() if test(fittable(name)))
