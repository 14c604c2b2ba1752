"""CSV files in which no cell can run as a spreadsheet's formula."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from extract.analyses.simulate import Simulation

Cell = str | float | None


def to_csv(titles: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, titles))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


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
    text = "".join(c if c.isprintable() else " " for c in value)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    parts = [
        f"'{p}" if p.lstrip(' "').startswith(("=", "+", "-", "@")) else p for p in text.split(";")
    ]
    return ";".join(parts)
