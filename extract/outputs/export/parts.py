"""A model as the few kinds of part that every circuit simulator has.

Expressions use + - * /, exp, ln, pow, min, max and V(node,node), which all formats share.
"""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import chebyshev

from extract.circuits.circuit import PORT_1
from extract.circuits.model import Model
from extract.circuits.netlist import GROUND, Device, Element, Line, Lumped, resolve, rewire
from extract.devices import SpiceDiode
from extract.families.diode.effects.depletion import Depletion, TabulatedDepletion
from extract.families.varactor.law import junction_card
from extract.families.polynomial.law import PolynomialLaw, Tangential
from extract.units import format_temperature, format_value
from extract.version import __version__

# ngspice 39 silently changes values beyond these.
_MAX_GRADING, _MAX_FC, _MAX_CORNER_V = 0.9, 0.95, 1.0
_AVALANCHE_UNIT_A = 0.02
# Diffusion is a sum of lags, this far apart in ln(time), that holds up to this frequency.
_LAG_STEP, _HIGHEST_HZ = 1.2, 1e12


@dataclass(frozen=True)
class Junction:
    """A level-1 SPICE diode."""

    name: str
    nodes: tuple[str, ...]
    card: Mapping[str, float]


@dataclass(frozen=True)
class Behaviour:
    """Expressions for a current from the first node to the second, and a charge on the first."""

    name: str
    nodes: tuple[str, ...]
    current: str = ""
    charge: str = ""


@dataclass(frozen=True)
class Resistor(Lumped):
    """One that follows temperature: its first and second coefficients, per kelvin."""

    slopes: tuple[float, float] = field(default=(0.0, 0.0))


Part = Lumped | Line | Junction | Behaviour


def subcircuits(model: Model) -> Iterator[tuple[str, tuple[str, str], str, list[Part]]]:
    """The name, pins, description and parts of `dut` and, for a two-port mount, `dut_2port`."""
    terminals = {PORT_1: "anode", GROUND: "cathode"}
    device = [rewire(element, terminals) for element in model.circuit.two_terminal]
    about = "The device as a two-terminal meter sees it, series parasitics included."
    yield "dut", ("anode", "cathode"), about, _parts(device, model)
    if model.mount != "one-port":
        about = f"The {model.mount} mount with all parasitics; both ports refer to ground."
        yield "dut_2port", ("port1", "port2"), about, _parts(model.circuit.elements, model)


def remarks(model: Model) -> Iterator[str]:
    """What every format's header says."""
    yield f"diode-extract {__version__}: {model.device}, {model.mount} mount"
    if model.simulated:
        yield model.provenance
    if model.inputs:
        yield f"Inputs: {', '.join(source.name for source in model.inputs)}"
    for name, parameter in model.parameters.items():
        if parameter.status in ("undetermined", "at_bound"):
            status = parameter.status.replace("_", " ").upper()
            yield f"{status}: {name} = {parameter.value:.6g}. {parameter.reason}"
    yield from model.notes
    if model.device == "avalanche":
        top = model.values.get("TAU") and format_value(0.2 / model.values["TAU"], "Hz", 3)
        yield (
            "Force the bias current into the pin 'anode'. The voltage is that above breakdown"
            + f"; the model holds up to about {top}." * bool(top)
        )
    elif not follows_temperature(model):
        yield f"The model holds at {format_temperature(model.temperature_k)} only."


def comment(text: str, mark: str) -> list[str]:
    """Users' text as comment lines. ngspice would run a line that starts with "*#"."""
    plain = "".join(c if " " <= c <= "~" and c not in "\\`" else "?" for c in text)
    return textwrap.wrap(plain, 100, initial_indent=f"{mark} ", subsequent_indent=f"{mark}   ")


def follows_temperature(model: Model) -> bool:
    return model.device in ("diode", "pair") and (
        "temperature_k" not in model.coverage
        or any("EG" in device.card or "XTI" in device.card for device in model.circuit.devices)
    )


def number(value: float) -> str:
    """Never a bare integer, which Verilog-A would divide as one, nor a bare minus."""
    text = repr(float(f"{value:.12g}"))
    return f"({text})" if value < 0 else text


