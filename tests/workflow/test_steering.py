"""The user's say in a fit. The data are simulated by closed forms, which are not the package's."""

import csv
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import extract
from extract.families.diode.candidates import CANDIDATES
from tests.support import closed_form
from tests.support.lab import NOTE, Device, Lab
from tests.support.models import DATA, write_curve

CARD = {"IS": 5e-9, "N": 1.08, "RS": 8.0, "CJO": 3e-13, "VJ": 0.65, "M": 0.45}
VOLTS = np.round(np.arange(-2, 0.605, 0.01), 2)


def amps(card=CARD, shunt_ohm=np.inf, seed=0):
    return closed_form.noisy(closed_form.current(card, VOLTS) + VOLTS / shunt_ohm, 2e-3, seed=seed)


@pytest.fixture
def lab(tmp_path):
    """A leaky diode's I-V and C-V."""
    (folder := tmp_path / "lab").mkdir()
    write_curve(folder / "iv.csv", VOLTS, amps(shunt_ohm=2e8))
    farads = closed_form.noisy(closed_form.capacitance(CARD, VOLTS[:201:5]), 2e-3)
    write_curve(folder / "cv.csv", VOLTS[:201:5], farads, "V (V),C (F)")
    return folder


def write_networks(folder, networks):
    for one in networks:
        parts = one.s.swapaxes(1, 2).reshape(len(one.s), -1).view(float)
        name = folder / f"{one.name}.s{one.ports}p"
        np.savetxt(name, np.c_[one.frequency_hz, parts], header="Hz S RI R 50")


def decision(result, subject):
    return next(d for d in result.decisions if d.subject == subject)


