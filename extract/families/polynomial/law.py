"""A device whose current and capacitance are power series, held in Chebyshev form."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from extract.arrays import ComplexArray, FloatArray
from extract.devices.cards import numbered
from extract.circuits.law import Law, junction_weights
from extract.families.diode.law import SpiceDiode
from extract.circuits.wave import Knee

_PROBES = 101


class Series:
    """sum_k terms[k] T_k(x), where x runs from -1 at `low` volts to 1 at `high`."""

    def __init__(self, terms: Sequence[float] | FloatArray, low: float, high: float) -> None:
        self.terms = np.array(terms if len(terms) else [0.0])
        self.low, self.high = low, high
        self.middle, self.half = (high + low) / 2, (high - low) / 2

    @classmethod
    def of(cls, card: Mapping[str, float], letter: str) -> "Series":
        """The card's series of capacitance ("C") or of I/V ("G")."""
        ends = card.get(f"{letter}LO", -1.0), card.get(f"{letter}HI", 1.0)
        return cls(numbered(card, f"{letter}T"), *ends)

    def card(self, letter: str) -> dict[str, float]:
        terms = {f"{letter}T{k}": float(term) for k, term in enumerate(self.terms)}
        return {f"{letter}LO": self.low, f"{letter}HI": self.high, **terms}

    def basis(self, voltage: FloatArray) -> FloatArray:
        """T_k at each voltage, along a new last axis. Beyond the ends it keeps its values there."""
        x = np.clip((voltage - self.middle) / self.half, -1.0, 1.0)
        return np.asarray(chebyshev.chebvander(x, self.terms.size - 1))

    def __call__(self, voltage: FloatArray) -> FloatArray:
        return np.asarray(self.basis(voltage) @ self.terms)

    def probes(self) -> FloatArray:
        """Voltages over the range, closer together toward its ends."""
        return self.middle - self.half * np.cos(np.linspace(0, np.pi, _PROBES))

    def over(self, low: float, high: float, order: int | None = None) -> "Series":
        """The nearest series over another range, or of another order."""
        size = self.terms.size if order is None else order + 1
        other = Series(np.zeros(size), low, high)
        volts = other.probes()
        return Series(np.linalg.lstsq(other.basis(volts), self(volts))[0].tolist(), low, high)

    def to_powers(self) -> FloatArray:
        """The matrix that takes `terms` to the coefficients of 1, v, v^2 and so on."""
        size = self.terms.size
        each = (
            Chebyshev.basis(k, [self.low, self.high]).convert(kind=Polynomial) for k in range(size)
        )
        return np.array([np.pad(own.coef, (0, size - own.coef.size)) for own in each]).T

    def integral(self) -> "Series":
        return Series(
            self.half * _operator("chebint", self.terms.size) @ self.terms, self.low, self.high
        )

    def times_voltage(self) -> "Series":
        terms = self.half * _operator("chebmulx", self.terms.size) @ self.terms
        terms[:-1] += self.middle * self.terms
        return Series(terms, self.low, self.high)


@cache
def _operator(name: str, size: int) -> FloatArray:
    """One of NumPy's operations on a Chebyshev series as a matrix, which is far quicker."""
    columns = [getattr(chebyshev, name)(unit) for unit in np.eye(size)]
    return np.array([np.pad(column, (0, size + 1 - column.size)) for column in columns]).T


class Tangential:
    """A function that follows a series over its range and its tangents beyond."""

    def __init__(self, series: Series) -> None:
        self.series = series
        slope = _operator("chebder", series.terms.size)[:-1] @ series.terms / series.half
        self._both = np.array([series.terms, slope])

    def __call__(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, slope = self._apply(self._both, voltage)
        return value, slope

    def changes(self, others: Sequence["Tangential"], voltage: FloatArray) -> FloatArray:
        """How far the values of others over the same range differ."""
        return np.asarray(
            self._apply(np.stack([o._both - self._both for o in others], 1), voltage)[0]
        )

    def _apply(self, both: FloatArray, voltage: FloatArray) -> FloatArray:
        series = self.series
        inside = np.minimum(np.maximum(voltage, series.low), series.high)
        x = (inside.ravel() - series.middle) / series.half
        both = both @ chebyshev.chebvander(x, series.terms.size - 1).T
        both = both.reshape(*both.shape[:-1], *voltage.shape)
        both[0] += (voltage - inside) * both[1]
        return both


class PolynomialLaw(Law):
    """dq/dv is the C series, and i/v the G series plus a SPICE junction each way if IS, ISB."""

    def __init__(self, card: Mapping[str, float], temperature_k: float, nominal_k: float) -> None:
        self.series_ohm = card.get("RS", 0.0)
        self.charge = Tangential(Series.of(card, "C").integral())
        self.conduction = Tangential(Series.of(card, "G").times_voltage())
        # All that the law is not linear in.
        self._shape = {k: k[1:2] == "T" or v for k, v in card.items() if k != "RS"}
        self._junctions = [
            (sign, SpiceDiode({"IS": card[amps], "N": card.get(n, 1.0)}, nominal_k, nominal_k))
            for sign, amps, n in ((1, "IS", "N"), (-1, "ISB", "NB"))
            if card.get(amps)
        ]

    @cached_property
    def monotonic(self) -> bool:
        return all(f(f.series.probes())[1].min() >= 0 for f in (self.charge, self.conduction))

    def current(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Amperes and siemens at a junction voltage (V)."""
        current, slope = self.conduction(voltage)
        for sign, junction in self._junctions:
            own, own_slope = junction.current(sign * voltage)
            current, slope = current + sign * own, slope + own_slope
        return current, slope

    def depleted(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C) and capacitance (F)."""
        return self.charge(voltage)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = np.empty((2, 3, *state.shape))
        values[0], slopes[0] = state, 1.0
        values[1], slopes[1] = self.current(state)
        values[2], slopes[2] = self.charge(state)
        return values, slopes

    def nearby_values(self, others: Sequence[Law], state: FloatArray) -> FloatArray:
        alike = [o for o in others if isinstance(o, PolynomialLaw) and o._shape == self._shape]
        if len(alike) < len(others):
            return super().nearby_values(others, state)
        values = np.repeat(self.evaluate(state)[0][None], len(alike), axis=0)
        values[:, 1] += self.conduction.changes([other.conduction for other in alike], state)
        values[:, 2] += self.charge.changes([other.charge for other in alike], state)
        return values

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        return junction_weights(self.series_ohm, [1.0, 1j * omega], omega.size)

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        for sign, junction in self._junctions:
            proposed = sign * junction.limit(sign * state, sign * proposed)
        return proposed

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        ohm = source_ohm + self.series_ohm
        guess = source_v / (1 + ohm * max(float(self.conduction(np.zeros(1))[1][0]), 0.0))
        for sign, junction in self._junctions:
            guess = sign * np.minimum(sign * guess, junction.dc_guess(np.abs(source_v), ohm))
        return guess

    def knees(self, network_ohm: complex, omega: float) -> tuple[Knee, ...]:
        return tuple(
            Knee(sign * knee.place, sign * knee.width)
            for sign, junction in self._junctions
            for knee in junction.knees(network_ohm + self.series_ohm, omega)
        )
