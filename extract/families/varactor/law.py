"""A varactor with stored charge that diffuses against a retarding field (Oliver, 1967)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits.elements import GROUND, Lumped
from extract.circuits.parameters import Card, FitBounds, Spec
from extract.circuits.parts import Behaviour, Junction, Part, Target, holding, sensed, voltage
from extract.equations import Coefficients, Expr, text
from extract.families.diode.effects.conduction import SATURATION, bare_junction, shockley
from extract.families.diode.effects.depletion import SHAPES
from extract.families.diode.effects.temperature import growth
from extract.families.diode.equation import junction
from extract.families.diode.export import resistor_parts
from extract.families.diode.law import SpiceDiode

# A varactor is pumped into conduction, so its power law holds nearly to the junction potential.
VARACTOR_FC = 0.95
# For export, diffusion is a sum of lags, this far apart in ln(time), up to this frequency.
_LAG_STEP, _HIGHEST_HZ = 1.2, 1e12
_STORAGE = "storage times with the reverse current from a tenth to ten times the forward one"
_LIFETIME = FitBounds(0.0, 1.0, 0.0, 1e-13, remedy=_STORAGE)
_RETARDING = FitBounds(0.0, 1e3, 0.0, 0.02, loose=0.4, remedy=_STORAGE)
_OWN = {
    "PN": Spec(
        "scale of the diffusion current",
        "A",
        1e-14,
        SATURATION,
        logarithmic=True,
        warming=growth("PN"),
    ),
    "TAU": Spec("carrier lifetime", "s", 0.0, _LIFETIME, dc=False),
    "BETA": Spec("diffusion against the retarding field", "", 0.0, _RETARDING),
}
_SHARED = ("N", "RS", "CJO", "VJ", "M", "FC", "BV", "IBV", "NBV", "RDEP", *SHAPES)
_SHARED += ("IGEN", "IGEN0", "VGEN", "MGEN", "FGEN", "NGEN", "ATUN", "BTUN", "VTUN")


def _diffusing(v: Expr, c: Coefficients) -> tuple[Expr, ...]:
    return *junction(v, c), bare_junction(v, c).current


def junction_card(card: Mapping[str, float]) -> dict[str, float]:
    """The SPICE diode with the varactor's DC current and depletion charge."""
    rest = {key: value for key, value in card.items() if key not in _OWN}
    saturation_a = card.get("PN", _OWN["PN"].default) / (1 + math.sqrt(1 + card.get("BETA", 0)))
    return {"FC": VARACTOR_FC, "IS": saturation_a, **rest}


class DiffusionVaractor(SpiceDiode):
    """The current at w is D(w) times that component of exp(v/(N kT/q)) - 1.

    D = PN z/(1 + sqrt(1 + BETA z)) with z = 1 + jw TAU. BETA = 0 is step recovery, SPICE's TT.
    The functions are the diode's, and last the diffusing current.
    """

    PARAMETERS = _OWN | {key: SpiceDiode.PARAMETERS[key] for key in _SHARED}
    PARAMETERS["FC"] = replace(PARAMETERS["FC"], default=VARACTOR_FC)
    SYMBOL, LEADING = "Varactor", ("PN", "RS", "CJO")

    def __init__(self, card: Card, temperature_k: float, nominal_k: float) -> None:
        super().__init__(junction_card(card), temperature_k, nominal_k, _diffusing)
        self.lifetime_s, self.beta = card.get("TAU", 0.0), card.get("BETA", 0.0)

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        volts, current = super().weights(omega)
        current[-1] = self.storing(omega)
        volts[-1] = current[-1] * self.series_ohm
        return volts, current

    def storing(self, omega: FloatArray) -> ComplexArray:
        z = 1 + 1j * omega * self.lifetime_s
        return np.asarray(z * (1 + np.sqrt(1 + self.beta)) / (1 + np.sqrt(1 + self.beta * z)) - 1)

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        """sqrt(1 + y) - 1 is the integral over t > 1 of y/(y + t) sqrt(t - 1)/(pi t)."""
        lifetime_s, beta = self.lifetime_s, self.beta
        if not lifetime_s * beta:
            return SpiceDiode({**self.card, "TT": lifetime_s}, *self.heat).parts(
                name, nodes, target
            )
        parts, nodes = resistor_parts(self, name, nodes, target)
        root, slowest_s = math.sqrt(1 + beta), lifetime_s * beta / (1 + beta)
        logs = np.arange(-6.0, 60.0, _LAG_STEP)
        rates = 1 + np.exp(logs)
        stored_s = (
            lifetime_s * (root + 1) / root * _LAG_STEP * np.exp(1.5 * logs) / (np.pi * rates**2)
        )
        lagging = rates < 2 * np.pi * _HIGHEST_HZ * slowest_s
        v = voltage(*nodes)
        flow, charge = shockley(v, self.saturation_a, self.slope_v), 0 * v
        if target.senses:
            card = {"IS": self.saturation_a, "N": self.whole["N"]}
            aside, flow = sensed(Junction(f"{name}_lag", (), card, card["IS"], self.heat.kelvin), v)
            parts += aside
        for k in np.flatnonzero(lagging).tolist():
            lag = f"{name}_lag{k}", GROUND
            # The node's volts are the lagging current in milliamperes.
            parts += holding(lag[0], 1e3 * flow)
            parts.append(Lumped(f"C{lag[0]}", lag, "C", float(slowest_s / rates[k])))
            charge += voltage(*lag) * (stored_s[k] / 1e3)
        parts.append(Behaviour(f"{name}_stored", nodes, charge=text(charge)))
        prompt = {key: x for key, x in self.card.items() if key not in ("RS", "RDEP")}
        prompt["VPT"] = self.equation.coefficients.get("through_v", math.inf)
        prompt["TT"] = float(stored_s[~lagging].sum())
        return parts + SpiceDiode(prompt, *self.heat).parts(name, nodes, target)


def storage_time(
    forward_a: FloatArray, reverse_a: FloatArray, lifetime_s: float, beta: float
) -> FloatArray:
    """Seconds from the switch to a reverse current until the junction's charge is gone."""
    from scipy.special import erfc

    root, beta = math.sqrt(1 + beta), max(beta, 1e-200)
    remaining = (1 + root) * reverse_a / (forward_a + reverse_a)
    low, high = np.full(remaining.shape, -60.0), np.full(remaining.shape, 5.0)
    for _ in range(60):
        x = np.exp(middle := (low + high) / 2)
        late = root * erfc(root * np.sqrt(x / beta)) + np.exp(-x) * (2 - erfc(np.sqrt(x / beta)))
        low, high = (
            np.where(late > remaining, middle, low),
            np.where(late > remaining, high, middle),
        )
    return np.asarray(lifetime_s * np.exp(low))


def storage_s(forward_a: FloatArray, reverse_a: FloatArray, values: Card) -> FloatArray:
    return storage_time(
        forward_a, reverse_a, max(values.get("TAU", 0.0), 1e-30), values.get("BETA", 0.0)
    )
