"""The model that a fit started from, against the same data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from extract.circuits.model import Model, parameter_unit
from extract.fitting.branches import branches_of
from extract.fitting.comparison import KIND_NAMES, Comparison, format_error
from extract.shown import Table
from extract.units import format_value


@dataclass(frozen=True, eq=False)
class Before:
    """`refitted` names the parameters that were free."""

    model: Model
    comparisons: tuple[Comparison, ...]
    refitted: tuple[str, ...]

    def table(self, after: Model, comparisons: Sequence[Comparison]) -> Table:
        rows = []
        for name in self.refitted:
            unit = parameter_unit(self.model.circuit, name)
            rows.append((name, *(format_value(m.values[name], unit) for m in (self.model, after))))
        then, now = _worst(self.comparisons), _worst(comparisons)
        rows += [
            (
                " ".join(filter(None, ("worst RMS error,", side, KIND_NAMES[kind]))),
                *(format_error(kind, worst[kind, side]) for worst in (then, now)),
            )
            for kind, side in now
            if (kind, side) in then
        ]
        return Table(("", "before", "after"), rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.model.values,
            "refitted": list(self.refitted),
            "data": [comparison.to_dict() for comparison in self.comparisons],
        }


def _worst(comparisons: Sequence[Comparison]) -> dict[tuple[str, str], float]:
    judged = (branch for branch in branches_of(comparisons) if branch.judged.any())
    return {(b.data.kind, b.side): b.error for b in sorted(judged, key=lambda branch: branch.error)}
