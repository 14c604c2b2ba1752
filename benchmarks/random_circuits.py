"""Seeded random diode circuits against ngspice transients, and with effects from cold.

Run from the repository's root: python -m benchmarks.random_circuits [CIRCUITS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from extract import ConvergenceError
from tests.support.random_circuits import balanced, random_case, worst_error_db

TOLERANCE_DB = 0.05


def judge(seed):
    """The worst error in dB, or else why there is none."""
    case = random_case(seed)
    try:
        sweep = balanced(case)
    except ConvergenceError as error:
        return f"no convergence: {error}"
    if sweep.unstable:
        return "reported as unstable, so a transient cannot settle there"
    try:
        error = worst_error_db(case, sweep)
        return error if error < TOLERANCE_DB / 2 else worst_error_db(case, sweep, 32768)
    except AssertionError:
        return "converged, but ngspice gave up"


def converges(seed):
    """ngspice takes minutes over a stack of spelt-out diodes, so the tests compare each effect."""
    try:
        return bool(balanced(random_case(seed, effects=True)))
    except ConvergenceError as error:
        print(f"{seed}, with effects: {error}")
        return False


def main(count):
    with ProcessPoolExecutor() as pool:
        print(f"{sum(pool.map(converges, range(4 * count)))} of {4 * count} converge with effects")
        outcomes = list(pool.map(judge, range(count)))
    errors = np.array([outcome for outcome in outcomes if not isinstance(outcome, str)])
    for seed, outcome in enumerate(outcomes):
        if isinstance(outcome, str) or outcome > TOLERANCE_DB:
            print(f"{seed}: {random_case(seed)}: {outcome}")
    print(
        f"{np.sum(errors <= TOLERANCE_DB)} of {count} agree within {TOLERANCE_DB} dB "
        f"on lines above -60 dBc; median {np.median(errors):.4f} dB, worst {errors.max():.4f} dB"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 220)
