"""The analyser's power, its bias tees and its drift. All data are simulated, not by our solver."""

import json

import numpy as np
import pytest

import extract
from extract.fitting.convergence import converge
from extract.fitting.decision import compare
from extract.fitting.instruments.analyser import DRIFT
from tests.support import closed_form
from tests.support.driven_lab import CAUSES, DrivenLab
from tests.support.models import DATA, FAULTS

BENCH = FAULTS.parent / "bench"


def causes(result):
    return {found.code: found.message for found in result.findings if found.code in CAUSES}


def assert_true_to(result, card):
    assert result.quality == "good" and result.model.values.keys() == {*card, "FC"}
    assert all(data.used.any() for data in result.comparisons)
    for name, value in card.items():
        assert abs(result.parameters[name].value - value) < 2 * result.parameters[name].stderr
    assert result.model.values["CJO"] == pytest.approx(card["CJO"], rel=0.005, abs=0)


def fitted(lab, **options):
    return extract.fit([lab.iv(), *lab.sweeps()], **options)


def truth_of(folder):
    return json.loads((BENCH / folder / "truth.json").read_text())


@pytest.mark.parametrize(
    ("folder", "code", "words"),
    [("hard_drive", "analyser_power", "-15.0"), ("bias_tee", "bias_resistance", "show 2.")],
)
def test_the_cause_is_fitted_and_named(folder, code, words):
    result = extract.fit(BENCH / folder)
    assert_true_to(result, truth_of(folder)["parameters"])
    assert [*causes(result)] == [code] and words in causes(result)[code]


@pytest.mark.parametrize(
    ("folder", "option", "key"),
    [("hard_drive", "analyser_power", "analyser_dbm"), ("bias_tee", "tee_resistance", "tee_ohm")],
)
def test_a_stated_cause_is_not_fitted(folder, option, key):
    truth = truth_of(folder)
    result = extract.fit(BENCH / folder, **{option: truth[key]})
    assert_true_to(result, truth["parameters"])
    assert not causes(result)


@pytest.mark.parametrize("mount", ["series", "shunt"])
def test_all_three_at_once(mount):
    result = fitted(lab := DrivenLab(5, CAUSES, mount))
    assert_true_to(result, lab.card)
    assert causes(result).keys() == {*CAUSES}


def test_a_replay_has_the_same_causes(tmp_path):
    first = extract.fit(BENCH / "hard_drive")
    first.save(tmp_path)
    again = extract.fit(tmp_path / "replay.toml")
    assert again.model.values == pytest.approx(first.model.values, rel=1e-6, abs=0)
    assert causes(again) == causes(first)


def test_a_sound_lab_has_no_cause():
    result = fitted(lab := DrivenLab(1))
    assert_true_to(result, lab.card)
    assert not causes(result)


def test_real_heating_is_not_put_down_to_the_bench():
    result = fitted(lab := DrivenLab(2, ("heating",), "series"))
    assert result.model.values["RTH"] == pytest.approx(lab.rth, rel=0.3) and not causes(result)


def test_a_bad_contact_is_still_found_beside_a_hard_drive():
    lab = DrivenLab(3, ("analyser_power", "contact"), "series")
    result = fitted(lab)
    left_out = [data.bias_v for data in result.comparisons if not data.used.any()]
    assert left_out == pytest.approx([lab.biases[lab.bad]]) and "analyser_power" in causes(result)


def drifting(degrees):
    lab = DrivenLab(4, mount="series")
    turns = np.exp(1j * np.deg2rad(degrees) * np.linspace(-0.5, 0.5, lab.biases.size))
    sweeps = [
        closed_form.network(lab.hertz, sweep.s * turn, bias)
        for sweep, turn, bias in zip(lab.sweeps(), turns, lab.biases, strict=True)
    ]
    return [lab.iv(), *sweeps]


def test_a_steady_drift_is_named_with_its_size():
    assert "0.7 degrees" in causes(extract.fit(drifting(0.7)))["drift"]


def test_a_faint_drift_is_not_kept_for_what_noise_gains():
    steady = extract.fit(drifting(0.03))._fit
    richer = converge(DRIFT.prepare(steady))
    trial = compare(DRIFT, steady, richer, DRIFT.penalty, entering=True)
    assert trial.deviance_gain > 0 and not trial.accepted


def test_a_drift_far_beyond_the_budget_is_no_excuse():
    result = extract.fit(drifting(12.0))
    assert "drift" not in causes(result) and result.quality != "good"


def test_only_a_stated_power_with_no_steady_state_ends_the_fit(monkeypatch):
    def unsettled(*_):
        raise extract.ConvergenceError("no steady state")

    monkeypatch.setattr("extract.fitting.residuals.analyser.Described", unsettled)
    files = DATA / "anodes/anode_6um"
    assert extract.fit(files).parameters["CJO"].stderr
    with pytest.raises(extract.ConvergenceError):
        extract.fit(files, analyser_power="-10dBm")
