"""The table of a C(V) series, from a fit or from the matrix method."""

import math
from collections.abc import Iterator

from extract.arrays import FloatArray
from extract.families.polynomial.capacitance import CapacitanceLaw
from extract.families.polynomial.matrix_solution import MatrixSolution
from extract.shown import Table
from extract.units import format_value


def series_table(law: CapacitanceLaw) -> Table:
    return _table(*law.power_series(), law.covered_v)


def matrix_tables(found: MatrixSolution) -> Iterator[Table]:
    yield _table(found.capacitance_series, found.capacitance_series_stderr, found.swing_v)


def _table(values: FloatArray, errors: FloatArray, range_v: tuple[float, float]) -> Table:
    rows = []
    for k, (value, error) in enumerate(zip(values, errors, strict=True)):
        unit = "F" + {0: "", 1: "/V"}.get(k, f"/V^{k}")
        spread = "undetermined" if math.isnan(error) else format_value(error, unit, 2)
        rows.append(
            (f"V^{k}", format_value(value, unit), spread, format_value(value / (k + 1), unit))
        )
    span = " from {:.3g} to {:.3g} V".format(*range_v)
    return Table((f"term{span}", "C = dq/dV", "std. error", "q/V"), rows)
