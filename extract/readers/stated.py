"""The conditions that lines of text state: the claim that counts, and an account of the others."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from extract.errors import listing
from extract.measurements import Conditions, Guess, Unread
from extract.readers.areas import stated_size
from extract.readers.biases import as_bias, held
from extract.readers.claims import Claim, Standing, claims
from extract.readers.statements import (
    Ambiguity,
    Statement,
    agree,
    doubt,
    how,
    unitless_temperature,
    unread,
)
from extract.readers.tokens import EITHER
from extract.units import format_temperature

# The range that each condition usually keeps to.
_USUAL = {
    "bias": (-999, 999), "temperature_k": (0, 400), "input_dbm": (-200, 100),
    "frequency_hz": (10, 1e12), "second_tone_hz": (10, 1e12),
}  # fmt: skip
# A value up to this many times the usual highest is possible, but loses to another reading.
_RARE = 5
# A thermometer this far from a set point is not reading the same place.
_SETTLED_K = 15.0
_MOST_QUOTED = 3


class _Reading(NamedTuple):
    """A claim with its values: none if it has no one value, two if its comma may be either mark.

    `distance` is 0 for the lines nearest to the table.
    """

    claim: Claim
    distance: int
    values: tuple[Any, ...] = ()
    told: Statement = Statement()

    def has(self, *wanted: str) -> bool:
        return self.claim.setting is not None and self.claim.setting.has(*wanted)

    @property
    def rank(self) -> tuple[int, ...]:
        """Only the room's temperature yields to a line that is further away."""
        first = self.claim.rank[:1] if self.claim.about == "temperature_k" else ()
        return (*first, -self.distance, *self.claim.rank)


def statement(
    lines: Iterable[str], kind: str, decimal: str = ".", further: Iterable[Sequence[str]] = ()
) -> Statement:
    """What bears on this kind of measurement.

    `decimal` is the mark of the file's numbers. The groups of lines in `further`, from the nearest
    on, count only for what the nearer ones leave open.
    """
    return _statement((tuple(lines), *map(tuple, further)), kind, decimal, is_label=False)


def labelled(label: str, kind: str) -> Statement:
    """What a title or label says, where a bare "300 K" or "10 dBm" is enough."""
    return _statement(((label,),), kind, EITHER, is_label=True)


def labelled_conditions(label: str, kind: str) -> Conditions:
    return labelled(label, kind).conditions


@lru_cache(maxsize=1024)
def _statement(
    groups: tuple[tuple[str, ...], ...], kind: str, decimal: str, *, is_label: bool
) -> Statement:
    every: dict[str, list[_Reading]] = defaultdict(list)
    found = Statement()
    for distance, lines in reversed(list(enumerate(groups))):
        for line in dict.fromkeys(lines):
            for claim in claims(line, kind, is_label=is_label):
                every[claim.about].append(_Reading(claim, distance, *_values(claim, decimal)))
            found = found.under(_area(line, decimal))
    for about, readings in every.items():
        if about in ("source", "load"):
            found = found.under(_bench(about, readings[-1]))
        elif about == "compliance_a":
            found = found.under(_stating(about, next(iter(readings[-1].values), None)))
        else:
            found = found.under(_decided(about, readings))
    if kind == "cv":
        # A meter's frequency changes no capacitance.
        minor = (
            replace(g, matters=False) if isinstance(g, Unread) and g.about == "frequency_hz" else g
            for g in found.guesses
        )
        return found._replace(guesses=tuple(minor))
    return found


def _stating(about: str, value: Any) -> Statement:
    return Statement(Conditions(**{about: value}))


def _area(line: str, decimal: str) -> Statement:
    sizes = dict.fromkeys(stated_size(line, mark) for mark in decimal or ".,")
    areas = dict.fromkeys(area for area, _ in sizes)
    if len(areas) == 1:
        area_m2, perimeter_m = next(iter(sizes))
        return Statement(
            Conditions(area_m2=area_m2, perimeter_m=None if len(sizes) > 1 else perimeter_m)
        )
    either = " or ".join(f"{(area or 0) * 1e12:g} um^2" for area in areas)
    told = f"the area may be {either}, so none was taken; write it with no comma, or give --area"
    return Statement(guesses=(Guess("area_m2", told),))


def _values(claim: Claim, decimal: str) -> tuple[tuple[Any, ...], Statement]:
    """With what must be told if the first is taken."""
    own, told = claim.setting, Statement()
    if own is None:
        fixed = as_bias(0.0, "V") if claim.about == "bias" else claim.fixed
        return () if claim.fixed is None else (fixed,), told
    if claim.about == "temperature_k" and not own.base:
        told = unitless_temperature(own.value())
        return tuple(filter(None, [told.conditions.temperature_k])), told
    # A point is a decimal point, unless the table's is a comma and the number may be grouped.
    marks = ".," if "," in own.token.digits or decimal == "," else "."
    values = list(dict.fromkeys(map(own.value, marks)))
    if own.base == "W":
        values = [30 + 10 * math.log10(watts) for watts in values if watts > 0]
    low, high = _USUAL.get(claim.about, (0, 1e12))
    values = [x for x in values if low < x < high] or [x for x in values if low < x < _RARE * high]
    if values[1:] and decimal == ".":
        del values[1:]
        told = Statement(notes=(f"the comma in '{claim.quote}' was taken to part thousands",))
    if own.has("no unit"):
        cause = f"'{claim.quote}' has no unit and was taken as volts"
        told = Statement(guesses=(doubt("bias", cause),))
    return tuple(as_bias(x, own.base) if claim.about == "bias" else x for x in values), told


