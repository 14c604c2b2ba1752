"""From the simulated tripler's files to a checked model."""

import json
import shutil

import numpy as np
import pytest

import extract
from tests.support import ngspice
from tests.support.models import GAN, GAN_PADS, TRIPLER, card_of

# ngspice transients of the true circuits, at 10, 15, 20, 25 and 28 dBm.
THIRD_DBM = {
    "series": [-33.932, -24.323, -15.459, -7.520, -3.339],
    "shunt": [-34.447, -24.322, -15.066, -7.013, -3.141],
}


@pytest.fixture(scope="module", params=["series", "shunt"])
def fitted(request, tmp_path_factory):
    result = extract.fit(TRIPLER / request.param, device="pair")
    result.save(folder := tmp_path_factory.mktemp("out"))
    return result, folder


def test_small_signal_data_predict_the_third_harmonic(fitted):
    result, folder = fitted
    sweep = extract.simulate(folder / "model.json", "1.2GHz", [10, 15, 20, 25, 28])
    error = np.abs(sweep.power_dbm(3) - THIRD_DBM[result.model.mount]).max()
    print(f"{result.model.mount}: third harmonic within {error:.3f} dB")
    assert error < 0.3
    assert result.check.passed and result.check.independent
    for name, true in GAN.items():
        assert abs(result.parameters[name].value - true) < 4 * result.parameters[name].stderr, name
    assert result.parameters["LPAD"].value == pytest.approx(
        GAN_PADS[result.model.mount]["LPAD"], 0.02
    )
    assert any("leaves the fitted range" in warning for warning in result.warnings)


def test_the_library_gives_our_harmonics_in_ngspice(fitted):
    result, folder = fitted
    circuit = f".include {folder / 'model.lib'}\nX1 p1 p2 dut_2port"
    theirs = ngspice.dbm(ngspice.load_phasors(circuit, 1.2e9, 25))
    ours = extract.simulate(result.model, 1.2e9, 25)
    assert [ours.power_dbm(k)[0] for k in (1, 3, 5)] == pytest.approx(theirs[::2], abs=0.02)


def test_confidence_bands_against_drawn_models(fitted):
    model = fitted[0].model
    mean = [model.values[name] for name in model.covariance.names]
    sigma = np.sqrt(np.diag(model.covariance.matrix))
    correlation = model.covariance.matrix / np.outer(sigma, sigma)
    levels = []
    for draw in np.random.default_rng(0).multivariate_normal(0 * sigma, correlation, 150):
        drawn = zip(model.covariance.names, mean + sigma * draw, strict=True)
        parameters = {**model.parameters, **{name: extract.Parameter(v) for name, v in drawn}}
        other = extract.Model(device="pair", circuit=model.circuit, parameters=parameters)
        levels.append(extract.simulate(other, 1.2e9, 20).power_dbm(3)[0])
    stderr_db = extract.simulate(model, 1.2e9, 20).rows[2].stderr_db
    assert stderr_db == pytest.approx(np.std(levels), rel=0.2)


def test_outputs_are_labelled_simulated(fitted):
    for name in ("model.lib", "report.html"):
        assert "SIMULATED" in (fitted[1] / name).read_text()
    assert len(json.loads((fitted[1] / "model.json").read_text())["inputs"][0]["sha256"]) == 64


def test_harmonics_4_db_off_fail_with_status_1(tmp_path, cli):
    folder = shutil.copytree(TRIPLER / "series", tmp_path / "lab")
    lines = (folder / "harmonics.csv").read_text().splitlines()
    shifted = [f"{row.rpartition(',')[0]},{float(row.rpartition(',')[2]) + 4}" for row in lines[2:]]
    (folder / "harmonics.csv").write_text("\n".join([*lines[:2], *shifted, ""]))
    outcome = cli("fit", folder, "--device", "pair", "-o", tmp_path / "out", "--json")
    assert outcome.status == 1 and outcome.json["check"]["worst_db"] == pytest.approx(4, abs=0.3)


def test_zero_bias_alone_leaves_the_cv_law_undetermined(tmp_path):
    files = [TRIPLER / "series/iv.csv", TRIPLER / "series/sparams/dut_0.0V.s2p"]
    result = extract.fit(files, device="pair")
    result.save(tmp_path)
    for name in ("VJ", "M"):
        parameter = result.parameters[name]
        assert (parameter.status, parameter.stderr) == ("undetermined", None)
        assert "bias" in parameter.reason
        assert f"UNDETERMINED: {name}" in (tmp_path / "model.lib").read_text()


def test_harmonics_can_stand_in_for_capacitance_data():
    files = [TRIPLER / "series/iv.csv", TRIPLER / "series/harmonics.csv"]
    result = extract.fit(files, device="pair", fit_harmonics=True)
    assert result.check.passed and not result.check.independent
    for name in ("CJO", "VJ", "M"):
        assert result.parameters[name].value == pytest.approx(GAN[name], rel=0.05, abs=0)


def test_a_mismatched_pair_predicts_its_even_harmonics():
    weak = GAN | {"IS": 0.1e-6, "RS": 100.0}
    body = f"D1 a k d1\nD2 k a d2\n{card_of(GAN, 'd1')}\n{card_of(weak, 'd2')}"
    library = f".subckt dut a k\n{body}\n.ends"
    volts, biases = np.linspace(-3, 3, 61), np.linspace(-0.6, 0.6, 13)
    curves = [
        extract.IVCurve(voltage_v=volts, current_a=ngspice.current(library, volts)),
        extract.CVCurve(voltage_v=biases, capacitance_f=ngspice.capacitance(library, biases)),
    ]
    result = extract.fit(curves, device="pair", width="50um")
    assert result.parameters["IS_R"].value == pytest.approx(0.1e-6, rel=0.01)
    second = ngspice.dbm(ngspice.load_phasors(f"{library}\nX1 p1 p2 dut", 1.2e9, 20))[1]
    assert extract.simulate(result.model, 1.2e9, 20).power_dbm(2)[0] == pytest.approx(
        second, abs=0.1
    )
    cutoff = next(figure for figure in result.figures if figure.key == "cutoff_hz")
    assert cutoff.value == pytest.approx(1 / (2 * np.pi * GAN["RS"] * GAN["CJO"]), rel=0.02)


@pytest.mark.parametrize("content", [None, "", "V (V),I (A)\n0.1,1e-9\n0.2,1e-8\n0.3", "a poem\n"])
def test_bad_input_leaves_earlier_outputs_whole(tmp_path, cli, content):
    (tmp_path / "model.json").write_text("earlier")
    if content is not None:
        (tmp_path / "iv.csv").write_text(content)
    cli("fit", tmp_path / "iv.csv", "-o", tmp_path).assert_refused("iv.csv")
    assert (tmp_path / "model.json").read_text() == "earlier"


def test_a_file_of_the_wrong_kind(tmp_path, cli):
    cli("fit", TRIPLER / "series/harmonics.csv", "-o", tmp_path).assert_refused("harmonics data")
    cli("check", TRIPLER / "series/iv.csv", TRIPLER / "series/iv.csv").assert_refused("not a model")
