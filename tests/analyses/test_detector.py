"""Detectors against closed forms and ngspice; and sweeps of frequency and bias."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import i0

import extract
from extract.circuits.model import Covariance
from extract.cli import progress
from extract.units import BOLTZMANN_J_PER_K as BOLTZMANN
from extract.units import thermal_voltage
from tests.support import detector
from tests.support.circuits import emf
from tests.support.detector import ZERO_BIAS
from tests.support.models import card_of, model_of

KELVIN = 300.15
MODEL = model_of(ZERO_BIAS)


@pytest.fixture
def card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "d.lib").write_text(card_of(ZERO_BIAS))
    return path


@pytest.mark.parametrize("amps", [1e-6, 1e-14])
def test_an_ideal_diode_into_an_open_load(amps):
    """Its output is N Vt ln I0(A / N Vt), whatever IS is."""
    model, slope_v = model_of({"IS": amps, "N": 1.1}), 1.1 * thermal_voltage(KELVIN)
    drives = np.arange(-90.0, -16, 8)
    result = extract.simulate(model, 1e9, drives, mount="detector", source=1e-3, termination="open")
    peaks = np.sqrt(8e-6 * 10 ** (drives / 10))
    assert [p.output_v for p in result.points] == pytest.approx(
        slope_v * np.log(i0(peaks / slope_v)), rel=1e-4, abs=0
    )

    figures = extract.simulate(model, 1e9, -30, video_load="open").figures

    def shortfall_db(dbm):
        x = emf(dbm) / 2 / slope_v
        return -10 * np.log10(np.log(i0(x)) / (x**2 / 4)) - 1

    assert figures["responsivity_v_per_w"] == pytest.approx(25 / slope_v, rel=2e-3)
    assert figures["square_law_dbm"] == pytest.approx(brentq(shortfall_db, -30, 0), abs=0.05)


@pytest.mark.parametrize(("bias_a", "load_ohm"), [(0.0, 1e18), (0.0, 2e3), (30e-6, 1e18)])
def test_torrey_and_whitmer(bias_a, load_ohm):
    """Their responsivity, for the power that the diode absorbs, with a constant capacitance."""
    values, omega = ZERO_BIAS | {"M": 0.0}, 2 * np.pi * 20e9
    slope_v, ohm, farads = 1.06 * thermal_voltage(KELVIN), 25.0, 0.18e-12
    rj = slope_v / (bias_a + 3e-6)
    amps_per_w = 1 / (
        2 * slope_v * (1 + ohm / rj) * (1 + ohm / rj + (omega * farads) ** 2 * ohm * rj)
    )
    diode_ohm = ohm + 1 / (1 / rj + 1j * omega * farads)
    absorbed = 50 * diode_ohm.real / abs(25 + diode_ohm) ** 2
    video_ohm = rj + ohm + 25
    volts_per_w = amps_per_w * absorbed * (rj + ohm) / (1 + video_ohm / load_ohm)
    load = load_ohm if load_ohm < 1e18 else "open"
    figures = extract.simulate(
        model_of(values), 20e9, -40, video_load=load, bias=f"{bias_a}A"
    ).figures
    assert figures["responsivity_v_per_w"] == pytest.approx(volts_per_w, rel=1e-4)
    assert figures["video_resistance_ohm"] == pytest.approx(video_ohm, rel=1e-4)
    if not bias_a:
        noise_v = np.sqrt(4 * BOLTZMANN * KELVIN / (1 / video_ohm + 1 / load_ohm))
        assert figures["nep_w_per_sqrt_hz"] == pytest.approx(noise_v / volts_per_w, rel=1e-4, abs=0)


def test_flicker_noise_rises_with_the_rectified_current():
    model = model_of(ZERO_BIAS | {"KF": 1e-9, "AF": 2.0})
    options = {"video_load": 50, "video_frequency": 100}
    weak, strong = extract.simulate(model, 1e9, [-60, -30], **options).points
    quiet = extract.simulate(MODEL, 1e9, [-60, -30], **options).points
    assert weak.noise_v_per_sqrt_hz == pytest.approx(quiet[0].noise_v_per_sqrt_hz, rel=1e-5, abs=0)
    excess_v = np.sqrt(strong.noise_v_per_sqrt_hz**2 - quiet[1].noise_v_per_sqrt_hz ** 2)
    assert excess_v == pytest.approx(np.sqrt(1e-9 / 100) * strong.output_v, rel=0.03, abs=0)


@pytest.mark.parametrize(
    ("load_ohm", "bias_a", "termination"),
    [(50, 0, 50), (1e18, 0, 50), (1e4, 2e-5, 50), (2e3, 0, 1e18)],
)
def test_against_ngspice(load_ohm, bias_a, termination):
    drives, values = [-25, -5, 12], ZERO_BIAS | {"BV": 2.5, "IBV": 1e-4}
    expected = detector.output_v(
        values, 5e9, drives, load_ohm, bias_a=bias_a, termination=termination
    )
    options = {"video_load": load_ohm, "bias": f"{bias_a}A", "termination": termination}
    result = extract.simulate(model_of(values), 5e9, drives, **options)
    assert [p.output_v for p in result.points] == pytest.approx(expected, rel=0.005)
    if load_ohm < 1e18 and not bias_a:
        watts = expected**2 / load_ohm
        assert result.power_dbm("DC") == pytest.approx(30 + 10 * np.log10(watts), abs=0.05)
        efficiency = 1e3 * watts / 10 ** (np.array(drives) / 10)
        assert [p.efficiency for p in result.points] == pytest.approx(efficiency, rel=0.01)


@pytest.mark.parametrize("bias", ["0A", "20uA"])
def test_bands_down_to_the_weakest_drive(bias):
    """The square law goes as 1/N, and a bias's own voltage is no part of it."""
    model = replace(MODEL, covariance=Covariance(("N",), np.array([[0.0106**2]])))
    result = extract.simulate(model, 1e8, [-90, -50], mount="detector", bias=bias)
    shares = [p.rectified_stderr_v / p.rectified_v for p in result.points]
    assert shares == pytest.approx([0.01, 0.01], rel=0.1)
    stderr = result.figures_stderr["responsivity_v_per_w"]
    assert stderr / result.figures["responsivity_v_per_w"] == pytest.approx(shares[1], rel=0.01)


