"""Start values for the depletion law, from a grid of its shapes."""

import numpy as np

from extract.arrays import FloatArray

_POTENTIALS_V = np.array([0.7, 1.0, 0.45, 0.25, 1.6, 3.0, 7.0])[:, None, None]
_GRADINGS = np.array([0.5, 0.4, 0.3, 0.2, 0.1, 0.65, 0.85, 1.2, 2.0, 4.0])[None, :, None]
_FC = 0.5
_MOST_POINTS = 30


def depletion_start(voltage_v: FloatArray, farads: FloatArray, *, pair: bool) -> dict[str, float]:
    """CJO, VJ and M for positive capacitances; a `pair` has one junction each way."""
    pick = np.linspace(0, voltage_v.size - 1, min(voltage_v.size, _MOST_POINTS)).astype(int)
    v = voltage_v[pick]
    ratios = np.log(farads[pick] / (_shape(v) + _shape(-v) if pair else _shape(v)))
    # Rounded, so that the first and most usual shape wins where the data cannot choose.
    best = np.unravel_index(np.argmin(ratios.var(axis=-1).round(12)), ratios.shape[:2])
    return {
        "CJO": float(np.exp(ratios[best].mean())),
        "VJ": float(_POTENTIALS_V[best[0], 0, 0]),
        "M": float(_GRADINGS[0, best[1], 0]),
    }


def _shape(voltage_v: FloatArray) -> FloatArray:
    depth = voltage_v / _POTENTIALS_V
    beyond = np.maximum(depth - _FC, 0.0) * _GRADINGS / (1 - _FC)
    return np.asarray((1 - np.minimum(depth, _FC)) ** -_GRADINGS * (1 + beyond))
