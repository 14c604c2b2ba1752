"""The fixture between each port and the mount: a launch, then a line. It is no part of the model.

From the analyser inward lie a delay, which is negative where a port extension took off too much;
a series L; a C to ground; and a line. A fit carries their values as unknowns of the lab.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.budget import DB_PER_NEPER
from extract.circuits.elements import Values
from extract.measurements.sparameters import REFERENCE_OHM

# For port 1 and port 2, in s, s, H and F. Without a value of its own, port 2 has port 1's.
LINE_DELAYS = ("lab.line_delay_1", "lab.line_delay_2")
OUTER_DELAYS = ("lab.outer_delay_1", "lab.outer_delay_2")
INDUCTANCES = ("lab.launch_inductance_1", "lab.launch_inductance_2")
CAPACITANCES = ("lab.launch_capacitance_1", "lab.launch_capacitance_2")
# ln(Z/50 ohm) of both lines.
MISMATCH = "lab.line_mismatch"
# At 1 GHz, for each second of line: dB that grow as the root of frequency, dB that grow in
# proportion to it, and radians that grow as its root.
SKIN_LOSS, DIELECTRIC_LOSS = "lab.line_skin_loss", "lab.line_dielectric_loss"
DISPERSION = "lab.line_dispersion"
NAMES = (
    *LINE_DELAYS, *OUTER_DELAYS, *INDUCTANCES, *CAPACITANCES,
    MISMATCH, SKIN_LOSS, DIELECTRIC_LOSS, DISPERSION,
)  # fmt: skip
STATED_AT_HZ = 1e9


class Side(NamedTuple):
    """One port's fixture: its reflections toward the analyser and the mount, and its S21."""

    outer: ComplexArray
    inner: ComplexArray
    through: ComplexArray


def side(
    turn: ComplexArray, ohms: ComplexArray, siemens: ComplexArray, z: FloatArray, line: ComplexArray
) -> Side:
    """From the product of the chain matrices [1 ohms; 0 1] [1 0; siemens 1] [ch z sh; sh/z ch].

    All are in units of 50 ohm. `turn` and `line` are exp(-gamma l) of the outer delay and the line.
    """
    back = 1 / line
    a, sinh = (back + line) / 2, (back - line) / 2
    b = z * sinh
    c, d = sinh / z + siemens * a, a + siemens * b
    a, b = a + ohms * c, b + ohms * d
    share = 1 / (a + b + c + d)
    return Side(turn * turn * (a + b - c - d) * share, (d + b - c - a) * share, 2 * turn * share)


def through_sides(entries: Sequence[ComplexArray], sides: Sequence[Side]) -> list[ComplexArray]:
    """outer + through S (1 - inner S)^-1 through, for the entries of S row by row."""
    if len(sides) == 1:
        (s,), (only,) = entries, sides
        return [only.outer + only.through**2 * s / (1 - only.inner * s)]
    (s11, s12, s21, s22), (one, two) = entries, sides
    determinant = s11 * s22 - s12 * s21
    first, second = s11 - two.inner * determinant, s22 - one.inner * determinant
    loops = 1 / (1 - one.inner * first - two.inner * s22)
    across = one.through * two.through * loops
    return [
        one.outer + one.through**2 * first * loops,
        across * s12,
        across * s21,
        two.outer + two.through**2 * second * loops,
    ]


def at_port(values: Values, names: Sequence[str], port: int) -> float:
    return values.get(names[port], values.get(names[0], 0.0))


def propagation(values: Values, frequency_hz: Any) -> Any:
    """Nepers + j radians for each second of line."""
    ratio = frequency_hz / STATED_AT_HZ
    skin = values.get(SKIN_LOSS, 0.0) / DB_PER_NEPER + 1j * values.get(DISPERSION, 0.0)
    dielectric = values.get(DIELECTRIC_LOSS, 0.0) / DB_PER_NEPER
    return 2j * np.pi * frequency_hz + skin * np.sqrt(ratio) + dielectric * ratio


def sides_of(values: Values, frequency_hz: Any, ports: int) -> list[Side]:
    """For an array of frequencies, or for a recorded one."""
    jw, gamma = 2j * np.pi * frequency_hz, propagation(values, frequency_hz)
    return [
        side(
            np.exp(-jw * at_port(values, OUTER_DELAYS, port)),
            jw * at_port(values, INDUCTANCES, port) / REFERENCE_OHM,
            jw * at_port(values, CAPACITANCES, port) * REFERENCE_OHM,
            np.exp(values.get(MISMATCH, 0.0)),
            np.exp(-gamma * at_port(values, LINE_DELAYS, port)),
        )
        for port in range(ports)
    ]


def _through(s: ComplexArray, sides: Sequence[Side]) -> ComplexArray:
    entries = np.moveaxis(s.reshape(*s.shape[:-2], -1), -1, 0)
    return np.stack(through_sides(list(entries), sides), axis=-1).reshape(s.shape)


def embedded(s: ComplexArray, values: Values, frequency_hz: FloatArray) -> ComplexArray:
    """What the analyser reads of a mount's `s`, shaped (..., frequencies, ports, ports)."""
    if LINE_DELAYS[0] not in values:
        return s
    return _through(s, sides_of(values, frequency_hz, s.shape[-1]))


def embedded_changes(
    s: ComplexArray,
    changes: ComplexArray,
    values: Values,
    varied: Sequence[Values],
    frequency_hz: FloatArray,
) -> ComplexArray:
    """How the analyser's reading moves to each set of `varied` values, if `s` has these changes."""
    if LINE_DELAYS[0] not in values:
        return changes
    moved = embedded(s + changes, values, frequency_hz)
    for k, other in enumerate(varied):
        if any(other[name] != values[name] for name in NAMES if name in values):
            moved[k] = embedded(s + changes[k], other, frequency_hz)
    return np.asarray(moved - embedded(s, values, frequency_hz))


def deembedded(s: ComplexArray, values: Values, frequency_hz: FloatArray) -> ComplexArray:
    """The inverse of `embedded`. If only port 1 was driven, the mount is taken as symmetric."""
    ports, one_way = s.shape[-1], not s[..., :, -1].any()
    sides = sides_of(values, frequency_hz, ports)
    if one_way:
        s, sides = s + s[..., ::-1, ::-1], sides[:1] * 2
    outer, inner, through = (np.stack(each, axis=-1) for each in zip(*sides, strict=True))
    bare = (s - outer[..., None] * np.eye(ports)) / (through[..., None] * through[..., None, :])
    mount = np.asarray(np.linalg.solve(np.eye(ports) + bare * inner[..., None, :], bare), complex)
    return mount * [1, 0] if one_way else mount
