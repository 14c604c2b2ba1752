"""Fits and checks of detector sweeps: simulated in ngspice, and one real pair."""

import json
from functools import cache

import numpy as np
import pytest

import extract
from tests.support import detector, ngspice
from tests.support.detector import ZERO_BIAS, write_sweep
from tests.support.models import card_of, dut_of, model_of, write_curve

DRIVES = np.array([-60, -52, -46, -40, -35, -30, -24, -18, -12, -6, 0, 5, 10.0])
LOADS = {"open": 1e18, "50ohm": 50}


@cache
def exact(hertz, load, bias_a=0.0, **moved):
    return detector.output_v(ZERO_BIAS | moved, hertz, DRIVES, LOADS[load], bias_a=bias_a)


def measured(folder, frequencies=(1e8,), loads=LOADS, sign=1, offset_v=0.0, noise=0.01, **moved):
    generator = np.random.default_rng(1)
    for load in loads:
        volts = np.array([exact(hertz, load, **moved) for hertz in frequencies])
        volts = sign * volts * generator.normal(1, noise, volts.shape) + offset_v
        volts += generator.normal(0, 1e-7, volts.shape)
        write_sweep(folder / f"d_{load}.csv", DRIVES, volts, np.array(frequencies)[:, None])
    return folder


def assert_holds_truth(result, *names, truth=ZERO_BIAS):
    for name in names:
        own = result.parameters[name]
        assert own.status == "fitted", name
        assert abs(own.value - truth[name]) < 2.5 * own.stderr < 0.7 * truth[name], name


def test_a_turned_diode_and_an_offset(tmp_path, cli):
    (data := tmp_path / "data").mkdir()
    found = cli("fit", measured(data, sign=-1, offset_v=40e-6), "-o", tmp_path / "out", "--json")
    result = found.json
    assert (found.status, result["quality"], result["mount"], result["check"]) == (
        0,
        "good",
        "detector",
        None,
    )
    values = {name: own["value"] for name, own in result["parameters"].items()}
    assert [values[n] for n in ("IS", "N", "RS")] == pytest.approx([3e-6, 1.06, 25], rel=0.04)
    assert result["parameters"]["CJO"]["status"] == "undetermined" and "RSH" not in values
    assert any("40 uV was taken off" in note for note in result["notes"])
    assert json.loads((tmp_path / "out" / "model.json").read_text())["mount"] == "detector"
    assert extract.simulate(tmp_path / "out" / "model.json", 1e8, -18).points[
        0
    ].output_v == pytest.approx(exact(1e8, "open")[7], rel=0.02)


def test_several_frequencies_give_the_capacitance(tmp_path):
    assert_holds_truth(extract.fit(measured(tmp_path, (1e8, 2e10))), "IS", "N", "RS", "CJO")


def test_one_high_frequency_does_not_hide_a_wrong_ideality(tmp_path):
    result = extract.fit(measured(tmp_path, (2e10,), noise=0.05))
    assert abs(result.parameters["N"].value - 1.06) < 2.5 * result.parameters["N"].stderr


def test_an_open_load_alone_cannot_give_the_resistance(tmp_path):
    result = extract.fit(measured(tmp_path, loads=["open"]))
    assert_holds_truth(result, "N")
    assert {result.parameters[name].status for name in ("IS", "RS")} == {"undetermined"}


def test_breakdown(tmp_path):
    result = extract.fit(measured(tmp_path, BV=1.2, IBV=1e-4))
    assert_holds_truth(result, "N", "BV", truth=ZERO_BIAS | {"BV": 1.2})


def test_a_biased_detector(tmp_path):
    volts = exact(1e8, "open", 2e-5)
    path = write_sweep(tmp_path / "d_20uA_open.csv", DRIVES, volts, 1e8)
    assert extract.check(model_of(ZERO_BIAS), path).worst_db < 0.05
    assert not extract.check(model_of(ZERO_BIAS | {"N": 1.4}), path).passed


def test_with_an_iv_curve_the_sweeps_check_the_model(tmp_path):
    volts = np.linspace(-2, 0.6, 53)
    write_curve(measured(tmp_path) / "iv.csv", volts, ngspice.current(dut_of(ZERO_BIAS), volts))
    result = extract.fit(tmp_path)
    assert result.check.independent and result.check.passed and result.check.consistent
    joint = extract.fit(tmp_path, fit_harmonics=True)
    assert not joint.check.independent and {c.kind for c in joint.comparisons} == {"iv", "detector"}
    assert_holds_truth(joint, "IS", "N", "RS")


