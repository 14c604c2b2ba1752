"""I-V and C-V curves, and storage times."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from extract.arrays import FloatArray
from extract.errors import file_error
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


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery(Measurement):
    """The storage time after switching from a forward to a reverse current, both as sizes."""

    kind = "recovery"

    forward_a: FloatArray
    reverse_a: FloatArray
    storage_s: FloatArray

    def __post_init__(self) -> None:
        self._validate("forward_a", "reverse_a", "storage_s")
        self._validate_shapes()
        if any(column.min() <= 0 for column in self.columns().values()):
            raise file_error(self.name, "currents and storage times must be above zero")

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in ("forward_a", "reverse_a", "storage_s")}
