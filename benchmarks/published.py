"""Published measurements beside our bands. Each model is fitted, under the typical budget, to
small-signal data that are simulated from the paper's own elements. Nothing is tuned.
"""

import numpy as np

import extract
from tests.support import avalanche
from tests.support.models import DATA, TRIPLER

# Zhou et al. (2022): the third harmonic of 1.2 GHz in dBm, at 25 and 28 dBm.
ZHOU = {"series": (-1.9, -0.14), "shunt": (-9.3, -6.59)}
# Peterson and Steinbrecher (1972): bias, frequency, gain, and the 1 dB point and IP3 in dBm.
PETERSON = {
    "amp2": (0.038, 9.9e9, 17.6, {"p1db_dbm": -5.4, "iip3_dbm": -3.6}),
    "amp3": (0.022, 9.125e9, 18.5, {"p1db_dbm": -9.5, "iip3_dbm": -7.5}),
}


def tripler(mount):
    files = [TRIPLER / mount / "iv.csv", TRIPLER / mount / "sparams" / "dut_0.0V.s2p"]
    measured = extract.Harmonics(
        conditions=extract.Conditions(frequency_hz=1.2e9),
        frequency_hz=np.full(2, 3.6e9),
        order=np.full(2, 3),
        input_dbm=np.array([25.0, 28.0]),
        power_dbm=np.array(ZHOU[mount]),
    )
    for title, data in (("0 V alone", files), ("all biases", [files[0], files[1].parent])):
        check = extract.check(extract.fit(data, device="pair").model, measured)
        for row in check.rows:
            print(
                f"{mount}, {title}, {row.input_dbm:g} dBm: measured {row.measured_dbm}, ours "
                f"{row.model_dbm:.1f} +/- {row.model_stderr_db:.1f}, bench +/- "
                f"{row.bench_stderr_db:.1f}, consistent: {check.consistent}"
            )


def amplifier(card):
    amps, hertz, gain, measured = PETERSON[card]
    values = extract.load_model(DATA / "avalanche" / "published.lib", card=card).values
    sweep = avalanche.measured(values, amps, np.random.default_rng(0))
    result = extract.amplifier(
        extract.fit(sweep, device="avalanche").model, hertz, bias=amps, gain=gain
    )
    for key, dbm in measured.items():
        ours = f"{result.harmonic_balance[key]:.1f} +/- {result.stderr_db[key]:.1f}"
        print(f"{card}, {key}: measured {dbm}, ours {ours}")


if __name__ == "__main__":
    for mount in ZHOU:
        tripler(mount)
    for card in PETERSON:
        amplifier(card)
