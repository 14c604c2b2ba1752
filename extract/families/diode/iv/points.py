"""The points of the I-V curves from which a part takes its start."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from extract.arrays import FloatArray
from extract.families.diode.law import SpiceDiode
from extract.fitting.fit import Fit
from extract.fitting.noise import error_inflation
from extract.fitting.residuals.iv import IVDataset
from extract.units import thermal_voltage

# No conduction mechanism is steeper than N = 1; the margin allows for a wrong temperature.
LEAST_IDEALITY = 0.8
# Temperatures closer than this (K) count as one.
DISTINCT_K = 5.0


def conducts_forward(fit: Fit) -> bool:
    """False for reverse sweeps alone, which leave the forward law at its defaults."""
    fixed = fit.controls.fixed
    return "N" in fit.free or ("N" in fixed and "IS" in (*fit.free, *fixed))


def forward_misfit(fit: Fit, *, top: bool = False) -> float:
    """The worst RMS error of a forward side that is not random, or of its `top` decade."""
    errors, is_short = [0.0], fit.misses_short_table("iv")
    for dataset, sections in zip(fit.datasets, fit.sections, strict=True):
        if dataset.kind == "iv" and (is_short or error_inflation(sections[0].runs) > 1):
            side = dataset.compare(*fit.device(dataset))[0].forward()
            side = side.only(side.measured > 0.1 * side.measured[side.used].max()) if top else side
            errors += [side.rms_error] * bool(side.judged.any())
    return max(errors)


def main_law(fit: Fit, kelvin: float | None = None) -> SpiceDiode:
    return cast(SpiceDiode, fit.circuit.laws(fit.values, kelvin)[0])


def is_pair(fit: Fit) -> bool:
    return fit.controls.device == "pair"


def lead_dataset(fit: Fit, sign: int = 1) -> IVDataset:
    """The curve nearest the nominal temperature that reaches furthest on one side."""

    def rank(dataset: IVDataset) -> tuple[bool, bool, float, float]:
        distance = abs(dataset.curve.temperature_k - fit.problem.nominal_k)
        side = sign * dataset.current_a[sign * dataset.voltage_v > 0]
        return side.size < 3, dataset.specimen.is_scaled, distance, -side.max(initial=0.0)

    return min(iv_datasets(fit), key=rank)


def clear_points(
    dataset: IVDataset, sign: int, offset_a: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Sizes of voltage and current on one side, outward, where the current is above the noise."""
    voltage_v, current_a = dataset.curve.smooth_points()
    v, i = sign * voltage_v[::sign], sign * (current_a[::sign] - offset_a)
    floor = min(3 * dataset.floors[1], 0.03 * i.max())
    buried = np.flatnonzero((v <= 0) | (i <= max(floor, 0.0)))
    first = buried[-1] + 1 if buried.size else 0
    if v.size - first < 3:
        first = max(v.size - 3, int(np.sum(v <= 0)))
    return v[first:], i[first:]


def side_points(fit: Fit, sign: int) -> tuple[FloatArray, FloatArray, float]:
    dataset = lead_dataset(fit, sign)
    v, i = clear_points(dataset, sign, dataset.offset_a(*fit.device(dataset)))
    return v, i, thermal_voltage(dataset.curve.temperature_k)


def renamed(branch: Mapping[str, float], suffix: str) -> dict[str, float]:
    return {name + suffix: value for name, value in branch.items()}


def iv_datasets(fit: Fit) -> list[IVDataset]:
    return [dataset for dataset in fit.datasets if isinstance(dataset, IVDataset)]
