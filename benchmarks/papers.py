"""The three published experiments on random devices: `papers [liu|zhou|peterson] [DEVICES]`.

All data are simulated, by ngspice or by closed forms. Each step is run as a user would run it, with
default options. A line is printed for each device, and then each measure's median and worst.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import extract
from tests.support import avalanche, ngspice
from tests.support.tripler import random_tripler, third_alone
from tests.support.tunnel import random_resonant


def liu(seed):
    """Seven harmonics at four drives and no bias, good to 0.05 dB and 0.3 degrees."""
    rng = np.random.default_rng(seed)
    truth = random_resonant(rng)
    curve = truth.iv(rng, noise=0.001, reach_v=1.2, points=241)
    lines, swing = truth.harmonics((0.0,), (2, 4, 6, 8), phases=True)
    noise = rng.normal(0, [[0.05], [0.3]], (2, lines.order.size))
    lines = replace(
        lines, power_dbm=lines.power_dbm + noise[0], phase_deg=lines.phase_deg + noise[1]
    )
    volts = np.linspace(*swing, 101)
    farads = truth.capacitance(volts)
    matrix, ideal = (
        extract.matrix_method([curve, lines], series_inductance=truth.lead_h, budget=budget)
        for budget in ("typical", "ideal")
    )
    options = {"device": "polynomial", "mount": "shunt", "fix": {"LS": truth.lead_h}}
    fitted = extract.fit([curve, replace(lines, phase_deg=None)], fit_harmonics=True, **options)
    biased = np.abs(curve.voltage_v) > 1e-9
    exported = ngspice.current(extract.export(fitted.model), curve.voltage_v[biased])

    def inside(law):
        return np.mean(np.abs(law.capacitance(volts) - farads) < 1.96 * law.stderr(volts))

    return {
        "a table": float("TI0" in fitted.parameters),
        "export against I-V data, worst %": 100
        * np.abs(exported / curve.current_a[biased] - 1).max(),
        "phasors: C(V), worst %": 100 * np.abs(matrix.capacitance(volts) / farads - 1).max(),
        "phasors: in the band": inside(matrix),
        "phasors: in the ideal band": inside(ideal),
        "levels: C(V), worst %": 100 * np.abs(fitted.series.capacitance(volts) / farads - 1).max(),
        "levels: in the band": inside(fitted.series),
        "levels: good": float(fitted.quality == "good"),
    }


def zhou(seed):
    """The even seeds have SPICE's junction, and the odd ones do not."""
    rng = np.random.default_rng(seed)
    truth = random_tripler(rng, is_spice=seed % 2 == 0)
    small, lines, bench = [truth.iv(rng), truth.at_0v(rng)], truth.harmonics(rng), truth.bench()
    first = extract.fit([*small, lines], device="pair", **bench)
    refit = {"fit_harmonics": True, "start": first, "refit": "VJ,M"}
    second = extract.fit([*small, third_alone(lines)], **refit, **bench)
    check = extract.check(second, lines, **bench)
    whole = extract.fit([*small, lines], device="pair", fit_harmonics=True, **bench)
    found = {name: second.parameters[name] for name in ("VJ", "M")}
    gaps = {name: abs(p.value - truth.cards[0][name]) for name, p in found.items()}
    return {
        "first miss, dB": first.check.worst_db,
        "VJ or M named": float(first.check.passed or bool({*found} & {*first.check.undetermined})),
        **{f"{name}, % off": 100 * gap / truth.cards[0][name] for name, gap in gaps.items()},
        "within 2 errors": np.mean([gaps[n] < 2 * (p.stderr or np.inf) for n, p in found.items()]),
        "third harmonic after, worst dB": second.check.worst_db,
        "five harmonics after, worst dB": check.worst_db,
        "good after": float(second.quality == "good"),
        "all fitted to five, RMS dB": whole.check.rms_db,
    }


def peterson(seed):
    """Five biases and, for odd seeds, a sweep below breakdown. The amplifier has 12 dB at 30 mA."""
    rng = np.random.default_rng(seed)
    truth, hertz = avalanche.random_impatt(rng), np.linspace(3e9, 13e9, 151)
    biases = [*avalanche.BIASES_A, *[0.0] * (seed % 2)]
    data = [avalanche.measured(truth.at(amps), amps, rng, hertz) for amps in biases]
    result = extract.fit(data, device="avalanche")

    def error(amps):
        modelled = result.model.sparameters(hertz, bias=f"{amps}A")[:, 0, 0]
        gap = modelled - avalanche.reflection(truth.at(amps), amps, hertz)
        return np.sqrt(np.mean(np.abs(gap) ** 2) / 2) / avalanche.NOISE

    farads = result.parameters["CD"]
    measures = {
        "good": float(result.quality == "good"),
        "the right package": float(
            all((n in truth.values) == (n in result.parameters) for n in ("LS", "CP", "LPAD"))
        ),
        "CD, % off": 100 * abs(farads.value / truth.values["CD"] - 1),
        "error at the biases, over the noise": max(map(error, avalanche.BIASES_A)),
        "error between them, over the noise": max(map(error, (0.018, 0.026, 0.034, 0.042))),
    }
    gains = np.abs(avalanche.reflection(truth.at(0.03), 0.03, hertz))
    carrier = float(hertz[np.minimum(gains.argmax() + 15, hertz.size - 1)])
    try:
        amplifier = extract.amplifier(result, carrier, bias=0.03, gain=12, spacing=carrier / 50)
    except extract.InputError:
        return measures
    figures = amplifier.harmonic_balance
    for title, library in (("export", extract.export(result.model)), ("truth", truth.library())):
        drive = figures["p1db_dbm"]
        weak, low, high = (avalanche.gain_db(library, amplifier, drive + x) for x in (-40, 0, 0.5))
        intercept = avalanche.intercept_dbm(library, amplifier, figures["iip3_dbm"] - 30)
        measures[f"P1dB against the {title}, dB"] = abs(0.5 * (low - weak + 1) / (low - high))
        measures[f"IP3 against the {title}, dB"] = abs(intercept - figures["iip3_dbm"])
    return measures


def report(title, devices):
    print(f"{title}: {len(devices)} simulated devices")
    for name in dict.fromkeys(name for measures in devices for name in measures):
        x = [measures[name] for measures in devices if name in measures]
        spread = f"mean {np.mean(x):.3g}, median {np.median(x):.3g}, {min(x):.3g} to {max(x):.3g}"
        print(f"  {name:38}{spread} ({len(x)})")


def main(*words):
    count = next((int(word) for word in words if word.isdecimal()), 24)
    for paper in [f for f in (liu, zhou, peterson) if f.__name__ in words] or (liu, zhou, peterson):
        devices = []
        with ProcessPoolExecutor() as pool:
            for seed, measures in enumerate(pool.map(paper, range(count))):
                print(seed, *(f"{value:.3g}" for value in measures.values()), flush=True)
                devices.append(measures)
        groups = {"SPICE's junction": devices[::2], "another": devices[1::2]}
        for name, group in groups.items() if paper is zhou else [("all", devices)]:
            report(f"{paper.__name__}, {name}", group)


if __name__ == "__main__":
    main(*sys.argv[1:])
