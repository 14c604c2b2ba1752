"""A model: a circuit, its parameters and what is known about them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from extract.arguments import explained
from extract.arrays import ComplexArray, FloatArray
from extract.circuits import small_signal
from extract.circuits.circuit import DETECTOR, Circuit, Mount
from extract.circuits.covariance import CovarianceFactors
from extract.circuits.dc import OperatingPoints, operating_points
from extract.circuits.device import Device, device_type
from extract.circuits.elements import Line, Lumped
from extract.circuits.law import Law
from extract.circuits.mounts import build_circuit, spec_of
from extract.circuits.netlist import values_of
from extract.circuits.parameters import OWN_PARAMETER, Spec
from extract.errors import InputError, naming
from extract.measurements import Bias, Conditions, Source, SParameters
from extract.shown import Shown, data_frame
from extract.units import format_value, parse_sweep, parse_temperature, parse_value

Status = Literal["fitted", "fixed", "at_bound", "undetermined"]
# The parameters by which a scalable model takes its size, each with its key in `coverage` and unit.
INSTANCE = {"AREA": ("area_m2", "m2"), "PJ": ("perimeter_m", "m")}


@dataclass(frozen=True)
class Parameter:
    """A value in SI units. `stderr` is None unless it is fitted; `reason` explains the rest.

    `budget` splits `stderr` by source of error, the largest first. Their squares add up.
    """

    value: float
    stderr: float | None = None
    status: Status = "fixed"
    unit: str = ""
    reason: str = ""
    budget: Mapping[str, float] = field(default_factory=dict, hash=False, repr=False)


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of the named parameters, in SI units."""

    names: tuple[str, ...] = ()
    matrix: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))


