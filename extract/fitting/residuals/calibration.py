"""What a calibration leaves of a network analyser's errors, shared by all biases.

To first order the analyser reads S + D + T * S + S M S: directivity D and match M at each port,
and tracking T for each entry. Each of these terms is a steady part, a slow ripple of a few cosine
modes, and a fast ripple that is independent from one frequency to the next. All are Gaussian and
enter linearly, so they are solved for exactly, in time and memory linear in the points.
"""

import math
from dataclasses import dataclass

import numpy as np

from extract.arrays import BoolArray, ComplexArray, FloatArray
from extract.budget import DB_PER_NEPER, Budget
from extract.fitting.residuals.shared import inverted

_SLOW_MODES = 7
# Shares of a term's stated size.
_RIPPLE, _TILT = 0.5, 0.25
PHASE_STATED_AT_HZ = 20e9
# A coplanar line on GaAs or silicon.
SECONDS_PER_METRE = math.sqrt(6.5) / 3e8
_LEAST_RIPPLE, _MOST_SCALE, _BORNE_OUT = 0.01, 8.0, 1.5
# The stated size weighs as much as this many observed values.
_STATED_WEIGHT = 4.0
_STEADY, _SLOW, _PROBES = range(3)


@dataclass(frozen=True)
class Scales:
    """The steady part, the slow and the fast ripple, each in units of its stated size.

    A smooth misfit may as well be the model's, so a fit raises the first two only as far as the
    fast ripple bears out. `shown` is how large the steady part would otherwise be.
    """

    steady: float = 1.0
    slow: float = 1.0
    fast: float = 1.0
    shown: float = 1.0

    def at_least_stated(self) -> "Scales":
        return Scales(max(self.shown, 1.0), max(self.slow, 1.0), max(self.fast, 1.0), self.shown)

    def is_near(self, other: "Scales") -> bool:
        ratios = np.divide([*vars(self).values()], [*vars(other).values()])
        return bool(np.abs(np.log(ratios)).max() < 0.25)


def sensitivities(s: ComplexArray, entries: BoolArray) -> ComplexArray:
    """Of the measured entries to each term: (biases, frequencies, entries, terms)."""
    ports = s.shape[-1]
    units = np.eye(ports * ports).reshape(-1, ports, ports)
    directivity = [np.broadcast_to(units[k * (ports + 1)], s.shape) for k in range(ports)]
    match = [s[..., :, k, None] * s[..., None, k, :] for k in range(ports)]
    every = [*directivity, *match, *(unit * s for unit in units)]
    return np.stack([term[..., entries] for term in every], axis=-1)


class Priors:
    """The terms' sizes on one grid. Values are standard deviations of a real or imaginary part."""

    def __init__(self, budget: Budget, frequency_hz: FloatArray, ports: int) -> None:
        stated = [budget.directivity, budget.match, budget.tracking / DB_PER_NEPER]
        sizes = np.repeat(stated, [ports, ports, ports * ports]) / math.sqrt(2)
        top_hz, span_hz = frequency_hz[-1], max(float(np.ptp(frequency_hz)), 1.0)
        place, orders = (frequency_hz - frequency_hz[0]) / span_hz, np.arange(1, _SLOW_MODES + 1)
        # Shaped (frequencies, shapes): steady, rising from 0 Hz, and then the modes.
        modes = math.sqrt(2) * np.cos(np.pi * np.outer(place, orders))
        self.shapes = np.c_[np.ones(place.size), frequency_hz / top_hz, modes]
        count = max(2 * span_hz * budget.ripple_delay, 0.5)
        shares = 1 / (1 + (np.arange(int(min(8 * count, 1e5)) + 8) / count) ** 4)
        shares = shares[orders] / shares.sum()
        self.fast = _RIPPLE * sizes * math.sqrt(max(1 - shares.sum(), 0.02))

        shapes = np.eye(self.shapes.shape[1])
        steady = [shapes[0], _TILT * (2 * shapes[1] - shapes[0])]
        slow = _RIPPLE * np.sqrt(shares)[:, None] * shapes[2:]
        columns = [
            (group, part * np.outer(term, shape))
            for group, group_shapes in ((_STEADY, steady), (_SLOW, slow))
            for term in np.diag(sizes)[sizes > 0]
            for shape in group_shapes
            for part in (1, 1j)
        ]
        tracking = np.eye(sizes.size)[2 * ports :]
        radians = math.radians(budget.tracking_phase) * top_hz / PHASE_STATED_AT_HZ
        columns += [(_STEADY, 1j * radians * np.outer(term, shapes[1])) for term in tracking]
        radians = 2 * np.pi * top_hz * budget.probe_placement * SECONDS_PER_METRE
        for port in np.eye(ports):
            passes = np.add.outer(port, port).ravel() @ tracking
            columns.append((_PROBES, -1j * radians * np.outer(passes, shapes[1])))
        self.groups = np.array([group for group, _ in columns])
        # From the real unknowns to each term's share of each shape.
        self.mixing = np.array([column.ravel() for _, column in columns], dtype=complex).T

    def variances(self) -> FloatArray:
        """Of each complex term at each frequency."""
        mixing = self.mixing.reshape(self.fast.size, self.shapes.shape[1], -1)
        products = np.einsum("tjk,tik->tji", mixing, mixing.conj()).real
        smooth = np.einsum("fj,tji,fi->ft", self.shapes, products, self.shapes)
        return np.asarray(smooth + 2 * self.fast**2)