def rows_of(folder):
    with (folder / "residuals.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("word", ["RSH", "rsh", "shunt resistance", "Shunt-Resistance"])
def test_a_part_can_be_forbidden_by_its_name_or_its_parameter(lab, word):
    result = extract.fit(lab / "iv.csv", forbid=[word, "IS_R", "IGEN", "VBL", "ATUN", "IS_2"])
    assert "RSH" not in result.parameters and result.quality != "good"
    assert decision(result, "shunt resistance").option == "--with RSH"


def test_the_option_of_each_decision_reverses_it(lab, cli, tmp_path):
    first = extract.fit(lab)
    assert first.model.values["RSH"] == pytest.approx(2e8, rel=0.02)
    parts = [d for d in first.decisions if d.option.startswith("--with")]
    assert len(parts) > 15
    for made in parts:
        flag, word = made.option.split()
        try:
            result = extract.fit(lab, **{"require" if flag == "--with" else "forbid": word})
        except extract.InputError as error:
            assert "these data give no start for it. If you know it, give --fix" in str(error)
            assert word in ("CK1", "NGEN"), word
        else:
            assert (decision(result, made.subject).outcome == "kept") == (flag == "--with"), word


def test_a_required_part_that_the_data_do_not_show_is_undetermined(lab):
    result = extract.fit(lab, require="TT", plain=True)
    assert result.parameters["TT"].status == "undetermined"
    assert decision(result, "transit time").reason == "asked for"


@pytest.mark.parametrize(
    ("words", "phrases"),
    [
        ("--with RTX", ["'RTX' is no optional part", "self-heating (RTH)", "breakdown (BV)"]),
        ("--without heatng", ["did you mean 'self-heating'?", "shunt resistance (RSH)"]),
        ("--with RTH --without self-heating", ["disagree on the self-heating"]),
        ("--without RSH --fix RSH=1e8", ["RSH is given a value"]),
        ("--with RSKIN", ["'skin loss' cannot be fitted", "S-parameter data"]),
        ("--exclude *.s2p", ["'*.s2p' matches no file", "cv.csv and iv.csv"]),
        ("--keep nothing.csv", ["--keep 'nothing.csv' matches no file", "iv.csv"]),
        ("--file-weight x=2", ["--file-weight 'x' matches no file"]),
        ("--file-weight iv.csv=0", ["above 0", "--exclude"]),
        ("--file-weight iv.csv", ["needs a value"]),
        ("--exclude *.csv", ["leaves no measurement"]),
        ("--exclude iv.csv@5V:6V", ["holds no point", "runs from -2 V to 600 mV"]),
        ("--exclude iv.csv@1V:2V", ["holds no point", "anode positive"]),
        ("--exclude iv.csv@1GHz:2GHz", ["holds no point", "runs from"]),
    ],
)
def test_refusals(lab, cli, tmp_path, words, phrases):
    cli("fit", lab, *words.split(), "-o", tmp_path / "out").assert_refused(*phrases)
    assert not (tmp_path / "out").exists()


def test_every_part_has_a_handle_that_names_it_alone_for_a_device():
    titles = {}
    for part in CANDIDATES:
        titles.setdefault(part.handle, set()).add(part.title)
    shared = {handle: sorted(names) for handle, names in titles.items() if len(names) > 1}
    assert shared == {"IS_R": ["mismatch of the pair", "reverse leakage diode"]}


@pytest.mark.parametrize("sign", [1, -1])
def test_an_excluded_range_cannot_bend_the_model(tmp_path, cli, sign):
    bump = 1 + 0.5 * ((VOLTS >= 0.2) & (VOLTS <= 0.3))
    path = write_curve(tmp_path / "iv.csv", sign * VOLTS, sign * amps() * bump)
    assert extract.fit(path).quality != "good"
    found = cli("fit", path, "--exclude", "iv.csv@0.2V:0.3V", "-o", tmp_path / "out", "--json").json
    assert found["quality"] == "good"
    assert found["parameters"]["N"]["value"] == pytest.approx(CARD["N"], rel=1e-3)
    left_out = [float(row["x"]) for row in rows_of(tmp_path / "out") if row["used"] == "0"]
    assert left_out == pytest.approx(np.linspace(0.2, 0.3, 11))


@pytest.mark.parametrize("pattern", ["broken.s2p", "*.s2p", "*/lab/b*", "{lab}/broken.s2p"])
def test_an_excluded_file_is_not_opened(lab, pattern):
    (lab / "broken.s2p").write_text(
        "# GHz S RI R 50\n1 1 0 0 0.1 0 0.1 1 0\n2 1 0 0 0.2 0 oops 1 0\n"
    )
    with pytest.raises(extract.InputError, match="broken"):
        extract.fit(lab)
    result = extract.fit(lab, exclude=pattern.format(lab=lab))
    assert sorted(Path(source.name).name for source in result.model.inputs) == ["cv.csv", "iv.csv"]
    assert decision(result, str(lab / "broken.s2p")).outcome == "left out"


def test_a_band_of_sparameters_can_be_excluded(tmp_path):
    hertz = np.linspace(1e9, 2e10, 39)
    sweeps = closed_form.bias_sweep(NOTE, "one-port", [-3, -2, -1, 0], hertz)
    glitch = 0.2 * ((hertz >= 8e9) & (hertz <= 9e9))[:, None, None]
    spoilt = [closed_form.network(hertz, m.s + glitch, m.conditions.bias.value) for m in sweeps]
    write_networks(tmp_path, spoilt)
    result = extract.fit(tmp_path, exclude="*.s1p@8GHz:9GHz", budget="ideal")
    assert all(c.rms_error < 2e-3 and (~c.used).sum() == 3 for c in result.comparisons)


def test_large_signal_drives_can_be_excluded():
    result = extract.fit(DATA / "schottky", exclude="detector*@-12:")
    assert max(row.input_dbm for row in result.check.rows) < -12
    assert any("detector" in d.subject and "left out" in d.outcome for d in result.decisions)


def test_a_file_s_weight_moves_the_fit_as_least_squares_says(tmp_path):
    """Two curves that differ by 2 % in CJO, with equal noise: the mean follows the weights."""
    volts, scatter = VOLTS[:201:2], 100 * closed_form.noisy(np.ones(101), 0.03).std()
    for name, gain in (("a", 0.99), ("b", 1.01)):
        farads = closed_form.noisy(gain * closed_form.capacitance(CARD, volts), 0.03)
        write_curve(tmp_path / f"{name}.csv", volts, farads, "V (V),C (F)")
    held = {"fix": {"VJ": 0.65, "M": 0.45}, "plain": True}
    even, uneven, scaled = (
        extract.fit(tmp_path, file_weights=weights, **held).model.values["CJO"]
        for weights in ({}, {"b.csv": 3}, {"a.csv": 2, "b.csv": 6})
    )
    # Each curve's noise is its own scatter together with its distance from the mean, in per cent.
    mean = 0.0
    for _ in range(20):
        weights = np.array([1, 3]) / (scatter**2 + (np.array([-1, 1]) - mean) ** 2)
        mean = np.average([-1, 1], weights=weights)
    assert 100 * (uneven / even - 1) == pytest.approx(mean, abs=0.02)
    assert scaled == pytest.approx(uneven, rel=1e-4, abs=0)


def test_keep_holds_on_to_a_spike(tmp_path):
    path = write_curve(tmp_path / "iv.csv", VOLTS, amps() * np.where(VOLTS == 0.3, 1.3, 1))
    assert decision(extract.fit(path), str(path)).option == "--keep iv.csv"
    assert extract.fit(path, keep="iv.csv").comparisons[0].used.all()


@pytest.fixture(scope="module")
def rf_lab(tmp_path_factory):
    """With calibration errors, leads, heating and one bad contact. Its folder, and its fit."""
    folder, lab = tmp_path_factory.mktemp("rf"), Lab(Device(NOTE, "one-port"), 1)
    write_curve(folder / "iv.csv", lab.iv().voltage_v, lab.iv().current_a)
    write_networks(folder, lab.sweeps(40))
    return folder, extract.fit(folder)


def test_keep_holds_on_to_an_outlying_sweep(rf_lab):
    folder, first = rf_lab
    (name,) = (f.source for f in first.findings if f.code == "outlying_sweep")
    assert decision(first, name).option == f"--keep {Path(name).name}"
    assert all(c.used.any() for c in extract.fit(folder, keep=Path(name).name).comparisons)


def assert_replayed(first, out, monkeypatch, *more):
    first.save(out)
    with monkeypatch.context() as patch:
        patch.setattr("extract.fitting.selection.compare", lambda *_, **__: pytest.fail("a search"))
        again = extract.fit([out / "replay.toml", *more])
    assert again.model.values == pytest.approx(first.model.values, rel=1e-9, abs=0)
    for name, p in first.parameters.items():
        assert again.parameters[name].status == p.status, name
        assert (again.parameters[name].stderr or 0) == pytest.approx(p.stderr or 0, rel=0.05, abs=0)
    assert [c.used.sum() for c in again.comparisons] == [c.used.sum() for c in first.comparisons]
    assert (again.quality, again.check is None) == (first.quality, first.check is None)
    return again


def test_a_replay_of_a_whole_lab(rf_lab, tmp_path, monkeypatch):
    assert_replayed(rf_lab[1], tmp_path, monkeypatch)


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("troubled-iv", {"exclude": "iv.csv@0.3:0.35", "temperature": "40C", "fix": {"N": 1.2}}),
        ("schottky", {"fit_harmonics": True, "file_weights": {"cv.csv": 0.5}, "require": "CP"}),
        ("varactor", {"device": "varactor"}),
        ("avalanche/sweep", {"device": "avalanche", "gain": 10}),
        (
            "tunnel-diode",
            {"device": "polynomial", "fit_harmonics": True, "mount": "shunt", "order": 3},
        ),
    ],
)
def test_a_replay_of_each_family(example, options, tmp_path, monkeypatch):
    assert_replayed(extract.fit(DATA / example, **options), tmp_path, monkeypatch)


