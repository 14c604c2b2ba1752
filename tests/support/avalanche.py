"""The avalanche diode's reflection, straight from the paper's small-signal impedance."""

from dataclasses import dataclass, field

import numpy as np

from extract import Bias, Conditions, SParameters
from extract.measurements import Source
from tests.support import ngspice

TRUTH = {"LAMBDA": 1.57e-10, "TAU": 1.12e-11, "R": 11.35, "CD": 0.44e-12, "RS": 1.3}
BIASES_A = (0.015, 0.022, 0.03, 0.038, 0.046)
HERTZ, NOISE = np.linspace(2e9, 12e9, 101), 1e-3


def impedance(values, bias_a, hertz):
    p = 2j * np.pi * hertz
    branch = values["R"] + p * values["LAMBDA"] / bias_a
    return values["RS"] + branch / (1 - p * values["TAU"] + p * values["CD"] * branch)


def reflection(values, bias_a, hertz):
    """With any package: LS, then CP, then LPAD. At 0 A it is below breakdown."""
    p = 2j * np.pi * hertz
    ohm = impedance(values, bias_a, hertz) if bias_a else values["RS"] + 1 / (p * values["CD"])
    ohm = 1 / (1 / (ohm + p * values.get("LS", 0)) + p * values.get("CP", 0))
    ohm = ohm + p * values.get("LPAD", 0)
    return (ohm - 50) / (ohm + 50)


def measured(values, bias_a, rng, hertz=HERTZ):
    """With NOISE on each part of S11."""
    s = reflection(values, bias_a, hertz) + rng.normal(0, NOISE, (hertz.size, 2)) @ [1, 1j]
    return SParameters(
        frequency_hz=hertz,
        s=s[:, None, None],
        conditions=Conditions(bias=Bias("current", bias_a)),
        source=Source(f"simulated at {bias_a:g} A", simulated=True),
    )


@dataclass(frozen=True)
class Impatt:
    """Bias laws that are not ours. With u = I/30 mA, LAMBDA goes as (1 + a sqrt(u))/(1 + a), TAU
    as (1 + b)/(1 + b u), and R as 1 + c tanh(u)."""

    values: dict = field(default_factory=lambda: TRUTH)
    a: float = 0.4
    b: float = 0.2
    c: float = 0.3

    def at(self, bias_a):
        u, (a, b, c) = bias_a / 0.03, (self.a, self.b, self.c)
        shares = {
            "LAMBDA": (1 + a * np.sqrt(u)) / (1 + a),
            "TAU": (1 + b) / (1 + b * u),
            "R": 1 + c * np.tanh(u),
        }
        return {name: value * shares.get(name, 1) for name, value in self.values.items()}

    def library(self):
        """Peterson and Steinbrecher's general model, with ln u on the node x."""
        x, (a, b, c), u = self.values, (self.a, self.b, self.c), "exp(v(x))"
        drop = f"{x['R'] * 0.03}*({u}+{c}*ln(cosh({u})))"
        rate = f"((v(j,k)-{drop})*{1 + a}/(1+{a}*exp(v(x)/2)))"
        delay = f"{x['TAU'] / x['LAMBDA'] * (1 + b)}/(1+{b}*{u})"
        return (
            f".subckt dut p k\nLP p a {x.get('LPAD', 1e-18)}\nCP a k {x.get('CP', 1e-21)}\n"
            f"LS a s {x.get('LS', 1e-18)}\nRS s j {x['RS']}\nCD j k {x['CD']}\n"
            f"BX 0 x I={rate}\nCX x 0 {x['LAMBDA']}\nBJ j k I=0.03*{u}*(1-{delay}*{rate})\n.ends"
        )


def random_impatt(rng):
    """Half are bare chips. The rest have a bond wire and a case, and some a lead outside that."""
    values = {name: value * np.exp(rng.uniform(-0.3, 0.3)) for name, value in TRUTH.items()}
    package = {"LS": 0.3e-9, "CP": 0.18e-12, "LPAD": 0.1e-9}
    for name in list(package)[: rng.choice([0, 0, 2, 3])]:
        values[name] = package[name] * np.exp(rng.uniform(-0.5, 0.5))
    return Impatt(values, rng.uniform(0.1, 0.9), rng.uniform(0, 0.4), rng.uniform(-0.3, 0.6))


def _reflected(library, amplifier, dbm, multiples, window, battery_v):
    """The reflected wave over each tone's incident one, by harmonic of the window; and the coil's
    mean current. The tones are `multiples` of 1/window, which is so many periods of the carrier."""
    hertz, load = amplifier.frequency_hz, amplifier.load_siemens
    ohm, omega, steps = 1 / load.real, 2 * np.pi * hertz, 256
    settling = round(4 * hertz / amplifier.bandwidth_hz) + 20
    emf, step = np.sqrt(8e-3 * ohm * 10 ** (dbm / 10)), 1 / (hertz * steps)
    tuning = (
        f"L1 a b {-1 / (omega * load.imag)}" if load.imag < 0 else f"C1 a b {load.imag / omega}"
    )
    tones = "+".join(f"sin({omega * k / window}*time)" for k in multiples)
    netlist = (
        f"{library}\nX1 a 0 dut\nI1 0 a {amplifier.bias_a}\nVB b 0 {battery_v}\n{tuning}\n"
        f"B1 s b V={emf}*({tones})\nR1 s a {ohm}"
    )
    span = f"{step} {(settling + window) / hertz} {settling / hertz} {step}"
    commands = f"tran {span}\nlinearize\nwrdata out v(a) v(s) i(VB)"
    _, diode, source, amps = ngspice.run(netlist, commands, ".options reltol=1e-6")[
        : window * steps
    ].T
    return np.abs(np.fft.rfft(2 * diode - source)) / (emf * diode.size / 2), amps.mean()


def _resting(library, bias_a):
    """The DC voltage, and its slope by the current."""
    netlist = f"{library}\nX1 a 0 dut\nI1 0 a {bias_a}"
    sweep = f"dc I1 {bias_a} {1.0015 * bias_a} {1e-3 * bias_a}\nwrdata out v(a)"
    low, high = ngspice.run(netlist, sweep, ".options reltol=1e-8")[:2, 1]
    return low, (high - low) / (1e-3 * bias_a)


def gain_db(library, amplifier, dbm):
    """In ngspice, on the amplifier's load. A battery under it is trimmed until it draws no DC."""
    volts, ohm = _resting(library, amplifier.bias_a)
    ohm += 0 if amplifier.load_siemens.imag < 0 else 1 / amplifier.load_siemens.real
    for _ in range(4):
        waves, amps = _reflected(library, amplifier, dbm, [1], 1, volts)
        if abs(amps) < 1e-3 * amplifier.bias_a:
            break
        volts += ohm * amps
    return 20 * np.log10(waves[1])


def intercept_dbm(library, amplifier, dbm, window=100):
    """The input IP3 in ngspice, the mean of both sides, for tones 2/window of the carrier apart."""
    volts = _resting(library, amplifier.bias_a)[0]
    waves = _reflected(library, amplifier, dbm, [window - 1, window + 1], window, volts)[0]
    tones, products = (waves[[window - k, window + k]] for k in (1, 3))
    return dbm + 10 * np.log10(tones / products).mean()
