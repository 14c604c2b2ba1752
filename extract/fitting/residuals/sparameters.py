"""The residuals of S-parameters at several biases."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np

from extract.arrays import ComplexArray, FloatArray, as_complex
from extract.budget import SCATTER, Budget
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.fitting import fixture
from extract.fitting.averaging import Averaging
from extract.fitting.comparison import Comparison
from extract.fitting.dataset import Dataset, Section
from extract.fitting.noise import relative_weights
from extract.fitting.nuisances import (
    ANALYSER_POWER,
    DELAYS,
    DRIFT_GAIN,
    DRIFT_PHASE,
    TEE_RESISTANCE,
    Prior,
)
from extract.fitting.residuals.analyser import Analyser, bench_priors
from extract.fitting.residuals.calibration import Calibration, Priors, Scales, sensitivities
from extract.fitting.residuals.drift import Drift, may_drift, trend, trend_priors
from extract.fitting.sweeps import BiasedSweeps
from extract.plot_data import Origin
from extract.units import format_value

_LEAST_SIGMA = 2e-6
_MOST_BANDS = 4
_LEAST_POINTS_PER_BAND = 30
_SCALE_ROUNDS = 6
_AT_ONCE = 1024
# The analyser's errors are never known to better than this share of them, being linearised.
_SECOND_ORDER = 0.01
# A share of a value's scale.
_SMALL = 1e-4
_IN_FACTOR = (*DELAYS, DRIFT_GAIN, DRIFT_PHASE)
OUTLIER = "disagrees with the other sweeps"
_label = lru_cache(maxsize=256)(format_value)


class SParameterDataset(Dataset):
    """Sweeps on one grid, with the real and imaginary parts of (S_model - S)/sigma as residuals.

    Each S-parameter has a sigma for each part of the band, since an analyser's errors and a lumped
    model's both grow with frequency, and differ between reflection and transmission. `outliers`
    are sweeps of this group that were left out.
    """

    kind, name = "sparams", "the S-parameters"

    def __init__(self, sweeps: BiasedSweeps, averaging: Averaging | None = None) -> None:
        self.sweeps = sweeps
        self.weight, relative, self.design_effect = relative_weights(sweeps.weights)
        self._trust = np.sqrt(relative)[:, None, None]
        self.outliers: tuple[BiasedSweeps, ...] = ()
        self.calibration: Calibration | None = None
        self.drift: Drift | None = None
        hertz, s = sweeps.band()
        self._averaging = averaging or Averaging.fitting(hertz, s.swapaxes(0, 1))
        self._frequency_hz = hertz = self._averaging.means(hertz)
        s = self._averaging.means(s.swapaxes(0, 1)).swapaxes(0, 1)
        # One-path analysers leave the entries that they do not measure at zero.
        self._measured_entries = np.asarray(s.any(axis=(0, 1)))
        self._s = np.ascontiguousarray(self._measured(s))
        self._parts = np.array([self._s.real, self._s.imag])
        self._analyser = Analyser(sweeps, hertz)
        points = sweeps.bias.size * hertz.size
        bands = min(max(points // _LEAST_POINTS_PER_BAND, 1), _MOST_BANDS, hertz.size)
        self._bands = np.array_split(np.arange(hertz.size), bands)
        self._sigma = np.full(self._s.shape[1:], 0.01)
        self._even = False
        self._least_sigma = _LEAST_SIGMA if points > 5 else 0.01

    @property
    def source(self) -> str:
        return self.sweeps.names[0]

    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        if self._is_plain(values) and (parts := self._analyser.parts(circuit, values)) is not None:
            return np.asarray((parts - self._parts) * (self._trust / self._sigma)).ravel()
        return self._as_residual(self._difference(self._modelled(circuit, values)))

    def _is_plain(self, values: Values) -> bool:
        """Whether the residual is just the weighted difference of every entry."""
        shared = self.calibration or self.drift or not values.keys().isdisjoint(_IN_FACTOR)
        return not shared and self._s.shape[-1] == self._measured_entries.size

    def slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        if (slopes := self._analyser.reading_slopes(circuit, values, scales)) is None:
            return None
        if self._is_plain(values):
            slopes *= self._trust / self._sigma
            return slopes.reshape(len(scales), -1)
        s = self._analyser.reading(circuit, values)
        moves = as_complex(slopes[:, 0], slopes[:, 1]).reshape(-1, *s.shape)
        if not values.keys().isdisjoint(_IN_FACTOR):
            moves *= (factor := self._factor(values))
            for move, (name, scale) in zip(moves, scales.items(), strict=True):
                if name in _IN_FACTOR:
                    # Its logarithm is linear in each of them.
                    moved = self._factor({**values, name: values[name] + _SMALL * scale})
                    move += s * factor * np.log(moved / factor) / _SMALL
        return self._as_residual(self._trust * self._measured(moves))

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        changes = self._analyser.changes(circuit, values, varied)
        s = self._analyser.scattering(circuit, values)
        changes = fixture.embedded_changes(s, changes, values, varied, self._frequency_hz)
        if not values.keys().isdisjoint(_IN_FACTOR):
            changes *= (factor := self._factor(values))
            s = fixture.embedded(s, values, self._frequency_hz)
            for change, other in zip(changes, varied, strict=True):
                if any(other.get(name) != values.get(name) for name in _IN_FACTOR):
                    change += s * (self._factor(other) - factor)
        return self._as_residual(self._trust * self._measured(changes))

    def depends_on(self, circuit: Circuit) -> Collection[str]:
        return (*circuit.parameter_names, *fixture.NAMES, ANALYSER_POWER, TEE_RESISTANCE)

    def _as_residual(self, difference: ComplexArray) -> FloatArray:
        """Linear in the differences, which may be stacked along a first axis."""
        whitened = self._whitened(difference)
        return whitened if self.drift is None else self.drift.remove(whitened)

    def _whitened(self, difference: ComplexArray) -> FloatArray:
        """As the residual would be without drift."""
        scaled, stack = difference * (1 / self._sigma), difference.shape[:-3]
        unknowns = np.zeros((*stack, 0))
        if self.calibration is not None:
            scaled, unknowns = self.calibration.remove(scaled)
        flat = scaled.reshape(*stack, -1)
        return np.concatenate([flat.real, flat.imag, unknowns], axis=-1)

    def estimate_noise(self, circuit: Circuit, values: Values) -> Self:
        modelled, dataset = self._modelled(circuit, values), copy(self)
        difference = self._undrifted(modelled)
        if self.calibration is None:
            dataset._sigma = self._noise(difference, self._least_sigma)
            return dataset._drifting_as(self, modelled)
        # Built on the model's S: the measured S would lend the errors its own noise.
        basis, calibration = self._basis(modelled), self.calibration
        least = max(self._least_sigma, _SECOND_ORDER * float(np.mean(np.abs(difference))))
        for _ in range(_SCALE_ROUNDS):
            rest, unknowns = calibration.remove(difference / dataset._sigma)
            fast, others = calibration.freedom
            spare = max(1 - (fast + others.sum()) / (2 * rest.size), 0.05)
            sigma = self._noise(rest * dataset._sigma / np.sqrt(spare), least, alike=True)
            scales = calibration.shown_scales(unknowns)
            settled = scales.is_near(calibration.scales) and np.allclose(
                sigma, dataset._sigma, rtol=0.1
            )
            dataset._sigma = sigma
            calibration = Calibration(calibration.priors, basis / sigma[..., None], scales)
            if settled:
                break
        dataset.calibration = calibration
        return dataset._drifting_as(self, modelled)

    def with_shared_errors(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        dataset, ports = copy(self), self.sweeps.s.shape[-1]
        priors = Priors(budget, self._frequency_hz, ports)
        if not priors.mixing.any():
            return dataset
        modelled = self._modelled(circuit, values)
        basis = self._basis(modelled) / self._sigma[..., None]
        scales = self.calibration.scales.at_least_stated() if self.calibration else Scales()
        for _ in range(_SCALE_ROUNDS):
            dataset.calibration = calibration = Calibration(priors, basis, scales)
            if self.calibration:
                break
            unknowns = calibration.remove(self._undrifted(modelled) / self._sigma)[1]
            shown = calibration.shown_scales(unknowns).shown
            if scales.is_near(scales := Scales(shown, shown, 1.0, shown)):
                break
        return dataset._rewhitened()

    def without_shared_errors(self) -> Self:
        dataset = copy(self)
        dataset.calibration = None
        return dataset._rewhitened()

    def evenly(self) -> Self:
        """With one sigma for all its points, and no errors that they share."""
        dataset = self.without_shared_errors()
        dataset._even = True
        return dataset

    @property
    def shares_errors(self) -> bool:
        return self.calibration is not None

    def drifting(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        """Solving for the analyser's drift, where there are sweeps enough."""
        if not may_drift(self.sweeps, budget):
            return self
        return self._with_drift(budget, self._modelled(circuit, values))

    def steady(self) -> Self:
        dataset = copy(self)
        dataset.drift = None
        return dataset

    def drift_exponents(self, circuit: Circuit, values: Values) -> ComplexArray:
        assert self.drift is not None
        difference = self._difference(self._modelled(circuit, values))
        return self.drift.exponents(self._whitened(difference))

    def _with_drift(self, budget: Budget, modelled: ComplexArray) -> Self:
        dataset, entries = copy(self), self._measured_entries
        s, places = self._trust * modelled[..., entries], self._places(self.sweeps.bias)
        drift = Drift(budget, self._frequency_hz, entries, places, s, dataset._whitened)
        dataset.drift = drift.shown_in(self._whitened(self._difference(modelled)))
        return dataset

    def _drifting_as(self, other: "SParameterDataset", modelled: ComplexArray) -> Self:
        return self if other.drift is None else self._with_drift(other.drift.budget, modelled)

    def _rewhitened(self) -> Self:
        """For a fresh copy, whose noise or calibration has changed."""
        self.drift = self.drift and self.drift.whitened(self._whitened)
        return self

    def on(
        self,
        sweeps: BiasedSweeps,
        budget: Budget,
        circuit: Circuit,
        values: Values,
        outliers: Iterable[tuple[str, float]] = (),
    ) -> Self:
        """The same treatment for other sweeps, less those left out here and further `outliers`.

        Each of these is given by its name and its bias.
        """
        gone = {*outliers, *((out.names[0], out.bias[0]) for out in self.outliers)}
        out = np.array([sweep in gone for sweep in zip(sweeps.names, sweeps.bias, strict=True)])
        dataset = type(self)(sweeps.only(~out)).of(self.specimen)
        dataset.outliers = tuple(sweeps.only([k]) for k in np.flatnonzero(out).tolist())
        dataset._sigma = np.zeros_like(dataset._sigma) + np.median(self._sigma)
        if self.calibration is not None:
            priors = Priors(budget, dataset._frequency_hz, sweeps.s.shape[-1])
            basis = dataset._basis(dataset._modelled(circuit, values)) / dataset._sigma[..., None]
            dataset.calibration = Calibration(priors, basis, self.calibration.scales)
        return dataset.drifting(budget, circuit, values) if self.drift else dataset

    def without(self, index: int, budget: Budget, circuit: Circuit, values: Values) -> Self:
        """With one more of its sweeps left out as an outlier."""
        outlier = self.sweeps.names[index], self.sweeps.bias[index]
        dataset = self.steady().on(self.sweeps, budget, circuit, values, [outlier])
        dataset.outliers = (*self.outliers, *dataset.outliers)
        return dataset.drifting(budget, circuit, values) if self.drift else dataset

    def leaving_out(self, outliers: Iterable[BiasedSweeps]) -> Self:
        """With only these as the sweeps that `on` leaves out."""
        dataset = copy(self)
        dataset.outliers = tuple(outliers)
        return dataset

    def foreseeing(self, biases: Sequence[float], circuit: Circuit, values: Values) -> Self:
        """With further sweeps of the same noise, which hold what the model gives there."""
        old = self.sweeps
        more = replace(old.only([0] * len(biases)), bias=np.array(biases))
        compared = SParameterDataset(more).compare(circuit, values)
        both = replace(
            old,
            names=(*old.names, *["advised"] * len(biases)),
            bias=np.append(old.bias, biases),
            weights=np.append(old.weights, [self.weight] * len(biases)),
            s=np.concatenate(
                [old.s, [data.modelled * self._measured_entries for data in compared]]
            ),
        )
        dataset = type(self)(both, self._averaging)
        dataset._sigma = self._sigma
        return dataset.drifting(self.drift.budget, circuit, values) if self.drift else dataset

    def quieter(self, times: float) -> Self:
        """As if its noise were so many times lower."""
        dataset = copy(self)
        dataset._sigma = self._sigma / times
        return dataset._rewhitened()

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        # Wide enough to say nothing: a quarter of a turn at the top of the band.
        vague = Prior("fixture", 0.25 / float(self._frequency_hz[-1]))
        priors = dict.fromkeys(DELAYS[: len(self.sweeps.delays_s)], vague)
        priors |= bench_priors(self.sweeps, budget)
        if self.drift is None and may_drift(self.sweeps, budget):
            priors |= trend_priors(budget)
        return {name: prior for name, prior in priors.items() if prior.sigma}

    def sections(self, residual: FloatArray) -> Sequence[Section]:
        count = 2 * self._s.size
        logs = 2 * count * float(np.log(self._sigma).mean())
        logs += self.calibration.log_det if self.calibration else 0.0
        logs += self.drift.log_det if self.drift else 0.0
        runs = np.moveaxis(residual[:count].reshape(2, *self._s.shape), 2, -1)
        return [Section(count, float(residual @ residual) + logs, [runs])]

    def sources(self, size: int) -> list[tuple[str, int]]:
        shared = self.calibration.sources if self.calibration else ()
        drift = [("drift", self.drift.size)] if self.drift else []
        return [(SCATTER, 2 * self._s.size), *shared, *drift]

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        sweeps = self.sweeps
        points = self._analyser.bias.solve(circuit, values)[1]
        if np.array_equal(sweeps.frequency_hz, self._frequency_hz):
            modelled = self._analyser.reading(circuit, values)
        else:
            bands = np.array_split(sweeps.frequency_hz, -(-sweeps.frequency_hz.size // _AT_ONCE))
            each = [Analyser(sweeps, hertz).reading(circuit, values) for hertz in bands]
            modelled = np.concatenate(each, axis=1)
        every = sweeps.s / self._further_turn(values, sweeps.frequency_hz)
        rests = (modelled - every)[..., self._measured_entries]
        errors, allowed = np.abs(rests), np.zeros(len(rests))
        if self.calibration or self.drift:
            parts = self.residual(circuit, values)[: 2 * self._s.size].reshape(2, *self._s.shape)
            rest = parts[0] + 1j * parts[1]
            raw, runs = rests[:, sweeps.in_band].swapaxes(0, 1), self._averaging
            shown = runs.spread((rest * self._sigma / self._trust).swapaxes(0, 1) - runs.means(raw))
            rests[:, sweeps.in_band] += shown.swapaxes(0, 1)
        if self.calibration is not None:
            powers = (
                np.abs(self._basis(self._modelled(circuit, values)) / self._trust[..., None]) ** 2
            )
            variances = self.calibration.priors.variances()[:, None]
            allowed = np.sqrt(np.mean(np.sum(powers * variances, axis=-1), axis=(1, 2)))
        return [
            Comparison(
                kind=self.kind,
                name=name,
                label=_label(round(float(bias), 9), "A" if sweeps.forced_current else "V"),
                x=sweeps.frequency_hz,
                measured=every[k],
                modelled=modelled[k],
                error=errors[k],
                reasons=sweeps.reasons,
                judged=sweeps.in_band,
                bias_v=float(points.voltage_v[k].round(9)),
                _unexplained=rests[k],
                _budgeted=float(allowed[k]),
                _origin=Origin(name, sweeps.rows),
            )
            for k, (name, bias) in enumerate(zip(sweeps.names, sweeps.bias, strict=True))
        ]

    def left_out(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        found = []
        for sweep in self.outliers:
            alike = sweep.in_band.sum() == self._averaging.size
            alone = SParameterDataset(sweep, self._averaging if alike else None)
            (compared,), modelled = alone.compare(circuit, values), alone._modelled(circuit, values)
            difference = alone._difference(modelled)[0]
            kept = self._modelled(circuit, values)
            if self.calibration is not None and alike:
                terms = self.calibration.terms(self._undrifted(kept) / self._sigma)
                difference -= (alone._basis(modelled)[0] @ terms)[..., 0]
            if self.drift is not None and alike:
                residual, s = (
                    self._whitened(self._difference(kept)),
                    modelled[0][..., self._measured_entries],
                )
                difference -= s * self.drift.exponents(residual, self._places(sweep.bias))[0]
                difference = self.drift.without_own(difference, s, float(np.median(self._sigma)))
            rest = np.full(compared.error.shape, np.nan, dtype=complex)
            rest[sweep.in_band] = alone._averaging.spread(difference)
            reasons = np.full(compared.x.size, OUTLIER, dtype=object)
            found.append(
                replace(compared, reasons=reasons, judged=reasons == "", _unexplained=rest)
            )
        return found

    def bias_voltages(self, circuit: Circuit, values: Values) -> FloatArray:
        """The terminal voltage (V) at each bias, which a forced current leaves to the model."""
        return self._analyser.bias.solve(circuit, values)[1].voltage_v

    def _modelled(self, circuit: Circuit, values: Values) -> ComplexArray:
        s = self._analyser.reading(circuit, values)
        return s if values.keys().isdisjoint(_IN_FACTOR) else s * self._factor(values)

    def _factor(self, values: Values) -> ComplexArray:
        """On S: of the fitted delays, and of a steady drift that only the budget allows for."""
        factor = self._further_turn(values)
        if DRIFT_GAIN not in values and DRIFT_PHASE not in values:
            return factor
        return factor * trend(values, self._places(self.sweeps.bias), self._frequency_hz)

    def _places(self, bias: FloatArray) -> FloatArray:
        """In the order of all its biases, from 0 to 1."""
        every = np.unique(np.concatenate([self.sweeps.bias, *(out.bias for out in self.outliers)]))
        return np.asarray(np.interp(bias, every, np.linspace(0, 1, every.size)))

    def _undrifted(self, modelled: ComplexArray) -> ComplexArray:
        difference = self._difference(modelled)
        return (
            difference - self.drift.moves(self._whitened(difference)) if self.drift else difference
        )

    def _difference(self, modelled: ComplexArray) -> ComplexArray:
        """S_model - S, times the root of each sweep's relative weight."""
        return np.asarray(self._trust * (self._measured(modelled) - self._s))

    def _measured(self, s: ComplexArray) -> ComplexArray:
        """The measured entries along the last axis."""
        entries = self._measured_entries
        return s.reshape(*s.shape[:-2], -1) if entries.all() else s[..., entries]

    def _basis(self, modelled: ComplexArray) -> ComplexArray:
        """The analyser's errors arise outside any line that was taken off."""
        turn, entries = self.sweeps.turn(self._frequency_hz), self._measured_entries
        basis = sensitivities(modelled * turn, entries) / turn[:, entries, None]
        return np.asarray(self._trust[..., None] * basis)

    def _further_turn(self, values: Values, frequency_hz: FloatArray | None = None) -> ComplexArray:
        """The effect of the delays that the fit finds, beyond those that were taken off."""
        delays_s = [values.get(name, 0.0) for name in DELAYS[: self.sweeps.s.shape[-1]]]
        return self.sweeps.turn(
            self._frequency_hz if frequency_hz is None else frequency_hz, delays_s
        )

    def _noise(self, difference: ComplexArray, least: float, *, alike: bool = False) -> FloatArray:
        """With `alike`, no entry is far under the rest, which shared errors could feign."""
        variance, sigma = np.mean(np.abs(difference) ** 2, axis=0) / 2, np.empty_like(self._sigma)
        if self._even:
            return np.full_like(sigma, max(float(np.sqrt(variance.mean())), least))
        for band in self._bands:
            sigma[band] = np.maximum(np.sqrt(variance[band].mean(axis=0)), least)
        return np.maximum(sigma, 0.3 * np.median(sigma)) if alike else sigma
