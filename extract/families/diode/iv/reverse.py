"""The reverse current that a model does not yet explain, from which a part takes its start."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.dc import operating_points
from extract.circuits.mounts import SECOND
from extract.families.diode.effects import REVERSE
from extract.families.diode.iv.points import DISTINCT_K, clear_points, iv_datasets, lead_dataset
from extract.fitting.fit import Fit
from extract.fitting.noise import error_inflation
from extract.fitting.residuals.iv import IVDataset
from extract.units import thermal_voltage

_LEAST_POINTS = 6
_BREAKDOWN = ("BV", "IBV", "NBV", "TBV1", "TBV2")


class Points(NamedTuple):
    """Sizes, outward from 0 V. Of the measured `whole_a`, the model lacks `amps`."""

    volts: FloatArray
    amps: FloatArray
    whole_a: FloatArray
    kelvin: float

    @property
    def vt(self) -> float:
        return thermal_voltage(self.kelvin)


def reverse_datasets(fit: Fit) -> list[IVDataset]:
    return [dataset for dataset in iv_datasets(fit) if np.sum(dataset.voltage_v < 0) >= 3]


def if_warmed(fit: Fit, least: int = 2, **starts: float) -> dict[str, float]:
    """These starts of temperature laws, if there are reverse sweeps at so many temperatures."""
    kelvins = sorted(dataset.curve.temperature_k for dataset in reverse_datasets(fit))
    return (
        starts
        if len({round(k / DISTINCT_K) for k in kelvins}) >= least and np.ptp(kelvins) >= DISTINCT_K
        else {}
    )


def is_missed(fit: Fit, by: float = 0.01) -> bool:
    """Whether a reverse side is off by more than this share, and not at random."""
    for dataset, sections in zip(fit.datasets, fit.sections, strict=True):
        if dataset in reverse_datasets(fit) and error_inflation(sections[-1].runs) > 1:
            side = dataset.compare(*fit.device(dataset))[0].reverse()
            if side.rms_error > by or (not side.judged.any() and not fit.free):
                return True
    return False


def unexplained(fit: Fit, *, recombining: bool = False) -> Iterator[tuple[Fit, Points]]:
    """The model without what may have stood in for the missing part, and with its breakdown and
    its shunt.

    A `recombining` part takes the place of a second forward path as well.
    """
    others = [n for n in fit.values if n.endswith(REVERSE)]
    others += [n for n in fit.values if recombining and (n.endswith(SECOND) or n in ("ISR", "NR"))]
    dataset = lead_dataset(fit, -1)
    volts, whole_a = clear_points(dataset, -1, dataset.offset_a(*fit.device(dataset)))
    has_more = "BV" in fit.values or "RSH" in fit.values
    for gone in ([*others, *_BREAKDOWN, "RSH"], others)[: 1 + has_more]:
        base = fit.without(gone)
        kelvin = dataset.curve.temperature_k
        laws = base.circuit.laws(base.values, kelvin)
        known_a = -operating_points(base.circuit, base.values, laws, -volts).current_a
        kept = (whole_a > 0) & (volts < 0.9 * base.values.get("BV", np.inf))
        if kept.sum() >= _LEAST_POINTS:
            amps = np.maximum(whole_a - known_a, 0.0)
            yield base, Points(volts[kept], amps[kept], whole_a[kept], kelvin)
