"""Start values from linear fits of each bias, behind the package that suits them best."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.circuit import Mount
from extract.fitting.modes import device_admittance
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.thresholds import LEAST_CUT_TO_STAY
from extract.measurements.sparameters import REFERENCE_OHM

_REWEIGHTINGS, _MOST_SWEEPS, _MOST_POINTS, _REFINED = 3, 3, 40, 2
SERIES_OHMS = (0.1, 1.0, 5.0)
# Each part's reactance or susceptance at the top frequency, against 50 ohm, for each start.
_SIZES = {"LS": (0.1, 0.3, 0.7, 1.4, 2.8), "CP": (0.1, 0.3, 0.7, 1.5), "LPAD": (0.1, 0.3, 0.8)}
_PACKAGES = ((), ("LS",), ("LS", "CP"), ("LS", "CP", "LPAD"))
# How many leads a mount has in series with the device.
_LEADS = {"one-port": 1.0, "series": 2.0, "shunt": 0.0}


def estimate(one: BiasedSweeps, mount: Mount, around: Mapping[str, float]) -> dict[str, float]:
    """The constant form at one bias, behind the RS, LS, CP and LPAD in `around`. SI units."""
    (hertz, s), bias_a = one.band(), float(one.bias[0])
    top = 2 * np.pi * float(hertz.max())
    sizes = {name: around.get(name, 0.0) / unit for name, unit in _units(top).items()}
    sizes["LPAD"] *= _LEADS[mount]
    y = REFERENCE_OHM * device_admittance(s[0], mount)
    ohm, henry, b1, b2 = _linear_fit(1j * hertz / hertz.max(), y, sizes)[0].tolist()
    ohm, henry = max(ohm, 0.01), max(abs(henry), 1e-3)
    farad = max(abs(b2) / henry, 1e-3)
    return {
        "LAMBDA": bias_a * REFERENCE_OHM * henry / top,
        "TAU": max(farad * ohm - b1, 0.01) / top,
        "R": REFERENCE_OHM * ohm,
        "CD": farad / (REFERENCE_OHM * top),
        "RS": around.get("RS", 0.0),
    }


def likeliest_package(singles: Sequence[BiasedSweeps], mount: Mount) -> dict[str, float]:
    """RS and the fewest parts, in SI units. It leans to more, since the search can drop them."""
    top_hz, sweeps = max(float(one.band()[0].max()) for one in singles), []
    for k in np.unique(np.linspace(0, len(singles) - 1, _MOST_SWEEPS).astype(int)):
        hertz, s = singles[k].band()
        step = -(-hertz.size // _MOST_POINTS)
        y = REFERENCE_OHM * device_admittance(s[0], mount)
        sweeps.append((1j * hertz[::step] / top_hz, y[::step]))
    best, least = dict[str, float](), np.inf
    for parts in _PACKAGES if _LEADS[mount] else _PACKAGES[:-1]:
        sizes, misfit = _refined(sweeps, parts)
        if misfit < (1 - LEAST_CUT_TO_STAY) * least or not best:
            best, least = sizes, misfit
    units = _units(2 * np.pi * top_hz)
    leads = {"LPAD": _LEADS[mount]}
    return {name: size * units[name] / leads.get(name, 1.0) for name, size in best.items()}


def _units(omega: float) -> dict[str, float]:
    henry = REFERENCE_OHM / omega
    return {"RS": REFERENCE_OHM, "LS": henry, "LPAD": henry, "CP": 1 / (REFERENCE_OHM * omega)}


def _refined(
    sweeps: Sequence[tuple[ComplexArray, ComplexArray]], parts: Sequence[str]
) -> tuple[dict[str, float], float]:
    """These parts' sizes, and the misfit. Each bias's own elements are projected out."""
    names = ["RS", *parts]

    def residual(sizes: Sequence[float]) -> FloatArray:
        around = dict(zip(names, sizes, strict=True))
        return np.concatenate([_linear_fit(p, y, around)[1] for p, y in sweeps]).view(float)

    grid = product([SERIES_OHMS[1] / REFERENCE_OHM], *(_SIZES[part] for part in parts))
    starts = sorted(grid, key=lambda sizes: float(np.linalg.norm(residual(sizes))))
    fits = (least_squares(residual, x, bounds=(0, 20), max_nfev=15) for x in starts[:_REFINED])
    found = min(fits, key=lambda fit: fit.cost)
    return dict(zip(names, found.x.tolist(), strict=True)), float(np.sqrt(found.cost))


def _linear_fit(
    p: ComplexArray, outer: ComplexArray, sizes: Mapping[str, float]
) -> tuple[FloatArray, ComplexArray]:
    """R, L, b1 and b2 of Y (R + p L) = 1 + b1 p + b2 p^2, and the errors of the reflection.

    All is scaled to 50 ohm and to the top frequency. Y is the admittance `outer`, less the package.
    The equation is linear, and reweighting makes its errors those of the reflection.
    """
    lead, case = p * sizes.get("LPAD", 0.0), p * sizes.get("CP", 0.0)
    wire = p * sizes.get("LS", 0.0) + sizes.get("RS", 0.0)
    at_case = outer / (1 - lead * outer) - case
    y = at_case / (1 - wire * at_case)
    seen = np.abs(1 / ((1 + outer) * (1 + lead * (at_case + case)) * (1 + wire * y))) ** 2
    columns, weights = np.stack([y, y * p, -p, -(p**2)], axis=1), seen
    for _ in range(_REWEIGHTINGS):
        rows = columns * weights[:, None]
        terms = np.linalg.lstsq(
            np.concatenate([rows.real, rows.imag]), np.append(weights, 0 * weights)
        )[0]
        weights = seen / (np.abs(terms[0] + terms[1] * p) + 1e-12)
    fitted = (1 + terms[2] * p + terms[3] * p**2) / (terms[0] + terms[1] * p + 1e-12)
    fitted = fitted / (1 + wire * fitted) + case
    return terms, 2 / (1 + fitted / (1 + lead * fitted)) - 2 / (1 + outer)
