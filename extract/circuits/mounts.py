"""The built-in topologies. An element is present when its parameter is."""

from collections.abc import Collection
from typing import Literal

from extract.circuits.circuit import PORT_1, PORT_2, Circuit, Mount
from extract.circuits.netlist import GROUND, Device, Element, Lumped, Value, rewire
from extract.devices.cards import card_entry
from extract.devices.diode_card import CARD

DEVICE_KINDS = ("diode", "pair", "polynomial", "avalanche", "varactor")

PARASITICS: dict[str, tuple[Literal["R", "L", "C"], str]] = {
    "RPAD": ("R", "pad resistance"),
    "LPAD": ("L", "pad inductance"),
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

# Further junctions take the card's names with a suffix: IS_2, N_2 and so on. On a pad's
# parameter, SECOND gives port 2 a value of its own.
SECOND, REVERSE, EDGE = "_2", "_R", "_E"
# A second junction capacitance sits in a diode that never conducts.
_INSULATOR = {"IS": 1e-25, "N": 100.0}


def parasitics_of(mount: Mount) -> tuple[str, ...]:
    """The parasitic parameters that a mount has room for."""
    names = [row[0] for row in _TOPOLOGIES[mount]]
    return tuple(name + SECOND * (name in names[:k]) for k, name in enumerate(names))


def build_circuit(device: str, mount: Mount, names: Collection[str], nominal_k: float) -> Circuit:
    """The built-in circuit that uses the parameters in `names`."""
    cathode = "k" if mount == "series" else GROUND
    elements: list[Element] = [*junctions(device, names, ("j", cathode))]
    shorts = []
    for own, (name, first, second) in zip(parasitics_of(mount), _TOPOLOGIES[mount], strict=True):
        if own in names or name in names:
            value = own if own in names else name
            elements.append(Lumped(own, (first, second), PARASITICS[name][0], value))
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


def law_of(device: str) -> str:
    """The law of a kind of device's main junction."""
    return "diode" if device == "pair" else device


def junctions(device: str, names: Collection[str], nodes: tuple[str, ...]) -> list[Device]:
    """The junctions, from anode to cathode, that use the parameters in `names`."""

    def card(suffix: str) -> dict[str, Value]:
        return {key: key + suffix for key in CARD if key + suffix in names}

    law = law_of(device)
    main = card("") if law == "diode" else {n: n for n in sorted(names) if card_entry(law, n)}
    second, reverse, edge = card(SECOND), card(REVERSE), card(EDGE)
    # A further conduction path follows the main one in temperature unless it has its own laws.
    thermal = {key: main[key] for key in ("EG", "XTI", "TRS") if key in main}
    cards = {"D1": main}
    if second:
        cards["D2"] = thermal | second
    if edge:
        cards["DE"] = {**_INSULATOR, **{k: main[k] for k in ("RS", "FC") if k in main}, **edge}
    backward = {f"{name}R": own for name, own in cards.items()} if device == "pair" else {}
    if reverse:
        backward["D1R"] = backward.get("D1R", thermal) | reverse
    return [
        *(Device(name, nodes, law if own is main else "diode", own) for name, own in cards.items()),
        *(Device(name, nodes[::-1], "diode", own) for name, own in backward.items()),
    ]