def _quotes(readings: Iterable[_Reading]) -> str:
    quotes = list(dict.fromkeys(own.claim.quote for own in readings))
    return listing([f"'{q}'" for q in quotes if not any(q in other != q for other in quotes[:50])])


def _decided(about: str, readings: list[_Reading]) -> Statement:
    """The clear claims of the highest rank must agree."""
    clear = [own for own in readings if own.claim.standing is Standing.CLEAR and own.values]
    top = max((own.rank for own in clear), default=())
    best = [own for own in clear if own.rank == top]
    rest = [own for own in readings if not (own.values and own.rank == top and own in best)]
    if double := next((own for own in best if own.values[1:]), None):
        either = " or ".join(str(_stating(about, value).conditions) for value in double.values)
        remedy = f"write it so that no mark stands before three digits, or state it {how(about)}"
        return Statement(
            guesses=(Ambiguity(about, f"'{double.claim.quote}' may mean {either}; {remedy}"),)
        )
    values = [own.values[0] for own in best]
    values = held(values) if about == "bias" and values else values
    if any(not agree(about, value, values[0]) for value in values):
        cause = f"{_quotes(best)} gives several values, so none was taken"
        return Statement(guesses=(unread(about, cause),))
    # A supply that is idle does not answer for one whose value cannot be read.
    is_idle = about == "bias" and values and not values[0].value
    if not values or (is_idle and any(own.rank >= top for own in rest)):
        rest.sort(key=lambda own: own.claim.standing is not Standing.OTHER)
        return Statement(guesses=tuple(dict.fromkeys(map(_not_taken, rest[-_MOST_QUOTED:]))))
    taken = next(own for own in best[::-1] if own.values[0] == values[-1])
    found = taken.told._replace(conditions=_stating(about, values[-1]).conditions)
    return _beside(found, taken, rest) if about == "temperature_k" else found


def _not_taken(own: _Reading) -> Unread:
    about, quote, standing = own.claim[:3]
    if standing is Standing.OTHER:
        cause = f"'{quote}' was not taken, as it seems to be no condition of this measurement"
        return replace(unread(about, cause), matters=False)
    why = "was not understood" if own.values else "is not one value with its sign and unit"
    # A supply's voltage need not be the bias, so it contradicts no name.
    values = () if own.has("supply", "sweep", "named after") else own.values[:1]
    return unread(about, f"'{quote}' {why}, and was not taken", *values)


def _beside(found: Statement, taken: _Reading, rest: list[_Reading]) -> Statement:
    """Another temperature gets a warning if it may be the device's after all, and else a note."""
    kelvin = taken.values[0]

    def is_rival(own: _Reading) -> bool:
        if own.claim.standing is Standing.OTHER or own.has("room"):
            return False
        if own.has("set") and not taken.has("set"):
            return bool(abs(own.values[0] - kelvin) > _SETTLED_K)
        is_unsure = taken.has("room") or (own.has("unknown") and not taken.has("device", "holder"))
        return is_unsure and not agree("temperature_k", own.values[0], kelvin)

    near = [own for own in rest if own.distance <= taken.distance or taken.has("room")]
    near = [own for own in near if own.values and own.values[0] != kelvin]
    instead = f"{format_temperature(kelvin)} was taken as the device's temperature, and not"
    guesses = [
        unread("temperature_k", f"{instead} '{own.claim.quote}'", own.values[0])
        for own in near
        if is_rival(own)
    ]
    passed = [own for own in near if not is_rival(own)]
    notes = [f"{instead} {_quotes(passed)}"] * bool(passed)
    told = (*found.notes, *notes), (*found.guesses, *guesses[-_MOST_QUOTED:])
    return Statement(found.conditions, *told, of_room=not taken.claim.rank[0])


def _bench(about: str, own: _Reading) -> Statement:
    """A bench that is not of 50 ohm is set by options, which the warning spells out."""
    ends = [about] if own.has("load", "output") != own.has("input") else ["source", "load"]
    options = " ".join(f"--{end} {ohm:g}" for end in ends for ohm in own.values[:1])
    told = f"'{own.claim.quote}' was not applied, and every level hangs on it"
    remedy = f"the bench has 50 ohm unless you give {options}"
    return Statement(guesses=(Unread(about, f"{told}; {remedy}"),) * bool(own.values))
