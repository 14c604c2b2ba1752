"""A diode as a simulator's parts: its own diode as far as that goes, and the rest spelt out."""

from extract.circuits import thermal
from extract.circuits.parts import (
    Behaviour,
    Junction,
    Part,
    Target,
    behind_resistor,
    inner_node,
    voltage,
)
from extract.equations import Expr, either, text
from extract.equations.equation import as_coefficients
from extract.equations.expression import as_expression
from extract.families.diode.effects import Heat, temperature
from extract.families.diode.law import NATIVE, SpiceDiode, capacitance_at, coefficients, flow_at

_RESISTANCE = ("RS", "TRS", "TRS2")


def diode_parts(law: SpiceDiode, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
    card, laws = law.whole, [SpiceDiode(law.card, k, law.heat.nominal_k) for k in target.kelvins]
    least_a = min(own.saturation_a for own in laws)
    capped = any(own.depletion.beyond_simulators for own in laws)
    own_charge = capped or law.is_shaped
    # These change the current of the simulator's diode, which therefore cannot serve.
    changed = card["RTH"] or card["BL1"] or card["BL2"] or (card["ISR"] and capped)
    native = {key: x for key, x in law.card.items() if key in NATIVE}
    if target.native and not (changed or own_charge or card["IGEN"] or card["ATUN"]):
        return [Junction(name, nodes, native, least_a)]

    parts, (a, k), heat = resistor_parts(law, name, nodes, target)
    spelt = changed or not target.native
    held = card if spelt else {**card, "TT": 0.0, "CJO": card["CJO"] * own_charge}
    flow = flow_at(voltage(a, k), as_coefficients(coefficients(held, heat)))
    charge = flow.charge + (law.table.expression(voltage(a, k)) if law.table else 0.0)
    if spelt:
        return [*parts, Behaviour(name, (a, k), text(flow.current + flow.extra), text(charge))]
    # VJ and M stay for recombination, which follows them.
    gone = (*_RESISTANCE, *(("CJO", "FC", *(() if card["ISR"] else ("VJ", "M"))) * own_charge))
    rest = {key: x for key, x in native.items() if key not in gone}
    return [
        *parts,
        Behaviour(name, (a, k), text(flow.extra), text(charge)),
        Junction(name, (a, k), rest, least_a),
    ]


def resistor_parts(
    law: SpiceDiode, name: str, nodes: tuple[str, ...], target: Target
) -> tuple[list[Part], tuple[str, ...], Heat]:
    """The series resistance and any thermal node; then the junction's nodes and temperature."""
    card, heat = law.whole, law.heat._replace(kelvin=target.ambient(law.heat.kelvin))
    if card["RTH"]:
        heat = heat._replace(kelvin=either.as_number(thermal.rise(name) + heat.kelvin))
    ohm: Expr = as_expression(temperature.resistance(card, heat))
    c = as_coefficients(coefficients(card, heat))
    if "relaxation_s" in c:
        ohm -= c.relaxation_s / capacitance_at(c, voltage(inner_node(name), nodes[1]))
    if not card["RTH"]:
        return *behind_resistor(name, nodes, ohm), heat
    ohm += thermal.LEAST_OHM * (card["RS"] < thermal.LEAST_OHM)
    parts, inner = behind_resistor(name, nodes, ohm)
    watts = voltage(*nodes) * voltage(nodes[0], inner[0]) / ohm
    return parts + thermal.thermal_node(name, card["RTH"] * watts), inner, heat