class Calibration:
    """The errors about one modelled S. Residuals are in units of the noise, and shaped as the
    `basis` is without its last axis.
    """

    def __init__(self, priors: Priors, basis: ComplexArray, scales: Scales) -> None:
        self.priors, self.scales, self._shape = priors, scales, basis.shape[:-1]
        points, terms = basis.shape[1], basis.shape[-1]
        self._basis = np.moveaxis(basis, 1, 0).reshape(points, -1, terms)
        self._adjoint = np.ascontiguousarray(self._basis.conj().transpose(0, 2, 1))
        self._gram = gram = self._adjoint @ self._basis
        self._fast = fast = priors.fast * scales.fast
        inner = np.eye(terms) + fast[:, None] * gram * fast
        self._inverse = np.linalg.inv(inner)
        self._pull = gram @ (fast[:, None] * self._inverse * fast)
        left = (gram - self._pull @ gram).reshape(points, -1)
        shapes = priors.shapes
        products = (shapes[:, :, None] * shapes[:, None, :]).reshape(points, -1)
        size = shapes.shape[1]
        summed = (left.T @ products).reshape(terms, terms, size, size).transpose(0, 2, 1, 3)
        self._mixing = priors.mixing * np.array([scales.steady, scales.slow, 1.0])[priors.groups]
        pulled = summed.reshape(terms * size, -1) @ self._mixing
        outer = self._mixing.real.T @ pulled.real + self._mixing.imag.T @ pulled.imag
        outer += np.eye(len(outer))
        self._posterior, log_det = inverted(outer)
        self.log_det = log_det + float(2 * np.linalg.slogdet(inner)[1].sum())

    @property
    def sources(self) -> list[tuple[str, int]]:
        """Whose the unknowns are that `remove` appends."""
        probes = int(np.sum(self.priors.groups == _PROBES))
        fast = 2 * self._fast.size * self._shape[1]
        return [("analyser", fast + self.priors.groups.size - probes), ("probes", probes)]

    def remove(self, residual: ComplexArray) -> tuple[ComplexArray, FloatArray]:
        """What the likeliest errors leave, and those errors in their standard deviations.

        Several residuals may be stacked along a first axis.
        """
        rows, terms, unknowns = self._solved(residual.reshape(-1, *self._shape))
        rest = (rows - self._basis @ terms).reshape(
            self._shape[1], self._shape[0], -1, len(unknowns)
        )
        stack = residual.shape[:-3]
        return rest.transpose(3, 1, 0, 2).reshape(residual.shape), unknowns.reshape(*stack, -1)

    def terms(self, residual: ComplexArray) -> ComplexArray:
        """The likeliest error terms, shaped (frequencies, terms, 1)."""
        return self._solved(residual[None])[1]

    def _solved(self, residuals: ComplexArray) -> tuple[ComplexArray, ComplexArray, FloatArray]:
        """The residuals and the error terms with frequency first and the stack last, and the
        unknowns with the stack first.
        """
        shapes, count, points = self.priors.shapes, len(residuals), self._shape[1]
        rows = residuals.transpose(2, 1, 3, 0).reshape(points, -1, count)
        pushes = self._adjoint @ rows
        on_shapes = np.tensordot(pushes - self._pull @ pushes, shapes, (0, 0)).transpose(1, 0, 2)
        smooth = (on_shapes.reshape(count, -1).conj() @ self._mixing).real @ self._posterior
        terms = np.tensordot(shapes, (smooth @ self._mixing.T).reshape(on_shapes.shape), (1, 2))
        terms = terms.transpose(0, 2, 1)
        fast = self._inverse @ (self._fast[:, None] * (pushes - self._gram @ terms))
        ripple = np.ascontiguousarray(fast.reshape(-1, count).T).view(float)
        return rows, terms + self._fast[:, None] * fast, np.concatenate([ripple, smooth], axis=1)

    @property
    def freedom(self) -> tuple[float, FloatArray]:
        """How many real numbers the data determine: of the fast ripple, and of each other."""
        known = 1 - self._inverse.diagonal(0, 1, 2).real
        return 2 * float(known.sum()), 1 - self._posterior.diagonal()

    def shown_scales(self, unknowns: FloatArray) -> Scales:
        """One step toward the likeliest scales (MacKay's fixed point)."""
        groups, (fast_freedom, freedom) = self.priors.groups, self.freedom
        fast, smooth = np.split(unknowns, [-groups.size])

        def scale(now: float, values: FloatArray, known: float, stated: float = 0.0) -> float:
            variance = (now**2 * float(values @ values) + stated) / max(known + stated, 1e-9)
            return min(max(math.sqrt(variance), _LEAST_RIPPLE), _MOST_SCALE)

        smooth_parts = [
            (smooth[groups == k], float(freedom[groups == k].sum())) for k in (_STEADY, _SLOW)
        ]
        quick = scale(self.scales.fast, fast, fast_freedom)
        most = max(_BORNE_OUT * quick, 1.0)
        shown = max(scale(self.scales.steady, *smooth_parts[0], _STATED_WEIGHT), 1.0)
        slow = max(scale(self.scales.slow, *smooth_parts[1]), min(quick, 1.0))
        return Scales(min(shown, most), min(slow, most), quick, shown)
