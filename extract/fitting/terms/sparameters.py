"""The residuals of S-parameters at several biases."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.budget import SCATTER, Budget
from extract.circuits import small_signal
from extract.circuits.circuit import Circuit
from extract.circuits.netlist import Values
from extract.circuits.nodal import Embedding, Reduction
from extract.fitting.averaging import Averaging
from extract.fitting.comparison import Comparison
from extract.fitting.lab.calibration import Calibration, Priors, Scales, sensitivities
from extract.fitting.lab.nuisances import DELAYS, Prior
from extract.fitting.sweeps import BiasedSweeps
from extract.fitting.terms.bias import BiasSweep, linear_names
from extract.fitting.terms.term import Term
from extract.measurements import Bias

_LEAST_SIGMA = 2e-6
_MOST_BANDS = 4
_LEAST_POINTS_PER_BAND = 30
_SCALE_ROUNDS = 6
_AT_ONCE = 1024
# The analyser's errors are never known to better than this share of them, being linearised.
_SECOND_ORDER = 0.01


class _Analyser:
    """Spares the nodal solve while the linear parts stay, or move by a hair."""

    def __init__(self, frequency_hz: FloatArray) -> None:
        self._frequency_hz = frequency_hz
        self._last: tuple[Circuit, list[str], list[float], Reduction] | None = None

    def __call__(self, circuit: Circuit, values: Values, near: bool) -> Embedding:
        if self._last and self._last[0] is circuit:
            _, names, known, reduction = self._last
            if known == [values[name] for name in names]:
                return reduction.embedding
            if near:
                return reduction.nearby(values) or self._solved(circuit, values).embedding
        names, reduction = linear_names(circuit), self._solved(circuit, values)
        self._last = circuit, names, [values[name] for name in names], reduction
        return reduction.embedding

    def _solved(self, circuit: Circuit, values: Values) -> Reduction:
        return small_signal.on_analyser(circuit, values, self._frequency_hz)


class SParameterTerm(Term):
    """Real and imaginary differences, with a noise for each S-parameter in each part of the band.

    An analyser's errors and a lumped model's both grow with frequency, and differ between
    reflection and transmission. `outliers` are sweeps of this group that were left out.
    """

    kind = "sparams"

    def __init__(
        self, sweeps: BiasedSweeps, weight: float = 1.0, averaging: Averaging | None = None
    ) -> None:
        self.sweeps, self.name, self.weight = sweeps, "the S-parameters", weight
        self.outliers: tuple[BiasedSweeps, ...] = ()
        self.calibration: Calibration | None = None
        hertz, s = sweeps.band()
        self._averaging = averaging or Averaging.fitting(hertz, s.swapaxes(0, 1))
        self._frequency_hz = hertz = self._averaging.means(hertz)
        s = self._averaging.means(s.swapaxes(0, 1)).swapaxes(0, 1)
        # One-path analysers leave the entries that they do not measure at zero.
        self._measured_entries = np.asarray(s.any(axis=(0, 1)))
        self._s = s[..., self._measured_entries]
        self._bias = BiasSweep(sweeps.bias, sweeps.temperature_k, forced=sweeps.forced_current)
        self._analyser = _Analyser(hertz)
        points = sweeps.bias.size * hertz.size
        bands = min(max(points // _LEAST_POINTS_PER_BAND, 1), _MOST_BANDS, hertz.size)
        self._bands = np.array_split(np.arange(hertz.size), bands)
        self._sigma = np.full(self._s.shape[1:], 0.01)
        self._least_sigma = _LEAST_SIGMA if points > 5 else 0.01

    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        scaled = self._difference(self._modelled(circuit, values, near)) / self._sigma
        unknowns = np.zeros(0)
        if self.calibration is not None:
            scaled, unknowns = self.calibration.remove(scaled)
        return np.concatenate([scaled.real.ravel(), scaled.imag.ravel(), unknowns])

    def retuned(self, circuit: Circuit, values: Values) -> Self:
        modelled, term = self._modelled(circuit, values), copy(self)
        difference = self._difference(modelled)
        if self.calibration is None:
            term._sigma = self._noise(difference, self._least_sigma)
            return term
        # Built on the model's S: the measured S would lend the errors its own noise.
        basis, own = self._basis(modelled), self.calibration
        least = max(self._least_sigma, _SECOND_ORDER * float(np.mean(np.abs(difference))))
        for _ in range(_SCALE_ROUNDS):
            rest, unknowns = own.remove(difference / term._sigma)
            fast, others = own.freedom
            spare = max(1 - (fast + others.sum()) / (2 * rest.size), 0.05)
            sigma = self._noise(rest * term._sigma / np.sqrt(spare), least, alike=True)
            scales = own.shown_scales(unknowns)
            settled = scales.is_near(own.scales) and np.allclose(sigma, term._sigma, rtol=0.1)
            term._sigma, own = sigma, Calibration(own.priors, basis / sigma[..., None], scales)
            if settled:
                break
        term.calibration = own
        return term

    def sharing(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        term, ports = copy(self), self.sweeps.s.shape[-1]
        priors = Priors(budget, self._frequency_hz, ports)
        if not priors.mixing.any():
            return term
        modelled = self._modelled(circuit, values)
        basis = self._basis(modelled) / self._sigma[..., None]
        scales = self.calibration.scales.at_least_stated() if self.calibration else Scales()
        for _ in range(_SCALE_ROUNDS):
            term.calibration = own = Calibration(priors, basis, scales)
            if self.calibration:
                break
            shown = own.shown_scales(own.remove(self._difference(modelled) / self._sigma)[1]).shown
            if scales.is_near(scales := Scales(shown, shown, 1.0, shown)):
                break
        return term

    def on(self, sweeps: BiasedSweeps, budget: Budget, circuit: Circuit, values: Values) -> Self:
        """The same treatment for other sweeps, less those that were left out here."""
        gone = {(out.names[0], out.bias[0]) for out in self.outliers}
        out = np.array([own in gone for own in zip(sweeps.names, sweeps.bias, strict=True)])
        term = type(self)(sweeps.only(~out), self.weight)
        term.outliers = tuple(sweeps.only([k]) for k in np.flatnonzero(out).tolist())
        term._sigma = np.zeros_like(term._sigma) + np.median(self._sigma)
        if self.calibration is not None:
            priors = Priors(budget, term._frequency_hz, sweeps.s.shape[-1])
            basis = term._basis(term._modelled(circuit, values)) / term._sigma[..., None]
            term.calibration = Calibration(priors, basis, self.calibration.scales)
        return term

    def without(self, index: int, budget: Budget, circuit: Circuit, values: Values) -> Self:
        marked = copy(self)
        marked.outliers = (self.sweeps.only([index]),)
        term = marked.on(self.sweeps, budget, circuit, values)
        term.outliers = (*self.outliers, *term.outliers)
        return term

    def foreseeing(self, biases: Sequence[float], circuit: Circuit, values: Values) -> Self:
        """With further sweeps of the same noise, which hold what the model gives there."""
        old = self.sweeps
        blank = np.repeat(old.s[:1], len(biases), axis=0)
        more = replace(old, names=("advised",) * len(biases), bias=np.array(biases), s=blank)
        compared = SParameterTerm(more).compare(circuit, values)
        s = np.concatenate([old.s, [own.modelled * self._measured_entries for own in compared]])
        both = replace(old, names=old.names + more.names, bias=np.append(old.bias, biases), s=s)
        term = type(self)(both, self.weight, self._averaging)
        term._sigma = self._sigma
        return term

    def quieter(self, times: float) -> Self:
        """As if its noise were so many times lower."""
        term = copy(self)
        term._sigma = self._sigma / times
        return term

    def unshared(self) -> Self:
        term = copy(self)
        term.calibration = None
        return term

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        # Wide enough to say nothing: a quarter of a turn at the top of the band.
        vague = Prior("fixture", 0.25 / float(self._frequency_hz[-1]))
        return dict.fromkeys(DELAYS[: len(self.sweeps.delays_s)], vague)

    def noise_levels(self) -> list[tuple[int, float]]:
        count = 2 * self._s.size
        shared = self.calibration.log_det / (2 * count) if self.calibration else 0.0
        return [(count, float(np.log(self._sigma).mean()) + shared)]

    def sources(self, size: int) -> list[tuple[str, int]]:
        return [
            (SCATTER, 2 * self._s.size),
            *(self.calibration.sources if self.calibration else ()),
        ]

    def runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        return [np.moveaxis(residual[: 2 * self._s.size].reshape(2, *self._s.shape), 2, -1)]

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        sweeps = self.sweeps
        laws, points = self._bias.solve(circuit, values)
        parts = [
            small_signal.scattering(
                small_signal.analyser_embedding(circuit, values, hertz), laws, points.states, hertz
            )
            for hertz in np.array_split(
                sweeps.frequency_hz, -(-sweeps.frequency_hz.size // _AT_ONCE)
            )
        ]
        modelled = np.concatenate(parts, axis=1)
        every = sweeps.s / self._turn(sweeps.frequency_hz, self._further_s(values))
        reasons = np.where(sweeps.in_band, "", "outside the window").astype(object)
        reasons[sweeps.frequency_hz == 0] = "at 0 Hz"
        rests = (modelled - every)[..., self._measured_entries]
        errors, allowed = np.abs(rests), np.zeros(len(rests))
        if self.calibration is not None:
            at_analyser = self._modelled(circuit, values)
            rest = self.calibration.remove(self._difference(at_analyser) / self._sigma)[0]
            raw, runs = rests[:, sweeps.in_band].swapaxes(0, 1), self._averaging
            shown = runs.spread((rest * self._sigma).swapaxes(0, 1) - runs.means(raw))
            rests[:, sweeps.in_band] += shown.swapaxes(0, 1)
            powers = np.abs(self._basis(at_analyser)) ** 2
            variances = self.calibration.priors.variances()[:, None]
            allowed = np.sqrt(np.mean(np.sum(powers * variances, axis=-1), axis=(1, 2)))
        return [
            Comparison(
                kind=self.kind,
                name=name,
                label=str(Bias("current" if sweeps.forced_current else "voltage", float(bias))),
                x=sweeps.frequency_hz,
                measured=every[k],
                modelled=modelled[k],
                error=errors[k],
                reasons=reasons,
                judged=sweeps.in_band,
                bias_v=float(points.voltage_v[k].round(9)),
                _unexplained=rests[k],
                _budgeted=float(allowed[k]),
            )
            for k, (name, bias) in enumerate(zip(sweeps.names, sweeps.bias, strict=True))
        ]

    def left_out(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        found = []
        for sweep in self.outliers:
            alike = sweep.in_band.sum() == self._averaging.size
            term = SParameterTerm(sweep, averaging=self._averaging if alike else None)
            (own,), modelled = term.compare(circuit, values), term._modelled(circuit, values)
            difference = term._difference(modelled)[0]
            if self.calibration is not None and alike:
                kept = self._difference(self._modelled(circuit, values)) / self._sigma
                difference -= (term._basis(modelled)[0] @ self.calibration.terms(kept))[..., 0]
            rest = np.full(own.error.shape, np.nan, dtype=complex)
            rest[sweep.in_band] = term._averaging.spread(difference)
            reasons = np.full(own.x.size, "disagrees with the other sweeps", dtype=object)
            found.append(
                replace(own, reasons=reasons, judged=own.judged & False, _unexplained=rest)
            )
        return found

    def bias_voltages(self, circuit: Circuit, values: Values) -> FloatArray:
        """The terminal voltage (V) at each bias, which a forced current leaves to the model."""
        return self._bias.solve(circuit, values)[1].voltage_v

    def _modelled(self, circuit: Circuit, values: Values, near: bool = False) -> ComplexArray:
        laws, points = self._bias.solve(circuit, values, near=near)
        analyser, hertz = self._analyser(circuit, values, near), self._frequency_hz
        s = small_signal.scattering(analyser, laws, points.states, hertz)
        return s * self._turn(hertz, self._further_s(values)) if self.sweeps.delays_s else s

    def _difference(self, modelled: ComplexArray) -> ComplexArray:
        return np.asarray(modelled[..., self._measured_entries] - self._s)

    def _basis(self, modelled: ComplexArray) -> ComplexArray:
        """The analyser's errors arise outside any line that was taken off."""
        turn, entries = self._turn(self._frequency_hz, self.sweeps.delays_s), self._measured_entries
        return np.asarray(sensitivities(modelled * turn, entries) / turn[:, entries, None])

    def _further_s(self, values: Values) -> list[float]:
        return [values.get(name, 0.0) for name in DELAYS[: len(self.sweeps.delays_s)]]

    def _turn(self, frequency_hz: FloatArray, delays_s: Sequence[float]) -> ComplexArray:
        delays = np.array(delays_s or [0.0] * self.sweeps.s.shape[-1])
        each = np.exp(-2j * np.pi * np.outer(frequency_hz, delays))
        return np.asarray(each[:, :, None] * each[:, None, :])

    def _noise(self, difference: ComplexArray, least: float, *, alike: bool = False) -> FloatArray:
        """With `alike`, no entry is far under the rest, which shared errors could feign."""
        variance, sigma = np.mean(np.abs(difference) ** 2, axis=0) / 2, np.empty_like(self._sigma)
        for band in self._bands:
            sigma[band] = np.maximum(np.sqrt(variance[band].mean(axis=0)), least)
        return np.maximum(sigma, 0.3 * np.median(sigma)) if alike else sigma
