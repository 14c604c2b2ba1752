"""Mixer figures against closed forms, ngspice and a two-tone solve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import iv

import extract
from extract.analyses.mixer import analyse_mixer
from extract.circuits.bench import Bench, Termination
from extract.circuits.model import Covariance
from extract.units import BOLTZMANN_J_PER_K as BOLTZMANN
from extract.units import ELECTRON_CHARGE_C as CHARGE
from tests.support import ngspice
from tests.support.circuits import LIBRARY, RING, SUBHARMONIC, emf
from tests.support.models import card_of, model_of

DIODE = {"IS": 46e-9, "N": 1.09, "RS": 8.0, "CJO": 0.2e-12, "VJ": 0.5, "M": 0.4}
T0 = 290.0


def unpumped(tmp_path, body, hertz, **options):
    (path := tmp_path / "own.cir").write_text(f".subckt own in out\n{body}\n.ends\n")
    return extract.mixer(path, hertz, 97e9, -140, lo_harmonic=0, ports="in,out", **options).points


@pytest.mark.parametrize("setup", [RING, SUBHARMONIC], ids=lambda setup: setup.name)
def test_loss_and_isolation_against_two_tones(setup):
    (lo_hz, lo_dbm), (rf_hz, _) = setup.tones
    (point,) = extract.mixer(
        LIBRARY, rf_hz, lo_hz, lo_dbm, circuit=setup.name, ports="rf,lo,if"
    ).points
    weak = setup._replace(tones=((lo_hz, lo_dbm), (rf_hz, -40)), lines_hz=(0.1e9, lo_hz, rf_hz))
    ours = weak.picked(weak.simulate())[0]
    assert point.if_hz == 0.1e9
    assert point.conversion_loss_db == pytest.approx(-40 - ours[0], abs=0.01)
    assert point.conversion_loss_db == pytest.approx(
        -40 - weak.transient(steps=512)[0, 0], abs=0.05
    )
    if setup is RING:
        assert point.lo_to_rf_db == point.lo_to_if_db == point.rf_to_if_db == 300
    else:
        assert (point.lo_to_if_db, point.rf_to_if_db) == pytest.approx(
            [lo_dbm, -40] - ours[1:], abs=0.01
        )


def test_port_impedances_against_ngspice():
    """A weak tone at the RF port, and one at the IF port. Their products do not meet."""
    deck = (
        f"{LIBRARY.read_text()}\nX1 lo rf out SUBHARMONIC\nVL a 0 SIN(0 {emf(7)} 1G)\nRL a lo 50\n"
        "VR b 0 SIN(0 2m 1.9G)\nRR b rf 50\nVI c 0 SIN(0 2m 150Meg)\nRI c out 50"
    )
    commands = "tran 2p 60n 40n 2p\nlinearize\nwrdata out v(a) v(lo) v(b) v(rf) v(c) v(out)"
    spectra = np.fft.rfft(ngspice.run(deck, commands, ".options reltol=1e-6")[:10000, 1:].T)
    ohms = [
        50 / (spectra[2 * k, at] / spectra[2 * k + 1, at] - 1) for k, at in enumerate((20, 38, 3))
    ]
    low, lower = extract.mixer(
        LIBRARY, [1.9e9, 1.85e9], 1e9, 7, circuit="SUBHARMONIC", ports="rf,lo,if"
    ).points
    assert [low.lo_ohm, low.rf_ohm, lower.if_ohm] == pytest.approx(ohms, rel=2e-3)
    leak_db = 7 - ngspice.dbm(spectra[3, 20] / 5000)
    assert low.lo_to_rf_db == pytest.approx(leak_db, abs=0.02)


def test_a_passive_network_has_the_noise_of_its_loss(tmp_path):
    """With N above 1, a lossy line and a mismatch. The loss is that of available power."""
    body = (
        "R1 in a 20\nT1 a 0 b 0 LEN=0.1 R=300 L=250n C=100p G=10m\nD1 b out d\nL1 out 0 30n\n"
        + card_of({"IS": 3e-4, "N": 1.6, "RS": 15.0, "CJO": 1e-12})
    )
    for point in unpumped(tmp_path, body, [0.3e9, 2e9], temperature="290K"):
        mismatch = 1 - abs((point.if_ohm - 50) / (point.if_ohm + 50)) ** 2
        available_db = point.conversion_loss_db + 10 * np.log10(mismatch)
        assert point.noise_figure_ssb_db == pytest.approx(available_db, abs=1e-6)


def test_a_cold_attenuator(tmp_path):
    ratio = 10 ** (6 / 20)
    arm, leg = 50 * (ratio - 1) / (ratio + 1), 100 * ratio / (ratio**2 - 1)
    body = (
        f"R1 in a {arm}\nR2 a 0 {leg}\nR3 a out {arm}\nD1 a 0 d\n.model d D(IS=1e-20 TNOM=-196.15)"
    )
    (point,) = unpumped(tmp_path, body, 1e9, temperature="77K")
    assert point.conversion_loss_db == pytest.approx(6, abs=1e-6)
    assert 10 ** (point.noise_figure_ssb_db / 10) == pytest.approx(1 + (ratio**2 - 1) * 77 / T0)


@pytest.mark.parametrize("count", [1, 2])
def test_the_unpumped_case_against_ngspice(tmp_path, count):
    """ngspice 39 gives RS too much noise under m=, so there the diodes are written out."""
    card = card_of(DIODE | {"IS": 1e-11, "KF": 2e-11, "AF": 1.3, "TT": 20e-12})
    body = f"C1 in a 10n\nD1 a out d m={count}\nR1 a b 200\nVB b 0 1\nR2 out 0 300\n{card}"
    written = body.replace(f" m={count}", "\nD2 a out d" * (count - 1))
    deck = f"{written}\nV1 s 0 DC 0 AC 1\nRA s in 50 noisy=0\nRB out 0 50 noisy=0\n.temp 60"
    commands = "noise v(out) V1 dec 1 1e4 1e10\nsetplot noise1\nwrdata out inoise_spectrum"
    hertz, volts = ngspice.run(deck, commands, ".options reltol=1e-7").T
    expected = 10 * np.log10(1 + volts**2 / (4 * BOLTZMANN * T0 * 50))
    ours = [own.noise_figure_ssb_db for own in unpumped(tmp_path, body, hertz, temperature="60C")]
    assert ours == pytest.approx(expected, abs=0.005)
    assert expected[0] > expected[3] + 20


def test_the_ideal_exponential_diode():
    """Dragone (1968): with all other sidebands shorted it is an attenuator at N T/2.

    A large sine across it gives conductances in proportion to Bessel functions (Saleh, 1971).
    """
    n, kelvin = 1.2, 350.0
    model, slope_v = (
        model_of({"IS": 1e-12, "N": n}, nominal_k=kelvin),
        n * BOLTZMANN * kelvin / CHARGE,
    )
    # The LO sees next to no impedance, and the RF and its image see 100 ohm.
    ohm, if_ohm, peak_v = 100.0, 250.0, 0.75
    bench = Bench(
        source=Termination(lambda f: np.where(np.abs(np.abs(f - 1e9) - 1e8) < 1, ohm, 1e-4) + 0j),
        load=Termination(lambda f: np.where(np.abs(f - 1e8) < 1, if_ohm, 0) + 0j),
    )
    lo_dbm = np.array([10 * np.log10(peak_v**2 / 8e-7)])
    (point,) = analyse_mixer(model, [bench], [1.1e9], 1e9, lo_dbm, None).points
    g = 1e-12 / slope_v * iv(np.abs(np.subtract.outer(range(3), range(3))), peak_v / slope_v)
    z = np.linalg.inv(g + np.diag([1 / ohm, 1 / if_ohm, 1 / ohm]))
    gain = 4 * z[1, 0] ** 2 / (ohm * if_ohm)
    assert point.conversion_loss_db == pytest.approx(-10 * np.log10(gain), abs=0.002)
    out_ohm = 1 / (1 / z[1, 1] - 1 / if_ohm)
    assert point.if_ohm == pytest.approx(out_ohm, rel=1e-3)
    loss = 4 * out_ohm * if_ohm / (out_ohm + if_ohm) ** 2 / gain
    double_k = n * kelvin / 2 * (loss / 2 - 1)
    assert point.noise_figure_dsb_db == pytest.approx(10 * np.log10(1 + double_k / T0), abs=0.002)
    assert point.noise_figure_ssb_db == pytest.approx(point.noise_figure_dsb_db + 3.0103, abs=1e-4)


def test_held_and_kerr():
    """Their matrices (IEEE Trans. MTT, 1978) on ngspice's waveform, with flicker noise too."""
    values = DIODE | {"IS": 1e-12, "CJO": 0.5e-12, "KF": 1e-8, "AF": 2.0}
    kelvin, lo_hz, if_hz, reach = 300.15, 5e9, 2e8, 40
    deck = f"V1 s 0 SIN(0 {emf(8)} {lo_hz})\nRA s a 50\nRS a j 8\nD1 j k d\nRB k 0 50\n" + card_of(
        values | {"RS": 0.0}
    )
    step = 1 / (1024 * lo_hz)
    commands = f"tran {step} {8 / lo_hz} {7 / lo_hz} {step}\nlinearize\nwrdata out v(j,k)"
    v = ngspice.run(deck, commands, ".options reltol=1e-7")[:1024, 1]
    slope_v, orders = 1.09 * BOLTZMANN * kelvin / CHARGE, np.arange(-reach, reach + 1)
    amps, below = 1e-12 * np.exp(v / slope_v), np.minimum(v, 0.25)
    farads = 0.5e-12 * (1 - below / 0.5) ** -0.4 * (1 + 0.4 * (v - below) / 0.25)
    current, capacitance = np.fft.fft([amps, farads], norm="forward")[:, orders[:, None] - orders]
    hertz, loop_ohm = if_hz + orders * lo_hz, 108.0
    y = current / slope_v + 2j * np.pi * hertz[:, None] * capacitance
    row = np.linalg.inv(np.eye(orders.size) + loop_ohm * y)[reach]
    # The loop's current at the IF: `row` for currents across the junction, and this for EMFs.
    by_emf = row @ y
    shot = 2 * CHARGE * (row @ current @ row.conj()).real
    flicker = 1e-8 * np.sum(np.abs(row @ current) ** 2 / np.abs(hertz))
    ports = 4 * BOLTZMANN * T0 * (100 * np.sum(np.abs(by_emf) ** 2) - 50 * abs(by_emf[reach]) ** 2)
    thermal = 4 * BOLTZMANN * kelvin * 8 * np.sum(np.abs(by_emf) ** 2)
    signal = 4 * BOLTZMANN * T0 * 50 * abs(by_emf[reach + 1]) ** 2
    for kf, extra in ((1e-8, flicker), (0.0, 0.0)):
        (point,) = extract.mixer(model_of(values | {"KF": kf}), lo_hz + if_hz, lo_hz, 8).points
        expected = 10 * np.log10((shot + extra + ports + thermal) / signal)
        assert point.noise_figure_ssb_db == pytest.approx(expected, abs=0.01)
    assert point.conversion_loss_db == pytest.approx(
        -20 * np.log10(100 * abs(by_emf[reach + 1])), abs=0.01
    )
    assert min(flicker, shot) > 0.01 * ports


