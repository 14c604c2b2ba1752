"""Solving the linearised balance."""

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.balance.equations import Balance


def solve_linear(balance: Balance, slopes: FloatArray, targets: ComplexArray) -> ComplexArray:
    """The change of the waves that moves the residual by `targets`; NaN where there is none.

    Several targets for each point may be stacked along a second axis.
    """
    flat = np.ascontiguousarray(targets).view(float).reshape(len(targets), -1, balance.unknowns)
    solution = solve_each(balance.jacobian(slopes), flat.transpose(0, 2, 1))
    return np.ascontiguousarray(solution.transpose(0, 2, 1)).view(complex).reshape(targets.shape)


def solve_each(matrices: FloatArray, targets: FloatArray) -> FloatArray:
    """A batch of dense systems, in which a singular one gives NaN and spoils no other."""
    try:
        return np.ascontiguousarray(np.linalg.solve(matrices, targets), dtype=float)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(targets.shape, np.nan)
        pairs = zip(matrices[:, None], targets[:, None], strict=True)
        return np.concatenate([solve_each(*pair) for pair in pairs])
