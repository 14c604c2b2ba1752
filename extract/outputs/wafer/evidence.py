"""What the statistics need of each die besides its row, and the errors that are its own."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extract.analyses.merit import Figure
from extract.arrays import FloatArray
from extract.outputs.wafer.rows import MAD_TO_SIGMA

# Those of the noise for which a worker reports what it does to the fit.
NEIGHBOUR_CORRELATIONS = (0.0, 0.4, 0.65, 0.8, 0.9)
_LEAST_TO_COMPARE, _MOST_CHANCE_SIGMAS = 4, 2.0
# The sum of independent residuals has the sum of their powers. Over this many times that, they
# have something in common.
_COMMON_POWER = 2.0

Range = tuple[float | None, float | None]


class Scatter(NamedTuple):
    """One dataset's last `residuals` in standard deviations, and the mean square `power` of all.

    `level` is the mean logarithm of the variance that the fit gave its points.
    The rest is for noise of unit variance with each of the NEIGHBOUR_CORRELATIONS: the parameters'
    `covariances`, and the residuals' expected mean `squares` and mean `products` of neighbours.
    """

    kind: str
    power: float
    level: float
    residuals: FloatArray
    covariances: FloatArray
    squares: FloatArray
    products: FloatArray


@dataclass(frozen=True, kw_only=True, slots=True)
class Evidence:
    """`values` are those of the circuit, undetermined ones too. The data bear on the `felt` ones,
    and the `leaning` ones rest on an undetermined one. `names` are those of the covariances.
    `ranges` hold what the data only bound.
    """

    family: str
    mount: str
    temperature_k: float
    values: Mapping[str, float]
    felt: tuple[str, ...]
    leaning: tuple[str, ...]
    fixed: tuple[str, ...]
    figures: Mapping[str, Figure]
    ranges: Mapping[str, Range]
    names: tuple[str, ...]
    scatter: tuple[Scatter, ...]


def own_covariances(dies: Mapping[str, Evidence]) -> dict[str, FloatArray]:
    """Of each die's `names`, in SI units: the errors that differ from die to die.

    Only the noise in the data counts, since the lab's errors move all dies alike. So does a misfit
    that they all have, which is therefore taken out of the residuals first.
    """
    alike: dict[tuple[str, int], dict[str, Scatter]] = defaultdict(dict)
    for device, die in dies.items():
        seen = Counter[str]()
        for own in die.scatter:
            alike[own.kind, seen[own.kind]][device] = own
            seen[own.kind] += 1
    found = {device: np.zeros((len(die.names),) * 2) for device, die in dies.items()}
    for group in alike.values():
        for device, covariance in zip(group, _covariances([*group.values()]), strict=True):
            found[device] += covariance
    return found


def _covariances(group: Sequence[Scatter]) -> Iterator[FloatArray]:
    """The noise is taken as autoregressive, with one correlation for the wafer."""
    noises = list(_without_common([own.residuals for own in group]))
    seen = np.median([np.mean(x[1:] * x[:-1]) / (np.mean(x**2) or 1.0) for x in noises])
    # The median of a correlation from n points is low by about 1/n of it.
    seen *= 1 + 1 / np.median([x.size for x in noises])
    expected = np.median([own.products / np.maximum(own.squares, 1e-6) for own in group], axis=0)
    places = np.arange(len(NEIGHBOUR_CORRELATIONS))
    place = np.interp(seen, np.maximum.accumulate(expected), places)
    weights = np.maximum(1 - np.abs(places - place), 0.0)
    variances = np.array(
        [
            own.power * np.mean(noise**2) / (np.mean(own.residuals**2) or 1.0)
            for own, noise in zip(group, noises, strict=True)
        ]
    ) / [max(weights @ own.squares, 0.05) for own in group]
    levels = np.log(np.maximum(variances, 1e-300)) + [own.level for own in group]
    freedom = np.median([x.size for x in noises]) * max((1 - seen**2) / (1 + seen**2), 0.05)
    variances *= np.exp(_toward_the_rest(levels, float(freedom)))
    for own, variance in zip(group, variances, strict=True):
        yield variance * np.tensordot(weights, own.covariances, 1)


def _toward_the_rest(levels: FloatArray, freedom: float) -> FloatArray:
    """How far to move each die's ln(variance of its noise), which by chance varies by 2/freedom.

    A die whose noise happened to look low would else pass its error off as a spread.
    """
    gaps, chance = np.median(levels) + 2 / (3 * freedom) - levels, 2 / freedom
    seen = (MAD_TO_SIGMA * np.median(np.abs(levels - np.median(levels)))) ** 2
    reach = _MOST_CHANCE_SIGMAS * np.sqrt(chance) * (len(levels) >= _LEAST_TO_COMPARE)
    return np.asarray(np.clip(gaps * chance / max(seen, chance), -reach, reach))


def _without_common(residuals: Sequence[FloatArray]) -> Iterator[FloatArray]:
    """Each without the shape that the others have. Sweeps are matched from their last point."""
    total = np.zeros(max(own.size for own in residuals))
    for own in residuals:
        total[-own.size :] += own
    is_shared = total @ total > _COMMON_POWER * sum(own @ own for own in residuals)
    for own in residuals:
        common = total[-own.size :] - own
        if len(residuals) < _LEAST_TO_COMPARE or not (is_shared and common.any()):
            yield own
        else:
            rest = own - common * (own @ common) / (common @ common)
            yield rest * np.sqrt(own.size / (own.size - 1))
