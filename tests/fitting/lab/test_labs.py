"""Fits in imperfect labs. All data are simulated, and none by our own solver."""

import json

import numpy as np
import pytest

import extract
from extract.budget import TYPICAL
from extract.fitting.residuals.calibration import Calibration, Priors, Scales, sensitivities
from tests.support import closed_form
from tests.support.lab import NOTE, Device, Lab, random_device
from tests.support.models import FAULTS

HERTZ = np.linspace(5e8, 2e10, 40)


def codes(result):
    return [finding.code for finding in result.findings]


def assert_covers(result, truth, sigmas=3):
    for name, value in truth.items():
        own = result.parameters.get(name)
        assert own is None or own.stderr is None or abs(own.value - value) < sigmas * own.stderr, (
            name
        )
    assert all(result.parameters[n].status == "fitted" for n in ("IS", "N", "RS", "CJO", "VJ", "M"))


def test_a_lab_with_every_imperfection(cli, tmp_path):
    truth = json.loads((FAULTS / "lab" / "truth.json").read_text())
    outcome = cli("fit", FAULTS / "lab" / "recipe.toml", "-o", tmp_path, "--json")
    found, true = outcome.json, truth["parameters"]
    for name, own in found["parameters"].items():
        if name in true and own["stderr"]:
            assert abs(own["value"] - true[name]) < 2.5 * own["stderr"], name
            assert np.linalg.norm([*own["budget"].values()]) == pytest.approx(
                own["stderr"], rel=1e-3, abs=0
            )
    for name, share in {"CJO": 0.015, "VJ": 0.015, "M": 0.03}.items():
        assert found["parameters"][name]["value"] == pytest.approx(true[name], rel=share, abs=0)
    assert next(iter(found["parameters"]["IS"]["budget"])) == "temperature"
    total = found["sums"]["RS + 2 RPAD"]
    assert abs(total["value"] - 10) < 2 * total["stderr"] < found["parameters"]["RS"]["stderr"]
    (named,) = (f for f in found["findings"] if f["code"] == "outlying_sweep")
    assert named["source"].endswith("dut_0.00V.s2p") and "of bad contact" in named["message"]
    assert (outcome.status, found["check"]["passed"], found["check"]["consistent"]) == (
        1,
        False,
        True,
    )
    rows = extract.simulate(tmp_path / "model.json", 2e9, truth["drives_dbm"], harmonics=5).rows
    inside = [
        abs(row.power_dbm - dbm) < 2 * row.stderr_db
        for row, dbm in zip(rows, np.ravel(truth["levels_dbm"]), strict=True)
    ]
    assert np.mean(inside) > 0.85
    assert "Where the errors come from" in (tmp_path / "report.html").read_text()


def test_a_pair_gets_no_false_parts():
    device = random_device(5)
    lab = Lab(device, 5)
    result = extract.fit([lab.iv(), *lab.sweeps(40)], device="pair")
    assert_covers(result, device.values)
    assert not [name for name in result.parameters if "_" in name]
    assert codes(result) == ["outlying_sweep"]


def test_a_budget_that_is_too_small_is_said():
    lab = Lab(Device(NOTE, "one-port"), 2, {"vna"}, size=4)
    result = extract.fit([lab.iv(), *lab.sweeps(40)])
    assert "budget_too_small" in codes(result)
    assert_covers(result, NOTE)


def test_perfect_data_lose_no_precision_and_still_get_the_whole_error():
    card = {name: NOTE[name] for name in ("IS", "N", "RS", "CJO", "VJ", "M", "CP")}
    sweeps = closed_form.bias_sweep(card, "one-port", [-4, -2, -1, 0, 0.3, 0.45], HERTZ)
    typical, ideal = (extract.fit(sweeps, budget=own) for own in (None, "ideal"))
    assert typical.model.values == pytest.approx(ideal.model.values, rel=1e-4, abs=0)
    assert typical.parameters["CJO"].stderr > 2 * ideal.parameters["CJO"].stderr
    assert list(ideal.parameters["CJO"].budget) == ["scatter"]
    assert typical.quality == "good"


def test_lines_that_were_left_in():
    result = extract.fit(FAULTS / "fixture_delay")
    assert (codes(result), result.quality) == (["fixture_delay"], "good")
    assert "--port-extension 60ps,60ps" in result.findings[0].message
    assert [result.model.values[n] for n in ("VJ", "M")] == pytest.approx([1.5, 0.8], rel=0.01)


