"""A varactor with stored charge that diffuses against a retarding field (Oliver, 1967)."""

import math
from collections.abc import Mapping

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.devices.cards import VARACTOR
from extract.circuits.law import junction_weights
from extract.families.diode.law import SpiceDiode

# A varactor is pumped into conduction, so its power law holds nearly to the junction potential.
VARACTOR_FC = 0.95


def junction_card(card: Mapping[str, float]) -> dict[str, float]:
    """The SPICE diode with the varactor's DC current and depletion charge."""
    rest = {key: value for key, value in card.items() if key not in ("PN", "TAU", "BETA")}
    saturation_a = card.get("PN", VARACTOR["PN"].default) / (1 + math.sqrt(1 + card.get("BETA", 0)))
    return {"FC": VARACTOR_FC, "IS": saturation_a, **rest}


class DiffusionVaractor(SpiceDiode):
    """The current at w is D(w) times that component of exp(v/(N kT/q)) - 1.

    D = PN z/(1 + sqrt(1 + BETA z)) with z = 1 + jw TAU. BETA = 0 is step recovery, SPICE's TT.
    The functions are v, the whole DC current, the depletion charge and the diffusing current.
    """

    def __init__(self, card: Mapping[str, float], temperature_k: float, nominal_k: float) -> None:
        junction = junction_card(card)
        super().__init__(junction, temperature_k, nominal_k)
        self.lifetime_s, self.beta = card.get("TAU", 0.0), card.get("BETA", 0.0)
        self._unbroken = SpiceDiode(junction | {"BV": math.inf}, temperature_k, nominal_k)

    def evaluate(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, slopes = super().evaluate(state)
        current, slope = self._unbroken.current(state)
        return np.concatenate([values, [current]]), np.concatenate([slopes, [slope]])

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        z = 1 + 1j * omega * self.lifetime_s
        over_dc = z * (1 + math.sqrt(1 + self.beta)) / (1 + np.sqrt(1 + self.beta * z))
        return junction_weights(self.series_ohm, [1.0, 1j * omega, over_dc - 1], omega.size)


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
