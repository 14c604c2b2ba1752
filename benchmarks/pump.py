"""A 200-point admittance sweep by the conversion matrix, beside 200 two-tone solves.

Run from the repository's root: python -m benchmarks.pump
"""

import tomllib

import numpy as np

import extract
from benchmarks.timing import best_time
from extract.balance import solve
from extract.circuits.bench import SOURCE
from tests.support.models import DATA

FOLDER = DATA / "pumped-varactor"
SIGNALS_HZ = np.linspace(0.41e6, 7.6e6, 200)

if __name__ == "__main__":
    recipe = tomllib.loads((FOLDER / "lumped.toml").read_text())
    recipe |= {"model": str(FOLDER / "diodes.lib"), "signal": SIGNALS_HZ.tolist()}
    result, our_s = best_time(lambda: extract.pump(recipe))

    def two_tones(hertz):
        driven = result._loop.driven(result.pump_hz, hertz)
        steady = solve(driven, [[result.amplitude_v, 1e-4]], [(1, 0)], order=11, folds=False)[0]
        return steady.at(steady.terminal_current, [(0, 1)])[SOURCE, 0] / 1e-4

    direct, their_s = best_time(lambda: np.array([two_tones(hertz) for hertz in SIGNALS_HZ]), 1)
    gap = np.abs(direct - result.admittance_s).max() / np.abs(direct).max()
    print(
        f"the whole analysis with 200 signals: {our_s:.2f} s; two-tone solves at order 11: "
        f"{their_s:.1f} s, {their_s / our_s:.0f} times longer. They agree to {gap:.1e} of the peak"
    )
