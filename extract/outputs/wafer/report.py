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
        "Fits that are not good": Table(
            ("device", "quality", "first finding"),
            [(r.device, r.quality, r.finding) for r in batch.fitted if r.quality != "good"],
        ),
        "Failures": Table(
            ("device", "why it failed"),
            [(row.device, row.reason) for row in batch.rows if row.reason],
        ),
    }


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
        plots_heading="Across the devices",
        views=batch_views(batch),
    )
