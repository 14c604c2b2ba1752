"""A nonlinear element of a netlist, and the type of device whose law it has."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

from extract import registry
from extract.circuits.elements import Value, Values, resolve
from extract.circuits.law import Law
from extract.circuits.parameters import Spec
from extract.errors import InputError
from extract.measurements import Bias
from extract.units import parse_spice_number


@dataclass(frozen=True)
class Device:
    """A nonlinear element from anode to cathode. `card` gives a value to each law parameter.

    `law` is the name of the family whose law it has. The card holds at `nominal_k`, if that is not
    the circuit's own.
    """

    name: str
    nodes: tuple[str, ...]
    law: str
    card: Mapping[str, Value]
    nominal_k: float | None = None

    def card_values(self, values: Values) -> dict[str, float]:
        return {name: resolve(value, values) for name, value in self.card.items()}

    @property
    def kind(self) -> type[Law]:
        return device_type(self.law).law_of(self.card)

    def build(self, values: Values, temperature_k: float, nominal_k: float) -> Law:
        card = tuple([(k, values[x] if isinstance(x, str) else x) for k, x in self.card.items()])
        return _built(self.law, card, temperature_k, self.nominal_k or nominal_k)


@lru_cache(maxsize=512)
def _built(law: str, card: tuple[tuple[str, float], ...], *kelvins: float) -> Law:
    """A fit asks for one law again and again, and laws never change."""
    values = dict(card)
    return device_type(law).law_of(values)(values, *kelvins)


class DeviceType:
    """What a netlist needs to know of a family. `title` is as in "a model of a diode"."""

    name: str
    title: str
    law: type[Law]

    @property
    def parameters(self) -> Mapping[str, Spec]:
        """Those that a model may have besides its mount's, in the order in which they are shown."""
        return self.law.PARAMETERS

    def devices(self, names: Collection[str], nodes: tuple[str, ...]) -> list[Device]:
        """What lies from anode to cathode in a model with these parameters."""

        return [Device("D1", nodes, self.name, {n: n for n in sorted(names) if self.law.spec(n)})]

    def law_of(self, keys: Collection[str]) -> type[Law]:
        """Of one of its devices, by the keys of its card."""
        return self.law

    def from_card(self, settings: Mapping[str, str]) -> tuple[dict[str, float], list[str]]:
        """The values in a `.model` card, TNOM too, and notes on how they were taken."""
        return {key: parse_spice_number(text) for key, text in settings.items()}, []

    def require_bias(self, bias: Bias | None) -> None:
        """Raise InputError if the device has no operating point there."""


@cache
def device_type(name: str) -> DeviceType:
    found = registry.load(name)
    if not isinstance(found, DeviceType) or found.name != name:
        raise InputError(f"what is installed as the device '{name}' is not a Family of that name")
    return found
