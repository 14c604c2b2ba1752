"""Depletion capacitance: SPICE's law, as ngspice moves it with temperature, or a table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from extract.arrays import FloatArray
from extract.devices.cards import numbered
from extract.units import ROOM_TEMPERATURE_K, thermal_voltage

_LEAST_POTENTIAL_V = 0.01


@dataclass(frozen=True)
class Depletion:
    """C = cjo (1 - v/vj)^-m below fc vj, and its tangent above. Farads and volts."""

    cjo: float
    vj: float
    m: float
    fc: float

    def charge(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C), zero at 0 V, and its slope the capacitance (F)."""
        corner = self.fc * self.vj
        log_width = np.log1p(-np.minimum(voltage, corner) / self.vj)
        capacitance = self.cjo * np.exp(-self.m * log_width)
        power = 1 - self.m
        integral = np.expm1(power * log_width) / power if power else log_width
        beyond = np.maximum(voltage - corner, 0.0)
        rise = capacitance * (self.m / (self.vj - corner)) * beyond
        charge = -self.cjo * self.vj * integral + beyond * (capacitance + rise / 2)
        return charge, capacitance + rise

    def at(self, temperature_k: float, nominal_k: float) -> "Depletion":
        """The same junction at another temperature, by ngspice's silicon band-gap law."""
        if temperature_k == nominal_k:
            return self
        room_vj = (self.vj - _potential_shift(nominal_k)) * ROOM_TEMPERATURE_K / nominal_k
        room_vj = max(room_vj, _LEAST_POTENTIAL_V)

        def potential(kelvin: float) -> float:
            return _potential_shift(kelvin) + room_vj * kelvin / ROOM_TEMPERATURE_K

        def growth(kelvin: float) -> float:
            warming = 4e-4 * (kelvin - ROOM_TEMPERATURE_K)
            return 1 + self.m * (warming - (potential(kelvin) - room_vj) / room_vj)

        cjo = self.cjo * growth(temperature_k) / growth(nominal_k)
        return Depletion(cjo, max(potential(temperature_k), _LEAST_POTENTIAL_V), self.m, self.fc)


class TabulatedDepletion:
    """Straight lines through the card's points (TV0, TC0) and on, held level beyond the ends."""

    def __init__(self, card: Mapping[str, float]) -> None:
        self.volts, self.farads = np.array(numbered(card, "TV")), np.array(numbered(card, "TC"))
        steps = np.diff(self.volts) * (self.farads[1:] + self.farads[:-1]) / 2
        self._coulombs = np.append(0.0, np.cumsum(steps))

    def charge(self, voltage: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The charge (C), zero at the first point, and the capacitance (F)."""
        capacitance = np.interp(voltage, self.volts, self.farads)
        below = np.maximum(np.searchsorted(self.volts, voltage) - 1, 0)
        mean = (capacitance + self.farads[below]) / 2
        return self._coulombs[below] + (voltage - self.volts[below]) * mean, capacitance


def _potential_shift(kelvin: float) -> float:
    band_gap = 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)
    ratio = kelvin / ROOM_TEMPERATURE_K
    return band_gap - 1.1150877 * ratio - 3 * thermal_voltage(kelvin) * math.log(ratio)
