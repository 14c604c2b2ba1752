"""Conditions that a file states in its comments, settings or titles."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from extract.errors import listing
from extract.measurements import Bias, Conditions, Guess
from extract.readers.areas import stated_area
from extract.readers.biases import FORWARD, NO_BIAS, REVERSE, SYMBOL, as_bias, held, says_reverse
from extract.readers.cells import parse_unit, plain_text
from extract.readers.loads import labelled_load, stated_load
from extract.units import ZERO_CELSIUS_K

DRIVEN_KINDS = ("harmonics", "spectrum", "two_tone", "detector")
BIASED_KINDS = ("sparams", *DRIVEN_KINDS)

_VALUE = r"(?P<value>[-+]?(?:\d+(?:[.]\d*|,\d+(?![\d.]))?|\.\d+)(?:e[-+]?\d+)?)"
_UNIT = r"(?:deg ?c|°\s?[ck]|[a-z]+)"
_SETTING = (
    rf"[ .]*(?:[(\[](?P<before>[^)\]]{{1,8}})[)\]])?(?:[\s:=,;\"|]|of\b|is\b|at\b)*{_VALUE}"
    rf"[\s,;\"]*(?P<after>{_UNIT}\b(?!\s*[:=]))?"
)
_NOT_THE_DRIVE = ("start", "stop", "center", "centre", "span", "sampling", "marker", "min", "max")
_KEYS = {
    "temperature": r"temp(?:erature)?|t(?:amb|chuck|meas|j|a)?(?=\s*(?:[=:(\[]))",
    "drive": r"fundamental(?: freq(?:uency)?)?|(?:drive|input|source|pump) freq(?:uency)?"
    r"|f[01]|f ?in|tone ?1",
    "frequency": "".join(f"(?<!{word} )" for word in _NOT_THE_DRIVE) + r"freq(?:uency)?",
    "second_tone": r"f2|tone ?2|second tone",
    "input": r"p ?in|(?:input|drive|source)(?: (?:power|level))?",
    "compliance": r"compliance|current limit|limit",
}
_PATTERNS = {key: re.compile(rf"(?i)\b(?:{name}){_SETTING}") for key, name in _KEYS.items()}
_WAY = rf"(?:{REVERSE}|{FORWARD})"
_BIAS = re.compile(
    rf"(?i)\b(?P<key>(?:{_WAY}[ -]?)?(?:dc ?)?bias(?:ed)?"
    r"(?: ?(?:voltage|current|point|level|conditions?|setting))?"
    rf"|(?:{_WAY}|dc|tuning|diode|anode|applied) (?:voltage|current)"
    r"|conditions?|measured(?= at)|(?<![a-z] )(?:voltage|current)(?= ?[:=(\[])"
    rf"|(?:{SYMBOL})(?![a-z\d])|[vi](?=\s*=)){_SETTING}"
    rf"(?:[ ,(]*(?P<way>{_WAY})\b(?! ?(?:bias|voltage|current)?[ :=]*[-+.\d]))?"
)
_NO_BIAS = re.compile(rf"(?i)\b(?:{NO_BIAS})\b(?![ -](?:schottky|detector|diode|tee|t\b))")
_RATING = re.compile(r"(?i)\b(?:max(?:imum)?|rated|limit|breakdown|start|stop|step)\.? ?(?:$|\))")
_OTHER_TEMPERATURE = re.compile(
    r"(?i)\b(?:anneal\w*|baked?|grown|growth|(?:noise|instrument|internal|receiver) temp\w*)\b"
)
_UNREAD_BIAS = re.compile(r"(?i)\bv?bias(?: voltage| current)?[ :=]*(?:[-+.]*\d|ranging).*")
_RANGE = re.compile(r"(?i)(?<![\w.-])(-?\d+(?:\.\d+)?)(?:-| ?(?:\.{2,3}|to) ?)(-?\d+(?:\.\d+)?)")
_FAHRENHEIT = re.compile(r"(?i)(\btemp[a-z .:=]{0,12})(-?\d+(?:\.\d+)?) ?(?:°|deg ?)?F\b")
_BARE = re.compile(rf"(?i)(?<![a-z\d.]){_VALUE}\s*(?P<after>{_UNIT})\b")
_AT = re.compile(
    rf"(?i)(?:\bat|@|\d ?[mu]?[va](?: [a-z]+)?,)\s*{_VALUE}\s*(?P<after>deg ?c|°?\s?[ck])\b"
)
_TONES = re.compile(r"(?i)tones\b\D{0,12}([\d.]+) ?(\w?Hz)?(?:,| and|/) ?([\d.]+) ?(\w?Hz)")
_LONGEST_LINE = 400
# A temperature with no unit is kelvin from here up, and Celsius below.
_LEAST_KELVIN = 200.0
_CRYOGENS_K = (4.2, 77.0, 78.0)
_STAKES = {
    "bias": ("The capacitance law and the conduction hang on the bias", "bias"),
    "temperature_k": ("N, EG and the barrier height hang on the temperature", "temperature"),
    "input_dbm": ("Every predicted level hangs on the drive", "power"),
    "frequency_hz": ("Every reactance hangs on the frequency", "frequency"),
    "video_load_ohm": ("IS and RS hang on the video load", "video_load"),
    "second_tone_hz": ("The products' places hang on the second tone", "second_tone"),
}


class Statement(NamedTuple):
    conditions: Conditions = Conditions()
    notes: tuple[str, ...] = ()
    guesses: tuple[Guess, ...] = ()

    def under(self, other: "Statement") -> "Statement":
        """With the other's conditions over these, which ends any doubt about those."""
        kept = [g for g in self.guesses if getattr(other.conditions, g.about, None) is None]
        return Statement(
            overlaid(self.conditions, other.conditions),
            tuple(dict.fromkeys((*self.notes, *other.notes))),
            tuple(dict.fromkeys((*kept, *other.guesses))),
        )


