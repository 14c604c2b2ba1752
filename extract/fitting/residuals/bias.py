"""The operating points of a dataset's sweep, for one set of values after another."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import Generic, TypeVar

import numpy as np

from extract.arrays import FloatArray
from extract.circuits.circuit import Circuit
from extract.circuits.coupled import with_followers
from extract.circuits.dc import Biased, OperatingPoints, bias_embedding, nearby_currents, sweep_bias
from extract.circuits.device import Device
from extract.circuits.elements import Values
from extract.circuits.law import AtDC, Law
from extract.circuits.netlist import parameters_of
from extract.circuits.nodal import Embedding
from extract.circuits.spliced import Spliced
from extract.fitting.nuisances import LEADS, TEE_RESISTANCE, VOLTAGE_GAIN, VOLTAGE_OFFSET
from extract.fitting.residuals.recorders import current_prediction

_REMEMBERED_EMBEDDINGS = 64
_METER = LEADS, VOLTAGE_OFFSET, VOLTAGE_GAIN
_Builder = Callable[[], Embedding]
_Built = TypeVar("_Built", bound=AtDC)


def linear_names(circuit: Circuit) -> list[str]:
    linear = [element for element in circuit.elements if not isinstance(element, Device)]
    return [name for element in linear for name in parameters_of(element)]


def remembered(
    circuit: Circuit, names: Iterable[str], values: Values, *setting: Hashable, build: _Builder
) -> Embedding:
    """Spares the nodal solve while the values of `names` stay, for all curves of a fit alike."""
    key, known = (*setting, *[values[name] for name in names]), circuit.embeddings
    if (embedding := known.get(key)) is None:
        if len(known) > _REMEMBERED_EMBEDDINGS:
            known.clear()
        known[key] = embedding = build()
    return embedding


class _Sweep(ABC, Generic[_Built]):
    # Whether it is an I-V sweep, which has the errors of its source and its leads.
    _metered = False

    def __init__(self, drive: FloatArray, *, forced: bool = False) -> None:
        self._drive, self._forced = drive, forced
        self._devices: list[Device] = []
        self._used: list[list[str]] = []
        self._resistors: list[str] = []
        self._circuit: Circuit | None = None
        self._names: list[str] = []
        self._last: tuple[list[float], OperatingPoints] | None = None

    @abstractmethod
    def _law(self, device: Device, values: Values, nominal_k: float) -> _Built: ...

    def solve(
        self, circuit: Circuit, values: Values, *, near: bool = False
    ) -> tuple[list[_Built], OperatingPoints]:
        if circuit is not self._circuit:
            self._circuit, self._names, self._last = circuit, circuit.conduction_names, None
            self._devices = [d.for_dc() if self._metered else d for d in circuit.devices]
            self._used = list(map(parameters_of, self._devices))
            self._resistors = [name for name in linear_names(circuit) if name in self._names]
        laws = with_followers([self._law(d, values, circuit.nominal_k) for d in self._devices])
        key = [values[name] for name in self._names] + self._errors(values)
        if self._last is not None and self._last[0] == key:
            return laws, self._last[1]
        start = self._last[1].states if near and self._last is not None else None
        points = sweep_bias(self.embedding(circuit, values), laws, self._driven(values), start)
        if start is None:
            self._last = key, points
        return laws, points

    def currents(self, circuit: Circuit, every: Sequence[Values]) -> FloatArray:
        """At the first set of values and at each all but equal one, shaped (sets, points)."""
        laws, points = self.solve(circuit, every[0])
        first, *others = every
        if circuit.is_coupled:
            each = (self.solve(circuit, other, near=True)[1].current_a for other in others)
            # One more step from here too, so that what is left of the last one cancels.
            again = sweep_bias(
                self.embedding(circuit, first), laws, self._driven(first), points.states
            )
            return np.array([again.current_a, *each])
        here = Biased(self.embedding(circuit, first), laws, self._driven(first))
        near = []
        for other in others:
            moved = {name for name, _ in other.items() - first.items()}
            same = moved.isdisjoint((*self._resistors, *_METER))
            near.append(
                Biased(
                    here.embedding if same else self.embedding(circuit, other),
                    [
                        law
                        if moved.isdisjoint(names)
                        else self._law(device, other, circuit.nominal_k)
                        for device, names, law in zip(self._devices, self._used, laws, strict=True)
                    ],
                    here.drive if same else self._driven(other),
                )
            )
        return nearby_currents(here, points.states, near)

    def embedding(self, circuit: Circuit, values: Values) -> Embedding:
        forced, ohm = self._forced, self._errors(values)[0]
        build = partial(bias_embedding, circuit, values, forced_current=forced, source_ohm=ohm)
        return remembered(circuit, self._resistors, values, "bias", forced, ohm, build=build)

    def _driven(self, values: Values) -> FloatArray:
        _, offset, gain = self._errors(values)
        return offset + (1 + gain) * self._drive if offset or gain else self._drive

    def _errors(self, values: Values) -> list[float]:
        return [self._metered * values.get(n, 0.0) for n in _METER]


class BiasSweep(_Sweep[Law]):
    """The operating points at fixed drives (V, or A if forced), for one circuit after another.

    One with `tee_ohm` is fed through bias tees of that DC resistance, and of any more that is
    fitted.
    """

    def __init__(
        self,
        drive: FloatArray,
        temperature_k: float,
        *,
        forced: bool = False,
        tee_ohm: float | None = None,
    ) -> None:
        super().__init__(drive, forced=forced)
        self._temperature_k, self._tee_ohm = temperature_k, tee_ohm

    def states(
        self, circuit: Circuit, values: Values, *, near: bool = False
    ) -> tuple[list[Law], FloatArray]:
        laws, points = self.solve(circuit, values, near=near)
        return laws, points.states

    def _errors(self, values: Values) -> list[float]:
        if self._tee_ohm is None:
            return super()._errors(values)
        return [self._tee_ohm + values.get(TEE_RESISTANCE, 0.0), 0.0, 0.0]

    def _law(self, device: Device, values: Values, nominal_k: float) -> Law:
        return device.build(values, self._temperature_k, nominal_k)


class CurrentSweep(BiasSweep):
    """An I-V sweep."""

    _metered = True

    def __init__(self, voltage_v: FloatArray, temperature_k: float) -> None:
        super().__init__(voltage_v, temperature_k)
        self.prediction = current_prediction(voltage_v, temperature_k)

    def current(self, circuit: Circuit, values: Values) -> FloatArray:
        amps = self.prediction(circuit, values)
        return self.solve(circuit, values)[1].current_a if amps is None else amps.ravel()


class JointSweep(_Sweep[Spliced]):
    """I-V sweeps end to end, each as its voltages and its temperature (K)."""

    _metered = True

    def __init__(self, sweeps: Sequence[tuple[FloatArray, float]]) -> None:
        super().__init__(np.concatenate([volts for volts, _ in sweeps]))
        runs = groupby(sweeps, key=lambda sweep: sweep[1])
        sizes = [(kelvin, sum(volts.size for volts, _ in run)) for kelvin, run in runs]
        self._kelvins, self._sizes = zip(*sizes, strict=True)

    def _law(self, device: Device, values: Values, nominal_k: float) -> Spliced:
        return Spliced([device.build(values, k, nominal_k) for k in self._kelvins], self._sizes)
