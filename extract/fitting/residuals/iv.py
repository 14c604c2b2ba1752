"""The residuals of one I-V curve."""

import math
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from functools import cached_property
from statistics import median
from typing import Self

import numpy as np

from extract.arrays import FloatArray, IntArray, spans
from extract.budget import Budget
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.fitting.comparison import Comparison
from extract.fitting.curve import SPIKE, Curve
from extract.fitting.dataset import Dataset, Residuals, Section
from extract.fitting.floors import noise_floors, possible_offset, shown_floor
from extract.fitting.noise import (
    Noise,
    error_inflation,
    least_relative_noise,
    likeliest_noise,
    spikes,
)
from extract.fitting.nuisances import (
    CURRENT_GAIN,
    CURRENT_OFFSET,
    LEADS,
    VOLTAGE_GAIN,
    VOLTAGE_OFFSET,
    Prior,
)
from extract.fitting.residuals.bias import CurrentSweep, JointSweep
from extract.fitting.residuals.iv_errors import current_errors
from extract.fitting.residuals.iv_scale import CurrentScale, Weighing
from extract.fitting.uneven_floors import uneven_floor
from extract.plot_data import Origin
from extract.units import format_temperature

_PADS = ("RPAD", "RPAD_2")
_LEAST_SIDE, _RANGES, _LEAST_PEERS = 4, 4, 3
_MATERIAL_OFFSET = 1e-3
# The errors of an uneven floor go together, so all its points count as this many readings.
_UNEVEN_READINGS = 3


