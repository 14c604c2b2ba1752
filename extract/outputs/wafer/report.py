"""The report of a batch."""

import numpy as np

from extract.outputs.wafer.summary import Batch
from extract.shown import Table
from extract.units import format_value


def batch_tables(batch: Batch) -> dict[str, Table]:
    """By heading."""
    spreads = []
    for name in batch.varying:
        values, unit = batch.column(name), batch.units[name]
        marks = (format_value(mark, unit) for mark in np.nanpercentile(values, [50, 0, 5, 95, 100]))
        spreads.append((name, str(np.isfinite(values).sum()), *marks))
    by_name = {row.device: row for row in batch.rows}

    def shown(device: str, name: str) -> str:
        value = by_name[device].values.get(name)
        return "" if value is None else format_value(value, batch.units[name])

    leading = batch.varying[:6]
    return {
        "Parameters": Table(
            ("parameter", "devices", "median", "least", "5 %", "95 %", "most"), spreads
        ),
        "Spread of the true values, as statistics.lib draws it": _spread_table(batch),
        "Shared by all devices": Table(
            ("shared", "value", "error", "status"),
            [
                (
                    name,
                    format_value(own.value, own.unit),
                    "" if own.stderr is None else format_value(own.stderr, own.unit, 2),
                    own.status.replace("_", " "),
                )
                for name, own in batch.shared.items()
            ],
        ),
        "Limits": Table(
            ("limit on", "allowed", "within", "outside", "undecided"),
            [
                (
                    own.name,
                    str(own),
                    *(str(batch._verdicts(own).count(v)) for v in (True, False, None)),
                )
                for own in batch._limits
            ],
        ),
        "Typical and corner cards": Table(
            ("card", "device", *leading),
            [
                (f"corners/{card}.lib", device, *(shown(device, name) for name in leading))
                for card, device in batch.corners.items()
            ],
        ),
        "Outliers": Table(
            ("outlier", "in"),
            [
                (device, ", ".join(f"{name} = {shown(device, name)}" for name in names))
                for device, names in batch.outliers.items()
            ],
        ),
        "Also left out of the spread": Table(
            ("left out of the spread", "why"),
            [
                both
                for both in (batch.spread.left_out.items() if batch.spread else ())
                if both[0] not in batch.outliers
            ],
        ),
        "Fits that are not good": Table(
            ("device", "quality", "first finding"),
            [(r.device, r.quality, r.finding) for r in batch.fitted if r.quality != "good"],
        ),
        "Failures": Table(
            ("device", "why it failed"),
            [(row.device, row.reason) for row in batch.rows if row.reason],
        ),
    }


def _spread_table(batch: Batch) -> Table:
    rows = []
    for name, own in batch.spread.parameters.items() if batch.spread else ():
        unit = batch.units[name]

        def shown(
            sigma: float | None, digits: int, unit: str = unit, log: bool = own.logarithmic
        ) -> str:
            size = sigma or 0.0
            return (
                f"{float(f'{100 * size:.{digits}g}'):g} %"
                if log
                else format_value(size, unit, digits)
            )

        true = f"{shown(own.sigma, 3)} +/- {shown(own.stderr, 2)}"
        true = true if own.sigma else f"hidden; under {shown(own.at_most, 2)}"
        sigmas = shown(own.observed, 3), shown(own.error, 2), true
        rows.append((name, str(own.dies), format_value(own.centre, unit), *sigmas))
    return Table(
        ("spread of", "devices", "centre", "sigma seen", "fits' error", "true sigma"), rows
    )


def all_tables(batch: Batch) -> list[Table]:
    return list(batch_tables(batch).values())


def render_batch_report(batch: Batch, name: str) -> str:
    from extract.outputs.page import render_page
    from extract.outputs.wafer.plots import batch_views

    tables = list(batch_tables(batch).items())
    return render_page(
        title=f"{name}: A batch of {len(batch.rows)} devices",
        provenance="Fitted to SIMULATED data." * batch.simulated,
        verdict=batch.verdict,
        leading=tables,
        warnings=batch.notes,
        plots_heading="Across the devices",
        views=batch_views(batch),
    )
