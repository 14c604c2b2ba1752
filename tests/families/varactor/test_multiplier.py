"""Optimum multipliers against Burckhardt's tables, and against the general harmonic balance."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extract
from tests.support import closed_form

TABLE = pd.read_csv(Path(__file__).parents[2] / "published" / "burckhardt.csv", comment="#")
CASES = [row.dropna().to_dict() for _, row in TABLE.iterrows()]
RELATIVE = {"alpha": 0.03, "beta": 0.03, "A": 0.05, "B": 0.09, "Pmax": 0.1, "k": 0.15}
# Two likely misprints, with the values that an independent implementation gives.
MISPRINTS = {("1-2", 0, 1.5): {"A": 0.1105}, ("1-2-3", 0, 1.5): {"Vnorm": 0.319}}
CARD = ".model d D(IS=1e-30 CJO=10p VJ=0.8 M={m} RS=1 BV=60)"


@pytest.fixture
def card(tmp_path):
    (path := tmp_path / "diode.lib").write_text(CARD.format(m=0.5))
    return path


@pytest.mark.parametrize("case", CASES, ids=lambda c: "{multiplier} {gamma} {drive}".format(**c))
def test_published_tables(case):
    name, gamma, drive = key = case["multiplier"], case["gamma"], case["drive"]
    case = case | MISPRINTS.get(key, {})
    law = "constant" if "k" not in case else "abrupt" if gamma == 0.5 else "graded"
    result = extract.multiplier(name, drive, gamma=gamma, resistance_law=law)
    ours = vars(result) | {"k": result.loss_factor}
    if "Pmax" in case:
        ours["Pmax"], at = result.peak
        if name in ("1-4", "1-6", "1-8"):
            assert at is None
            curves = result.against_frequency
            ours["Pmax"] = np.interp(case["w0max"], curves["w"], curves["power"])
        else:
            assert 1 / 1.4 < at / case["w0max"] < 1.4
    for quantity in RELATIVE.keys() & case.keys():
        assert ours[quantity] == pytest.approx(case[quantity], rel=RELATIVE[quantity]), quantity
    if "Vnorm" in case:
        assert result.bias == pytest.approx(case["Vnorm"], abs=0.01)
    for k, value in result.elastances.items():
        assert value == pytest.approx(case.get(f"S0{k}/Smax", value), abs=0.02)
    if {"B", "beta", "A"} <= case.keys():
        held = extract.multiplier(name, drive, gamma=gamma, load=case["B"])
        assert (held.beta, held.A) == pytest.approx((case["beta"], case["A"]), rel=0.025)


@pytest.mark.parametrize(
    ("name", "gamma", "drive", "constants", "load"),
    [
        ("1-2", "1/2", 1.0, (9.699, 0.02741, 0.08043, 0.3495), 0.1358),
        ("1-2", "1/3", 1.0, (12.59, 0.01171, 0.06103, 0.4101), 0.1052),
        ("1-2", "0", 2.0, (4.711, 0.06248, 0.2122, 0.2454), 0.2122),
        ("1-2-3", "1/2", 1.0, (11.12, 0.02358, 0.1380, 0.3218), 0.06127),
        ("1-2-3", "1/3", 1.3, (9.012, 0.02805, 0.1687, 0.2931), 0.07498),
        ("1-2-4", "1/2", 1.3, (13.55, 0.03686, 0.1807, 0.2560), 0.05980),
        ("1-2-4-8", "1/3", 1.0, (28.43, 0.007264, 0.08061, 0.4106), 0.01462),
    ],
)
def test_an_independent_implementation(name, gamma, drive, constants, load):
    result = extract.multiplier(name, drive, gamma=gamma)
    assert (result.alpha, result.beta, result.A, result.bias) == pytest.approx(constants, rel=0.005)
    assert pytest.approx(load, rel=0.01) == result.B


@pytest.mark.parametrize(
    ("name", "options"),
    [("1-2", {}), ("1-2-3", {}), ("1-2-3", {"idler_loss": 2}), ("1-2", {"detuning": 25})],
)
def test_harmonic_balance_confirms_a_design(card, name, options):
    design = extract.multiplier(name, model=card, frequency="1GHz", **options).design
    assert design.balanced_efficiency == pytest.approx(design.efficiency, rel=0.01)
    if options:
        assert (
            design.efficiency
            < extract.multiplier(name, model=card, frequency=1e9).design.efficiency
        )


def test_a_written_bench_serves_check(cli, card, tmp_path):
    bench = tmp_path / "bench.toml"
    done = cli(
        "multiplier", "1-2-3", "--model", card, "--frequency=1GHz", "--write-bench", bench, "--json"
    )
    design = done.json["design"]
    measured = tmp_path / "lines.csv"
    for offset_db, status in ((0, 0), (-2, 1)):
        dbm = 30 + 10 * np.log10(design["output_w"]) + offset_db
        measured.write_text(
            f"Pin (dBm),Order,Frequency (GHz),Pout (dBm)\n{design['input_dbm']},3,3,{dbm}\n"
        )
        assert cli("check", card, measured, "--bench", bench, "--tolerance=0.05dB").status == status


def test_a_table_gives_the_constants_of_its_law(card):
    volts = np.append(-np.geomspace(60.8, 1e-3, 120) + 0.8, [])
    farads = 10e-12 / np.sqrt(1 - volts / 0.8)
    table = extract.CVCurve(voltage_v=volts, capacitance_f=farads)
    result = extract.multiplier("1-2", model=extract.load_model(card, cv_table=table))
    assert result.gamma is None
    assert result.alpha == pytest.approx(9.699, rel=0.02)


def test_stray_capacitance_spoils_the_law():
    volts = np.linspace(-30, 0, 61)
    farads = closed_form.capacitance({"CJO": 5e-12, "VJ": 0.8, "M": 0.5}, volts)
    fits = [
        extract.fit(extract.CVCurve(voltage_v=volts, capacitance_f=farads + stray), fix={"RS": 1})
        for stray in (0, 0.5e-12)
    ]
    bare, strayed = (extract.multiplier("1-2", model=fit.model) for fit in fits)
    assert bare.alpha == pytest.approx(9.699, rel=0.005)
    assert strayed.alpha > bare.alpha and strayed.gamma is None
    design = extract.multiplier("1-2", 0.85, model=fits[1].model, frequency="1GHz").design
    assert design.balanced_efficiency == pytest.approx(design.efficiency, rel=0.02)
    assert "held to its C-V data" in strayed.warnings[-1]


@pytest.mark.parametrize(
    ("name", "drive"), [("2-1-3", 1), ("2-1", 1), ("1-3", 1.5), ("1-2-4-5-10", 1)]
)
def test_other_schemes_conserve_power(name, drive):
    operation = extract.multiplier(name, drive, gamma=0.5)._operation
    own, charge = operation.multiplier, operation.charge
    volts, amps = own.law.voltage(charge), np.gradient(charge)
    flows = (np.fft.rfft(volts) * np.fft.rfft(amps).conj()).real
    assert flows[own.scheme[0]] > 0
    assert -flows[own.scheme[-1]] / flows[own.scheme[0]] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("1-3 --gamma 0.5", "add an idler"),
        ("1-2 --gamma 0", "overdrive"),
        ("1-2-2 --gamma 0.5", "differ"),
        ("1-11 --gamma 0.5", "10 times"),
        ("tripler --gamma 0.5", "such as 1-2"),
        ("1-2 --gamma 0.5 --drive -1", "the drive must"),
        ("1-2 --gamma 1", "under 1"),
        ("1-2", "--gamma or --model"),
        ("1-2 --gamma 0.5 --frequency 1GHz", "needs a --model"),
    ],
)
def test_refusals(cli, words, cause):
    cli("multiplier", *words.split()).assert_refused(cause)
