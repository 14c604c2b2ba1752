"""Write the simulated examples in data/, all but the tripler, with seeded noise.

The values come from ngspice or from closed forms, never from the package's own solvers.
Run from the checkout, with ngspice on the path: python -m scripts.make_examples [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

from tests.support import avalanche, detector, ngspice
from tests.support.models import dut_of
from tests.support.storage import storage_s
from tests.support.tunnel import Tunnel

LABEL = "SIMULATED, with noise added; not a measurement"
TUNNEL = Tunnel((1.5e-12, 0.25e-12, -0.45e-12, -0.06e-12, 0.1e-12), peak_a=2e-3, peak_v=0.4)
VARACTOR = {"IS": 4.88e-13, "N": 1.0, "RS": 1.2, "CJO": 8e-12, "VJ": 0.85, "M": 0.45}
SCHOTTKY = {"IS": 46e-9, "N": 1.09, "RS": 8.0, "CJO": 0.4e-12, "VJ": 0.5, "M": 0.4}


def table(path, titles, *columns, label=LABEL):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = [",".join(f"{cell + 0.0:.6g}" for cell in row) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([f"# {label}", titles, *rows, ""]))


def sweep(*span):
    return np.linspace(*span).round(6)


def iv(path, card, volts, rng, floor_a=1e-12):
    amps = ngspice.current(dut_of(card), volts) * rng.normal(1, 0.003, volts.size)
    table(path, "Voltage (V),Current (A)", volts, amps + rng.normal(0, floor_a, volts.size))


def cv(path, card, volts, rng):
    farads = ngspice.capacitance(dut_of(card), volts) * rng.normal(1, 0.002, volts.size)
    table(path, "Voltage (V),Capacitance (pF)", volts, 1e12 * farads)


def tunnel_diode(folder, rng):
    curve = TUNNEL.iv(rng)
    table(folder / "iv.csv", "Voltage (V),Current (A)", curve.voltage_v.round(6), curve.current_a)
    lines = TUNNEL.harmonics((-0.3, 0.0, 0.3), (-1, 2, 5, 8), rng, orders=5)[0]
    columns = lines.bias_v, lines.input_dbm, lines.order, lines.frequency_hz / 1e9
    titles = "Bias (V),Pin (dBm),Order,Frequency (GHz),Pout (dBm)"
    table(folder / "harmonics.csv", titles, *columns, lines.power_dbm.round(2))


def assumed_current(folder):
    volts = sweep(-1.2, 1.2, 97)
    amps = Tunnel((0.0,), peak_a=2e-3, peak_v=0.5, cubic=1e-3).current(volts)
    label = "ASSUMED: a simulated curve, since the paper's own is not available"
    table(folder / "assumed_iv.csv", "Voltage (V),Current (A)", volts, amps, label=label)


def bias_sweep(folder, rng):
    folder.mkdir(parents=True, exist_ok=True)
    for bias_a in avalanche.BIASES_A:
        one = avalanche.measured(avalanche.TRUTH, bias_a, rng)
        pairs = zip(one.frequency_hz, one.s[:, 0, 0], strict=True)
        rows = [f"{hertz / 1e9:.1f} {s.real: .6f} {s.imag: .6f}" for hertz, s in pairs]
        text = "\n".join([f"! {LABEL}", "# GHz S RI R 50", *rows, ""])
        (folder / f"impatt_{1e3 * bias_a:.0f}mA.s1p").write_text(text)


def varactor(folder, rng):
    iv(folder / "iv.csv", VARACTOR, sweep(0.1, 0.85, 51), rng)
    cv(folder / "cv.csv", VARACTOR, sweep(-40, 0, 81), rng)
    ratios = np.geomspace(0.1, 10, 12)
    seconds = np.array([storage_s(r, 0.5e-6, 0.1) for r in ratios]) * rng.normal(1, 0.01, 12)
    titles = "Forward current (mA),Reverse current (mA),Storage time (ns)"
    table(folder / "recovery.csv", titles, np.full(12, 10.0), 10 * ratios, 1e9 * seconds)


def troubled_curve(folder, rng):
    volts = sweep(-1, 1.2, 221)
    amps = ngspice.current(dut_of({"IS": 2e-9, "N": 1.15, "RS": 12.0}), volts) + volts / 2e7
    amps = amps * rng.normal(1, 0.005, volts.size) + rng.normal(3e-10, 1e-10, volts.size)
    amps[130] *= 4
    table(folder / "iv.csv", "Voltage (V),Current (mA)", -volts, -1e3 * np.minimum(amps, 0.04))


def wafer(folder, rng):
    for x, y in ((x, y) for x in range(-2, 3) for y in range(-2, 3) if abs(x * y) < 4):
        card = {
            "IS": 3e-9 * np.exp(0.2 * x + rng.normal(0, 0.1)),
            "N": rng.normal(1.1, 0.01),
            "RS": (8 + 0.3 * (x**2 + y**2)) * (3 if (x, y) == (1, -1) else 1),
        }
        card, path = {k: float(v) for k, v in card.items()}, folder / f"x{x}_y{y}" / "iv.csv"
        iv(path, card, sweep(0.05, 0.8, 31), rng)
        if (x, y) == (-2, 1):
            table(path, "Voltage (V),Current (A)", sweep(0.05, 0.8, 31), sweep(0.05, 0.8, 31) / 9)


def schottky(folder, rng):
    iv(folder / "iv.csv", SCHOTTKY, sweep(-3, 0.5, 71), rng)
    cv(folder / "cv.csv", SCHOTTKY, sweep(-3, 0, 31), rng)
    drives = sweep(-48, 6, 19)
    volts = detector.output_v(SCHOTTKY, 2.4e9, drives, 1e5) * rng.normal(1, 0.01, drives.size)
    millivolts = -1e3 * (volts + rng.normal(8e-6, 2e-7, drives.size))
    titles = "Frequency (GHz),Pin (dBm),Vout (mV)"
    table(folder / "detector_100kohm.csv", titles, np.full(drives.size, 2.4), drives, millivolts)


if __name__ == "__main__":
    data, seeded = Path(sys.argv[1] if sys.argv[1:] else "data"), np.random.default_rng(1967)
    tunnel_diode(data / "tunnel-diode", seeded)
    assumed_current(data / "published-rtd")
    bias_sweep(data / "avalanche" / "sweep", seeded)
    varactor(data / "varactor", seeded)
    troubled_curve(data / "troubled-iv", seeded)
    wafer(data / "wafer", seeded)
    schottky(data / "schottky", seeded)
