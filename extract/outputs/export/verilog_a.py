"""Verilog-A modules, with every law spelt out."""

import re
from collections.abc import Iterator, Sequence

from extract import equations
from extract.circuits.elements import GROUND, Coupling, Line, Lumped, resolve
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.circuits.parts import CELSIUS, Behaviour, Part, Resistor, thermal_noise
from extract.equations import Expr, either
from extract.equations.spelling import number
from extract.errors import InputError
from extract.outputs.export import parts
from extract.units import format_temperature

_ACCESS = re.compile(r"\b([VI])\((\w+),(\w+)\)")
_CELSIUS = "($temperature-273.15)"
_PINS = ("anode", "cathode", "port1", "port2")


def model_to_verilog_a(model: Model, temperature_k: float | None = None) -> str:
    """`dut` and, for a two-port mount, `dut_2port`. They follow the simulator's temperature, unless
    the model holds at one only, or `temperature_k` is given.
    """
    kelvin = temperature_k
    if kelvin not in (None, model.temperature_k) and not family_of(
        model.device
    ).follows_temperature(model):
        raise InputError(f"the model holds at {format_temperature(model.temperature_k)} only")
    remarks = [*parts.remarks(model)]
    remarks += [f"These modules stay at {format_temperature(kelvin)}."] if kelvin else []
    lines = [line for remark in remarks for line in parts.comment(remark, "//")]
    lines += ["", '`include "disciplines.vams"']
    for name, pins, about, own, settings, definitions in parts.subcircuits(
        model, kelvin, native=False
    ):
        body = [text.replace(CELSIUS, _CELSIUS) for part in own for text in _statements(part, own)]
        named = (node for text in body for _, *ends in _ACCESS.findall(text) for node in ends)
        nodes = [_node(node) for node in dict.fromkeys([*pins, *named]) if node != GROUND]
        lines += ["", f"// {about}", f"module {name}({', '.join(pins)});"]
        lines += [f"    inout {', '.join(pins)};", f"    electrical {', '.join(nodes)};"]
        lines += [f"    parameter real {key} = {number(x)};" for key, x in settings.items()]
        lines += [f"    real {', '.join(definitions)};"] * bool(definitions)
        body[:0] = (f"{key} = {formula}" for key, formula in definitions.items())
        lines += ["    analog begin", *(f"        {_ACCESS.sub(_access, text)};" for text in body)]
        lines += ["    end", "endmodule"]
    return parts.joined(lines, "//")


def _value(value: float | Expr) -> str:
    return f"({equations.text(value)})" if isinstance(value, Expr) else number(value)


def _node(name: str) -> str:
    """A user's node may be named like a keyword, or start with a digit."""
    return name if name in _PINS else f"n_{name}"


def _access(match: re.Match[str]) -> str:
    kind, first, second = match.groups()
    return f"{kind}({', '.join(_node(node) for node in (first, second) if node != GROUND)})"


def _statements(part: Part, every: Sequence[Part]) -> Iterator[str]:
    first, second, *_ = *part.nodes, "", ""
    if isinstance(part, Line):
        raise InputError(
            f"{part.name} is a transmission line, which compact-model compilers do not take; "
            "export SPICE instead"
        )
    if isinstance(part, Lumped):
        first, second = (second, first) if first == GROUND else (first, second)
        v, i, value = (
            f"V({first},{second})",
            f"I({first},{second})",
            _value(resolve(part.value, {})),
        )
        if isinstance(part, Resistor):
            warming, (slope, bend) = (
                f"($temperature-{number(part.nominal_k)})",
                map(_value, part.slopes),
            )
            value = f"({value}*(1.0+(({slope})+({bend})*{warming})*{warming}))"
        if part.kind == "C":
            yield f"{i} <+ ddt({value}*{v})"
        elif part.kind == "R" and part.value:
            yield f"{i} <+ {v}/{value}"
            yield f"{i} <+ white_noise({thermal_noise(value)})"
        else:
            # Behind a node of its own, so that it shares its branch with no current.
            node = f"{part.name}_l"
            yield f"V({first},{node}) <+ ddt({'+'.join(_fluxes(part, every))})"
            yield f"I({node},{second}) <+ {_voltage(node, second)}*1.0e6"
    elif isinstance(part, Behaviour):
        flows = [part.current, part.charge and f"ddt({part.charge})"]
        flows += [part.white and f"white_noise({part.white})"]
        flows += [part.flicker and f"flicker_noise({part.flicker},1.0)"]
        for flow in filter(None, flows):
            flow = _ACCESS.sub(lambda m: _voltage(m[2], m[3]), flow)
            yield (
                f"I({second},0) <+ -({flow})"
                if first == GROUND
                else f"I({first},{second}) <+ {flow}"
            )


def _fluxes(coil: Lumped, every: Sequence[Part]) -> Iterator[str]:
    """Its own, and that from each coil that is coupled to it."""
    factors = {coil.name: 1.0}
    for part in every:
        if isinstance(part, Coupling) and coil.name in part.coils:
            factors |= {name: part.factor for name in part.coils if name != coil.name}
    for other in every:
        if isinstance(other, Lumped) and other.name in factors:
            # A coil from ground is written the other way round.
            turned = [own.nodes[0] == GROUND for own in (coil, other)]
            henry = factors[other.name] * either.sqrt(
                resolve(coil.value, {}) * resolve(other.value, {})
            )
            henry *= 1 if turned[0] == turned[1] else -1
            yield f"({_value(henry)})*I({other.nodes[turned[1]]},{other.name}_l)"


def _voltage(first: str, second: str) -> str:
    return f"(-V({second},0))" if first == GROUND else f"V({first},{second})"
