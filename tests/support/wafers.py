"""Simulated wafers from textbook formulas, and Monte Carlo runs of their statistics in ngspice."""

import numpy as np
from scipy.optimize import brentq

from extract.workflow.batch import device, workers
from tests.support import closed_form, ngspice

NAMES = ("IS", "N", "RS", "CJO", "VJ", "M")
CENTRE = dict(zip(NAMES, (3e-12, 1.15, 8.0, 1e-12, 0.8, 0.45), strict=True))
# Of the logarithms.
SIGMAS = dict(zip(NAMES, (0.25, 0.008, 0.06, 0.04, 0.03, 0.02), strict=True))
CORRELATIONS = {("IS", "N"): 0.6, ("RS", "CJO"): -0.7, ("IS", "CJO"): 0.3, ("VJ", "M"): 0.3}
FORWARD_V, REVERSE_V = np.linspace(0.25, 0.85, 41), np.linspace(-5.0, 0.0, 41)


def true_cards(count, rng, sigmas=SIGMAS):
    matrix = np.eye(len(NAMES))
    for pair, value in CORRELATIONS.items():
        first, second = map(NAMES.index, pair)
        matrix[first, second] = matrix[second, first] = value
    normals = rng.standard_normal((count, len(NAMES))) @ np.linalg.cholesky(matrix).T
    return [
        {n: float(CENTRE[n] * np.exp(sigmas[n] * z)) for n, z in zip(NAMES, row, strict=True)}
        for row in normals
    ]


def noise(rng, size, rho=0.0):
    """Of unit variance, with this correlation between neighbours."""
    values = rng.standard_normal(size)
    for k in range(1, size):
        values[k] = rho * values[k - 1] + np.sqrt(1 - rho**2) * values[k]
    return values


def write_die(folder, card, rng, iv=0.01, cv=0.003, rho=0.0, ripple=0.0, leads_ohm=0.0):
    """`iv` and `cv` are the relative noises; None leaves out the file. The meters' `ripple` and
    the leads are the same for every die.
    """
    folder.mkdir(parents=True, exist_ok=True)
    amps = closed_form.current(card | {"RS": card["RS"] + leads_ohm}, FORWARD_V)
    curves = {
        "iv": ("I (A)", FORWARD_V, amps + FORWARD_V / card.get("RSH", np.inf), iv),
        "cv": ("C (F)", REVERSE_V, closed_form.capacitance(card, REVERSE_V), cv),
    }
    for kind, (title, volts, values, share) in curves.items():
        if share is not None:
            wave = ripple * np.sin(0.55 * np.arange(volts.size))
            read = values * (1 + wave + share * noise(rng, volts.size, rho))
            rows = "".join(f"{v:.6f},{x:.7e}\n" for v, x in zip(volts, read, strict=True))
            (folder / f"{kind}.csv").write_text(f"# simulated\nV (V),{title}\n{rows}")


def write_wafer(folder, cards, rng, **errors):
    """Each die's folder, in the order of the cards."""
    side = int(np.ceil(np.sqrt(len(cards))))
    dies = [folder / f"x{k % side}_y{k // side}" for k in range(len(cards))]
    for die, card in zip(dies, cards, strict=True):
        write_die(die, card, rng, **errors)
    return dies


def monte_carlo(path, count, seed=1):
    """The card of each draw, from nothing but voltages and capacitances that ngspice gives."""
    amps, volts = np.array([1e-6, 1e-4, 1e-2]), np.array([0.0, -1.0, -5.0])
    netlist = f'.include "{path}"\n'
    for k in range(3):
        netlist += f"I{k} 0 f{k} {amps[k]}\nXf{k} f{k} 0 dut\n"
        netlist += f"V{k} r{k} 0 DC {volts[k]} AC 1\nXr{k} r{k} 0 dut\n"
    loop = (
        f"setseed {seed}\nrepeat {count}\nreset\nop\nwrdata out v(f0) v(f1) v(f2)\n"
        "ac lin 1 1Meg 1Meg\nwrdata out imag(i(V0)) imag(i(V1)) imag(i(V2))\ndestroy all\nend"
    )
    table = ngspice.run(netlist, loop, ".options reltol=1e-7 gmin=1e-18")[:, 1:]
    laws = np.column_stack([np.ones(3), np.log(amps), amps])
    offset, slope, ohm = np.linalg.solve(laws, table[::2].T)
    found = {"IS": np.exp(-offset / slope), "N": slope / closed_form.vt(), "RS": ohm}
    farads = -table[1::2] / (2e6 * np.pi)
    if farads.min() > 0:
        near, far = np.log(farads[:, :1] / farads[:, 1:]).T
        vj = np.array([brentq(_shape, 0.01, 100, (ratio,)) for ratio in far / near])
        found |= {"CJO": farads[:, 0], "VJ": vj, "M": near / np.log1p(1 / vj)}
    return found


def _shape(vj, ratio):
    return np.log1p(5 / vj) / np.log1p(1 / vj) - ratio


def misses(drawn, cards, names=NAMES):
    """Each spread over the true one, less 1; and the worst difference of a correlation.

    IS is compared by its logarithm.
    """
    ours, true = (
        np.array([np.log(own[name]) if name == "IS" else own[name] for name in names])
        for own in (drawn, {name: [card[name] for card in cards] for name in names})
    )
    ratios = ours.std(axis=1, ddof=1) / true.std(axis=1, ddof=1) - 1
    with np.errstate(invalid="ignore"):
        worst = np.abs(np.nan_to_num(np.corrcoef(ours)) - np.corrcoef(true)).max()
    return dict(zip(names, ratios.tolist(), strict=True)), float(worst)


def fit_in_this_process(monkeypatch):
    """And with no report. Gives a list that gains each task that is fitted."""
    tasks = []

    def fitted(queue, _):
        for name, task in queue:
            tasks.append(task)
            yield name, device.fit_one(task)

    monkeypatch.setattr("extract.workflow.batch.render_batch_report", lambda *_: "")
    monkeypatch.setattr(workers, "_on_cores", fitted)
    return tasks
