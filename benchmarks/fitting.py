"""Success rate, error-bar coverage and speed of the fit, on simulated random devices.

Run from the repository's root: python -m benchmarks.fitting [DEVICES]
"""

import sys
import time
import warnings

import lmfit
import numpy as np

import extract
from tests.support import closed_form

NAMES = ("IS", "N", "RS", "CJO", "VJ", "M")


def plain_script(iv, cv):
    """What an engineer would write: the same laws and log residuals, from fixed start values."""
    keep = (iv.voltage_v > 0) & (iv.current_a > 1e-10)

    def conduction(p):
        card = {"IS": 10 ** p["logIS"].value, "N": p["N"].value, "RS": p["RS"].value}
        modelled = np.maximum(closed_form.current(card, iv.voltage_v[keep]), 1e-300)
        return np.log(modelled / iv.current_a[keep])

    def charge(p):
        card = {"CJO": 10 ** p["logC"].value, "VJ": p["VJ"].value, "M": p["M"].value}
        return closed_form.capacitance(card, cv.voltage_v) / cv.capacitance_f - 1

    start = lmfit.create_params(
        logIS={"value": -12, "min": -30, "max": 0},
        N={"value": 1.5, "min": 0.5, "max": 20},
        RS={"value": 10, "min": 0},
    )
    first = lmfit.minimize(conduction, start).params.valuesdict()
    start = lmfit.create_params(
        logC=-12, VJ={"value": 0.7, "min": 0.1, "max": 5}, M={"value": 0.5, "min": 0, "max": 2}
    )
    second = lmfit.minimize(charge, start).params.valuesdict()
    return first | second | {"IS": 10 ** first["logIS"], "CJO": 10 ** second["logC"]}


def reaches_optimum(values, truth, iv, cv):
    """Whether the values describe the data as well as the truth does, by a neutral measure."""
    clear = np.abs(closed_form.current(truth, iv.voltage_v)) > 1e-8
    # Where conduction hides over 5 % of the capacitance, meters disagree; those are not judged.
    hidden = closed_form.metered_capacitance(truth, cv.voltage_v)
    shown = hidden > 0.95 * closed_form.capacitance(truth, cv.voltage_v)

    def errors(card):
        amps = closed_form.current(card, iv.voltage_v[clear]) / iv.current_a[clear]
        farads = closed_form.metered_capacitance(card, cv.voltage_v) / cv.capacitance_f
        return np.array([np.sqrt(np.mean((ratio - 1) ** 2)) for ratio in (amps, farads[shown])])

    return bool(np.all(errors(values) < 1.1 * errors(truth)))


def timed(function, *arguments, **keywords):
    started = time.process_time()
    return function(*arguments, **keywords), time.process_time() - started


def main(count):
    seconds = {"plain lmfit script": [], "extract.fit, plain card": [], "extract.fit": []}
    successes = dict.fromkeys(seconds, 0)
    covered, plain_cards = {name: [] for name in NAMES}, 0
    extract.fit(closed_form.random_device(count)[1:])
    for seed in range(count):
        truth, iv, cv = closed_form.random_device(seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                script = timed(plain_script, iv, cv)
            except ValueError:
                script = None, np.nan
        plain, free = timed(extract.fit, [iv, cv], plain=True), timed(extract.fit, [iv, cv])
        fits = (script[0], plain[0].model.values, free[0].model.values)
        for method, values, (_, taken) in zip(seconds, fits, (script, plain, free), strict=True):
            seconds[method].append(taken)
            successes[method] += values is not None and reaches_optimum(values, truth, iv, cv)
        # RTH is only listed, as undetermined, where heating may have moved RS.
        plain_cards += set(free[0].parameters) - {"RTH"} == {*NAMES, "FC"}
        ideal = extract.fit([iv, cv], budget="ideal")
        for name in NAMES:
            found = ideal.parameters[name]
            if found.stderr is not None:
                covered[name].append(abs(found.value - truth[name]) < 1.96 * found.stderr)

    print(f"{count} simulated devices\n\n{'':26}optimum  CPU ms  ratio")
    base = np.nanmean(seconds["plain lmfit script"])
    for method, taken in seconds.items():
        share, mean = successes[method] / count, np.nanmean(taken)
        print(f"{method:26}{share:7.1%}{1e3 * mean:8.1f}{mean / base:7.2f}")
    print(f"\nplain card chosen: {plain_cards / count:.1%}\n95 % intervals cover the truth:")
    for name, hits in {**covered, "all": np.concatenate([*covered.values()])}.items():
        print(f"  {name:4}{np.mean(hits):7.1%} of {len(hits)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
