"""batch --limit on simulated dies."""

import csv

import numpy as np
import pytest
from scipy.stats import binomtest

import extract
from extract.outputs.wafer.report import render_batch_report
from tests.support import closed_form, wafers
from tests.support.models import write_curve
from tests.support.wafers import CENTRE, write_die

OHMS = (6.0, 7.0, 8.0, 9.5, 12.0)


@pytest.fixture(autouse=True)
def fitted(monkeypatch, tmp_path):
    """The die with 7 ohm leaks, that with 8 has no C-V data, and a sixth cannot be read."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    for k, ohm in enumerate(OHMS):
        card = CENTRE | {"RS": ohm} | ({"RSH": 1e6} if ohm == 7 else {})
        write_die(tmp_path / f"wafer/x{k}_y0", card, rng, cv=None if ohm == 8 else 0.003)
    (tmp_path / "wafer/x5_y0").mkdir()
    return wafers.fit_in_this_process(monkeypatch)


def column(title, tmp_path):
    with (tmp_path / "out/summary.csv").open() as file:
        return [row[title] for row in csv.DictReader(file)]


def test_verdicts_and_the_yield(cli, tmp_path, fitted):
    def run(*limits):
        return cli("batch", "wafer", "-o", "out", "--json", *(f"--limit={x}" for x in limits)).json

    found = run("rs=6.5:10ohm")["yield"]
    assert column("within_limits", tmp_path) == ["false", "true", "true", "true", "false", "false"]
    assert [found[key] for key in ("value", "within", "outside", "failed")] == [0.5, 3, 2, 1]
    wilson = binomtest(3, 6).proportion_ci(0.95, "wilson")
    assert found["interval"] == pytest.approx(wilson, abs=1e-4)
    assert found["stderr"] == pytest.approx(0.5 / np.sqrt(7))
    # The leads and self-heating make each RS uncertain by 1 ohm.
    assert found["guarded"] == pytest.approx([1 / 6, 4 / 6])

    found = run("cutoff_hz=15GHz:")
    assert column("within_limits", tmp_path) == ["true", "true", "", "true", "false", "false"]
    assert float(column("cutoff_hz", tmp_path)[0]) == pytest.approx(1e12 / (12 * np.pi), rel=0.02)
    assert (found["yield"]["value"], found["yield"]["undecided"]) == (0.5, 1)
    assert found["yield"]["interval"][1] > wilson.high
    assert "1 die(s) do not determine cutoff_hz" in found["notes"][0]

    run("cutoff_hz=15GHz:", "RS=:7.5")
    assert column("within_limits", tmp_path)[2] == "false"
    assert column("outside", tmp_path)[2:5] == ["RS", "RS", "cutoff_hz RS"]

    # Without a leak, the least current shows that RSH is over 3 Mohm, and no more.
    assert "x1_y0 missed a limit, but with other parts" in run("RSH=2Mohm:")["notes"][0]
    assert column("within_limits", tmp_path)[:3] == ["true", "false", "true"]
    run("RSH=1Gohm:")
    assert column("within_limits", tmp_path)[:3] == ["", "false", ""]

    assert run("BV=5:")["yield"]["value"] is None
    assert "tells no dies apart" in run("FC=0:1")["notes"][0]
    assert len(fitted) == 6, "a new limit needs no new fit"
    assert (
        run()["yield"] is None and "within_limits" not in (tmp_path / "out/summary.csv").read_text()
    )

    batch = extract.batch("wafer", "out", limit={"RS": (None, 10), "cutoff_hz": ("1GHz", None)})
    assert {"yield_map", "cutoff_hz", "cutoff_hz_map"} < {*batch.plot_names()}
    assert "yield 50.0 +/- 18.9 %" in render_batch_report(batch, "wafer")


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("CJ0=1p:2p", "did you mean 'CJO'"),
        ("RS=10:5", "low end must be under"),
        ("RS=1V:2V", "not a value in ohm"),
        ("RS=:", "give a low end"),
    ],
)
def test_a_slip_is_refused_after_the_first_die(cli, fitted, limit, cause):
    cli("batch", "wafer", "-o", "out", "--limit", limit).assert_refused("--limit", cause)
    assert len(fitted) == 1


def test_a_sweep_with_no_breakdown_proves_a_limit_as_far_as_it_goes(tmp_path):
    volts = np.linspace(-3, 0.8, 77)
    amps = closed_form.noisy(closed_form.current(CENTRE, volts), 0.005, 1e-13)
    (tmp_path / "swept/die").mkdir(parents=True)
    write_curve(tmp_path / "swept/die/iv.csv", volts, amps)
    for limit, verdict in ((2, None), True), ((5, None), None), ((1, 2), False):
        assert extract.batch("swept", "out", limit={"BV": limit}).rows[0].within_limits is verdict


def test_a_figure_that_no_die_has(cli):
    outcome = cli("batch", "wafer", "-o", "out", "--plain", "--limit", "barrier_ev=0.5:0.9")
    outcome.assert_refused("no die has", "cutoff_hz")
