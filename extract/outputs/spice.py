"""model.lib: the model as SPICE subcircuits that give our curves in ngspice."""

import textwrap
from collections.abc import Iterable, Mapping

from extract.circuits.circuit import PORT_1
from extract.circuits.model import Model
from extract.circuits.netlist import GROUND, Device, Element, Line, Lumped, resolve, rewire
from extract.devices import SpiceDiode
from extract.devices.depletion import Depletion
from extract.units import ZERO_CELSIUS_K, format_temperature
from extract.version import __version__

# ngspice 39 silently changes values beyond these.
_MAX_GRADING = 0.9
_MAX_FC = 0.95
_MAX_CORNER_V = 1.0
_LEAST_SATURATION_A = 1e-27
_SCALED_BY_AREA = ("IS", "ISR", "IKF", "CJO")


def model_to_spice(model: Model) -> str:
    """`dut` between anode and cathode and, for a two-port mount, `dut_2port`."""
    terminals = {PORT_1: "anode", GROUND: "cathode"}
    device = [rewire(element, terminals) for element in model.circuit.two_terminal]
    lines = [
        *_header(model),
        "",
        "* The device as its I-V and C-V were measured, series parasitics included.",
        *_subcircuit("dut", "anode cathode", device, model),
    ]
    if model.mount != "one-port":
        lines += [
            "",
            f"* The {model.mount} mount with all parasitics; both ports refer to node 0.",
            *_subcircuit("dut_2port", "port1 port2", model.circuit.elements, model),
        ]
    return "\n".join(lines) + "\n"


def _header(model: Model) -> list[str]:
    remarks = [f"diode-extract {__version__}: {model.device}, {model.mount} mount"]
    if model.simulated:
        remarks.append("Fitted to SIMULATED data.")
    if model.inputs:
        remarks.append(f"Inputs: {', '.join(source.name for source in model.inputs)}")
    for name, parameter in model.parameters.items():
        if parameter.status in ("undetermined", "at_bound"):
            status = parameter.status.replace("_", " ").upper()
            remarks.append(f"{status}: {name} = {parameter.value:.6g}. {parameter.reason}")
    remarks += model.notes
    if not _follows_temperature(model):
        remarks.append(
            f"The data cover {format_temperature(model.temperature_k)} only, so temp= holds "
            "each diode there. Delete it to extrapolate with your simulator's default EG and XTI."
        )
    remarks.append(
        "Simulators add GMIN (1 pS) to each junction: lower it for currents under 10 nA."
    )
    return [line for remark in remarks for line in _comment(remark)]


def _comment(text: str) -> list[str]:
    """Users' text as comment lines. ngspice would run a line that starts with "*#"."""
    plain = "".join(c if " " <= c <= "~" and c != "\\" else "?" for c in text)
    return textwrap.wrap(plain, 100, initial_indent="* ", subsequent_indent="*   ")


def _follows_temperature(model: Model) -> bool:
    return "temperature_k" not in model.coverage or any(
        "EG" in device.card or "XTI" in device.card for device in model.circuit.devices
    )


def _subcircuit(name: str, pins: str, elements: Iterable[Element], model: Model) -> list[str]:
    body = [line for element in elements for line in _element(element, model)]
    return [f".subckt {name} {pins}", *body, f".ends {name}"]


def _element(element: Element, model: Model) -> list[str]:
    first, second = element.nodes
    if isinstance(element, Lumped):
        value = resolve(element.value, model.values)
        if value == 0 and element.kind != "C":
            # ngspice would turn zero ohms into a milliohm.
            return [f"V{element.name} {first} {second} 0"]
        return [f"{_designator(element.kind, element.name)} {first} {second} {value:.10g}"]
    if isinstance(element, Line):
        z0, delay = (resolve(v, model.values) for v in (element.impedance_ohm, element.delay_s))
        name = _designator("T", element.name)
        return [f"{name} {first} 0 {second} 0 Z0={z0:.10g} TD={max(delay, 1e-18):.10g}"]
    if isinstance(element, Device):
        return _diode(element, model)
    raise TypeError(f"{element.name} has no SPICE form")


def _diode(device: Device, model: Model) -> list[str]:
    name, (anode, cathode) = _designator("D", device.name), device.nodes
    card = device.card_values(model.values)
    extremes = model.coverage.get("temperature_k", ())
    laws = [SpiceDiode(card, k, model.temperature_k) for k in (model.temperature_k, *extremes)]
    lines = []
    if any(_beyond_caps(law.depletion) for law in laws):
        if card.get("RS"):
            slope = f" tc1={card.pop('TRS'):.10g}" if "TRS" in card else ""
            lines.append(f"R{name} {anode} {name}_j {card.pop('RS'):.10g}{slope}")
            anode = f"{name}_j"
        charge = _charge_expression(laws[0].depletion, f"v({anode},{cathode})")
        lines.append(
            "* Simulators cap M, VJ and FC, so this junction's charge at TNOM is spelt out."
        )
        lines.append(f"C{name} {anode} {cathode} Q='{charge}'")
        card = {key: value for key, value in card.items() if key not in ("CJO", "VJ", "M", "FC")}

    options = ""
    area = min(law.saturation_a for law in laws) / _LEAST_SATURATION_A
    if area < 1:
        lines.append("* ngspice raises IS to 1e-28, so the card is scaled up and the area down.")
        card, options = _per_area(card, area), f" area={area:.10g}"
    celsius = f"{model.temperature_k - ZERO_CELSIUS_K:.6g}"
    if not _follows_temperature(model):
        options += f" temp={celsius}"
    settings = " ".join(f"{key}={value:.10g}" for key, value in card.items())
    return [
        *lines,
        f"{name} {anode} {cathode} {name}_model{options}",
        f".model {name}_model D({settings} TNOM={celsius})",
    ]


def _beyond_caps(law: Depletion) -> bool:
    capped = law.m > _MAX_GRADING or law.fc > _MAX_FC or law.fc * law.vj > _MAX_CORNER_V
    return capped and law.cjo > 0


def _per_area(card: Mapping[str, float], area: float) -> dict[str, float]:
    factors = {"RS": area} | dict.fromkeys(_SCALED_BY_AREA, 1 / area)
    return {key: value * factors.get(key, 1.0) for key, value in card.items()}


def _charge_expression(law: Depletion, v: str) -> str:
    corner = law.fc * law.vj
    width = f"(1-min({v},{corner:.10g})/{law.vj:.10g})"
    power = 1 - law.m
    integral = f"(pow({width},{power:.10g})-1)/({power:.10g})" if power else f"ln({width})"
    at_corner = law.cjo * (1 - law.fc) ** -law.m
    bend = at_corner * law.m / (2 * (law.vj - corner))
    beyond = f"max({v}-{corner:.10g},0)"
    return f"-{law.cjo * law.vj:.10g}*{integral}+{beyond}*({at_corner:.10g}+{bend:.10g}*{beyond})"


def _designator(letter: str, name: str) -> str:
    return name if name.upper().startswith(letter) else letter + name
