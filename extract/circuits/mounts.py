"""The built-in topologies. An element is present when its parameter is."""

import math
from collections.abc import Collection
from dataclasses import replace

from extract.circuits.circuit import PORT_1, PORT_2, Circuit, Mount
from extract.circuits.device import device_type
from extract.circuits.elements import GROUND, Lumped
from extract.circuits.netlist import Element, rewire
from extract.circuits.parameters import FitBounds, Spec

_WIDE_BAND = "S-parameters at several biases, up to a higher frequency"
# How a linear element's value is fitted, by its unit.
BY_UNIT = {
    "ohm": FitBounds(0.0, 1e15, 0.0, 1.0, remedy=_WIDE_BAND),
    "H": FitBounds(0.0, 1e-2, 0.0, 1e-11, remedy=_WIDE_BAND),
    "F": FitBounds(0.0, 1.0, 0.0, 1e-15, remedy=_WIDE_BAND),
    "s": FitBounds(0.0, 1e-6, 0.0, 1e-12, remedy=_WIDE_BAND),
}


def _linear(meaning: str, unit: str) -> Spec:
    return Spec(meaning, unit, 0.0, BY_UNIT[unit])


def _leak(meaning: str, remedy: str) -> Spec:
    unknown = FitBounds(1.0, 1e15, 1e15, 1e-13, leak=True, remedy=remedy)
    return Spec(meaning, "ohm", math.inf, unknown, logarithmic=True)


# On a pad's parameter, this gives port 2 a value of its own.
SECOND = "_2"
_PADS = {
    "RPAD": _linear("pad resistance", "ohm"),
    "LPAD": _linear("pad inductance", "H"),
    "CPAD": _linear("pad capacitance to ground", "F"),
    "RSUB": _leak("substrate resistance to ground", "S-parameters down to a lower frequency"),
}
PARASITICS = {
    name + suffix: replace(spec, meaning=spec.meaning + port)
    for name, spec in _PADS.items()
    for suffix, port in (("", ""), (SECOND, ", port 2"))
} | {
    "CPORT": _linear("capacitance across each port, outside the pad", "F"),
    "CP": _linear("capacitance across the device", "F"),
    "RSKIN": _linear("skin resistance of each pad at 10 GHz", "ohm"),
    "LS": _linear("package inductance", "H"),
    "RSH": _leak(
        "leakage resistance across the device", "I-V down to a lower current, in both directions"
    ),
}
_OF_THE_SIZE = {"AREA": "area of the junction", "PJ": "perimeter of the junction"}
_SHORT_WHEN_ABSENT = ("RPAD", "LPAD", "RSKIN", "LS")

# Rows of (parameter, node, node). The junctions lie from "j" to the cathode, "k" or ground.
_FEED_1 = (
    ("CPORT", PORT_1, GROUND), ("LPAD", PORT_1, "f1"), ("RSKIN", "f1", "s1"), ("RPAD", "s1", "a"),
)  # fmt: skip
_FEED_2 = (("RSKIN", "f2", "s2"), ("LPAD", "s2", PORT_2), ("CPORT", PORT_2, GROUND))
_TOPOLOGIES: dict[Mount, tuple[tuple[str, str, str], ...]] = {
    "one-port": (*_FEED_1, ("CP", "a", GROUND), ("RSH", "a", GROUND), ("LS", "a", "j")),
    "shunt": (
        *_FEED_1,
        ("CP", "a", GROUND), ("RSH", "a", GROUND), ("LS", "a", "j"),
        ("RPAD", "a", "f2"), *_FEED_2,
    ),
    "series": (
        *_FEED_1,
        ("CPAD", "a", GROUND), ("RSUB", "a", GROUND),
        ("CP", "a", "k"), ("RSH", "a", "k"), ("LS", "a", "j"),
        ("CPAD", "k", GROUND), ("RSUB", "k", GROUND),
        ("RPAD", "k", "f2"), *_FEED_2,
    ),
}  # fmt: skip


def parasitics_of(mount: Mount) -> tuple[str, ...]:
    """The parasitic parameters that a mount has room for."""
    names = [row[0] for row in _TOPOLOGIES[mount]]
    return tuple(name + SECOND * (name in names[:k]) for k, name in enumerate(names))


def build_circuit(device: str, mount: Mount, names: Collection[str], nominal_k: float) -> Circuit:
    """The built-in circuit that uses the parameters in `names`."""
    cathode = "k" if mount == "series" else GROUND
    elements: list[Element] = [*device_type(device).devices(names, ("j", cathode))]
    shorts = []
    for own, (name, first, second) in zip(parasitics_of(mount), _TOPOLOGIES[mount], strict=True):
        if own in names or name in names:
            value = own if own in names else name
            kind = next(k for k, unit in Lumped.UNITS.items() if unit == PARASITICS[name].unit)
            elements.append(
                Lumped(own, (first, second), "skin" if name == "RSKIN" else kind, value)
            )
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


def spec_of(device: str, name: str) -> Spec | None:
    """Of a device's or a mount's parameter; None for a user's own."""
    if (own := device_type(device)).law.is_formula:
        return None
    return own.parameters.get(name) or PARASITICS.get(name)


def meaning_of(device: str, name: str) -> str:
    return spec.meaning if (spec := spec_of(device, name)) else _OF_THE_SIZE.get(name, "")
