"""`Tuning`, and values that are set by hand after a fit."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import extract
from extract import ConvergenceError, InputError, Tuning
from extract.units import format_value
from tests.support.models import DATA

CURVES = ("iv.csv", "cv.csv")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(example="schottky", names=CURVES, **options):
    shutil.copytree(DATA / example, "data")
    extract.fit([Path("data", name) for name in names], **options).save("out")
    return Tuning("out")


def knob(tuning, name):
    return next(own for own in tuning.knobs if own.name == name)


def data_of(tuning, file, model=0):
    return next(c for c in tuning.errors.models[model].comparisons if c.name.endswith(file))


def view(tuning, name):
    return next(own for own in tuning.views() if own.name == name)


def assert_repeats(tuning, recipe="out/replay.toml"):
    values = extract.fit(recipe).model.values
    assert values == pytest.approx(tuning.model.values, rel=1e-6, abs=0)


def test_values_move_the_curves_and_can_be_undone():
    tuning = opened()
    fitted, before = tuning.model.values["CJO"], data_of(tuning, "cv.csv").modelled
    for factor in (1.1, 1.2):
        tuning.set("CJO", factor * fitted, sliding=True)
    tuning.set("cjo", 1.3 * fitted)
    assert data_of(tuning, "cv.csv").modelled / before == pytest.approx(1.3, rel=1e-3)
    assert (knob(tuning, "CJO").status, knob(tuning, "CJO").stderr) == ("set by hand", None)
    tuning.undo()
    assert not (tuning.unsaved or tuning.can_undo), "one slide is one step"
    tuning.redo()
    tuning.reset()
    assert tuning.model.values["CJO"] == fitted and knob(tuning, "CJO").stderr
    tuning.undo()
    assert tuning.model.values["CJO"] == 1.3 * fitted


def test_a_slide_that_starts_in_place_spares_the_step_before():
    tuning = opened()
    for ohms, sliding in ((5, False), (5, True), (6, False)):
        tuning.set("RS", ohms, sliding=sliding)
    tuning.undo()
    assert tuning.model.values["RS"] == 5


def test_text_reads_back_and_a_refusal_changes_nothing():
    tuning = opened("troubled-iv", ["iv.csv"])
    for name, text, value in (("RSH", "16.535 Mohm", 16.535e6), ("RS", "610 mohm", 0.61)):
        tuning.set(name, text)
        assert tuning.model.values[name] == pytest.approx(value)
        assert format_value(knob(tuning, name).value, "ohm", 5) == text
    tuning.reset()
    for change, words in (
        (lambda: tuning.set("RS", "3 pF"), "RS"),
        (lambda: tuning.set("RS", -1), "RS"),
        (lambda: tuning.bound("RS", 5, 2), "RS"),
        (lambda: tuning.weigh("iv.csv", 0), "above 0"),
        (lambda: tuning.use("iv.csv", False), "at least one"),
        (lambda: tuning.mask("iv.csv", 70, 80), "no point"),
    ):
        with pytest.raises(InputError, match=words):
            change()
        assert not tuning.unsaved
    tuning.hold("RS")
    tuning.hold("RS", False)
    assert not tuning.unsaved


def test_steering_is_saved_and_can_be_taken_back_after_reopening():
    tuning, earlier = opened(), Path("out/model.json").read_text()
    tuning.mask("iv.csv", "200mV", "0.3V")
    tuning.weigh("iv.csv", 2)
    tuning.use("cv.csv", False)
    tuning.set("RS", 9)
    tuning.bound("RS", None, 7.5)
    tuning.set("N", 1.1)
    tuning.hold("N")
    tuning.choose(next(own.title for own in tuning.parts if "shunt" in own.title), True)
    with pytest.raises(InputError, match="refit"):
        tuning.save()
    assert tuning.refit()
    curve = data_of(tuning, "iv.csv")
    assert curve.exclusions() and np.array_equal(~curve.used, abs(curve.x - 0.25) < 0.0501)
    assert (knob(tuning, "RS").status, tuning.model.values["N"]) == ("at bound", 1.1)
    assert "RSH" in tuning.model.values and not knob(tuning, "CJO").stderr
    tuning.save()
    assert Path("out/model.replaced-1.json").read_text() == earlier
    assert_repeats(tuning)

    again = Tuning("out")
    assert again.files == tuning.files and {*again.parts} >= {*tuning.parts}
    assert [(k.held, k.bounds) for k in again.knobs] == [(k.held, k.bounds) for k in tuning.knobs]
    again.use("cv.csv")
    again.mask("iv.csv", 0, 1, masked=False)
    again.refit()
    assert knob(again, "CJO").stderr and data_of(again, "iv.csv").used.all()


def test_a_cancelled_or_failed_refit_changes_nothing(monkeypatch):
    tuning = opened()
    tuning.set("RS", 9)
    result = tuning.result
    assert not tuning.refit(lambda _: tuning.cancel())

    def fail(*_):
        raise ConvergenceError("no step helps")

    monkeypatch.setattr("extract.workflow.tuning.saved.run_job", fail)
    with pytest.raises(ConvergenceError, match="nothing changed: no step helps"):
        tuning.refit()
    assert tuning.result is result and tuning.model.values["RS"] == 9


def test_a_moved_or_changed_file_loses_nothing(monkeypatch):
    tuning, file = opened(), Path("data/cv.csv")
    tuning.set("RS", 9)
    text = file.read_text()
    file.unlink()
    for work in (tuning.refit, tuning.save, lambda: Tuning("out")):
        with pytest.raises(InputError, match=r"cv\.csv has been moved or deleted"):
            work()
    file.write_text(text.rstrip().rpartition("\n")[0])
    with pytest.raises(InputError, match=r"cv\.csv has changed"):
        tuning.save()
    again = Tuning("out")
    assert "cv.csv has changed" in again.warnings[0] and again.overlays == ["as saved"]

    tuning.mask("iv.csv", 0.2, 0.3)
    draft = tuning.save_draft().resolve()
    monkeypatch.chdir("data")
    result = extract.fit(draft)
    assert result.model.values["RS"] == 9
    assert [c.kind for c in result.comparisons if not c.used.all()] == ["iv"]


def test_other_models_come_with_their_errors():
    tuning = opened()
    Path("vendor.lib").write_text(".model A D(IS=1n)\n.model B D(IS=1n CJO=2p)\n")
    tuning.overlay("saved", "out/model.json")
    tuning.overlay("vendor", "vendor.lib", card="B")
    ours, saved, vendor = (data_of(tuning, "cv.csv", k).rms_error for k in range(3))
    assert saved == pytest.approx(ours, rel=1e-3) and vendor > 100 * ours
    lines = [s for s in view(tuning, "cv").plot().panels[0].series if s.dash and len(s.y)]
    assert len(lines) == 2 and np.interp(0, lines[1].x, lines[1].y) / 2e-12 == pytest.approx(
        1, 0.01
    )


BENCH = {"mount": "shunt", "reference": str(DATA / "lab-day/two_tone_thru.csv"), "attenuation": 10}
OWN = {"start": "data/hbv.lib", "refit": "CMAX,CMIN,V0,RS,I0,V1", "fit_harmonics": True}
KINDS = {
    "smith": ("avalanche", ["sweep"], {"device": "avalanche"}, "CD"),
    "harmonics": ("own-law", ["iv.csv", "harmonics.csv"], OWN, "CMAX"),
    "two_tone": ("lab-day", [*CURVES, "two_tone.csv"], BENCH, "CJO"),
    "detector": ("schottky", ["detector_100kohm.csv"], {}, "IS"),
}


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_plot_follows_a_value_and_takes_a_mask(name):
    example, files, options, parameter = KINDS[name]
    tuning = opened(example, files, **options)

    def series(role):
        return [
            s for s in view(tuning, name).plot().panels[0].series if s.role == role and len(s.x)
        ]

    before, points = series("model")[0].y, series("measured")[0]
    tuning.set(parameter, 1.2 * tuning.model.values[parameter])
    assert not np.allclose(series("model")[0].y, before, rtol=1e-3, atol=0)
    x, y = points.x[-3], points.y[-3]
    box = (x - 1e-9, x + 1e-9), (y - 1e-9, y + 1e-9)
    tuning.mask_box(view(tuning, name), *box)
    assert {x} == {own for s in series("excluded") for own in s.x}
    tuning.mask_box(view(tuning, name), *box, masked=False)
    assert not tuning.needs_refit
    tuning.undo()
    tuning.refit()
    assert x not in series("measured")[0].x
    tuning.set(parameter, 1.01 * tuning.model.values[parameter])
    tuning.save()
    assert_repeats(tuning)


def test_one_plot_of_each_kind_comes_first_and_files_can_be_chosen():
    tuning = opened("gan-tripler/shunt", ["."], device="pair")
    assert [own.name for own in tuning.views()][:3] == ["iv", "smith", "harmonics"]
    smith, *_ = tuning.views(["*-2.0V.s2p"])
    assert [own.label for own in smith.plot().panels[0].series if own.label] == ["-2 V"]


def test_a_value_set_by_hand_is_marked_everywhere(cli):
    curves = [DATA / "schottky" / name for name in CURVES]
    fitted, outcome = extract.fit(curves), cli("fit", *curves, "--set", "RS=12", "-o", "out")
    row = next(line for line in outcome.out.splitlines() if line.startswith("RS "))
    assert row.split()[:6] == ["RS", "12", "ohm", "set", "by", "hand"]
    for name in ("model.json", "model.lib", "report.html"):
        assert "set by hand: RS = 12 ohm" in Path("out", name).read_text(encoding="utf-8")
    result = extract.fit("out/replay.toml")
    assert (result.parameters["RS"].value, result.parameters["RS"].stderr) == (12, None)
    assert result.parameters["N"].value == pytest.approx(fitted.parameters["N"].value)
    assert (fitted.quality, result.quality) == ("good", "poor")
    assert "set_by_hand" in [finding.code for finding in result.findings]


def test_the_verb_says_what_is_missing(cli, monkeypatch):
    cli("tune", ".").assert_refused("has no replay.toml")
    monkeypatch.setitem(sys.modules, "bokeh", None)
    cli("tune", ".").assert_refused('pip install "diode-extract[tune]"')
