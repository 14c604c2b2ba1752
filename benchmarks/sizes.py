"""Fits of several sizes, judged in ngspice from the export.

Simulated: random processes with anodes of 2, 3 and 6 um. The model predicts one of 4.5 um, and
each of the twelve true values is held against its fitted one. A value with no error counts as
missed. These data have white noise alone, so the ideal budget is the one that should cover 95 %.
Real: IHP's two shapes at 27 C, if EXTRACT_CORPUS names their folder.

Run from the checkout: python -m benchmarks.sizes [SETS]
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import extract
from tests.support import anodes


def simulated(count, budget):
    within, misses = {}, []
    for seed in range(count):
        rng = np.random.default_rng([31, seed])
        process = anodes.Process().drawn(rng)
        with tempfile.TemporaryDirectory() as folder:
            result = extract.fit(process.write_anodes(Path(folder), rng), budget=budget)
        misses.append(anodes.misses(process, extract.export(result), anodes.circle(4.5)))
        for name, (true, value, stderr) in process.beside(result).items():
            within.setdefault(name, []).append(abs(value - true) <= 2 * (stderr or 0))
    share = sum(map(sum, within.values())) / (12 * count)
    print(f"{budget} budget, {count} sets: {share:.1%} of true values lie within two sigma")
    print("  " + ", ".join(f"{name} {sum(own) / count:.0%}" for name, own in within.items()))
    for title, own in zip(("current", "swing"), np.transpose(misses), strict=True):
        print(f"  {title} at 4.5 um: median {np.median(own):.2%}, worst {own.max():.2%}")


def real(corpus):
    for device in ("nmos", "nmosHV"):
        paths = anodes.ihp_files(corpus, device)
        misses = anodes.ihp_misses(paths, extract.export(extract.fit(paths)))
        for (kind, size), error in sorted(misses.items()):
            print(f"{device} {kind} {size}: {error:.2%}")


if __name__ == "__main__":
    if corpus := os.environ.get("EXTRACT_CORPUS"):
        real(Path(corpus))
    for budget in ("ideal", "typical"):
        simulated(int(sys.argv[1]) if sys.argv[1:] else 50, budget)
