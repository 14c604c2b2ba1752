"""A `.model` card as a model: a vendor's `D(...)`, or our `avalanche(...)` and `varactor(...)`."""

import re
from collections.abc import Iterator

from extract.circuits.circuit import Mount
from extract.circuits.model import Model, Parameter
from extract.circuits.mounts import build_circuit, law_of
from extract.families.avalanche.law import SmallSignal
from extract.devices.cards import NAMED, validate_card
from extract.devices.diode_card import CARD
from extract.errors import InputError, file_error, suggest
from extract.units import ROOM_TEMPERATURE_K, parse_spice_number, parse_temperature

_DIODE_CARD = re.compile(r"\.model\s+(\S+)\s+(d|avalanche|varactor)(?=[\s(]|$)(.*)", re.IGNORECASE)
_ROW = ("I", *SmallSignal._fields)
_ALIASES = {
    "CJ0": "CJO", "CJ": "CJO", "PB": "VJ", "MJ": "M", "JS": "IS", "IK": "IKF", "IB": "IBV",
    "TRS1": "TRS", "TREF": "TNOM", "T_MEASURED": "TNOM",
}  # fmt: skip
# Ratings, labels and noise: no effect on any curve that we compute.
_INERT = {"MFG", "TYPE", "IAVE", "IPK", "IRMS", "VPK", "DISS", "KF", "AF", "BV_MAX", "FV_MAX"}
_IDEAL_SWITCH = {"RON", "ROFF", "VFWD", "VREV", "RREV"}


def model_from_card(
    text: str, name: str, device: str | None, mount: Mount | None, card: str | None
) -> Model:
    """The diode in SPICE text. `card` picks among several; `name` is for messages."""
    statements = list(_statements(text))
    found = {
        match[1].upper(): (line, match[2].lower(), match[3])
        for line, statement in statements
        if (match := _DIODE_CARD.match(statement))
    }
    if not found:
        raise file_error(
            name, "is not a model: give a model.json or a SPICE .model ... D(...) card"
        )
    if card is None and len(found) > 1:
        raise file_error(name, f"holds the cards {', '.join(found)}; pick one with --card")
    if card is not None and card.upper() not in found:
        raise file_error(name, f"has no card '{card}'; {suggest(card, found)}")
    if card is None and any(s.lower().startswith(".subckt") for _, s in statements):
        raise file_error(
            name,
            "holds a subcircuit, whose other elements would be lost; give its model.json, or "
            f"use the bare diode with --card {next(iter(found))}",
        )
    line, kind, body = found[card.upper()] if card else next(iter(found.values()))
    law = "diode" if kind == "d" else kind
    device = device or law
    if law_of(device) != law:
        raise file_error(
            name, f"is a card of the {law} law, so --device {device} cannot apply", line
        )
    try:
        values, notes = _settings(body, law)
        nominal_k = parse_temperature(f"{values.pop('TNOM')}C") if "TNOM" in values else None
        if law == "avalanche" and not values.keys().isdisjoint(_ROW[:-1]):
            values = _from_row(values, notes)
        validate_card(values, law)
    except InputError as error:
        raise file_error(name, str(error), line) from None
    if nominal_k is not None and abs(nominal_k - ROOM_TEMPERATURE_K) > 0.01:
        notes.append("the card is used at its own TNOM, not at SPICE's 27 C, unless told otherwise")
    mount = mount or ("one-port" if law == "avalanche" else "series")
    return Model(
        device=device,
        circuit=build_circuit(device, mount, values, nominal_k or ROOM_TEMPERATURE_K),
        parameters={key: Parameter(v, unit=NAMED[law][key].unit) for key, v in values.items()},
        notes=tuple(f"{name}: {note}" for note in notes),
    )


def _from_row(values: dict[str, float], notes: list[str]) -> dict[str, float]:
    exact = bool(values.pop("EXACT", 0))
    if set(values) != set(_ROW):
        raise InputError(f"a row of small-signal elements has {', '.join(_ROW)} and no more")
    bias_a = values.pop("I")
    card = SmallSignal(**values).card(bias_a, exact=exact)
    if not exact:
        notes.append(
            f"TAU = L0 G0 as Peterson and Steinbrecher take it, {values['R0'] * values['G0']:.1%} "
            "under the value that gives the row's own admittance; EXACT=1 in the card takes that"
        )
    return card


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with its first line's number, comments gone and "+" lines joined."""
    start, statement = 0, ""
    for number, raw in enumerate(text.splitlines(), 1):
        line = re.split(r";|//|(?:^|\s)\$", raw)[0].strip()
        if not line or line.startswith("*"):
            continue
        if line.startswith("+"):
            statement += " " + line[1:]
            continue
        yield start, statement
        start, statement = number, line
    yield start, statement


def _settings(body: str, law: str) -> tuple[dict[str, float], list[str]]:
    if body.count("(") != body.count(")"):
        raise InputError("the card's bracket is never closed; the file may be cut short")
    words = re.sub(r'"[^"]*"', "text", body).translate(str.maketrans("(),", "   "))
    values: dict[str, float] = {}
    ignored = []
    label = False
    for word in re.sub(r"\s*=\s*", "=", words).split():
        key, equals, text = word.partition("=")
        key = _ALIASES.get(key.upper(), key.upper())
        if not equals and label:
            continue  # a label of several words, such as mfg=On Semi
        if not equals or not text:
            raise InputError(f"'{word}' is not NAME=VALUE")
        label = key in _INERT
        if key in _IDEAL_SWITCH or (key == "LEVEL" and parse_spice_number(text) != 1):
            raise InputError(f"{word} makes this another model than the level-1 SPICE diode")
        if key in CARD or key == "TNOM" or law != "diode":
            values[key] = parse_spice_number(text)
        elif not label and key != "LEVEL":
            ignored.append(key)
    notes = [f"{', '.join(ignored)} not modelled, and ignored"] if ignored else []
    if values.get("BV") == 0:
        del values["BV"]
        notes.append("BV = 0 is taken as no breakdown")
    if values.get("ISR") and "NR" not in values:
        values["NR"] = CARD["NR"].default
        notes.append("NR is not given and taken as 2, where ngspice 39 would take 1")
    return values, notes
