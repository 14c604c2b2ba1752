"""A power series held in Chebyshev form, which keeps its digits at any order."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from extract.arrays import FloatArray
from extract.circuits.parameters import numbered
from extract.equations import Coefficients, Equation, Expr, like, maximum, minimum, slopes

MAX_SERIES_ORDER = 24
_PROBES = np.cos(np.linspace(0, np.pi, 101))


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

    def at_probes(self) -> FloatArray:
        return np.asarray(_probed(self.terms.size) @ self.terms)

    def error(self, voltage: FloatArray, covariance: FloatArray) -> FloatArray:
        """The standard error at each voltage. The terms' covariance may hold further terms."""
        basis = Series(np.zeros(len(covariance)), self.low, self.high).basis(voltage)
        variance = np.sum(basis @ covariance * basis, axis=-1)
        return np.asarray(np.sqrt(np.abs(variance))).reshape(voltage.shape)

    def power_errors(self, covariance: FloatArray) -> FloatArray:
        """The standard errors of the coefficients of 1, v, v^2 and so on."""
        matrix, size = self.to_powers(), self.terms.size
        return np.asarray(np.sqrt(np.abs(np.diag(matrix @ covariance[:size, :size] @ matrix.T))))

    def probes(self) -> FloatArray:
        """Voltages over the range, closer together toward its ends."""
        return self.middle - self.half * _PROBES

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
        return np.array([np.pad(term.coef, (0, size - term.coef.size)) for term in each]).T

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


@cache
def _probed(size: int) -> FloatArray:
    return np.asarray(chebyshev.chebvander(-_PROBES, size - 1))


class Tangential:
    """A function that follows a series over its range and its tangents beyond."""

    def __init__(self, series: Series) -> None:
        self.series = series

    def __call__(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        (value,), (slope,) = self._equation(voltage)
        return value, slope

    @cached_property
    def _equation(self) -> Equation:
        series = self.series
        terms = {f"term_{k}": term for k, term in enumerate(series.terms.tolist())}
        return Equation(_continued_series, {"low": series.low, "high": series.high, **terms})

    def changes(self, others: Sequence["Tangential"], voltage: FloatArray) -> FloatArray:
        """How far the values of others over the same range differ."""
        moves = np.array([other.series.terms for other in others]) - self.series.terms
        if not moves.any():
            return np.zeros((len(others), *voltage.shape))
        basis = Equation(_basis, self._equation.coefficients)(voltage)[0]
        return np.asarray(moves @ basis.reshape(moves.shape[1], -1)).reshape(-1, *voltage.shape)

    def expression(self, v: Expr) -> Expr:
        """The same function for simulators, by Horner's rule."""
        series = self.series
        if not series.terms[2:].any():
            return v * float(series.terms[1] / series.half)
        # Written so that the slope is right at the ends too, whichever side min and max take there.
        raised = maximum(v, series.low)
        inside = minimum(raised, series.high)
        x, total = (inside - series.middle) / series.half, 0 * v
        for coefficient in chebyshev.cheb2poly(series.terms)[::-1].tolist():
            total = coefficient + x * total
        below, above = map(float, self(np.array([series.low, series.high]))[1])
        return total + below * (v - raised) + above * (raised - inside)


def _basis(v: Expr, c: Coefficients) -> list[Expr]:
    """Each T_k with its tangents, by the recurrence T(k+1) = 2 x T(k) - T(k-1)."""
    # Beyond an end it has the slope that it has there, and so the tangent must add none.
    inside = minimum(maximum(v, c.low), c.high)
    x = (2 * like(inside, v) - (c.high + c.low)) / (c.high - c.low)
    each = [1 + 0 * x, x]
    while f"term_{len(each)}" in c:
        each.append(2 * x * each[-1] - each[-2])
    each = each[: 1 + ("term_1" in c)] + each[2:]
    tangents = (like(slope * (v - inside), 0.0) for slope in slopes(each, v))
    return [own + tangent for own, tangent in zip(each, tangents, strict=True)]


def _continued_series(v: Expr, c: Coefficients) -> tuple[Expr]:
    return (sum((getattr(c, f"term_{k}") * own for k, own in enumerate(_basis(v, c))), 0 * v),)
