"""The charge waveform of a tuned multiplier, in Burckhardt's normalised form.

Charge q and voltage v are 0 at the contact potential and 1 at breakdown. Only the input, the
idlers and the output carry current. Frequency w is that of the input over the cutoff, Smax/Rs.
"""

import math
import re
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray
from extract.errors import ConvergenceError, InputError

# The optimum is so flat that coarser sampling moves it.
_SAMPLES = 8192
_MOST_RATIO, _MOST_LINES, _HIGHEST_NUMBER, _HIGHEST_DRIVE = 10, 12, 40, 3.0
_FIRST_FREQUENCY = 1e-3
_LEAST_OUTPUT = 1e-5


class ChargeLaw(NamedTuple):
    """v(q), and the normalised capacitance dq/dv at breakdown: 1 - gamma for a power law."""

    voltage: Callable[[FloatArray], FloatArray]
    capacitance: float


def power_law(gamma: float) -> ChargeLaw:
    """Forward charge, q < 0, is stored without loss at v = 0."""
    if not 0 <= gamma < 1:
        raise InputError(f"gamma must be 0 or more and under 1, not {gamma:g}")
    return ChargeLaw(lambda q: np.maximum(q, 0.0) ** (1 / (1 - gamma)), 1 - gamma)


def parse_scheme(name: str) -> tuple[int, ...]:
    """From "1-2-3": the input, any idlers and the output, as multiples of one frequency."""
    if not re.fullmatch(r"\d{1,3}(-\d{1,3})+", name.strip()):
        raise InputError(
            f"'{name}' is not a multiplier such as 1-2 or 1-2-3: input, idlers, output"
        )
    numbers = [int(word) for word in name.split("-")]
    if 0 in numbers or len(set(numbers)) < len(numbers):
        raise InputError(f"the harmonics of {name} must be above 0 and differ from one another")
    numbers = [number // math.gcd(*numbers) for number in numbers]
    if max(numbers) > min(_MOST_RATIO * numbers[0], _HIGHEST_NUMBER) or len(numbers) > _MOST_LINES:
        raise InputError(
            f"{name} goes beyond {_MOST_RATIO} times the input, or {_MOST_LINES} lines"
        )
    return tuple(numbers)


@dataclass(frozen=True)
class Operation:
    """A solved waveform. `ratios` are the charges of the idlers and output over the input's."""

    multiplier: "Waveforms"
    frequency: float
    load: float
    ratios: FloatArray

    @cached_property
    def _parts(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        charge, sizes = self.multiplier.charge(self.ratios)
        return charge, sizes, self.multiplier.law.voltage(charge)

    @property
    def charge(self) -> FloatArray:
        return self._parts[0]

    @property
    def bias(self) -> float:
        return float(self._parts[2].mean())

    @property
    def elastances(self) -> FloatArray:
        """What must be tuned out at each line, over Smax."""
        own, (_, sizes, voltage) = self.multiplier, self._parts
        return np.asarray(own.law.capacitance * (own.sines @ voltage) / (_SAMPLES * sizes))

    @property
    def output(self) -> float:
        """Power in the load, over (VB - phi)^2/Rs."""
        return float(2 * self.frequency * self.load * self._currents[-1] ** 2)

    @property
    def dissipated(self) -> float:
        return float(2 * self.frequency**2 * self.multiplier.losses @ self._currents**2)

    @property
    def efficiency(self) -> float:
        return self.output / (self.output + self.dissipated)

    @property
    def input_resistance(self) -> float:
        """A, which is w Rin/Rs."""
        return float(
            (self.output + self.dissipated) / (2 * self.frequency * self._currents[0] ** 2)
        )

    def weighted_loss(self, resistance: Callable[[FloatArray], FloatArray]) -> float:
        """The mean of a resistance that depends on charge, weighted by the squared current."""
        squares = (np.roll(self.charge, -1) - np.roll(self.charge, 1)) ** 2
        return float(resistance(self.charge) @ squares / squares.sum())

    def follow(self, frequency: float, load: float | None = None) -> "Operation":
        """In steps to another frequency, with the best load at each unless one is given."""
        aims = np.log([frequency, load or self.load])
        stride, here = 0.7, self
        while True:
            now = np.log([here.frequency, here.load])
            gap = (aims - now) * [1, load is not None]
            share = min(1.0, stride / max(np.abs(gap).max(), 1e-12))
            step_frequency, step_load = np.exp(now + share * gap).tolist()
            if found := self.multiplier.solve(step_frequency, step_load, here.ratios):
                here = found if load else self.multiplier.best_load(found)
                if share == 1:
                    return here
            elif (stride := stride / 2) < 0.01:
                raise ConvergenceError(
                    "the multiplier has no tuned operation beyond "
                    f"{here.frequency:.3g} of the cutoff "
                    f"frequency and a load B of {here.load:.3g}; lower the frequency, load or loss"
                )

    @property
    def _currents(self) -> FloatArray:
        return self.multiplier.multiples * self._parts[1] / self.multiplier.law.capacitance


class Waveforms:
    """One multiplier's equations. `phase` (rad) turns the output current from its tuned place;
    `idler_loss` is each idler's external resistance over Rs.
    """

    def __init__(
        self,
        scheme: tuple[int, ...],
        law: ChargeLaw,
        drive: float,
        idler_loss: float = 0.0,
        phase: float = 0.0,
    ) -> None:
        if not 0 < drive <= _HIGHEST_DRIVE:
            raise InputError(
                f"the drive must be above 0 and at most {_HIGHEST_DRIVE:g}, not "
                f"{drive:g}: it is the "
                "charge's swing, with 1 from breakdown to the edge of conduction"
            )
        if not 0 <= idler_loss < math.inf:
            raise InputError("an idler's resistance cannot be negative")
        self.scheme, self.law, self.drive = scheme, law, drive
        self.multiples: FloatArray = np.array(scheme) / scheme[0]
        self.losses = np.array([1.0, *[1 + idler_loss] * (len(scheme) - 2), 1.0])
        angles = np.outer(scheme, 2 * np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
        # Odd lines alone exchange no power as sines; there the output is a quarter turn on.
        angles[-1] += phase + np.pi / 2 * all(k % 2 for k in scheme)
        self.sines, self.cosines = np.sin(angles), np.cos(angles)

    def charge(self, ratios: FloatArray) -> tuple[FloatArray, FloatArray]:
        """q(t), which peaks at 1 and swings by the drive, and the Q_k of its terms 2 Q_k sin."""
        sizes = np.append(1.0, ratios)
        wave = sizes @ self.sines
        peak = _peak(wave)
        scale = self.drive / (peak + _peak(-wave))
        return 1 + scale * (wave - peak), scale * sizes / 2

    def solve(self, frequency: float, load: float, start: FloatArray) -> Operation | None:
        """`load` is B, which is w RL/Rs. None if no power reaches it from this start."""
        from scipy.optimize import root

        resistances = frequency * self.losses[1:]
        resistances[-1] += load

        def imbalance(ratios: FloatArray) -> FloatArray:
            charge, sizes = self.charge(ratios)
            pumped = self.cosines[1:] @ self.law.voltage(charge) / (_SAMPLES * sizes[0])
            return np.asarray(
                self.law.capacitance * pumped + resistances * self.multiples[1:] * ratios
            )

        with np.errstate(all="ignore"):
            found = root(imbalance, start, options={"xtol": 1e-10, "eps": 1e-12})
        sized = abs(found.x[-1]) > _LEAST_OUTPUT and np.abs(found.x).max() < 50
        balanced = np.abs(found.fun).max() < 1e-5 * load * abs(found.x[-1])
        return Operation(self, frequency, load, found.x) if sized and balanced else None

    def first(self) -> Operation:
        """The most efficient operation at a low frequency."""
        usual = 1 / self.multiples[1:]
        if (found := self.solve(_FIRST_FREQUENCY, 0.05, usual)) and np.all(
            found.ratios > 0.1 * usual
        ):
            return self.best_load(found)
        # A shift in time cannot turn an even input over, and a divider needs it turned.
        turned = copy(self)
        signs = np.append(-1.0, np.ones(usual.size))[:, None]
        turned.sines, turned.cosines = signs * self.sines, signs * self.cosines
        forms = [self] if self.scheme[0] % 2 else [self, turned]
        every = [own for form in forms for own in form._from_other_starts(usual) if own]
        if not every:
            raise InputError(
                f"{'-'.join(map(str, self.scheme))} delivers no power with this law at a drive of "
                f"{self.drive:g}. An abrupt junction mixes lines only in pairs, so each must be a "
                "sum or difference of two others: add an idler, or overdrive it (drive above 1)"
            )
        every.sort(key=lambda own: -own.efficiency)
        distinct = {tuple(np.sign(own.ratios)): own for own in every[::-1]}.values()
        every = sorted(distinct, key=lambda own: -own.efficiency)[:4]
        return max((own.multiplier.best_load(own) for own in every), key=lambda own: own.efficiency)

    def best_load(self, start: Operation) -> Operation:
        from scipy.optimize import minimize_scalar

        best = start

        def loss(log_load: float) -> float:
            nonlocal best
            found = self.solve(start.frequency, math.exp(log_load), best.ratios)
            if found is not None and found.efficiency > best.efficiency:
                best = found
            return 1e3 if found is None else math.log(found.dissipated / found.output)

        for step in (0.3, -0.3):
            before = None
            while best is not before:
                before = best
                loss(math.log(best.load) + step)
        middle = math.log(best.load)
        minimize_scalar(loss, bounds=(middle - 0.3, middle + 0.3), options={"xatol": 2e-3})
        return best

    def _from_other_starts(self, usual: FloatArray) -> Iterator[Operation | None]:
        rng = np.random.default_rng(0)
        for load, size in product((0.05, 0.01, 0.002), (1.0, 0.3, 2.0)):
            yield self.solve(_FIRST_FREQUENCY, load, size * usual)
            yield self.solve(_FIRST_FREQUENCY, load, -size * usual)
            for _ in range(min(2 * usual.size, 8)):
                yield self.solve(
                    _FIRST_FREQUENCY, load, size * usual * rng.normal(0.5, 1, usual.size)
                )


def _peak(samples: FloatArray) -> float:
    """The highest of the parabolas through every sample that is near the top."""
    top = samples.max()
    near = np.flatnonzero(samples > top - 1e-4 * top)
    before, here, after = samples[near - 1], samples[near], samples[(near + 1) % samples.size]
    crest = (here >= before) & (here >= after)
    rise = (after - before) ** 2 / (8 * np.maximum(2 * here - before - after, 1e-300))
    return float((here + rise)[crest].max(initial=top))
