"""Whether open and short dummies lie behind lumped pads and leads, or at the end of a line.

An open and a short fix two of the three numbers of a fixture at each frequency. The open-short
method supplies the third by taking the fixture for a shunt pad and then a series lead; behind a
line of length theta, that makes every impedance cos(theta)^2 times too large or small. How the
dummies change with frequency tells which it is.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.standards.feed import Feed, cascade, excess, fit_feeds, ladder, phase_at_top

_LEAST_POINTS = 8
# Real pads are never quite constant, so a line must miss the dummies this many times less.
_CLEARLY_BETTER = 3.0
# A line that is further than this factor from 50 ohm is only a pad or a lead in disguise.
_MOST_MISMATCH = 4.0
# One dummy alone has no second to check it, and must be this far from lumped, as an RMS in S.
_LEAST_MISS_ALONE = 0.01


class Dummies(NamedTuple):
    """The line before each port, or none if they are lumped; and how far that misses them, in S."""

    feeds: tuple[Feed, ...] = ()
    miss: float = 0.0


def recognise(frequency_hz: FloatArray, dummies: Mapping[str, ComplexArray]) -> Dummies:
    """`dummies` has the S-parameters of the "open", the "short" or both."""
    if frequency_hz.size < _LEAST_POINTS:
        return Dummies()
    lumped, least = _lumped_miss(frequency_hz, dummies)
    if lumped <= max(_CLEARLY_BETTER * least, _LEAST_MISS_ALONE * (len(dummies) == 1)):
        return Dummies((), lumped)
    ports = range(next(iter(dummies.values())).shape[-1])
    fits = [_feed(frequency_hz, {role: s[:, k, k] for role, s in dummies.items()}) for k in ports]
    miss = float(np.sqrt(np.mean([own**2 for _, own in fits])))
    is_line = all(abs(feed.line[0]) < np.log(_MOST_MISMATCH) for feed, _ in fits)
    if is_line and _CLEARLY_BETTER * miss < lumped:
        return Dummies(tuple(feed for feed, _ in fits), miss)
    return Dummies((), lumped)


def _lumped_miss(
    frequency_hz: FloatArray, dummies: Mapping[str, ComplexArray]
) -> tuple[float, float]:
    """The reflections' `excess` over constant capacitances and inductances with usual losses."""
    x, one = frequency_hz / frequency_hz[-1], np.eye(next(iter(dummies.values())).shape[-1])
    losses, errors, pads = [x**0, np.sqrt(x), x, x**2], [], np.zeros(one.shape, complex)

    def cayley(matrix: ComplexArray) -> ComplexArray:
        """S from Y or from -Z, and back."""
        return np.asarray((one - matrix) @ np.linalg.pinv(one + matrix))

    def smooth(matrix: ComplexArray, basis: list[ComplexArray]) -> ComplexArray:
        weight = 1 / (1 + np.abs(matrix).max(axis=(1, 2)) ** 2)[:, None]
        terms, flat = np.transpose(basis), weight * matrix.reshape(x.size, -1)
        both = np.vstack([(weight * terms).real, (weight * terms).imag])
        sizes = np.linalg.lstsq(both, np.vstack([flat.real, flat.imag]), rcond=None)[0]
        return np.asarray((terms @ sizes).reshape(matrix.shape))

    if (opened := dummies.get("open")) is not None:
        pads = smooth(cayley(opened), [*losses, 1j * x])
        errors.append(cayley(pads) - opened)
    if (shorted := dummies.get("short")) is not None:
        total = cayley(-shorted)
        leads = smooth(total @ np.linalg.pinv(one - pads @ total), [*losses, 1j * x, 1j * x**0.5])
        errors.append(-cayley(leads @ np.linalg.pinv(one + pads @ leads)) - shorted)
    return excess(np.hstack([np.diagonal(own, axis1=1, axis2=2) for own in errors]))


def _feed(frequency_hz: FloatArray, reflections: Mapping[str, ComplexArray]) -> tuple[Feed, float]:
    """One port's line, and its miss. The line may end in the dummies' own pad and lead."""
    signs = np.array([1 if own == "open" else -1 for own in reflections])
    measured = np.transpose(list(reflections.values()))
    phase = phase_at_top(frequency_hz, measured @ signs) / 2

    def response(feeds: Sequence[Feed], ends: FloatArray, hertz: FloatArray) -> ComplexArray:
        chain = cascade(feeds[0].chain(hertz), ladder(ends, hertz / feeds[0].top_hz))
        volts, amps = np.moveaxis(chain[..., (1 - signs) // 2], -2, 0)
        return np.asarray((volts - amps) / (volts + amps))

    # One dummy shows a launch only by its ripple, which takes half a wavelength of line.
    echoes = [measured.mean(axis=1)] * (signs.size > 1 or phase > np.pi)
    feeds, miss = fit_feeds(response, frequency_hz, measured, phase, echoes, further=2)
    return feeds[0], miss
