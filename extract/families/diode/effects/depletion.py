"""Depletion capacitance: SPICE's law, as ngspice moves it with temperature."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from extract.arrays import FloatArray
from extract.circuits import varying
from extract.circuits.parameters import Card, FitBounds, Spec, absurd
from extract.equations import Coefficients, Equation, Expr, continued, either, expm1, log1p
from extract.families.diode.effects import Flow, Heat, Layer, ceiling, profile, punch_through
from extract.families.diode.effects.epilayer import least_farads
from extract.units import ROOM_TEMPERATURE_K, thermal_voltage

_GAP_V = 1.2
_SWEEP = "C-V data or S-parameters over a wide sweep of bias"
_FARADS = FitBounds(0.0, 1.0, 0.0, 1e-17, remedy=_SWEEP, likely=1e-12)
_POTENTIAL = FitBounds(0.02, 100.0, 1.0, loose=0.35, spread=0.7, remedy=_SWEEP)
_GRADING = FitBounds(0.0, 30.0, 0.5, 0.5, loose=0.3, enough=0.05, spread=0.4, remedy=_SWEEP)
_CORNER = FitBounds(
    0.0, 0.95, 0.5, 0.5, loose=0.3, spread=0.4, remedy="C-V further into forward bias"
)


def _potential_slope(card: Card, kelvin: float) -> float:
    """A built-in potential falls on warming, toward none from the band gap at 0 K."""
    return min(card.get("VJ", 1.0) - _GAP_V, 0.0) / kelvin


def _capacitance_slope(card: Card, kelvin: float) -> float:
    return -card["CJO"] * card.get("M", 0.5) * _potential_slope(card, kelvin) / card.get("VJ", 1.0)


PARAMETERS = {
    "CJO": Spec(
        "zero-bias junction capacitance", "F", 0.0, _FARADS, dc=False, warming=_capacitance_slope
    ),
    "VJ": Spec("junction potential", "V", 1.0, _POTENTIAL, dc=False, warming=_potential_slope),
    "M": Spec("grading coefficient", "", 0.5, _GRADING, zero_allowed=True, dc=False),
    "FC": Spec(
        "onset of the linear C-V law, over VJ",
        "",
        0.5,
        _CORNER,
        below=1,
        zero_allowed=True,
        dc=False,
        convention="By convention.",
    ),
}
DEPLETION = ("CJO", "VJ", "M")
# A diode that never conducts, to hold a capacitance alone.
INSULATOR = {"IS": 1e-25, "N": 100.0}
SHAPES = {**punch_through.PARAMETERS, **ceiling.PARAMETERS, **profile.PARAMETERS}
_LEAST_POTENTIAL_V = 0.01
# ngspice 39 silently changes values beyond these.
_MOST_GRADING, _MOST_FC, _MOST_CORNER_V = 0.9, 0.95, 1.0
_POTENTIALS_V = np.array([0.7, 1.0, 0.45, 0.25, 1.6, 3.0, 7.0])
_GRADINGS = np.array([0.5, 0.4, 0.3, 0.2, 0.1, 0.65, 0.85, 1.2, 2.0, 4.0])
_MOST_POINTS = 30
# No capacitance changes e-fold within two thermal voltages.
_STEEP_GRADING, _MOST_TYPED_GRADING, _LEAST_E_FOLD_V = 5.0, 300.0, 0.05


@dataclass(frozen=True)
class Depletion:
    """C = cjo (1 - v/vj)^-m below fc vj, and its tangent above. Farads and volts."""

    cjo: float
    vj: float
    m: float
    fc: float

    @classmethod
    def of(cls, card: Card, heat: Heat) -> Depletion:
        return cls(card["CJO"], card["VJ"], card["M"], card["FC"]).at(*heat)

    @property
    def is_capped(self) -> bool:
        """Whether ngspice would change it."""
        capped = self.m > _MOST_GRADING or self.fc > _MOST_FC or self.fc * self.vj > _MOST_CORNER_V
        return capped and self.cjo > 0

    @property
    def is_spent(self) -> bool:
        """Whether warming has used up its potential, where simulators give no number."""
        return self.vj <= _LEAST_POTENTIAL_V and self.cjo > 0

    @property
    def coefficients(self) -> Card:
        power = {"power": 1 - self.m} if self.m != 1 else {}
        return {"farads": self.cjo, "potential_v": self.vj, "corner_v": self.fc * self.vj, **power}

    def charge(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C), zero at 0 V, and its slope the capacitance (F)."""
        return depleted(self.coefficients, voltage)

    def at(self, temperature_k: float, nominal_k: float) -> Depletion:
        """The same junction at another temperature, by ngspice's silicon band-gap law."""
        if temperature_k == nominal_k:
            return self
        room_vj = (self.vj - _potential_shift(nominal_k)) * ROOM_TEMPERATURE_K / nominal_k
        room_vj = either.maximum(room_vj, _LEAST_POTENTIAL_V)

        def potential(kelvin: float) -> float:
            return _potential_shift(kelvin) + room_vj * kelvin / ROOM_TEMPERATURE_K

        def growth(kelvin: float) -> float:
            warming = 4e-4 * (kelvin - ROOM_TEMPERATURE_K)
            return 1 + self.m * (warming - (potential(kelvin) - room_vj) / room_vj)

        cjo = self.cjo * growth(temperature_k) / growth(nominal_k)
        vj = either.maximum(potential(temperature_k), _LEAST_POTENTIAL_V)
        return Depletion(cjo, vj, self.m, self.fc)


