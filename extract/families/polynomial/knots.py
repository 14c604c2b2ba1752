"""The points of a tabulated I-V: as few as the data need, each where it helps most."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.parameters import FitBounds
from extract.families.polynomial.table import LEAST_POINTS, MOST_POINTS, CurrentTable
from extract.fitting.fit import Fit
from extract.fitting.noise import least_relative_noise, likeliest_noise
from extract.fitting.thresholds import (
    CLOSE_ENOUGH,
    LEAST_POINTS_PER_PARAMETER,
    PER_PARAMETER,
    TERM_PENALTY,
)

_FIRST_INTERVALS, _PATIENCE = 4, 8
_POINT_PENALTY = TERM_PENALTY + PER_PARAMETER
# A point's current is determined once it is known to this share of the largest.
_ENOUGH = 0.05
_REMEDY = "I-V in finer steps over the whole swing"


def table_through(
    volts: FloatArray, amps: FloatArray, floors: tuple[float, float]
) -> CurrentTable | None:
    """By weighted least squares. The worst interval is halved for as long as that pays.

    `floors` are the least and the most (A) that the noise floor can be. None for too few points.
    """
    places = np.unique(np.append(volts, 0.0))
    most = min(MOST_POINTS, (places.size - 1) // LEAST_POINTS_PER_PARAMETER)
    spread = np.linspace(0, places.size - 1, _FIRST_INTERVALS + 1).round().astype(int)
    knots = np.setdiff1d(places[spread], [0.0])
    if not LEAST_POINTS <= knots.size <= most:
        return None
    sigma, least = np.hypot(amps, 0.01 * np.abs(amps).max()), least_relative_noise(volts.size)
    table = _fitted(knots, volts, amps, sigma)[0]
    found: list[tuple[float, CurrentTable, FloatArray]] = []
    while True:
        noise = likeliest_noise(amps, table(volts)[0], floors, least)
        table, residual = _fitted(table.volts, volts, amps, sigma := noise.sigma(amps))
        deviance = float(np.sum(residual**2 + 2 * np.log(sigma)))
        found.append((deviance + _POINT_PENALTY * table.volts.size, table, sigma))
        best = min(range(len(found)), key=lambda k: found[k][0])
        middle = _worst_middle(table, volts, residual)
        is_close = noise.relative * np.std(residual) < CLOSE_ENOUGH["iv"]
        if middle is None or is_close or table.volts.size >= most or best < len(found) - _PATIENCE:
            return _pruned(found[best][1], volts, amps, found[best][2])
        table = _fitted(np.sort(np.append(table.volts, middle)), volts, amps, sigma)[0]


def with_table(fit: Fit, table: CurrentTable) -> Fit:
    """With the table's voltages held and its currents free, each searched for on its own scale."""
    card, top_a = table.card(), float(np.abs(table.amps).max())
    amps = {name: card.pop(name) for name in list(card) if name.startswith("TI")}
    scaled = {
        name: FitBounds(
            -1e6, 1e6, None, max(abs(x), 1e-6 * top_a), enough=_ENOUGH * top_a, remedy=_REMEDY
        )
        for name, x in amps.items()
    }
    problem = replace(fit.problem, scaled={**fit.problem.scaled, **scaled})
    return replace(fit, problem=problem).fix(card).vary(amps)


def _fitted(
    knots: FloatArray, volts: FloatArray, amps: FloatArray, sigma: FloatArray
) -> tuple[CurrentTable, FloatArray]:
    """The best table with these voltages, and its residuals in standard deviations."""
    columns = CurrentTable(knots, 0 * knots).basis(volts) / sigma[:, None]
    lengths = np.linalg.norm(columns, axis=0)
    values = np.linalg.lstsq(columns / lengths, amps / sigma)[0] / lengths
    return CurrentTable(knots, values), columns @ values - amps / sigma


def _worst_middle(table: CurrentTable, volts: FloatArray, residual: FloatArray) -> float | None:
    """The middle reading of the worst interval that holds any."""
    found = []
    for low, high in pairwise(np.sort(np.append(table.volts, 0.0))):
        if (inner := np.unique(volts[(volts > low) & (volts < high)])).size:
            squares = float(np.sum(residual[(volts >= low) & (volts <= high)] ** 2))
            found.append((squares, float(inner[inner.size // 2])))
    return max(found)[1] if found else None


def _pruned(
    table: CurrentTable, volts: FloatArray, amps: FloatArray, sigma: FloatArray
) -> CurrentTable:
    """Less each inner point that later ones have made needless."""
    residual = (table(volts)[0] - amps) / sigma
    for knot in table.volts[1:-1] if table.volts.size > LEAST_POINTS else ():
        fewer, left = _fitted(table.volts[table.volts != knot], volts, amps, sigma)
        if left @ left < residual @ residual + _POINT_PENALTY:
            table, residual = fewer, left
        if table.volts.size == LEAST_POINTS:
            break
    return table
