"""Measured beside modelled, for reports. Signs are anode-positive."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.plot_data import Origin

KIND_NAMES = {
    "iv": "I-V",
    "cv": "C-V",
    "sparams": "S-parameter",
    "harmonics": "large-signal",
    "detector": "detector",
    "recovery": "storage-time",
}


class Axes(NamedTuple):
    """What one kind of data sweeps, and what it measures."""

    swept: str
    x_unit: str
    quantity: str
    unit: str


AXES = {
    "iv": Axes("voltage, anode positive", "V", "current", "A"),
    "cv": Axes("voltage, anode positive", "V", "capacitance", "F"),
    "sparams": Axes("frequency", "Hz", "S", ""),
    "harmonics": Axes("available input power", "dBm", "output", "dBm"),
    "detector": Axes("available input power", "dBm", "DC output", "V"),
    "recovery": Axes("reverse over forward current", "", "storage time", "s"),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """One curve, or the S-parameters at one bias.

    `x` is voltage (V), frequency (Hz) or drive (dBm). `reasons` says why a point was left out of
    the fit, and is empty for the rest. `error` is relative for curves and an absolute difference
    for S-parameters; `rms_error` counts the `judged` points, those used and clear of the noise.
    `_unexplained` is what the likeliest calibration errors leave of the difference, and
    `_budgeted` the RMS error that the budget expects of them. For large-signal data, `_lines`
    has each point's file and output line, and `_trust` its weight in the fit, from 1 down.
    `_origin` has the points' files and rows, if more is known of them than `name`.
    """

    kind: str
    name: str
    label: str
    x: FloatArray
    measured: NDArray[Any]
    modelled: NDArray[Any]
    error: FloatArray
    reasons: NDArray[np.object_]
    judged: BoolArray
    bias_v: float | None = None
    _unexplained: ComplexArray | None = field(default=None, repr=False)
    _budgeted: float = field(default=0.0, repr=False)
    _lines: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    _trust: FloatArray | None = field(default=None, repr=False)
    _origin: Origin | None = field(default=None, repr=False)
    # The device that it is of, in a fit of several.
    _specimen: str = field(default="", repr=False)

    def _weighted(self) -> "Comparison":
        return self if self._trust is None else replace(self, error=self._trust * self.error)

    def _corrected(self) -> "Comparison":
        return self if self._unexplained is None else replace(self, error=np.abs(self._unexplained))

    @property
    def used(self) -> BoolArray:
        return np.asarray(self.reasons == "")

    @property
    def floor_points(self) -> int:
        """How many of the points in use are too near the instrument's floor to be judged."""
        return int(self._in_floor.sum())

    @property
    def _in_floor(self) -> BoolArray:
        # No relative error exists at 0 V.
        return np.asarray(self.used & ~self.judged & ((self.x != 0) | (self.kind != "iv")))

    @property
    def rms_error(self) -> float:
        return pooled_error([self])

    @property
    def worst_error(self) -> float:
        """The size of the largest error of any judged point; NaN if there are none."""
        return float(np.abs(self.error[self.judged]).max()) if self.judged.any() else math.nan

    def entries(self) -> list[tuple[str, NDArray[Any], NDArray[Any], FloatArray]]:
        """The name, data, model and error of its one quantity, or of each measured S-parameter."""
        if self.kind != "sparams":
            return [(AXES[self.kind].quantity, self.measured, self.modelled, self.error)]
        return [
            (f"S{i + 1}{j + 1}", self.measured[:, i, j], self.modelled[:, i, j], self.error[:, k])
            for k, (i, j) in enumerate(np.argwhere(self.measured.any(axis=0)))
        ]

    def only(self, points: BoolArray) -> "Comparison":
        """Judged at these points alone."""
        return replace(self, judged=self.judged & points)

    def forward(self) -> "Comparison":
        return self.only(self.x > 0)

    def reverse(self) -> "Comparison":
        return self.only(self.x < 0)

    def exclusions(self) -> dict[str, list[float]]:
        """The `x` of every excluded point, by reason."""
        reasons = dict.fromkeys(self.reasons[~self.used])
        return {reason: self.x[self.reasons == reason].tolist() for reason in reasons}

    def to_dict(self) -> dict[str, Any]:
        sides = {
            "forward_rms_error": self.forward().rms_error,
            "reverse_rms_error": self.reverse().rms_error,
        }
        return {
            "kind": self.kind,
            "source": self.name,
            "points": int(self.used.sum()),
            "floor_points": self.floor_points,
            "rms_error": self.rms_error,
            **(sides if self.kind == "iv" else {}),
            "excluded": self.exclusions(),
        }


def pooled_error(comparisons: Iterable[Comparison]) -> float:
    """The RMS error over all judged points; NaN if there are none."""
    errors = np.concatenate([np.zeros(0), *(c.error[c.judged].ravel() for c in comparisons)])
    return math.sqrt(np.mean(errors**2)) if errors.size else math.nan


def format_error(kind: str, error: float) -> str:
    """An RMS error for people: a percentage, or a plain difference for S-parameters."""
    if math.isnan(error):
        return "within the noise"
    if kind == "harmonics":
        return f"{error:.2g} dB"
    if kind == "sparams":
        return f"{error:.2g}"
    return f"{100 * error:.0f} %" if 1 <= error < 1e4 else f"{100 * error:.3g} %"


def file_name(name: str) -> str:
    """Of a measurement's name, without its folders and its label."""
    return PurePath(name.partition(" [")[0]).name
