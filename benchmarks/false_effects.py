"""How often a level-1 diode gets a part that it lacks: `false_effects [COUNT]`.

Each has a simulated I-V curve in both directions and a C-V curve; half have a meter's errors too.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import extract
from tests.support import closed_form

PLAIN = {"IS", "N", "RS", "CJO", "VJ", "M", "FC", "RTH"}


def false_parts(seed):
    card, iv, cv = closed_form.random_device(seed // 2)
    rng, in_a_lab = np.random.default_rng((seed, 3)), seed % 2
    volts = np.r_[np.linspace(-rng.uniform(2, 20), -0.05, 40), iv.voltage_v]
    offset_v, offset_a, zero_f, leads = in_a_lab * rng.normal(size=4) * [3e-4, 5e-11, 5e-15, 0.65]
    amps = closed_form.current(card | {"RS": card["RS"] + abs(leads)}, volts + offset_v)
    # A gain error of 0.05 % on each range of current.
    ranges = np.floor(np.log10(np.abs(amps) + 1e-30)).astype(int) % 30
    amps = amps * (1 + in_a_lab * 5e-4 * rng.normal(size=30)[ranges]) + offset_a
    amps = closed_form.noisy(amps, 10 ** rng.uniform(-3, -2), 10 ** rng.uniform(-13, -11), seed)
    zero_f = np.clip(zero_f, *(np.array([-0.2, 0.2]) * cv.capacitance_f.min()))
    data = [
        replace(iv, voltage_v=volts, current_a=amps),
        replace(cv, capacitance_f=cv.capacitance_f + zero_f),
    ]
    # A meter's zero is a stray capacitance to any fit.
    return {*extract.fit(data).parameters} - PLAIN - ({"CP"} if in_a_lab else set())


def main(count="200"):
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(false_parts, range(2 * int(count))))
    for title, own in (("perfect meters", found[::2]), ("a lab's errors", found[1::2])):
        names = Counter(" ".join(sorted(parts)) for parts in own if parts)
        print(f"{title}: {sum(names.values())} of {count} have a false part; {dict(names)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
