"""A network analyser's drift from sweep to sweep.

Sweep k reads S exp(g_k + j p_k), with a small error of gain g and of phase p. Each may be the same
at all frequencies or rise in proportion to them, and may differ between the entries of S. Over the
sweeps, which are taken in the order of their biases, each is a steady trend plus a random walk. All
are Gaussian and enter linearly, so they are solved for exactly, as the calibration's errors are.
"""

import math
from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.budget import DB_PER_NEPER, Budget
from extract.circuits.elements import Values
from extract.fitting.nuisances import DRIFT_GAIN, DRIFT_PHASE, Prior
from extract.fitting.residuals.shared import inverted
from extract.fitting.sweeps import BiasedSweeps

# From stacked differences in S to residuals.
Whiten = Callable[[ComplexArray], FloatArray]

# With fewer sweeps, drift cannot be told from what the bias does.
_LEAST_SWEEPS = 4
_MOST_WAVES = 10
_LEAST_SCALE, _MOST_SCALE, _SCALE_ROUNDS = 0.01, 10.0, 30
# Of all entries alike; of port 1 against port 2; of reflection against transmission; of direction.
_PATTERNS = np.array([[1, 1, 1, 1], [1, 0, 0, -1], [1, -1, -1, 1], [0, 1, -1, 0]])


def may_drift(sweeps: BiasedSweeps, budget: Budget) -> bool:
    enough = np.unique(sweeps.bias).size >= _LEAST_SWEEPS
    return enough and bool(budget.drift or budget.drift_phase)


def trend_priors(budget: Budget) -> dict[str, Prior]:
    """Where the data show no drift, the errors allow for a steady one of all entries alike."""
    return {
        DRIFT_GAIN: Prior("drift", budget.drift / DB_PER_NEPER),
        DRIFT_PHASE: Prior("drift", math.radians(budget.drift_phase)),
    }


def trend(values: Values, places: FloatArray, frequency_hz: FloatArray) -> ComplexArray:
    """Its factor on S, for sweeps at these `places` from 0 to 1."""
    phase = values.get(DRIFT_PHASE, 0.0) * frequency_hz / frequency_hz[-1]
    whole = values.get(DRIFT_GAIN, 0.0) + 1j * phase
    return np.asarray(np.exp(np.outer(places - 0.5, whole))[..., None, None])


def _shapes(budget: Budget, frequency_hz: FloatArray, entries: BoolArray) -> ComplexArray:
    """The kinds of error, at the budget's sizes: (kinds, frequencies, measured entries)."""
    rising = frequency_hz / frequency_hz[-1]
    gain, phase = budget.drift / DB_PER_NEPER, 1j * math.radians(budget.drift_phase)
    patterns = _PATTERNS[:, entries.ravel()] if entries.size > 1 else np.ones((1, 1))
    courses = gain * rising**0, phase * rising, phase * rising**0
    shapes = [np.outer(course, pattern) for pattern in patterns for course in courses]
    shapes.append(np.outer(gain * rising, patterns[0]))
    return np.array([shape for shape in shapes if shape.any()], dtype=complex)


def _modes(places: FloatArray, waves: int) -> FloatArray:
    """Shaped (modes, sweeps): the means of the trend and the walk, the trend, and the walk's waves.

    A walk that spreads by 1 has cosine waves of sqrt(2)/(pi k), and a mean of 1/sqrt(3).
    """
    orders = np.pi * np.arange(1, waves + 1)[:, None]
    walk = math.sqrt(2) / orders * np.cos(orders * (places * waves + 0.5) / (waves + 1))
    return np.vstack([0.5 + 0 * places, 3**-0.5 + 0 * places, places - 0.5, walk])