def test_a_replay_moves_with_its_data_and_ignores_new_files(lab, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (lab / "iv.csv").rename(lab / "iv [1] @a.csv")
    first = cli("fit", "lab", "--exclude", "lab/iv*@0.1:0.2", "-o", "lab/out", "--json").json
    shutil.move(lab, moved := tmp_path / "elsewhere")
    write_curve(moved / "other.csv", VOLTS, 2 * amps())
    again = cli("fit", moved / "out/replay.toml", "-o", moved / "out", "--json").json
    assert [p["value"] for p in again["parameters"].values()] == [
        p["value"] for p in first["parameters"].values()
    ]
    assert [data["points"] for data in again["data"]] == [data["points"] for data in first["data"]]


def test_a_replay_of_data_in_memory_says_that_it_needs_them(tmp_path, monkeypatch):
    curve = closed_form.iv_curve(VOLTS, amps(shunt_ohm=2e8))
    assert_replayed(extract.fit(curve), tmp_path, monkeypatch, curve)
    assert "must be given again: the measurements" in (tmp_path / "replay.toml").read_text()
    with pytest.raises(extract.InputError, match="no measurements"):
        extract.fit(tmp_path / "replay.toml")


def test_a_replay_follows_data_that_have_changed(lab, tmp_path):
    extract.fit(lab).save(tmp_path / "out")
    write_curve(lab / "iv.csv", VOLTS, amps(CARD | {"RS": 12.0}, 2e8))
    assert extract.fit(tmp_path / "out/replay.toml").model.values["RS"] == pytest.approx(12, 0.01)


def test_the_controls_are_recipe_keys(lab):
    (lab / "recipe.toml").write_text(
        'require = ["IKF"]\nforbid = "RSH"\nexclude = ["iv.csv@:0V"]\nkeep = ["cv.csv"]\n'
        '[file_weights]\n"cv.csv" = 2\n'
    )
    result = extract.fit(lab)
    assert "IKF" in result.parameters and "RSH" not in result.parameters
    assert result.comparisons[0].x[result.comparisons[0].used].min() > 0
    assert "IKF" not in extract.fit(lab, forbid="IKF").parameters
    result.save(lab / "out")
    written = tomllib.loads((lab / "out/replay.toml").read_text())
    assert (written["keep"], written["file_weights"]) == (["../cv.csv"], {"../cv.csv": 2.0})


def test_the_residuals_are_the_data_and_the_model(rf_lab, tmp_path):
    folder, result = rf_lab
    result.save(tmp_path)
    rows = rows_of(tmp_path)
    assert len(rows) == 101 + 9 * 40
    table = np.loadtxt(folder / "dut_-1.0V.s1p")
    mine = [row for row in rows if row["source"].endswith("dut_-1.0V.s1p")]
    x, real, imaginary, *modelled, error = np.array(
        [
            [row[k] for k in ("x", "measured", "measured_im", "model", "model_im", "error")]
            for row in mine
        ],
        dtype=float,
    ).T
    assert np.c_[x, real, imaginary] == pytest.approx(table)
    s11 = result.sparameters(x, bias=-1)[:, 0, 0]
    assert modelled[0] + 1j * modelled[1] == pytest.approx(s11)
    assert error == pytest.approx(np.abs(s11 - real - 1j * imaginary))
    assert {row["reason"] for row in rows if row["used"] == "0"} == {
        "disagrees with the other sweeps"
    }


def test_the_terminal_shows_one_screen_and_the_report_all(rf_lab, cli, tmp_path):
    result = rf_lab[1]
    result.save(tmp_path / "first")
    brief, whole = (
        cli("fit", tmp_path / "first/replay.toml", "-o", tmp_path / name, *words).out
        for name, words in (("a", ()), ("b", ["--verbose"]))
    )
    assert sum(-(-len(line.rstrip()) // 100) or 1 for line in brief.splitlines()) <= 32
    assert "--keep" in brief and "FIT: worst RMS" in brief and "note:" not in brief
    assert "note:" in whole and "--without calibration-errors" in whole
    report = (tmp_path / "first/report.html").read_text()
    assert all(
        d.option in report and d.subject.replace("'", "&#39;") in report for d in result.decisions
    )
