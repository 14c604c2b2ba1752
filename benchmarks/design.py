"""The verb `design`: `design [burckhardt] [resistive] [ngspice] [speed] [zhou] [global[=COUNT]]`.

All devices are simulated. With no name all run but `global`, which takes about ten minutes.
"""

import math
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

import extract
from benchmarks.commands import ROOT, measured
from extract.balance.tuner import Tuner, reflection_of
from extract.synthesis.brief import Setting
from extract.synthesis.candidate import cases_of, solved
from extract.synthesis.search import polished, with_other_rest
from tests.support import burckhardt
from tests.support.design import random_task, transient_dbm
from tests.support.models import GAN, GAN_PADS, model_of

_MEMBERS, _EFFORT = 60, 100


def tables():
    """Target: within 1 % of his efficiency."""
    for (scheme, gamma, drive), his in burckhardt.efficiencies().items():
        ours = burckhardt.designed(scheme, gamma, drive)
        print(
            f"{scheme}, gamma {gamma:.2f}, drive {drive}: {ours.efficiency:.4f} against {his:.4f}, "
            f"{100 * (ours.efficiency / his - 1):+.2f} %; "
            f"peak {ours.lead.operating['lowest_v']:.0f} V"
        )
        if scheme == "1-2-3":
            held = burckhardt.designed(scheme, gamma, drive, his_tuning=True).efficiency
            print(f"    with his idler's reactance too: {100 * (held / his - 1):+.2f} %")


def resistive():
    """Target: no more than 1/N^2."""
    pair = model_of({"IS": 1e-9, "RS": 1.0}, "pair")
    for harmonic in (3, 5):
        best = max(extract.design(pair, 1e9, dbm, harmonic).efficiency for dbm in (-10, 0, 10, 20))
        print(f"resistive pair, harmonic {harmonic}: {best:.4f}; 1/N^2 is {harmonic**-2:.4f}")


def ngspice(count=6):
    """Target: the deck's transient within 0.1 dB, and `simulate` within 0.01 dB."""
    for seed in range(count):
        model, hertz, dbm, harmonic = random_task(seed)
        result = extract.design(model, hertz, dbm, harmonic)
        with tempfile.TemporaryDirectory() as folder:
            (bench,) = result.save_bench(Path(folder, "bench.toml"))
            again = extract.simulate(model, hertz, dbm, bench=bench).power_dbm(harmonic)[0]
        print(
            f"diode {seed}, harmonic {harmonic}: ngspice "
            f"{transient_dbm(result, 600) - result.output_dbm:+.3f} dB, "
            f"simulate {again - result.output_dbm:+.5f} dB",
            flush=True,
        )


def speed():
    """Target: no longer than the fit, in processor seconds, each with its report."""
    with tempfile.TemporaryDirectory() as folder:
        fit = ["-m", "extract", "fit", ROOT / "tests/faults/fits/lab", "-o", folder]
        for harmonic in (2, 3, 0):
            drive = "--frequency", "2GHz", "--power", "10", "--harmonic", harmonic
            design = [
                "-m",
                "extract",
                "design",
                f"{folder}/model.json",
                *drive,
                "-o",
                f"{folder}/d",
            ]
            runs = [[measured(words, ROOT)[0] for words in (fit, design)] for _ in range(2)]
            fit_s, design_s = np.min(runs, axis=0)
            print(
                f"harmonic {harmonic}: {design_s:.1f} s, {design_s / fit_s:.2f} of the fit's time"
            )


def zhou():
    for mount, pads in GAN_PADS.items():
        pair = model_of(GAN | pads, "pair", mount)
        for dbm in (25, 28):
            levels = (
                extract.simulate(pair, 1.2e9, dbm).power_dbm(3)[0],
                extract.design(pair, 1.2e9, dbm, 3, max_reflection=0.8).output_dbm,
                (best := extract.design(pair, 1.2e9, dbm, 3)).output_dbm,
            )
            print(
                f"{mount}, {dbm} dBm: 50 ohm {levels[0]:.1f}, reflections to 0.8 {levels[1]:.1f}, "
                f"best {levels[2]:.1f} dBm ({100 * best.efficiency:.2f} %), "
                f"peak {best.lead.operating['highest_v']:.1f} V"
            )


