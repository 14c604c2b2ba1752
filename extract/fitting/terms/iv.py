"""The residuals of one I-V curve."""

import math
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np

from extract.arrays import FloatArray, spans
from extract.budget import Budget
from extract.circuits.circuit import Circuit
from extract.circuits.netlist import Values
from extract.fitting.comparison import Comparison
from extract.fitting.curve import Curve
from extract.fitting.floors import noise_floors, possible_offset
from extract.fitting.lab.nuisances import (
    CURRENT_GAIN,
    CURRENT_OFFSET,
    LEADS,
    VOLTAGE_GAIN,
    VOLTAGE_OFFSET,
    Prior,
)
from extract.fitting.noise import (
    Noise,
    least_relative_noise,
    likeliest_noise,
    misfit_factor,
    spikes,
)
from extract.fitting.terms.bias import BiasSweep, JointSweep, conduction_names
from extract.fitting.terms.term import Residuals, Term
from extract.units import format_temperature

_PADS = ("RPAD", "RPAD_2")
_LEAST_SIDE, _RANGES, _LEAST_PEERS = 4, 4, 3
_OFFSET_REACH, _MATERIAL_OFFSET = 4.0, 1e-3
# A point is judged in the RMS error once it is this many times the noise floor.
_CLEAR_OF_FLOOR = 100.0
# In units of the highest possible floor, which is three times the likely one.
_FAR_OFF = 7.0
# Cables and probes leak this much, and simulators add as much, so less is not judged.
_CABLE_SIEMENS = 1e-12
_SPIKE = "a spike"


