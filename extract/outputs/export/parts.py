"""A model as the subcircuits and remarks that all formats share."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace

from extract.circuits import skin
from extract.circuits.circuit import PORT_1
from extract.circuits.model import Model
from extract.circuits.netlist import GROUND, Device, Element, Line, Lumped, resolve, rewire
from extract.circuits.parts import Part, Target
from extract.version import __version__


def subcircuits(
    model: Model, kelvin: float | None = None
) -> Iterator[tuple[str, tuple[str, str], str, list[Part]]]:
    """The name, pins, description and parts of `dut` and, for a two-port mount, `dut_2port`.

    At a given temperature every law is spelt out; else the simulator's own diode serves.
    """
    terminals = {PORT_1: "anode", GROUND: "cathode"}
    device = [rewire(element, terminals) for element in model.circuit.two_terminal]
    about = "The device as a two-terminal meter sees it, series parasitics included."
    yield "dut", ("anode", "cathode"), about, _parts(device, model, kelvin)
    if model.mount != "one-port":
        about = f"The {model.mount} mount with all parasitics; both ports refer to ground."
        yield "dut_2port", ("port1", "port2"), about, _parts(model.circuit.elements, model, kelvin)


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
    yield from model._family.export_remarks(model)


def comment(text: str, mark: str) -> list[str]:
    """Users' text as comment lines. ngspice would run a line that starts with "*#"."""
    plain = "".join(c if " " <= c <= "~" and c not in "\\`" else "?" for c in text)
    return textwrap.wrap(plain, 100, initial_indent=f"{mark} ", subsequent_indent=f"{mark}   ")


def _parts(elements: Iterable[Element], model: Model, kelvin: float | None) -> list[Part]:
    values, parts, nominal_k = model.values, list[Part](), model.temperature_k
    kelvins = (nominal_k, *model.coverage.get("temperature_k", ()))
    target = Target(not kelvin, kelvins, not kelvin and model._family.follows_temperature(model))
    for element in elements:
        if isinstance(element, Lumped) and element.kind == "skin":
            parts += skin.sections(element.name, element.nodes, resolve(element.value, values))
        elif isinstance(element, Lumped):
            parts.append(replace(element, value=resolve(element.value, values)))
        elif isinstance(element, Line):
            ohm, delay_s = (resolve(v, values) for v in (element.impedance_ohm, element.delay_s))
            parts.append(replace(element, impedance_ohm=ohm, delay_s=max(delay_s, 1e-18)))
        elif isinstance(element, Device):
            law = element.build(values, kelvin or nominal_k, nominal_k)
            parts += law.parts(element.name, element.nodes, target)
    return parts
