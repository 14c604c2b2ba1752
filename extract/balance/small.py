"""Newton's method in the kernel, for the small balances on which NumPy spends its time in calls."""

import ctypes
from array import array
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from extract import kernel
from extract.arrays import ComplexArray, FloatArray
from extract.balance.allowance import spend
from extract.balance.equations import Balance

# Beyond this, LAPACK's factorisation wins.
_MOST_UNKNOWNS = 170
_ADDRESS = "Q" if ctypes.sizeof(ctypes.c_void_p) == 8 else "I"


class Small(ctypes.Structure):
    """As in kernel/balance.c."""

    _fields_ = (
        ("counts", ctypes.c_int64 * 5),
        ("limits", ctypes.c_double * 5),
        ("arrays", ctypes.c_void_p * 6),
    )


def iterate_in_kernel(
    balance: Balance,
    drive: ComplexArray,
    results: Sequence[np.ndarray],
    most_iterations: int,
    limits: Sequence[float],
) -> bool:
    """Fills the `results`, which are as an `Iterated`. False if the kernel cannot."""
    grid, laws, library = balance.grid, balance.laws, kernel.library()
    if not library or balance.layout or grid.tones_hz[1:] or balance.unknowns > _MOST_UNKNOWNS:
        return False
    calls = [law.wave_call(knees) for law, knees in zip(laws, balance.knees, strict=True) if knees]
    if len(found := [call for call in calls if call]) < len(laws):
        return False
    scalars = [array("d", own) for _, own in found]
    lists = (
        array(_ADDRESS, [program.address() for program, _ in found]),
        array(_ADDRESS, [own.buffer_info()[0] for own in scalars]),
        array("q", [law.size for law in laws]),
    )
    tables = _table(grid.order, grid.samples), balance.coupling, balance.by_drive, drive + 0j
    *tables_in_order, drives = (np.ascontiguousarray(own) for own in tables)
    small = Small(
        (len(laws), balance.coupling.shape[1], grid.size, grid.samples, most_iterations),
        tuple(limits),
        (*(own.buffer_info()[0] for own in lists), *(own.ctypes.data for own in tables_in_order)),
    )
    arrays = (own.ctypes.data for own in (drives, *results))
    if (steps := library.balance_newton(ctypes.byref(small), len(drive), *arrays)) < 0:
        raise MemoryError
    for _ in range(-(-steps // len(drive))):
        spend(len(drive), balance.unknowns)
    return True


@lru_cache(maxsize=16)
def _table(order: int, samples: int) -> FloatArray:
    angles = 2 * np.pi / samples * np.arange(samples)
    places = np.outer(np.arange(2 * order + 1), np.arange(samples)) % samples
    return np.stack([np.cos(angles)[places], -np.sin(angles)[places]], axis=1)
