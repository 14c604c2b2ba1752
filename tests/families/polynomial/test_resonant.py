"""Liu's experiment on resonant tunnelling diodes. All data are simulated, the lines by ngspice."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import extract
from extract.families.polynomial.table import CurrentTable
from extract.fitting.decision import rms_errors
from tests.support import ngspice
from tests.support.models import model_of
from tests.support.tunnel import Resonant, Tunnel

PAPERS = Path(__file__).parents[2] / "faults" / "papers"
SHARP, BELL = PAPERS / "1-sharp-rtd", PAPERS / "2-false-floor"
SHUNT = {"device": "polynomial", "mount": "shunt"}
LEAD = {"series_inductance": "0.3nH"}


def parabola(volts):
    return 1e-12 * (1.5 + 0.1 * volts - 0.5 * volts**2)


def bell(volts):
    return 1e-12 * (0.9 + 0.6 / (1 + (volts / 0.45) ** 2) + 0.1 * volts)


def test_a_sharp_peak_becomes_a_table_that_ngspice_follows(cli, tmp_path):
    outcome = cli("fit", SHARP / "iv.csv", "--device=polynomial", "-o", tmp_path)
    assert "Kept: tabulated I-V" in outcome.out and len(outcome.out.splitlines()) < 10
    (curve,) = extract.read(SHARP / "iv.csv")
    volts, amps = (column[curve.voltage_v != 0] for column in (curve.voltage_v, curve.current_a))
    exported = ngspice.current((tmp_path / "model.lib").read_text(), volts)
    assert exported == pytest.approx(amps, rel=0.003)
    again = extract.fit(tmp_path / "replay.toml").model.values
    assert again == extract.load_model(tmp_path / "model.json").values


def test_a_series_that_follows_the_curve_stays_and_a_table_can_be_overruled():
    curve = Tunnel((1e-12,)).iv(np.random.default_rng(0))
    assert "TI0" not in extract.fit(curve, **SHUNT).parameters
    assert "TI0" in extract.fit(curve, require="tabulated I-V", **SHUNT).parameters
    assert extract.fit(SHARP / "iv.csv", forbid="TI0", **SHUNT).quality != "good"


@pytest.mark.parametrize("points", [61, 2001])
def test_a_noisy_sweep_of_one_side(points):
    truth, volts = Resonant((1e-12,), 4e-3, 0.5), np.linspace(0, 1.2, points)
    amps = truth.current(volts) * np.random.default_rng(0).normal(1, 0.002, points)
    model = extract.fit((volts, amps), **SHUNT).model
    between = np.linspace(0.1, 1.2, 200)
    assert model.current(between) == pytest.approx(truth.current(between), rel=0.01)


@pytest.mark.parametrize("side", [(-1, 1), (1,), (-1,)])
def test_a_table_that_ends_in_negative_resistance_stays_passive_beyond(side):
    volts = np.sort(np.outer(side, np.linspace(0.06, 0.6, 10)).ravel())
    table = CurrentTable(volts, Tunnel((), 4e-3).current(volts))
    model, far = model_of(table.card(), "polynomial"), np.geomspace(0.01, 100, 40)
    far = np.concatenate([-far, [0.6, -0.6], far])
    assert table(volts[[0, -1]])[1].min() < 0 < np.min(model.current(far) * far)
    library = extract.export(model)
    assert ngspice.current(library, far) == pytest.approx(model.current(far), rel=1e-6)
    slopes = (table(far + 1e-7)[0] - table(far - 1e-7)[0]) / 2e-7
    assert table(far)[1] == pytest.approx(slopes, rel=1e-4)


def test_a_table_out_of_order_is_refused(tmp_path):
    card = tmp_path / "table.lib"
    card.write_text(".model t polynomial(TV0=0.2 TI0=1m TV1=0.1 TI1=2m TV2=0.3 TI2=1m)")
    with pytest.raises(extract.InputError, match="rising voltage"):
        extract.load_model(card)


@pytest.mark.plots
def test_the_matrix_method_on_a_sharp_peak():
    found = extract.matrix_method([SHARP / "iv.csv", SHARP / "phasors.csv"], order=2, **LEAD)
    assert 1e12 * found.capacitance_series == pytest.approx([1.5, 0.1, -0.5], abs=0.005)
    document = pickle.loads(pickle.dumps(found)).to_dict()
    assert (document["quality"], document["findings"]) == ("good", [])
    assert 0.003 < document["capacitance_series_stderr"][0] / 1.5e-12 < 0.03
    assert "<img" in found._repr_html_() and found.plot_names() == ["capacitance"]


@pytest.mark.parametrize(("order", "worst"), [(None, 0.03), (6, 0.5)])
def test_the_matrix_method_on_a_capacitance_that_is_no_polynomial(order, worst):
    files = [BELL / "iv.csv", BELL / "phasors.csv"]
    found = extract.matrix_method(files, order, bench=BELL / "bench.toml", **LEAD)
    volts = np.linspace(*found.swing_v, 41)
    gaps = np.abs(found.capacitance(volts) - bell(volts))
    assert np.all(gaps < np.minimum(worst * bell(volts), 2 * found.stderr(volts)))
    assert any("order is too low" in line for line in found.warnings) == bool(order)


def test_a_wrong_lead_leaves_a_large_residual():
    files = [SHARP / "iv.csv", SHARP / "phasors.csv"]
    found = extract.matrix_method(files, 2, series_inductance="1nH")
    assert found.quality == "poor" and "series inductance" in found.findings[0].message


def test_the_matrix_method_s_errors_hold_an_analyser_that_is_not_flat():
    curve, lines = extract.read([SHARP / "iv.csv", SHARP / "phasors.csv"])
    gains_db = np.random.default_rng(0).normal(0, 0.5, 8)[lines.order]
    found = extract.matrix_method(
        [curve, replace(lines, power_dbm=lines.power_dbm + gains_db)], 2, **LEAD
    )
    volts = np.linspace(*found.swing_v, 41)
    assert np.all(np.abs(found.capacitance(volts) - parabola(volts)) < 2 * found.stderr(volts))
    assert np.all(found.stderr(volts) < 0.05 * parabola(volts))


def test_from_levels_alone_the_band_holds_the_truth_and_its_mirror_image():
    files = [SHARP / "iv.csv", SHARP / "levels.csv"]
    result = extract.fit(
        files, fit_harmonics=True, fix={"LS": 3e-10}, order=2, budget="ideal", **SHUNT
    )
    law, volts = result.series, np.linspace(-0.7, 0.7, 15)
    for truth in parabola(volts), parabola(-volts):
        assert np.all(np.abs(law.capacitance(volts) - truth) < 2.2 * law.stderr(volts))
    assert result.check.passed and law.mirror_ambiguous and law.stderr(0.0) < 3e-14


def test_the_choice_of_order_does_not_hang_on_the_weakest_lines():
    files, options = [BELL / "iv.csv", BELL / "phasors.csv"], {"bench": BELL / "bench.toml"}
    result = extract.fit(files, fit_harmonics=True, fix={"LS": 3e-10}, order=6, **options, **SHUNT)
    assert rms_errors(result._fit, "harmonics")[0] < result.check.rms_db / 2


def test_a_misfit_is_no_floor(cli, tmp_path):
    bench, files = ("--bench", BELL / "bench.toml"), (BELL / "iv.csv", BELL / "phasors.csv")
    words = [
        "--device=polynomial",
        "--mount=shunt",
        "--fit-harmonics",
        "--order=6",
        "--fix=LS=0.3n",
        "--json",
    ]
    fitted = cli("fit", *files, *words, *bench, "-o", tmp_path)
    checked = cli("check", tmp_path / "model.json", files[1], *bench, "--json")
    assert (fitted.status, checked.status) == (1, 1)
    assert fitted.json["check"]["rows"] == checked.json["rows"]
    assert sum(row["judged"] for row in checked.json["rows"]) == 28
    assert "--order 6 is too low" in fitted.json["findings"][0]["message"]
    assert not any("show a floor" in line for line in fitted.json["warnings"])
