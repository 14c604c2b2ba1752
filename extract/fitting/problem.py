"""What is being fitted, and what the user has decided about it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from extract import registry
from extract.budget import IDEAL, Budget
from extract.circuits.circuit import Circuit, Mount
from extract.circuits.model import Model, parameter_spec, parameter_unit
from extract.circuits.mounts import BY_UNIT, build_circuit, spec_of
from extract.circuits.own_netlist import OwnNetlist
from extract.circuits.parameters import Unknown
from extract.errors import InputError
from extract.fitting.family import Fittable, fittable
from extract.fitting.lab.nuisances import Prior, is_nuisance

Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The user's say in a fit, in SI units, with voltages anode-positive.

    `windows` has the keys iv, cv, bias (all V), frequency and cv_frequency (Hz);
    `weights` has the kinds of measurement.
    `reversed_polarity` is None where the data are to decide, and so is `order`, that
    of a polynomial device's capacitance. `stated_units` are the columns whose units the user gave.
    `temperature_given` is "bare" for a temperature given as a number, and "unit" for one with it.
    `delays_s` is a first estimate of a fixture, which has been taken off the S-parameters.
    No optional part may bring a `barred` parameter.
    `start` gives a model to start from, in a mount, and `refit` names its parameters to fit.
    """

    device: str = field(default_factory=registry.default)
    mount: Mount | None = None
    netlist: OwnNetlist | None = None
    start: Callable[[Mount | None], Model] | None = None
    refit: tuple[str, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, Span] = field(default_factory=dict)
    starts: Mapping[str, float] = field(default_factory=dict)
    windows: Mapping[str, Span] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    plain: bool = False
    barred: Collection[str] = ()
    order: int | None = None
    area_m2: float | None = None
    permittivity: float | None = None
    reversed_polarity: bool | None = None
    stated_units: Collection[str] = ()
    temperature_given: Literal["", "bare", "unit"] = ""
    budget: Budget = IDEAL
    delays_s: tuple[float, ...] = ()

    @property
    def family(self) -> Fittable:
        return fittable(self.device)

    @property
    def stated_mount(self) -> Mount | None:
        return self.mount or (self.netlist.mount if self.netlist else None)

    def mentions(self, name: str) -> bool:
        return name in self.fixed or name in self.bounds or name in self.starts


@dataclass(frozen=True, eq=False)
class Problem:
    """A family of circuits: which member is meant follows from the parameters present."""

    choices: Choices
    mount: Mount
    nominal_k: float
    # Limits that keep a part physical for these data; the user's own bounds override them.
    limits: Mapping[str, Span] = field(default_factory=dict)
    # Entries scaled to these data, which take the place of the built-in ones.
    unknowns: Mapping[str, Unknown] = field(default_factory=dict)
    priors: Mapping[str, Prior] = field(default_factory=dict)
    _circuits: dict[frozenset[str], Circuit] = field(default_factory=dict, init=False)

    def circuit(self, names: Collection[str]) -> Circuit:
        key = frozenset(name for name in names if not is_nuisance(name))
        if key not in self._circuits:
            own = self.choices.netlist
            build = build_circuit if own is None else own.build
            self._circuits[key] = build(self.choices.device, self.mount, key, self.nominal_k)
        return self._circuits[key]

    def unknown(self, name: str) -> Unknown:
        if is_nuisance(name):
            return self.priors[name].unknown
        own = self.choices.netlist
        is_own = own is not None and name in own.unknowns
        entry = self.unknowns.get(name)
        if entry is None and (spec := spec_of(self.choices.device, name)):
            entry = spec.unknown if not is_own or spec.logarithmic else None
        if entry is None and is_own and (spec := parameter_spec(self.circuit([]), name)):
            entry, is_own = spec.unknown, False
        if entry is None and not is_own:
            raise InputError(f"{name} can be fixed, but not fitted")
        entry = entry or BY_UNIT[parameter_unit(self.circuit([]), name)]
        span = self.choices.bounds.get(name, self.limits.get(name))
        if span is None:
            return entry
        # A side that the user leaves open keeps its built-in limit.
        return replace(entry, low=entry.clip(span[0]), high=entry.clip(span[1]))

    def limited(self, limits: Mapping[str, Span]) -> "Problem":
        return replace(self, limits={**self.limits, **limits})
