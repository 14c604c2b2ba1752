"""What `compare` returns."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from extract.circuits.model import Model
from extract.fitting.comparison import KIND_NAMES, Comparison, format_error, pooled_error
from extract.shown import Shown, Table, data_frame


class Contender(NamedTuple):
    """One model, and each set of data beside it."""

    name: str
    model: Model
    comparisons: tuple[Comparison, ...]

    @property
    def errors(self) -> list[dict[str, Any]]:
        """Of each set of data: `source`, `kind`, the `rms` error and the `worst` point's."""
        return [
            {"source": c.name, "kind": c.kind, "rms": c.rms_error, "worst": c.worst_error}
            for c in self.comparisons
        ]


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelComparison(Shown):
    """Several `models` against the same data, which may be `simulated`.

    Errors are those that a fit reports: relative for curves, the size of the complex difference
    for S-parameters, and in dB for harmonics.
    """

    models: tuple[Contender, ...]
    simulated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _files: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def verdict(self) -> str:
        """The model with the least RMS error, for each kind of data."""
        closest = []
        for kind, title in KIND_NAMES.items():
            each = (
                (pooled_error(c for c in m.comparisons if c.kind == kind), m) for m in self.models
            )
            if errors := [(error, m.name) for error, m in each if not math.isnan(error)]:
                closest.append(f"{title} {min(errors)[1]} ({format_error(kind, min(errors)[0])})")
        data = "SIMULATED data" if self.simulated else "data"
        return f"Closest to the {data}: {', '.join(closest) or 'all are within the noise'}."

    def to_dict(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        return {
            "models": [{"name": model.name, "errors": model.errors} for model in self.models],
            "simulated": self.simulated,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A row for each model and each set of data."""
        return data_frame([{"model": m.name, **row} for m in self.models for row in m.errors])

    def _summary(self) -> str:
        return self.verdict


def error_tables(result: ModelComparison) -> list[Table]:
    """A column for each model: the RMS error, and in brackets the worst point's."""
    cells: dict[tuple[str, str, str], dict[str, str]] = {}
    for model in result.models:
        for c in model.comparisons:
            worst = f" ({format_error(c.kind, c.worst_error)})" * bool(c.judged.any())
            cell = format_error(c.kind, c.rms_error) + worst
            cells.setdefault((c.name, c.kind, c.label * (c.kind == "sparams")), {})[model.name] = (
                cell
            )
    names = [model.name for model in result.models]
    rows = [
        (source, KIND_NAMES[kind], *(row.get(name, "") for name in names))
        for (source, kind, _), row in cells.items()
    ]
    return [Table(("RMS (worst) error of", "kind", *names), rows)]
