"""I-V and C-V curves."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from extract.arrays import FloatArray
from extract.measurements.base import Measurement


@dataclass(frozen=True, kw_only=True, eq=False)
class IVCurve(Measurement):
    """DC current against voltage, in the order measured."""

    kind = "iv"

    voltage_v: FloatArray
    current_a: FloatArray

    def __post_init__(self) -> None:
        self._validate("voltage_v", "current_a")
        self._validate_shapes()

    def columns(self) -> dict[str, NDArray[Any]]:
        return {"voltage_v": self.voltage_v, "current_a": self.current_a}


@dataclass(frozen=True, kw_only=True, eq=False)
class CVCurve(Measurement):
    """Small-signal parallel capacitance against bias."""

    kind = "cv"

    voltage_v: FloatArray
    capacitance_f: FloatArray

    def __post_init__(self) -> None:
        self._validate("voltage_v", "capacitance_f")
        self._validate_shapes()

    def columns(self) -> dict[str, NDArray[Any]]:
        return {"voltage_v": self.voltage_v, "capacitance_f": self.capacitance_f}
