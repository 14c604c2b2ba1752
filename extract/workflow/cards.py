"""A `.model` card as a model: a vendor's `D(...)`, or one whose type is a family's name."""

from extract import registry
from extract.circuits.circuit import Mount
from extract.circuits.family import family_of
from extract.circuits.model import Model, Parameter
from extract.circuits.mounts import build_circuit
from extract.errors import InputError, file_error, suggest
from extract.readers.spice import has_subcircuit, model_cards
from extract.units import ROOM_TEMPERATURE_K, parse_temperature


def model_from_card(
    text: str, name: str, device: str | None, mount: Mount | None, card: str | None
) -> Model:
    """The diode in SPICE text. `card` picks among several; `name` is for messages."""
    found = {key: own for key, own in model_cards(text) if _law_of(own.kind)}
    if not found:
        raise file_error(
            name, "is not a model: give a model.json or a SPICE .model ... D(...) card"
        )
    if card is None and len(found) > 1:
        raise file_error(name, f"holds the cards {', '.join(found)}; pick one with --card")
    if card is not None and card.upper() not in found:
        raise file_error(name, f"has no card '{card}'; {suggest(card, found)}")
    if card is None and has_subcircuit(text):
        raise file_error(
            name,
            "holds a subcircuit, whose other elements would be lost; give its model.json, or "
            f"use the bare diode with --card {next(iter(found))}",
        )
    chosen = found[card.upper()] if card else next(iter(found.values()))
    law = _law_of(chosen.kind)
    family = family_of(device or law)
    try:
        if family.law is not family_of(law).law:
            raise InputError(f"is a card of the {law} law, so --device {device} cannot apply")
        values, notes = family.from_card(chosen.settings())
        nominal_k = parse_temperature(f"{values.pop('TNOM')}C") if "TNOM" in values else None
        family.law.validate(values)
        family.law(values, ROOM_TEMPERATURE_K, ROOM_TEMPERATURE_K)
    except InputError as error:
        raise file_error(name, str(error), chosen.line) from None
    if nominal_k is not None and abs(nominal_k - ROOM_TEMPERATURE_K) > 0.01:
        notes.append("the card is used at its own TNOM, not at SPICE's 27 C, unless told otherwise")
    return Model(
        device=family.name,
        circuit=build_circuit(
            family.name, mount or family.mount, values, nominal_k or ROOM_TEMPERATURE_K
        ),
        parameters={
            key: Parameter(value, unit=spec.unit)
            for key, value in values.items()
            if (spec := family.law.spec(key))
        },
        notes=tuple(f"{name}: {note}" for note in notes),
    )


def _law_of(kind: str) -> str:
    """The family that reads this type of card; empty for a transistor's and the like."""
    if kind == "d":
        return registry.default()
    return kind if kind in registry.built_in() or kind in registry.homes() else ""
