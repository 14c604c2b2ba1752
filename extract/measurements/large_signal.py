"""Spectrum-analyser data: traces, harmonic levels and two-tone sweeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extract.arrays import BoolArray, FloatArray, IntArray
from extract.errors import file_error
from extract.measurements.base import Measurement


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(Measurement):
    """A trace or a list of peaks whose lines have no orders yet."""

    kind = "spectrum"

    frequency_hz: FloatArray
    power_dbm: FloatArray

    def __post_init__(self) -> None:
        self._validate("frequency_hz", "power_dbm")
        self._validate_shapes()

    def columns(self) -> dict[str, NDArray[Any]]:
        return {"frequency_hz": self.frequency_hz, "power_dbm": self.power_dbm}


@dataclass(frozen=True, kw_only=True, eq=False)
class Harmonics(Measurement):
    """Output lines under one-tone drive, a row for each line.

    `frequency_hz` is NaN where the file gives orders only. A true `upper_bound` marks a reading at
    the noise floor: the line is at most that strong.
    """

    kind = "harmonics"

    frequency_hz: FloatArray
    power_dbm: FloatArray
    order: IntArray
    input_dbm: FloatArray | None = None
    bias_v: FloatArray | None = None
    phase_deg: FloatArray | None = None
    upper_bound: BoolArray | None = None

    def __post_init__(self) -> None:
        self._validate("power_dbm", "order")
        if np.any((self.order < 1) | (self.order > 1e6) | (self.order % 1 != 0)):
            raise file_error(self.name, "harmonic orders must be whole numbers from 1 up")
        self._validate("order", dtype=np.int64)
        self._validate("frequency_hz", "input_dbm", "bias_v", "phase_deg", gaps=True)
        self._validate("upper_bound", dtype=bool, gaps=True)
        self._validate_shapes()

    def columns(self) -> dict[str, NDArray[Any]]:
        names = (
            "frequency_hz", "power_dbm", "order", "input_dbm", "bias_v", "phase_deg", "upper_bound",
        )  # fmt: skip
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoTone(Measurement):
    """A two-tone power sweep; the tones' frequencies are among the conditions.

    `levels_dbm` is keyed by product: "fundamental", "im3", "im5" and so on, each the mean in dB
    of the two sides or the only one given, and "im3_lower", "im3_upper" and so on where the file
    has both. NaN is no reading. `upper_bound` marks readings at the noise floor, by the same keys.
    """

    kind = "two_tone"

    input_dbm: FloatArray
    levels_dbm: Mapping[str, FloatArray]
    upper_bound: Mapping[str, BoolArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._validate("input_dbm")
        levels = {key: np.array(level, dtype=float) for key, level in self.levels_dbm.items()}
        bounds = {key: np.array(flags, dtype=bool) for key, flags in self.upper_bound.items()}
        object.__setattr__(self, "levels_dbm", levels)
        object.__setattr__(self, "upper_bound", bounds)
        self._validate_shapes()

    def columns(self) -> dict[str, NDArray[Any]]:
        return {
            "input_dbm": self.input_dbm,
            **{f"{product}_dbm": level for product, level in self.levels_dbm.items()},
            **{f"{product}_upper_bound": flags for product, flags in self.upper_bound.items()},
        }
