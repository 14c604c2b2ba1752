"""The avalanche diode, as the rest of the package sees it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from extract.analyses.drive import SLACK
from extract.arrays import FloatArray
from extract.circuits.bench import Termination
from extract.errors import InputError
from extract.families.avalanche import reflection
from extract.families.avalanche.law import MOST_AVALANCHE_DELAY, ROW, Avalanche, from_row
from extract.fitting.family import Cases, Fittable, Headed
from extract.measurements import Bias, Measurement
from extract.shown import View
from extract.units import format_value

if TYPE_CHECKING:
    from extract.circuits.bench import Bench
    from extract.circuits.model import Model
    from extract.fitting.candidate import Candidate
    from extract.fitting.controls import Controls
    from extract.fitting.fit_data import FitData
    from extract.fitting.result import Fitted


class AvalancheDiode(Fittable):
    name, title = "avalanche", "an avalanche diode"
    law = Avalanche
    mount, kinds = "one-port", ("sparams",)
    active, follows_curves = True, False

    def from_card(self, settings: Mapping[str, str]) -> tuple[dict[str, float], list[str]]:
        values, notes = super().from_card(settings)
        nominal = {key: values.pop(key) for key in ["TNOM"] if key in values}
        is_row = not values.keys().isdisjoint(ROW[:-1])
        return (from_row(values, notes) if is_row else values) | nominal, notes

    def require_bias(self, bias: Bias | None) -> None:
        if not (bias and bias.kind == "current" and bias.value > 0):
            raise InputError("an avalanche diode needs a positive bias current, as in --bias 23mA")

    def require_stable(self, model: Model, bench: Bench, hertz: float) -> None:
        reflection.require_stable(model, bench, hertz)

    def designed_bench(self, model: Model, bench: Bench, hertz: float, gain_db: float) -> Bench:
        return reflection.designed_bench(model, bench, hertz, gain_db)

    def cautions(self, model: Model, bench: Bench, hertz: float) -> Iterable[str]:
        if (delay_s := model.values.get("TAU", 0.0)) * hertz > MOST_AVALANCHE_DELAY:
            yield (
                f"the avalanche model holds only well under 1/TAU, up to about "
                f"{format_value(MOST_AVALANCHE_DELAY / delay_s, 'Hz', 3)}"
            )
        for key, value, unit in (("frequency_hz", hertz, "Hz"), ("current_a", bench.dc_drive, "A")):
            low, high = model.coverage.get(key, (0.0, np.inf))
            if not (1 - SLACK) * low <= value <= (1 + SLACK) * high:
                yield (
                    f"{format_value(value, unit)} is extrapolated: the model's data run from "
                    f"{format_value(low, unit)} to {format_value(high, unit)}"
                )

    def failed_check_hints(self, benches: Collection[Bench]) -> Iterable[str]:
        if all(bench.source == Termination() and not bench.input_parts for bench in benches):
            yield "the diode was straight on 50 ohm; --gain or --matching-network gives its load"

    def export_remarks(self, model: Model) -> Iterable[str]:
        delay_s = model.values.get("TAU")
        top = delay_s and format_value(MOST_AVALANCHE_DELAY / delay_s, "Hz", 3)
        yield (
            "Force the bias current into the pin 'anode'. The voltage is that above breakdown"
            + f"; the model holds up to about {top}." * bool(top)
        )

    def candidates(self) -> Sequence[Candidate]:
        from extract.families.avalanche.candidates import CANDIDATES

        return CANDIDATES

    def screened(
        self, measurements: Sequence[Measurement], controls: Controls, model: Model
    ) -> FitData:
        from extract.families.avalanche.preparation import prepare_sweeps

        return prepare_sweeps(measurements, model.temperature_k, controls)

    def fit(self, measurements: Sequence[Measurement], controls: Controls, cases: Cases) -> Fitted:
        from extract.families.avalanche.fit import fit_avalanche

        return fit_avalanche(measurements, controls, cases)

    def tables(self, fitted: Fitted, parameters: Headed) -> list[Headed]:
        from extract.families.avalanche.tables import element_table

        elements = element_table(fitted._details["elements"])
        return [parameters, ("Small-signal elements at each bias", elements)]

    def views(self, fitted: Fitted, usual: list[View]) -> list[View]:
        from extract.families.avalanche.plots import element_views

        return [*usual, *element_views(fitted)]

    def corner_measures(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        return {name.lower(): columns[name] for name in ("LAMBDA", "RS") if name in columns}


AVALANCHE = AvalancheDiode()
