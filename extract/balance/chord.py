"""A weak tone beside a pump, by the chord method: one Jacobian serves every step.

It is the Jacobian without the weak tone, a conversion matrix for each multiple of that. Anderson's
mixing of the last steps makes up for the rest (Walker and Ni, SIAM J. Numer. Anal. 49, 2011).
"""

import ctypes

import numpy as np
from numpy.fft import fft

from extract import kernel
from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.balance.allowance import spend
from extract.balance.equations import Balance

_MOST_ROWS, _FLOATS_AT_ONCE = 700, 2_000_000
_MOST_STEPS, _REMEMBERED = 16, 5


class _Matrices(ctypes.Structure):
    """As in kernel/about_pump.c."""

    _fields_ = (("counts", ctypes.c_int64 * 6), ("arrays", ctypes.c_void_p * 5))


def serves(balance: Balance) -> bool:
    rows = (2 * balance.grid.order + 1) * len(balance.laws)
    is_plain = balance.grid.narrow is not None and not balance.layout and all(balance.knees)
    return is_plain and rows <= _MOST_ROWS and kernel.library() is not None


class Chord:
    """For a balance that it `serves`. `batch` is how many points it should take at once."""

    def __init__(self, balance: Balance) -> None:
        self._balance, grid, count = balance, balance.grid, len(balance.laws)
        self._library = kernel.library()
        assert grid.narrow is not None
        weak = grid.lines[:, grid.narrow.tone]
        each = [
            np.append(np.flatnonzero(weak == k), -np.flatnonzero((weak == -k) & (grid.bins != 0)))
            for k in range(grid.narrow.most + 1)
        ]
        sizes, lines = np.array([own.size for own in each]), np.concatenate(each)
        self._floats = int(np.sum(32 * -(-sizes * count // 16) * (sizes * count + 1)))
        self.batch = max(_FLOATS_AT_ONCE // self._floats, 1)
        state_of = np.repeat(np.arange(count), [law.size for law in balance.laws])
        places = (
            np.append(0, sizes.cumsum()),
            lines,
            np.sign(lines) * grid.bins[abs(lines)],
            state_of,
        )
        self._arrays = [*(own.astype(np.int64) for own in places), balance.coupling.copy()]
        self._matrices = _Matrices(
            (len(each), count, state_of.size, grid.size, grid.samples, self._floats),
            tuple(own.ctypes.data for own in self._arrays),
        )

    def iterate(self, results: list[np.ndarray], drive: ComplexArray, last_step: float) -> None:
        """Fills the `results`, which are as an `Iterated`. `last_step` is a share of the swing."""
        balance, waves, rows = self._balance, results[0].copy(), np.arange(len(drive))
        residual, _, slopes = balance.evaluate(waves, drive)
        factors, swing = self._factors(slopes), np.abs(waves[..., 1:]).max(axis=(1, 2))
        ends, steps = list[FloatArray](), list[FloatArray]()
        for _ in range(_MOST_STEPS):
            spend(len(rows), 10 * round(balance.unknowns**0.5))
            step = self._step(factors, rows, residual)
            ends = [*ends[-_REMEMBERED:], waves.reshape(len(rows), -1).view(float) - step]
            steps = [*steps[-_REMEMBERED:], step]
            waves = _mixed(ends, steps).view(complex).reshape(waves.shape)
            residual, load, _ = balance.evaluate(waves, drive[rows])
            length = np.abs(step).max(axis=1) / swing[rows]
            settled, going = length <= last_step, (length > last_step) & (length < 1)
            if not going.all():
                found = waves, load, np.abs(residual).max(axis=(1, 2)), settled
                for whole, part in zip(results, found, strict=True):
                    whole[rows[settled]] = part[settled]
                if not going.any():
                    return
                rows, waves, residual = rows[going], waves[going], residual[going]
                ends, steps = ([own[going] for own in each] for each in (ends, steps))

    def _factors(self, slopes: FloatArray) -> np.ndarray:
        assert self._library is not None
        spectra = np.ascontiguousarray(fft(slopes.swapaxes(0, 1), norm="forward"))
        factors = np.zeros((len(spectra), self._floats), dtype=np.float32)
        arrays = spectra.ctypes.data, factors.ctypes.data
        self._library.factorise_about_pump(ctypes.byref(self._matrices), len(spectra), *arrays)
        return factors

    def _step(self, factors: np.ndarray, rows: IntArray, residual: ComplexArray) -> FloatArray:
        assert self._library is not None
        step, rows = residual.copy(), rows.astype(np.int64)
        arrays = rows.ctypes.data, factors.ctypes.data, step.ctypes.data
        self._library.solve_about_pump(ctypes.byref(self._matrices), len(rows), *arrays)
        return step.reshape(len(rows), -1).view(float)


def _mixed(ends: list[FloatArray], steps: list[FloatArray]) -> FloatArray:
    """For each point, the mixture of the steps' ends whose steps cancel best."""
    if len(steps) == 1:
        return ends[0]
    changes = np.stack(steps[:-1], axis=1) - steps[-1][:, None]
    gram = np.nan_to_num(changes @ changes.swapaxes(1, 2)) * (1 + 1e-10 * np.eye(len(steps) - 1))
    shares = np.linalg.solve(
        gram + 1e-200 * np.eye(len(steps) - 1), -changes @ steps[-1][..., None]
    )
    moves = np.stack(ends[:-1], axis=1) - ends[-1][:, None]
    return np.asarray(ends[-1] + (shares.swapaxes(1, 2) @ moves)[:, 0])
