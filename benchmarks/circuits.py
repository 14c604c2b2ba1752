"""Four whole circuits beside ngspice and VACASK, at equal accuracy.

Each sweeps its first tone over ten powers. A peer gets the cheapest of its settings at which the
circuit's main line is within 0.05 dB of a fine transient at every power. Its time is that of the
whole program, and ours the `seconds` that it takes to set up and solve.

Run from the repository's root: python -m benchmarks.circuits
"""

import re
from functools import partial
from itertools import product

import numpy as np

import extract
from benchmarks.timing import best_time
from extract.units import parse_spice_number
from tests.support import vacask
from tests.support.circuits import FOUR, LIBRARY, emf

POWERS, ALLOWED_DB, _PATIENCE_S = np.arange(4.0, 14.0), 0.05, 2.0
_MODELS = (
    'load "resistor.osdi"\nload "capacitor.osdi"\nload "inductor.osdi"\nload "spice/diode.osdi"\n'
    "model r resistor\nmodel c capacitor\nmodel l inductor\nmodel k mutual\nmodel v vsource\n"
    "model d sp_diode is=46n n=1.09 rs=8 cjo=0.2p vj=0.5 m=0.4"
)


def vacask_netlist(setup):
    body = re.search(rf"(?s)\.subckt {setup.name} .*?\n(.*?)\.ends", LIBRARY.read_text())[1]
    lines = [_MODELS, f"rload (n_{setup.ports[-1]} 0) r r={setup.load_ohm}"]
    for name, first, second, value in map(str.split, body.lower().splitlines()):
        nodes = " ".join(node if node == "0" else f"n_{node}" for node in (first, second))
        if name[0] == "k":
            lines.append(f'{name} () k k={value} ind1="{first}" ind2="{second}"')
        else:
            size = "" if name[0] == "d" else f"{name[0]}={parse_spice_number(value)}"
            lines.append(f"{name} ({nodes}) {name[0]} {size}")
    for k, (hertz, dbm) in enumerate(setup.tones):
        lines.append(f'v{k} (s{k} 0) v type="sine" ampl={emf(dbm)} freq={hertz}')
        lines.append(f"rs{k} (s{k} n_{setup.ports[k]}) r r=50")
    return "\n".join(lines)


def in_vacask(setup, harmonics):
    """A sweep, so that each power starts from the one before."""
    # Its tones must not be commensurate.
    tones = [hertz * (1 + 1e-6 * k) for k, (hertz, _) in enumerate(setup.tones)]
    setup = setup._replace(tones=tuple(zip(tones, (dbm for _, dbm in setup.tones), strict=True)))
    shape = f'nharm=[{harmonics},1] truncate="box"' if tones[1:] else f"nharm={harmonics}"
    analysis = (
        f'sweep drive instance="v0" parameter="ampl" values={[emf(dbm) for dbm in POWERS]}\n'
        f"analysis out hb freq={tones} {shape}"
    )
    vectors = vacask.run(vacask_netlist(setup), analysis)[0]
    hertz, volts = (
        vectors[name].reshape(POWERS.size, -1) for name in ("frequency", f"n_{setup.ports[-1]}")
    )
    phasors = volts[:, [np.abs(hertz[0] - line).argmin() for line in setup.lines_hz]]
    return setup.in_dbm(phasors / np.where(setup.lines_hz, 2, 1))


def cheapest(ways, exact):
    """The setting, seconds and error of the first of these ways that is accurate enough."""
    for setting, run in ways:
        levels, seconds = best_time(run, 1)
        if (error := np.abs(levels[:, 0] - exact).max()) <= ALLOWED_DB:
            return setting, best_time(run, 5)[1], error
        if seconds > _PATIENCE_S:
            break
    return f"{setting}; NOT accurate enough, and given up", seconds, error


def compare(setup):
    exact = setup.transient(powers=POWERS)[:, 0]
    lengths = [n for n in (2, 3, 4, 6, 10, 16, 25, 40, 60, 100, 150, 200) if n <= setup.periods]
    tries = sorted(product((16, 24, 32, 48, 64, 96, 128, 256), lengths), key=np.prod)
    transients = (
        (f"{steps} steps, {n} periods", partial(setup.transient, None, steps, n, "", POWERS))
        for steps, n in tries
    )
    balances = ((f"{n} harmonics", partial(in_vacask, setup, n)) for n in (3, 5, 7, 10, 14, 20, 32))
    peers = {"ngspice": cheapest(transients, exact), "VACASK": cheapest(balances, exact)}

    def simulated():
        found = setup.simulate(power=POWERS)
        return found.seconds, setup.picked(found)[:, 0]

    def mixed():
        (lo_hz, _), (rf_hz, rf_dbm) = setup.tones
        found = extract.mixer(LIBRARY, rf_hz, lo_hz, POWERS, circuit=setup.name, ports="rf,lo,if")
        return found.seconds, np.array([rf_dbm - own.conversion_loss_db for own in found.points])

    ours = {"simulate": simulated} | ({"mixer": mixed} if setup.tones[1:] else {})
    print(setup.name)
    for name, (setting, seconds, error) in peers.items():
        print(f"  {name}: {1e3 * seconds:.0f} ms within {error:.3f} dB ({setting})")
    for name, run in ours.items():
        seconds, levels = min((run() for _ in range(5)), key=lambda own: own[0])
        ratios = ", ".join(f"{own[1] / seconds:.1f} times {peer}" for peer, own in peers.items())
        error = np.abs(levels - exact).max()
        print(f"  {name}: {1e3 * seconds:.0f} ms within {error:.4f} dB: {ratios}")


if __name__ == "__main__":
    for own in FOUR:
        compare(own)
