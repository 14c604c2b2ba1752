"""The outcome of a batch, and its statistics."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from extract.arguments import explained
from extract.arrays import FloatArray
from extract.circuits.model import Parameter
from extract.circuits.mounts import spec_of
from extract.errors import listing
from extract.fitting.family import fittable
from extract.outputs.csv_files import Cell, to_csv
from extract.outputs.wafer.evidence import Evidence, own_covariances
from extract.outputs.wafer.limits import Limit, Yield, yield_of
from extract.outputs.wafer.population import Die, population_of
from extract.outputs.wafer.rows import MAD_TO_SIGMA, DeviceRow
from extract.outputs.wafer.spread import Spread, spread_of
from extract.shown import Shown, data_frame

_OUTLIER_SIGMAS, _LEAST_FOR_OUTLIERS = 4.0, 8
_VERDICTS = {True: "true", False: "false", None: ""}
_CORNER_SHARE, _ROUNDING = 0.025, 1e-6


@dataclass(frozen=True, eq=False)
class Batch(Shown):
    """`reused` counts the devices whose earlier results still held. `shared` has the parameters of
    which all have one value.
    """

    rows: tuple[DeviceRow, ...] = field(repr=False)
    folder: Path
    units: Mapping[str, str] = field(repr=False)
    reused: int = 0
    # The families of the fitted devices.
    _devices: tuple[str, ...] = field(default=(), repr=False)
    shared: Mapping[str, Parameter] = field(default_factory=dict, repr=False)
    _sharing_notes: tuple[str, ...] = field(default=(), repr=False)
    _dies: Mapping[str, Evidence] = field(default_factory=dict, repr=False)
    _limits: tuple[Limit, ...] = field(default=(), repr=False)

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
            + f"; {self.yield_}" * bool(self._limits)
        )

    @cached_property
    def yield_(self) -> Yield | None:
        """The share of the devices that are within the limits, if there are any."""
        return yield_of(self.rows, self._dies, self._limits) if self._limits else None

    @cached_property
    def spread(self) -> Spread | None:
        """That of the true values, which statistics.lib draws from; None with no good device."""
        if not self._usable:
            return None
        return spread_of(population_of(self._usable, self.outliers, self.shared), self.logarithmic)

    @property
    def notes(self) -> list[str]:
        """What limits the trust in the yield, the shared values and the spread."""
        spread = [f"statistics.lib: {note}" for note in (self.spread.notes if self.spread else ())]
        return [*self._limit_notes(), *self._sharing_notes, *spread]

    @cached_property
    def _usable(self) -> list[Die]:
        errors = own_covariances(self._dies)
        return [Die(row, self._dies[row.device], errors[row.device]) for row in self.fitted]

    def _verdicts(self, limit: Limit) -> list[bool | None]:
        """On each good device."""
        return [limit.holds(row, self._dies[row.device]) for row in self.fitted]

    def _limit_notes(self) -> Iterator[str]:
        for limit in self._limits:
            if undecided := self._verdicts(limit).count(None):
                yield (
                    f"{undecided} die(s) do not determine {limit.name}, and are not counted as "
                    "within its limit"
                )
            if limit.name in self.shared or all(limit.name in d.fixed for d in self._dies.values()):
                yield f"{limit.name} is not fitted to each die, so its limit tells no dies apart"
        common = self._dies[self.spread.template].values.keys() if self.spread else ()
        unlike = [
            row.device
            for row in self.fitted
            if row.within_limits is False and self._dies[row.device].values.keys() != common
        ]
        if unlike:
            yield (
                f"{listing(unlike)} missed a limit, but with other parts than most dies have, "
                "which may give a parameter another meaning; --plain or --without rules a part out"
            )
        if (found := self.yield_) and found.value is not None and found.stderr is not None:
            low, high = found.guarded
            if high - low - found.undecided / found.dies > 2 * found.stderr:
                yield (
                    "many dies are within their errors of a limit, and the lab's errors move them "
                    f"all alike: one standard error takes the yield to {100 * low:.1f} or "
                    f"{100 * high:.1f} %"
                )

    @cached_property
    def varying(self) -> list[str]:
        """The parameters that were fitted on at least half of the good devices."""
        counts = {name: sum(name in row.stderrs for row in self.fitted) for name in self.units}
        common = (name for name, count in counts.items() if count and 2 * count >= len(self.fitted))
        return [name for name in common if name not in self.shared]

    @explained
    def column(self, name: str) -> FloatArray:
        """A parameter or figure of each good device, NaN where it has none."""
        return np.array([self._value(row, name) for row in self.fitted], dtype=float)

    def _value(self, row: DeviceRow, name: str) -> float | None:
        die = self._dies.get(row.device)
        return die.figures[name].value if die and name in die.figures else row.values.get(name)

    @explained
    def logarithmic(self, name: str) -> bool:
        values = (column := self.column(name))[np.isfinite(column)]
        if not values.size or values.min() <= 0:
            return False
        if specs := [*filter(None, (spec_of(device, name) for device in self._devices))]:
            return any(spec.logarithmic for spec in specs)
        # Nothing is declared of a user's own parameter, so its values must tell.
        return bool(np.percentile(values, 90) > 2 * np.percentile(values, 10))

    @cached_property
    def scores(self) -> FloatArray:
        """Distances from the median in robust standard deviations, shaped (varying, devices)."""
        scores = np.zeros((len(self.varying), len(self.fitted)))
        for row, name in zip(scores, self.varying, strict=True):
            values = self.column(name)
            # Not the whole error: the lab's part moves all devices alike, and would hide outliers.
            errors = [die.error(name) for die in self._usable if name in die.evidence.names]
            error = np.median(errors or [0.0])
            error = max(error, _ROUNDING * abs(np.nanmedian(values)))
            if self.logarithmic(name):
                values, error = np.log(values), error / np.nanmedian(values)
            gaps = values - np.nanmedian(values)
            row[:] = gaps / max(MAD_TO_SIGMA * np.nanmedian(np.abs(gaps)), error, 1e-300)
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
        columns = {name: self.column(name) for name in (*self.varying, *self.shared)}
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
            "limits": {own.name: [own.low, own.high] for own in self._limits},
            "yield": self.yield_ and asdict(self.yield_),
            "shared": {name: asdict(own) for name, own in self.shared.items()},
            "statistics": self.spread and self.spread.to_dict(),
            "notes": self.notes,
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
        if any(row.within_limits is not None for row in self.rows) or self._limits:
            further = [limit.name for limit in self._limits if limit.name not in titles]
            titles += ["within_limits", "outside", *further]
            for cells, row in zip(rows, self.rows, strict=True):
                die = self._dies.get(row.device)
                broken = [own.name for own in self._limits if die and own.holds(row, die) is False]
                cells += [_VERDICTS[row.within_limits], " ".join(broken)]
                cells += [self._value(row, name) for name in further]
        return titles, rows
