"""CSV files in which no cell can run as a spreadsheet's formula."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from extract.analyses.simulate import Simulation

Cell = str | float | None


def to_csv(titles: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, titles))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def simulation_csv(result: Simulation) -> str:
    """A row for each line at each point, with that point's DC. A detector has only its points.

    Where the frequency or the bias is swept, each row has the figures for its own too.
    """
    records: list[Mapping[str, Any]] = []
    figures = result.settings if result._runs[1:] else [{}]
    is_quiet = all(row.phase_deg is None for row in result.rows if row.order)
    for run, own in zip(result._runs, figures, strict=True):
        if run.detects and is_quiet:
            records += (run.setting | vars(point) | own for point in run.points)
        else:
            points = (point for point in run.points for _ in run.sweep.lines)
            both = zip(run.rows, points, strict=True)
            records += (run.setting | vars(row) | vars(point) | own for row, point in both)
    return records_csv(records)


def records_csv(records: Sequence[Mapping[str, Any]]) -> str:
    """Simulated values, without the columns that are empty throughout."""
    every = dict.fromkeys(key for own in records for key in own)
    titles = [key for key in every if any(own.get(key) is not None for own in records)]
    rows = ([*map(own.get, titles), "simulated"] for own in records)
    return to_csv([*titles, "origin"], rows)


def waveforms_csv(result: Simulation) -> str:
    rows: list[list[Cell]] = []
    for drive in dict.fromkeys(result.input_dbm.tolist()):
        own = result.waveforms(drive)
        samples = zip(own.time_s, *own.voltage_v, *own.current_a, strict=True)
        rows += [[drive, *map(float, sample)] for sample in samples]
    names = [f"simulated {name} {what}" for what in ("(V)", "(A)") for name in own.names]
    return to_csv(["input (dBm)", "time (s)", *names], rows)


def _cell(value: Cell) -> str:
    if not isinstance(value, str):
        return "" if value is None or not math.isfinite(value) else f"{value:.10g}"
    return _text(value)


@lru_cache(maxsize=256)
def _text(value: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in value)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    parts = [
        f"'{p}" if p.lstrip(' "').startswith(("=", "+", "-", "@")) else p for p in text.split(";")
    ]
    return ";".join(parts)
