"""Fits of detector sweeps in simulated labs: how often the errors hold the truth.

Each lab has a random diode, a generator that is off by the budget's 0.3 dB, a voltmeter with an
offset, and 1 to 5 % of scatter. The data come from our own solver, so this tests the fit alone.

Run from the repository's root: python -m benchmarks.detectors [LABS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import extract
from tests.support.models import model_of

DRIVES, NAMES = np.arange(-60.0, 11.0, 3.0), ("IS", "N", "RS")


def fitted(seed):
    rng = np.random.default_rng(seed)
    truth = {"IS": 10 ** rng.uniform(-8.5, -5), "N": rng.uniform(1, 1.3), "RS": rng.uniform(8, 120)}
    model = model_of(truth | {"CJO": rng.uniform(0.1e-12, 0.5e-12), "VJ": 0.5, "M": 0.4})
    hertz, scatter, sweeps = 10 ** rng.uniform(8, 9.8), rng.uniform(0.01, 0.05), []
    drives, sign = DRIVES + rng.normal(0, 0.3), rng.choice([-1, 1])
    for ohm in (np.inf, 10 ** rng.uniform(1.7, 3)):
        points = extract.simulate(model, hertz, drives, video_load=ohm).points
        volts = sign * np.array([p.output_v for p in points]) * rng.normal(1, scatter, drives.size)
        sweeps.append(
            extract.DetectorSweep(
                input_dbm=DRIVES,
                output_v=volts + rng.normal(0, 2e-5) + rng.normal(0, 3e-7, drives.size),
                conditions=extract.Conditions(frequency_hz=hertz, video_load_ohm=ohm),
                label=f"{ohm:.0f}",
            )
        )
    return extract.fit(sweeps), model.values


def lab(seed):
    result, truth = fitted(seed)
    known = {n: result.parameters[n] for n in NAMES if result.parameters[n].stderr}
    sigmas = [abs(own.value - truth[name]) / own.stderr for name, own in known.items()]
    return sigmas, bool(result.parameters.keys() & {"RSH", "BV", "LS"}), result.quality == "good"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        labs = list(pool.map(lab, 100 + np.arange(int(sys.argv[1]) if sys.argv[1:] else 60)))
    sigmas = np.concatenate([own[0] for own in labs])
    print(
        f"{len(labs)} labs: {sigmas.size} of {3 * len(labs)} values fitted, "
        f"{np.mean(sigmas < 2):.1%} of them within 2 sigma and the worst at {sigmas.max():.1f}; "
        f"{sum(own[1] for own in labs)} with a false part; {sum(own[2] for own in labs)} good"
    )
