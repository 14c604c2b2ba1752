"""Write the simulated examples in data/, all but gan-tripler, with seeded noise.

The values come from ngspice or from closed forms, never from the package's own solvers.
Run from the checkout, with ngspice on the path: python -m scripts.make_examples [FOLDER]
"""

import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from tests.support import anodes, avalanche, benches, detector, ngspice, own_laws
from tests.support.models import dut_of
from tests.support.storage import storage_s
from tests.support.tripler import DRIVES_DBM, Tripler
from tests.support.tunnel import Resonant, Tunnel

LABEL = "SIMULATED, with noise added; not a measurement"
TUNNEL = Tunnel((1.5e-12, 0.25e-12, -0.45e-12, -0.06e-12, 0.1e-12), peak_a=2e-3, peak_v=0.4)
RESONANT = Resonant((1.5e-12, 0.1e-12, -0.5e-12), 4e-3, 0.55, lead_h=0.3e-9, width_v=0.04)
IMPATT = avalanche.Impatt(avalanche.TRUTH | {"LS": 0.3e-9, "CP": 0.2e-12})
GAN = {"IS": 0.26e-6, "N": 8.94, "RS": 85.58, "CJO": 820e-15, "VJ": 0.69, "M": 0.57}
TRIPLER = Tripler(
    cards=(GAN, GAN | {"IS": 0.1e-6, "N": 8.3}),
    pads={"RPAD": 9.64, "LPAD": 96e-12, "CPAD": 23e-15, "CP": 172e-15},
    cable=(3.0, 0.5e-9, 0.2e-12),
    tuner=(2.0, 1.5e-9, 0.5e-12),
)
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


def touchstone(path, network, rows=slice(None), form=".1f"):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [
        " ".join([f"{hertz / 1e9:{form}}", *(f"{z.real: .6f} {z.imag: .6f}" for z in s.T.ravel())])
        for hertz, s in zip(network.frequency_hz[rows], network.s[rows], strict=True)
    ]
    path.write_text("\n".join([f"! {LABEL}", "# GHz S RI R 50", *lines, ""]))


def bias_sweep(folder, rng):
    for bias_a in avalanche.BIASES_A:
        one = avalanche.measured(avalanche.TRUTH, bias_a, rng)
        touchstone(folder / f"impatt_{1e3 * bias_a:.0f}mA.s1p", one)


def packaged_impatt(folder, rng):
    for bias_a in (0.0, *avalanche.BIASES_A):
        one = avalanche.measured(IMPATT.at(bias_a), bias_a, rng)
        touchstone(folder / "packaged" / f"impatt_{1e3 * bias_a:.0f}mA.s1p", one)
    s, ratio = avalanche.reflection(IMPATT.at(0.03), 0.03, 6e9), 10 ** (12 / 20)
    siemens = (1 - s) / (1 + s) / 50
    load = -siemens.real * (ratio + 1) / (ratio - 1) - 1j * siemens.imag
    tuned = SimpleNamespace(frequency_hz=6e9, bias_a=0.03, load_siemens=load, bandwidth_hz=1e8)
    drives = sweep(-21, 3, 9)
    gains = [avalanche.gain_db(IMPATT.library(), tuned, dbm) for dbm in drives]
    table(folder / "gain.csv", "Pin (dBm),Gain (dB)", drives, rng.normal(gains, 0.02).round(2))


def resonant_diode(folder, rng):
    curve = RESONANT.iv(rng, noise=0.001, reach_v=1.2, points=241)
    table(folder / "iv.csv", "Voltage (V),Current (A)", curve.voltage_v.round(6), curve.current_a)
    lines = RESONANT.harmonics((0.0,), (2, 4, 6, 8), rng, phases=True)[0]
    columns = lines.input_dbm, lines.frequency_hz / 1e9, lines.power_dbm.round(2)
    titles, degrees = "Pin (dBm),Frequency (GHz),Pout (dBm)", rng.normal(lines.phase_deg, 0.5)
    table(folder / "levels.csv", titles, *columns)
    table(folder / "phasors.csv", f"{titles},Phase (deg)", *columns, degrees.round(1))


