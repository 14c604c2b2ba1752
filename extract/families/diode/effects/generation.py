"""Generation in the depletion layer: a reverse current that grows with the layer's width.

With r the reverse voltage and w = (1 + r/VGEN)^MGEN, it is (IGEN0 + IGEN (w - 1)) exp(FGEN r).
The field lowers a barrier, so FGEN falls as 1/T.
With NGEN, the same centres recombine in forward bias, and it is IGEN w (exp(v/(NGEN kT/q)) - 1).
"""

from extract.circuits.parameters import Card, FitBounds, Spec
from extract.equations import Coefficients, Expr, continued, either, exp, expm1, maximum
from extract.families.diode.effects import WARMER, Flow, Heat
from extract.families.diode.effects.conduction import shockley

_REMEDY = "a reverse I-V sweep from 0 V outward, well above the noise"
PARAMETERS = {
    "IGEN": Spec(
        "generation current",
        "A",
        0.0,
        FitBounds(1e-40, 10.0, None, loose=1.0, remedy=_REMEDY),
        logarithmic=True,
        warming=lambda card, kelvin: card["IGEN"] * activation(card, Heat(kelvin + 1, kelvin)),
    ),
    "IGEN0": Spec(
        "generation current near 0 V", "A", 0.0, FitBounds(0.0, 10.0, 0.0, 1e-13, remedy=_REMEDY)
    ),
    "VGEN": Spec(
        "potential of the generating layer",
        "V",
        0.7,
        FitBounds(0.02, 1e3, 0.7, spread=1.0, remedy=_REMEDY),
        convention="At its least: the current grows as a plain power of the voltage.",
    ),
    "MGEN": Spec(
        "grading of the generating layer",
        "",
        0.5,
        FitBounds(0.02, 3.0, 0.5, loose=0.3, spread=0.4, remedy=_REMEDY),
        convention="That of a uniform doping.",
    ),
    "FGEN": Spec(
        "growth of generation with the field",
        "1/V",
        0.0,
        FitBounds(0.0, 100.0, 0.0, 1e-3, remedy=_REMEDY),
    ),
    "NGEN": Spec(
        "emission coefficient of IGEN",
        "",
        0.0,
        FitBounds(0.9, 6.0, 2.0, spread=0.3, remedy=_REMEDY),
    ),
    "EGEN": Spec(
        "activation energy of generation",
        "eV",
        0.56,
        FitBounds(0.0, 3.5, 0.56, 0.3, enough=0.05, spread=0.5, remedy=WARMER),
        zero_allowed=True,
        per_kelvin=True,
    ),
}
_MOST_E_FOLDS = 25.0


def activation(card: Card, heat: Heat) -> float:
    """The intrinsic density's law, as a logarithm."""
    ratio = heat.kelvin / heat.nominal_k
    return (ratio - 1) * card.get("EGEN", 0.56) / heat.vt + 1.5 * either.log(ratio)


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    if not card["IGEN"]:
        return {}
    warming = either.exp(either.maximum(activation(card, heat), -300.0))
    numbers = {
        "generated_a": card["IGEN"] * warming,
        "layer_v": card["VGEN"],
        "layer_power": card["MGEN"],
        "field_per_v": card["FGEN"] * heat.nominal_k / heat.kelvin,
    }
    if card["NGEN"]:
        return numbers | {"generating_v": card["NGEN"] * heat.vt}
    return numbers | {"at_once_a": card["IGEN0"] * warming, "setting_in_v": 1.5 * heat.vt}


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    if "generated_a" not in c:
        return flow
    depth = maximum(-v, 0.0)
    if "generating_v" in c:
        width = ((1 - v / c.layer_v) ** 2 + 0.005) ** (c.layer_power / 2)
        amps = shockley(v, c.generated_a, c.generating_v) * width
    else:
        widening = (1 + depth / c.layer_v) ** c.layer_power - 1
        amps = expm1(-((depth / c.setting_in_v) ** 2)) * (c.at_once_a + c.generated_a * widening)
    field = continued(exp, c.field_per_v * depth, _MOST_E_FOLDS + 0 * v)
    return flow._replace(extra=flow.extra + amps * field)
