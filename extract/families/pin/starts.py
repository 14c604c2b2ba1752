"""Start values, from the RF resistance at each forward bias and the capacitance when off."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from extract.circuits.model import parameter_unit
from extract.circuits.parameters import Card
from extract.fitting.fit import Fit
from extract.fitting.modes import device_admittance, device_impedance, rf_resistance
from extract.fitting.residuals.bias import BiasSweep
from extract.fitting.sweeps import BiasedSweeps
from extract.units import thermal_voltage

# Over this resistance the diode is off, and an analyser sees only its capacitance.
_OFF_OHM = 1e3
_CAPACITANCES_F = (3e-14, 3e-13, 3e-12)


def rf_starts(base: Fit, sweeps: Sequence[BiasedSweeps]) -> list[Fit]:
    mount, with_iv = base.problem.mount, "IS" in base.free or "IS" in base.controls.fixed
    by_current, by_voltage, henries = (list[tuple[float, float]]() for _ in range(3))
    off_f = []
    for group in sweeps:
        hertz, every = group.band()
        amps = group.bias
        if not group.forced_current:
            amps = (
                BiasSweep(group.bias, group.temperature_k)
                .solve(base.circuit, base.values)[1]
                .current_a
            )
        for bias, current, s in zip(group.bias.tolist(), amps.tolist(), every, strict=True):
            ohms = 1 / device_admittance(s, mount)
            ohm, omega = rf_resistance(s, mount), 2 * np.pi * hertz
            if bias <= 0 or not 0 < ohm < _OFF_OHM or abs(ohms[0]) > _OFF_OHM:
                off_f.append(device_impedance(hertz, s, mount).farad)
                continue
            henries.append((ohm, float(ohms.imag @ omega / (omega @ omega))))
            if group.forced_current or with_iv:
                by_current.append((current, ohm))
            else:
                by_voltage.append((bias, ohm))
    guesses = {"RS": base.values["RS"] or 0.5}
    if by_current:
        amps, ohms = np.array(by_current).T
        series, drop = nnls(np.stack([1 / ohms, 1 / (amps * ohms)], axis=1), np.ones(ohms.size))[0]
        guesses = {
            "RS": max(series, 0.05 * ohms.min()),
            "VI": max(drop, 0.05 * (amps * ohms).min()),
        }
    if by_voltage:
        guesses |= _junction_start(by_voltage, {**base.values, **guesses}, base.problem.nominal_k)
    henry = max(min(henries)[1], 1e-11) if henries else 3e-10
    if "CJO" in base.free:
        off_f.append(base.values["CJO"])
    farads = [min(off_f)] if off_f else _CAPACITANCES_F
    return [base.vary(guesses | {"CJO": f} | _mount_start(base, henry, f)) for f in farads]


def _junction_start(rows: Sequence[tuple[float, float]], values: Card, kelvin: float) -> Card:
    """With a bias voltage and no I-V, the resistance itself shows the current."""
    volts, ohms = np.array(rows).T
    amps = values["VI"] / np.maximum(ohms - min(values["RS"], 0.5 * ohms.min()), 1e-3)
    slope_v = values["N"] * thermal_voltage(kelvin)
    saturation_a = float(np.exp(np.mean(np.log(amps) - volts / slope_v)))
    return {"IS": saturation_a, "N": values["N"], "VI": values["VI"]}


def _mount_start(base: Fit, henry: float, farad: float) -> dict[str, float]:
    netlist = base.controls.netlist
    if netlist is None:
        return {"LS": henry}
    sizes = {"ohm": 0.1, "H": henry / 2, "F": farad / 5, "s": 1e-12}
    return {
        name: min(base.values[name], 1e5) or sizes[parameter_unit(base.circuit, name)]
        for name in netlist.unknowns
    }