def test_bands_are_the_spread_of_the_figures():
    model = replace(model_of(DIODE), covariance=Covariance(("RS", "N"), np.diag([0.25, 1e-4])))
    (point,) = extract.mixer(model, 2.1e9, 2e9, 3).points

    def figures(**moved):
        (own,) = extract.mixer(model_of(DIODE | moved), 2.1e9, 2e9, 3).points
        return np.array([own.conversion_loss_db, own.noise_figure_ssb_db])

    moves = [figures(RS=8.5) - figures(RS=7.5), figures(N=1.1) - figures(N=1.08)]
    errors = point.conversion_loss_stderr_db, point.noise_figure_stderr_db
    assert errors == pytest.approx(np.hypot(*moves) / 2, rel=0.02)


def test_the_command(cli, tmp_path):
    words = ["mixer", LIBRARY, "--circuit", "ring", "--lo", "1GHz", "--lo-power", "4,7"]
    sweep = ["--ports", "rf,lo,if", "--rf", "1.1GHz:1.2GHz:50MHz"]
    shown = cli(*words, *sweep, "-o", tmp_path / "m.csv", "--plot", tmp_path / "m.png").out
    assert "SSB noise figure" in shown and "DSB noise figure" in shown and "alike" in shown
    assert len((tmp_path / "m.csv").read_text().splitlines()) == 7
    points = cli(*words, *sweep, "--json").json["points"]
    assert [own["if_hz"] for own in points] == [1e8, 1.5e8, 2e8] * 2
    assert "nothing reaches the IF" in cli(*words, "--ports", "rf,lo,if", "--rf", "2.1GHz").out
    cli(*words, "--ports", "rf,lo,if", "--rf", "1GHz").assert_refused("no IF")


def test_a_device_with_no_noise_model_says_so():
    model = model_of({"IS": 1e-8, "RS": 5.0}, "polynomial")
    result = extract.mixer(model, 1.1e9, 1e9, 0)
    assert result.points[0].noise_figure_ssb_db is None
    assert any("no noise figure" in warning for warning in result.warnings)
