"""The step that every search takes: the least of a quadratic within a box."""

import numpy as np
from scipy.linalg.lapack import dposv

from extract import kernel
from extract.arrays import BoolArray, FloatArray


def bounded_step(
    matrix: FloatArray, gradient: FloatArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """The h from `low` to `high` that minimises g.h + h.M.h/2, by an active set of bounds.

    M is positive definite, and the box holds h = 0.
    """
    step = np.zeros(gradient.size)
    if library := kernel.library():
        given = matrix, np.array([gradient, low, high]), step
        if not library.bounded_step(*(own.ctypes.data for own in given), step.size):
            return step
    held = ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    for _ in range(4 * gradient.size):
        move = newton_step(matrix, gradient + matrix @ step, ~held)
        room = np.where(move < 0, low, high) - step
        shares = np.divide(room, move, out=np.full(move.size, np.inf), where=move != 0)
        if shares[first := int(shares.argmin())] < 1:
            step, held[first] = step + max(shares[first], 0.0) * move, True
            continue
        step = step + move
        slope = gradient + matrix @ step
        inward = np.where(step - low < high - step, -slope, slope)
        release = held * inward / np.sqrt(matrix.diagonal())
        if release.max() < 1e-4:
            break
        held[release.argmax()] = False
    return np.clip(step, low, high)


def newton_step(matrix: FloatArray, gradient: FloatArray, moving: BoolArray) -> FloatArray:
    """The same with no box, for the variables that are `moving`."""
    move = np.zeros(gradient.size)
    if moving.any():
        _, solved, failed = dposv(matrix[moving][:, moving], -gradient[moving])
        move[moving] = 0.0 if failed else solved
    return move
