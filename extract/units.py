"""Values as people type and read them: SI prefixes, temperatures and sweeps."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from extract.errors import InputError

# The values that ngspice 39 uses, so that exported cards give the same currents there.
BOLTZMANN_J_PER_K = 1.38064852e-23
ELECTRON_CHARGE_C = 1.6021766208e-19
ZERO_CELSIUS_K = 273.15
ROOM_TEMPERATURE_K = 300.15
MAX_SWEEP_POINTS = 100_000

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER_AND_SUFFIX = re.compile(rf"\s*({NUMBER})\s*(\S*)\s*")
_PREFIX_EXPONENTS = {
    "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0,
    "k": 3, "K": 3, "M": 6, "Meg": 6, "meg": 6, "G": 9, "T": 12,
}  # fmt: skip
_SPELLINGS = {
    "V": ("volts", "volt", "v"),
    "A": ("amperes", "ampere", "amps", "amp", "a"),
    "F": ("farads", "farad", "f"),
    "H": ("henry", "h"),
    "Hz": ("hertz", "hz"),
    "ohm": ("ohms", "ohm", "ω"),
    "W": ("watts", "watt", "w"),
    "s": ("sec", "s"),
    "S": ("siemens", "s"),
}
_SPICE_SCALES = {
    "meg": 1e6, "mil": 25.4e-6, "t": 1e12, "g": 1e9, "k": 1e3, "m": 1e-3,
    "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15,
}  # fmt: skip
_UNPREFIXED_UNITS = ("", "dB", "dBm", "K", "eV", "1/K", "1/K^2", "1/V", "K/W", "deg", "%")


def thermal_voltage(temperature_k: float) -> float:
    """kT/q in volts."""
    return BOLTZMANN_J_PER_K * temperature_k / ELECTRON_CHARGE_C


def unit_scale(text: str, unit: str) -> float | None:
    """The factor from `text` (such as "mA") to the SI `unit`; None if it is another unit.

    Letter case is forgiven where physics leaves no doubt: "mhz" is megahertz, "MA" milliamps.
    """
    for spelling in _SPELLINGS.get(unit, (unit.lower(),)):
        if not text.lower().endswith(spelling):
            continue
        prefix = text[: len(text) - len(spelling)]
        if unit == "Hz":
            prefix = prefix.upper()
        elif unit in ("V", "A", "F", "H", "W", "s"):
            prefix = prefix.lower()
        if prefix in _PREFIX_EXPONENTS:
            return float(f"1e{_PREFIX_EXPONENTS[prefix] * (2 if unit == 'm2' else 1)}")
    return None


def parse_value(value: str | float, unit: str = "") -> float:
    """A number with an optional SI prefix and unit ("1.2GHz", "820f"), in `unit`."""
    if not isinstance(value, str):
        return _finite(float(value), value)
    number, suffix = _split(value)
    if unit in ("dB", "dBm"):
        scale = 1.0 if suffix.lower() in ("", unit.lower()) else None
    elif suffix in _PREFIX_EXPONENTS and suffix != unit:
        scale = float(f"1e{_PREFIX_EXPONENTS[suffix]}")
    else:
        scale = unit_scale(suffix, unit)
    if scale is None:
        raise InputError(f"'{value}' is not {f'a value in {unit}' if unit else 'a plain number'}")
    # Through text, so that 820f is the float nearest to 8.2e-13.
    return _finite(float(f"{number * scale:.15g}"), value)


def parse_temperature(value: str | float) -> float:
    """Kelvin from "27C" or "300K". Text needs its unit; a Python number is kelvin."""
    if isinstance(value, str):
        number, suffix = _split(value)
        scale = suffix.upper().removeprefix("°").removeprefix("DEG")
        if scale not in ("C", "K"):
            raise InputError(f"temperature '{value}' needs its unit: write 27C or 300K")
        kelvin = number + (ZERO_CELSIUS_K if scale == "C" else 0.0)
    else:
        kelvin = float(value)
    if not 0 < kelvin < 2000:
        raise InputError(f"temperature '{value}' is outside 0 to 2000 K")
    return kelvin


def parse_load(value: str | float) -> float:
    """Ohms from "10k", "50ohm" or "open", which is infinite."""
    if str(value).strip().lower() in ("open", "inf"):
        return math.inf
    if (ohm := parse_value(value, "ohm")) <= 0:
        raise InputError(f"'{value}' is not above 0 ohm")
    return ohm


def format_load(ohm: float) -> str:
    return format_value(ohm, "ohm") if ohm < 1e15 else "open"


def with_shared_unit(items: Sequence[str], unit: str, joint: str = ",") -> list[str]:
    """The items of a list, or of a range if the `joint` is ":", each with its own unit.

    A bare number is in plain `unit`, as in "0:1:100mV", or shares its neighbour's prefix, as in
    "1,2,3GHz". It is an error unless just one of the two readings makes sense.
    """
    parts = [_NUMBER_AND_SUFFIX.fullmatch(item.replace("−", "-")) for item in items]
    suffixes = [part[2] if part else "" for part in parts]
    plain, shared = list(items), list(items)
    for k, part in enumerate(parts):
        lent = next(filter(None, [*suffixes[k:], *reversed(suffixes[:k])]), "")
        if part and not part[2] and lent and _is_in(f"1{lent}", unit):
            # A number with an exponent is whole as it stands.
            plain[k] = part[1] + unit
            shared[k] = plain[k] if "e" in part[1].lower() else part[1] + lent
    apart, together = (
        [parse_value(item, unit) for item in reading if _is_in(item, unit)]
        for reading in (plain, shared)
    )
    if apart == together:
        return shared
    ends = 2 if joint == ":" else None
    steps = [b - a for a, b in pairwise(apart[:ends])]
    rising, falling = all(step > 0 for step in steps), all(step < 0 for step in steps)
    plain_fits = (rising or falling) and _spread(apart[:ends]) <= (1e5 if rising else 30)
    shared_fits = _spread(together[:ends]) <= max(1e3, _spread(apart[:ends]))
    if ends and len(apart) == 3:
        plain_fits, shared_fits = plain_fits and _steps(*apart), shared_fits and _steps(*together)
    elif ends and plain_fits:
        shared_fits = shared_fits and together[0] < together[1]
    if plain_fits == shared_fits:
        raise InputError(
            f"'{joint.join(items)}' may mean {joint.join(shared)} or {joint.join(plain)}; give "
            "each number its unit"
        )
    return plain if plain_fits else shared


def parse_sweep(text: str, unit: str) -> list[float]:
    """The points of "start:stop:step" (both ends included) or of a comma list, in `unit`."""
    if ":" not in text:
        return [parse_value(item, unit) for item in with_shared_unit(text.split(","), unit)]
    parts = re.sub(r"(?i)dB$", "", text).split(":")
    if len(parts) != 3:
        raise InputError(f"sweep '{text}' is neither start:stop:step nor a comma list")
    start, stop, step = (parse_value(part, unit) for part in with_shared_unit(parts, unit, ":"))
    if step == 0:
        raise InputError(f"sweep '{text}' has a step of zero")
    steps = abs((stop - start) / step)
    if steps >= MAX_SWEEP_POINTS:
        raise InputError(f"sweep '{text}' has over {MAX_SWEEP_POINTS} points; use a larger step")
    step = math.copysign(step, stop - start)
    # Decimal arithmetic, so that -0.3:0.3:0.1 passes through an exact zero.
    first, stride = Decimal(repr(start)), Decimal(repr(step))
    return [*(float(first + k * stride) for k in range(math.ceil(steps - 1e-9))), stop]


def parse_spice_number(text: str) -> float:
    """A number by SPICE's rules: M is milli, Meg is mega, and letters that follow are ignored."""
    number, suffix = _split(text)
    if suffix and not suffix.isalpha():
        raise InputError(f"'{text}' is not a SPICE number")
    scale = next((s for name, s in _SPICE_SCALES.items() if suffix.lower().startswith(name)), 1.0)
    return _finite(float(f"{number * scale:.15g}"), text)