def depletion_charge(law: Depletion | TabulatedDepletion, v: str) -> str:
    if isinstance(law, TabulatedDepletion):
        bends = np.diff(np.diff(law.farads) / np.diff(law.volts), prepend=0, append=0) / 2
        knees = [f"max({v}-{number(volts)},0.0)" for volts in law.volts]
        terms = (f"{number(bend)}*{knee}*{knee}" for bend, knee in zip(bends, knees, strict=True))
        return f"{number(law.farads[0])}*{v}+{'+'.join(terms)}"
    corner, power = law.fc * law.vj, 1 - law.m
    width = f"(1.0-min({v},{number(corner)})/{number(law.vj)})"
    integral = f"(pow({width},{number(power)})-1.0)/{number(power)}" if power else f"ln({width})"
    at_corner = law.cjo * (1 - law.fc) ** -law.m
    bend = at_corner * law.m / (2 * (law.vj - corner))
    beyond = f"max({v}-{number(corner)},0.0)"
    onward = f"{beyond}*({number(at_corner)}+{number(bend)}*{beyond})"
    return f"{number(-law.cjo * law.vj)}*{integral}+{onward}"


def exponential(exponent: str) -> str:
    """Straight beyond a ceiling, so that no Newton step overflows."""
    return f"exp(min({exponent},80.0))*(1.0+max({exponent}-80.0,0.0))"


def _parts(elements: Iterable[Element], model: Model) -> list[Part]:
    values, parts = model.values, list[Part]()
    for element in elements:
        if isinstance(element, Lumped):
            parts.append(replace(element, value=resolve(element.value, values)))
        elif isinstance(element, Line):
            ohm, delay_s = (resolve(v, values) for v in (element.impedance_ohm, element.delay_s))
            parts.append(replace(element, impedance_ohm=ohm, delay_s=max(delay_s, 1e-18)))
        elif isinstance(element, Device):
            parts += _LAWS[element.law](element, element.card_values(values), model)
    return parts


def _behind_resistor(
    device: Device, card: dict[str, float]
) -> tuple[list[Part], tuple[str, str], str]:
    """RS taken off the card: its part if any, the nodes behind it, and their voltage."""
    anode, cathode = device.nodes
    parts: list[Part] = []
    slopes = card.pop("TRS", 0.0), card.pop("TRS2", 0.0)
    if ohm := card.pop("RS", 0.0):
        parts.append(
            Resistor(f"R{device.name}", (anode, anode := f"{device.name}_j"), "R", ohm, slopes)
        )
    return parts, (anode, cathode), f"V({anode},{cathode})"


def _diode(device: Device, card: dict[str, float], model: Model) -> list[Part]:
    kelvins = (model.temperature_k, *model.coverage.get("temperature_k", ()))
    laws = [SpiceDiode(card, kelvin, model.temperature_k) for kelvin in kelvins]
    if laws[0].table is None and not any(_beyond_caps(law.depletion) for law in laws):
        return [Junction(device.name, device.nodes, card)]
    # Simulators cap M, VJ and FC, so this junction's charge at TNOM is spelt out.
    parts, nodes, v = _behind_resistor(device, card)
    charge = depletion_charge(laws[0].table or laws[0].depletion, v)
    rest = {
        k: x
        for k, x in card.items()
        if k not in ("CJO", "VJ", "M", "FC") and k[:2] not in ("TV", "TC")
    }
    return [
        *parts,
        Behaviour(device.name, nodes, charge=charge),
        Junction(device.name, nodes, rest),
    ]


def _beyond_caps(law: Depletion) -> bool:
    capped = law.m > _MAX_GRADING or law.fc > _MAX_FC or law.fc * law.vj > _MAX_CORNER_V
    return capped and law.cjo > 0


