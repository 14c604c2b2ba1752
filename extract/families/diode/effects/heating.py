"""Self-heating: the junction is RTH times its own power warmer than its surroundings.

At a given current, SPICE's temperature laws make the voltage move by s = (v - EG)/T - XTI k/q +
RS TRS i for each kelvin. So heating is a further drop of s times the rise, and the state stays
the voltage that the cold junction would need. RF does not move the temperature, but sees the
resistances of the warm diode: a small part of the drop is prompt, with just that slope.
That serves DC and small signals. Harmonic balance and the exports warm the whole law instead.
"""

import math

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.circuits.thermal import MOST_RISE_K
from extract.equations import Coefficients, Expr, maximum, minimum
from extract.families.diode.effects import Heat, temperature
from extract.units import thermal_voltage

REMEDY = "S-parameters in forward conduction, with I-V at three temperatures"
PARAMETERS = {
    "RTH": Spec("thermal resistance", "K/W", 0.0, FitBounds(0.0, 1e7, 0.0, 100.0, remedy=REMEDY))
}
_LEAST_V = 1e-9


def coefficients(card: Card, heat: Heat) -> Card:
    slope = card["TBV1"] + 2 * card["TBV2"] * (heat.kelvin - heat.nominal_k)
    breaking = {"breakdown_v": card["BV"], "breakdown_v_per_k": card["BV"] * slope}
    return (breaking if card["BV"] < math.inf and slope else {}) | {
        "kelvin_per_w": card["RTH"],
        "kelvin": heat.kelvin,
        "above_nominal_k": heat.kelvin - heat.nominal_k,
        "warm_slope_v": card["N"] * heat.vt,
        "energy_v": card["EG"],
        "exponent_v": card["XTI"] * thermal_voltage(1.0),
        "ohm": temperature.resistance(card, heat),
        "ohm_per_k": card["RS"] * card["TRS"],
    }


def drops(v: Expr, amps: Expr, c: Coefficients) -> tuple[Expr, Expr]:
    """The drop at any frequency, and the further one at DC."""
    broken = _in_breakdown(v, maximum(-amps, 0.0), c) if "breakdown_v_per_k" in c else 0.0
    amps = maximum(amps, 0.0)
    across = maximum(v, 0.0) + c.ohm * amps + _LEAST_V
    per_kelvin = (v - c.energy_v) / c.kelvin - c.exponent_v + c.ohm_per_k * amps
    feedback = maximum(1 - c.kelvin_per_w * per_kelvin * amps, 0.5)
    rise_k = minimum(c.kelvin_per_w * across * amps / feedback, MOST_RISE_K)
    # The power grows as this power of the current.
    growth = 1 + (c.warm_slope_v + c.ohm * amps) / (across + c.warm_slope_v)
    prompt = rise_k * (c.warm_slope_v / (c.kelvin * growth) + c.ohm_per_k * amps / (growth + 1))
    bend = c.exponent_v * rise_k / (2 * c.kelvin)
    return prompt, (per_kelvin - bend) * rise_k - prompt - broken


def _in_breakdown(v: Expr, amps: Expr, c: Coefficients) -> Expr:
    quoted_v = c.breakdown_v + c.breakdown_v_per_k * c.above_nominal_k
    per_kelvin = c.breakdown_v_per_k + c.ohm_per_k * amps - (v + quoted_v) / c.kelvin
    feedback = maximum(1 - c.kelvin_per_w * per_kelvin * amps, 0.5)
    watts = (maximum(-v, 0.0) + c.ohm * amps) * amps
    return per_kelvin * minimum(c.kelvin_per_w * watts / feedback, MOST_RISE_K)