class ReadOnlyValues(dict[str, float]):
    """Changing these would not change their model, so that is refused. A copy is a plain dict."""

    def __setitem__(self, name: str, value: float) -> NoReturn:
        raise TypeError(
            f"a model's values cannot be changed in place; model.with_values({name}={value!r}) "
            "gives a changed model, and dict(model.values) a copy"
        )

    def update(self, *given: Any, **values: float) -> None:
        for name, value in dict(*given, **values).items():
            self[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Placed(NamedTuple):
    """A saved model within a whole circuit, and the places of its devices among the circuit's."""

    name: str
    model: "Model"
    devices: range


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Shown):
    """A device in its mount. Voltages are anode-positive.

    `coverage` holds the (lowest, highest) values that the fitted data reached, by the keys
    `bias_v`, `current_a`, `capacitance_bias_v`, `frequency_hz` and `temperature_k`; for a scalable
    model also `area_m2` and `perimeter_m`.
    `notes` are cautions that go with every use of the model.
    """

    device: str
    circuit: Circuit
    parameters: Mapping[str, Parameter]
    covariance: Covariance = field(default_factory=Covariance)
    coverage: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    inputs: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()
    _spread: CovarianceFactors | None = field(default=None, repr=False)
    # A detector's circuit is that of the series mount; the bench adds the rest.
    _in_detector: bool = field(default=False, repr=False)
    _parts: tuple[Placed, ...] = field(default=(), repr=False)
    # Those of its parameters that are its subcircuit's `params:`.
    _declared: tuple[str, ...] = field(default=(), repr=False)

    @property
    def mount(self) -> Mount | Literal["detector"]:
        return DETECTOR if self._in_detector else self.circuit.mount

    @property
    def _instance(self) -> tuple[str, ...]:
        """The parameters that each instance of an export may set."""
        return tuple(name for name, (key, _) in INSTANCE.items() if key in self.coverage)

    @property
    def temperature_k(self) -> float:
        """Its temperature unless told otherwise, and TNOM unless a device has its own."""
        return self.circuit.nominal_k

    @property
    def values(self) -> dict[str, float]:
        """Each parameter's value. `with_values` gives a model with others."""
        return ReadOnlyValues((name, own.value) for name, own in self.parameters.items())

    @property
    def simulated(self) -> bool:
        """Whether any of the data behind the model were simulated."""
        return any(source.simulated for source in self.inputs)

    @property
    def provenance(self) -> str:
        """A sentence on simulated inputs; empty if there are none."""
        names = [source.name for source in self.inputs if source.simulated]
        if names and len(names) < len(self.inputs):
            listed = ", ".join(names[:3]) + " and more" * (len(names) > 3)
            return f"Fitted partly to SIMULATED data: {listed}."
        return "Fitted to SIMULATED data." * bool(names)

    def require_bias(self, bias: Bias | None) -> None:
        """Raise InputError if the device has no operating point at this kind of bias."""
        device_type(self.device).require_bias(bias)

    def with_values(self, **values: float | str) -> "Model":
        """A copy with these values, as SI numbers or text with units: `with_values(RS=3)`.

        They become fixed, and the other parameters keep their errors. A parameter that the model
        lacks is added, if its device or its built-in mount has room for it.
        """
        if not (typed := {name.upper(): value for name, value in values.items()}):
            return self
        circuit, parameters = _widened(self, typed), {}
        for name, value in typed.items():
            unit = parameter_unit(circuit, name) or self.parameters.get(name, Parameter(0)).unit
            with naming(f"parameter {name}"):
                number = parse_value(value, unit)
                specs = [parameter_spec(circuit, name), spec_of(self.device, name)]
                if spec := next(filter(None, specs[:: -1 if self._instance else 1]), None):
                    spec.validate(name, number)
                    spec.require_plausible(name, number)
                elif number < 0:
                    raise InputError(f"{value} is negative")
            parameters[name] = Parameter(number, None, "fixed", unit, "As set.")
        kept = [k for k, name in enumerate(self.covariance.names) if name not in typed]
        names = tuple(self.covariance.names[k] for k in kept)
        changes = ", ".join(f"{n} = {format_value(p.value, p.unit)}" for n, p in parameters.items())
        return replace(
            self,
            circuit=circuit,
            parameters={**self.parameters, **parameters},
            covariance=Covariance(names, self.covariance.matrix[np.ix_(kept, kept)]),
            notes=(*self.notes, f"the model was changed: {changes}"),
            _spread=self._spread and self._spread.only({*self._spread.names} - {*typed}),
        )

    @explained
    def current(self, voltage_v: ArrayLike, *, temperature_k: float | None = None) -> FloatArray:
        """DC current (A) at each terminal voltage (V)."""
        volts = _numbers(voltage_v, "V")
        return self._solve(volts, temperature_k)[1].current_a.reshape(volts.shape)

    @explained
    def capacitance(
        self,
        voltage_v: ArrayLike,
        *,
        frequency_hz: float = small_signal.QUASI_STATIC_HZ,
        temperature_k: float | None = None,
    ) -> FloatArray:
        """Parallel capacitance Im(Y)/w (F) between the terminals at each bias (V)."""
        volts, frequency_hz = _numbers(voltage_v, "V"), parse_value(frequency_hz, "Hz")
        laws, points = self._solve(volts, temperature_k)
        embedding = small_signal.meter_embedding(self.circuit, self.values, frequency_hz)
        farads = small_signal.capacitance(embedding, laws, points.states, frequency_hz)
        return farads.reshape(volts.shape)

    @explained
    def sparameters(
        self,
        frequency_hz: ArrayLike,
        *,
        bias: str | float | Bias = 0.0,
        temperature_k: float | None = None,
    ) -> ComplexArray:
        """50-ohm S-parameters of the mounted device, shaped (frequencies, ports, ports)."""
        bias = Bias.parse(bias)
        self.require_bias(bias)
        laws, points = self._solve(bias.value, temperature_k, bias.kind == "current")
        frequencies = _numbers(frequency_hz, "Hz").ravel()
        embedding = small_signal.analyser_embedding(self.circuit, self.values, frequencies)
        return np.asarray(small_signal.scattering(embedding, laws, points.states, frequencies)[0])

    @explained
    def to_network(
        self,
        frequency: Any,
        bias: str | float | Bias = 0.0,
        *,
        temperature: str | float | None = None,
    ) -> Any:
        """`sparameters` as a scikit-rf Network.

        `frequency` is a scikit-rf Frequency, text such as "1GHz:20GHz:1GHz", or numbers in Hz.
        """
        hertz = _numbers(frequency, "Hz").ravel()
        if not (hertz.size and np.all(np.isfinite(hertz) & (hertz >= 0))):
            raise InputError("give one or more frequencies that are finite and not negative")
        kelvin = self.temperature_k if temperature is None else parse_temperature(temperature)
        modelled = SParameters(
            frequency_hz=hertz,
            s=self.sparameters(hertz, bias=bias, temperature_k=kelvin),
            conditions=Conditions(temperature_k=kelvin, bias=Bias.parse(bias)),
            source=Source(f"the model at {Bias.parse(bias)}", simulated=True),
        )
        return modelled.to_network()

    @explained
    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Write it as JSON (.json), SPICE (.lib) or Verilog-A (.va), and return the paths.

        A folder gets model.json and model.lib. An earlier file is kept as NAME.replaced-1.EXT.
        """
        return Shown._presenter().save_model(self, path)

    def to_pandas(self) -> Any:
        """The parameters by name: `value` and `stderr` in SI units, `unit`, `status`, `reason`."""
        rows = [
            (name, p.value, p.stderr, p.unit, p.status, p.reason)
            for name, p in self.parameters.items()
        ]
        frame = data_frame(
            rows, columns=["parameter", "value", "stderr", "unit", "status", "reason"]
        )
        return frame.astype({"stderr": float}).set_index("parameter")

    def _summary(self) -> str:
        values = (f"{name}={p.value:.4g}" for name, p in self.parameters.items())
        return f"{self.device} in a {self.mount} mount, {' '.join(values)}"

    def _solve(
        self, drive: ArrayLike, temperature_k: float | None, forced_current: bool = False
    ) -> tuple[list[Law], OperatingPoints]:
        kelvin = None if temperature_k is None else parse_temperature(temperature_k)
        laws = self.circuit.laws(self.values, kelvin)
        drives = np.asarray(drive, dtype=float).ravel()
        return laws, operating_points(
            self.circuit, self.values, laws, drives, forced_current=forced_current
        )


def _widened(model: Model, wanted: Iterable[str]) -> Circuit:
    """Its circuit, with any of these parameters that it lacks."""
    circuit, present = model.circuit, model.circuit.parameter_names
    names = [name for name in wanted if name not in present]
    build = partial(build_circuit, model.device, circuit.mount, nominal_k=circuit.nominal_k)
    if names and build(present).elements == circuit.elements:
        circuit = build([*present, *names])
    elif names and not (model._parts or circuit.devices[0].kind.is_formula):
        main = circuit.devices[0]
        card = {**main.card, **{n: n for n in names if main.kind.spec(n) and n not in main.card}}
        elements = (
            replace(e, card=card) if isinstance(e, Device) and e.card == main.card else e
            for e in circuit.elements
        )
        circuit = replace(circuit, elements=tuple(elements))
    for name in names:
        if name not in circuit.parameter_names:
            known = ", ".join(model.parameters)
            raise InputError(f"the model has no room for {name}; its parameters are {known}")
    return circuit


def _numbers(given: Any, unit: str) -> FloatArray:
    """From numbers, from text such as "0.3V" or a sweep, or from a scikit-rf Frequency."""
    if isinstance(given, str):
        return np.array(parse_sweep(given, unit)).squeeze()
    try:
        if given is not None:
            return np.asarray(getattr(given, "f", given), dtype=float)
    except (TypeError, ValueError):
        if isinstance(given, list | tuple) and all(isinstance(item, str | Real) for item in given):
            return np.array([parse_value(str(item), unit) for item in given])
    raise InputError(
        f"{given!r} is not a number in {unit}, a list of them or a sweep start:stop:step"
    )


def parameter_unit(circuit: Circuit, name: str) -> str:
    """The SI unit of a parameter, from the place where the circuit uses it."""
    for element in circuit.elements:
        if isinstance(element, Lumped) and element.value == name:
            return Lumped.UNITS[element.kind]
        if isinstance(element, Line) and name in (element.impedance_ohm, element.delay_s):
            return "s" if element.delay_s == name else "ohm"
    return spec.unit if (spec := parameter_spec(circuit, name)) else ""


def parameter_spec(circuit: Circuit, name: str) -> Spec | None:
    """Of a parameter that a card uses under whatever name, or that only formulas use."""
    for device in circuit.devices:
        for key, value in device.card.items():
            if value == name and not device.kind.is_formula:
                return device.kind.spec(key)
    if any(name in values_of(e) for e in circuit.elements if not isinstance(e, Device)):
        return None
    return OWN_PARAMETER if name in circuit.parameter_names else None
