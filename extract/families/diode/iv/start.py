"""Start values for one exponential branch, without iteration."""

import numpy as np

from extract.arrays import FloatArray

_MOST_POINTS = 48
# IS as a fraction of the highest current; sparse where the result no longer depends on it.
_SATURATIONS = 10.0 ** np.concatenate([np.arange(-40, -16, 8), np.arange(-16, 1.6, 0.5)])


def branch_start(
    voltage_v: FloatArray, current_a: FloatArray, vt: float
) -> dict[str, float] | None:
    """IS, N and RS from positive points of V = N vt ln(1 + I/IS) + RS I; None if they cannot be.

    For a trial IS the law V = a ln(I + IS) - b + RS I is linear in a, b and RS. The trial that
    best agrees with its own exp(b/a) wins.
    """
    keep = np.flatnonzero((voltage_v > 0) & (current_a > 0))
    if keep.size < 2 or np.ptp(current_a[keep]) == 0:
        return None
    keep = keep[np.linspace(0, keep.size - 1, min(keep.size, _MOST_POINTS)).round().astype(int)]
    top = float(current_a[keep].max())
    v, i = voltage_v[keep], current_a[keep] / top
    logs = np.log(i + _SATURATIONS[:, None])
    weights = np.ones_like(i)
    for _ in range(2):
        slope, intercept, drop = _regress(logs, i, v, weights)
        log_saturation = np.clip(-intercept / slope, -300.0, 5.0)
        saturation = np.exp(log_saturation)[:, None]
        # Voltage errors count by the relative current error that they cause.
        sensitivity = slope[:, None] * i / (i + saturation) + drop[:, None] * i
        errors = slope[:, None] * np.log1p(i / saturation) + drop[:, None] * i - v
        best = int(np.argmin(np.sum(np.log1p(np.abs(errors) / sensitivity) ** 2, axis=1)))
        weights = sensitivity[best] ** -2
    return {
        "IS": top * float(saturation[best, 0]),
        "N": float(slope[best]) / vt,
        "RS": float(drop[best]) / top,
    }


def _regress(
    logs: FloatArray, i: FloatArray, v: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Weighted v = slope logs + intercept + drop i for each row of `logs`, with drop >= 0."""
    share = weights / weights.sum()
    x, y, z = logs - (logs @ share)[:, None], i - i @ share, v - v @ share
    xx, xy, xz = x**2 @ share, x @ (share * y), x @ (share * z)
    yy, yz = y**2 @ share, y @ (share * z)
    determinant = xx * yy - xy**2
    solvable = (determinant > 1e-12 * xx * yy) & (i.size > 2)
    drop = np.where(solvable, (xx * yz - xy * xz) / np.where(solvable, determinant, 1.0), 0.0)
    drop = np.clip(drop, 0.0, np.min(v / i))
    slope = np.maximum((xz - drop * xy) / np.maximum(xx, 1e-300), 1e-3 * v.max())
    return slope, v @ share - slope * (logs @ share) - drop * (i @ share), drop
