"""Simulated wafers of 200 dies: do 1,000 draws in ngspice spread as the dies' true values do?

The aim is each spread within 15 % and each correlation within 0.15. Each wafer also has four
outliers and two shorts, whose values are not among the true ones.

Run from the repository's root: python -m benchmarks.wafer [spread] [share] [growth]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import extract
from benchmarks.batch import run
from tests.support import wafers

DIES, DRAWS = 200, 1000
LABS = {
    "white noise, 1 % and 0.3 %": {},
    "white noise, 5 % and 0.6 %": {"iv": 0.05, "cv": 0.006},
    "noise that neighbours share": {"iv": 0.02, "cv": 0.003, "rho": 0.7},
    "ripple and leads that all dies share": {"ripple": 0.01, "leads_ohm": 1.0},
}


def spoilt_wafer(folder, count, seed, sigmas=wafers.SIGMAS, **errors):
    """The true cards of its good dies."""
    rng = np.random.default_rng(seed)
    cards = wafers.true_cards(count, rng, sigmas)
    for card, (name, factor) in zip(
        cards, (("RS", 2), ("IS", 30), ("CJO", 0.6), ("N", 1.1)), strict=False
    ):
        card[name] *= factor
    for die in wafers.write_wafer(folder, cards, rng, **errors)[4:6]:
        rows = "".join(f"{v:.4f},{v / 9:.6e}\n" for v in wafers.FORWARD_V)
        (die / "iv.csv").write_text(f"# simulated\nV (V),I (A)\n{rows}")
        (die / "cv.csv").unlink()
    return cards[6:]


def spread(scratch):
    for seed, (title, errors) in enumerate(LABS.items()):
        cards = spoilt_wafer(folder := scratch / f"spread{seed}", DIES, seed, **errors)
        batch = extract.batch(folder, out := scratch / f"spread{seed}-out")
        ratios, worst = wafers.misses(wafers.monte_carlo(out / "statistics.lib", DRAWS), cards)
        kept = [row.device not in batch.spread.left_out for row in batch.fitted]
        fits = {name: batch.column(name)[kept] for name in wafers.NAMES}
        known = np.isfinite([*fits.values()]).all(axis=0)
        raw, raw_worst = wafers.misses({name: own[known] for name, own in fits.items()}, cards)
        print(f"{title}: {batch.verdict}; {batch.spread.statistics.dies} dies in the spread")
        for what, each, off in (("draws", ratios, worst), ("fits ", raw, raw_worst)):
            listed = ", ".join(f"{name} {100 * x:+.0f} %" for name, x in each.items())
            print(f"  {what}: {listed}; correlations within {off:.2f}")


def share(scratch):
    """Every die has the same VJ, and a C-V curve too noisy to give it."""
    sigmas = wafers.SIGMAS | {"VJ": 0.0}
    cards = spoilt_wafer(folder := scratch / "share", DIES, 10, sigmas, cv=0.04)
    batch = extract.batch(folder, out := scratch / "share-out", share="VJ")
    own, names = batch.shared["VJ"], ("IS", "N", "RS", "CJO", "M")
    ratios, worst = wafers.misses(wafers.monte_carlo(out / "statistics.lib", DRAWS), cards, names)
    print(f"shared VJ {own.value:.3f} +/- {own.stderr:.3f} V, for {wafers.CENTRE['VJ']} V")
    listed = ", ".join(f"{name} {100 * x:+.0f} %" for name, x in ratios.items())
    print(f"  draws: {listed}; correlations within {worst:.2f}")


def growth(scratch):
    for count in (DIES // 4, DIES, 4 * DIES):
        spoilt_wafer(folder := scratch / f"growth{count}", count, 20)
        seconds, megabytes = run([folder], 2)
        print(f"{count} dies: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (spread, share, growth):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(scratch))
