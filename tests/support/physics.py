"""Simulated diodes from device physics (Sze and Ng), sharing no code or parameter with our laws."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from tests.support.closed_form import ROOM_K, vt

Q, EPS0 = 1.602176634e-19, 8.8541878e-12


def behind(ohm, law, junction_v):
    """Terminal volts and amperes."""
    amps = law(junction_v)
    return junction_v + ohm * amps, amps


def schottky(v, kelvin, barrier_ev=0.7, doping=3e22, alpha_m=1.5e-9, area_m2=1e-9, built_in_v=0.5):
    """Thermionic emission in silicon, over a barrier that the field lowers."""
    field = np.sqrt(2 * Q * doping * np.maximum(built_in_v - v, 0.01) / (11.7 * EPS0))
    lowered = barrier_ev - np.sqrt(Q * field / (4 * np.pi * 11.7 * EPS0)) - alpha_m * field
    return area_m2 * 1.1e6 * kelvin**2 * np.exp(-lowered / vt(kelvin)) * np.expm1(v / vt(kelvin))


def p_n(v, kelvin=ROOM_K, diffusion_a=1e-14, generation_a=1e-10, built_in_v=0.8, grading=0.5):
    """Diffusion, and mid-gap centres over the whole depletion width."""
    intrinsic = (kelvin / ROOM_K) ** 1.5 * np.exp(0.56 / vt() - 0.56 / vt(kelvin))
    width = np.maximum(1 - v / built_in_v, 0.01) ** grading
    return diffusion_a * intrinsic**2 * np.expm1(v / vt(kelvin)) + (
        generation_a * intrinsic * width * np.expm1(v / (2 * vt(kelvin)))
    )


def zener(v, kelvin=ROOM_K, barrier=30.0):
    """Kane's tunnelling through a gap that narrows on warming, beside diffusion."""
    gap = (1.17 - 4.73e-4 * kelvin**2 / (kelvin + 636)) / 1.1245
    field = np.sqrt(np.maximum(-v, 0) + 0.95)
    tunnelling = 2e4 * np.minimum(v, 0) * field * np.exp(-barrier * gap**1.5 / field) / gap**0.5
    return tunnelling + p_n(v, kelvin, 1e-15, 0.0)


class Layer:
    """The depletion approximation for `doping` (1/m^3) as a function of depth (m)."""

    def __init__(self, doping, area_m2, built_in_v=0.8, permittivity=11.7, deepest_m=2e-5):
        self.doping, self.farad_metres = doping, permittivity * EPS0 * area_m2
        self.area_m2 = area_m2
        self._depths = np.geomspace(1e-10, deepest_m, 20000)
        drops = cumulative_trapezoid(self._depths * doping(self._depths), self._depths, initial=0)
        self._reverse_v = Q * drops / (permittivity * EPS0) - built_in_v

    def depth(self, volts):
        return np.interp(-np.asarray(volts), self._reverse_v, self._depths)

    def capacitance(self, volts):
        return self.farad_metres / self.depth(volts)


def implanted(x):
    return 3e21 + 1.2e23 * np.exp(-((x / 0.3e-6) ** 2))


def epitaxial(x, doping=1e22, thickness_m=1.2e-6):
    """On a substrate whose doping has spread over some tens of nanometres."""
    return doping + 1e25 / (1 + np.exp(np.minimum((thickness_m - x) / 2e-8 + 7, 500)))


def undepleted_ohm(layer, bias_v, mobility=0.02):
    """Of all that lies under the depletion layer, down to 2 um."""
    depths = np.linspace(layer.depth(bias_v), 2e-6, 4000)
    ohm_metres = 1 / (Q * mobility * layer.doping(depths))
    return cumulative_trapezoid(ohm_metres, depths)[-1] / layer.area_m2


def varactor_s11(layer, bias_v, hertz, ohm):
    series = ohm + undepleted_ohm(layer, bias_v)
    jw = 2j * np.pi * hertz
    z = series + jw * 5e-11 + 1 / (jw * layer.capacitance(bias_v))
    return ((z - 50) / (z + 50))[:, None, None]
