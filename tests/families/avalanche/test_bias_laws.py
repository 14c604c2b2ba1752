"""Peterson's general model, the package, and sweeps below breakdown. All data are simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import extract
from tests.support import avalanche, ngspice
from tests.support.avalanche import BIASES_A, HERTZ, NOISE, TRUTH, Impatt
from tests.support.models import model_of

PAPERS = Path(__file__).parents[2] / "faults" / "papers"
PACKAGED, LAWS = PAPERS / "5-avalanche-package", PAPERS / "6-avalanche-bias-laws" / "sweep"
PACKAGE = {"LS": 0.45e-9, "CP": 0.2e-12}


def sweeps(truth, biases=BIASES_A):
    rng = np.random.default_rng(0)
    return [avalanche.measured(truth.at(amps), amps, rng) for amps in biases]


def test_a_lead_outside_the_case():
    result = extract.fit(PACKAGED / "sweep", device="avalanche")
    assert result.model.values == pytest.approx(TRUTH | PACKAGE | {"LPAD": 1.2e-10}, 0.01, abs=0)
    assert result.warnings == ()


@pytest.mark.parametrize("name", ["d_0mA.s1p", "d_-60V.s1p"])
def test_a_sweep_below_breakdown_is_fitted_with_the_rest(name, tmp_path):
    (cold := tmp_path / name).write_bytes((PACKAGED / "d_0mA.s1p").read_bytes())
    result = extract.fit([PACKAGED / "plain", cold], device="avalanche")
    assert result.model.values == pytest.approx(TRUTH | PACKAGE, rel=0.01, abs=0)
    assert result.quality == "good" and len(result.elements) == 5
    (compared,) = (data for data in result.comparisons if data.name == str(cold))
    assert compared.used.all() and compared.rms_error < 0.004


def test_a_layer_that_is_not_depleted_does_not_pull_the_capacitance():
    cold = avalanche.measured(TRUTH | {"CD": 0.9e-12, "RS": 4.0}, 0.0, np.random.default_rng(1))
    result = extract.fit([*sweeps(Impatt(a=0, b=0, c=0)), cold], device="avalanche")
    assert result.model.values == pytest.approx(TRUTH, rel=0.02, abs=0)
    assert result.quality == "good" and any("not yet depleted" in note for note in result.notes)


def test_a_sweep_with_gain_is_not_below_breakdown():
    first, *others = sweeps(Impatt())[::-1]
    named = replace(first, conditions=extract.Conditions(bias=extract.Bias("voltage", -80.0)))
    with pytest.raises(extract.InputError, match="has gain"):
        extract.fit([named, *others], device="avalanche")
    with pytest.raises(extract.InputError, match="states no bias current"):
        extract.fit(PACKAGED / "d_0mA.s1p", device="avalanche")


def test_the_paper_s_typical_laws(tmp_path):
    result = extract.fit(LAWS, device="avalanche")
    assert (result.quality, result.warnings) == ("good", ())
    result.save(tmp_path)
    assert extract.fit(tmp_path / "replay.toml").model.values == result.model.values
    amplifier = extract.amplifier(tmp_path / "model.json", "9.9GHz", bias="15mA", gain=17.6)
    assert amplifier.diode_siemens.real == pytest.approx(-443e-6, rel=0.02)


def test_only_the_laws_that_fail_are_named():
    findings = extract.fit(LAWS, device="avalanche", forbid="bias laws").findings
    assert [f.message[:2] for f in findings if "does not" in f.message] == ["L0", "G0"]


def test_a_capacitance_that_follows_the_current_is_named():
    rng = np.random.default_rng(0)
    data = [
        avalanche.measured(TRUTH | {"CD": TRUTH["CD"] * (1.1 - 4 * a)}, a, rng) for a in BIASES_A
    ]
    result = extract.fit(data, device="avalanche", budget="ideal", forbid="LS,CP,LPAD")
    assert result.quality != "good" and any("C0 does not stay level" in w for w in result.warnings)


def test_laws_that_are_not_ours_at_small_and_large_signal():
    truth = Impatt(a=0.9, b=0.4, c=0.6)
    result = extract.fit(sweeps(truth), device="avalanche")
    for amps in np.linspace(0.015, 0.046, 12):
        gap = result.model.sparameters(HERTZ, bias=f"{amps}A")[:, 0, 0]
        gap -= avalanche.reflection(truth.at(amps), amps, HERTZ)
        assert np.sqrt(np.mean(np.abs(gap) ** 2)) < NOISE
    amplifier = extract.amplifier(result, 6e9, bias=0.03, gain=10, spacing=6e9 / 20)
    figures = amplifier.harmonic_balance
    gain_db = avalanche.gain_db(truth.library(), amplifier, figures["p1db_dbm"])
    assert gain_db == pytest.approx(9, abs=0.05)
    library = extract.export(result.model)
    theirs = avalanche.intercept_dbm(library, amplifier, figures["iip3_dbm"] - 30, window=40)
    assert theirs == pytest.approx(figures["iip3_dbm"], abs=0.2)


def test_a_card_with_a_power_law_against_its_closed_form():
    model = model_of(TRUTH | {"IREF": 0.03, "PLAMBDA": 0.2, "PR": -0.3}, "avalanche", "one-port")
    netlist = f"{extract.export(model)}\nX1 a 0 dut\nI1 0 a DC 10m AC 1"
    hertz, real, imaginary = ngspice.run(netlist, "ac lin 12 1G 12G\nwrdata out v(a)", "").T
    local = TRUTH | {"LAMBDA": TRUTH["LAMBDA"] / 3**0.2, "R": TRUTH["R"] * 3**0.3}
    assert real + 1j * imaginary == pytest.approx(avalanche.impedance(local, 0.01, hertz), rel=2e-3)


def test_a_power_needs_its_reference(tmp_path):
    (card := tmp_path / "a.lib").write_text(".model a avalanche(LAMBDA=157p R=11 PR=0.1)")
    with pytest.raises(extract.InputError, match="PR needs IREF"):
        extract.load_model(card)


def test_a_cable_s_ripple_is_neither_noise_nor_a_bias_law():
    ripple = 0.01 * np.exp(-2j * np.pi * HERTZ * 0.7e-9)[:, None, None]
    data = [replace(one, s=one.s + ripple) for one in sweeps(Impatt(a=0, b=0, c=0))]
    result = extract.fit(data, device="avalanche")
    assert [d.subject for d in result.decisions if d.outcome == "kept"] == ["calibration errors"]
    assert result.model.values == pytest.approx(TRUTH, rel=0.03, abs=0)
