"""How each parameter is searched for, and when it counts as determined."""

import math
from dataclasses import dataclass, replace

from extract.circuits.mounts import EDGE, PARASITICS, REVERSE, SECOND

UNLIMITED = 1e6
# Not zero: SciPy sizes its first step by the start, and would crawl from near zero.
ORIGIN = 1.0


@dataclass(frozen=True)
class Unknown:
    """A parameter's bounds and stand-in `default` (None if no value is usual), in SI units.

    With no `typical` size it is fitted as a logarithm; else it may reach zero. It is determined
    when its standard error is under `loose` times its value, or under `enough`. `spread` is how
    far it may lie from the default when the data say nothing, in the fitted variable.
    `remedy` names the measurement that determines it. A `leak` is fitted as a conductance.
    """

    low: float
    high: float
    default: float | None
    typical: float = 0.0
    loose: float = 0.5
    enough: float = 0.0
    spread: float = UNLIMITED
    remedy: str = ""
    leak: bool = False

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def error_limit(self, value: float) -> float:
        return max(self.loose * abs(value), self.enough)


class Axis:
    """The variable that lmfit sees: of order one, as its tolerances need; ORIGIN at `origin`."""

    def __init__(self, unknown: Unknown, origin: float) -> None:
        self._origin = unknown.clip(origin)
        self._logarithmic = not (unknown.typical or unknown.leak)
        self._power = -1 if unknown.leak else 1
        self._scale = max(abs(self._origin) ** self._power, unknown.typical)
        self._shift = math.asinh(self._origin**self._power / self._scale)
        self.low, self.high = self.position(unknown.low), self.position(unknown.high)

    def position(self, value: float) -> float:
        if self._logarithmic:
            return ORIGIN + math.log(value / self._origin)
        return ORIGIN + self._power * (math.asinh(value**self._power / self._scale) - self._shift)

    def value(self, position: float) -> float:
        if self._logarithmic:
            return self._origin * math.exp(position - ORIGIN)
        size = self._scale * math.sinh(self._power * (position - ORIGIN) + self._shift)
        return size if self._power == 1 else 1 / (size or 1e-300)

    def expression(self, variable: str) -> str:
        """`value` in lmfit's language."""
        if self._logarithmic:
            return f"{float(self._origin)!r}*exp({variable}-{ORIGIN})"
        size = f"{float(self._scale)!r}*sinh({self._power}*({variable}-{ORIGIN})+{self._shift!r})"
        return size if self._power == 1 else f"1/({size})"

    def slope(self) -> float:
        """d value / d position at the origin."""
        if self._logarithmic:
            return self._origin
        rate = self._scale * math.cosh(self._shift)
        return rate if self._power == 1 else rate * self._origin**2


_FORWARD = "a forward I-V sweep over several decades of current"
_WIDER = "I-V in finer steps and over a wider range, so that the two diodes part"
_REVERSE = "I-V in finer steps and further into negative bias"
_BIAS_SWEEP = "C-V data or S-parameters over a wide sweep of bias"
_BREAKDOWN = "a finer I-V sweep into breakdown"
_TEMPERATURES = "I-V sweeps over a wider range of temperature"
_WIDE_BAND = "S-parameters at several biases, up to a higher frequency"

