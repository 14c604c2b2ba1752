"""Harmonic balance held against measured large-signal data."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from extract.analyses import drive
from extract.analyses.cases import Case
from extract.analyses.drive import NO_OUTPUT_DBM
from extract.balance import solve
from extract.circuits.model import Model
from extract.errors import InputError, file_error, naming
from extract.shown import Shown

DEFAULT_TOLERANCE_DB = 1.0
# A line that the model forbids counts against it once it is this near the strongest harmonic.
_MATERIAL_DB = 20.0


@dataclass(frozen=True)
class CheckRow:
    """One measured line. `error_db` is model less measured, or the excess over an upper bound.

    A row that is not `judged` is shown but left out of the verdict; `note` says why. `product`
    is such as "3f" or "im3". `model_stderr_db` is the fit's standard error, carried to this level.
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
    product: str = ""
    second_tone_hz: float | None = None
    model_stderr_db: float | None = None
    phase_error_deg: float | None = None

    @property
    def title(self) -> str:
        return f"harmonic {self.order}" if self.product.endswith("f") else self.product


@dataclass(frozen=True)
class CheckResult(Shown):
    """The verdict: `passed` when every judged line is within `tolerance_db`.

    A check is not `independent` if the model was fitted to the same lines.
    """

    rows: tuple[CheckRow, ...]
    tolerance_db: float
    warnings: tuple[str, ...] = ()
    independent: bool = True
    simulated: bool = False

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
            f"{self.worst_db:.2f} dB off ({worst.title} at {worst.input_dbm:g} dBm), "
            f"RMS {self.rms_db:.2f} dB, tolerance {self.tolerance_db:g} dB"
            + "; not an independent check, since the model was fitted to these lines"
            * (not self.independent)
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "worst_db": self.worst_db,
            "rms_db": self.rms_db,
            "tolerance_db": self.tolerance_db,
            "independent": self.independent,
            "rows": [asdict(row) for row in self.rows],
            "warnings": list(self.warnings),
        }


def check_model(
    model: Model,
    cases: Sequence[Case],
    tolerance_db: float = DEFAULT_TOLERANCE_DB,
    orders: Collection[int] | None = None,
    clear_dbm: float = -math.inf,
) -> CheckResult:
    """Predict every measured line. One that is under `clear_dbm` in both is not judged."""
    if not tolerance_db > 0:
        raise InputError(f"the tolerance must be above 0 dB, not {tolerance_db:g}")
    rows: list[CheckRow] = []
    warnings: list[str] = []
    for case in cases:
        rows += _predict(model, case, warnings)
    rows = _excuse_forbidden_lines(rows, warnings)
    for k, row in enumerate(rows):
        if max(row.measured_dbm, row.model_dbm) < clear_dbm:
            rows[k] = replace(row, judged=False, note="near the floor")
            warnings.append(
                f"the errors of the weakest lines show a floor, so those under {clear_dbm:.0f} dBm "
                "count less in the fit and are not judged"
            )
    if orders is not None:
        left_out = "not among the orders asked for"
        rows = [r if r.order in orders else replace(r, judged=False, note=left_out) for r in rows]
    if not any(row.judged and not row.upper_bound for row in rows):
        names = ", ".join(dict.fromkeys(case.source for case in cases))
        raise file_error(names, "no line to judge: all are at the noise floor or left out")
    unique = tuple(dict.fromkeys(warnings))
    return CheckResult(tuple(rows), tolerance_db, unique, simulated=model.simulated)


def _predict(model: Model, case: Case, warnings: list[str]) -> list[CheckRow]:
    with naming(case.source):
        driven = drive.driven_model(model, case.bench, case.tones_hz)
        sweep = solve(driven, driven.emf(case.input_dbm), case.lines)
    warnings += [*case.notes, *drive.cautions(model, sweep)]
    levels = case.pick(drive.resolved_dbm(sweep, case.input_dbm)).tolist()
    phases = case.pick(np.angle(sweep.load_waves, deg=True)).tolist()
    slopes = drive.level_slopes(model, sweep)
    errors = None if slopes is None else np.linalg.norm(case.pick(slopes), axis=0).tolist()
    rows = []
    for k, reading in enumerate(case.readings):
        error_db, present = levels[k] - reading.power_dbm, levels[k] > NO_OUTPUT_DBM
        turned = (phases[k] - reading.phase_deg + 180) % 360 - 180
        rows.append(
            CheckRow(
                source=case.source,
                input_dbm=reading.input_dbm,
                order=reading.order,
                frequency_hz=abs(float(np.dot(reading.lines[0], case.tones_hz))),
                fundamental_hz=case.tones_hz[0],
                bias=None if case.bench.bias is None else str(case.bench.bias),
                measured_dbm=reading.power_dbm,
                model_dbm=levels[k],
                error_db=max(error_db, 0.0) if reading.upper_bound else error_db,
                upper_bound=reading.upper_bound,
                note="at the noise floor: an upper bound" * reading.upper_bound,
                product=reading.product,
                second_tone_hz=case.tones_hz[1] if case.tones_hz[1:] else None,
                model_stderr_db=errors[k] if errors and present else None,
                phase_error_deg=turned if present and not math.isnan(turned) else None,
            )
        )
    return rows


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
