"""The quality, the findings and the worst error, on simulated data."""

import numpy as np
import pytest

import extract
from extract.outputs.export.spice import model_to_spice
from tests.support import closed_form, ngspice
from tests.support.closed_form import current, cv_curve, iv_curve, noisy
from tests.support.models import FAULTS, write_curve

CARD = {"IS": 2e-9, "N": 1.15, "RS": 12.0, "CJO": 4e-13, "VJ": 0.75, "M": 0.42}
VOLTS = np.linspace(0.05, 0.9, 86)
AMPS = current(CARD, VOLTS)


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.mark.parametrize("name", ["generation_leakage.csv", "zener_soft.csv"])
def test_a_missed_reverse_branch_is_the_error_given_everywhere(cli, tmp_path, name):
    found = cli("fit", FAULTS / name, "-o", tmp_path, "--json", "--plain").json
    (curve,) = extract.read(FAULTS / name)
    reverse = curve.voltage_v < -0.01
    amps = ngspice.current((tmp_path / "model.lib").read_text(), curve.voltage_v[reverse])
    error = np.sqrt(np.mean((amps / curve.current_a[reverse] - 1) ** 2))
    worst = found["worst"]["iv"]
    assert (worst["branch"], worst["rms_error"]) == ("reverse", pytest.approx(error, rel=0.1))
    assert found["quality"] != "good" and found["findings"][0]["code"] == "poor_fit"
    assert found["findings"][0]["message"] in found["warnings"]
    said = f"{100 * worst['rms_error']:.3g} % (reverse"
    assert said in found["verdict"] and said in (tmp_path / "report.html").read_text()
    assert said in " ".join(cli("fit", FAULTS / name, "-o", tmp_path, "--plain").out.split())


def test_only_strict_changes_the_exit_status(cli, tmp_path):
    good = write_curve(tmp_path / "iv.csv", VOLTS, noisy(AMPS, 3e-3))
    statuses = [
        cli("fit", path, "-o", tmp_path / "out", "--plain", *strict).status
        for path in (good, FAULTS / "zener_soft.csv", FAULTS / "mA_no_unit.csv")
        for strict in ([], ["--strict"])
    ]
    assert statuses == [0, 0, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("amps", "quality"),
    [
        (noisy(AMPS, 0.06), "good"),
        (noisy(AMPS, 1e-3) * (1 + 0.02 * np.sin(40 * VOLTS)), "good"),
        (noisy(AMPS, 1e-3) * (1 + 0.1 * np.sin(40 * VOLTS)), "doubtful"),
        (noisy(AMPS, 1e-3) * (1 + 0.5 * np.sin(40 * VOLTS) * (VOLTS < 0.4)), "poor"),
        (noisy(AMPS, 3e-3) * np.where((VOLTS > 0.3) & (VOLTS < 0.38), 1.2, 1), "doubtful"),
    ],
    ids=["noise alone", "slight ripple", "ripple", "strong ripple", "a short stretch"],
)
def test_a_miss_counts_against_the_noise(amps, quality):
    result = extract.fit(iv_curve(VOLTS, amps))
    assert result.quality == quality
    assert codes(result) == ["poor_fit"] * (quality != "good")


@pytest.mark.parametrize("budget", ["ideal", "typical"])
def test_one_bad_sweep_among_good_ones_is_named(budget):
    hertz = np.linspace(1e9, 2e10, 41)
    sweeps = closed_form.bias_sweep(CARD, "one-port", [0, -1, -2, -3, -4, -6], hertz)
    loose = closed_form.scattering(CARD | {"RS": 30.0}, "one-port", -5, hertz)
    result = extract.fit(
        [*sweeps, closed_form.network(hertz, loose, -5, 1e-3, name="loose")], budget=budget
    )
    assert result.quality != "good" and ("(loose)" in result.verdict) == (budget == "ideal")
    assert {f.source for f in result.findings if f.code == "outlying_sweep"} == {"loose"}


def test_what_is_wrong_travels_with_the_model():
    result = extract.fit(FAULTS / "zener_soft.csv", plain=True)
    assert result.findings[0].message in result.model.notes
    assert "misses the reverse" in model_to_spice(result.model)


@pytest.mark.parametrize("span", [(0, 5), (-1, 0.9)])
def test_white_noise_on_many_points_is_not_systematic(span):
    volts = np.linspace(*span, 100_000)
    result = extract.fit(iv_curve(volts, noisy(current(CARD, volts), 0.01)))
    assert result.quality == "good"
    assert "systematic" not in " ".join((*result.warnings, *result.notes))


@pytest.mark.parametrize("volts", [np.linspace(0, 8, 100_000), np.repeat(VOLTS[::3], 3333)])
def test_averaging_a_long_sweep_leaves_no_bias(volts):
    result = extract.fit(iv_curve(volts, noisy(current(CARD, volts), 3e-3)), budget="ideal")
    for name in ("IS", "N", "RS"):
        found = result.parameters[name]
        assert abs(found.value - CARD[name]) < 3 * found.stderr < 1e-3 * CARD[name]


def test_a_constant_gap_points_at_the_zeroing():
    result = extract.fit(FAULTS / "nulled_cv", budget="ideal")
    assert result.quality == "poor" and "was zeroed" in result.findings[0].message


def test_noise_that_could_hide_a_wrong_model_is_said():
    volts = np.linspace(-5, 0, 60)
    result = extract.fit(cv_curve(volts, noisy(closed_form.capacitance(CARD, volts), 0.1)))
    assert codes(result) == ["noisy_data"]


def test_a_batch_keeps_a_doubtful_device_and_says_so(tmp_path):
    wavy = AMPS * (1 + 0.5 * np.sin(40 * VOLTS) * (VOLTS < 0.4))
    for name, amps in {"a": AMPS, "b": 1e3 * AMPS, "c": wavy}.items():
        (tmp_path / "in" / name).mkdir(parents=True)
        write_curve(tmp_path / "in" / name / "iv.csv", VOLTS, noisy(amps, 3e-3))
    table = extract.batch(tmp_path / "in", tmp_path / "out", jobs=1).to_pandas()
    assert list(table["status"]) == ["ok", "ok", "failed"]
    assert list(table["quality"]) == ["good", "doubtful", "poor"]
