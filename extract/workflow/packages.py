"""A vendor's subcircuit as a model, between two of its pins."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract import registry
from extract.circuits.circuit import PORT_1, PORT_2, Circuit, Mount, with_sound_couplings
from extract.circuits.device import Device
from extract.circuits.elements import GROUND, Coupling, Line, Lumped
from extract.circuits.family import Family, family_of
from extract.circuits.model import Model, Parameter, parameter_unit
from extract.circuits.mounts import remount
from extract.circuits.netlist import Element, devices_in, renamed, rewire
from extract.circuits.own_netlist import OwnNetlist
from extract.errors import ExtractError, InputError, listing
from extract.readers.spice.frames import Frame
from extract.readers.spice.instances import instances
from extract.units import ROOM_TEMPERATURE_K
from extract.workflow.elements import Converter

# No file can name a node so.
_ENDS = ("=anode", "=cathode")
_PROBES_V, _LEAKAGE_A = np.array([0.3, 0.7]), 1e-5


def model_from_subcircuit(
    frame: Frame, pins: Sequence[str] | None, family: Family, mount: Mount | None
) -> Model:
    """A symmetric `family` makes two of the part, in anti-parallel."""
    scope, converter = frame.scope, Converter()
    if family.law is not family_of(registry.default()).law:
        raise scope.statement.error(f"{scope.name} holds SPICE diodes; leave out --device")
    mounted = pins is None and scope.pins == [PORT_1, PORT_2]
    ends = _ends(frame, pins)
    converter.reserve(dict(zip(_ENDS, (PORT_1, PORT_2), strict=True)))
    elements = converter.elements(instances(frame, dict(zip(ends, _ENDS, strict=True))))
    elements = _carrying(elements)
    if not (devices := devices_in(elements)):
        raise scope.statement.error(
            f"{scope.name} has no diode between its pins {' and '.join(ends)}"
        )
    notes = converter.notes
    if others := [pin for pin in scope.pins if pin not in ends]:
        notes.append(f"pin {listing(others, 8)} of {scope.name} is left open")
    held = {converter.held_k.get(device.name) for device in devices}
    if not (held_k := next(iter(held)) if len(held) == 1 else None) and converter.held_k:
        notes.append("the diodes' own temp= is ignored, since they differ")
    elements, values = _with_parameters(elements, converter, family)
    if family.polarity == "symmetric":
        elements += _turned(elements)
    kelvin = held_k or ROOM_TEMPERATURE_K
    if mounted:
        circuit = Circuit(tuple(elements), OwnNetlist(tuple(elements), ()).mount, kelvin)
        circuit = remount(circuit, mount) if mount not in (None, circuit.mount) else circuit
    else:
        circuit = Circuit(_in_mount(elements, mount or family.mount), mount or family.mount, kelvin)
    model = Model(
        device=family.name,
        circuit=circuit,
        parameters={k: Parameter(x, unit=parameter_unit(circuit, k)) for k, x in values.items()},
        coverage={"temperature_k": (held_k, held_k)} if held_k else {},
        notes=tuple(dict.fromkeys(notes)),
    )
    return _oriented(model, ends)


def _ends(frame: Frame, pins: Sequence[str] | None) -> list[str]:
    scope = frame.scope
    ends = scope.pins if pins is None else [str(pin).strip().lower() for pin in pins]
    if len({*scope.pins}) < len(scope.pins):
        raise scope.statement.error(f"{scope.name} names a pin twice")
    if len(ends) != 2 or len({*ends} & {*scope.pins}) != 2:
        raise scope.statement.error(
            f"{scope.name} has the pins {', '.join(scope.pins)}; pick the anode and the cathode, "
            f"as in --pins {','.join(scope.pins[:2])}"
        )
    return ends


def _carrying(elements: list[Element]) -> list[Element]:
    """Without those that no current can reach from the two pins."""
    elements = [e for e in elements if len({*e.nodes}) != 1]
    coils = {e.name: e.nodes for e in elements}
    links = [
        {n for name in e.coils for n in coils.get(name, ())}
        if isinstance(e, Coupling)
        else {*e.nodes}
        for e in elements
    ]
    reached = {PORT_1, PORT_2}
    while more := {n for link in links if link & (reached - {GROUND}) for n in link} - reached:
        reached |= more
    uses = Counter(node for e in elements for node in e.nodes)
    loose = {n for n, count in uses.items() if count == 1 or n not in reached}
    loose -= {PORT_1, PORT_2, GROUND}
    # A line with an open end is a stub.
    kept = [
        e
        for e in elements
        if loose.isdisjoint(e.nodes) or (isinstance(e, Line) and reached >= {*e.nodes})
    ]
    return with_sound_couplings(kept) if len(kept) == len(elements) else _carrying(kept)


def _with_parameters(
    elements: list[Element], converter: Converter, family: Family
) -> tuple[list[Element], dict[str, float]]:
    """The first diode's parameters have their usual names; another card's end in its own."""
    values: dict[str, float] = {}
    cards: list[tuple[Device, Device]] = []

    def named(name: str, value: object, *, reserved: bool = True) -> str:
        while name in values or (reserved and name in family.parameters):
            name += "_PKG"
        assert isinstance(value, float)
        values[name] = value
        return name

    def device(own: Device) -> Device:
        name = converter.cards[own.name]
        for earlier, made in cards:
            if (converter.cards[earlier.name], earlier.card) == (name, own.card):
                return replace(own, card=made.card)
        repeated = any(converter.cards[earlier.name] == name for earlier, _ in cards)
        suffix = f"_{own.name if repeated else name}" * bool(cards)
        card = {k: named(k + suffix, x, reserved=bool(cards)) for k, x in own.card.items()}
        cards.append((own, replace(own, card=card)))
        return cards[-1][1]

    found: list[Element] = [device(own) for own in devices_in(elements)]
    for e in elements:
        if isinstance(e, Lumped):
            found.append(replace(e, value=named(e.name, e.value)))
        elif isinstance(e, Line):
            ohm, delay_s = named(f"{e.name}_Z0", e.impedance_ohm), named(f"{e.name}_TD", e.delay_s)
            found.append(replace(e, impedance_ohm=ohm, delay_s=delay_s))
        elif isinstance(e, Coupling):
            found.append(e)
    return found, values


def _turned(elements: list[Element]) -> list[Element]:
    nodes = {node: f"{node}__r" for e in elements for node in e.nodes if node != GROUND}
    nodes |= {PORT_1: PORT_2, PORT_2: PORT_1}
    return [renamed(rewire(element, nodes), "__R") for element in elements]


def _in_mount(elements: list[Element], mount: Mount) -> tuple[Element, ...]:
    if mount == "series":
        return tuple(elements)
    grounded = [rewire(element, {PORT_2: GROUND}) for element in elements]
    through = [Lumped("RTHROUGH", (PORT_1, PORT_2), "R", 0.0)] * (mount == "shunt")
    return (*with_sound_couplings([e for e in grounded if {*e.nodes} != {GROUND}]), *through)


def _oriented(model: Model, ends: Sequence[str]) -> Model:
    """As a pair if it is symmetric, and with a note if it lies backward."""
    try:
        forward, backward = model.current(_PROBES_V), -model.current(-_PROBES_V)
    except ExtractError as error:
        if isinstance(error, InputError):
            raise
        return model
    if backward[-1] > 100 * abs(forward[-1]) and forward[-1] < _LEAKAGE_A:
        note = (
            f"it conducts from pin {ends[1]} to pin {ends[0]}; --pins {ends[1]},{ends[0]} turns it"
        )
        return replace(model, notes=(*model.notes, note))
    bent = forward[1] > 3 * forward[0] > 0
    if bent and np.allclose(forward, backward, rtol=1e-6, atol=0):
        pairs = (n for n in registry.built_in() if family_of(n).polarity == "symmetric")
        return replace(model, device=next(pairs))
    return model
