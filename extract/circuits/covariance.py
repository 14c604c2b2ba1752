"""A model's joint errors, by source, as its predictions need them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from extract.arrays import FloatArray

_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class CovarianceFactors:
    """Each row of a source's factor is one independent error: how far it moves each of `names`
    at one standard deviation, in SI units. A name that the model lacks is a part at zero.
    """

    names: tuple[str, ...]
    factors: Mapping[str, FloatArray]

    @property
    def stacked(self) -> FloatArray:
        return np.concatenate([np.zeros((0, len(self.names))), *self.factors.values()])

    def shares(self, weights: Mapping[str, float]) -> dict[str, float]:
        """Each source's standard error of a weighted sum of the parameters, the largest first."""
        row = np.array([weights.get(name, 0.0) for name in self.names])
        each = {source: float(np.linalg.norm(f @ row)) for source, f in self.factors.items()}
        least = _NEGLIGIBLE * max(each.values(), default=0.0)
        return {k: v for k, v in sorted(each.items(), key=lambda item: -item[1]) if v > least}

    def error(self, weights: Mapping[str, float]) -> float:
        return float(np.linalg.norm(self.stacked @ [weights.get(n, 0.0) for n in self.names]))

    def only(self, names: Collection[str]) -> "CovarianceFactors":
        kept = [k for k, name in enumerate(self.names) if name in names]
        factors = {source: factor[:, kept] for source, factor in self.factors.items()}
        return CovarianceFactors(tuple(self.names[k] for k in kept), factors)

    def knowing(self, names: Collection[str]) -> "CovarianceFactors":
        """Of the others, if these were known."""
        known = self.only(names).stacked
        known = known / np.maximum(np.linalg.norm(known, axis=0), 1e-300)
        rest = self.stacked - known @ np.linalg.lstsq(known, self.stacked, rcond=1e-9)[0]
        edges = np.cumsum([len(factor) for factor in self.factors.values()])[:-1]
        factors = dict(zip(self.factors, np.split(rest, edges), strict=True))
        return CovarianceFactors(self.names, factors).only(set(self.names) - set(names))

    def adding(self, source: str, moves: Mapping[str, float]) -> "CovarianceFactors":
        row = np.array([[moves.get(name, 0.0) for name in self.names]])
        both = np.concatenate([self.factors.get(source, row[:0]), row])
        return CovarianceFactors(self.names, {**self.factors, source: both}) if row.any() else self

    def beside(self, other: "CovarianceFactors") -> "CovarianceFactors":
        """With other parameters, whose errors are independent of these."""
        pads = ((self, (0, len(other.names))), (other, (len(self.names), 0)))
        factors = {
            source: np.concatenate(
                [
                    np.pad(side.factors[source], ((0, 0), pad))
                    for side, pad in pads
                    if source in side.factors
                ]
            )
            for source in {**self.factors, **other.factors}
        }
        return CovarianceFactors((*self.names, *other.names), factors)

    def compact(self) -> "CovarianceFactors":
        """With no more rows than parameters for each source."""
        factors = {
            source: np.asarray(np.linalg.qr(factor, mode="r"))
            for source, factor in self.factors.items()
            if factor.any()
        }
        return CovarianceFactors(self.names, factors)
