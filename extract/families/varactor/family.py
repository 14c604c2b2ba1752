"""The varactor, as the rest of the package sees it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from extract.arrays import FloatArray
from extract.circuits.parameters import Card
from extract.families.diode.family import Diode
from extract.families.varactor.law import DiffusionVaractor, storage_s
from extract.fitting.family import Cases, Fittable
from extract.measurements import Measurement

if TYPE_CHECKING:
    from extract.circuits.model import Model
    from extract.fitting.candidate import Candidate
    from extract.fitting.controls import Controls
    from extract.fitting.result import Fitted


class Varactor(Diode):
    name, title = "varactor", "a varactor"
    law = DiffusionVaractor
    kinds = (*Fittable.kinds, "recovery")

    def follows_temperature(self, model: Model) -> bool:
        return False

    def candidates(self) -> Sequence[Candidate]:
        from extract.families.varactor.fit import CANDIDATES

        return CANDIDATES

    def storage_s(self, forward_a: FloatArray, reverse_a: FloatArray, values: Card) -> FloatArray:
        return storage_s(forward_a, reverse_a, values)

    def fit(self, measurements: Sequence[Measurement], controls: Controls, cases: Cases) -> Fitted:
        from extract.families.varactor.fit import fit_varactor

        return fit_varactor(measurements, controls, cases(None))


VARACTOR = Varactor()