def test_a_line_before_a_one_port():
    sweeps = [
        closed_form.network(
            HERTZ, own.s * np.exp(-4j * np.pi * HERTZ * 140e-12)[:, None, None], bias
        )
        for bias in (-4, -2, -1, 0)
        for own in closed_form.bias_sweep(NOTE | {"CP": 0.0}, "one-port", [bias], HERTZ, seed=-bias)
    ]
    result = extract.fit(sweeps)
    assert "140 ps at port 1" in result.findings[0].message
    assert result.model.values["CJO"] == pytest.approx(NOTE["CJO"], rel=0.03, abs=0)


def test_a_meter_zeroed_on_the_pads():
    result = extract.fit(FAULTS / "nulled_cv")
    truth = {"CJO": 300e-15, "VJ": 0.9, "M": 0.45, "RS": 6.0, "CP": 50e-15}
    assert {n: result.model.values[n] for n in truth} == pytest.approx(truth, rel=0.01, abs=0)
    assert result.quality == "good" and "zeroed on the pads" in " ".join(result.notes)


def test_leads_are_no_part_of_the_model():
    lab = Lab(Device(NOTE, "one-port"), 1, {"lead"}, size=2)
    result = extract.fit([lab.iv(), *lab.sweeps(40)])
    assert result.model.values["RS"] + result.model.values.get("RPAD", 0) == pytest.approx(
        9, rel=0.005
    )
    assert "put down to the leads" in " ".join(result.notes)


def test_the_advice_holds_when_followed():
    lab = Lab(Device(NOTE | {"RPAD": 1e-6}, "one-port"), 4, ())
    data = [lab.iv(), *lab.sweeps(40, [-0.5, 0.0, 0.2])]
    before = extract.fit(data)
    gains = {gain.key: gain for own in before.advice if own.name == "M" for gain in own.gains}
    biases = [float(v) for v in gains["reverse_biases"].measurement[16:-6].split(",")]
    followed = {"cv": [lab.cv()], "reverse_biases": lab.sweeps(40, [-0.5, 0, 0.2, *biases])[3:]}
    for key, more in followed.items():
        after = extract.fit([*data, *more]).parameters["M"]
        assert after.stderr == pytest.approx(gains[key].stderr, rel=0.35), key
        assert after.stderr < 0.85 * before.parameters["M"].stderr
    (on_is,) = (own for own in before.advice if own.name == "IS")
    measured = extract.fit(data, budget={"temperature": "0.3K"}).parameters["IS"].stderr
    assert (on_is.gains[0].key, on_is.gains[0].stderr) == (
        "temperature",
        pytest.approx(measured, rel=0.05),
    )
    assert before.advice[-1].name == "2f of 2 GHz at 10 dBm"


@pytest.mark.parametrize("device", ["pin", "polynomial"])
def test_the_budget_serves_other_families(device):
    lab = Lab(Device(NOTE | {"CP": 0.0}, "one-port"), 3, {"vna"})
    sweeps = lab.sweeps(30, [-4, -3, -2, -1, 0] if device == "polynomial" else [-3, -3, -3])
    own = extract.fit(sweeps, device=device).parameters["CT0" if device == "polynomial" else "CJO"]
    assert next(iter(own.budget)) in ("analyser", "parts")


def test_the_calibration_against_its_dense_covariance():
    rng, hertz = np.random.default_rng(0), HERTZ[:9]
    s = np.array([closed_form.scattering(NOTE, "series", bias, hertz) for bias in (-2, 0, 0.4)])
    priors, basis = Priors(TYPICAL, hertz, 2), sensitivities(s, np.ones((2, 2), bool)) / 1e-3
    terms = np.einsum("fj,tjk->ftk", priors.shapes, priors.mixing.reshape(8, 9, -1))
    fast = np.einsum("bfet,fg->bfegt", basis * priors.fast, np.eye(9)).reshape(108, -1)
    moves = np.c_[np.einsum("bfet,ftk->bfek", basis, terms).reshape(108, -1), fast, 1j * fast]
    covariance = np.eye(216) + np.r_[moves.real, moves.imag] @ np.r_[moves.real, moves.imag].T
    residual = rng.normal(size=216)
    ours = Calibration(priors, basis, Scales())
    rest, unknowns = ours.remove((residual[:108] + 1j * residual[108:]).reshape(3, 9, 4))
    squares = np.sum(np.abs(rest) ** 2) + unknowns @ unknowns
    assert squares == pytest.approx(residual @ np.linalg.solve(covariance, residual))
    assert ours.log_det == pytest.approx(np.linalg.slogdet(covariance)[1])
