"""The table of words: what units and other words mean in header lines, titles, cells and names."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from extract.units import ZERO_CELSIUS_K, unit_scale


class Unit(NamedTuple):
    """A value in this unit is value * scale + offset in `base`."""

    base: str
    scale: float = 1.0
    offset: float = 0.0


FAHRENHEIT = Unit("K", 5 / 9, 459.67 * 5 / 9)
_NAMED_UNITS = {
    "dbm": Unit("dBm"),
    "dbw": Unit("dBm", 1, 30),
    **{f"db{prefix}{base.lower()}": Unit(f"dB{base}", 1, offset)
       for prefix, offset in (("", 0), ("m", -60), ("u", -120)) for base in "VA"},
    "dbpw": Unit("dBm", 1, -90),
    "dbc": Unit("dBc"),
    "meg": Unit("ohm", 1e6),
    "db": Unit("dB"),
    "rad": Unit("deg", 180 / math.pi),
    **dict.fromkeys(("deg", "degree", "degrees", "grad", "°"), Unit("deg")),
    "mk": Unit("K", 1e-3),
    **dict.fromkeys(("k", "kelvin", "kelvins", "°k"), Unit("K")),
    **dict.fromkeys(("c", "oc", "degc", "celsius", "centigrade"), Unit("K", 1, ZERO_CELSIUS_K)),
    **dict.fromkeys(("degf", "fahrenheit"), FAHRENHEIT),
    **dict.fromkeys(("siemens", "mho"), Unit("S")),
    **dict.fromkeys(("second", "seconds"), Unit("s")),
}  # fmt: skip
_DEGREES = r"^(°|deg(rees?|r[eé]s?)?|grad(i|os)?)\.?[ _-]?"
# Other ways to write a prefix or a unit, each with the symbol that it stands for.
_SPELLINGS = {
    re.compile(f"(?i){words}"): symbol
    for words, symbol in {
        r"(?:(?<=[av])|(?<=amp|olt)|(?<=amps|olts))[ _]?d\.?c\.?$": "",
        "^femto": "f", "^pi[ck]o|^п|^皮": "p", "^nano|^н|^纳": "n",
        r"^mi[ck]ro|^m[uc](?=[avf])|^мк|^微": "u", "^mill?i|^м|^毫": "m",
        "^kilo?(?=[^o]|ohm)": "k", "^mega?(?=h| ?ohm)|^m(?= ?(ohm|ω))": "M", "^giga": "G",
        "(?<=^[kmg])[ _-](?=ohm|ω)": "",
        "amp[eè]r(e|io)?s?$|(?<=[mu])ammeter$|\u0430$|安培?$": "A",
        "volt(io)?s?$|в$|伏特?$": "V", "ф$|法拉?$": "F",
        rf"{_DEGREES}(c(el[sc]ius|entigrade)?|\u0441)$": "degC",
        f"{_DEGREES}f(ahrenheit)?$": "degF", f"{_DEGREES}k(elvin)?$|^к$": "K",
    }.items()
}  # fmt: skip
_METRES = {"nm": 1e-9, "um": 1e-6, "micron": 1e-6, "mil": 25.4e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_SIZE = re.compile(
    rf"(?i)(sq(?:uare|\.)? ?)?({'|'.join(_METRES)})s?( ?(?:\^|\*\*) ?2|2| sq(?:uared?)?)?"
)

REVERSE = r"rev(?:erse)?|neg(?:ative)?"
FORWARD = r"fwd|forward|pos(?:itive)?"
SET = r"nom(?:inal)?|set\w*|soll\w*|prog\w*|forced?|target|cmd|command\w*|consigne|requested"
MEASURED = r"meas\w*|read\w*|actual|ist|mess\w*|gemessen|mesur\w*"
_DEVICE = r"diode?|dut|device|sample|junction|case|die|chip|wafer|substrate|package|varactor|anode"
_HOLDER = (
    r"(?:thermo ?)?chuck|stage|(?:hot|cold|base)? ?plate|oven|ofen|furnace|chamber|cryo\w*|bath|"
    r"heat(?:er| ?sink)|fridge|freezer|holder|fixture|peltier|tec|cold ?(?:finger|head)|"
    r"heizplatte|thermo(?:couple|meter)|thermistor|rtd|pt 1000?"
)
_ROOM = r"amb\w*|room|lab\w*|air|env\w*|raum\w*|umgebung\w*|rt"
_TERMINAL = rf"bias|dc|{REVERSE}|{FORWARD}|tune|ctrl|diode|dut|anode|ak|cathode|ka|[abdfrjk0]"
# Such as Vb, V_R, Ibias and IF; U is the voltage in much of Europe.
BIAS_SYMBOL = rf"[vi][ _]?(?:{_TERMINAL})|u[ _]?(?:bias|dc|[dfr])"
NO_BIAS = r"(?:zero|no|0)[ _-]?bias(?:ed)?|unbiased|zero[ _-]?v(?:olts?)?"
OPEN = r"open|unloaded|no ?load|hi(?:gh)?[ -]?z|inf(?:inite)?|∞"
# In place of a level that was too weak to read, or of any other missing reading.
AT_FLOOR = (
    r"(?:(?:below|under|in|at|<) ?(?:the )?)?(?:noise(?: floor| level)?|floor|nf|detection|danl)|"
    r"too (?:low|weak|small)|not? (?:visible|seen|detect\w+|signal|peak|found)|n[./]?d\.?|buried"
)
NO_READING = (
    rf"{AT_FLOOR}|not? (?:meas\w+|read\w*|data|taken|recorded)|n[./]m\.?|missing|skipped|\?+|"
    r"(?:over|under|out of) ?range|unstable|compliance|k\. ?a\."
)
# Other words for dBc.
TO_CARRIER = r"(?:rel(?:ative|\.)? to|re(?:ferred to)?|below) (?:the )?(?:carrier|fund\w*|[ph]1\b)"
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
MULTIPLIERS = {"doubler": 2, "tripler": 3, "quadrupler": 4, "quintupler": 5}


def _any(words: str) -> str:
    """As whole words, or as the subscript of a symbol, as in Tchuck and Vmax."""
    return rf"\b[tvuifp]?(?:{words})\b"


# Each pattern is searched for in text that `spaced` has prepared.
WORDS = {
    # Quantities.
    "voltage": r"\bvolt(?!meter)|^p d$|spannung|spanning|tensi[oó]n|tens[aã]o|napi[eę]|napět"
    r"|напряж|[电電][压圧壓]",
    "current": r"\bcurr|ammeter|strom|stroom|courant|corrente|corriente|intensit[eé]|intensidad"
    r"|\bpr[aą]d|\bproud|\b\u0442\u043e\u043a|[电電]流",
    "capacitance": r"\bcap|kapa[zc]|pojemno|мкость|[电電]容|容量",
    "temperature": r"\btemp(?!s\b|o\b|l|or)|temp[eé]ratu|teplot|температ|[温溫]度",
    "temperature symbol": rf"\bt(?:[ajcds]|{_DEVICE}|{_HOLDER}|{_ROOM}|set|meas|act)?\b",
    "frequency": r"\bfr[eé][qc]|frequen[zt]|частот|频率|周波数",
    "frequency symbol": r"\bf(?:in|out|rf|test|meas|ac|osc|o)?\b",
    "power": r"\b(?:powers?|pwr|levels?|amplitude|p|p(?:in|out|avs?|rf|gen))\b|leistung|pegel"
    r"|puissance",
    "impedance": r"imp[eé]dan|\bz(?:o|ref|s|l|sys)?\b|\btermination\b|wellenwid",
    "resistor": r"resist|(?<!wellen)widerstand|\br[sp]?\b",
    "load": r"\b(?:r|z)?load\b|\b[rz] ?l\b|\br?video\b|\blast(?=wid|$)|\bcharge$|\bunloaded\b",
    "bias": r"\b[viu]?bias|vorspann|polari[sz]a|\btuning\b|\boperating point|arbeitspunkt",
    "bias symbol": rf"\b(?:{BIAS_SYMBOL})$",
    "compliance": r"\bcompliance|\blimit\b",
    "area": r"\barea\b|fläche|\bsize\b|\ba$",
    "perimeter": r"\bperi(?:m(?:eter)?|phery)?\b|\bcircumference\b|umfang|périmètre|\bpj$",
    "diameter": r"\bdia(?:m(?:eter)?)?\b|durchmesser",
    "radius": r"\bradius\b",
    "harmonic": r"\bharm|oberwelle",
    "tone": r"\btones?\b",
    # Whose it is.
    "device": _any(_DEVICE) + r"|\bt ?[jcd]\b|\bproben",
    "holder": _any(_HOLDER) + r"|\b(?:chuck|ofen)",
    "room": _any(_ROOM) + r"|\bt ?a\b",
    "input": r"\b(?:[pf]?in$|[pf]in\b|(?:p|f|rf) in\b|input|drive|driving|source|src|pump|excit\w+|"
    r"p?gen|generator|sig(?:nal)? ?gen\w*|sg|synth\w*|p?avs?|avail\w*|incident|eingang\w*)\b",
    "fundamental": r"\bf[uo]nd|\bcarrier\b|grundwelle",
    "output": r"\b[pfv]?out(?:put)?\b|ausgang",
    "system": r"\b(?:sys(?:tem)?|port|characteristic|bench|zsys|zref|zo|z 0)\b",
    "part": r"\b(?:wafer|beam|spot|probe|tip|wire|pad|chuck|aperture|fib(?:re|er)|chip|die|via|"
    r"substrate|package|cable|scan|grain|ring)\b",
    "rectified": r"\bp ?dc\b|\bdc (?:out\w* )?p(?:ower|wr|out)\b|\b(?:p ?out|power) dc\b|rectified",
    "attenuation": r"\batt(?:en\w*|n)?\b|dämpfung",
    "loss": r"\b(?:loss|[ri]l|isolation)\b",
    # Which of several values it is.
    "set": _any(SET) + r"|\b(?:point|sp)\b",
    "measured": _any(MEASURED) + r"|\b(?:ist|mess)",
    "reverse": rf"\b(?:[viu]? ?(?:{REVERSE})(?:bias|d)?|[viu] ?(?:r|ka?|cathode)|rb)\b|\bsperr"
    r"|\binvers[ae]\b",
    "forward": rf"\b(?:[viu]? ?(?:{FORWARD})(?:bias)?|[viu] ?f|fb)\b|durchlass",
    "cathode": r"(?<!anode )(?<!anode to )\b[ck]athode\b(?! (?:\w+ )?(?:ground|gnd|earth))",
    "total": r"\b(?:p ?)?(?:tot(?:ale?)?|both|combined|composite|sum|summe\w*|gesamt\w*)\b",
    "envelope": r"\b(?:p ?)?(?:pep|envelope)\b",
    # What is no condition of the measurement.
    "rating": _any(
        r"max(?:imum|imal\w*)?|min(?:imum)?|rated|ratings?|limits?|breakdown|range|storage|"
        r"data ?sheet|spec(?:s|ified)?|typ(?:ical)?|absolute|zener|compl(?:iance)?"
    ) + r"|\b(?:bv|v(?:br|z|rrm|rwm)|tstg)\b",
    "sweep": _any(r"start|stop|end|step|cent(?:er|re)|span|spacing"),
    "relative": r"\b(?:above|below|over|under|über|unter) (?:the )?(?:amb|room|rt\b|raum|umgeb)"
    r"|\b(?:below (?:zero|freezing)|unter null)",
    "history": r"\b(?:anneal|bak(?:e|ing)|grow[nt]|solder|reflow|sinter|deposit|stored|calib|"
    r"irradiat|stress|aged|burn|cured|alloy|bond)\w*|\bcal\b",
    "instrument": r"\b(?:instrument|internal|receiver|analy[sz]er|vna|cpu|noise|dew|lna|"
    r"(?:pre)?amp(?:lifier)?|gate|fan|mains|line|trig\w*|marker|sampling|[rv]bw|"
    r"(?:if)?bw|bandwidth|ref(?:erence)?|threshold|floor|mixer|filter|cut ?off|clock|"
    r"modulat\w+|chop\w*|v?(?:ac|pp|rms)|vcc|vdd|vgs?|tnom|spacing|lamp|"
    r"batter[yi]e?|usb|dc block|choke|fuse)\b",
    "supply": r"\b(?:supply|psu|offset)\b",
    "error": r"\b(?:tol\w*|accuracy|stability|uncert\w*|error|drift|delta|coeff\w*|resolution|"
    r"rise|ramp|rate|band|window|deviation|diff\w*|delay|settl\w+|soak|time)\b",
    # Words that change nothing.
    "at": r"(?:\bat|\bbei|@|\bconditions?)$",
    "": r"\b(?:the|an?|of|on|in|is|was|were|to|at|and|for|with|across|approx\w*|about|ca|dc|value|"
    r"test\w*|conditions?|setting|held|kept|taken|applied|heated|cooled|stabili[sz]ed|recorded|"
    r"mean|average|avg|sensor|note|comments?|remarks?|data|sweep|run|curve|[ic] ?v|s ?par\w*|"
    r"simulated|dark|rf|cw|signal|lcr|meter|operating|per|each|der|des|de|du|la|(?:[a-z] )?\d+)\b",
}  # fmt: skip
QUANTITY_OF = {
    "V": "voltage", "A": "current", "K": "temperature", "Hz": "frequency", "dBm": "power",
    "W": "power", "ohm": "resistor", "F": "capacitance",
}  # fmt: skip
_PATTERNS = {meaning: re.compile(words) for meaning, words in WORDS.items()}
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")


def plain_text(text: str) -> str:
    """With the look-alikes of minus, micro, space and digits made ASCII."""
    if text.isascii():
        return text
    text = _RAISED.sub(r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("Â", "").replace("Î¼", "u"))
    return text.translate(str.maketrans("−\u2013μ\u2019", "--u'"))


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    text = plain_text(text).strip()
    for spelling, symbol in _SPELLINGS.items():
        text = spelling.sub(symbol, text)
    if text.lower() in _NAMED_UNITS:
        return _NAMED_UNITS[text.lower()]
    for base in ("V", "A", "F", "Hz", "ohm", "W", "s"):
        if (scale := unit_scale(text, base)) is not None:
            return Unit("S" if base == "s" and text.endswith("S") else base, scale)
    return None


def parse_size(text: str) -> Unit | None:
    """A unit of length ("m") or of area ("m2")."""
    if not (match := _SIZE.fullmatch(text)):
        return None
    metres = _METRES[match[2].lower()]
    return Unit("m2", metres**2) if match[1] or match[3] else Unit("m", metres)


def spaced(text: str) -> str:
    """In lower case, with one space between words, also where only a capital parts them."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+|@", text.lower()))


@lru_cache(maxsize=8192)
def meanings(text: str) -> frozenset[str]:
    """The keys of WORDS that the text holds, and "unknown" if some word of it is in none."""
    text = spaced(text)
    spans = [(m, found.span()) for m, own in _PATTERNS.items() for found in own.finditer(text)]
    unknown = any(
        not any(start < word.end() and word.start() < end for _, (start, end) in spans)
        for word in re.finditer(r"\w+", text)
    )
    return frozenset([*(meaning for meaning, _ in spans if meaning), *["unknown"] * unknown])
