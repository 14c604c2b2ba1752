"""Newton's method on a balance, and source stepping where it needs a nearer start."""

import numpy as np

from extract.arrays import ComplexArray
from extract.balance.equations import Balance
from extract.balance.grid import unpack

_MAX_ITERATIONS = 60
_STEP_TOLERANCE = 1e-9
_SMALLEST_SOURCE_STEP = 1e-4


def newton(balance: Balance, start: ComplexArray, drive: ComplexArray) -> ComplexArray | None:
    """The balanced states, or None if Newton's method does not settle from `start`."""
    states = start
    for _ in range(_MAX_ITERATIONS):
        residual, jacobian = balance.linearise(states, drive)
        try:
            packed = np.asarray(np.linalg.solve(jacobian, -residual), dtype=float)
        except np.linalg.LinAlgError:
            return None
        if not np.all(np.abs(packed) < 1e12):
            return None
        step = unpack(packed.reshape(len(states), -1))
        if np.abs(step).max() <= _STEP_TOLERANCE * np.abs(states).max() + 1e-15:
            return states + step
        states = states + balance.safe_fraction(states, step) * step
    return None


def step_source(
    balance: Balance, states: ComplexArray, solved_drive: ComplexArray, drive: ComplexArray
) -> ComplexArray | None:
    """Carry a solution from `solved_drive` to `drive`, in steps that shrink on failure."""
    reached, stride = 0.0, 1.0
    while reached < 1:
        target = min(reached + stride, 1.0)
        solved = newton(balance, states, solved_drive + target * (drive - solved_drive))
        if solved is not None:
            states, reached, stride = solved, target, 2 * stride
        elif (stride := (target - reached) / 4) < _SMALLEST_SOURCE_STEP:
            return None
    return states