def format_value(value: float, unit: str = "", digits: int = 4) -> str:
    """Engineering notation for people, such as "820 fF"."""
    from quantiphy import Quantity

    if unit == "m2":
        return f"{1e12 * value:.{max(digits, 6)}g} um2"
    if unit in _UNPREFIXED_UNITS or not (value == 0 or 1e-18 <= abs(value) < 1e15):
        return f"{value:.{digits}g} {unit}".strip()
    return str(Quantity(value, unit).render(prec=digits - 1))


def format_temperature(temperature_k: float) -> str:
    """Degrees Celsius for people, such as "27 C"."""
    return f"{round(temperature_k - ZERO_CELSIUS_K, 2):g} C"


def _split(text: str) -> tuple[float, str]:
    match = _NUMBER_AND_SUFFIX.fullmatch(text.replace("−", "-"))
    if match is None:
        raise InputError(f"'{text}' is not a number")
    return float(match[1]), match[2]


def _is_in(text: str, unit: str) -> bool:
    try:
        parse_value(text, unit)
    except InputError:
        return False
    return True


def _spread(values: Sequence[float]) -> float:
    """The ratio of the largest size to the smallest, zero aside."""
    sizes = [abs(value) for value in values if value] or [1.0]
    return max(sizes) / min(sizes)


def _steps(start: float, stop: float, step: float) -> bool:
    """Whether a sweep has room for a step, and not for too many."""
    return 0.999 * abs(step) <= abs(stop - start) < MAX_SWEEP_POINTS * abs(step)


def _finite(number: float, given: object) -> float:
    if not math.isfinite(number):
        raise InputError(f"'{given}' is not a finite number")
    return number
