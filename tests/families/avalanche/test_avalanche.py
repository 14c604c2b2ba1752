"""The avalanche fit and amplifier, against Peterson and Steinbrecher (1972) and ngspice."""

import numpy as np
import pytest

import extract
from tests.support import avalanche, ngspice
from tests.support.avalanche import BIASES_A, TRUTH
from tests.support.models import DATA, model_of

PUBLISHED = DATA / "avalanche" / "published.lib"
MODEL = model_of(TRUTH, "avalanche", "one-port")
SETTINGS = {
    "amp1": ("23mA", "9.67GHz", 13.6),
    "amp1_045": ("23mA", "9.67GHz", 13.6),
    "amp2": ("38mA", "9.9GHz", 17.6),
    "amp3": ("22mA", "9.125GHz", 18.5),
}


def options(card):
    bias, hertz, gain = SETTINGS[card]
    return PUBLISHED, "--card", card, "--bias", bias, "--frequency", hertz, "--gain", gain


@pytest.mark.parametrize(
    ("card", "closed", "balanced"),
    [
        ("amp1", (-12.53, -15.51, -9.32, -7.58), (-16.83, -12.31, -12.68, -12.77)),
        ("amp1_045", None, (-4.88, -0.85, -1.23, -1.36)),
        ("amp2", (-6.59, -1.99, 1.44, 2.26), (-4.49, 1.24, 0.12, -0.30)),
        ("amp3", (-13.14, -8.80, -5.01, -4.07), (-9.71, -5.53, -6.03, -6.23)),
    ],
)
def test_published_amplifiers_against_a_separate_implementation(cli, card, closed, balanced):
    found = cli("amplifier", *options(card), "--json").json
    assert list(found["harmonic_balance"].values()) == pytest.approx(balanced, abs=0.1)
    assert closed is None or list(found["closed_form"].values()) == pytest.approx(closed, abs=0.1)
    assert found["gain_db"] == pytest.approx(SETTINGS[card][2])


def test_an_exact_row_has_its_own_admittance(tmp_path):
    (card := tmp_path / "row.lib").write_text(
        ".model a avalanche(I=22m L0=4n C0=0.45p G0=2.7m R0=33 RS=0.4 EXACT=1)"
    )
    p = 2j * np.pi * 9e9
    ohm = 0.4 + 1 / (1 / (33 + p * 4e-9) - 2.7e-3 + p * 0.45e-12)
    s = extract.load_model(card).sparameters([9e9], bias="22mA")
    assert s[0, 0, 0] == pytest.approx((ohm - 50) / (ohm + 50))


@pytest.mark.parametrize(("seed", "band"), [(0, (2e9, 12e9)), (1, (7e9, 12e9)), (2, (1e9, 8e9))])
def test_five_biases_give_all_five_parameters(seed, band):
    rng = np.random.default_rng(seed)
    data = [avalanche.measured(TRUTH, amps, rng, np.linspace(*band, 101)) for amps in BIASES_A]
    result = extract.fit(data, device="avalanche")
    assert result.model.values == pytest.approx(TRUTH, rel=0.03, abs=0)
    assert all(abs(p.value - TRUTH[name]) < 4 * p.stderr for name, p in result.parameters.items())
    assert result.warnings == ()


def test_a_failing_law_is_named():
    rng = np.random.default_rng(0)
    heated = [TRUTH | {"R": TRUTH["R"] * (1.5 if amps > 0.04 else 1)} for amps in BIASES_A]
    data = [avalanche.measured(*both, rng) for both in zip(heated, BIASES_A, strict=True)]
    result = extract.fit(data, device="avalanche", plain=True)
    assert any(note.startswith("R0 does not") and "46 mA" in note for note in result.model.notes)
    assert result.elements[-1].fitted["R0"].value > 1.4 * result.elements[0].fitted["R0"].value


def test_a_bond_wire_that_deembedding_left():
    rng = np.random.default_rng(0)
    data = [avalanche.measured(TRUTH | {"LS": 0.2e-9}, amps, rng) for amps in BIASES_A]
    values = extract.fit(data, device="avalanche").model.values
    assert values == pytest.approx(TRUTH | {"LS": 0.2e-9}, rel=0.03, abs=0)


def test_the_subcircuit_has_our_admittance_in_ngspice():
    netlist = f"{extract.export(MODEL)}\nX1 a 0 dut\nI1 0 a DC 38m AC 1"
    hertz, real, imaginary = ngspice.run(netlist, "ac lin 12 1G 12G\nwrdata out v(a)", "").T
    assert real + 1j * imaginary == pytest.approx(
        avalanche.impedance(TRUTH, 0.038, hertz), rel=1e-3
    )