def statement(lines: Iterable[str], kind: str) -> Statement:
    """What bears on this kind of measurement. A later line overrides an earlier."""
    found = Statement()
    biases: dict[str, list[_StatedBias]] = {}
    for line in lines:
        text = _regular(line)
        if kind in BIASED_KINDS:
            biases |= _biases(text)
        if kind == "detector" and (ohm := stated_load(text)) is not None:
            found = found.under(Statement(Conditions(video_load_ohm=ohm)))
        if not any(map(str.isdigit, text)):
            continue
        for key, pattern in (*_PATTERNS.items(), ("temperature", _AT)):
            if key == "temperature" and _OTHER_TEMPERATURE.search(text):
                continue
            settings = {_setting(match) for match in pattern.finditer(text)}
            # A line that lists several values is about several curves.
            for value, base in settings if len(settings) == 1 else ():
                if key == "temperature" and not base:
                    found = found.under(unitless_temperature(value))
                else:
                    found = found.under(Statement(_with(Conditions(), key, value, base, kind)))
        if (area := stated_area(text)) is not None:
            found = found.under(Statement(Conditions(area_m2=area)))
        if kind == "two_tone" and (tones := _TONES.search(text)):
            both = f"f1 {tones[1]}{tones[2] or tones[4]} f2 {tones[3]}{tones[4]}"
            found = found.under(statement([both], kind))
    return found.under(_bias_statement([one for own in biases.values() for one in own]))


def _regular(line: str) -> str:
    """With no gap after a sign, no Fahrenheit, and a range as its middle if it is narrow."""

    def middle(match: re.Match[str]) -> str:
        low, high = float(match[1]), float(match[2])
        is_narrow = abs(high - low) <= 0.1 * abs(high + low) / 2
        return f"{(low + high) / 2:.12g}" if is_narrow else f"ranging over {match[0]}"

    text = plain_text(line[:_LONGEST_LINE]).replace("_", " ")
    text = _RANGE.sub(middle, re.sub(r"([:=] ?[-+]) (?=\d)", r"\1", text))
    return _FAHRENHEIT.sub(lambda match: f"{match[1]}{(float(match[2]) - 32) / 1.8:.4f} C", text)


def labelled_conditions(label: str, kind: str) -> Conditions:
    """Those of a title or label, where a bare "300 K" or "10 dBm" is enough."""
    found = Conditions()
    keys = {"K": "temperature", "V": "bias", "A": "bias", "dBm": "input"}
    keys |= {"Hz": "frequency"} if kind in ("cv", "detector") else {}
    text = plain_text(label[:_LONGEST_LINE]).replace("_", " ")
    for value, base in map(_setting, _BARE.finditer(text)):
        value = -abs(value) if base in ("V", "A") and says_reverse(text) else value
        found = _with(found, keys.get(base, ""), value, base, kind)
    if kind == "detector":
        found = replace(found, video_load_ohm=labelled_load(text))
    return overlaid(found, statement([label], kind).conditions)


def overlaid(under: Conditions, over: Conditions) -> Conditions:
    return replace(under, **{key: value for key, value in vars(over).items() if value is not None})


def to_kelvin(values: Sequence[float]) -> list[float]:
    return [value + ZERO_CELSIUS_K * (max(values) < _LEAST_KELVIN) for value in values]


def unitless_temperature_note(values: Sequence[float]) -> str:
    unit = "Celsius" if max(values) < _LEAST_KELVIN else "kelvin"
    return f"the temperature has no unit and was taken as {unit}; --temperature overrides it"


def unitless_temperature(value: float) -> Statement:
    """A guess only where both scales give a temperature at which diodes are measured."""
    conditions = _with(Conditions(), "temperature", to_kelvin([value])[0], "K", "")
    note = unitless_temperature_note([value])
    if conditions.temperature_k is None:
        return Statement()
    if value not in _CRYOGENS_K and not 130 < value <= 250:
        return Statement(conditions, (note,))
    taken = "Celsius, not kelvin" if value < _LEAST_KELVIN else "kelvin, not Celsius"
    cause = f"the temperature {value:g} has no unit and was taken as {taken}"
    return Statement(conditions, guesses=(doubt("temperature_k", cause),))


