"""SPICE's temperature laws for the saturation currents and for RS."""

from collections.abc import Callable

from extract.circuits.parameters import SIGNED, Card, FitBounds, Spec
from extract.equations import either
from extract.families.diode.effects import Heat
from extract.units import thermal_voltage

_REMEDY = "I-V sweeps over a wider range of temperature"
_ENERGY = FitBounds(0.0, 100.0, 1.11, 0.5, loose=0.3, enough=0.05, remedy=_REMEDY)
_EXPONENT = FitBounds(-10.0, 30.0, 3.0, 3.0, loose=0.0, enough=1.0, spread=0.3, remedy=_REMEDY)
_FIRST = FitBounds(-0.05, 0.05, 0.0, 3e-3, enough=2e-4, remedy=_REMEDY)
_SECOND = FitBounds(-1e-3, 1e-3, 0.0, 1e-5, remedy=_REMEDY)
PARAMETERS = {
    "EG": Spec(
        "activation energy",
        "eV",
        1.11,
        _ENERGY,
        zero_allowed=True,
        warming=lambda card, kelvin: -card["EG"] / kelvin,
        per_kelvin=True,
    ),
    "XTI": Spec("temperature exponent of IS", "", 3.0, _EXPONENT, above=SIGNED),
    "TRS": Spec("temperature coefficient of RS", "1/K", 0.0, _FIRST, above=SIGNED, per_kelvin=True),
    "TRS2": Spec("second temperature coefficient of RS", "1/K^2", 0.0, _SECOND, above=SIGNED),
}
# Those that each conduction path has for itself, where there are several temperatures.
THERMAL = ("EG", "TRS")
# Richardson's constant times T^2 and a small diode's area, and where that rule of thumb ends.
_UNHINDERED_A, _MOST_USUAL_EV = 300.0, 1.4


def current(card: Card, amps: str, emission: str, heat: Heat) -> float:
    ratio = heat.kelvin / heat.nominal_k
    activation = (ratio - 1) * card["EG"] / heat.vt + card["XTI"] * either.log(ratio)
    held = either.minimum(either.maximum(activation / card[emission], -300.0), 300.0)
    return card[amps] * either.exp(held)


def usual_energy(card: Card, kelvin: float, amps: str = "IS") -> float:
    """EG (eV) where one temperature cannot show it. A smaller current has a higher barrier."""
    exponent = either.log(_UNHINDERED_A / card.get(amps, 1e-14))
    energy = card.get("N", 1.0) * thermal_voltage(kelvin) * exponent
    return either.minimum(either.maximum(energy, 0.2), _MOST_USUAL_EV)


def growth(amps: str) -> Callable[[Card, float], float]:
    """The slope of a saturation current by temperature."""

    return lambda card, kelvin: card[amps] * log_slope(card, "N", kelvin, amps)


def log_slope(card: Card, emission: str, kelvin: float, amps: str = "IS") -> float:
    energy = card.get("EG", usual_energy(card, kelvin, amps)) / thermal_voltage(kelvin)
    return (energy + card.get("XTI", 3.0)) / (card.get(emission, 1.0) * kelvin)


def resistance(card: Card, heat: Heat) -> float:
    warming = heat.kelvin - heat.nominal_k
    return card["RS"] * either.maximum(1 + (card["TRS"] + card["TRS2"] * warming) * warming, 0.0)