class IVTerm(Term):
    """Logarithmic above the noise floor and linear below it, less the meter's zero offset.

    The reverse side of one diode has its own noise, since SPICE describes it far less well than
    the forward side, which it must not spoil. With `through_pads` false the curve was measured
    on the bare device.
    """

    kind = "iv"

    def __init__(self, curve: Curve, *, two_sided: bool, weight: float = 1.0) -> None:
        self.name, self.weight, self.through_pads = curve.name, weight, True
        self._screened, self._two_sided = curve, two_sided
        self.floors = noise_floors(curve)
        self._offset_prior_a = possible_offset(curve)
        self._zero_a, self._tuned_to = 0.0, np.zeros(0)
        self._misses: dict[bool, float] | None = None
        self._select(curve)
        self.noises = [Noise(0.01, max(100 * self.floors[1], 1e-30))] * len(self._parts)
        self._weigh()

    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        return self._residual(self.current(circuit, values))

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        every = [self._as_measured(own) for own in (values, *varied)]
        return self._changes(self._sweep.currents(circuit, every), every)

    @classmethod
    def for_search(cls, terms: Sequence[Self]) -> Sequence[Residuals]:
        alike = len({(term.through_pads, term.weight) for term in terms}) == 1
        return [_Curves(terms)] if alike and len(terms) > 1 else terms

    def _changes(self, amps: FloatArray, every: Sequence[Values]) -> FloatArray:
        if self._has_meter_errors(every[0]):
            amps = np.array(list(map(self._as_read, amps, every)))
        residuals = self._residual(amps)
        return np.asarray(residuals[1:] - residuals[0])

    def _residual(self, current_a: FloatArray) -> FloatArray:
        """Along the last axis."""
        offset_a = self._offsets(current_a)
        residual = np.arcsinh((current_a + (offset_a - self._zero_a)) / self._corners)
        residual = residual / self._relatives - self._scaled
        if self._offset_prior_a:
            return np.concatenate([residual, offset_a / self._offset_prior_a], axis=-1)
        return np.asarray(residual)

    def current(self, circuit: Circuit, values: Values) -> FloatArray:
        """The model's current (A) at the voltages in use."""
        points = self._sweep.solve(circuit, self._as_measured(values))[1]
        return self._as_read(points.current_a, values)

    def _has_meter_errors(self, values: Values) -> bool:
        return CURRENT_OFFSET in values or not values.keys().isdisjoint(self._gains)

    def _as_read(self, amps: FloatArray, values: Values) -> FloatArray:
        if not self._has_meter_errors(values):
            return amps
        gains = np.array([values.get(name, 0.0) for name in self._gains])
        return np.asarray(amps * (1 + gains[self._ranges]) + values.get(CURRENT_OFFSET, 0.0))

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        priors = {
            # Leads cannot have more resistance than the whole curve shows.
            LEADS: Prior("leads", min(budget.leads, self._least_ohm / 2), positive=True),
            VOLTAGE_OFFSET: Prior("smu", budget.voltage_offset),
            VOLTAGE_GAIN: Prior("smu", budget.voltage_gain / 100, minor=True),
            CURRENT_OFFSET: Prior("smu", budget.current_offset),
            **dict.fromkeys(self._gains, Prior("smu", budget.current_gain / 100, minor=True)),
        }
        return {name: prior for name, prior in priors.items() if prior.sigma > 0}

    def with_offset(self, budget: Budget, circuit: Circuit, values: Values) -> Self:
        """With room for the budget's zero offsets. That of the voltage acts as one of current."""
        leaked = BiasSweep(np.array([budget.voltage_offset]), self.curve.temperature_k)
        amps = float(leaked.solve(circuit, values)[1].current_a[0])
        term = copy(self)
        term._offset_prior_a = math.hypot(self._offset_prior_a, budget.current_offset, amps)
        return term

    def offset_a(self, circuit: Circuit, values: Values) -> float:
        return self._offset(self.current(circuit, values))

    def retuned(self, circuit: Circuit, values: Values) -> Self:
        modelled = self.current(circuit, values)
        term = copy(self)
        # The noise is a share of the device's current, and not of the meter's offset.
        offset_a, top_a = self._offset(modelled), np.abs(self.current_a[self._parts[0]]).max()
        term._zero_a = offset_a if abs(offset_a) > _MATERIAL_OFFSET * top_a else 0.0
        modelled = modelled + offset_a - term._zero_a
        measured = self.current_a - term._zero_a
        term.noises, least = [], least_relative_noise(modelled.size)
        for part in self._parts:
            term.noises.append(likeliest_noise(measured[part], modelled[part], self.floors, least))
            # The reverse side never counts as more precise than the forward, which it would spoil.
            # But where the forward noise is all floor, its relative part says nothing.
            forward = term.noises[0]
            all_floor = forward.corner > 0.01 * np.abs(self.current_a).max()
            least = min(forward.relative, 0.01 if all_floor else 0.1)
        term._weigh()
        term._tuned_to, term._misses = modelled + term._zero_a - offset_a, None
        return term

    def beside(self, terms: Sequence[Term]) -> Self:
        """A misfit is the model's and not one curve's, so none may pull the fit to itself."""
        if len(others := [own for own in terms if isinstance(own, IVTerm)]) < _LEAST_PEERS:
            return self
        term, curves = copy(self), [own._missed() for own in others]
        term.noises = []
        for part, noise in zip(self._parts, self.noises, strict=True):
            peers = [own[self._side(part)] for own in curves if self._side(part) in own]
            usual = float(np.median(peers)) if len(peers) >= _LEAST_PEERS else 0.0
            relative = max(noise.relative, usual)
            term.noises.append(Noise(relative, noise.floor / relative))
        term._weigh()
        return term

    def _missed(self) -> dict[bool, float]:
        """The relative noise of each side, by whether it is forward, where that is a misfit."""
        if self._misses is None:
            residual = self._residual(self._tuned_to)
            self._misses = {
                self._side(part): noise.relative
                for part, noise in zip(self._parts, self.noises, strict=True)
                if misfit_factor([residual[part]]) > 1
            }
        return self._misses

    def _side(self, part: slice) -> bool:
        return bool(self.voltage_v[part][-1] > 0)

    def without_spikes(self, circuit: Circuit, values: Values) -> Self:
        """Every screened point again, less those that stand off their neighbours."""
        term = self if self.curve is self._screened else self._on(self._screened)
        found = spikes(term.residual(circuit, values)[: term.voltage_v.size])
        if found.any():
            term = self._on(self._screened.excluding_used(found, _SPIKE))
        return self if np.array_equal(term.curve.used, self.curve.used) else term

    def forward_only(self) -> Self | None:
        curve = self.curve.within((0.0, math.inf))
        return self._on(curve) if curve.used.sum() >= _LEAST_SIDE else None

    def on_bare_device(self) -> Self:
        term = copy(self)
        term.through_pads = False
        return term

    def noise_levels(self) -> list[tuple[int, float]]:
        return self._levels

    def runs(self, residual: FloatArray) -> Sequence[FloatArray]:
        return [residual[part] for part in self._parts]

    def sensed(self, circuit: Circuit) -> Collection[str]:
        return conduction_names(circuit)

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        curve, modelled = self.curve, self.current(circuit, values)
        measured = curve.y - self._offset(modelled)
        if not curve.used.all():
            sweep = BiasSweep(curve.voltage_v, curve.temperature_k, metered=True)
            modelled = sweep.solve(circuit, self._as_measured(values))[1].current_a
            modelled = modelled + values.get(CURRENT_OFFSET, 0.0)
        floor = min(self.noises[0].floor, self.floors[1])
        clear = np.abs(measured) > min(_CLEAR_OF_FLOOR * floor, np.abs(measured).max() / 10)
        error = np.divide(modelled, measured, np.full(measured.size, math.nan), where=measured != 0)
        error -= 1
        # A side with no strong current counts too where the model is far outside its noise.
        far_a = _FAR_OFF * self.floors[1]
        for sign in (1, -1):
            side = curve.used & (sign * curve.voltage_v > 0)
            if far_a and np.sum(side & clear) < _LEAST_SIDE:
                missed = side & ~clear & (np.abs(modelled - measured) > far_a)
                scale = sign * np.maximum(np.abs(measured), far_a)
                error[missed], clear = ((modelled - measured) / scale)[missed], clear | missed
        largest = np.maximum(np.abs(measured), np.abs(modelled))
        clear &= (curve.voltage_v > 0) | (largest > _CABLE_SIEMENS * (1 - curve.voltage_v))
        return [
            Comparison(
                kind=self.kind,
                name=self.name,
                label=format_temperature(curve.temperature_k),
                x=curve.voltage_v,
                measured=measured,
                modelled=modelled,
                error=error,
                reasons=curve.reasons,
                judged=curve.used & clear & (curve.voltage_v != 0),
            )
        ]

    def _on(self, curve: Curve) -> Self:
        term = copy(self)
        term._select(curve)
        term.noises = (self.noises * 2)[: len(term._parts)]
        term._weigh()
        return term

    def _select(self, curve: Curve) -> None:
        self.curve = curve
        self.voltage_v, self.current_a = curve.points()
        self._sweep = BiasSweep(self.voltage_v, curve.temperature_k, metered=True)
        sizes = np.abs(self.current_a)
        # A meter changes range at each decade. The lowest few count as one.
        top = math.ceil(math.log10(max(sizes.max(), 1e-30)))
        self._gains = [f"{CURRENT_GAIN}{top - k}" for k in range(_RANGES)]
        self._ranges = np.sum(sizes[:, None] < 10.0 ** (top - np.arange(1, _RANGES)), axis=1)
        peak, half = (
            sizes.argmax(),
            np.abs(self.current_a - self.current_a[sizes.argmax()] / 2).argmin(),
        )
        rise_v, rise_a = (abs(own[peak] - own[half]) for own in (self.voltage_v, self.current_a))
        self._least_ohm = float(rise_v / rise_a) if rise_a else math.inf
        split, size = int(np.sum(self.voltage_v < 0)), self.voltage_v.size
        apart = not self._two_sided and _LEAST_SIDE <= split <= size - _LEAST_SIDE
        self._parts = [slice(split, size), slice(0, split)] if apart else [slice(0, size)]

    def _weigh(self) -> None:
        self._corners, self._relatives = np.empty((2, self.voltage_v.size))
        for part, noise in zip(self._parts, self.noises, strict=True):
            self._corners[part], self._relatives[part] = noise.corner, noise.relative
        measured = self.current_a - self._zero_a
        self._scaled = np.arcsinh(measured / self._corners) / self._relatives
        sigma = self._relatives * np.hypot(measured, self._corners)
        self._levels = [(sigma[p].size, float(np.log(sigma[p]).mean())) for p in self._parts]
        self._variance = sigma**2

    def _offset(self, modelled_a: FloatArray) -> float:
        return float(self._offsets(modelled_a)[0])

    def _offsets(self, modelled_a: FloatArray) -> FloatArray:
        """The likeliest offset: a weighted mean, in which points that the model misses fade."""
        if not self._offset_prior_a:
            return np.zeros(1)
        excess = self.current_a - modelled_a
        missed = np.maximum(np.abs(excess) - _OFFSET_REACH * self._offset_prior_a, 0.0)
        precision = 1 / (self._variance + missed**2)
        whole = precision.sum(axis=-1, keepdims=True) + self._offset_prior_a**-2
        return np.asarray((precision * excess).sum(axis=-1, keepdims=True) / whole)

    def _as_measured(self, values: Values) -> Values:
        if self.through_pads:
            return values
        return {name: 0.0 if name in _PADS else value for name, value in values.items()}


class _Curves(Residuals):
    """Several I-V terms, whose operating points are solved together."""

    def __init__(self, terms: Sequence[IVTerm]) -> None:
        terms = sorted(terms, key=lambda term: term.curve.temperature_k)
        self._spans = list(zip(terms, spans(t.voltage_v.size for t in terms), strict=True))
        self._sweep = JointSweep([(term.voltage_v, term.curve.temperature_k) for term in terms])
        self.weight, self._as_measured = terms[0].weight, terms[0]._as_measured

    def residual(self, circuit: Circuit, values: Values, *, near: bool = False) -> FloatArray:
        amps = self._sweep.solve(circuit, self._as_measured(values))[1].current_a
        return np.concatenate([t._residual(t._as_read(amps[s], values)) for t, s in self._spans])

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        every = [self._as_measured(own) for own in (values, *varied)]
        amps = self._sweep.currents(circuit, every)
        return np.hstack([term._changes(amps[:, span], every) for term, span in self._spans])

    def sensed(self, circuit: Circuit) -> Collection[str]:
        return conduction_names(circuit)

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        return {n: own for term, _ in self._spans for n, own in term.nuisances(budget).items()}