class Drift:
    """The drift about a modelled `s`, shaped (sweeps, frequencies, entries), in sweeps that lie at
    these `places` from 0 to 1.

    `scales` has the size of each kind's trend and walk, in units of the budget's.
    """

    def __init__(
        self,
        budget: Budget,
        frequency_hz: FloatArray,
        entries: BoolArray,
        places: FloatArray,
        s: ComplexArray,
        whiten: Whiten,
    ) -> None:
        self.budget, self._shapes = budget, _shapes(budget, frequency_hz, entries)
        self._places, self._s, self._waves = places, s, min(places.size - 1, _MOST_WAVES)
        self._whiten(whiten, np.ones((len(self._shapes), 2)))

    def whitened(self, whiten: Whiten) -> Self:
        """The same, beside other noise or other shared errors."""
        drift = copy(self)
        drift._whiten(whiten, self.scales)
        return drift

    def shown_in(self, residual: FloatArray) -> Self:
        """With the likeliest scales (MacKay's fixed point).

        They follow from how the sweeps differ. What all share may as well be the calibration's.
        """
        drift, pushes = copy(self), self._basis @ residual
        if (self.scales != 1).any():
            drift._scale(np.ones_like(self.scales))
        for _ in range(_SCALE_ROUNDS):
            values = drift._sizes * (drift._posterior @ (drift._sizes * pushes))
            squares, known = (
                np.c_[each[:, 2], each[:, 3:].sum(axis=1)]
                for each in np.reshape(
                    [values**2, 1 - drift._posterior.diagonal()], (2, len(self._shapes), -1)
                )
            )
            scales = np.clip(np.sqrt(squares / np.maximum(known, 1e-9)), _LEAST_SCALE, _MOST_SCALE)
            if np.allclose(scales, drift.scales, rtol=0.02):
                break
            drift._scale(scales)
        return drift

    def remove(self, residual: FloatArray) -> FloatArray:
        """What the likeliest drift leaves, followed by its unknowns; along the last axis."""
        unknowns = self._unknowns(residual)
        rest = residual - (unknowns * self._sizes) @ self._basis
        return np.concatenate([rest, unknowns], axis=-1)

    def exponents(self, residual: FloatArray, places: FloatArray | None = None) -> ComplexArray:
        """The likeliest g + j p (nepers, radians) of its sweeps, or of others at these `places`."""
        values = (self._unknowns(residual) * self._sizes).reshape(len(self._shapes), -1)
        modes = _modes(self._places if places is None else places, self._waves)
        return np.asarray(np.tensordot((values @ modes).T, self._shapes, 1))

    def moves(self, residual: FloatArray) -> ComplexArray:
        """What it accounts for of the differences in S."""
        return self.exponents(residual) * self._s

    def without_own(self, difference: ComplexArray, s: ComplexArray, sigma: float) -> ComplexArray:
        """One further sweep's difference, less the step of the walk that it may have taken."""
        steps = (self.scales[:, 1, None, None] * self._shapes * s).reshape(len(self._shapes), -1)
        gram = (steps.conj() @ steps.T).real + sigma**2 * self._places.size * np.eye(len(steps))
        shares = np.linalg.solve(gram, (steps.conj() @ difference.ravel()).real)
        return np.asarray(difference - (shares @ steps).reshape(difference.shape))

    @property
    def size(self) -> int:
        """How many unknowns it has."""
        return len(self._gram)

    def _unknowns(self, residual: FloatArray) -> FloatArray:
        return np.asarray((residual @ self._basis.T * self._sizes) @ self._posterior)

    def _whiten(self, whiten: Whiten, scales: FloatArray) -> None:
        modes = _modes(self._places, self._waves)[..., None, None]
        self._basis = np.concatenate([whiten(modes * (shape * self._s)) for shape in self._shapes])
        self._gram = self._basis @ self._basis.T
        self._scale(scales)

    def _scale(self, scales: FloatArray) -> None:
        self.scales = scales
        self._sizes = scales[:, [0, 1, 0, *[1] * self._waves]].ravel()
        information = np.eye(self.size) + self._sizes[:, None] * self._gram * self._sizes
        self._posterior, self.log_det = inverted(information)
