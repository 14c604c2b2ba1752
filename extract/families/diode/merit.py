"""Figures of merit of a fitted junction."""

import math
from collections.abc import Iterator

import numpy as np

from extract.analyses.merit import Figure
from extract.circuits.model import Model
from extract.fitting.fitted import Fitted

# Zhou et al. (2022) quote a threshold voltage at 1 mA per mm of width.
_THRESHOLD_A_PER_M = 1.0


def junction_figures(fitted: Fitted, width_m: float | None) -> Iterator[Figure]:
    model = fitted.model
    yield from _cutoff(model)
    if width_m and "IS" in model.parameters and model.parameters["IS"].status != "undetermined":
        point = model._solve(_THRESHOLD_A_PER_M * width_m, None, forced_current=True)[1]
        yield Figure("threshold_v", "threshold at 1 mA/mm", float(point.voltage_v[0]), "V")
    if (line := fitted._details.get("richardson")) is not None:
        title = "barrier height, from the Richardson plot"
        yield Figure("barrier_ev", title, line.barrier_ev, "eV", line.stderr_ev)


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
