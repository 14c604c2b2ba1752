"""Devices that must share a waveform, so that only one of them needs solving."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.circuits.bench import SOURCE
from extract.circuits.netlist import Device
from extract.circuits.nodal import Embedding

_ROUNDING = 1e-11
_BALLAST_S = 0.02


@dataclass(frozen=True)
class Symmetry:
    """Device d repeats the waveform of `leaders[group[d]]`: half a period later if `flipped`."""

    leaders: tuple[int, ...]
    group: tuple[int, ...]
    flipped: tuple[bool, ...]

    @classmethod
    def none(cls, devices: int) -> "Symmetry":
        return cls(tuple(range(devices)), tuple(range(devices)), (False,) * devices)

    @property
    def trivial(self) -> bool:
        return len(self.leaders) == len(self.group)

    def spread(self, lines: IntArray) -> FloatArray:
        """From the leaders' phasors to all devices', shaped (lines, devices, leaders)."""
        spread = np.zeros((2, len(self.group), len(self.leaders)))
        for device, (group, flipped) in enumerate(zip(self.group, self.flipped, strict=True)):
            spread[:, device, group] = 1, -1 if flipped else 1
        return np.asarray(spread[lines.sum(axis=1) % 2])

    def holds(self, embedding: Embedding, lines: IntArray, dc_drive: float) -> bool:
        """Whether the leaders' equations imply those of the other devices."""
        if self.trivial:
            return True
        spread = self.spread(lines)
        rows = equation_rows(embedding, spread)
        rows[..., -1] *= np.abs(lines).sum(axis=1)[:, None] <= 1
        rows[0, :, -1] *= dc_drive != 0
        rows[..., len(self.leaders) : -1] *= _BALLAST_S
        if (bridged := _unevenly_ballasted(embedding)).size:
            loaded = embedding.voltage_matrix + _BALLAST_S * embedding.current_matrix
            rows[bridged] = np.linalg.solve(loaded[bridged], rows[bridged])
        return bool(np.abs(rows - spread @ rows[:, self.leaders]).max() < _ROUNDING)


def find_symmetry(
    devices: Sequence[Device], embedding: Embedding, lines: IntArray, dc_drive: float
) -> Symmetry:
    """Equal devices under equal or opposite drive, where the network treats them alike."""
    drives = embedding.drive_matrix[1, :, SOURCE].tolist()
    for signs in ((1, -1), (1,)):
        leaders: list[int] = []
        places = []
        for index, (device, drive) in enumerate(zip(devices, drives, strict=True)):
            twins = [
                (group, sign < 0)
                for group, leader in enumerate(leaders)
                for sign in signs
                if (devices[leader].law, devices[leader].card) == (device.law, device.card)
                and abs(drive - sign * drives[leader]) < _ROUNDING
            ]
            places.append(twins[0] if twins else (len(leaders), False))
            leaders += [] if twins else [index]
        symmetry = Symmetry(tuple(leaders), *zip(*places, strict=True))
        if symmetry.holds(embedding, lines, dc_drive):
            return symmetry
    return Symmetry.none(len(devices))


def equation_rows(embedding: Embedding, spread: FloatArray) -> ComplexArray:
    """Each device's equation: factors of the leaders' voltages and currents, then the drive's."""
    parts = embedding.voltage_matrix @ spread, embedding.current_matrix @ spread
    return np.concatenate([*parts, embedding.drive_matrix[..., SOURCE, None]], axis=2)


def leading_rows(embedding: Embedding, symmetry: Symmetry, spread: FloatArray) -> ComplexArray:
    """`equation_rows` of the leaders alone."""
    rows = equation_rows(embedding, spread)
    leading = rows[:, symmetry.leaders]
    for line in () if symmetry.trivial else _unevenly_ballasted(embedding):
        # The rows of a group are then multiples of one another, and some may vanish.
        leading[line] = _independent_rows(rows[line], len(symmetry.leaders))
    return leading


def _unevenly_ballasted(embedding: Embedding) -> IntArray:
    """The DC lines at which the nodal solver wrote the devices' equations in unlike forms."""
    diagonal = embedding.voltage_matrix.diagonal(0, 1, 2)
    loaded = diagonal + _BALLAST_S * embedding.current_matrix.diagonal(0, 1, 2)
    return np.flatnonzero(
        (np.abs(loaded - 1) > _ROUNDING).any(axis=1) & (diagonal != 1).any(axis=1)
    )


def _independent_rows(rows: ComplexArray, count: int) -> ComplexArray:
    """The rows that Gram-Schmidt with pivoting picks, unchanged so that they keep their digits."""
    left = rows[:, :-1] * np.repeat([1.0, 1e-6], count)
    picked = []
    for _ in range(count):
        sizes = np.linalg.norm(left, axis=1)
        picked.append(best := int(sizes.argmax()))
        unit = left[best] / sizes[best]
        left = left - np.outer(left @ unit.conj(), unit)
    return rows[picked]