def _varactor(device: Device, own: dict[str, float], model: Model) -> list[Part]:
    """sqrt(1 + y) - 1 is the integral over t > 1 of y/(y + t) sqrt(t - 1)/(pi t): a sum of lags."""
    card, lifetime_s, beta = junction_card(own), own.get("TAU", 0.0), own.get("BETA", 0.0)
    if not lifetime_s * beta:
        return _diode(device, card | {"TT": lifetime_s}, model)
    parts, nodes, v = _behind_resistor(device, card)
    root, slowest_s = math.sqrt(1 + beta), lifetime_s * beta / (1 + beta)
    logs = np.arange(-6.0, 60.0, _LAG_STEP)
    rates = 1 + np.exp(logs)
    stored_s = lifetime_s * (root + 1) / root * _LAG_STEP * np.exp(1.5 * logs) / (np.pi * rates**2)
    lagging = rates < 2 * np.pi * _HIGHEST_HZ * slowest_s
    law = SpiceDiode(card, model.temperature_k, model.temperature_k)
    flow = f"{number(law.saturation_a)}*({exponential(f'{v}/{number(law.slope_v)}')}-1.0)"
    charges = []
    for k in np.flatnonzero(lagging).tolist():
        node = f"{device.name}_lag{k}"
        # The node's volts are the lagging current in milliamperes.
        parts.append(Behaviour(node, (node, GROUND), current=f"V({node},0)-1000.0*{flow}"))
        parts.append(Lumped(f"C{node}", (node, GROUND), "C", float(slowest_s / rates[k])))
        charges.append(f"{number(stored_s[k] / 1e3)}*V({node},0)")
    parts += (
        [Behaviour(f"{device.name}_stored", nodes, charge="+".join(charges))] if charges else []
    )
    prompt = card | {"TT": float(stored_s[~lagging].sum())}
    return parts + _diode(replace(device, nodes=nodes), prompt, model)


def _polynomial(device: Device, card: dict[str, float], model: Model) -> list[Part]:
    law = PolynomialLaw(card, model.temperature_k, model.temperature_k)
    parts, nodes, v = _behind_resistor(device, card)
    parts.append(Behaviour(device.name, nodes, _series(law.conduction, v), _series(law.charge, v)))
    for suffix, ends in (("", nodes), ("B", nodes[::-1])):
        if amps := card.get(f"IS{suffix}"):
            parts.append(
                Junction(device.name + suffix, ends, {"IS": amps, "N": card.get(f"N{suffix}", 1.0)})
            )
    return parts


def _series(function: Tangential, v: str) -> str:
    series = function.series
    if not series.terms.any():
        return ""
    if not series.terms[2:].any():
        return f"{number(series.terms[1] / series.half)}*{v}"
    low, high = number(series.low), number(series.high)
    x = f"(min(max({v},{low}),{high})-{number(series.middle)})*{number(1 / series.half)}"
    *lower, text = map(number, chebyshev.cheb2poly(series.terms))
    for coefficient in reversed(lower):
        text = f"{coefficient}+{x}*({text})"
    below, above = map(number, function(np.array([series.low, series.high]))[1])
    # Written so that the slope is right at the ends too, whichever side min and max take there.
    return (
        f"{text}+{below}*({v}-max({v},{low}))+{above}*(max({v},{low})-min(max({v},{low}),{high}))"
    )


def _avalanche(device: Device, card: dict[str, float], model: Model) -> list[Part]:
    parts, nodes, v = _behind_resistor(device, card)
    state = f"{device.name}_log"
    amps = f"{number(_AVALANCHE_UNIT_A)}*exp(min(V({state},0),10.0))"
    excess = f"({v}-{number(card['R'])}*{amps})"
    delayed = f"{amps}*(1.0-{number(card.get('TAU', 0.0) / card['LAMBDA'])}*{excess})"
    return [
        *parts,
        Lumped(f"C{device.name}", nodes, "C", card.get("CD", 0.0)),
        Behaviour(device.name, nodes, current=delayed),
        Lumped(f"C{state}", (state, GROUND), "C", card["LAMBDA"]),
        Behaviour(state, (GROUND, state), current=excess),
    ]


_LAWS = {"diode": _diode, "varactor": _varactor, "polynomial": _polynomial, "avalanche": _avalanche}
