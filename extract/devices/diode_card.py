"""The parameters of a level-1 SPICE diode card: meaning, defaults and valid ranges."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class CardEntry:
    """One parameter. Valid values lie strictly between `above` and `below`, or are the default."""

    meaning: str
    unit: str
    default: float
    above: float = 0.0
    below: float = math.inf
    zero_allowed: bool = False


CARD = {
    "IS": CardEntry("saturation current", "A", 1e-14),
    "N": CardEntry("emission coefficient", "", 1.0),
    "RS": CardEntry("series resistance", "ohm", 0.0),
    "CJO": CardEntry("zero-bias junction capacitance", "F", 0.0),
    "VJ": CardEntry("junction potential", "V", 1.0),
    "M": CardEntry("grading coefficient", "", 0.5, zero_allowed=True),
    "FC": CardEntry("onset of the linear C-V law, over VJ", "", 0.5, below=1, zero_allowed=True),
    "TT": CardEntry("transit time", "s", 0.0),
    "BV": CardEntry("breakdown voltage", "V", math.inf),
    "IBV": CardEntry("current at the breakdown voltage", "A", 1e-3),
    "NBV": CardEntry("emission coefficient in breakdown", "", 1.0),
    "EG": CardEntry("activation energy", "eV", 1.11, zero_allowed=True),
    "XTI": CardEntry("temperature exponent of IS", "", 3.0, above=-math.inf),
    "TRS": CardEntry("temperature coefficient of RS", "1/K", 0.0, above=-math.inf),
    "TRS2": CardEntry("second temperature coefficient of RS", "1/K^2", 0.0, above=-math.inf),
    "ISR": CardEntry("recombination current", "A", 0.0),
    "NR": CardEntry("emission coefficient of ISR", "", 2.0),
    "IKF": CardEntry("high-injection knee current", "A", 0.0),
}
DEFAULTS = {name: entry.default for name, entry in CARD.items()}
