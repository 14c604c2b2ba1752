"""Verilog-A modules, with every law spelt out at one temperature."""

import math
import re
from collections.abc import Iterator

from extract.circuits.model import Model
from extract.circuits.netlist import GROUND, Line, Lumped
from extract.devices import SpiceDiode
from extract.errors import InputError
from extract.outputs.export import parts
from extract.outputs.export.parts import Behaviour, Junction, Part, Resistor, exponential, number
from extract.units import format_temperature

_ACCESS = re.compile(r"\b([VI])\((\w+),(\w+)\)")
_PINS = ("anode", "cathode", "port1", "port2")


def model_to_verilog_a(model: Model, temperature_k: float | None = None) -> str:
    """`dut` and, for a two-port mount, `dut_2port`; at the model's own temperature by default."""
    kelvin = temperature_k or model.temperature_k
    if kelvin != model.temperature_k and not parts.follows_temperature(model):
        raise InputError(f"the model holds at {format_temperature(model.temperature_k)} only")
    remarks = [*parts.remarks(model), f"These modules stay at {format_temperature(kelvin)}."]
    lines = [line for remark in remarks for line in parts.comment(remark, "//")]
    lines += ["", '`include "disciplines.vams"']
    for name, pins, about, own in parts.subcircuits(model):
        body = [text for part in own for text in _statements(part, model, kelvin)]
        named = (node for text in body for _, *ends in _ACCESS.findall(text) for node in ends)
        nodes = [_node(node) for node in dict.fromkeys([*pins, *named]) if node != GROUND]
        lines += ["", f"// {about}", f"module {name}({', '.join(pins)});"]
        lines += [f"    inout {', '.join(pins)};", f"    electrical {', '.join(nodes)};"]
        lines += ["    analog begin", *(f"        {_ACCESS.sub(_access, text)};" for text in body)]
        lines += ["    end", "endmodule"]
    return "\n".join(lines) + "\n"


def _node(name: str) -> str:
    """A user's node may be named like a keyword, or start with a digit."""
    return name if name in _PINS else f"n_{name}"


def _access(match: re.Match[str]) -> str:
    kind, first, second = match.groups()
    return f"{kind}({', '.join(_node(node) for node in (first, second) if node != GROUND)})"


def _statements(part: Part, model: Model, kelvin: float) -> Iterator[str]:
    first, second = part.nodes
    if isinstance(part, Line):
        raise InputError(
            f"{part.name} is a transmission line, which compact-model compilers do not take; "
            "export SPICE instead"
        )
    if isinstance(part, Lumped):
        value, warming = float(part.value), kelvin - model.temperature_k
        if isinstance(part, Resistor):
            value *= 1 + part.slopes[0] * warming + part.slopes[1] * warming**2
        first, second = (second, first) if first == GROUND else (first, second)
        v, i = f"V({first},{second})", f"I({first},{second})"
        if part.kind == "C":
            yield f"{i} <+ ddt({number(value)}*{v})"
        elif part.kind == "R" and value:
            yield f"{i} <+ {v}/{number(value)}"
        else:
            # Behind a node of its own, so that it shares its branch with no current.
            node = f"{part.name}_l"
            yield f"V({first},{node}) <+ ddt({number(value)}*I({first},{node}))"
            yield f"I({node},{second}) <+ {_voltage(node, second)}*1.0e6"
    elif isinstance(part, Behaviour):
        flows = [part.current, part.charge and f"ddt({part.charge})"]
        for flow in filter(None, flows):
            flow = _ACCESS.sub(lambda m: _voltage(m[2], m[3]), flow)
            yield (
                f"I({second},0) <+ -({flow})"
                if first == GROUND
                else f"I({first},{second}) <+ {flow}"
            )
    else:
        for own in _spelt_out(part, model, kelvin):
            yield from _statements(own, model, kelvin)


def _voltage(first: str, second: str) -> str:
    return f"(-V({second},0))" if first == GROUND else f"V({first},{second})"


def _spelt_out(part: Junction, model: Model, kelvin: float) -> Iterator[Part]:
    """As in `SpiceDiode.current`."""
    law = SpiceDiode(part.card, kelvin, model.temperature_k)
    anode, cathode = part.nodes
    if law.series_ohm:
        yield Lumped(f"R{part.name}", (anode, anode := f"{part.name}_i"), "R", law.series_ohm)
    v, amps, edge = f"V({anode},{cathode})", number(law.saturation_a), number(-3 * law.slope_v)
    current = f"{amps}*({exponential(f'{v}/{number(law.slope_v)}')}-1.0)"
    if law.recombination_a:
        flow = exponential(f"{v}/{number(law.recombination_slope_v)}")
        width = f"(1.0-{v}/{number(law.depletion.vj)})"
        factor = f"pow({width}*{width}+0.005,{number(law.depletion.m / 2)})"
        current = f"({current}+{number(law.recombination_a)}*({flow}-1.0)*{factor})"
    if law.knee_a:
        current = f"{current}/(1.0+sqrt(max({current},1.0e-60)/{number(law.knee_a)}))"
    ratio = f"({number(3 * law.slope_v / math.e)}/min({v},{edge}))"
    reverse = f"-{amps}*(1.0+{ratio}*{ratio}*{ratio})"
    if law.breakdown_v < math.inf:
        excess = f"(-{v}-{number(law.breakdown_v)})/{number(law.breakdown_slope_v)}"
        reverse = f"({v}<{number(-law.breakdown_v)} ? -{amps}*{exponential(excess)} : {reverse})"
    current = f"({v}<{edge} ? {reverse} : {current})"
    charges = [parts.depletion_charge(law.depletion, v)] if law.depletion.cjo else []
    charges += [f"{number(law.transit_s)}*{current}"] if law.transit_s else []
    yield Behaviour(part.name, (anode, cathode), current, "+".join(charges))
