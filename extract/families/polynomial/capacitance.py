"""A fitted C(V) with its band, its rivals and its validation."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from extract.analyses.check_result import CheckResult
from extract.arrays import FloatArray
from extract.families.polynomial.series import Series
from extract.fitting.controls import Span

_LISTED_POINTS = 41


@dataclass(frozen=True, kw_only=True, eq=False)
class CapacitanceLaw:
    """dq/dv of the junction, over `covered_v`, the voltages that the data reached.

    `condition_number` is the matrix method's, at the fitted phases where none were measured.
    `validation` predicts one drive level by a fit to the others. It is not `tested` if there
    are hardly more readings than terms.
    """

    covered_v: Span
    mirror_ambiguous: bool = False
    tested: bool = True
    condition_number: float | None = None
    validation: CheckResult | None = field(default=None, repr=False)
    _series: Series = field(repr=False)
    # None where the current is a table.
    _current: Series | None = field(repr=False)
    # Of the terms, and of the next two, which the choice of order left out.
    _covariance: FloatArray = field(repr=False)
    _rivals: tuple[Series, ...] = field(default=(), repr=False)

    @property
    def order(self) -> int:
        return self._series.terms.size - 1

    def capacitance(self, voltage_v: ArrayLike) -> FloatArray:
        """Farads."""
        return self._series(np.asarray(voltage_v, dtype=float)).reshape(np.shape(voltage_v))

    def stderr(self, voltage_v: ArrayLike) -> FloatArray:
        """The standard error (F), widened so that every rival lies within two of it."""
        volts = np.asarray(voltage_v, dtype=float)
        gaps = [np.abs(rival - self.capacitance(volts)) for rival in self.rivals(volts)]
        furthest = np.max([np.zeros(volts.shape), *gaps], axis=0)
        return np.asarray(np.hypot(self._series.error(volts, self._covariance), furthest / 2))

    def rivals(self, voltage_v: ArrayLike) -> list[FloatArray]:
        """The capacitance (F) of each other solution that fits the data as well."""
        volts = np.asarray(voltage_v, dtype=float)
        return [rival(volts).reshape(volts.shape) for rival in self._rivals]

    def power_series(self) -> tuple[FloatArray, FloatArray]:
        """The coefficients of 1, v, v^2 and so on in dq/dv (F/V^k), and their standard errors.

        An error is NaN where a rival solution has another value, or the law is not tested.
        """
        values = self._series.to_powers() @ self._series.terms
        errors = self._series.power_errors(self._covariance)
        for rival in self._rivals:
            errors[np.abs(rival.to_powers() @ rival.terms - values) > 3 * errors] = np.nan
        return values, errors if self.tested else errors * np.nan

    def to_dict(self) -> dict[str, Any]:
        volts, (values, errors) = np.linspace(*self.covered_v, _LISTED_POINTS), self.power_series()
        current = self._current and self._current.times_voltage()
        return {
            "order": self.order,
            "covered_v": list(self.covered_v),
            "capacitance_series": values.tolist(),
            "capacitance_series_stderr": errors.tolist(),
            "charge_series": (values / np.arange(1, values.size + 1)).tolist(),
            "current_series": current and (current.to_powers() @ current.terms).tolist(),
            "voltage_v": volts.tolist(),
            "capacitance_f": self.capacitance(volts).tolist(),
            "stderr_f": self.stderr(volts).tolist(),
            "rivals_f": [rival.tolist() for rival in self.rivals(volts)],
            "mirror_ambiguous": self.mirror_ambiguous,
            "tested": self.tested,
            "condition_number": self.condition_number,
            "validation": self.validation and self.validation.to_dict(),
        }
