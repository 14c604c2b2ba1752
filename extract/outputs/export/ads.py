"""The netlist language of Keysight's ADS simulator, for its NetlistInclude component."""

import re
from collections.abc import Iterator

from extract.circuits.elements import GROUND, Coupling, Line, Lumped, resolve
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.circuits.parts import CELSIUS, Behaviour, Junction, Part, Resistor
from extract.equations import Expr, text
from extract.errors import InputError
from extract.outputs.export import parts
from extract.units import ZERO_CELSIUS_K

_RENAMED = {"TRS": "Trs", "TBV1": "Tbv"}
# ADS makes the diode linear above Imax, 1 A by default. IkModel=2 is the knee that we have.
_AS_SPICE = "Imax=1e9 IkModel=2"
_VOLTAGE = re.compile(r"V\((\w+),(\w+)\)")


def model_to_ads(model: Model) -> str:
    lines = [line for remark in parts.remarks(model) for line in parts.comment(remark, ";")]
    for name, pins, about, own, settings, definitions in parts.subcircuits(model):
        lines += ["", f"; {about}", f"define {name} ({' '.join(pins)})"]
        defaults = " ".join(f"{key}={value:.10g}" for key, value in settings.items())
        lines += [f"parameters {defaults}"] * bool(defaults)
        lines += [f"{key}={_with_ifs(formula)}" for key, formula in definitions.items()]
        lines += [line for part in own for line in _lines(part, model)]
        lines.append(f"end {name}")
    return parts.joined(lines, ";")


def _lines(part: Part, model: Model) -> Iterator[str]:
    nominal_k = part.nominal_k if isinstance(part, Resistor | Junction) else model.temperature_k
    nodes, celsius = " ".join(part.nodes), f"{nominal_k - ZERO_CELSIUS_K:.6g}"
    if isinstance(part, Lumped) and part.value == 0 and part.kind == "R":
        yield f"Short:{part.name} {nodes} Mode=0"
    elif isinstance(part, Lumped):
        slopes = part.slopes if isinstance(part, Resistor) else ()
        warming = "".join(f" TC{k}={slope:.10g}" for k, slope in enumerate(slopes, 1) if slope)
        warming += f" Tnom={celsius}" * bool(warming)
        yield f"{part.kind}:{part.name} {nodes} {part.kind}={part.value:.10g}{warming}"
    elif isinstance(part, Line):
        degrees = 360e9 * resolve(part.delay_s, {})
        angle = text(degrees) if isinstance(degrees, Expr) else f"{degrees:.10g}"
        first, second, common, *_ = *part.nodes, GROUND
        start = f"TLIN4:{part.name} {first} {common} {second} {common}"
        start = f"TLIN:{part.name} {first} {second}" if common == GROUND else start
        yield f"{start} Z={part.impedance_ohm:.10g} E={angle} F=1e9"
    elif isinstance(part, Coupling):
        coils = " ".join(f'Inductor{k}="{name}"' for k, name in enumerate(part.coils, 1))
        yield f"Mutual:{part.name} K={part.factor:.10g} {coils}"
    elif isinstance(part, Behaviour):
        yield _symbolic_device(part).replace(CELSIUS, "temp")
    elif isinstance(part, Junction):
        card = parts.with_breakdown_defaults(part.card)
        settings = (f"{_RENAMED.get(key, key.title())}={value:.10g}" for key, value in card.items())
        held = f" Temp={model.temperature_k - ZERO_CELSIUS_K:.6g}"
        held *= not family_of(model.device).follows_temperature(model)
        yield f"model {part.name}_model Diode {' '.join(settings)} {_AS_SPICE} Tnom={celsius}"
        yield f"{part.name}_model:{part.name} {nodes}{held}"


def _with_ifs(formula: str) -> str:
    """ADS has (if (a) then (b) else (c) endif) for (a ? b : c)."""
    letters, opened, choices = list(formula), list[int](), set()
    for k, letter in enumerate(formula):
        if letter == "(":
            opened.append(k)
        elif letter == "?":
            letters[k], letters[opened[-1]] = ") then (", "(if ("
            choices.add(opened[-1])
        elif letter == ":":
            letters[k] = ") else ("
        elif letter == ")" and opened.pop() in choices:
            letters[k] = ") endif)"
    return "".join(letters)


def _symbolic_device(part: Behaviour) -> str:
    """Its own nodes are port 1; each other voltage that it senses is an open port."""
    ports = list(dict.fromkeys([part.nodes, *_VOLTAGE.findall(part.current + part.charge)]))
    if "?" in part.current + part.charge:
        raise InputError(f"{part.name} has a law in pieces; export Verilog-A for ADS instead")
    equations = [
        f"I[1,{weight}]=" + _VOLTAGE.sub(lambda m: f"_v{ports.index(m.groups()) + 1}", expression)
        for weight, expression in enumerate((part.current or "0", part.charge))
        if expression
    ]
    equations += [f"I[{k + 1},0]=0" for k in range(1, len(ports))]
    nodes = " ".join(node for port in ports for node in port)
    return f"SDD:{part.name}_sdd {nodes} {' '.join(equations)}"
