"""A family of devices, as circuits, analyses and exports see it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Literal

from extract import registry
from extract.errors import InputError, file_error
from extract.units import format_temperature, parse_spice_number

if TYPE_CHECKING:
    from extract.arrays import FloatArray
    from extract.circuits.bench import Bench
    from extract.circuits.circuit import Mount
    from extract.circuits.law import Law
    from extract.circuits.model import Model
    from extract.circuits.netlist import Device
    from extract.circuits.parameters import Spec
    from extract.measurements import Bias, CVCurve


class Family:
    """A family must state its `name`, `title` and `law`. The rest has defaults."""

    name: str
    # As in "a model of a diode".
    title: str
    law: type[Law]
    # Where a bare card is put.
    mount: Mount = "series"
    # A one-way device's data tell its anode; a symmetric one's hold for both signs of the bias.
    polarity: Literal["one-way", "symmetric", "any"] = "one-way"
    # Whether it may have gain, and whether an RF swing runs along its I-V and C-V curves.
    active = False
    follows_curves = True

    @property
    def parameters(self) -> Mapping[str, Spec]:
        """Those that a model may have besides its mount's, in the order in which they are shown."""
        return self.law.PARAMETERS

    def devices(self, names: Collection[str], nodes: tuple[str, ...]) -> list[Device]:
        """What lies from anode to cathode in a model with these parameters."""
        from extract.circuits.netlist import Device

        return [Device("D1", nodes, self.name, {n: n for n in sorted(names) if self.law.spec(n)})]

    def law_of(self, keys: Collection[str]) -> type[Law]:
        """Of one of its devices, by the keys of its card."""
        return self.law

    def from_card(self, settings: Mapping[str, str]) -> tuple[dict[str, float], list[str]]:
        """The values in a `.model` card, TNOM too, and notes on how they were taken."""
        return {key: parse_spice_number(text) for key, text in settings.items()}, []

    def with_cv_table(self, model: Model, curve: CVCurve) -> Model:
        raise file_error(curve.name, f"a C-V table cannot serve this {self.name} model")

    def require_bias(self, bias: Bias | None) -> None:
        """Raise InputError if the device has no operating point there."""

    def require_stable(self, model: Model, bench: Bench, hertz: float) -> None:
        """Raise InputError if a steady state on this bench would mean nothing."""

    def designed_bench(self, model: Model, bench: Bench, hertz: float, gain_db: float) -> Bench:
        raise InputError(f"a gain needs a model that amplifies, and this is a {self.name}")

    def cautions(self, model: Model, bench: Bench, hertz: float) -> Iterable[str]:
        """What limits the trust in any large-signal result on this bench."""
        return ()

    def swing_cautions(self, states: FloatArray, laws: Sequence[Law]) -> Iterable[str]:
        """What limits it at the highest drive, from each device's state over a period."""
        return ()

    def failed_check_hints(self, benches: Collection[Bench]) -> Iterable[str]:
        return ()

    def follows_temperature(self, model: Model) -> bool:
        return False

    def export_remarks(self, model: Model) -> Iterable[str]:
        if not self.follows_temperature(model):
            yield f"The model holds at {format_temperature(model.temperature_k)} only."


@cache
def family_of(name: str) -> Family:
    family = registry.load(name)
    if not isinstance(family, Family) or family.name != name:
        raise InputError(f"what is installed as the device '{name}' is not a Family of that name")
    return family
