"""Skin loss: a resistance that grows as the root of frequency, with the reactance that must go
with it. It is a ladder of R-L sections, two a decade, so that an export is the very same circuit.
"""

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.elements import Lumped

_STATED_AT_HZ = 10e9
_CORNERS = 2 * np.pi * np.logspace(6, 13, 15)


def _ladder(omega: FloatArray, ohms: FloatArray) -> ComplexArray:
    return np.asarray((1j * omega[:, None] / (1j * omega[:, None] + _CORNERS)) @ ohms)


_OHMS = np.sqrt(_CORNERS) / _ladder(np.array([2 * np.pi * _STATED_AT_HZ]), np.sqrt(_CORNERS)).real


def impedance(omega: FloatArray) -> ComplexArray:
    """For one ohm of resistance at 10 GHz; `omega` in rad/s."""
    return _ladder(omega, _OHMS)


def sections(name: str, nodes: tuple[str, ...], ohm: float) -> list[Lumped]:
    if not ohm:
        return [Lumped(name, nodes, "R", 0.0)]
    ends = [nodes[0], *(f"{name}_{k}" for k in range(1, _CORNERS.size)), nodes[1]]
    found = []
    for k, (own, corner) in enumerate(zip((ohm * _OHMS).tolist(), _CORNERS.tolist(), strict=True)):
        found.append(Lumped(f"{name}_r{k}", (ends[k], ends[k + 1]), "R", own))
        found.append(Lumped(f"{name}_l{k}", (ends[k], ends[k + 1]), "L", own / corner))
    return found
