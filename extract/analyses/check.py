"""Harmonic balance held against measured large-signal data."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from extract.analyses.simulate import NO_OUTPUT_DBM, simulate_model
from extract.arrays import FloatArray
from extract.circuits.bench import Bench
from extract.circuits.model import Model
from extract.errors import InputError, file_error
from extract.measurements import Bias, Harmonics

DEFAULT_TOLERANCE_DB = 1.0
_MARKER_ERROR = 0.02
# A line that the model forbids counts against it once it is this near the strongest harmonic.
_MATERIAL_DB = 20.0


@dataclass(frozen=True)
class CheckRow:
    """One measured line. `error_db` is model less measured, or the excess over an upper bound.

    A row that is not `judged` is shown but left out of the verdict; `note` says why.
    """

    source: str
    input_dbm: float
    order: int
    frequency_hz: float
    fundamental_hz: float
    bias: str | None
    measured_dbm: float
    model_dbm: float
    error_db: float
    upper_bound: bool
    judged: bool = True
    note: str = ""


@dataclass(frozen=True)
class CheckResult:
    """The verdict: `passed` when every judged line is within `tolerance_db`."""

    rows: tuple[CheckRow, ...]
    tolerance_db: float
    warnings: tuple[str, ...] = ()

    @property
    def worst_row(self) -> CheckRow:
        return max((row for row in self.rows if row.judged), key=lambda row: abs(row.error_db))

    @property
    def worst_db(self) -> float:
        return abs(self.worst_row.error_db)

    @property
    def rms_db(self) -> float:
        """Over the judged lines, leaving out upper bounds that the model meets."""
        errors = [r.error_db for r in self.rows if r.judged and (r.error_db or not r.upper_bound)]
        return math.sqrt(sum(error**2 for error in errors) / len(errors))

    @property
    def passed(self) -> bool:
        return self.worst_db <= self.tolerance_db

    @property
    def verdict(self) -> str:
        """The result as a sentence."""
        worst, judged = self.worst_row, sum(row.judged for row in self.rows)
        return (
            f"{'PASS' if self.passed else 'FAIL'}: the worst of {judged} lines is "
            f"{self.worst_db:.2f} dB off (order {worst.order} at {worst.input_dbm:g} dBm), "
            f"RMS {self.rms_db:.2f} dB, tolerance {self.tolerance_db:g} dB"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "worst_db": self.worst_db,
            "rms_db": self.rms_db,
            "tolerance_db": self.tolerance_db,
            "rows": [asdict(row) for row in self.rows],
            "warnings": list(self.warnings),
        }


def check_model(
    model: Model,
    bench: Bench,
    measured: Sequence[Harmonics],
    tolerance_db: float = DEFAULT_TOLERANCE_DB,
    orders: Collection[int] | None = None,
) -> CheckResult:
    """Predict every measured line. The bench's bias and temperature override the data's."""
    if not tolerance_db > 0:
        raise InputError(f"the tolerance must be above 0 dB, not {tolerance_db:g}")
    rows: list[CheckRow] = []
    warnings: list[str] = []
    for harmonics in measured:
        rows += _predict(model, bench, harmonics, warnings)
    rows = _excuse_forbidden_lines(rows, warnings)
    if orders is not None:
        left_out = "not among the orders asked for"
        rows = [r if r.order in orders else replace(r, judged=False, note=left_out) for r in rows]
    if not any(row.judged and not row.upper_bound for row in rows):
        names = ", ".join(dict.fromkeys(harmonics.source.name for harmonics in measured))
        raise file_error(names, "no line to judge: all are at the noise floor or left out")
    return CheckResult(tuple(rows), tolerance_db, tuple(dict.fromkeys(warnings)))


def _predict(model: Model, bench: Bench, data: Harmonics, warnings: list[str]) -> list[CheckRow]:
    drives, biases = _drives(data), _biases(data, bench)
    fundamentals = _fundamentals(data, drives)
    sweeps: dict[tuple[float, Bias | None], list[int]] = defaultdict(list)
    for index, key in enumerate(zip(fundamentals.tolist(), biases, strict=True)):
        sweeps[key].append(index)

    rows: dict[int, CheckRow] = {}
    temperature_k = bench.temperature_k or data.conditions.temperature_k
    for (fundamental, bias), indices in sweeps.items():
        setting = replace(bench, bias=bias, temperature_k=temperature_k)
        levels, top = np.unique(drives[indices]), int(data.order[indices].max())
        try:
            simulation = simulate_model(model, setting, fundamental, levels, top)
        except InputError as error:
            raise file_error(data.name, str(error)) from None
        warnings += simulation.warnings
        lines = {(line.input_dbm, line.order): line for line in simulation.rows}
        for index in indices:
            line = lines[float(drives[index]), int(data.order[index])]
            bound = data.upper_bound is not None and bool(data.upper_bound[index])
            error_db = line.power_dbm - float(data.power_dbm[index])
            rows[index] = CheckRow(
                source=data.name,
                input_dbm=line.input_dbm,
                order=line.order,
                frequency_hz=line.frequency_hz,
                fundamental_hz=fundamental,
                bias=None if bias is None else str(bias),
                measured_dbm=float(data.power_dbm[index]),
                model_dbm=line.power_dbm,
                error_db=max(error_db, 0.0) if bound else error_db,
                upper_bound=bound,
                note="at the noise floor: an upper bound" if bound else "",
            )
    return [rows[index] for index in sorted(rows)]


def _drives(data: Harmonics) -> FloatArray:
    if data.input_dbm is not None and np.all(np.isfinite(data.input_dbm)):
        return data.input_dbm
    if data.input_dbm is None and data.conditions.input_dbm is not None:
        return np.full(data.order.size, data.conditions.input_dbm)
    raise file_error(data.name, "the input power is not stated for every line; give --power")


def _biases(data: Harmonics, bench: Bench) -> list[Bias | None]:
    if bench.bias is not None or data.bias_v is None:
        return [bench.bias or data.conditions.bias] * data.order.size
    return [None if math.isnan(v) else Bias("voltage", v) for v in data.bias_v.tolist()]


def _fundamentals(data: Harmonics, drives: FloatArray) -> FloatArray:
    """Each line's drive frequency: as stated, else that of the first-order line beside it."""
    if data.conditions.frequency_hz is not None:
        return np.full(data.order.size, data.conditions.frequency_hz)
    implied = data.frequency_hz / data.order
    if not np.all(implied > 0):
        raise file_error(data.name, "the drive frequency is not stated; give --frequency")
    for index, own in enumerate(implied.tolist()):
        firsts = data.frequency_hz[(data.order == 1) & (drives == drives[index])]
        gaps = np.abs(firsts / own - 1)
        near = gaps.size and gaps.min() < _MARKER_ERROR
        implied[index] = firsts[gaps.argmin()] if near else float(f"{own:.9g}")
    return implied


def _excuse_forbidden_lines(rows: list[CheckRow], warnings: list[str]) -> list[CheckRow]:
    """A symmetric model has no even lines, while an analyser always reads something there."""

    def drive_of(row: CheckRow) -> tuple[object, ...]:
        return row.source, row.input_dbm, row.fundamental_hz, row.bias

    strongest: dict[tuple[object, ...], float] = defaultdict(lambda: -math.inf)
    for row in rows:
        if row.order > 1 and row.model_dbm > NO_OUTPUT_DBM:
            strongest[drive_of(row)] = max(strongest[drive_of(row)], row.measured_dbm)

    judged = []
    for row in rows:
        if row.model_dbm == NO_OUTPUT_DBM and not row.upper_bound:
            material = row.measured_dbm > strongest[drive_of(row)] - _MATERIAL_DB
            row = replace(row, judged=material, note="the model has no such line")
            warnings.append(
                "the data hold strong lines that the model lacks altogether, as when a pair's "
                "diodes differ; --orders limits the verdict to the harmonics that matter to you"
                if material
                else f"lines that the model lacks altogether and that lie over {_MATERIAL_DB:g} dB "
                "under the strongest harmonic are listed but not judged"
            )
        judged.append(row)
    return judged