def require_plausible(name: str, grading: float, potential_v: float) -> None:
    """A hyperabrupt card may have M = 100, but then with a VJ to match."""
    if grading > _MOST_TYPED_GRADING:
        raise absurd(name, grading)
    if grading > _STEEP_GRADING and potential_v / grading < _LEAST_E_FOLD_V:
        raise absurd(name, grading, f" with a potential of {potential_v:g} V")


def warmest_k(card: Card, nominal_k: float) -> float:
    """Where a card's potential is spent, to 5 K; infinite if that is above 175 C."""
    if card["VJ"] > 0.75 or "TV0" in card:
        return np.inf
    kelvins = (k for k in np.arange(303.15, 450, 5).tolist() if k > nominal_k)
    return next((k for k in kelvins if Depletion.of(card, Heat(k, nominal_k)).is_spent), np.inf)


def _potential_shift(kelvin: float) -> float:
    band_gap = 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)
    ratio = kelvin / ROOM_TEMPERATURE_K
    return band_gap - 1.1150877 * ratio - 3 * thermal_voltage(kelvin) * either.log(ratio)


def charge(v: Expr, c: Coefficients) -> Expr:
    """Each shape takes the part of the voltage that lies beyond it, and the power law the rest."""

    def power_law(volts: Expr) -> Expr:
        width = log1p(-volts / c.potential_v)
        integral = expm1(c.power * width) / c.power if "power" in c else width
        return -c.farads * c.potential_v * integral

    layer = Layer(v + c.warm_shift_v if "warm_gain" in c else v, 0 * v)
    for shape in (ceiling, punch_through, profile):
        layer = shape.equation(c, layer)
    whole = layer.charge + continued(power_law, layer.v, c.corner_v, curved=True)
    return c.warm_gain * whole if "warm_gain" in c else whole


def _charge_alone(v: Expr, c: Coefficients) -> tuple[Expr]:
    return (charge(v, c),)


def depleted(numbers: Card, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The charge (C) and the capacitance (F) that these coefficients give."""
    if "farads" not in numbers:
        return 0.0 * voltage, 0.0 * voltage
    (coulombs,), (farads,) = Equation(_charge_alone, numbers)(voltage)
    return coulombs, farads


def coefficients(card: Card, heat: Heat, earlier: Card) -> Card:
    """SPICE's temperature law only shifts and scales the curve, and so serves any shape."""
    if not card["CJO"] or "TV0" in card:
        return {}
    cold, least_f = Depletion(*(card[name] for name in (*DEPLETION, "FC"))), least_farads(card)
    shapes = {
        **ceiling.coefficients(card, least_f),
        **punch_through.coefficients(card, least_f),
        **profile.coefficients(card),
    }
    numbers = {**cold.coefficients, **shapes}
    if (warm := cold.at(*heat)) is not cold:
        numbers["warm_shift_v"] = cold.vj - warm.vj
        numbers["warm_gain"] = warm.cjo / cold.cjo * varying.power(warm.vj / cold.vj, cold.m)
        # A shaped law's corner moves with the rest of it, which keeps its export short.
        numbers["corner_v"] = cold.vj - (1 - cold.fc) * (cold if shapes else warm).vj
    return numbers


def equation(v: Expr, c: Coefficients, flow: Flow) -> Flow:
    return flow._replace(charge=flow.charge + charge(v, c)) if "farads" in c else flow


def depletion_start(voltage_v: FloatArray, farads: FloatArray, *, pair: bool) -> dict[str, float]:
    """CJO, VJ and M for positive capacitances; a `pair` has one junction each way."""
    pick = np.linspace(0, voltage_v.size - 1, min(voltage_v.size, _MOST_POINTS)).astype(int)
    v = voltage_v[pick]
    ratios = np.log(farads[pick] / (_shape(v) + _shape(-v) if pair else _shape(v)))
    # Rounded, so that the first and most usual shape wins where the data cannot choose.
    best = np.unravel_index(np.argmin(ratios.var(axis=-1).round(12)), ratios.shape[:2])
    return {
        "CJO": float(np.exp(ratios[best].mean())),
        "VJ": float(_POTENTIALS_V[best[0]]),
        "M": float(_GRADINGS[best[1]]),
    }


def _shape(voltage_v: FloatArray) -> FloatArray:
    """The capacitance over CJO, for each potential and each grading of the grid."""
    depths = voltage_v / _POTENTIALS_V[:, None]
    fc = PARAMETERS["FC"].default
    return np.stack([Depletion(1.0, 1.0, m, fc).charge(depths)[1] for m in _GRADINGS], axis=1)