_CARD = {
    "IS": Unknown(1e-150, 10.0, 1e-14, loose=1.0, remedy=_FORWARD),
    "N": Unknown(0.01, 1e3, 1.0, loose=0.3, spread=1.2, remedy=_FORWARD),
    "RS": Unknown(0.0, 1e12, 0.0, 1e-2, remedy="I-V up to a higher current, or S-parameters"),
    "CJO": Unknown(0.0, 1.0, 0.0, 1e-17, remedy=_BIAS_SWEEP),
    "VJ": Unknown(0.02, 100.0, 1.0, loose=0.35, spread=0.7, remedy=_BIAS_SWEEP),
    "M": Unknown(0.0, 30.0, 0.5, 0.5, loose=0.3, enough=0.05, spread=0.4, remedy=_BIAS_SWEEP),
    "FC": Unknown(
        0.0, 0.95, 0.5, 0.5, loose=0.3, spread=0.4, remedy="C-V further into forward bias"
    ),
    "TT": Unknown(0.0, 1.0, 0.0, 1e-13, remedy="S-parameters or C-V in forward conduction"),
    "BV": Unknown(0.1, 1e5, None, remedy=_BREAKDOWN),
    "IBV": Unknown(1e-15, 1e3, 1e-3, remedy=_BREAKDOWN),
    "NBV": Unknown(0.05, 1e3, 1.0, spread=2.0, remedy=_BREAKDOWN),
    "EG": Unknown(0.0, 100.0, 1.11, 0.5, loose=0.3, enough=0.05, remedy=_TEMPERATURES),
    "XTI": Unknown(-10.0, 30.0, 3.0, 3.0, loose=0.0, enough=1.0, spread=0.3, remedy=_TEMPERATURES),
    "TRS": Unknown(-0.05, 0.05, 0.0, 3e-3, enough=2e-4, remedy=_TEMPERATURES),
    "TRS2": Unknown(-1e-3, 1e-3, 0.0, 1e-5, remedy=_TEMPERATURES),
    "ISR": Unknown(0.0, 10.0, 0.0, 1e-15, remedy=_FORWARD),
    "NR": Unknown(0.5, 100.0, 2.0, remedy=_FORWARD),
    "IKF": Unknown(0.0, 1e4, 0.0, 1e-3, remedy=_FORWARD),
}
BY_UNIT = {
    "ohm": Unknown(0.0, 1e15, 0.0, 1.0, remedy=_WIDE_BAND),
    "H": Unknown(0.0, 1e-2, 0.0, 1e-11, remedy=_WIDE_BAND),
    "F": Unknown(0.0, 1.0, 0.0, 1e-15, remedy=_WIDE_BAND),
    "s": Unknown(0.0, 1e-6, 0.0, 1e-12, remedy=_WIDE_BAND),
}
_LEAK = Unknown(
    1.0, 1e15, 1e15, 1e-13, leak=True, remedy="I-V down to a lower current, in both directions"
)
_EXCEPTIONS = {
    "RSH": _LEAK,
    "RSUB": replace(_LEAK, remedy="S-parameters down to a lower frequency"),
    # A reverse leakage path is a very soft exponential, and SPICE divides EG by N.
    "N" + REVERSE: replace(_CARD["N"], high=1e5, default=None, remedy=_REVERSE),
    "EG" + REVERSE: replace(_CARD["EG"], high=1e5, default=None),
    "IS" + REVERSE: replace(_CARD["IS"], default=None, remedy=_REVERSE),
    "IS" + SECOND: replace(_CARD["IS"], default=None, remedy=_WIDER),
    "N" + SECOND: replace(_CARD["N"], default=None, remedy=_WIDER),
}
_BIASES = "S-parameters at several bias currents, on both sides of the avalanche resonance"
_STORAGE = "storage times with the reverse current from a tenth to ten times the forward one"
_BY_DEVICE = {
    "avalanche": {
        "LAMBDA": Unknown(1e-16, 1e-3, None, remedy=_BIASES),
        "TAU": Unknown(0.0, 1e-6, None, 1e-13, remedy=_BIASES),
        "R": Unknown(1e-4, 1e6, None, remedy=_BIASES),
        "CD": Unknown(1e-17, 1e-6, None, remedy=_BIASES),
        "RS": Unknown(0.0, 1e5, None, 0.1, remedy="S-parameters up to a higher frequency"),
    },
    "varactor": {
        "PN": _CARD["IS"],
        "TAU": Unknown(0.0, 1.0, 0.0, 1e-13, remedy=_STORAGE),
        "BETA": Unknown(0.0, 1e3, 0.0, 0.02, loose=0.4, remedy=_STORAGE),
    },
    "polynomial": {"ISB": _CARD["IS"], "NB": _CARD["N"]},
}
_SERIES = {
    "CT": Unknown(-1.0, 1.0, 0.0, 1e-12, remedy="harmonics at more biases and drives, or phases"),
    "GT": Unknown(-1e6, 1e6, 0.0, 1e-3, remedy="I-V in finer steps over the whole swing"),
}
_UNITS = {"R": "ohm", "L": "H", "C": "F"}


def built_in(name: str, device: str) -> Unknown | None:
    """The entry of a device's or a mount's parameter; None for any other name."""
    if name in _BY_DEVICE.get(device, ()):
        return _BY_DEVICE[device][name]
    if device == "polynomial" and name[:2] in _SERIES:
        return _SERIES[name[:2]]
    if name in _EXCEPTIONS:
        return _EXCEPTIONS[name]
    stem = next((name.removesuffix(s) for s in (SECOND, REVERSE, EDGE) if name.endswith(s)), name)
    if stem in PARASITICS:
        return _EXCEPTIONS.get(stem, BY_UNIT[_UNITS[PARASITICS[stem][0]]])
    return _CARD.get(stem)