def test_a_sweep_is_its_single_runs():
    swept = extract.simulate(MODEL, "1GHz:2GHz:1GHz", [-10, 0], bias="-1V:0V:0.5V", harmonics=3)
    frame = swept.to_pandas()
    assert len(frame) == 36 and len(swept.settings) == 6 and swept.figures == {}
    for (hertz, volts), rows in frame.groupby(["fundamental_hz", "bias_v"]):
        single = extract.simulate(MODEL, hertz, [-10, 0], bias=volts, harmonics=3)
        assert rows.power_dbm.tolist() == [row.power_dbm for row in single.rows]
    assert swept.power_dbm(2).tolist() == frame[frame.order == 2].power_dbm.tolist()
    assert swept.to_pandas("points").input_dbm.tolist() == swept.input_dbm.tolist()
    assert swept.plot_names() == ["sweep", "frequency", "bias"]


def test_a_long_sweep_is_summed_up_and_written(card, cli):
    words = "simulate", card, "--frequency", "1GHz,2GHz", "--power", "-30:0:0.2"
    shown = cli(*words, "--plot", "sweep.png").out
    assert len(shown.splitlines()) < 25 and "Wrote all 302 points to simulation.csv" in shown
    rows = list(csv.DictReader(io.StringIO((card.parent / "simulation.csv").read_text())))
    expected = cli(*words, "--json").json["rows"]
    assert [float(row["power_dbm"]) for row in rows] == pytest.approx(
        [r["power_dbm"] for r in expected]
    )
    assert rows[0]["origin"] == "simulated"


def test_warnings_of_a_sweep_are_given_once():
    model = replace(MODEL, coverage={"frequency_hz": (1e8, 2e9)})
    (warning,) = extract.simulate(model, "1GHz:5GHz:1GHz", -30, harmonics=1).warnings
    assert warning.startswith("at 3 GHz and 2 more: the model's data end at 2 GHz")


def test_the_progress_bar_is_for_terminals(card, cli, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_S", 0.0)
    words = "simulate", card, "--frequency", "1GHz:2GHz:0.5GHz", "--power", "0", "--json"
    assert not cli(*words).err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    outcome = cli(*words)
    assert "solving" in outcome.err and outcome.json["converged"]


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("--video-load 0", "not above 0"),
        ("--video-load 1k --mount shunt", "for the detector mount"),
        ("--mount detector --load 75", "--video-load"),
        ("--mount detector --bias 0.2V", "which is open"),
        ("--termination open", "--mount detector"),
        ("--video-frequency 1kHz", "--video-load"),
        ("--bias 0V:1mA:0.1V", "bias"),
        ("--bias 0V,1V --waveforms w.csv", "one frequency and one bias"),
        ("--bias 0:1:1e-4 --power 0:10:1", "points together"),
    ],
)
def test_refusals(words, phrase, card, cli):
    cli("simulate", card, *f"--frequency 1GHz --power 0 {words}".split()).assert_refused(phrase)
