"""The matrix method's C(V), with its errors and what limits the trust in it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from extract.arguments import explained
from extract.arrays import FloatArray
from extract.families.polynomial.series import Series
from extract.fitting.findings import Finding, Quality, quality_of
from extract.shown import Shown, data_frame

_LISTED_POINTS = 41


@dataclass(frozen=True, eq=False)
class MatrixSolution(Shown):
    """C(V) over `swing_v`, the lowest and highest junction voltage that the drive reached.

    `condition_number` is that of the weighted system with its columns scaled to one length.
    `residual` is the RMS error of its equations, as a share of each line, less what the errors of
    the I-V explain. `findings` say what limits the trust in it.
    """

    swing_v: tuple[float, float]
    condition_number: float
    residual: float
    _series: Series = field(repr=False)
    # Of the terms, and of further ones that the order leaves out.
    _covariance: FloatArray = field(repr=False)
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def order(self) -> int:
        return self._series.terms.size - 1

    @property
    def capacitance_series(self) -> FloatArray:
        """The coefficients of 1, v, v^2 and so on in dq/dv, which is what a meter reads (F/V^k)."""
        return np.asarray(self._series.to_powers() @ self._series.terms)

    @property
    def capacitance_series_stderr(self) -> FloatArray:
        """Their standard errors."""
        return self._series.power_errors(self._covariance)

    @property
    def charge_series(self) -> FloatArray:
        """The same for q/v: the paper's C_k."""
        return self.capacitance_series / np.arange(1, self._series.terms.size + 1)

    @property
    def quality(self) -> Quality:
        return quality_of(self.findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self.findings)

    @explained
    def capacitance(self, voltage_v: ArrayLike) -> FloatArray:
        """dq/dv in farads, held level outside the swing."""
        return self._series(np.asarray(voltage_v, dtype=float)).reshape(np.shape(voltage_v))

    @explained
    def stderr(self, voltage_v: ArrayLike) -> FloatArray:
        """Its standard error (F): from the scatter, the I-V, the bench and the terms left out."""
        return self._series.error(np.asarray(voltage_v, dtype=float), self._covariance)

    def to_pandas(self) -> Any:
        """Both series and the first one's errors, a row for each power of the voltage."""
        return data_frame(self._coefficients()).rename_axis("power")

    def to_dict(self) -> dict[str, Any]:
        volts = np.linspace(*self.swing_v, _LISTED_POINTS)
        return {
            "order": self.order,
            "swing_v": list(self.swing_v),
            **{name: column.tolist() for name, column in self._coefficients().items()},
            "voltage_v": volts.tolist(),
            "capacitance_f": self.capacitance(volts).tolist(),
            "stderr_f": self.stderr(volts).tolist(),
            "condition_number": self.condition_number,
            "residual": self.residual,
            "simulated": self.simulated,
            "quality": self.quality,
            "findings": [finding.to_dict() for finding in self.findings],
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _coefficients(self) -> dict[str, FloatArray]:
        names = "capacitance_series", "charge_series", "capacitance_series_stderr"
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> str:
        return f"order {self.order}, residual {self.residual:.2g}, {self.quality}"