@contextmanager
def counting():
    """Counts the steady states that are asked for."""
    count, solve = [0], Tuner.solve

    def counted(*arguments):
        count[0] += 1
        return solve(*arguments)

    Tuner.solve = counted
    try:
        yield count
    finally:
        Tuner.solve = solve


def evolved(brief, drive, count, most):
    """Differential evolution with no slopes, restarted whenever it stalls; then a local polish.

    A termination is a reactance and a resistance, over that of the junction's capacitance.
    """
    generator, values = np.random.default_rng(0), brief.model.values
    cases, size = cases_of(brief, [drive], 14, 0.0), 2 * len(brief.free) + 1
    unit_ohm = 1 / (2 * math.pi * drive.frequency_hz * values["CJO"])

    def tried(x, near):
        reflections = brief.plain(0.0).reflections
        for k, place in enumerate(brief.free):
            loss = 10 ** (4 * x[2 * k] - 3) * (brief.is_matched(place) or x[2 * k] > 0.7)
            ohm = unit_ohm / place[0] * (loss + 1j * math.tan(2 * math.pi * x[2 * k + 1]))
            reflections[place] = reflection_of(ohm)
        is_load = brief.bias.kind == "resistor"
        bias = unit_ohm * 10 ** (5 * x[-1] - 2) if is_load else 0.7 - 0.8 * values["BV"] * x[-1]
        setting = Setting(reflections, bias if brief.bias.value is None else brief.bias.value)
        return solved(brief, setting, near.cases if near else cases)

    def cost(candidate):
        return candidate.cost if candidate else math.inf

    winners = []
    while count[0] < most:
        members = generator.random((_MEMBERS, size))
        states = [tried(x, None) for x in members]
        costs = np.array([*map(cost, states)])
        while count[0] < most and not np.median(costs) - costs.min() < 5e-4:
            leaders = np.argsort(costs)[: _MEMBERS // 6]
            for k, x in enumerate(members):
                a, b = members[generator.integers(_MEMBERS, size=2)]
                step = generator.uniform(0.4, 0.9) * (
                    members[generator.choice(leaders)] - x + a - b
                )
                trial = np.where(generator.random(size) < 0.9, x + step, x).clip(0.0, 1.0)
                if (own := cost(state := tried(trial, states[k]))) < costs[k]:
                    members[k], states[k], costs[k] = trial, state, own
        winners.append(states[costs.argmin()])
    best = [polished(replace(own, places=brief.free)) for own in sorted(winners, key=cost)[:3]]
    best += [polished(own) for own in map(with_other_rest, best[:1]) if own]
    return max((own.efficiencies[0] for own in best if own.is_allowed), default=0.0)


def against_global(diodes=30):
    """Target: within half a point. The peer's best need not be sound, and ours must be."""
    gaps = []
    for seed in range(diodes):
        model, hertz, dbm, harmonic = random_task(seed)
        with counting() as count:
            ours = extract.design(model, hertz, dbm, harmonic)
            sound, solves = ours.lead._sound, count[0]
            brief = replace(sound.brief, limits=type(sound.brief.limits)())
            with np.errstate(all="ignore"):
                peer = evolved(brief, sound.drive, count, (_EFFORT + 1) * solves)
        gaps.append(100 * (peer - ours.efficiency))
        print(
            f"{seed}: {model.device}, {model.mount}, harmonic {harmonic}: {ours.efficiency:.4f} in "
            f"{solves} solves, peer {peer:.4f}. {ours.lead.given_up or ''}",
            flush=True,
        )
    print(
        f"{sum(gap <= 0.5 for gap in gaps)} of {diodes} within half a point; the peer leads by at "
        f"most {max(gaps):.2f} points, and trails by at most {-min(gaps):.2f}"
    )


if __name__ == "__main__":
    runs = {"burckhardt": tables, "resistive": resistive, "ngspice": ngspice, "speed": speed}
    runs |= {"zhou": zhou}
    for word in sys.argv[1:] or runs:
        name, _, number = word.partition("=")
        (runs | {"global": against_global})[name](*[int(number)] if number else [])
