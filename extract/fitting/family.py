"""A family of devices, as the fit and its report see it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from extract.circuits.family import Family, devices_that, family_of
from extract.errors import InputError
from extract.shown import Table, View

if TYPE_CHECKING:
    from extract.analyses.cases import Case
    from extract.analyses.merit import Figure
    from extract.arrays import FloatArray
    from extract.circuits.elements import Values
    from extract.circuits.model import Model
    from extract.fitting.candidate import Candidate
    from extract.fitting.controls import Controls
    from extract.fitting.fit_data import FitData
    from extract.fitting.result import Fitted
    from extract.measurements import Measurement

# Gives the large-signal sweeps to fit. A bench that is designed around the device needs its model.
Cases = Callable[["Model | None"], "list[Case]"]
Headed = tuple[str, Table]


class Fittable(Family):
    """A family that must also have `fit`. It imports its solvers and plots only when called."""

    kinds: Collection[str] = ("iv", "cv", "sparams")
    # Of its series, if it has one.
    highest_order = 0

    @property
    def refits(self) -> bool:
        """Whether its fit can start from a given model."""
        return False

    @property
    def scales(self) -> bool:
        """Whether its fit takes several sizes."""
        return False

    def candidates(self) -> Sequence[Candidate]:
        """Every optional part and instrument error that its fit may choose."""
        return ()

    def fit(self, measurements: Sequence[Measurement], controls: Controls, cases: Cases) -> Fitted:
        raise NotImplementedError

    def screened(
        self, measurements: Sequence[Measurement], controls: Controls, model: Model
    ) -> FitData:
        """I-V curves, C-V curves and S-parameters as its fit would take them, for a given model."""
        raise InputError(f"{self.title} cannot be compared with I-V, C-V or S-parameter data")

    def storage_s(self, forward_a: FloatArray, reverse_a: FloatArray, values: Values) -> FloatArray:
        """The time (s) to draw out the stored charge: TT ln(1 + IF/IR), by charge control."""
        return values.get("TT", 0.0) * np.log1p(forward_a / reverse_a)

    def figures(self, fitted: Fitted, width_m: float | None) -> Iterable[Figure]:
        """Figures of merit that the determined parameters support; `width_m` is the anode's."""
        return ()

    def verdict(self, fitted: Fitted) -> Iterable[str]:
        """Further sentences of the verdict."""
        return ()

    def on_screen(self, name: str) -> bool:
        """Whether a parameter is worth a row of the terminal; the report has them all."""
        return True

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


def built_in_that(test: Callable[[Fittable], object]) -> str:
    """The option that picks a built-in family whose fit passes the test, for advice."""
    return devices_that(lambda family: isinstance(family, Fittable) and test(family))


def fittable(name: str) -> Fittable:
    if not isinstance(family := family_of(name), Fittable):
        raise InputError(f"the device '{name}' can be simulated, but has no fit")
    return family
