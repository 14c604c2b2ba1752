"""A few shared errors that enter a short residual linearly, as a bench's do its levels."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from extract.arrays import FloatArray

_MOST_SCALE, _STATED_WEIGHT = 8.0, 4.0


class SharedErrors:
    """`basis` (errors, residuals) has the move of each at its stated size, in units of the noise.

    Errors of one source lie together.
    """

    def __init__(self, basis: FloatArray, sources: Sequence[str], scale: float = 1.0) -> None:
        self.scale, self._basis = scale, scale * basis
        self.sources = [(source, len(list(alike))) for source, alike in groupby(sources)]
        information = np.eye(len(basis)) + self._basis @ self._basis.T
        self._solver = np.linalg.solve(information, self._basis)
        self.log_det = float(np.linalg.slogdet(information)[1])
        # Of each residual, at the errors' stated sizes.
        self.spread: FloatArray = np.linalg.norm(basis, axis=0)
        self.freedom = float(np.sum(self._solver * self._basis))

    def remove(self, residual: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What the likeliest errors leave, and those errors; along the last axis."""
        unknowns = residual @ self._solver.T
        return residual - unknowns @ self._basis, unknowns

    def shown_scale(self, unknowns: FloatArray) -> float:
        squares = self.scale**2 * float(unknowns @ unknowns) + _STATED_WEIGHT
        return min(max(math.sqrt(squares / (self.freedom + _STATED_WEIGHT)), 1.0), _MOST_SCALE)


def inverted(information: FloatArray) -> tuple[FloatArray, float]:
    """The inverse of a positive definite matrix, and the logarithm of its determinant."""
    root, failed = dpotrf(information)
    if failed:
        return np.asarray(np.linalg.inv(information), float), np.linalg.slogdet(information)[1]
    inverse = dtrtri(root)[0]
    return inverse @ inverse.T, 2 * float(np.log(root.diagonal()).sum())
