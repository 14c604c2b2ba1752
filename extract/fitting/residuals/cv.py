"""The residuals of one C-V curve."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from extract.arrays import FloatArray
from extract.budget import Budget
from extract.circuits import small_signal
from extract.circuits.circuit import Circuit
from extract.circuits.elements import Values
from extract.circuits.netlist import parameters_of
from extract.circuits.nodal import Embedding
from extract.fitting.comparison import Comparison
from extract.fitting.curve import SPIKE, Curve
from extract.fitting.dataset import Dataset, Section
from extract.fitting.noise import Noise, least_relative_noise, likeliest_noise, spikes
from extract.fitting.nuisances import CAPACITANCE_GAIN, CAPACITANCE_ZERO, Prior
from extract.fitting.residuals.bias import BiasSweep, linear_names, remembered
from extract.fitting.residuals.recorders import capacitance_prediction
from extract.plot_data import Origin
from extract.units import format_temperature, format_value

# Meters' errors are mostly relative, so a floor must show itself clearly.
_FLOOR_MUST_GAIN = 8.0


class CVDataset(Dataset):
    """Parallel capacitance at the meter's frequency, or quasi-static where none is stated.

    `doubt` is an extra relative uncertainty for each point of the curve, and `noise` the
    relative one that holds until it is retuned.
    """

    kind = "cv"

    def __init__(
        self,
        curve: Curve,
        frequency_hz: float | None,
        doubt: FloatArray,
        weight: float = 1.0,
        noise: float = 0.01,
    ) -> None:
        self.name, self.weight = curve.name, weight
        self._screened, self._doubt, self._stated_hz = curve, doubt, frequency_hz
        self._frequency_hz = frequency_hz or small_signal.QUASI_STATIC_HZ
        self._noise = Noise(noise, 0.01 * float(curve.points()[1].min()))
        self._select(curve)

    def residual(self, circuit: Circuit, values: Values) -> FloatArray:
        return (self._noise.scaled(self._capacitance(circuit, values)) - self._scaled) * self._trust

    def slopes(self, circuit: Circuit, values: Values, scales: Values) -> FloatArray | None:
        if (slopes := self._prediction.slopes(circuit, values, scales)) is None:
            return None
        per_farad = self._trust / self._noise.sigma(self._capacitance(circuit, values))
        return slopes.reshape(len(scales), -1) * per_farad

    def changes(self, circuit: Circuit, values: Values, varied: Sequence[Values]) -> FloatArray:
        every, names = (values, *varied), linear_names(circuit)
        solved = [self._sweep.solve(circuit, each, near=each is not values) for each in every]
        farads = small_signal.capacitances(
            [self._meter(circuit, names, each) for each in every],
            [laws for laws, _ in solved],
            [points.states for _, points in solved],
            self._frequency_hz,
        )
        scaled = self._noise.scaled(np.array(list(map(_as_read, farads, every))))
        return np.asarray((scaled[1:] - scaled[0]) * self._trust)

    def estimate_noise(self, circuit: Circuit, values: Values) -> Self:
        modelled = self._capacitance(circuit, values)
        dataset = copy(self)
        dataset._noise = likeliest_noise(
            self.capacitance_f,
            self.capacitance_f + (modelled - self.capacitance_f) * self._trust,
            least_relative=least_relative_noise(modelled.size),
            floor_must_gain=_FLOOR_MUST_GAIN,
        )
        dataset._weigh()
        return dataset

    def without_spikes(self, circuit: Circuit, values: Values) -> Self:
        found = spikes(self.residual(circuit, values))
        if not found.any():
            return self
        dataset = copy(self)
        dataset._select(self.curve.excluding_used(found, SPIKE))
        return dataset

    def nuisances(self, budget: Budget) -> Mapping[str, Prior]:
        # A meter that reads a few femtofarads was zeroed to better than that.
        zero_f = min(budget.capacitance_zero, 0.2 * float(self.capacitance_f.min()))
        priors = {
            CAPACITANCE_ZERO: Prior("cv_meter", zero_f),
            CAPACITANCE_GAIN: Prior("cv_meter", budget.capacitance_gain / 100),
        }
        return {name: prior for name, prior in priors.items() if prior.sigma > 0}

    def sections(self, residual: FloatArray) -> Sequence[Section]:
        return [Section(residual.size, float(residual @ residual) + self._log_variance, [residual])]

    def depends_on(self, circuit: Circuit) -> Collection[str]:
        return [name for element in circuit.two_terminal for name in parameters_of(element)]

    def compare(self, circuit: Circuit, values: Values) -> Sequence[Comparison]:
        curve, every = self.curve, copy(self)
        if not curve.used.all():
            every._predict_at(curve.voltage_v)
        modelled = every._capacitance(circuit, values)
        label = format_temperature(curve.temperature_k)
        return [
            Comparison(
                kind=self.kind,
                name=self.name,
                label=f"{label}, {format_value(self._stated_hz, 'Hz')}"
                if self._stated_hz
                else label,
                x=curve.voltage_v,
                measured=curve.y,
                modelled=modelled,
                error=modelled / np.where(curve.y > 0, curve.y, np.nan) - 1,
                reasons=curve.reasons,
                _origin=Origin(curve.name, curve.rows),
                judged=curve.used,
            )
        ]

    def _capacitance(self, circuit: Circuit, values: Values) -> FloatArray:
        if (farads := self._prediction(circuit, values)) is not None:
            return farads.ravel()
        laws, points = self._sweep.solve(circuit, values)
        meter, hertz = self._meter(circuit, linear_names(circuit), values), self._frequency_hz
        return _as_read(small_signal.capacitance(meter, laws, points.states, hertz), values)

    def _meter(self, circuit: Circuit, names: Sequence[str], values: Values) -> Embedding:
        build = partial(small_signal.meter_embedding, circuit, values, self._frequency_hz)
        return remembered(circuit, names, values, "meter", self._frequency_hz, build=build)

    def _select(self, curve: Curve) -> None:
        self.curve = curve
        self.voltage_v, self.capacitance_f = curve.points()
        self._predict_at(self.voltage_v)
        self._weigh()

    def _predict_at(self, voltage_v: FloatArray) -> None:
        kelvin = self.curve.temperature_k
        self._sweep = BiasSweep(voltage_v, kelvin)
        self._prediction = capacitance_prediction(voltage_v, kelvin, self._frequency_hz)

    def _weigh(self) -> None:
        noise_f = self._noise.sigma(self.capacitance_f)
        sigma = np.hypot(noise_f, self._doubt[self.curve.used] * self.capacitance_f)
        self._scaled, self._trust = self._noise.scaled(self.capacitance_f), noise_f / sigma
        self._log_variance = 2 * float(np.log(sigma).sum())


def _as_read(farads: FloatArray, values: Values) -> FloatArray:
    return farads * (1 + values.get(CAPACITANCE_GAIN, 0.0)) + values.get(CAPACITANCE_ZERO, 0.0)
