"""Passive networks of coils, capacitors and resistors that present given impedances at harmonics.

Each harmonic has a series resonator from the port to ground, which is all but open at the others.
What the other branches let through is allowed for, so the reactances are exact.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.bench import OPEN_OHM

# A branch resonates within this share of the drive frequency from its own harmonic.
_MOST_DETUNING = 0.15
_ROUNDS = 25


class Branch(NamedTuple):
    """In series, from the port to ground."""

    ohm: float
    henry: float
    farad: float

    def admittance(self, s: ComplexArray) -> ComplexArray:
        return np.asarray(1 / (self.ohm + 1e-12 + s * self.henry + 1 / (s * self.farad)))


class Feed(NamedTuple):
    """The way for DC: a choke, a second one with `damping_ohm` across it, and a resistor."""

    henry: float
    ohm: float = 0.0
    damped_henry: float = 0.0
    damping_ohm: float = 1.0

    def admittance(self, s: ComplexArray) -> ComplexArray:
        damped = s * self.damped_henry / (1 + s * self.damped_henry / self.damping_ohm)
        return np.asarray(1 / (self.ohm + s * self.henry + damped))


class Bypass(NamedTuple):
    """What other frequencies see, behind a parallel resonator (H, F) for each tuned harmonic."""

    rest: Branch
    traps: tuple[tuple[float, float], ...]

    def admittance(self, s: ComplexArray) -> ComplexArray:
        traps = sum(1 / (s * farad + 1 / (s * henry) + 1e-15) for henry, farad in self.traps)
        return np.asarray(1 / (1 / self.rest.admittance(s) + traps))


@dataclass(frozen=True)
class PortNetwork:
    """All its parts lie side by side. `branches` are by harmonic. The `leak` is all but open."""

    branches: Mapping[int, Branch]
    feed: Feed | None
    bypass: Bypass | None
    leak: Branch

    def admittance(self, frequency_hz: FloatArray) -> ComplexArray:
        s = np.asarray(2j * np.pi * frequency_hz, dtype=complex)
        parts = (*self.branches.values(), self.feed, self.bypass, self.leak)
        return sum((part.admittance(s) for part in parts if part), 0 * s)

    def impedance(self, frequency_hz: FloatArray) -> ComplexArray:
        ohm = 1 / (self.admittance(np.maximum(frequency_hz, 1e-3)))
        ohm = np.maximum(ohm.real, 0.0) + 1j * ohm.imag
        return np.where(frequency_hz > 0, ohm, self.feed.ohm if self.feed else OPEN_OHM)

    def share(self, harmonic: int, drive_hz: float) -> float:
        """Of the power that the network takes at a harmonic, the part in that harmonic's branch."""
        hertz = np.array([harmonic * drive_hz])
        own = self.branches[harmonic].admittance(np.asarray(2j * np.pi * hertz, dtype=complex))
        return float(own[0].real / self.admittance(hertz)[0].real)


def tuned_network(
    bare: PortNetwork,
    ohms: Mapping[int, complex],
    rest_ohm: complex,
    drive_hz: float,
    coil_ohms: Mapping[int, float],
    trap_ohm: float,
) -> PortNetwork:
    """The `bare` network with branches for these `ohms`, and a bypass unless the rest is open.

    `coil_ohms` is the least reactance of each branch's coil at the drive frequency, and `trap_ohm`
    that of a trap's capacitor.
    """
    omega = 2 * math.pi * drive_hz
    if rest_ohm != OPEN_OHM:
        farad = 1 / (omega * trap_ohm)
        traps = tuple((1 / ((k * omega) ** 2 * farad), farad) for k in ohms)
        bare = replace(bare, bypass=Bypass(Branch(rest_ohm.real, 0.0, farad), traps))
    branches: dict[int, Branch] = {}
    for _ in range(_ROUNDS):
        last = dict(branches)
        for k, ohm in ohms.items():
            others = replace(bare, branches={j: own for j, own in branches.items() if j != k})
            left = ohm / (1 - ohm * complex(others.admittance(np.array([k * drive_hz]))[0]))
            coil_ohm = max(coil_ohms[k], abs(left) / (2 * _MOST_DETUNING))
            farad = 1 / (k * omega * (k * coil_ohm - left.imag))
            # A lossless termination cannot make up for the little that the others absorb.
            resistance = max(left.real, ohm.real / 2 * abs(left / ohm) ** 2) if ohm.real else 0.0
            branches[k] = Branch(resistance, coil_ohm / omega, farad)
        if last and all(abs(last[k].farad / branches[k].farad - 1) < 1e-7 for k in last):
            break
    return replace(bare, branches=branches)