class IVDataset(Dataset):
    """One I-V curve, with the residual (asinh(I_model/Ic) - asinh(I/Ic))/s at each point.

    That is logarithmic above the corner current Ic [A], where the noise is a share s of the
    current, and linear below it. The meter's zero offset is solved for and taken off. The reverse
    side of one diode has its own noise, since SPICE describes it far less well than the forward
    side, which it must not spoil. With `through_pads` false it was measured on the bare device.
    """

    kind = "iv"

    def __init__(
        self, curve: Curve, *, two_sided: bool, weight: float = 1.0, most_offset_a: float = math.inf
    ) -> None:
        self.name, self.weight, self.through_pads = curve.name, weight, True
        self._screened, self._two_sided = curve, two_sided
        self.floors, self._shown_floor_a = noise_floors(curve), shown_floor(curve, strictly=True)
        offset_a, self._buried_v = possible_offset(curve), np.zeros(0)
        self.uneven = uneven_floor(curve, self.floors[1])
        if self.uneven:
            self._shown_floor_a = size_a = self.uneven.size_a
            self.floors, offset_a = (size_a, size_a), max(offset_a, 3 * size_a)
            self._buried_v = curve.points()[0][self.uneven.points]
        self._offset_prior_a = min(offset_a, most_offset_a)
        self._zero_a, self._tuned_to = 0.0, np.zeros(0)
        self._misses: dict[bool, float] | None = None
        self._select(curve)
        self.noises = [Noise(0.01, max(100 * self.floors[1], 1e-30))] * len(self._sides)
        self._weigh()

    @property
    def floor_a(self) -> float:
        """The likeliest floor, as far as the readings show one."""
        return min(self.noises[0].floor, self.floors[1], self._shown_floor_a)

    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        return self._scale.residual(self.current(circuit, values))

    def slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        return _Curves([self]).slopes(circuit, values, scales)

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        return _Curves([self]).changes(circuit, values, varied)

    @classmethod
    def for_search(cls, datasets: Sequence[Self]) -> Sequence[Residuals]:
        groups: dict[tuple[bool, float, int], list[Self]] = {}
        for dataset in datasets:
            key = dataset.through_pads, dataset.weight, id(dataset.specimen)
            groups.setdefault(key, []).append(dataset)
        return [_Curves(group) for group in groups.values()]

    def current(self, circuit: Circuit, values: Values) -> FloatArray:
        """The model's current (A) at the voltages in use."""
        return self._as_read(self._sweep.current(circuit, self._as_measured(values)), values)

    def _has_meter_errors(self, values: Values) -> bool:
        return CURRENT_OFFSET in values or not values.keys().isdisjoint(self._gains)

    def _as_read(self, amps: FloatArray, values: Values) -> FloatArray:
        if not self._has_meter_errors(values):
            return amps
        gains = np.array([values.get(name, 0.0) for name in self._gains])
        return np.asarray(amps * (1 + gains[self._ranges]) + values.get(CURRENT_OFFSET, 0.0))

    def _read_slopes(
        self, amps: FloatArray, slopes: FloatArray, values: Values, scales: Values
    ) -> FloatArray:
        """Those of `_as_read`, from those of the current."""
        if not self._has_meter_errors(values):
            return slopes
        slopes *= 1 + np.array([values.get(n, 0.0) for n in self._gains])[self._ranges]
        for row, (name, scale) in zip(slopes, scales.items(), strict=True):
            if name in self._gains:
                row += scale * amps * (self._ranges == self._gains.index(name))
            elif name == CURRENT_OFFSET:
                row += scale
        return slopes

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        priors = {
            # Leads cannot have more resistance than the whole curve shows.
            LEADS: Prior("leads", min(budget.leads, self.least_ohm / 2), positive=True),
            VOLTAGE_OFFSET: Prior("smu", budget.voltage_offset),
            VOLTAGE_GAIN: Prior("smu", budget.voltage_gain / 100),
            CURRENT_OFFSET: Prior("smu", budget.current_offset),
            **dict.fromkeys(self._gains, Prior("smu", budget.current_gain / 100)),
        }
        return {name: prior for name, prior in priors.items() if prior.sigma > 0}

    def offset_a(self, circuit: Circuit, values: Values) -> float:
        return self._offset(self.current(circuit, values))

    def estimate_noise(self, circuit: Circuit, values: Values) -> Self:
        modelled = self.current(circuit, values)
        dataset = copy(self)
        # The noise is a share of the device's current, and not of the meter's offset.
        offset_a, top_a = self._offset(modelled), np.abs(self.current_a[self._sides[0]]).max()
        dataset._zero_a = offset_a if abs(offset_a) > _MATERIAL_OFFSET * top_a else 0.0
        modelled = modelled + offset_a - dataset._zero_a
        measured = self.current_a - dataset._zero_a
        dataset.noises, least = [], least_relative_noise(modelled.size)
        for side in self._sides:
            own = self._above_floor(side)
            if self.uneven and measured[own].size < _LEAST_SIDE:
                relative = max(least, 0.01)
                dataset.noises.append(Noise(relative, self.uneven.size_a / relative))
            else:
                noise = likeliest_noise(measured[own], modelled[own], self.floors, least)
                dataset.noises.append(noise)
            # The reverse side never counts as more precise than the forward, which it would spoil.
            # But where the forward noise is all floor, its relative part says nothing.
            forward = dataset.noises[0]
            all_floor = forward.corner > 0.01 * np.abs(self.current_a).max()
            least = min(forward.relative, 0.01 if all_floor else 0.1)
        dataset._weigh()
        dataset._tuned_to, dataset._misses = np.array([modelled, measured]), None
        return dataset

    @property
    def noise_state(self) -> list[float]:
        sizes = (size for noise in self.noises for size in (noise.relative, noise.corner))
        return [self._zero_a, *sizes]

    def with_noise_state(self, state: Sequence[float]) -> Self:
        if len(state) != len(self.noise_state) or min(state[1:]) <= 0:
            return self
        dataset = copy(self)
        dataset._zero_a, dataset.noises = state[0], [*map(Noise, state[1::2], state[2::2])]
        dataset._weigh()
        return dataset

    def among(self, datasets: Sequence[Dataset]) -> Self:
        """With a relative noise no lower than the median misfit of the other curves.

        A misfit is the model's and not one curve's, so no curve may pull the fit to itself.
        """
        if (
            len(others := [other for other in datasets if isinstance(other, IVDataset)])
            < _LEAST_PEERS
        ):
            return self
        noises, curves = [], [other._missed() for other in others]
        for is_forward, noise in zip(map(self._is_forward, self._sides), self.noises, strict=True):
            peers = [missed[is_forward] for missed in curves if is_forward in missed]
            usual = median(peers) if len(peers) >= _LEAST_PEERS else 0.0
            noises.append(Noise(usual, noise.floor / usual) if usual > noise.relative else noise)
        if noises == self.noises:
            return self
        dataset = copy(self)
        dataset.noises = noises
        dataset._weigh()
        return dataset

    def _missed(self) -> dict[bool, float]:
        """The relative noise of each side, by whether it is forward, where that is a misfit."""
        if self._misses is None:
            self._misses = {}
            for side, noise in zip(self._sides, self.noises, strict=True):
                modelled, measured = noise.scaled(self._tuned_to[:, self._above_floor(side)])
                if error_inflation([modelled - measured]) > 1:
                    self._misses[self._is_forward(side)] = noise.relative
        return self._misses

    def _above_floor(self, side: slice) -> IntArray | slice:
        """The places of a side's points, less those within an uneven floor."""
        if not self.uneven:
            return side
        return np.arange(self.voltage_v.size)[side][~self._buried[side]]

    def _is_forward(self, side: slice) -> bool:
        return bool(self.voltage_v[side][-1] > 0)

    def without_spikes(self, circuit: Circuit, values: Values) -> Self:
        """Every screened point again, less those that stand off their neighbours."""
        dataset = self if self.curve is self._screened else self._on(self._screened)
        found = spikes(dataset.residual(circuit, values)[: dataset.voltage_v.size])
        if found.any():
            dataset = self._on(self._screened.excluding_used(found, SPIKE))
        return self if np.array_equal(dataset.curve.used, self.curve.used) else dataset

    def forward_only(self) -> Self | None:
        curve = self.curve.within((0.0, math.inf))
        return self._on(curve) if curve.used.sum() >= _LEAST_SIDE else None

    def measured(self, *, through_pads: bool) -> Self:
        dataset = copy(self)
        dataset.through_pads = through_pads
        return dataset

    def sections(self, residual: FloatArray) -> Sequence[Section]:
        """The forward side and any reverse one. The offset's own residual goes with the first."""
        offset = residual[self.voltage_v.size :]
        extras = [float(offset @ offset), 0.0]
        return [
            Section(run.size, float(run @ run) + logs + extra, [residual[self._above_floor(side)]])
            for side, logs, extra in zip(self._sides, self._log_variances, extras, strict=False)
            for run in [residual[side]]
        ]

    def depends_on(self, circuit: Circuit) -> Collection[str]:
        return circuit.conduction_names

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        curve, modelled = self.curve, self.current(circuit, values)
        measured = curve.y - self._offset(modelled)
        if not curve.used.all():
            sweep = CurrentSweep(curve.voltage_v, curve.temperature_k)
            modelled = sweep.current(circuit, self._as_measured(values))
            modelled = modelled + values.get(CURRENT_OFFSET, 0.0)
        error, clear = current_errors(
            curve.voltage_v, measured, modelled, self.floor_a, self.floors[1]
        )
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
                _origin=Origin(curve.name, curve.rows),
                judged=curve.used & clear,
            )
        ]

    def _on(self, curve: Curve) -> Self:
        dataset = copy(self)
        dataset._select(curve)
        dataset.noises = (self.noises * 2)[: len(dataset._sides)]
        dataset._weigh()
        return dataset

    def _select(self, curve: Curve) -> None:
        self.curve = curve
        self.voltage_v, self.current_a = curve.points()
        self._sweep = CurrentSweep(self.voltage_v, curve.temperature_k)
        self._buried = np.isin(self.voltage_v, self._buried_v)
        sizes = np.abs(self.current_a)
        # A meter changes range at each decade. The lowest few count as one.
        top = math.ceil(math.log10(max(sizes.max(), 1e-30)))
        self._gains = [f"{CURRENT_GAIN}{top - k}" for k in range(_RANGES)]
        self._ranges = np.sum(sizes[:, None] < 10.0 ** (top - np.arange(1, _RANGES)), axis=1)
        peak, half = (
            sizes.argmax(),
            np.abs(self.current_a - self.current_a[sizes.argmax()] / 2).argmin(),
        )
        rise_v, rise_a = (
            abs(column[peak] - column[half]) for column in (self.voltage_v, self.current_a)
        )
        self.least_ohm = float(rise_v / rise_a) if rise_a else math.inf
        split, size = int(np.sum(self.voltage_v < 0)), self.voltage_v.size
        apart = not self._two_sided and _LEAST_SIDE <= split <= size - _LEAST_SIDE
        self._sides = [slice(split, size), slice(0, split)] if apart else [slice(0, size)]

    def _weigh(self) -> None:
        """After any change of the points or of their noise."""
        for name in ("_weighing", "_scale", "_log_variances"):
            vars(self).pop(name, None)

    @cached_property
    def _weighing(self) -> Weighing:
        corners, relatives = np.empty((2, self.voltage_v.size))
        for side, noise in zip(self._sides, self.noises, strict=True):
            corners[side], relatives[side] = noise.corner, noise.relative
        if self._buried_v.size:
            relatives[self._buried] *= math.sqrt(max(self._buried.sum() / _UNEVEN_READINGS, 1))
        variance = relatives**2 * ((self.current_a - self._zero_a) ** 2 + corners**2)
        return Weighing(
            self.current_a, corners, relatives, variance, self._zero_a, self._offset_prior_a
        )

    @cached_property
    def _scale(self) -> CurrentScale:
        return CurrentScale([self._weighing])

    @cached_property
    def _log_variances(self) -> list[float]:
        logs = np.log(self._weighing.variance)
        return [float(logs[side].sum()) for side in self._sides]

    def _offset(self, modelled_a: FloatArray) -> float:
        return float(self._scale.offsets(modelled_a)[0])

    def _as_measured(self, values: Values) -> Values:
        if self.through_pads:
            return values
        return {name: 0.0 if name in _PADS else value for name, value in values.items()}


