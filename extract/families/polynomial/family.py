"""The polynomial device, as the rest of the package sees it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from extract.arrays import FloatArray
from extract.families.diode.family import DIODE
from extract.families.polynomial.law import PolynomialLaw
from extract.families.polynomial.series import MAX_SERIES_ORDER
from extract.fitting.family import Cases, Fittable, Headed
from extract.measurements import Measurement
from extract.shown import View

if TYPE_CHECKING:
    from extract.analyses.merit import Figure
    from extract.circuits.model import Model
    from extract.fitting.candidate import Candidate
    from extract.fitting.controls import Controls
    from extract.fitting.fit_data import FitData
    from extract.fitting.result import Fitted


class PolynomialDevice(Fittable):
    name, title = "polynomial", "a polynomial device"
    law = PolynomialLaw
    polarity, active = "any", True
    highest_order = MAX_SERIES_ORDER

    def candidates(self) -> Sequence[Candidate]:
        from extract.families.polynomial.candidates import CANDIDATES

        return CANDIDATES

    def screened(
        self, measurements: Sequence[Measurement], controls: Controls, model: Model
    ) -> FitData:
        from extract.families.polynomial.preparation import prepare_series

        return prepare_series(measurements, controls)

    def fit(self, measurements: Sequence[Measurement], controls: Controls, cases: Cases) -> Fitted:
        from extract.families.polynomial.fit import fit_polynomial

        return fit_polynomial(measurements, controls, cases(None))

    def figures(self, fitted: Fitted, width_m: float | None) -> Iterable[Figure]:
        return DIODE.figures(fitted, width_m)

    def verdict(self, fitted: Fitted) -> Iterable[str]:
        series = fitted._details.get("series")
        if series and series._rivals:
            yield f"{len(series._rivals)} other C(V) curve(s) fit as well"
        if series and (left_out := series.validation) is not None:
            yield (
                f"The {left_out.rows[0].input_dbm:g} dBm drive, left out of a second fit, is "
                f"predicted within {left_out.rms_db:.2f} dB RMS"
            )

    def on_screen(self, name: str) -> bool:
        return name == "GT0" or not name.startswith(("GT", "TI"))

    def tables(self, fitted: Fitted, parameters: Headed) -> list[Headed]:
        from extract.families.polynomial.tables import series_table

        if (series := fitted._details.get("series")) is None:
            return [parameters]
        return [("C(V) as a power series", series_table(series)), parameters]

    def views(self, fitted: Fitted, usual: list[View]) -> list[View]:
        from extract.families.polynomial.plots import series_views

        series = fitted._details.get("series")
        return list(series_views(series, usual, fitted.model.simulated)) if series else usual

    def linear_current(self, model: Model) -> bool:
        return "GT1" in model.parameters or "TI0" in model.parameters

    def corner_measures(self, columns: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        level = {"ct0": columns["CT0"]} if "CT0" in columns else {}
        return level | DIODE.corner_measures(columns)


POLYNOMIAL = PolynomialDevice()
