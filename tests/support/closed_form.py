"""Simulated measurements from textbook formulas, sharing no code with the package's solver."""

import numpy as np
from scipy.special import wrightomega

from extract import Bias, Conditions, CVCurve, IVCurve, SParameters
from extract.measurements import Source

ROOM_K = 300.15


def vt(kelvin=ROOM_K):
    return 1.38064852e-23 * kelvin / 1.6021766208e-19


def current(card, volts, kelvin=ROOM_K):
    """Shockley's law behind RS, by the Wright omega function."""
    slope, saturation, ohm = card["N"] * vt(kelvin), card["IS"], max(card["RS"], 1e-9)
    exponent = np.log(saturation * ohm / slope) + (np.asarray(volts) + saturation * ohm) / slope
    return slope / ohm * wrightomega(exponent).real - saturation


def voltage(card, amps):
    return card["N"] * vt() * np.log1p(amps / card["IS"]) + card["RS"] * amps


def capacitance(card, volts):
    depth, m = np.asarray(volts) / card["VJ"], card["M"]
    beyond = 0.5 ** -(1 + m) * (1 - 0.5 * (1 + m) + m * depth)
    return card["CJO"] * np.where(depth < 0.5, (1 - np.minimum(depth, 0.5)) ** -m, beyond)


def metered_capacitance(card, volts):
    """What a meter reads at low frequency: RS hides part of a conducting junction."""
    amps = current(card, volts)
    loading = 1 + card["RS"] * (amps + card["IS"]) / (card["N"] * vt())
    return capacitance(card, volts - amps * card["RS"]) / loading**2


def scattering(values, mount, bias_v, hertz):
    """One diode with whichever of LS, CP, RPAD, LPAD and CPAD are in `values`, by ABCD matrices."""
    part = {name: values.get(name, 0.0) for name in ("LS", "CP", "RPAD", "LPAD", "CPAD", "TT")}
    in_series = values["RS"] + part["RPAD"] * (2 if mount == "series" else 1)
    amps = current(values | {"RS": in_series}, bias_v)
    siemens = (amps + values["IS"]) / (values["N"] * vt())
    farads = capacitance(values, bias_v - amps * in_series) + part["TT"] * siemens
    jw = 2j * np.pi * hertz
    inner = values["RS"] + jw * part["LS"] + 1 / (siemens + jw * farads)
    device, pad = 1 / (1 / inner + jw * part["CP"]), part["RPAD"] + jw * part["LPAD"]
    if mount == "one-port":
        return ((device + pad - 50) / (device + pad + 50))[:, None, None]
    one, zero = np.ones_like(jw), np.zeros_like(jw)

    def along(ohms):
        return np.moveaxis(np.array([[one, ohms], [zero, one]]), 2, 0)

    def across(admittance):
        return np.moveaxis(np.array([[one, zero], [admittance, one]]), 2, 0)

    ground = across(jw * part["CPAD"])
    middle = ground @ along(device) @ ground if mount == "series" else across(1 / device)
    (a, b), (c, d) = np.moveaxis(along(pad) @ middle @ along(pad), 0, 2)
    s = [[a + b / 50 - c * 50 - d, 2 * one], [2 * one, -a + b / 50 - c * 50 + d]]
    return np.moveaxis(np.array(s) / (a + b / 50 + c * 50 + d), 2, 0)


def noisy(values, relative, floor=0.0, seed=0):
    first, second = np.random.default_rng(seed).standard_normal((2, len(values)))
    return values * (1 + relative * first) + floor * second


def iv_curve(volts, amps, name="iv", **conditions):
    source = Source(name, simulated=True)
    return IVCurve(
        source=source, conditions=Conditions(**conditions), voltage_v=volts, current_a=amps
    )


def cv_curve(volts, farads, name="cv", **conditions):
    source = Source(name, simulated=True)
    return CVCurve(
        source=source, conditions=Conditions(**conditions), voltage_v=volts, capacitance_f=farads
    )


def network(hertz, s, bias_v=None, noise=0.0, seed=0, name=None):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *s.shape))
    return SParameters(
        source=Source(name or f"dut_{bias_v}V", simulated=True),
        conditions=Conditions(bias=None if bias_v is None else Bias("voltage", float(bias_v))),
        frequency_hz=hertz,
        s=s + noise * (real + 1j * imaginary),
    )


def bias_sweep(values, mount, biases, hertz, noise=1e-3, seed=0):
    return [
        network(hertz, scattering(values, mount, bias, hertz), bias, noise, seed=(seed, k))
        for k, bias in enumerate(biases)
    ]


def random_device(seed):
    """A card, and I-V and C-V curves over ranges that suit it, with a source-meter's noise."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    card = {"IS": between(1e-20, 1e-5), "N": between(1, 10), "RS": between(0.1, 1e4)}
    card |= {"CJO": between(5e-15, 1e-10), "VJ": rng.uniform(0.4, 1.2), "M": rng.uniform(0.3, 0.7)}
    # Up to where RS drops several times N kT/q, and the current is well above IS.
    top_a = max(between(3, 30) * card["N"] * vt() / card["RS"], 100 * card["IS"])
    volts = np.linspace(0, voltage(card, top_a), rng.integers(60, 200))
    amps = noisy(current(card, volts), between(1e-3, 1e-2), between(1e-13, 1e-11), (seed, 1))
    biases = np.linspace(-between(3, 10), 0, rng.integers(25, 60))
    farads = noisy(metered_capacitance(card, biases), between(5e-4, 5e-3), seed=(seed, 2))
    return card, iv_curve(volts, amps), cv_curve(biases, farads)
