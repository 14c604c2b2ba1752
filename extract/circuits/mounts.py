"""The built-in topologies. An element is present when its parameter is."""

from collections.abc import Collection
from typing import Literal

from extract.circuits.circuit import PORT_1, PORT_2, Circuit, Mount
from extract.circuits.netlist import GROUND, Device, Element, Lumped, rewire
from extract.devices.diode_card import CARD

DEVICE_KINDS = ("diode", "pair")

PARASITICS: dict[str, tuple[Literal["R", "L", "C"], str]] = {
    "RPAD": ("R", "pad resistance at each port"),
    "LPAD": ("L", "pad inductance at each port"),
    "CPAD": ("C", "pad capacitance to ground"),
    "RSUB": ("R", "substrate resistance to ground"),
    "CP": ("C", "capacitance across the device"),
    "LS": ("L", "package inductance"),
    "RSH": ("R", "leakage resistance across the device"),
}
_SHORT_WHEN_ABSENT = ("RPAD", "LPAD", "LS")

# Rows of (parameter, node, node). The junctions lie from "j" to the cathode, "k" or ground.
_FEED_1 = (("LPAD", PORT_1, "f1"), ("RPAD", "f1", "a"))
_TOPOLOGIES: dict[Mount, tuple[tuple[str, str, str], ...]] = {
    "one-port": (*_FEED_1, ("CP", "a", GROUND), ("RSH", "a", GROUND), ("LS", "a", "j")),
    "shunt": (
        *_FEED_1,
        ("CP", "a", GROUND), ("RSH", "a", GROUND), ("LS", "a", "j"),
        ("RPAD", "a", "f2"), ("LPAD", "f2", PORT_2),
    ),
    "series": (
        *_FEED_1,
        ("CPAD", "a", GROUND), ("RSUB", "a", GROUND),
        ("CP", "a", "k"), ("RSH", "a", "k"), ("LS", "a", "j"),
        ("CPAD", "k", GROUND), ("RSUB", "k", GROUND),
        ("RPAD", "k", "f2"), ("LPAD", "f2", PORT_2),
    ),
}  # fmt: skip

# Further junctions take the card's names with a suffix: IS_2, N_2 and so on.
SECOND, REVERSE = "_2", "_R"


def parasitics_of(mount: Mount) -> tuple[str, ...]:
    """The parasitic parameters that a mount has room for."""
    return tuple(dict.fromkeys(row[0] for row in _TOPOLOGIES[mount]))


def build_circuit(device: str, mount: Mount, names: Collection[str], nominal_k: float) -> Circuit:
    """The built-in circuit that uses the parameters in `names`."""
    cathode = "k" if mount == "series" else GROUND
    elements: list[Element] = [*_junctions(device, names, ("j", cathode))]
    shorts = []
    for name, first, second in _TOPOLOGIES[mount]:
        if name in names:
            twin = any(element.name == name for element in elements)
            label = f"{name}2" if twin else name
            elements.append(Lumped(label, (first, second), PARASITICS[name][0], name))
        elif name in _SHORT_WHEN_ABSENT:
            shorts.append(Lumped("RTHROUGH", (first, second), "R", 0.0))
    while shorts:
        short = shorts.pop(0)
        kept, dropped = sorted(short.nodes, key=lambda node: node not in (PORT_1, PORT_2))
        if dropped in (PORT_1, PORT_2):
            elements.append(short)
        else:
            elements = [rewire(element, {dropped: kept}) for element in elements]
            shorts = [rewire(other, {dropped: kept}) for other in shorts]
    return Circuit(tuple(elements), mount, nominal_k)


def remount(circuit: Circuit, mount: Mount) -> Circuit:
    """The circuit's two-terminal device alone, placed in another mount."""
    elements = list(circuit.two_terminal)
    if mount == "series":
        elements = [rewire(element, {GROUND: PORT_2}) for element in elements]
    elif mount == "shunt":
        elements.append(Lumped("RTHROUGH", (PORT_1, PORT_2), "R", 0.0))
    return Circuit(tuple(elements), mount, circuit.nominal_k)


def _junctions(device: str, names: Collection[str], nodes: tuple[str, str]) -> list[Device]:
    def card(suffix: str) -> dict[str, str]:
        return {key: key + suffix for key in CARD if key + suffix in names}

    main, second, reverse = card(""), card(SECOND), card(REVERSE)
    # A further conduction path follows the main one in temperature unless it has its own laws.
    thermal = {key: main[key] for key in ("EG", "XTI") if key in main}
    junctions = [Device("D1", nodes, "diode", main)]
    if second:
        junctions.append(Device("D2", nodes, "diode", thermal | second))
    if device == "pair":
        junctions.append(Device("D1R", nodes[::-1], "diode", main | reverse))
        if second:
            junctions.append(Device("D2R", nodes[::-1], "diode", thermal | second))
    elif reverse:
        junctions.append(Device("D1R", nodes[::-1], "diode", thermal | reverse))
    return junctions