def test_the_subcircuit_compresses_as_we_say_in_ngspice():
    result = extract.amplifier(MODEL, 9.9e9, bias=0.038, gain=15)
    drive_dbm, load = result.harmonic_balance["p1db_dbm"], result.load_siemens
    ohm, step = 1 / load.real, 1 / (9.9e9 * 1024)
    emf = np.sqrt(8e-3 * ohm * 10 ** (drive_dbm / 10))
    # A battery at the diode's own DC voltage under the coil serves as the DC block.
    resting_v = 0.038 * (TRUTH["R"] + TRUTH["RS"])
    netlist = (
        f"{extract.export(MODEL)}\nX1 a 0 dut\nI1 0 a 38m\nVB b 0 {resting_v}\n"
        f"L1 a b {-1 / (2 * np.pi * 9.9e9 * load.imag)}\nV1 s b SIN(0 {emf} 9.9G)\nR1 s a {ohm}"
    )
    commands = f"tran {step} {150 / 9.9e9} {149 / 9.9e9} {step}\nlinearize\nwrdata out v(a) v(s)"
    _, diode, source = ngspice.run(netlist, commands, ".options reltol=1e-6")[:1024].T
    gain = abs(2 * np.fft.rfft(diode)[1] / np.fft.rfft(source)[1] - 1)
    assert 20 * np.log10(gain) == pytest.approx(14, abs=0.03)


def test_the_users_own_network(tmp_path):
    designed = extract.amplifier(MODEL, 9.9e9, bias="38mA", gain=15)
    hertz = np.geomspace(1e5, 3e12, 6000)
    siemens = designed.load_siemens.real + 1j * designed.load_siemens.imag * 9.9e9 / hertz
    s = (1 - 50 * siemens) / (1 + 50 * siemens)
    np.savetxt(tmp_path / "load.s1p", np.c_[hertz, s.real, s.imag], header="Hz S RI R 50")
    own = extract.amplifier(MODEL, 9.9e9, bias="38mA", matching_network=tmp_path / "load.s1p")
    assert own.gain_db == pytest.approx(15, abs=0.02)
    assert own.closed_form == pytest.approx(designed.closed_form, abs=0.05)
    assert own.harmonic_balance == pytest.approx(designed.harmonic_balance, abs=0.05)
    assert own.bandwidth_hz == pytest.approx(designed.bandwidth_hz, rel=0.01)


def test_check_against_quoted_figures(cli):
    quoted = (*options("amp3"), "--quoted", "p1db=-9.5", "--quoted", "iip3=-7.5", "--json")
    outcome = cli("check", *quoted)
    assert outcome.status == 1
    assert [row["error_db"] for row in outcome.json["rows"]] == pytest.approx(
        [-0.21, 1.97], abs=0.02
    )
    assert cli("check", *quoted, "--tolerance", "2.5dB").status == 0


def test_check_against_sweeps(cli, tmp_path):
    """At weak drive the lines follow from the gain and the separately computed intercept."""
    drives = np.array([-40.0, -35.0])
    rows = "".join(f"{p},{p + 17.6},{3 * p - 2 * 1.24 + 17.6}\n" for p in drives)
    (two := tmp_path / "two.csv").write_text("Pin (dBm),Pout (dBm),IM3 (dBm)\n" + rows)
    (one := tmp_path / "one.csv").write_text("Pin (dBm),Pout (dBm)\n-40,-22.4\n-4.49,12.11\n")
    for file in (one, two):
        outcome = cli("check", *options("amp2"), file, "--tolerance", "0.1dB", "--json")
        assert outcome.status == 0, outcome
    bare = cli("check", *options("amp2")[:-2], one, "--json")
    assert bare.status == 1
    assert any("--gain" in warning for warning in bare.json["warnings"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--bias 38mA --frequency 1GHz --gain 15", "no negative conductance"),
        ("--bias 38mA --frequency 9.9GHz --gain 90", "oscillate"),
        ("--bias 38mA --frequency 9.9GHz --source 1000", None),
        ("--frequency 9.9GHz --gain 15", "bias current"),
        ("--bias 38mA --frequency 9.9GHz", "needs its load"),
    ],
)
def test_refusals(cli, words, cause):
    outcome = cli("amplifier", PUBLISHED, "--card", "amp2", *words.split())
    outcome.assert_refused(cause or "would oscillate")


def test_sparameters_without_a_bias_are_refused(cli, tmp_path):
    (tmp_path / "dut.s1p").write_bytes((DATA / "avalanche/sweep/impatt_22mA.s1p").read_bytes())
    cli("fit", tmp_path, "--device=avalanche", "-o", tmp_path / "out").assert_refused(
        "dut.s1p", "bias"
    )


def test_an_amplifier_s_errors_against_moved_models():
    rng = np.random.default_rng(1)
    model = extract.fit([avalanche.measured(TRUTH, 0.038, rng)], device="avalanche").model
    settings = {"frequency": "9.9GHz", "bias": "38mA", "gain": 17.6}
    names, matrix = model.covariance.names, model.covariance.matrix
    root = np.linalg.cholesky(matrix / np.outer(*[np.sqrt(matrix.diagonal())] * 2))
    # Each column moves the values by one standard deviation, so the squares add up exactly.
    moves = []
    for column in root.T * np.sqrt(matrix.diagonal()):
        ends = [
            model_of(
                {n: model.values[n] + sign * move for n, move in zip(names, column, strict=True)},
                "avalanche",
                "one-port",
            )
            for sign in (1, -1)
        ]
        moves.append(
            np.subtract(
                *(extract.amplifier(own, **settings).harmonic_balance["iip3_dbm"] for own in ends)
            )
            / 2
        )
    stated = extract.amplifier(model, **settings).stderr_db["iip3_dbm"]
    assert stated == pytest.approx(np.linalg.norm(moves), rel=0.1)
    assert extract.amplifier(MODEL, **settings).stderr_db["iip3_dbm"] is None
