"""C(V) from harmonic levels alone, on simulated tunnel diodes whose lines come from ngspice.

Three biases, four drives, seven harmonics and 0.1 dB of noise.
Run from the repository's root: python -m benchmarks.capacitance [DEVICES [BUDGET]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import extract
from benchmarks.timing import best_time
from tests.support.tunnel import random_tunnel


def judge(seed, budget):
    # The search was tuned on the seeds under 100.
    rng = np.random.default_rng(1000 + seed)
    truth = random_tunnel(rng)
    lines, swing = truth.harmonics((-0.3, 0.0, 0.3), (-1, 2, 5, 8), rng)
    data = [truth.iv(rng), lines]
    options = {"device": "polynomial", "mount": "shunt", "fit_harmonics": True, "budget": budget}
    result, seconds = best_time(lambda: extract.fit(data, **options), 1)
    volts = np.linspace(*swing, 101)
    gap = result.series.capacitance(volts) - truth.capacitance(volts)
    error = np.sqrt(np.mean((gap / truth.capacitance(volts)) ** 2))
    inside = np.mean(np.abs(gap) < 1.96 * result.series.stderr(volts))
    return error, inside, result.series.order, len(result.series.rivals(volts)), seconds


def main(count=40, budget="typical"):
    count = int(count)
    with ProcessPoolExecutor() as pool:
        judged = list(pool.map(judge, range(count), [budget] * count))
    errors, inside, orders, rivals, seconds = np.array(judged).T
    for seed in np.flatnonzero((errors > 0.02) | (rivals > 0)):
        print(f"seed {seed}: {errors[seed]:.1%}, order {orders[seed]:g}, {rivals[seed]:g} rivals")
    print(
        f"{np.sum(errors < 0.02)} of {count} within 2 % RMS; median {np.median(errors):.2%}, worst "
        f"{errors.max():.2%}. The 95 % band holds the truth at {inside.mean():.1%} of voltages. "
        f"Orders {orders.min():g} to {orders.max():g}; median {np.median(seconds):.1f} s a fit"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
