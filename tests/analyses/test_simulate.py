"""One-tone harmonic balance against ngspice and closed forms."""

import numpy as np
import pytest

import extract
from extract.balance import newton
from tests.support import ngspice
from tests.support.models import GAN, GAN_PADS, card_of, model_of

SCHOTTKY = {"IS": 2e-8, "N": 1.1, "RS": 8.0, "CJO": 5e-13, "VJ": 0.6, "M": 0.4}


@pytest.mark.parametrize(
    ("mount", "pads", "third_dbm"),
    [
        ("series", {}, [-29.909, -20.569, -12.001, -4.440, -0.683]),
        ("series", GAN_PADS["series"], [-33.932, -24.323, -15.459, -7.520, -3.339]),
        ("shunt", GAN_PADS["shunt"], [-34.447, -24.322, -15.066, -7.013, -3.141]),
    ],
)
def test_tripler_reference_rows(mount, pads, third_dbm):
    """The references are ngspice transients of the published circuit."""
    result = extract.simulate(model_of(GAN | pads, "pair", mount), "1.2GHz", "10,15,20,25,28")
    assert result.power_dbm(3) == pytest.approx(third_dbm, abs=0.01)
    assert np.all(result.power_dbm(2) == -300)


@pytest.mark.parametrize(
    ("card", "drive_dbm"),
    [
        ({"IS": 5e-7, "N": 1.05, "RS": 0.1}, 25),
        ({"IS": 1e-14, "N": 1.0}, 20),
        (SCHOTTKY | {"BV": 5.0, "IBV": 1e-5}, 24),
    ],
    ids=["no capacitance", "no resistance", "breakdown"],
)
def test_hard_drive_from_a_cold_start(card, drive_dbm):
    volts = ngspice.load_phasors(f"D1 p1 p2 d\n{card_of(card)}", 1e9, drive_dbm)
    ours = extract.simulate(model_of(card), 1e9, drive_dbm, harmonics=5)
    assert [row.power_dbm for row in ours.rows] == pytest.approx(ngspice.dbm(volts), abs=0.02)


def test_a_voltage_bias_is_an_ideal_bias_tee():
    # With no DC current to speak of, a battery in series does what a tee does.
    circuit = f"VB p1 a 2\nD1 a p2 d\n{card_of(SCHOTTKY)}"
    volts = ngspice.load_phasors(circuit, 2e9, 8, orders=[1, 2, 3])
    ours = extract.simulate(model_of(SCHOTTKY), 2e9, 8, harmonics=3, bias="-2V")
    assert [row.power_dbm for row in ours.rows] == pytest.approx(ngspice.dbm(volts), abs=0.02)


@pytest.mark.parametrize("mount", ["one-port", "series", "shunt"])
@pytest.mark.parametrize("bias", ["-1V", "0.3V", "2mA", "open"])
def test_weak_drive_gives_the_sparameters(mount, bias):
    model = model_of(SCHOTTKY | {"LPAD": 3e-10, "RPAD": 1.0, "CP": 5e-14}, mount=mount)
    line = extract.simulate(model, 3e9, -80, bias=bias).rows[0]
    s = model.sparameters(3e9, bias=bias)[0, -1, 0]
    assert line.power_dbm == pytest.approx(-80 + 20 * np.log10(abs(s)), abs=1e-4)
    assert line.phase_deg == pytest.approx(np.angle(s, deg=True), abs=1e-3)


def test_networks_match_the_same_circuit_in_ngspice():
    """A mismatched line before the device and an L-section after it, so port order matters."""
    hertz = np.linspace(0, 1e11, 2001)
    w, one = 2 * np.pi * hertz, np.ones(hertz.size)
    cos, sin = np.cos(w * 1e-10), np.sin(w * 1e-10)

    def two_port(a, b, c, d):
        b, c = b / 50, c * 50
        s = np.array([[a + b - c - d, 2 * one], [2 * one, b - a - c + d]]) / (a + b + c + d)
        return extract.SParameters(frequency_hz=hertz, s=s.transpose(2, 0, 1))

    z, y = 10 + 2e-9j * w, 1e-12j * w
    ours = extract.simulate(
        model_of(SCHOTTKY),
        1e9,
        12,
        harmonics=5,
        input_network=two_port(cos, 35j * sin, 1j * sin / 35, cos),
        output_network=two_port(1 + z * y, z, y, one),
    )
    circuit = "T1 p1 0 a 0 Z0=35 TD=100p\nD1 a b d\nR1 b c 10\nL1 c p2 2n\nC1 p2 0 1p\n"
    volts = ngspice.load_phasors(circuit + card_of(SCHOTTKY), 1e9, 12)
    assert [row.power_dbm for row in ours.rows] == pytest.approx(ngspice.dbm(volts), abs=0.02)
    assert not ours.warnings


def test_a_network_too_narrow_for_a_harmonic_says_so():
    pad = extract.SParameters(frequency_hz=[1e8, 2e9], s=[[[0, 0.1], [0.1, 0]]] * 2)
    plain = extract.simulate(model_of(SCHOTTKY), 1e9, 5, harmonics=3)
    padded = extract.simulate(model_of(SCHOTTKY), 1e9, 5, harmonics=3, output_network=pad)
    assert padded.power_dbm(3) == pytest.approx(plain.power_dbm(3) - 20, abs=1e-6)
    assert any("DC" in text for text in padded.warnings)
    assert any("ends at 2 GHz" in text and "3 GHz" in text for text in padded.warnings)


def test_an_unconverged_result_is_never_an_answer(cli, tmp_path, monkeypatch):
    (tmp_path / "d.lib").write_text(card_of(SCHOTTKY))
    monkeypatch.setattr(newton, "_MAX_ITERATIONS", 1)
    outcome = cli("simulate", tmp_path / "d.lib", "--frequency", "1GHz", "--power", 20, "--json")
    outcome.assert_refused("20 dBm", status=3)


def test_a_reverse_current_that_cannot_flow_exits_3(cli, tmp_path):
    (tmp_path / "d.lib").write_text(card_of(SCHOTTKY))
    words = ("--frequency", "1GHz", "--power", "0", "--bias", "-1mA")
    cli("simulate", tmp_path / "d.lib", *words).assert_refused("bias", status=3)


def test_command_line(cli, tmp_path):
    (tmp_path / "gan.txt").write_text(card_of(GAN))
    words = ("simulate", tmp_path / "gan.txt", "--device", "pair", "--frequency", "1.2GHz")
    document = cli(*words, "--power", "-20:10:15", "--json").json
    assert document["converged"] is True and document["seconds"] > 0
    third = {r["input_dbm"]: r["power_dbm"] for r in document["rows"] if r["frequency_hz"] == 3.6e9}
    assert list(third) == [-20, -5, 10]
    assert third[10] == pytest.approx(-29.909, abs=0.01)
    assert "-29.90" in cli(*words, "--power", "10").out
    cli(*words, "--power", "loud").assert_refused("loud")
    cli(*words).assert_refused("--power")
    cli(*words, "--power", "0", "--mount", "shnt").assert_refused("'shunt'")


@pytest.mark.parametrize(("mount", "load"), [("series", "50, 1:short"), ("shunt", "50, 1:open")])
def test_no_compression_where_no_fundamental_reaches_the_load(mount, load):
    model = model_of(GAN, "pair", mount)
    sweep = extract.simulate(model, "1.2GHz", "10:28:6", bench={"load": load})
    assert sweep.power_dbm(3).max() > -40
    assert sweep.figures["p1db_dbm"] is None
