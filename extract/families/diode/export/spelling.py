"""What the parts of one exported diode share: its coefficients, and the nodes that hold terms."""

from typing import Protocol

from extract.circuits.elements import GROUND
from extract.circuits.parameters import Card
from extract.circuits.parts import Behaviour, Drop, Level, Part, Stages, Target, holding, voltage
from extract.circuits.varying import least, sampled, settled
from extract.equations import Expr, exp, log, text
from extract.equations.expression import as_expression
from extract.families.diode.effects import Heat, temperature
from extract.families.diode.effects.depletion import Depletion
from extract.families.diode.effects.table import TabulatedDepletion
from extract.families.diode.equation import coefficients

LAYER = ("CJO", "VJ", "M", "FC")
_LONGEST, _USUAL_SPAN_K = 100, (218.15, 423.15)


class DiodeLaw(Protocol):
    """What the export needs of a SpiceDiode. `whole` is its `card` with all defaults."""

    card: Card
    whole: dict[str, float]
    heat: Heat
    table: TabulatedDepletion | None

    @property
    def is_shaped(self) -> bool: ...

    @property
    def opposed_a(self) -> float: ...


class Spelling:
    """A law's coefficients at the simulator's temperature, plus `rise_k`.

    A simulator works out an expression again wherever it stands. So a long one gets a node, whose
    volts are its change from the nominal temperature, in e-folds for a current.
    """

    def __init__(self, law: DiodeLaw, name: str, target: Target, rise_k: float = 0.0) -> None:
        self.law, self.name, self.target, self.stages = law, name, target, Stages(name)
        self.heat = law.heat._replace(kelvin=rise_k + target.ambient(law.heat.kelvin))
        self._heats = [Heat(kelvin, law.heat.nominal_k) for kelvin in target.kelvins]
        self._nodes: dict[str, list[Part]] = {}
        nominal = coefficients(law.whole, law.heat._replace(kelvin=law.heat.kelvin + 1e-9))
        self.coefficients = {
            key: self.short(key, value, nominal[key])
            for key, value in coefficients(law.whole, self.heat).items()
        }

    def short(self, key: str, value: float, usual: float) -> Expr:
        """A coefficient that is `usual` at the nominal temperature."""
        if len(text(expression := as_expression(settled(value)))) <= _LONGEST:
            return expression
        usual = settled(usual)
        node, relative = (f"{self.name}_{key}", GROUND), key.endswith(("amps", "_a"))
        change = log(expression / usual) if relative else expression - usual
        is_level = self.target.senses and self.target.native
        self._nodes[text(voltage(*node))] = (
            [Level(node[0], node, text(change))] if is_level else holding(node[0], change)
        )
        return usual * exp(voltage(*node)) if relative else usual + voltage(*node)

    def is_capped(self, card: Card) -> bool:
        """Whether a simulator's own diode would change this card's capacitance."""
        return any(map(self._is_capped, sampled({key: card[key] for key in LAYER})))

    def _is_capped(self, card: Card) -> bool:
        layers, here = (
            [Depletion.of(card, h) for h in self._heats],
            Depletion.of(card, self.law.heat),
        )
        extremes = [here.at(k, self.law.heat.kelvin) for k in _USUAL_SPAN_K if self.target.follows]
        return any(layer.is_spent for layer in layers) or any(
            layer.is_capped for layer in (*layers, *extremes)
        )

    @property
    def has_own_charge(self) -> bool:
        return self.law.is_shaped or self.is_capped(self.law.whole)

    @property
    def has_own_width(self) -> bool:
        """Recombination follows VJ and M, which the simulator may cap."""
        card = self.law.whole
        return bool(card["ISR"]) and self.is_capped({**card, "CJO": 1.0})

    def least_a(self, card: Card) -> float:
        """A card's least saturation current at the target's temperatures."""
        whole = {**self.law.whole, **card}
        return least(temperature.current(whole, "IS", "N", heat) for heat in self._heats)

    def completed(self, parts: list[Part]) -> list[Part]:
        """With the nodes that they use."""
        parts = parts + self.stages.parts
        texts = "".join(p.current + p.charge for p in parts if isinstance(p, Behaviour))
        texts += "".join(p.volts for p in parts if isinstance(p, Drop))
        return parts + [part for key, held in self._nodes.items() if key in texts for part in held]
