"""Figures of merit of a fitted diode, and of a multiplier built with it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extract.analyses.check import CheckResult, CheckRow
from extract.analyses.drive import NO_OUTPUT_DBM
from extract.arrays import FloatArray
from extract.circuits.dc import operating_points
from extract.circuits.model import Model

# Zhou et al. (2022) quote a threshold voltage at 1 mA per mm of width.
_THRESHOLD_A_PER_M = 1.0


@dataclass(frozen=True)
class Figure:
    """One figure of merit. `measured` is its value in the data, where they give one."""

    key: str
    title: str
    value: float
    unit: str
    stderr: float | None = None
    measured: float | None = None


def figures_of_merit(
    model: Model, check: CheckResult | None = None, width_m: float | None = None
) -> list[Figure]:
    """Those that the fitted parameters support; `width_m` is the anode's width."""
    figures = [*_cutoff(model)]
    if width_m and "IS" in model.parameters and model.parameters["IS"].status != "undetermined":
        drive = np.array([_THRESHOLD_A_PER_M * width_m])
        laws = model.circuit.laws(model.values)
        point = operating_points(model.circuit, model.values, laws, drive, forced_current=True)
        figures.append(
            Figure("threshold_v", "threshold at 1 mA/mm", float(point.voltage_v[0]), "V")
        )
    if check is not None:
        figures += _multiplier(check, width_m)
    return figures


def current_mismatch(forward_a: FloatArray, backward_a: FloatArray) -> FloatArray:
    """(|I(+V)| - |I(-V)|)/(|I(+V)| + |I(-V)|) of an anti-parallel pair."""
    ahead, behind = np.abs(forward_a), np.abs(backward_a)
    return np.asarray((ahead - behind) / np.maximum(ahead + behind, 1e-300))


def _cutoff(model: Model) -> Iterator[Figure]:
    """1/(2 pi RS CJO), of one junction at zero bias."""
    parts = [model.parameters.get(name) for name in ("RS", "CJO")]
    if not all(p is not None and p.value > 0 and p.status in ("fitted", "fixed") for p in parts):
        return
    values, covariance = model.values, model.covariance
    hertz = 1 / (2 * math.pi * values["RS"] * values["CJO"])
    slopes = np.array([1 / values[n] if n in ("RS", "CJO") else 0.0 for n in covariance.names])
    stderr = hertz * math.sqrt(max(slopes @ covariance.matrix @ slopes, 0.0))
    yield Figure("cutoff_hz", "cutoff frequency at 0 V", hertz, "Hz", stderr or None)


def _multiplier(check: CheckResult, width_m: float | None) -> Iterator[Figure]:
    """At the drive where the strongest measured harmonic converts best."""
    rows = [row for row in check.rows if not row.upper_bound and row.product.endswith("f")]
    harmonics = [row for row in rows if row.order > 1 and row.model_dbm > NO_OUTPUT_DBM]
    if not harmonics:
        return
    best = min(harmonics, key=lambda row: row.input_dbm - row.measured_dbm)
    place = f"harmonic {best.order} at {best.input_dbm:g} dBm"

    def figure(key: str, title: str, unit: str, modelled: float, measured: float) -> Figure:
        return Figure(key, title, modelled, unit, measured=measured)

    levels = np.array([best.model_dbm, best.measured_dbm])
    yield figure("output_dbm", f"output, {place}", "dBm", *levels.tolist())
    yield figure(
        "conversion_loss_db", "conversion loss there", "dB", *(best.input_dbm - levels).tolist()
    )
    if width_m is not None:
        density = 1e-3 * 10 ** (levels / 10) / width_m
        yield figure(
            "power_density_w_per_m",
            "output per width there (W/m = uW/um)",
            "W/m",
            *density.tolist(),
        )
    beside: dict[tuple[object, ...], list[CheckRow]] = defaultdict(list)
    for row in rows:
        beside[row.source, row.input_dbm, row.fundamental_hz, row.bias].append(row)
    for row in beside[best.source, best.input_dbm, best.fundamental_hz, best.bias]:
        if row.order not in (1, best.order) and row.model_dbm > NO_OUTPUT_DBM:
            under = (levels - [row.model_dbm, row.measured_dbm]).tolist()
            title = f"suppression of harmonic {row.order} there"
            yield figure(f"suppression_{row.order}_db", title, "dB", *under)