def doubt(about: str, cause: str) -> Guess:
    """A guess at a condition, with what hangs on it and how to settle it."""
    return Guess(about, f"{cause}. {_STAKES[about][0]}; state it {how(about)}")


def how(about: str) -> str:
    """An option holds for all files alike, and --frequency only for a drive."""
    key = _STAKES[about][1]
    scope = "a drive" if key == "frequency" else "all"
    return f"as the file's {key} in a recipe, or for {scope} with --{key.replace('_', '-')}"


class _StatedBias(NamedTuple):
    """`bias` is None if it cannot be read: a current with no unit is as often mA as A."""

    text: str
    bias: Bias | None
    is_sure: bool = True


def _biases(text: str) -> dict[str, list[_StatedBias]]:
    """By the word that introduces each."""
    found: dict[str, list[_StatedBias]] = {}
    for match in _BIAS.finditer(text):
        key, (value, base) = match["key"].lower().replace(" ", ""), _setting(match)
        if _RATING.search(text[: match.start()]) or _RATING.match(text[match.end() :].lstrip(" (")):
            continue
        if says_reverse(f"{match['key']} {match['way'] or ''}"):
            value = -abs(value)
        is_set = not (match["before"] or match["after"]) and bool(re.search("[:=]", match[0]))
        if base in ("V", "A"):
            own = _StatedBias(match[0], as_bias(value, base))
        elif not is_set or key.startswith("cond") or key in ("v", "i", "if") or math.isnan(value):
            continue
        elif key[0] == "i" or "current" in key:
            own = _StatedBias(match[0], None if value else as_bias(0.0, "A"), is_sure=not value)
        else:
            own = _StatedBias(match[0], as_bias(value, "V"), "v" in key or not value)
        found.setdefault(key + base, []).append(own)
    if not found and not _RATING.search(text) and (unread := _UNREAD_BIAS.search(text)):
        return {"?": [_StatedBias(unread[0][:60], None)]}
    if not found and (none := _NO_BIAS.search(text)):
        return {"": [_StatedBias(none[0], as_bias(0.0, "V"))]}
    return found


def _bias_statement(stated: Sequence[_StatedBias]) -> Statement:
    # "Zero bias" also names a kind of diode.
    stated = [one for one in stated if not _NO_BIAS.fullmatch(one.text)] or stated
    texts = [f"'{one.text.strip(' ,;')}'" for one in stated]
    chosen = held(one.bias for one in stated if one.bias is not None)
    unread = any(one.bias is None for one in stated) and not any(bias.value for bias in chosen)
    if len(chosen) > 1 or unread:
        why = "is not one value with its unit" if unread else "gives several biases"
        return Statement(guesses=(doubt("bias", f"{listing(texts)} {why}, so none was taken"),))
    guesses = [
        doubt("bias", f"{text} has no unit and was taken as volts")
        for one, text in zip(stated, texts, strict=True)
        if not one.is_sure and one.bias in chosen
    ]
    return Statement(Conditions(bias=chosen[0] if chosen else None), guesses=tuple(guesses))


def _setting(match: re.Match[str]) -> tuple[float, str]:
    written = match.groupdict().get("before") or match["after"] or ""
    unit, value = parse_unit(written.replace("° ", "°")), float(match["value"].replace(",", "."))
    if not abs(value) < 1e15:
        return math.nan, "?"
    scaled = value if unit is None else value * unit.scale + unit.offset
    return float(f"{scaled:.12g}"), unit.base if unit else ""


def _with(found: Conditions, key: str, value: float, base: str, kind: str) -> Conditions:
    driven = kind in DRIVEN_KINDS
    is_hertz = value > 0 and (base == "Hz" or (not base and value >= (1e5 if driven else 20)))
    if key == "temperature" and base == "K" and 0 < value < 2000:
        return replace(found, temperature_k=value)
    if key == "bias" and base in ("V", "A") and kind in BIASED_KINDS:
        return replace(found, bias=as_bias(value, base))
    # An analyser's own "Frequency" is the centre of its span.
    if key == "frequency" and is_hertz and kind in ("cv", "harmonics", "two_tone", "detector"):
        return replace(found, frequency_hz=value)
    if key == "drive" and is_hertz and driven:
        return replace(found, frequency_hz=value)
    if key == "second_tone" and is_hertz and kind in ("spectrum", "two_tone"):
        return replace(found, second_tone_hz=value)
    if key == "input" and base == "dBm" and driven:
        return replace(found, input_dbm=value)
    if key == "compliance" and base == "A" and kind == "iv" and value:
        return replace(found, compliance_a=abs(value))
    return found
