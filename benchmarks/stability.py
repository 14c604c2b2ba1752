"""Whether a fit gives the same answer twice: `stability [SET ...]`, by default on all sets.

Each set is fitted as it is; with every reading shaken by 1e-7 of itself; with its files in the
opposite order; and in NumPy, with differences for slopes. It is stable if all four fits have the
same parts, parameters, statuses and quality, and each fitted value moves by under 0.2 sigma.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import extract
from benchmarks import sets
from benchmarks.baseline import summary
from tests.support.kernel import numpy_only

SHAKE, MOST_SIGMAS = 1e-7, 0.2
_READINGS = ("current_a", "capacitance_f", "s", "output_v")


def shaken(measurements, seed=0):
    generator = np.random.default_rng(seed)
    for measured in measurements:
        name = next(name for name in _READINGS if hasattr(measured, name))
        values = getattr(measured, name)
        real, imaginary = SHAKE * generator.standard_normal((2, *values.shape))
        factor = 1 + real + (1j * imaginary if np.iscomplexobj(values) else 0)
        yield replace(measured, **{name: values * factor})


def variants(measurements, options):
    yield "shaken", summary(list(shaken(measurements)), options)
    if len(measurements) > 1:
        yield "reordered", summary(measurements[::-1], options)
    with numpy_only():
        yield "by differences", summary(measurements, options)


def difference(first, other):
    """What differs between two fits in kind, and else the largest move of a value in sigmas."""
    statuses = [{(n, p[2]) for n, p in fit["parameters"].items()} for fit in (first, other)]
    unlike = {*first["parts"]} ^ {*other["parts"]} | {name for name, _ in set.__xor__(*statuses)}
    unlike |= {"the quality"} if first["quality"] != other["quality"] else set()
    moves = [
        abs(other["parameters"][name][0] - value) / stderr
        for name, (value, stderr, _) in first["parameters"].items()
        if stderr and name in other["parameters"]
    ]
    return sorted(unlike), max(moves, default=0.0)


def instabilities(measurements, options):
    """The fit as it is, a line for each variant that differs from it, and the largest move."""
    first, lines, largest = summary(measurements, options), [], 0.0
    for title, other in variants(measurements, options):
        unlike, sigmas = difference(first, other)
        largest = max(largest, sigmas)
        if unlike or sigmas > MOST_SIGMAS:
            lines.append(f"{title}: {', '.join([*unlike, f'{sigmas:.2g} sigma'])}")
    return first, lines, largest


def judge(name):
    try:
        return instabilities(*sets.load(name))[1:]
    except extract.ExtractError:
        return None


def main(*words):
    names, stable, judged, largest = sets.named(words or ["measured", "labs=100"]), 0, 0, 0.0
    with ProcessPoolExecutor() as pool:
        for name, outcome in zip(names, pool.map(judge, names), strict=True):
            lines, sigmas = outcome or (["cannot be fitted"], 0.0)
            judged, stable = judged + bool(outcome), stable + (not lines)
            largest = max(largest, sigmas * (not lines))
            if lines:
                print(f"{name}: {'; '.join(lines)}", flush=True)
    print(f"{stable} of {judged} sets are stable; their values move by {largest:.2g} sigma at most")


if __name__ == "__main__":
    main(*sys.argv[1:])
