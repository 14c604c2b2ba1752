"""What each element of a SPICE netlist is in our circuits."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from extract import registry
from extract.circuits.device import Device
from extract.circuits.elements import GROUND, Coupling, Line, Lumped, Value
from extract.circuits.family import Family, family_of
from extract.circuits.netlist import Element
from extract.equations.expression import Expr, as_expression
from extract.errors import InputError
from extract.readers.spice.frames import SPICE_CELSIUS, Frame, Settings
from extract.readers.spice.instances import Instance
from extract.readers.spice.words import is_value
from extract.units import ROOM_TEMPERATURE_K, ZERO_CELSIUS_K
from extract.workflow.formulas import IDLE, Formulas, as_value

_UNKNOWN = re.compile(r"\{?([A-Za-z]\w{0,31})\}?", re.ASCII)
_QUOTES = "{}'"
_PROBE_K, _MOST_VALUE, _NUDGE = 50.0, 1e40, 1e-4


def card_values(
    family: Family, card: Settings, sizes: Mapping[str, float] | None = None
) -> tuple[dict[str, float], float | None, list[str]]:
    """The law's values, the card's own TNOM (K) if it has one, and notes."""
    values, notes, unread = dict[str, float](), [], dict[str, InputError]()
    for key in card.texts:
        try:
            values[key] = card.value(key)
        except InputError as error:
            unread[key] = error
    stated = [values[key] for key in ("TNOM", "TREF", "T_MEASURED") if key in values]
    celsius = stated[-1] if stated else SPICE_CELSIUS
    for key in list(values):
        cold, here, hot = (card.value(key, celsius + k * _PROBE_K) for k in (-1, 0, 1))
        if key == "BV" and here and cold != hot:
            first, second = (hot - cold) / 2, (hot + cold) / 2 - here
            values |= {
                "BV": here,
                "TBV1": first / here / _PROBE_K,
                "TBV2": second / here / _PROBE_K**2,
            }
        elif not cold == here == hot:
            notes.append(f"the formula for {key} is held at 27 C")
    texts = {key: repr(value) for key, value in (values | dict(sizes or {})).items()}
    try:
        # Only the family knows which values may be mere words.
        own, more = family.from_card({key: card.texts[key][0] for key in unread} | texts)
    except InputError as error:
        causes = (f"{k}: {cause}" for k, cause in unread.items() if card.texts[k][0] in str(error))
        raise InputError(next(causes, str(error))) from None
    nominal_k = own.pop("TNOM") + ZERO_CELSIUS_K if "TNOM" in own else None
    if nominal_k is not None and not 0 < nominal_k < 2000:
        raise InputError(f"TNOM = {nominal_k - ZERO_CELSIUS_K:g} C is not physical")
    family.law.validate(own)
    family.law.require_plausible(own)
    try:
        family.law(own, ROOM_TEMPERATURE_K, nominal_k or ROOM_TEMPERATURE_K).evaluate(np.zeros(1))
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("its values overflow together; look for a lost prefix or point") from None
    return own, nominal_k, notes + more


def _linked(
    family: Family,
    card: Settings,
    sizes: Mapping[str, float],
    size_texts: Mapping[str, tuple[str, Frame]],
    values: Mapping[str, float],
) -> dict[str, Value]:
    """Those of the law's `values` that follow the frames' unknowns, as formulas.

    The family renames a card's values and scales them by the sizes. So each of its results is a
    product of whole powers of what it is given, and a small change of each shows those powers.
    """
    factors, scales = dict[str, Expr](), dict(values)
    for key, (text, frame) in {**card.texts, **size_texts}.items():
        try:
            formula = frame.expression(text)
        except InputError:
            continue
        if formula.operation == "number":
            continue
        here = frame.value(text)
        moved = card_values(family, card, {**sizes, key: (1 + _NUDGE) * here})[0]
        for name in (n for n in values if moved[n] != values[n] or (n == key and not here)):
            power = math.log(moved[name] / values[name], 1 + _NUDGE) if here else 1.0
            if abs(power - round(power)) > 1e-6:
                raise InputError(f"{key} follows a parameter in a way that cannot be fitted")
            factors[name] = factors.get(name, as_expression(1.0)) * formula ** round(power)
            scales[name] = scales[name] / here ** round(power) if here else 1.0
    return {n: as_value(float(f"{scales[n]:.12g}") * factor) for n, factor in factors.items()}


@dataclass
class Converter:
    """Gives elements with numbers, and with plain words for names.

    With `unknowns`, a name that is not defined stays as the value, and a diode with no model is
    one of the `places`. `cards` has the name of each diode's card, and `held_k` each one's `temp=`.
    """

    whole: ClassVar[bool] = False

    unknowns: bool = False
    places: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cards: dict[str, str] = field(default_factory=dict)
    held_k: dict[str, float] = field(default_factory=dict)
    _words: dict[str, str] = field(default_factory=dict)

    def reserve(self, words: Mapping[str, str]) -> None:
        self._words |= words

    def elements(self, every: Collection[Instance]) -> list[Element]:
        found: list[Element] = []
        formulas = Formulas(every, whole=self.whole)
        coils = {own.name for own in every if own.letter == "L" and own not in formulas}
        for own in formulas.instances:
            try:
                if own not in formulas:
                    found += self._coupled(own, coils) if own.letter == "K" else self._element(own)
                elif self.unknowns:
                    raise InputError(
                        "a source or a formula cannot be simulated in this netlist; put it in a "
                        ".subckt, and give that to --start"
                    )
                else:
                    found.append(formulas.device(own, self._word, self.notes))
            except InputError as error:
                raise own.statement.error(f"{own.statement.head.upper()}: {error}") from None
        return found

    def _word(self, name: str) -> str:
        """A node's is in lower case, and an element's in capitals."""
        if name not in self._words:
            stem = re.sub(r"[^A-Za-z0-9_]", "_", name)[-40:]
            taken = {*self._words.values(), "anode", "cathode"}
            tries = (stem + f"_{k}" * (k > 1) for k in range(1, len(taken) + 2))
            self._words[name] = next(own for own in tries if own not in taken)
        return self._words[name]

    def _element(self, own: Instance) -> Iterable[Element]:
        name, nodes = self._word(own.name), tuple(map(self._word, own.nodes))
        words = [word for word in own.words if word.upper() not in IDLE]
        own = own._replace(words=words, settings=dict(own.settings))
        made = self._made(own, name, nodes)
        if unused := [*own.words, *(f"{key}=" for key in own.settings if key not in IDLE)]:
            raise InputError(f"'{unused[0]}' cannot be simulated")
        return made

    def _made(self, own: Instance, name: str, nodes: tuple[str, ...]) -> list[Element]:
        """Takes what it uses out of the instance's words and settings."""
        if own.letter == "D" and not own.words and self.unknowns:
            self.places.append(nodes)
            return []
        makers: Mapping[str, Callable[..., Element]] = {
            "D": self._diode,
            "T": self._line,
            "V": self._wire,
        }
        return [makers.get(own.letter, self._lumped)(own, name, nodes)]

    def _value(self, own: Instance, text: str) -> Value:
        name = _UNKNOWN.fullmatch(text)
        if self.unknowns and name and not own.frame.defines(name[1].upper()):
            return name[1].upper()
        if (value := own.frame.value(text)) < 0:
            raise InputError(f"{text} is negative")
        if value > _MOST_VALUE or 0 < value < 1 / _MOST_VALUE:
            raise InputError(f"{text} is absurd; look for a lost prefix or point")
        if value != own.frame.value(text, SPICE_CELSIUS + _PROBE_K):
            self.notes.append(f"{own.name} is held at its value for 27 C")
        return as_value(own.frame.expression(text)) if own.frame.unknowns else value

    def _number(self, own: Instance, key: str, default: float) -> float:
        return own.frame.value(own.settings.pop(key)) if key in own.settings else default

    def _count(self, own: Instance) -> float:
        if (count := self._number(own, "M", 1.0)) <= 0:
            raise InputError("m must be above 0")
        return count

    def _lumped(self, own: Instance, name: str, nodes: tuple[str, ...]) -> Lumped:
        kind, words, card = next(k for k in Lumped.UNITS if k == own.letter), own.words, {}
        words += [own.settings.pop(kind)] if kind in own.settings else []
        if len(words) == 2 and not all(map(is_value, words)):
            named = not is_value(words[1]) and (
                is_value(words[0]) or own.frame.defines(words[0].upper())
            )
            model = own.frame.card(words.pop(named).upper())
            card = {key: model.value(key) for key in model.texts}
        if not words:
            raise InputError("it has no value")
        formula, many = words.pop(0), own.settings.get("M", "1")
        value, count = self._value(own, formula), self._count(own)
        listed = own.settings.pop("TC", "").replace(",", " ").split()
        own.settings.update(zip(("TC1", "TC2"), listed, strict=False))
        first, second = (self._number(own, key, card.pop(key, 0.0)) for key in ("TC1", "TC2"))
        warming = SPICE_CELSIUS - card.pop(
            "TNOM", card.pop("T_MEASURED", own.frame.nominal_celsius)
        )
        factor = card.pop(kind, 1.0) * (1 + (first + second * warming) * warming)
        factor *= count if kind == "C" else 1 / count
        if first or second:
            self.notes.append(f"{own.name} is held at its value for 27 C")
        if ignored := [key for key, x in card.items() if x]:
            self.notes.append(f"{own.name}: {', '.join(ignored)} not modelled, and ignored")
        if factor < 0 or (self.unknowns and isinstance(value, str) and factor != 1):
            raise InputError("its value cannot be scaled so")
        if own.frame.unknowns:
            scale = (own.frame.expression(many) / count) ** (1.0 if kind == "C" else -1.0)
            return Lumped(
                name, nodes, kind, as_value(own.frame.expression(formula) * factor * scale)
            )
        return Lumped(name, nodes, kind, value * factor if isinstance(value, float) else value)

    def _wire(self, own: Instance, name: str, nodes: tuple[str, ...]) -> Lumped:
        """A source of 0 V."""
        own.words.clear()
        own.settings.clear()
        return Lumped(name, nodes, "R", 0.0)

    def _line(self, own: Instance, name: str, nodes: tuple[str, ...]) -> Line:
        settings = own.settings
        if self.unknowns and not (settings or own.words):
            # A recipe's short form: two nodes, ohms and seconds.
            ohm, delay_s = (self._value(own, text) for text in own.typed[2:])
            return Line(name, nodes[:2], ohm, delay_s)
        if nodes[1] != nodes[3]:
            raise InputError(
                "a line whose two ends have different return nodes cannot be simulated"
            )
        if not (settings.keys() & {"Z0", "ZO"} and settings.keys() & {"TD", "F"}):
            raise InputError("a line needs Z0, and TD or F")
        ohm = self._value(own, settings.pop("Z0" if "Z0" in settings else "ZO"))
        hertz, waves = self._number(own, "F", 0.0), self._number(own, "NL", 0.25)
        if not ohm or not ("TD" in settings or min(hertz, waves) > 0):
            raise InputError("a line's Z0, F and NL must be above 0")
        delay_s = self._value(own, settings.pop("TD")) if "TD" in settings else waves / hertz
        return Line(name, (nodes[0], nodes[2], *[nodes[1]] * (nodes[1] != GROUND)), ohm, delay_s)

    def _coupled(self, own: Instance, known: Collection[str]) -> Iterable[Coupling]:
        coils = [own.path + word.upper() for word in own.words[:-1]]
        if len({*coils}) < max(len(coils), 2) or own.settings or not all(c in known for c in coils):
            raise InputError("it needs two or more inductors of this part, and then a factor")
        if abs(factor := own.frame.value(own.words[-1])) > 1:
            raise InputError("a coupling cannot be above 1")
        pairs = [(a, b) for k, a in enumerate(coils) for b in coils[k + 1 :]]
        return [
            Coupling(self._word(own.name + "." * k), (), (self._word(a), self._word(b)), factor)
            for k, (a, b) in enumerate(pairs)
        ]

    def _gather_size(self, own: Instance, card: Settings) -> None:
        """As AREA and PJ: from bare numbers, from PERIM, or from a length and a width."""
        settings = own.settings
        for key in ("AREA", "PJ")[: len(own.words)]:
            if is_value(own.words[0]) or own.frame.defines(own.words[0].upper()):
                settings[key] = own.words.pop(0)
        if "PERIM" in settings and "PJ" not in settings:
            settings["PJ"] = settings.pop("PERIM")
        if {"L", "W"} <= settings.keys():
            length, width = (f"({settings.pop(key).strip(_QUOTES)})" for key in "LW")
            if "LEVEL" in card.texts and card.value("LEVEL") == 3:
                settings["AREA"], settings["PJ"] = (
                    f"{{{length}*{width}}}",
                    f"{{2*({length}+{width})}}",
                )
            else:
                self.notes.append(
                    f"{own.name}: only a card of level 3 takes l and w, as in ngspice"
                )

    def _diode(self, own: Instance, name: str, nodes: tuple[str, ...]) -> Device:
        if not own.words:
            raise InputError("it names no model")
        card, family = own.frame.card(own.words.pop(0).upper()), family_of(registry.default())
        if card.kind != "d":
            raise InputError(f"{card.card.name} is not a diode's card")
        self._gather_size(own, card)
        keys = {"AREA": "AREA", "PJ": "PJ", "COUNT": "M"}
        texts = {
            k: (own.settings[key], own.frame) for k, key in keys.items() if key in own.settings
        }
        sizes = {key: self._number(own, key, 0.0) for key in texts if key != "COUNT"}
        sizes["COUNT"] = self._count(own)
        try:
            values, nominal_k, notes = card_values(family, card, sizes)
            linked = _linked(family, card, sizes, texts, values) if own.frame.unknowns else {}
        except InputError as error:
            place = f"{card.card.name}, line {card.card.statement.line_of(str(error))}"
            raise InputError(f"its card {place}: {error}") from None
        if "TEMP" in own.settings:
            self.held_k[name] = self._number(own, "TEMP", 0.0) + ZERO_CELSIUS_K
        self.notes += [f"{card.card.name}: {note}" for note in notes]
        self.cards[name] = re.sub(r"[^A-Z0-9_]", "_", card.card.name)[:40]
        nominal_k = nominal_k or own.frame.nominal_celsius + ZERO_CELSIUS_K
        if not all(0 < k < 2000 for k in (nominal_k, *self.held_k.values())):
            raise InputError("its temperature is not physical")
        return Device(name, nodes, family.name, {**values, **linked}, nominal_k)
