"""The Schottky barrier height, from saturation currents at several temperatures."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.model import Parameter
from extract.circuits.mounts import SECOND
from extract.families.diode.effects.conduction import BRANCH
from extract.families.diode.iv.points import DISTINCT_K, clear_points, iv_datasets, lead_dataset
from extract.families.diode.law import SpiceDiode
from extract.fitting.convergence import converge
from extract.fitting.fit import Fit
from extract.fitting.residuals.iv import IVDataset
from extract.units import thermal_voltage


@dataclass(frozen=True, eq=False)
class Richardson:
    """The line ln(IS/T^2) = ln(`prefactor`) - `barrier_ev`/(kT/q) through each curve's own IS.

    `prefactor` is the area times Richardson's constant, in A/K^2.
    Two temperatures give no error but the budget's.
    """

    temperature_k: FloatArray
    saturation_a: FloatArray
    ideality: FloatArray
    barrier_ev: float
    stderr_ev: float | None
    prefactor: float

    def to_dict(self) -> dict[str, Any]:
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in vars(self).items()}


def richardson(fit: Fit, parameters: Mapping[str, Parameter]) -> Richardson | None:
    """None unless forward curves at two or more temperatures determine a thermionic current."""
    by_temperature: dict[float, list[IVDataset]] = defaultdict(list)
    for dataset in iv_datasets(fit):
        if clear_points(dataset, 1)[0].size >= 4:
            by_temperature[dataset.curve.temperature_k].append(dataset)
    kelvins = np.array(sorted(by_temperature))
    if kelvins.size < 2 or np.ptp(kelvins) < DISTINCT_K:
        return None
    suffix = _thermionic(fit, parameters)
    if suffix is None:
        return None
    fits = [_alone(fit, suffix, by_temperature[kelvin]) for kelvin in kelvins.tolist()]
    saturation_a, ideality = np.transpose(fits)
    x, y = 1 / (thermal_voltage(1.0) * kelvins), np.log(saturation_a / kelvins**2)
    slope, intercept = np.polyfit(x, y, 1)
    if slope >= 0:
        return None
    scatter = np.sum((y - slope * x - intercept) ** 2) / max(x.size - 2, 1)
    # The slope goes as the square of the temperature, so an offset counts twice.
    offset = 2 * slope * fit.controls.budget.temperature / kelvins.mean()
    stderr: float | None = math.sqrt(scatter / np.sum((x - x.mean()) ** 2) + offset**2)
    stderr = stderr if x.size > 2 or offset else None
    return Richardson(
        kelvins, saturation_a, ideality, -float(slope), stderr, math.exp(min(intercept, 700))
    )


def _thermionic(fit: Fit, parameters: Mapping[str, Parameter]) -> str | None:
    """The suffix of the diode nearest N = 1, if the data determine it.

    A diode that nowhere carries most of the current only corrects the other's shape.
    """
    suffixes = [""]
    if "IS" + SECOND in fit.values:
        volts = clear_points(lead_dataset(fit), 1)[0]
        main, second = (
            law.evaluate(law.dc_guess(volts, 0.0))[0][1] for law in fit.circuit.laws(fit.values)[:2]
        )
        leads = {"": np.any(main >= second), SECOND: np.any(second > main)}
        suffixes = [suffix for suffix in leads if leads[suffix]]
    suffix = min(suffixes, key=lambda diode: abs(fit.values["N" + diode] - 1))
    known = all(parameters[name + suffix].status in ("fitted", "fixed") for name in ("IS", "N"))
    return suffix if known else None


def _alone(fit: Fit, suffix: str, datasets: list[IVDataset]) -> tuple[float, float]:
    """One diode's IS and N, from the same circuit fitted to the curves of one temperature."""
    old, values = fit.problem, fit.values
    shape = (*BRANCH, *(name + SECOND for name in BRANCH), "RSH")
    free = tuple(n for n in shape if n in values and (n in fit.free or n.startswith("IS")))
    problem = replace(old, controls=replace(old.controls, bounds={}, fixed={}))
    alone = converge(Fit(problem, tuple(datasets), values, free))
    law = alone.circuit.laws(alone.values, datasets[0].curve.temperature_k)[bool(suffix)]
    assert isinstance(law, SpiceDiode)
    return law.saturation_a, alone.values["N" + suffix]
