"""The diode and the anti-parallel pair, as the rest of the package sees them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.device import Device
from extract.circuits.family import Family
from extract.circuits.law import Law
from extract.circuits.parameters import Spec
from extract.families.diode.cards import junction_values
from extract.families.diode.effects.depletion import warmest_k
from extract.families.diode.effects.table import with_cv_table
from extract.families.diode.junctions import (
    FURTHER_JUNCTIONS,
    IN_SERIES,
    SERIES_PARAMETERS,
    junctions,
)
from extract.families.diode.law import SpiceDiode
from extract.families.diode.sizes import scaling
from extract.fitting.family import Cases, Fittable, Headed
from extract.measurements import CVCurve, Measurement
from extract.shown import View
from extract.units import format_temperature

if TYPE_CHECKING:
    from extract.analyses.merit import Figure
    from extract.circuits.bench import Bench
    from extract.circuits.model import Model
    from extract.fitting.candidate import Candidate
    from extract.fitting.controls import Controls
    from extract.fitting.fit_data import FitData
    from extract.fitting.result import Fitted


_WARMING = {"EG", "XTI", "TBV1", "EGEN", "TATUN", "TBTUN"}


class Diode(Fittable):
    name, title = "diode", "a diode"
    law: type[SpiceDiode] = SpiceDiode
    kinds: Collection[str] = (*Fittable.kinds, "detector")

    @cached_property
    def parameters(self) -> Mapping[str, Spec]:
        return {
            **self.law.PARAMETERS,
            **SERIES_PARAMETERS,
            **FURTHER_JUNCTIONS,
            **scaling.PARAMETERS,
        }

    @property
    def refits(self) -> bool:
        return self.law is SpiceDiode

    @property
    def scales(self) -> bool:
        return self.refits

    def devices(self, names: Collection[str], nodes: tuple[str, ...]) -> list[Device]:
        return junctions(self.name, names, nodes)

    def law_of(self, keys: Collection[str]) -> type[Law]:
        return next((law for lead, (*_, law) in IN_SERIES.items() if lead in keys), self.law)

    def from_card(self, settings: Mapping[str, str]) -> tuple[dict[str, float], list[str]]:
        return junction_values(settings, own=self.law is not SpiceDiode)

    def with_cv_table(self, model: Model, curve: CVCurve) -> Model:
        return with_cv_table(model, curve)

    def follows_temperature(self, model: Model) -> bool:
        cards = (device.card for device in model.circuit.devices)
        return "temperature_k" not in model.coverage or any(_WARMING & {*c} for c in cards)

    def cautions(self, model: Model, bench: Bench, hertz: float) -> Iterable[str]:
        if (kelvin := _too_warm_k(model)) <= (bench.temperature_k or model.temperature_k):
            yield (
                f"SPICE's law takes VJ to zero at {format_temperature(kelvin)}. It is held at "
                "10 mV above that, so the capacitance is a guess"
            )

    def export_remarks(self, model: Model) -> Iterable[str]:
        yield from super().export_remarks(model)
        if self.follows_temperature(model) and (kelvin := _too_warm_k(model)) < np.inf:
            yield f"SPICE's law takes VJ to zero at {format_temperature(kelvin)}; stay below that."

    def candidates(self) -> Sequence[Candidate]:
        from extract.families.diode.candidates import CANDIDATES

        return CANDIDATES

    def screened(
        self, measurements: Sequence[Measurement], controls: Controls, model: Model
    ) -> FitData:
        from extract.families.diode.preparation import prepare_data
        from extract.families.diode.stages.charge import below_conduction

        data = prepare_data(measurements, controls)
        data.cv = [(below_conduction(c, model.circuit, model.values)[0], f) for c, f in data.cv]
        return data

    def fit(self, measurements: Sequence[Measurement], controls: Controls, cases: Cases) -> Fitted:
        from extract.families.diode.fit import fit_diode
        from extract.families.diode.refit import refit

        return (refit if controls.start else fit_diode)(measurements, controls, cases(None))

    def figures(self, fitted: Fitted, width_m: float | None) -> Iterable[Figure]:
        from extract.families.diode.merit import junction_figures

        return junction_figures(fitted, width_m)

    def tables(self, fitted: Fitted, parameters: Headed) -> list[Headed]:
        titles = {"barrier": "Barrier height", "doping": "Doping"}
        found = {title: fitted._details.get(key) for key, title in titles.items()}
        sizes = fitted._details["sizes"].tables() if "sizes" in fitted._details else []
        return [parameters, *sizes, *((title, own.table()) for title, own in found.items() if own)]

    def views(self, fitted: Fitted, usual: list[View]) -> list[View]:
        from extract.families.diode.plots import junction_views

        return [*usual, *junction_views(fitted)]

    def corner_measures(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        measures = {}
        if {"IS", "N"} <= {*columns}:
            measures["turn_on"] = columns["N"] * np.log1p(1e-3 / columns["IS"])
        if lag := [name for name in ("RS", "CJO") if name in columns]:
            measures["_".join(lag).lower()] = np.prod([columns[name] for name in lag], axis=0)
        return measures


def _too_warm_k(model: Model) -> float:
    laws = (law for law in model.circuit.laws(model.values) if isinstance(law, SpiceDiode))
    return min((warmest_k(law.whole, law.heat.nominal_k) for law in laws), default=np.inf)


class Pair(Diode):
    name, title = "pair", "an anti-parallel pair"
    polarity, kinds = "symmetric", Fittable.kinds

    def with_cv_table(self, model: Model, curve: CVCurve) -> Model:
        return Family.with_cv_table(self, model, curve)


DIODE, PAIR = Diode(), Pair()
