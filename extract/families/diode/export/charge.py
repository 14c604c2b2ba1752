"""An exported junction's depletion charge, and the series resistance that may follow it."""

from extract.circuits import thermal
from extract.circuits.parameters import Card
from extract.circuits.parts import (
    Behaviour,
    Junction,
    Part,
    Resistor,
    behind_resistor,
    inner_node,
    voltage,
)
from extract.circuits.varying import usual
from extract.equations import Coefficients, Expr, maximum, slopes, text
from extract.equations.expression import as_expression
from extract.families.diode.effects import depletion, epilayer, temperature
from extract.families.diode.effects.depletion import Depletion
from extract.families.diode.equation import capacitance_at
from extract.families.diode.export.spelling import LAYER, Spelling

_SIDEWALL = ("CJSW", "VJSW", "MJSW", "FCS")
_WARMING = ("warm_shift_v", "warm_gain")


def charge_parts(spelling: Spelling, ends: tuple[str, ...]) -> list[Part]:
    """SPICE's law is left to a diode that never conducts."""
    law, name, parts = spelling.law, spelling.name, list[Part]()
    layers = {"_c": LAYER, "_csw": _SIDEWALL}
    if law.table:
        v = spelling.stages.held(voltage(*ends))
        parts.append(Behaviour(f"{name}_c", ends, charge=text(law.table.expression(v))))
        del layers["_c"]
    for key, names in layers.items():
        card = {ours: law.whole[theirs] for ours, theirs in zip(LAYER, names, strict=True)}
        if not card["CJO"]:
            continue
        if key == "_c" and law.is_shaped:
            v, c, gain = _cold_shape(spelling, ends)
        elif spelling.is_capped(card):
            v, c, gain = _cold_power_law(spelling, key, card, ends)
        else:
            whole = {**depletion.INSULATOR, **card}
            parts.append(Junction(name + key, ends, whole, 1.0, law.heat.nominal_k))
            continue
        volts = spelling.stages.shortened(depletion.charge(v, c) / card["CJO"])
        volts = spelling.stages.held(volts) if gain.varies else volts
        parts.append(Behaviour(name + key, ends, charge=text(card["CJO"] * gain * volts)))
    return parts


def _cold_shape(spelling: Spelling, ends: tuple[str, ...]) -> tuple[Expr, Coefficients, Expr]:
    """The voltage on the law at its nominal temperature, that law, and a factor on its charge."""
    named = spelling.coefficients
    v = spelling.stages.held(voltage(*ends) + named.get("warm_shift_v", 0.0))
    cold = Coefficients({key: x for key, x in named.items() if key not in _WARMING})
    return v, cold, named.get("warm_gain", as_expression(1.0))


def _cold_power_law(
    spelling: Spelling, key: str, card: Card, ends: tuple[str, ...]
) -> tuple[Expr, Coefficients, Expr]:
    """The same for SPICE's law, which temperature only stretches."""
    cold = Depletion(*card.values())
    warm = cold.at(*spelling.heat)
    stretch = spelling.short(f"{key[1:]}_stretch", warm.vj / cold.vj, 1.0)
    gain = spelling.short(f"{key[1:]}_gain", warm.cjo / cold.cjo, 1.0)
    c = Coefficients({name: as_expression(x) for name, x in cold.coefficients.items()})
    return spelling.stages.held(voltage(*ends) / stretch), c, gain * stretch


def resistor(
    spelling: Spelling, nodes: tuple[str, ...], rise_k: float = 0.0
) -> tuple[list[Part], tuple[str, ...]]:
    """The series resistance, `rise_k` warmer than the spelling, and the junction's nodes.

    With any thermal node, since the current is sensed here.
    """
    card, name, c = spelling.law.whole, spelling.name, Coefficients(spelling.coefficients)
    heat = spelling.heat._replace(kelvin=spelling.heat.kelvin + rise_k)
    ohm = as_expression(temperature.resistance(card, heat))
    ends, heats = (inner_node(name), nodes[1]), card["RTH"]
    if "relaxation_s" in c and spelling.target.native:
        v, cold, _ = _cold_shape(spelling, ends)
        share = spelling.stages.shortened(slopes([depletion.charge(v, cold)], v)[0] / card["CJO"])
        least = epilayer.least_farads(card) / card["CJO"]
        depleted = epilayer.depleted_share(card) / maximum(spelling.stages.held(share), least)
        ohm *= 1 - depleted
    elif "relaxation_s" in c:
        ohm -= c.relaxation_s / capacitance_at(c, voltage(*ends))
    elif ohm.varies and card["RS"] and not heats:
        warming = (card["TRS"], card["TRS2"]), spelling.heat.nominal_k
        return [Resistor(f"R{name}", (nodes[0], ends[0]), "R", card["RS"], *warming)], ends
    if not heats:
        return behind_resistor(name, nodes, ohm)
    ohm += thermal.LEAST_OHM * (usual(card["RS"]) < thermal.LEAST_OHM)
    parts, inner = behind_resistor(name, nodes, ohm)
    watts = voltage(*nodes) * voltage(nodes[0], inner[0]) / ohm
    return parts + thermal.thermal_node(name, card["RTH"] * watts), inner
