"""The residuals of S-parameters at several biases."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits import small_signal
from extract.circuits.circuit import Circuit
from extract.circuits.netlist import Values
from extract.fitting.comparison import Comparison
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.terms.term import BiasSweep, EmbeddingCache, Term
from extract.measurements import Bias

_LEAST_SIGMA = 2e-6
_MOST_BANDS = 4
_LEAST_POINTS_PER_BAND = 30


class SParameterTerm(Term):
    """Real and imaginary differences, with a noise for each S-parameter in each part of the band.

    An analyser's errors and a lumped model's both grow with frequency, and differ between
    reflection and transmission.
    """

    kind = "sparams"

    def __init__(self, sweeps: BiasedSweeps, weight: float = 1.0) -> None:
        self.sweeps, self.name, self.weight = sweeps, "the S-parameters", weight
        self._frequency_hz, s = sweeps.band()
        hertz = self._frequency_hz
        # One-path analysers leave the entries that they do not measure at zero.
        self._measured_entries = s.any(axis=(0, 1))
        self._s = s[..., self._measured_entries]
        self._bias = BiasSweep(sweeps.bias, sweeps.temperature_k, forced=sweeps.forced_current)
        self._analyser = EmbeddingCache(lambda c, v: small_signal.analyser_embedding(c, v, hertz))
        points = sweeps.bias.size * hertz.size
        bands = min(max(points // _LEAST_POINTS_PER_BAND, 1), _MOST_BANDS, hertz.size)
        self._bands = np.array_split(np.arange(hertz.size), bands)
        self._sigma = np.full(self._s.shape[1:], 0.01)
        self._least_sigma = _LEAST_SIGMA if points > 5 else 0.01

    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        scaled = self._difference(circuit, values, near) / self._sigma
        return np.concatenate([scaled.real.ravel(), scaled.imag.ravel()])

    def retuned(self, circuit: Circuit, values: Values) -> Self:
        variance = np.mean(np.abs(self._difference(circuit, values)) ** 2, axis=0) / 2
        term = copy(self)
        term._sigma = np.empty_like(self._sigma)
        for band in self._bands:
            term._sigma[band] = np.maximum(np.sqrt(variance[band].mean(axis=0)), self._least_sigma)
        return term

    def noise_levels(self) -> list[tuple[int, float]]:
        return [(2 * self._s.size, float(np.log(self._sigma).mean()))]

    def runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        return [np.moveaxis(residual.reshape(2, *self._s.shape), 2, -1)]

    def along_residual(self, per_bias: FloatArray) -> FloatArray:
        """One value for each bias, repeated as the residuals are laid out."""
        return np.tile(np.repeat(per_bias, self._s[0].size), 2)

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        sweeps = self.sweeps
        laws, points = self._bias.solve(circuit, values)
        analyser = small_signal.analyser_embedding(circuit, values, sweeps.frequency_hz)
        modelled = small_signal.scattering(analyser, laws, points.states, sweeps.frequency_hz)
        reasons = np.where(sweeps.in_band, "", "outside the window").astype(object)
        reasons[sweeps.frequency_hz == 0] = "at 0 Hz"
        return [
            Comparison(
                kind=self.kind,
                name=name,
                label=str(Bias("current" if sweeps.forced_current else "voltage", float(bias))),
                x=sweeps.frequency_hz,
                measured=measured,
                modelled=model,
                error=np.abs(model - measured)[:, self._measured_entries],
                reasons=reasons,
                judged=sweeps.in_band,
                bias_v=float(volts),
            )
            for name, bias, volts, measured, model in zip(
                sweeps.names,
                sweeps.bias,
                points.voltage_v.round(9),
                sweeps.s,
                modelled,
                strict=True,
            )
        ]

    def bias_voltages(self, circuit: Circuit, values: Values) -> FloatArray:
        """The terminal voltage (V) at each bias, which a forced current leaves to the model."""
        return self._bias.solve(circuit, values)[1].voltage_v

    def _difference(self, circuit: Circuit, values: Values, near: bool = False) -> ComplexArray:
        laws, points = self._bias.solve(circuit, values, near=near)
        analyser = self._analyser(circuit, values)
        modelled = small_signal.scattering(analyser, laws, points.states, self._frequency_hz)
        return np.asarray(modelled[..., self._measured_entries] - self._s)
