"""One simulated diode, typed as people type it: each file with what a right reading gives."""

import io
from typing import NamedTuple

import numpy as np
import openpyxl

AMPS = np.geomspace(2e-7, 0.03, 12)
VOLTS = 0.03 * np.log1p(AMPS / 2e-9) + 12 * AMPS
BIAS = np.linspace(-11, 0, 12)
FARADS = 2e-12 / np.sqrt(1 - BIAS / 0.8)
ROW = np.arange(12)
VALUES = {
    "v": VOLTS, "mv": 1e3 * VOLTS, "a": AMPS, "ma": 1e3 * AMPS, "ua": 1e6 * AMPS, "na": 1e9 * AMPS,
    "b": BIAS, "f": FARADS, "pf": 1e12 * FARADS, "ff": 1e15 * FARADS, "nf": 1e9 * FARADS,
    "vr": 100 * AMPS, "vs": VOLTS + 100 * AMPS, "set": VOLTS.round(1), "err": 0.01 * AMPS,
    "v2": 0.9 * VOLTS, "log": np.log10(AMPS), "w": VOLTS * AMPS, "k": ROW + 1, "x10": 1e4 * AMPS,
    "t": 299.95 + 0.1 * (ROW % 2), "drift": 289 + 2.0 * ROW, "ramp": 200 + 10.0 * ROW,
}  # fmt: skip


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    kelvin: float | None = None


IV, CV, WARM = Curve(VOLTS, AMPS), Curve(BIAS, FARADS), Curve(0.9 * VOLTS, AMPS)


def at(kelvin, curve=IV):
    return curve._replace(kelvin=kelvin)


def text(form):
    """A line with fields such as {v} stands for twelve rows, and <v> for twelve cells."""
    for key, values in VALUES.items():
        form = form.replace(f"<{key}>", ",".join(f"{value:.8g}" for value in values))
    lines = []
    for line in form.split("\n"):
        rows = [{key: f"{own[k]:.8g}" for key, own in VALUES.items()} for k in ROW]
        is_row = any(f"{{{key}}}" in line for key in VALUES)
        lines += [line.format(**row) for row in rows] if is_row else [line]
    return "\n".join(lines) + "\n"


def workbook(form, formats=(), **other_sheets):
    book = openpyxl.Workbook()
    for line in text(form).splitlines():
        book.active.append([_cell(cell) for cell in line.split(",")])
    for column, number_format in dict(formats).items():
        for cell in book.active[column]:
            cell.number_format = number_format
    for title, remark in other_sheets.items():
        book.create_sheet(title).append([remark])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def differences(found, curves):
    """Empty if the measurements are these curves."""
    if len(found) != len(curves):
        return [f"{len(found)} curves"]
    wrong = []
    for measurement, curve in zip(found, curves, strict=True):
        x, y = list(measurement.columns().values())[:2]
        if x.size != curve.x.size or not np.allclose([x, y], curve[:2], 1e-5, 0):
            wrong.append(f"{x.size} points, to {x[-1]:g} and {y[-1]:g}")
        kelvin = measurement.conditions.temperature_k
        if abs((kelvin or 0) - (curve.kelvin or 0)) > 0.01:
            wrong.append(f"at {kelvin} K")
    return wrong
