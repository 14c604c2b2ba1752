"""Simulated diodes of several sizes, from closed forms.

IS = JS A + JSW P, CJO = CJ A + CJSW P and RS = R_AREA/A + R_SPREAD/d + R_FIXED, where d = P/pi.
At RF they lie behind one pad: port, L, then C to ground.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import wrightomega

from extract.units import thermal_voltage
from tests.support import ngspice

LABEL = "SIMULATED, with noise added; not a measurement"
HERTZ, BIASES_V = np.arange(2e9, 111e9, 3e9), (0, -1, -2, -4)


def circle(diameter_um):
    return np.pi * (1e-6 * diameter_um) ** 2 / 4, np.pi * 1e-6 * diameter_um


def rectangle(length_um, width_um):
    return 1e-12 * length_um * width_um, 2e-6 * (length_um + width_um)


@dataclass(frozen=True)
class Process:
    N: float = 1.15
    VJ: float = 0.85
    M: float = 0.5
    JS: float = 9e-5
    JSW: float = 3e-11
    CJ: float = 1.3e-3
    CJSW: float = 1.8e-10
    R_AREA: float = 4e-11
    R_SPREAD: float = 1.2e-5
    R_FIXED: float = 1.5
    L: float = 20e-12
    C: float = 15e-15
    EG: float = 0.9

    def drawn(self, rng):
        """Another process, with each part within a factor of two of this one's."""
        scaled = ["JS", "JSW", "CJ", "CJSW", "R_AREA", "R_SPREAD", "R_FIXED", "L", "C"]
        moved = {name: getattr(self, name) * 2 ** rng.uniform(-1, 1) for name in scaled}
        shape = {"N": (1.05, 1.3), "VJ": (0.7, 1.0), "M": (0.4, 0.5)}
        return replace(self, **moved, **{name: rng.uniform(*ends) for name, ends in shape.items()})

    def ohms(self, area, perimeter):
        return self.R_AREA / area + np.pi * self.R_SPREAD / perimeter + self.R_FIXED

    def current(self, volts, size, kelvin=300.15):
        slope_v, ratio, ohm = self.N * thermal_voltage(kelvin), kelvin / 300.15, self.ohms(*size)
        warmed = ratio ** (3 / self.N) * np.exp((ratio - 1) * self.EG / slope_v)
        amps = (self.JS * size[0] + self.JSW * size[1]) * warmed
        omega = wrightomega(np.log(amps * ohm / slope_v) + (volts + amps * ohm) / slope_v)
        return slope_v / ohm * omega - amps

    def capacitance(self, volts, size):
        return (self.CJ * size[0] + self.CJSW * size[1]) * (1 - volts / self.VJ) ** -self.M

    def s11(self, bias_v, size):
        s = 2j * np.pi * HERTZ
        diode = self.ohms(*size) + 1 / (s * self.capacitance(bias_v, size))
        ohm = s * self.L + 1 / (s * self.C + 1 / diode)
        return (ohm - 50) / (ohm + 50)

    def write(self, folder, size, rng, kinds=("iv", "s11"), header=None, kelvin=300.15):
        """With 0.3 % of noise in current, 0.1 % in capacitance and 0.001 in S11."""
        folder.mkdir(parents=True, exist_ok=True)
        if header is None:
            header = f"Area: {1e12 * size[0]:.6g} um^2, perimeter: {1e6 * size[1]:.6g} um"

        def saved(name, mark, title, *columns):
            rows = np.column_stack(columns)
            lines = f"{mark} {LABEL}\n{mark} {header}\n{mark} Temperature: {kelvin:g} K\n{title}"
            np.savetxt(folder / name, rows, "%.6g", " ,"[mark == "#"], header=lines, comments="")

        if "iv" in kinds:
            volts = np.linspace(0.42, 0.96, 46)
            amps = self.current(volts, size, kelvin) * rng.normal(1, 0.003, volts.size)
            saved("iv.csv", "#", "V (V),I (A)", volts, amps)
        if "cv" in kinds:
            volts = np.linspace(-4, 0, 21)
            farads = (self.capacitance(volts, size) + self.C) * rng.normal(1, 0.001, volts.size)
            saved("cv.csv", "#", "V (V),C (F)", volts, farads)
        for bias_v in BIASES_V if "s11" in kinds else ():
            s11, noise = self.s11(bias_v, size), rng.normal(0, 0.001, (2, HERTZ.size))
            both = s11.real + noise[0], s11.imag + noise[1]
            saved(f"dut_{bias_v}V.s1p", "!", "# Hz S RI R 50", HERTZ, *both)

    def write_anodes(self, folder, rng, diameters_um=(2, 3, 6), kinds=("iv", "s11")):
        for d in diameters_um:
            self.write(folder / f"anode_{d}um", circle(d), rng, kinds, f"Anode diameter: {d} um")
        return folder

    def beside(self, result):
        """By name: each true value, the fitted one and its error."""
        parts, own = result.sizes.parts, result.parameters
        fitted = {
            "JS": parts["IS_area"], "JSW": parts["IS_perimeter"], "CJ": parts["CJO_area"],
            "CJSW": parts.get("CJO_perimeter") or parts["CJSW_perimeter"],
            "R_AREA": parts["RS_area"], "R_SPREAD": parts["RS_spreading"],
            "R_FIXED": parts["RS_fixed"], "L": own.get("LPAD"), "C": own.get("CP"),
            **{name: own[name] for name in ("N", "VJ", "M")},
        }  # fmt: skip
        truth = vars(replace(self, R_SPREAD=np.pi * self.R_SPREAD))
        return {name: (truth[name], x.value, x.stderr) for name, x in fitted.items() if x}


def instance(library, size):
    """A `dut` that is the library's own at this size."""
    renamed = library.replace(" dut ", " scalable ").replace(".ends dut\n", ".ends\n")
    sized = f"X1 a k scalable area={size[0]:.10g} pj={size[1]:.10g}"
    return f"{renamed}\n.subckt dut a k\n{sized}\n.ends"


def misses(process, library, size):
    """In ngspice: the worst error of the current, and the error of the capacitance's swing."""
    volts, ends, dut = np.linspace(0.42, 0.96, 10), np.array([0, -4.0]), instance(library, size)
    current = ngspice.current(dut, volts) / process.current(volts, size) - 1
    swing = np.diff(ngspice.capacitance(dut, ends)) / np.diff(process.capacitance(ends, size)) - 1
    return np.abs(current).max(), abs(swing[0])


def ihp_misses(paths, library):
    """RMS of ngspice/data - 1 for each file: from 50 mV and 100 pA up, and all of a C-V curve."""
    import extract

    found = {}
    for path in paths:
        (own,) = extract.read(path)
        dut, volts = instance(library, own.conditions.size), own.voltage_v
        if own.kind == "cv":
            ratios = ngspice.capacitance(dut, volts) / own.capacitance_f
        else:
            volts, amps = np.abs(volts), np.abs(own.current_a)
            counted = (volts >= 0.05) & (amps >= 1e-10)
            ratios = ngspice.current(dut, volts[counted]) / amps[counted]
        found[own.kind, own.conditions.size] = np.sqrt(np.mean((ratios - 1) ** 2))
    return found


def ihp_files(corpus, device, words=("fwd", "CJBD"), kelvin=300):
    folders = [f"sizes/ihp-{device}", *["ihp-junction"] * (device == "nmos")]
    return sorted(p for f in folders for w in words for p in corpus.glob(f"{f}/*{w}*{kelvin}K.mdm"))
