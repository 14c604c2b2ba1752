"""Models against data with no fit, and models with other values. The data are simulated."""

import numpy as np
import pytest

import extract
from tests.support import closed_form, ngspice
from tests.support.lab import NOTE
from tests.support.models import DATA, GAN, GAN_PADS, TRIPLER, card_of, model_of, write_curve

CARD = {"IS": 5e-9, "N": 1.08, "RS": 8.0, "CJO": 3e-13, "VJ": 0.65, "M": 0.45}
VOLTS, BIASES = np.linspace(0.1, 0.6, 51), np.linspace(-4, 0, 21)


@pytest.fixture
def files(tmp_path):
    write_curve(tmp_path / "iv.csv", VOLTS, closed_form.current(CARD, VOLTS))
    write_curve(tmp_path / "cv.csv", BIASES, closed_form.capacitance(CARD, BIASES), "V (V),C (F)")
    other = CARD | {"IS": 6e-9, "CJO": 3.3e-13}
    (tmp_path / "parts.lib").write_text(f"{card_of(CARD, 'right')}\n{card_of(other, 'wrong')}")
    return tmp_path, other


def test_the_errors_are_those_of_the_closed_form(files, cli):
    folder, other = files
    names = [f"{folder}/parts.lib:{name}" for name in ("right", "wrong")]
    data = ["--data", folder / "iv.csv", "--data", folder / "cv.csv"]
    right, wrong = cli("compare", *names, *data, "--json").json["models"]
    assert [right["name"], wrong["name"]] == names
    assert all(row["worst"] < 1e-3 for row in right["errors"])
    errors = closed_form.current(other, VOLTS) / closed_form.current(CARD, VOLTS) - 1
    iv, cv = wrong["errors"]
    assert (iv["kind"], iv["source"]) == ("iv", str(folder / "iv.csv"))
    assert (iv["rms"], iv["worst"]) == pytest.approx(
        (np.sqrt(np.mean(errors**2)), errors.max()), 2e-3
    )
    assert (cv["rms"], cv["worst"]) == pytest.approx((0.1, 0.1), 2e-3)
    assert f"I-V {names[0]}" in cli("compare", *names, *data).out


@pytest.mark.parametrize(
    ("example", "device", "kinds"),
    [
        ("schottky", "diode", {"iv", "cv", "detector"}),
        ("varactor", "varactor", {"iv", "cv", "recovery"}),
        ("avalanche/sweep", "avalanche", {"sparams"}),
    ],
)
def test_a_fitted_model_has_the_errors_that_its_fit_reported(example, device, kinds):
    fitted = extract.fit(DATA / example, device=device)
    (model,) = extract.compare(fitted, DATA / example).models
    assert {row["kind"] for row in model.errors} == kinds
    found = {row["source"]: row["rms"] for row in model.errors}
    for data in fitted.comparisons:
        assert found[data.name] == pytest.approx(data.rms_error, rel=0.02)


@pytest.mark.plots
def test_a_card_goes_into_the_mount_of_the_data(tmp_path, cli):
    model_of(GAN | GAN_PADS["shunt"], "pair", "shunt").save(tmp_path / "true.json")
    (tmp_path / "bare.lib").write_text(card_of(GAN))
    models = tmp_path / "true.json", tmp_path / "bare.lib"
    words = "--device", "pair", "--data", TRIPLER / "shunt", "-o", tmp_path, "--json"
    true, bare = cli("compare", *models, *words).json["models"]
    limits = {"iv": 0.003, "sparams": 0.002, "harmonics": 0.3}
    assert {row["kind"] for row in true["errors"]} == {*limits}
    for good, bad in zip(true["errors"], bare["errors"], strict=True):
        assert good["rms"] < limits[good["kind"]] < bad["rms"]
    page = (tmp_path / "comparison.html").read_text()
    assert page.count("data:image/png") == 4 and "SIMULATED" in page


