"""The outcome of a batch, and its statistics."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from extract.arguments import explained
from extract.arrays import FloatArray
from extract.circuits.mounts import spec_of
from extract.fitting.family import fittable
from extract.outputs.csv_files import Cell, to_csv
from extract.shown import Shown, data_frame

_OUTLIER_SIGMAS, _LEAST_FOR_OUTLIERS = 4.0, 8
_MAD_TO_SIGMA = 1.4826
_CORNER_SHARE = 0.025


@dataclass(frozen=True, kw_only=True, slots=True)
class DeviceRow:
    """`values` leaves out the `undetermined` parameters. `check` is pass, fail or empty.

    `quality` is the fit's, and `finding` its most serious one.
    """

    device: str
    status: str
    reason: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    stderrs: Mapping[str, float] = field(default_factory=dict)
    undetermined: tuple[str, ...] = ()
    check: str = ""
    warnings: int = 0
    quality: str = ""
    finding: str = ""
    simulated: bool = False
    place: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Batch(Shown):
    """`reused` counts the devices whose earlier results still held."""

    rows: tuple[DeviceRow, ...] = field(repr=False)
    folder: Path
    units: Mapping[str, str] = field(repr=False)
    reused: int = 0
    # The families of the fitted devices.
    _devices: tuple[str, ...] = field(default=(), repr=False)

    @cached_property
    def fitted(self) -> list[DeviceRow]:
        return [row for row in self.rows if row.status == "ok"]

    @property
    def simulated(self) -> bool:
        return any(row.simulated for row in self.rows)

    @property
    def verdict(self) -> str:
        checks = sum(row.check == "fail" for row in self.rows)
        doubts = sum(row.quality != "good" for row in self.fitted)
        return (
            f"{len(self.fitted)} of {len(self.rows)} "
            f"{'SIMULATED ' * self.simulated}devices fitted, "
            f"{len(self.rows) - len(self.fitted)} failed, {len(self.outliers)} outlier(s)"
            + f", {checks} failed their large-signal check" * bool(checks)
            + f"; {doubts} of the fits are doubtful or poor" * bool(doubts)
        )

    @cached_property
    def varying(self) -> list[str]:
        """The parameters that were fitted on at least half of the good devices."""
        counts = {name: sum(name in row.stderrs for row in self.fitted) for name in self.units}
        return [name for name, count in counts.items() if count and 2 * count >= len(self.fitted)]

    @explained
    def column(self, name: str) -> FloatArray:
        """A parameter of each good device, NaN where it has none."""
        return np.array([row.values.get(name, math.nan) for row in self.fitted])

    @explained
    def logarithmic(self, name: str) -> bool:
        specs = filter(None, (spec_of(device, name) for device in self._devices))
        return any(spec.logarithmic for spec in specs) and bool(np.nanmin(self.column(name)) > 0)

    @cached_property
    def scores(self) -> FloatArray:
        """Distances from the median in robust standard deviations, shaped (varying, devices)."""
        scores = np.zeros((len(self.varying), len(self.fitted)))
        for row, name in zip(scores, self.varying, strict=True):
            values = self.column(name)
            error = np.nanmedian([own.stderrs.get(name, math.nan) for own in self.fitted])
            if self.logarithmic(name):
                values, error = np.log(values), error / np.nanmedian(values)
            gaps = values - np.nanmedian(values)
            row[:] = gaps / max(_MAD_TO_SIGMA * np.nanmedian(np.abs(gaps)), error, 1e-300)
        return scores

    @cached_property
    def outliers(self) -> dict[str, list[str]]:
        """Each outlying device, with the parameters in which it lies out."""
        # With few devices the spread itself is uncertain.
        far = np.abs(self.scores) > _OUTLIER_SIGMAS * (1 + 5 / max(len(self.fitted), 1))
        return {
            row.device: [name for name, out in zip(self.varying, own, strict=True) if out]
            for row, own in zip(self.fitted, far.T, strict=True)
            if own.any() and len(self.fitted) >= _LEAST_FOR_OUTLIERS
        }

    @cached_property
    def corners(self) -> dict[str, str]:
        """The device behind each card. Real devices keep the correlations between parameters."""
        usual = [k for k, row in enumerate(self.fitted) if row.device not in self.outliers]
        if not usual:
            return {}
        distances = np.sum(np.nan_to_num(self.scores[:, usual], nan=3.0) ** 2, axis=0)
        corners = {"typical": self.fitted[usual[int(distances.argmin())]].device}
        columns = {name: self.column(name) for name in self.varying}
        measures: dict[str, FloatArray] = {}
        for device in self._devices:
            measures |= fittable(device).corner_measures(columns)
        for name, values in measures.items():
            ranked = sorted((k for k in usual if np.isfinite(values[k])), key=values.__getitem__)
            if len(ranked) > 1:
                inward = int(_CORNER_SHARE * len(ranked))
                corners[f"{name}_low"] = self.fitted[ranked[inward]].device
                corners[f"{name}_high"] = self.fitted[ranked[-1 - inward]].device
        return corners

    def to_pandas(self) -> Any:
        """summary.csv as a DataFrame."""
        titles, rows = self._table()
        return data_frame(rows, columns=titles)

    def to_csv(self) -> str:
        return to_csv(*self._table())

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "ok": len(self.fitted),
            "failed": len(self.rows) - len(self.fitted),
            "reused": self.reused,
            "devices": [asdict(row) for row in self.rows],
            "outliers": self.outliers,
            "corners": self.corners,
        }

    def _table(self) -> tuple[list[str], list[list[Cell]]]:
        names = list(self.units)
        titles = ["device", "status", *names, *(f"{name}_stderr" for name in names)]
        titles += ["x", "y", "undetermined", "outlier", "check", "warnings", "simulated", "reason"]
        titles += ["quality", "finding"]
        rows: list[list[Cell]] = [
            [
                row.device, row.status, *map(row.values.get, names), *map(row.stderrs.get, names),
                *(row.place or (None, None)), " ".join(row.undetermined),
                " ".join(self.outliers.get(row.device, ())), row.check, row.warnings,
                "simulated" * row.simulated, row.reason, row.quality, row.finding,
            ]
            for row in self.rows
        ]  # fmt: skip
        return titles, rows
