"""Conditions that a file states in its comments, settings or titles."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from extract.measurements import Bias, Conditions
from extract.readers.cells import parse_unit, plain_text
from extract.units import ZERO_CELSIUS_K

_VALUE = r"(?P<value>[-+]?(?:\d+(?:[.]\d*|,\d+(?![\d.]))?|\.\d+)(?:e[-+]?\d+)?)"
_UNIT = r"(?:deg ?c|°\s?[ck]|[a-z]+)"
_SETTING = (
    rf"[ .]*(?:[(\[](?P<before>[^)\]]{{1,8}})[)\]])?(?:[\s:=,;\"|]|of\b|is\b)*{_VALUE}"
    rf"[\s,;\"]*(?P<after>{_UNIT}\b(?!\s*[:=]))?"
)
_NOT_THE_DRIVE = ("start", "stop", "center", "centre", "span", "sampling", "marker", "min", "max")
_KEYS = {
    "temperature": r"temp(?:erature)?|t(?:amb|chuck|meas|j|a)?(?=\s*(?:[=:(\[]))",
    "bias": r"(?:dc ?)?bias(?: ?(?:voltage|current))?|[vi] ?(?:bias|dc)|[vi][abdfr0]?(?=\s*=)",
    "drive": r"fundamental(?: freq(?:uency)?)?|(?:drive|input|source|pump) freq(?:uency)?"
    r"|f[01]|f ?in|tone ?1",
    "frequency": "".join(f"(?<!{word} )" for word in _NOT_THE_DRIVE) + r"freq(?:uency)?",
    "second_tone": r"f2|tone ?2|second tone",
    "input": r"p ?in|(?:input|drive|source)(?: (?:power|level))?",
    "compliance": r"compliance|current limit|limit",
}
_PATTERNS = {key: re.compile(rf"(?i)\b(?:{name}){_SETTING}") for key, name in _KEYS.items()}
_BARE = re.compile(rf"(?i)(?<![a-z\d.]){_VALUE}\s*(?P<after>{_UNIT})\b")
_AT = re.compile(rf"(?i)(?:\bat|@)\s*{_VALUE}\s*(?P<after>deg ?c|°?\s?[ck])\b")
_TONES = re.compile(r"(?i)tones\b\D{0,12}([\d.]+) ?(\w?Hz)?(?:,| and|/) ?([\d.]+) ?(\w?Hz)")
_LONGEST_LINE = 400
# A temperature with no unit is kelvin from here up, and Celsius below.
_LEAST_KELVIN = 200.0


def stated_conditions(lines: Iterable[str], kind: str) -> tuple[Conditions, tuple[str, ...]]:
    """What bears on this kind of measurement, with notes. A later line overrides an earlier."""
    found, notes = Conditions(), {}
    for line in lines:
        text = plain_text(line[:_LONGEST_LINE]).replace("_", " ")
        if not any(map(str.isdigit, text)):
            continue
        for key, pattern in (*_PATTERNS.items(), ("temperature", _AT)):
            settings = set(_settings(pattern, text))
            # A line that lists several values is about several curves.
            for value, base in settings if len(settings) == 1 else ():
                if key == "temperature" and not base:
                    notes[key] = unitless_temperature_note([value])
                    value, base = to_kelvin([value])[0], "K"
                found = _with(found, key, value, base, kind)
        if kind == "two_tone" and (tones := _TONES.search(text)):
            both = f"f1 {tones[1]}{tones[2] or tones[4]} f2 {tones[3]}{tones[4]}"
            found = overlaid(found, stated_conditions([both], kind)[0])
    return found, tuple(notes.values())


def labelled_conditions(label: str, kind: str) -> tuple[Conditions, tuple[str, ...]]:
    """The same for a title or label, where a bare "300 K" or "10 dBm" is enough."""
    found = Conditions()
    keys = {"K": "temperature", "V": "bias", "A": "bias", "dBm": "input"}
    keys |= {"Hz": "frequency"} if kind == "cv" else {}
    for value, base in _settings(_BARE, plain_text(label[:_LONGEST_LINE]).replace("_", " ")):
        found = _with(found, keys.get(base, ""), value, base, kind)
    stated, notes = stated_conditions([label], kind)
    return overlaid(found, stated), notes


def variable_conditions(blocks: Sequence[Mapping[str, tuple[float, str]]]) -> list[Conditions]:
    """Bias and temperature of each block of a sweep, from variables as (value, base unit).

    Of several possible biases, the one that varies counts, or else the only one that is not zero.
    """
    shared = [name for name in blocks[0] if all(name in block for block in blocks)]
    sources = [name for name in shared if blocks[0][name][1] in ("V", "A")]
    varying = [name for name in sources if len({block[name] for block in blocks}) > 1]
    chosen = varying or [name for name in sources if blocks[0][name][0]] or sources[:1]
    found = []
    for block in blocks:
        conditions = Conditions()
        for name, (value, base) in block.items():
            if base == "K" or [name] == chosen:
                key = "temperature" if base == "K" else "bias"
                conditions = _with(conditions, key, value, base, "sparams")
        found.append(conditions)
    return found


def named_variable(name: str, value: float, base: str = "") -> tuple[float, str]:
    """A simulator's variable, with the unit that its name implies."""
    if base:
        return value, base
    if re.fullmatch(r"(?i)t|temp\w*", name):
        return to_kelvin([value])[0], "K"
    if re.fullmatch(r"(?i)i_?(bias|dc|[abcdf0])?|\w*current", name):
        return value, "A"
    return value, "V" if re.fullmatch(r"(?i)v\w{0,5}|\w*(bias|voltage)", name) else ""


def overlaid(under: Conditions, over: Conditions) -> Conditions:
    return replace(under, **{key: value for key, value in vars(over).items() if value is not None})


def to_kelvin(values: Sequence[float]) -> list[float]:
    return [value + ZERO_CELSIUS_K * (max(values) < _LEAST_KELVIN) for value in values]


def unitless_temperature_note(values: Sequence[float]) -> str:
    unit = "Celsius" if max(values) < _LEAST_KELVIN else "kelvin"
    return f"the temperature has no unit and was taken as {unit}; --temperature overrides it"


def _settings(pattern: re.Pattern[str], text: str) -> Iterator[tuple[float, str]]:
    for match in pattern.finditer(text):
        written = match.groupdict().get("before") or match["after"] or ""
        unit, value = (
            parse_unit(written.replace("° ", "°")),
            float(match["value"].replace(",", ".")),
        )
        if abs(value) < 1e15:
            scaled = value if unit is None else value * unit.scale + unit.offset
            yield float(f"{scaled:.12g}"), unit.base if unit else ""


def _with(found: Conditions, key: str, value: float, base: str, kind: str) -> Conditions:
    driven = kind in ("harmonics", "spectrum", "two_tone")
    is_hertz = value > 0 and (base == "Hz" or (not base and value >= (1e5 if driven else 20)))
    if key == "temperature" and base == "K" and 0 < value < 2000:
        return replace(found, temperature_k=value)
    if key == "bias" and base in ("V", "A") and (driven or kind == "sparams"):
        value = round(value, 12) + 0.0
        return replace(found, bias=Bias("voltage" if base == "V" else "current", value))
    # An analyser's own "Frequency" is the centre of its span.
    if key == "frequency" and is_hertz and kind in ("cv", "harmonics", "two_tone"):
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