def test_every_model_is_drawn_over_the_data(files):
    folder, other = files
    result = extract.compare({"ours": model_of(CARD), "theirs": model_of(other)}, folder)
    assert result.plot_names() == ["iv", "cv"] and len(result.to_pandas()) == 4
    from matplotlib.figure import Figure

    axes = result.plot("cv", Figure().add_subplot())
    tops = {float(f"{max(line.get_ydata(), default=0):.3g}") for line in axes.lines}
    assert tops == {0, CARD["CJO"], other["CJO"]}
    assert [text.get_text().strip() for text in axes.get_legend().texts] == ["ours", "theirs"]


def test_a_changed_value_is_what_ngspice_then_sees(files, cli):
    folder, _ = files
    words = folder / "parts.lib", "--card", "right", "--set", "RS=3", "--set", "ikf=10mA"
    changed = ngspice.current(cli("export", *words).out, VOLTS)
    direct = f".subckt dut a k\nD1 a k d\n{card_of(CARD | {'RS': 3.0, 'IKF': 0.01})}\n.ends"
    assert changed == pytest.approx(ngspice.current(direct, VOLTS), rel=1e-4, abs=0)


def test_with_values_leaves_the_model_as_it_was(files, tmp_path):
    fitted = extract.fit([files[0] / "iv.csv", files[0] / "cv.csv"]).model
    changed = fitted.with_values(RS=3, LS="80pH", CP=2e-14)
    assert fitted.values["RS"] == pytest.approx(8, rel=1e-3) and "LS" not in fitted.values
    assert (changed.parameters["RS"].status, changed.parameters["RS"].stderr) == ("fixed", None)
    hot = fitted.with_values(RTH=2e4).current(0.6)
    assert hot > 1.1 * fitted.current(0.6), "the fit lists RTH, but its circuit had no use for it"
    assert changed.parameters["N"] == fitted.parameters["N"]
    assert {*fitted.covariance.names} - {*changed.covariance.names} == {"RS"}
    hertz = np.array([1e9, 2e10])
    expected = closed_form.scattering(
        CARD | {"RS": 3, "LS": 8e-11, "CP": 2e-14}, "series", -1, hertz
    )
    changed.save(tmp_path / "changed.json")
    reopened = extract.load_model(tmp_path / "changed.json")
    assert reopened.sparameters(hertz, bias=-1) == pytest.approx(expected, abs=1e-3)
    assert "RS = 3 ohm" in reopened.notes[-1]


@pytest.mark.parametrize(
    "words",
    [
        "simulate --frequency 1GHz --power 10",
        "mixer --rf 1.1GHz --lo 1GHz --lo-power 5",
        "loadpull --frequency 1GHz --power 10 --harmonic 2",
        "export",
    ],
)
def test_set_equals_a_model_with_that_value(words, cli, tmp_path):
    verb, *rest = words.split()
    for name, ohm in (("first", 8.0), ("second", 20.0)):
        (tmp_path / f"{name}.lib").write_text(card_of(CARD | {"RS": ohm}))

    def numbers(name, *more):
        found = cli(verb, tmp_path / name, *rest, *more, "--json").json
        found["text"] = [line for line in found.get("text", "").splitlines() if line[:1] != "*"]
        return found | {"seconds": 0, "warnings": []}

    assert numbers("first.lib", "--set", "RS=20") == numbers("second.lib") != numbers("first.lib")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"RX": 1}, "no room for RX; its parameters are IS, N"),
        ({"RS": -1}, "not physical"),
        ({"CJO": "3V"}, "CJO"),
    ],
)
def test_a_value_that_cannot_be_is_refused(values, cause):
    with pytest.raises(extract.InputError, match=cause):
        model_of(NOTE).with_values(**values)


def test_a_wide_miss_does_not_pass_for_noise():
    """The reverse current is 46 nA, which a floor of the miss's own size would hide."""
    (model,) = extract.compare(model_of(CARD), DATA / "schottky/iv.csv").models
    assert model.comparisons[0].reverse().rms_error == pytest.approx(1 - 5 / 46, abs=0.02)
