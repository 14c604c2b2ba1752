"""A diode as a simulator's parts: its own diode as far as that goes, and the rest spelt out."""

from typing import Protocol

from extract.circuits import thermal
from extract.circuits.elements import GROUND
from extract.circuits.parameters import Card
from extract.circuits.parts import (
    Behaviour,
    Junction,
    Part,
    Resistor,
    Target,
    behind_resistor,
    holding,
    inner_node,
    voltage,
)
from extract.equations import Coefficients, Expr, either, exp, log, text
from extract.equations.expression import as_expression
from extract.families.diode.effects import Heat, temperature
from extract.families.diode.effects.depletion import Depletion
from extract.families.diode.effects.noise import written_noise
from extract.families.diode.effects.table import TabulatedDepletion
from extract.families.diode.equation import NATIVE, capacitance_at, coefficients, flow_at

_RESISTANCE = ("RS", "TRS", "TRS2")
_BEYOND = ("RTH", "BL1", "BL2", "JSW", "CJSW", "IKR")
_LONGEST, _USUAL_SPAN_K = 100, (218.15, 423.15)


class DiodeLaw(Protocol):
    """What the export needs of a SpiceDiode. `whole` is its `card` with all defaults."""

    card: Card
    whole: dict[str, float]
    heat: Heat
    table: TabulatedDepletion | None
    kelvin_per_w: float

    @property
    def is_shaped(self) -> bool: ...

    @property
    def opposed_a(self) -> float: ...


def diode_parts(law: DiodeLaw, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
    card, heats = law.whole, [Heat(kelvin, law.heat.nominal_k) for kelvin in target.kelvins]
    least_a = min(temperature.current(card, "IS", "N", heat) for heat in heats)
    layers, here = [Depletion.of(card, heat) for heat in heats], Depletion.of(card, law.heat)
    extremes = [here.at(k, law.heat.kelvin) for k in _USUAL_SPAN_K if target.follows]
    capped = any(layer.is_spent or layer.is_capped for layer in layers)
    capped |= any(layer.is_capped for layer in extremes)
    own_charge = capped or law.is_shaped
    # These change the current of the simulator's diode, which therefore cannot serve.
    changed = any(card[key] for key in (*_BEYOND, *target.misreads)) or (card["ISR"] and capped)
    native = {key: x for key, x in law.card.items() if key in NATIVE}
    if target.native and not (changed or own_charge or card["IGEN"] or card["ATUN"]):
        return [Junction(name, nodes, native, least_a, law.heat.nominal_k)]

    spelt = changed or not target.native
    spelling = _Spelling(law, name, target)
    parts, ends = spelling.resistor(nodes)
    # What the simulator's own diode has is not spelt out as well.
    gone = () if spelt else ("transit_s", *["farads"] * (not own_charge))
    c = Coefficients({key: x for key, x in spelling.coefficients.items() if key not in gone})
    flow = flow_at(voltage(*ends), c)
    charge = flow.charge + (law.table.expression(voltage(*ends)) if law.table else 0.0)
    amps = text(flow.extra + flow.current * bool(spelt))
    parts.append(
        Behaviour(
            name,
            ends,
            amps,
            text(charge),
            *(written_noise(card, amps, law.opposed_a) if spelt else ()),
        )
    )
    if not spelt:
        # VJ and M stay for recombination, which follows them.
        gone = (*_RESISTANCE, *(("CJO", "FC", *(() if card["ISR"] else ("VJ", "M"))) * own_charge))
        rest = {key: x for key, x in native.items() if key not in gone}
        parts.append(Junction(name, ends, rest, least_a, law.heat.nominal_k))
    return spelling.completed(parts)


def resistor_parts(
    law: DiodeLaw, name: str, nodes: tuple[str, ...], target: Target
) -> tuple[list[Part], tuple[str, ...]]:
    """The series resistance alone, and the junction's nodes."""
    spelling = _Spelling(law, name, target)
    parts, ends = spelling.resistor(nodes)
    return spelling.completed(parts), ends


class _Spelling:
    """A law's coefficients at the simulator's temperature.

    A simulator works out an expression again wherever it stands. So a long one gets a node, whose
    volts are its change from the nominal temperature, in e-folds for a current.
    """

    def __init__(self, law: DiodeLaw, name: str, target: Target) -> None:
        self._card, self._name = law.whole, name
        kelvin = target.ambient(law.heat.kelvin)
        if law.kelvin_per_w:
            kelvin = either.as_number(thermal.rise(name) + kelvin)
        self._heat, self._nodes = law.heat._replace(kelvin=kelvin), dict[str, list[Part]]()
        nominal = coefficients(law.whole, law.heat._replace(kelvin=law.heat.kelvin + 1e-9))
        self.coefficients: dict[str, Expr] = {}
        for key, value in coefficients(law.whole, self._heat).items():
            expression, usual = as_expression(value), nominal[key]
            if len(text(expression)) > _LONGEST:
                node, relative = (f"{name}_{key}", GROUND), key.endswith(("amps", "_a"))
                change = log(expression / usual) if relative else expression - usual
                self._nodes[text(voltage(*node))] = holding(node[0], change)
                expression = usual * exp(voltage(*node)) if relative else usual + voltage(*node)
            self.coefficients[key] = expression

    def resistor(self, nodes: tuple[str, ...]) -> tuple[list[Part], tuple[str, ...]]:
        """With any thermal node, since the current is sensed here."""
        card, name, c = self._card, self._name, Coefficients(self.coefficients)
        ohm = as_expression(temperature.resistance(card, self._heat))
        if "relaxation_s" in c:
            ohm -= c.relaxation_s / capacitance_at(c, voltage(inner_node(name), nodes[1]))
        elif not (card["RTH"] or ohm.operation == "number") and card["RS"]:
            ends, slopes = (inner_node(name), nodes[1]), (card["TRS"], card["TRS2"])
            warming = slopes, self._heat.nominal_k
            return [Resistor(f"R{name}", (nodes[0], ends[0]), "R", card["RS"], *warming)], ends
        if not card["RTH"]:
            return behind_resistor(name, nodes, ohm)
        ohm += thermal.LEAST_OHM * (card["RS"] < thermal.LEAST_OHM)
        parts, inner = behind_resistor(name, nodes, ohm)
        watts = voltage(*nodes) * voltage(nodes[0], inner[0]) / ohm
        return parts + thermal.thermal_node(name, card["RTH"] * watts), inner

    def completed(self, parts: list[Part]) -> list[Part]:
        """With the nodes that they use."""
        texts = "".join(p.current + p.charge for p in parts if isinstance(p, Behaviour))
        return parts + [
            part for symbol, parts in self._nodes.items() if symbol in texts for part in parts
        ]
