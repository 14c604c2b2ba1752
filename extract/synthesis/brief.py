"""What is to be designed, and the bench that a choice of terminations and bias makes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from extract.arrays import ComplexArray
from extract.balance import DrivenCircuit
from extract.balance.tuner import Tuner, ohm_of, reflection_of
from extract.circuits.bench import LOAD, OPEN_OHM, SOURCE, Bench, Termination
from extract.circuits.circuit import Circuit
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.circuits.mounts import remount
from extract.circuits.nodal import UNLOADED_OHM
from extract.measurements import Bias
from extract.measurements.sparameters import REFERENCE_OHM
from extract.synthesis.limits import Limits, Rating, ratings

# A harmonic and a port.
Place = tuple[int, int]
PORT_NAMES = ("source", "load")
# Two shorts side by side leave the current between them open, so one gets this much.
_NEAR_SHORT_OHM = 1e-6
_DIGITS = 8
_RESISTOR_OHM, _USUAL_BIAS_A = (1e-2, 1e9), (5e-3, 5e-2)


class Drive(NamedTuple):
    frequency_hz: float
    input_dbm: float

    @property
    def watts(self) -> float:
        return float(1e-3 * 10 ** (self.input_dbm / 10))


class BiasRule(NamedTuple):
    """A supply's volts or amperes, or the ohms of a resistor through which the device biases
    itself. With no `value`, the best is looked for.
    """

    kind: Literal["voltage", "current", "resistor"]
    value: float | None = None


class Setting(NamedTuple):
    """50-ohm reflections shaped (harmonics from DC, ports), and the value for the `BiasRule`."""

    reflections: ComplexArray
    bias: float

    def with_reflection(self, place: Place, reflection: complex) -> "Setting":
        reflections = self.reflections.copy()
        reflections[place] = reflection
        return Setting(reflections, self.bias)


@dataclass(frozen=True, kw_only=True, eq=False)
class Brief:
    """Harmonics up to `highest` are free unless they are `held` (ohm). All other frequencies see
    the `rest`, which is open or short as far as the limits allow, unless it `holds_rest`.

    A `symmetric` device makes no even harmonics. A rectifier is the device alone, as a one-port
    whose bias resistor is the load.
    """

    model: Model
    harmonic: int
    highest: int
    bias: BiasRule
    limits: Limits = field(default_factory=Limits)
    held: Mapping[Place, complex] = field(default_factory=dict)
    rest: complex = OPEN_OHM
    holds_rest: bool = False
    symmetric: bool = False
    temperature_k: float | None = None

    @cached_property
    def circuit(self) -> Circuit:
        return self.model.circuit if self.harmonic else remount(self.model.circuit, "one-port")

    @property
    def ports(self) -> int:
        return len(self.circuit.ports)

    @property
    def output(self) -> Place:
        return self.harmonic, self.ports - 1

    @property
    def ambient_k(self) -> float:
        return self.temperature_k or self.model.temperature_k

    @cached_property
    def rest_ohm(self) -> complex:
        if self.holds_rest or self.limits.reflection == 1:
            return self.rest
        return _rounded(ohm_of(self.limits.reflection * reflection_of(self.rest).real))

    @cached_property
    def free(self) -> list[Place]:
        harmonics = range(1, self.highest + 1, 1 + self.symmetric)
        every = ((k, port) for k in harmonics for port in range(self.ports))
        return [place for place in every if place not in self.held]

    @cached_property
    def main(self) -> list[Place]:
        """One port for each harmonic. The other need only let the current pass, or keep it out."""
        first = [(k, self.output[1] if k == self.harmonic else SOURCE) for k, _ in self.free]
        pairs = zip(self.free, first, strict=True)
        return [place for place, own in pairs if place == own or own in self.held]

    @cached_property
    def idlers(self) -> list[Place]:
        return [place for place in self.main if not self.is_matched(place)]

    @property
    def bias_range(self) -> tuple[float, float]:
        """For a resistor, or for a bias current, which stays within the model's data."""
        if self.bias.kind != "current":
            return _RESISTOR_OHM
        low, high = self.model.coverage.get("current_a", _USUAL_BIAS_A)
        return max(low, 0.1 * high), high

    def is_matched(self, place: Place) -> bool:
        """Whether power is meant to pass there."""
        return place in ((1, SOURCE), self.output)

    def ratings(self, driven: DrivenCircuit) -> list[Rating]:
        both_ways = self.symmetric or family_of(self.model.device).polarity == "symmetric"
        return ratings(self.limits, driven, both_ways=both_ways)

    def plain(self, bias: float) -> Setting:
        """50 ohm at the main places, and at the others what leaves the device to those."""
        shape = self.highest + 1, self.ports
        reflections = np.full(shape, reflection_of(self.rest_ohm), dtype=complex)
        passing = self.limits.reflection * (-1 if self.circuit.mount == "series" else 1)
        for place in self.free:
            reflections[place] = 0.0 if place in self.main else passing
        for place, ohm in self.held.items():
            reflections[place] = reflection_of(ohm)
        reflections[0] = 0.0
        return Setting(reflections, bias)

    def tuner(self, hertz: float, order: int, bias: float) -> Tuner:
        """Between 50-ohm ports. `bias` is a likely value, for a current that is to be found."""
        if self.bias.kind == "resistor":
            bias = REFERENCE_OHM
        elif self.bias.value is not None:
            bias = self.bias.value
        elif self.bias.kind == "voltage":
            bias = 1.0
        bench = self._bench([{}] * self.ports, REFERENCE_OHM, bias)
        driven = DrivenCircuit(
            self.circuit, self.model.values, bench, [hertz], symmetric=self.symmetric
        )
        return Tuner(driven, order)

    def on_tuner(
        self, tuner: Tuner, setting: Setting, watts: float
    ) -> tuple[ComplexArray, float, float]:
        """The reflections, the source's wave (V) and the factor on the bias, for `Tuner.solve`."""
        reflections = np.full((tuner.order + 1, self.ports), reflection_of(self.rest_ohm), complex)
        reflections[: self.highest + 1] = setting.reflections
        # Just inside the chart, for the same reason as _NEAR_SHORT_OHM.
        reflections, supplied = reflections * (1 - 1e-10), tuner.driven.bench.dc_drive
        if self.bias.kind == "resistor":
            reflections[0, SOURCE] = reflection_of(setting.bias)
        taken = max(1 - abs(reflections[1, SOURCE]) ** 2, 0.0)
        source_v = math.sqrt(2 * REFERENCE_OHM * watts * taken)
        return reflections, source_v, setting.bias / supplied if supplied else 1.0

    def ohms(self, setting: Setting) -> list[dict[int, complex]]:
        """Each port's impedance by harmonic, with the digits that a bench file keeps."""
        found: list[dict[int, complex]] = [{} for _ in range(self.ports)]
        for place in sorted([*self.free, *self.held]):
            ohm = self.held.get(place, _rounded(ohm_of(setting.reflections[place])))
            found[place[1]][place[0]] = ohm
        return found

    def bench(self, setting: Setting) -> Bench:
        """As `simulate` takes it, with the model in its own mount."""
        bench = self._bench(self.ohms(setting), self.rest_ohm, float(f"{setting.bias:.{_DIGITS}g}"))
        if self.harmonic:
            return bench
        by_harmonic = bench.source.by_harmonic
        source = replace(bench.source, by_harmonic={**by_harmonic, 0: 0j})
        return replace(
            bench, source=source, video_ohm=by_harmonic[0].real, termination_ohm=UNLOADED_OHM
        )

    def _bench(self, ohms: list[dict[int, complex]], rest_ohm: complex, bias: float) -> Bench:
        ohms, rests, kind = [dict(own) for own in ohms], [rest_ohm] * 2, self.bias.kind
        if self.circuit.mount == "shunt":
            rests[LOAD] = rests[LOAD] or _NEAR_SHORT_OHM
            for k, ohm in ohms[LOAD].items():
                ohms[LOAD][k] = ohm if ohm or ohms[SOURCE][k] else _NEAR_SHORT_OHM
        if kind == "resistor":
            ohms[-1][0] = 0j if self.circuit.mount == "series" else OPEN_OHM
            ohms[SOURCE][0] = complex(bias)
        source, *load = (Termination(z, own, z) for z, own in zip(rests, ohms, strict=False))
        return Bench(
            bias=None if kind == "resistor" else Bias(kind, bias),
            temperature_k=self.temperature_k,
            source=source,
            load=load[0] if load else Termination(),
        )


def _rounded(ohm: complex) -> complex:
    if abs(ohm) > 1e9:
        return OPEN_OHM
    parts = (own if abs(own) > 1e-7 * max(abs(ohm), 1.0) else 0.0 for own in (ohm.real, ohm.imag))
    real, imag = (float(f"{own:.{_DIGITS}g}") for own in parts)
    return complex(max(real, 0.0), imag)