class _Curves(Residuals):
    """I-V curves of one weight and one specimen, end to end."""

    def __init__(self, datasets: Sequence[IVDataset]) -> None:
        self._datasets = datasets = sorted(datasets, key=lambda own: own.curve.temperature_k)
        self._spans = list(zip(datasets, spans(t.voltage_v.size for t in datasets), strict=True))
        self._scale = CurrentScale([dataset._weighing for dataset in datasets])
        self.weight, self.specimen = datasets[0].weight, datasets[0].specimen
        self._as_measured = datasets[0]._as_measured

    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        return self._scale.residual(self._as_read(self._currents(circuit, values), values))

    def slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        bare = self._datasets[0].through_pads or scales.keys().isdisjoint(_PADS)
        felt = scales if bare else {n: x * (n not in _PADS) for n, x in scales.items()}
        measured, each = self._as_measured(values), []
        for dataset in self._datasets:
            if (slopes := dataset._sweep.prediction.slopes(circuit, measured, felt)) is None:
                return None
            each.append(slopes.reshape(len(scales), -1))
        amps = self._currents(circuit, values)
        pairs = zip(self._spans, each, strict=True)
        moves = [own._read_slopes(amps[span], x, values, scales) for (own, span), x in pairs]
        return self._scale.slopes(self._as_read(amps, values), np.concatenate(moves, axis=1))

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        every = [self._as_measured(each) for each in (values, *varied)]
        amps = self._sweep.currents(circuit, every)
        residuals = self._scale.residual(np.array(list(map(self._as_read, amps, every))))
        return np.asarray(residuals[1:] - residuals[0])

    def depends_on(self, circuit: Circuit) -> Collection[str]:
        return circuit.conduction_names

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        return {n: p for dataset in self._datasets for n, p in dataset.nuisances(budget).items()}

    def _currents(self, circuit: Circuit, values: Values) -> FloatArray:
        measured, each = self._as_measured(values), []
        for dataset in self._datasets:
            if (amps := dataset._sweep.prediction(circuit, measured)) is None:
                return self._sweep.solve(circuit, measured)[1].current_a
            each.append(amps)
        return np.concatenate(each, axis=1).ravel()

    def _as_read(self, amps: FloatArray, values: Values) -> FloatArray:
        if not any(dataset._has_meter_errors(values) for dataset in self._datasets):
            return amps
        return np.concatenate([own._as_read(amps[span], values) for own, span in self._spans])

    @cached_property
    def _sweep(self) -> CurrentSweep | JointSweep:
        """For NumPy, which solves all the curves in one call."""
        if len(self._datasets) == 1:
            return self._datasets[0]._sweep
        return JointSweep([(own.voltage_v, own.curve.temperature_k) for own in self._datasets])