def zero_bias_tripler(folder, rng):
    curve, lines = TRIPLER.iv(rng), TRIPLER.harmonics(rng)
    table(folder / "iv.csv", "Voltage (V),Current (A)", curve.voltage_v.round(6), curve.current_a)
    touchstone(folder / "pair_0V.s2p", TRIPLER.at_0v(rng), form=".5f")
    for name, network in zip(("cable", "tuner"), TRIPLER.bench().values(), strict=True):
        touchstone(folder / f"{name}.s2p", network, np.r_[0, 20:620:4], ".5f")
    dbm = lines.power_dbm.reshape(-1, 5).T.round(2)
    titles = ",".join(["Pin (dBm)", *(f"P{order} (dBm)" for order in range(1, 6))])
    table(folder / "harmonics.csv", titles, DRIVES_DBM, *dbm)
    table(folder / "loss.csv", "Pin (dBm),Conversion loss (dB)", DRIVES_DBM, DRIVES_DBM - dbm[2])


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


def lab_day(folder, rng):
    """A varactor in shunt, with a cable before it and a pad behind."""
    card = {"IS": 1e-14, "N": 1.1, "RS": 1.2, "CJO": 4e-12, "VJ": 0.9, "M": 0.47}
    bench = replace(
        benches.random_bench(0),
        family="varactor", mount="shunt", values=card, frequency_hz=1e9, cable_db=2.4, pad_db=10.0,
        floor_dbm=-115.0, averages=10, scatter_db=0.03, harmonics=[(-50, 1.0), (-65, 2.0)],
        products=[(-85, 0.5), (-85, 2.5)], drives_dbm=sweep(-30, 20, 26).tolist(),
        two_tone_drives_dbm=sweep(-30, 6, 19).tolist(), has_sidebands=True,
    )  # fmt: skip
    benches.write_bench(bench, folder)
    (folder / "truth.json").unlink()
    iv(folder / "iv.csv", card, np.append(sweep(-10, 0, 21), sweep(0.3, 0.9, 31)), rng)
    cv(folder / "cv.csv", card, sweep(-10, 0, 21), rng)


def own_law(folder):
    """A heterostructure barrier varactor in series."""
    truth = {"CMAX": 5e-13, "CMIN": 1e-13, "V0": 1.8, "RS": 8.0, "I0": 3e-8, "V1": 0.9}
    law = own_laws.barrier_varactor(0)._replace(truth=truth, drives_dbm=(8, 11, 14, 17, 20))
    curve, lines = law.iv(0), law.harmonics(0)
    table(folder / "iv.csv", "V (V),I (A)", curve.voltage_v, curve.current_a)
    columns = lines.input_dbm, lines.order, lines.frequency_hz / 1e9, lines.power_dbm.round(2)
    table(folder / "harmonics.csv", "Pin (dBm),Order,Frequency (GHz),Pout (dBm)", *columns)


if __name__ == "__main__":
    data, seeded = Path(sys.argv[1] if sys.argv[1:] else "data"), np.random.default_rng(1967)
    tunnel_diode(data / "tunnel-diode", seeded)
    assumed_current(data / "published-rtd")
    bias_sweep(data / "avalanche" / "sweep", seeded)
    varactor(data / "varactor", seeded)
    troubled_curve(data / "troubled-iv", seeded)
    wafer(data / "wafer", seeded)
    schottky(data / "schottky", seeded)
    packaged_impatt(data / "avalanche", seeded)
    resonant_diode(data / "resonant-diode", seeded)
    zero_bias_tripler(data / "zero-bias-tripler", seeded)
    lab_day(data / "lab-day", np.random.default_rng(26))
    own_law(data / "own-law")
    anodes.Process().write_anodes(data / "anodes", np.random.default_rng(31))
