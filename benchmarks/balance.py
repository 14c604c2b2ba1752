"""Harmonic balance beside ngspice and VACASK, and how its cost grows.

Run from the repository's root: python -m benchmarks.balance
"""

from copy import copy
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

import extract
from benchmarks.timing import best_time, peak_megabytes, side_by_side
from extract.analyses.cases import make_cases
from extract.balance import DrivenCircuit, solve
from extract.circuits.bench import Bench
from extract.circuits.circuit import Circuit
from extract.circuits.device import Device
from extract.fitting.controls import Controls
from extract.fitting.convergence import minimise
from extract.fitting.fit import Fit
from extract.fitting.problem import Problem
from extract.fitting.residuals.levels import LevelDataset
from tests.support import ngspice, vacask
from tests.support.models import GAN, GAN_PADS, TRIPLER, card_of, model_of

PAIR = model_of(GAN, "pair")
CIRCUIT = f"D1 p1 p2 d\nD2 p2 p1 d\n{card_of(GAN)}"
DRIVES = np.arange(10.0, 29.0)
TWO_TONE_DBM = {"f1": 5.889, "f2": 5.900, "2f1-f2": -27.653, "2f2-f1": -27.694}


def transients(samples=256, periods=8):
    """One ngspice run of 19 transients; the third harmonic of the last period of each."""
    step, stop = 1 / (samples * 1.2e9), periods / 1.2e9
    commands = "\n".join(
        f"alter @V1[sin] = [ 0 {np.sqrt(0.4 * 10 ** (dbm / 10))} 1.2e9 ]\n"
        f"tran {step} {stop} {stop - 1 / 1.2e9} {step}\nlinearize\nwrdata out v(p2)\ndestroy all"
        for dbm in DRIVES
    )
    netlist = f"{CIRCUIT}\nV1 s 0 SIN(0 1 1.2e9)\nRA s p1 50\nRB p2 0 50"
    volts = ngspice.run(netlist, commands, "")[:, 1].reshape(DRIVES.size, -1)[:, :samples]
    return ngspice.dbm(2 * np.fft.rfft(volts, norm="forward")[:, 3])


def one_tone():
    exact = [ngspice.dbm(ngspice.load_phasors(CIRCUIT, 1.2e9, dbm))[2] for dbm in DRIVES]

    def balance():
        return extract.simulate(PAIR, 1.2e9, DRIVES).power_dbm(3)

    first_s, theirs, ours = extract.simulate(PAIR, 1.2e9, DRIVES).seconds, transients(), balance()
    their_s, our_s = side_by_side(transients, balance, rounds=15)
    print(
        f"one tone, 19 drives: {1e3 * our_s:.2f} ms, ngspice {1e3 * their_s:.0f} ms, "
        f"{their_s / our_s:.0f} times faster, and {their_s / first_s:.0f} on the first call. "
        "Against a fine transient: ours within "
        f"{np.abs(ours - exact).max():.4f} dB, ngspice's within "
        f"{np.abs(theirs - exact).max():.4f} dB"
    )


def two_tones():
    card = " ".join(f"{key.lower()}={value}" for key, value in GAN.items())
    netlist = (
        'load "resistor.osdi"\nload "spice/diode.osdi"\nmodel r resistor\nmodel v vsource\n'
        f'model d sp_diode {card}\nv1 (s1 0) v type="sine" ampl=2 freq=1.2G\n'
        'v2 (s s1) v type="sine" ampl=2 freq=1.21G\nra (s a) r r=50\nd1 (a b) d\nd2 (b a) d\n'
        "rb (b 0) r r=50"
    )
    analysis = 'analysis out hb freq=[1.2G,1.21G] nharm=7 immax=7 truncate="diamond"'
    runs = [vacask.run(netlist, analysis) for _ in range(3)]
    vectors, their_s = min(runs, key=lambda run: run[1])
    third = ngspice.dbm(vectors["b"][np.abs(vectors["frequency"] - 1.19e9).argmin()])
    ours, our_s = best_time(lambda: extract.simulate(PAIR, 1.2e9, 10, second_tone=1.21e9), 10)
    error = max(abs(ours.power_dbm(name)[0] - dbm) for name, dbm in TWO_TONE_DBM.items())
    driven = DrivenCircuit(PAIR.circuit, GAN, Bench(), (1.2e9, 1.21e9))
    memory = peak_megabytes(lambda: solve(driven, driven.emf(10), [(2, -1)], order=11))
    print(
        f"two tones: {1e3 * our_s:.1f} ms up to order {ours.points[0].solver_order}, VACASK "
        f"{1e3 * their_s:.0f} ms with {vectors['b'].size} lines, {their_s / our_s:.0f} "
        f"times faster. Ours within {error:.4f} dB, VACASK's IM3 within "
        f"{abs(third - TWO_TONE_DBM['2f1-f2']):.4f} dB. Order 11 takes {memory:.1f} MB"
    )


def fit_through_the_solver():
    truth = GAN | GAN_PADS["series"]
    cases = make_cases(extract.read(TRIPLER / "series/harmonics.csv"), Bench())
    free = ("IS", "N", "RS", "CJO", "VJ", "M", "CP", "RPAD")
    start = Fit(Problem(Controls(device="pair"), "series", 300.15), (), truth)
    start = start.vary({name: 1.15 * truth[name] for name in free})

    def fit():
        return minimise(replace(start, datasets=(LevelDataset(cases, start.controls),)))

    def by_differences(afresh):
        def changes(dataset, circuit, values, varied):
            here = dataset.residual(circuit, values)
            others = [copy(dataset) for _ in varied]
            for other, own in zip(others, varied if afresh else (), strict=False):
                other.sweeps(circuit, own, afresh=True)
            return np.array(
                [o.residual(circuit, v) - here for o, v in zip(others, varied, strict=True)]
            )

        with patch.object(LevelDataset, "changes", changes):
            return fit()

    ways = fit, partial(by_differences, True), partial(by_differences, False)
    our_s, cold_s, warm_s = side_by_side(*ways, rounds=2)
    print(
        f"a fit of {len(free)} parameters: {1e3 * our_s:.0f} ms, {cold_s / our_s:.1f} times faster "
        f"than by finite differences and {warm_s / our_s:.1f} than by those from warm starts; "
        f"deviances {', '.join(f'{way().deviance:.2f}' for way in ways)}"
    )


def growth():
    def run(order=20, points=10, junctions=1):
        nodes = ["port1", *(f"n{k}" for k in range(junctions - 1)), "port2"]
        stack = [
            Device(f"D{k}", (nodes[k], nodes[k + 1]), "diode", GAN | {"RS": 10.0 + k})
            for k in range(junctions)
        ]
        driven = DrivenCircuit(Circuit(tuple(stack), "series", 300.15), {}, Bench(), (1.2e9,))
        return solve(driven, driven.emf(np.linspace(10, 20, points)), [(3,)], order=order)

    base_s, base_mb = best_time(run)[1], peak_megabytes(run)
    for name, size in (("order", 200), ("points", 100), ("junctions", 10)):
        seconds = best_time(lambda name=name, size=size: run(**{name: size}), 3)[1]
        memory = peak_megabytes(lambda name=name, size=size: run(**{name: size}))
        print(
            f"ten times the {name}: time x {seconds / base_s:.1f}, memory x {memory / base_mb:.1f}"
        )


if __name__ == "__main__":
    one_tone()
    two_tones()
    fit_through_the_solver()
    growth()
