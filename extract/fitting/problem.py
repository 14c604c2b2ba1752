"""What is being fitted: the circuits that a fit may take, and the range of each parameter."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from extract.circuits.circuit import Circuit, Mount
from extract.circuits.model import parameter_spec, parameter_unit
from extract.circuits.mounts import BY_UNIT, build_circuit, spec_of
from extract.circuits.parameters import FitBounds
from extract.errors import InputError
from extract.fitting.controls import Controls, Span
from extract.fitting.dataset import Specimen
from extract.fitting.nuisances import Prior, is_nuisance


@dataclass(frozen=True, eq=False)
class Problem:
    """A family of circuits at the temperature `nominal_k`. The parameters present pick one."""

    controls: Controls
    mount: Mount
    nominal_k: float
    # Limits that keep a part physical for these data; the user's own bounds override them.
    limits: Mapping[str, Span] = field(default_factory=dict)
    # Entries scaled to these data, which take the place of the built-in ones.
    scaled: Mapping[str, FitBounds] = field(default_factory=dict)
    priors: Mapping[str, Prior] = field(default_factory=dict)
    # The device of each measurement, by its name, where they are not all of one.
    specimens: Mapping[str, Specimen] = field(default_factory=dict)
    # The parameters that come and go with another, each with its start.
    companions: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    _circuits: dict[tuple[Mount, frozenset[str]], Circuit] = field(default_factory=dict, repr=False)

    def circuit(self, names: Collection[str], mount: Mount | None = None) -> Circuit:
        """The one with these parameters, in the problem's mount unless another is given."""
        key = mount or self.mount, _of_the_model(tuple(names))
        if key not in self._circuits:
            netlist = self.controls.netlist
            build = build_circuit if netlist is None else netlist.build
            self._circuits[key] = build(self.controls.device, *key, self.nominal_k)
        return self._circuits[key]

    def bounds(self, name: str) -> FitBounds:
        """How a parameter is fitted: as declared, within any limit of ours or of the user's."""
        if is_nuisance(name):
            return self.priors[name].bounds
        declared = self.scaled.get(name) or self._declared(name)
        span = self.controls.bounds.get(name, self.limits.get(name))
        if span is None:
            return declared
        # A side that the user leaves open keeps its built-in limit.
        return replace(declared, low=declared.clip(span[0]), high=declared.clip(span[1]))

    def _declared(self, name: str) -> FitBounds:
        netlist, spec = self.controls.netlist, spec_of(self.controls.device, name)
        if netlist is not None and name in netlist.unknowns and not (spec and spec.logarithmic):
            circuit = self.circuit([])
            if (spec := parameter_spec(circuit, name)) is None:
                return BY_UNIT[parameter_unit(circuit, name)]
        if spec is None or spec.bounds is None:
            raise InputError(f"{name} can be fixed, but not fitted")
        return spec.bounds


@lru_cache(maxsize=64)
def _of_the_model(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(name for name in names if not is_nuisance(name))