def test_with_sparameters_and_no_iv(tmp_path):
    biases = [-1.0, -0.3, 0.0]
    hertz, s = ngspice.sparameters(
        f"D1 p1 0 d\n{card_of(ZERO_BIAS)}", "one-port", biases, 1e8, 3e10, 30
    )
    networks = [
        extract.SParameters(
            frequency_hz=hertz, s=own, conditions=extract.Conditions(bias=extract.Bias.parse(v))
        )
        for v, own in zip(biases, s, strict=True)
    ]
    result = extract.fit([measured(tmp_path), *networks], budget="ideal")
    # In a one-port the pad's resistance and the junction's are in series.
    values = result.model.values
    found = values["IS"], values["N"], values["RS"] + values.get("RPAD", 0), values["CJO"]
    assert found == pytest.approx([3e-6, 1.06, 25, 0.18e-12], rel=0.03, abs=0)
    assert result.model.mount == "one-port"


def test_a_vendors_card_is_refitted(tmp_path):
    (card := tmp_path / "vendor.lib").write_text(card_of(ZERO_BIAS | {"IS": 5e-6, "RS": 15}))
    result = extract.fit(measured(tmp_path), start=card)
    assert_holds_truth(result, "IS", "N", "RS")
    assert result.parameters["CJO"].value == 0.18e-12


def test_check_names_a_wrong_generator_and_a_wrong_model(tmp_path, cli):
    paths = [
        write_sweep(tmp_path / f"d_{load}.csv", DRIVES + 0.6, exact(1e8, load), 1e8)
        for load in LOADS
    ]
    result = extract.check(model_of(ZERO_BIAS), paths)
    assert (result.passed, result.consistent, result.likeliest_source) == (
        False,
        True,
        "drive_power",
    )
    row = result.rows[5]
    assert row.error_db == pytest.approx(20 * np.log10(row.model_v / row.measured_v))
    assert extract.check(model_of(ZERO_BIAS), paths, fit_bench="power").worst_db < 0.1
    assert not extract.check(model_of(ZERO_BIAS | {"IS": 1e-6}), paths).consistent
    (card := tmp_path / "d.lib").write_text(card_of(ZERO_BIAS))
    outcome = cli("check", card, *paths, "--plot", tmp_path / "check.png")
    assert outcome.status == 1 and "DC output" in outcome.out


def test_an_amplified_output_is_no_good_fit(tmp_path):
    for load in LOADS:
        write_sweep(tmp_path / f"d_{load}.csv", DRIVES, 10 * exact(1e8, load), 1e8)
    assert extract.fit(tmp_path).quality == "poor"


def test_what_the_file_lacks_is_asked_for(tmp_path, cli):
    path = write_sweep(tmp_path / "d.csv", DRIVES, exact(1e8, "open"), 1e8)
    cli("fit", path, "-o", tmp_path).assert_refused("d.csv", "--video-load")
    path.write_text("Pin (dBm),Vout (V)\n-20,0.01\n-10,0.05\n0,0.2")
    cli("fit", path, "-o", tmp_path, "--video-load", "1k").assert_refused("d.csv", "--frequency")


@pytest.mark.plots
def test_the_real_hp_423a(corpus, tmp_path):
    """Judged in ngspice. The offsets are the means of the readings up to -70 dBm."""
    result = extract.fit(corpus / "field" / "detector")
    result.save(tmp_path)
    values = result.model.values
    assert [result.parameters[name].status for name in ("CJO", "VJ", "M")] == ["undetermined"] * 3
    for load, ohm in LOADS.items():
        _, dbm, volts = np.loadtxt(
            corpus / f"field/detector/hp423a_{load}.csv", delimiter=",", skiprows=1
        ).T
        wanted = volts[dbm <= -70].mean() - volts[dbm >= -33]
        card = {name: values[name] for name in ("IS", "N", "RS")}
        ours = detector.output_v(card, 1e8, dbm[dbm >= -33], ohm, shunt_ohm=values["RSH"])
        assert np.sqrt(np.mean((ours / wanted - 1) ** 2)) < 0.12
