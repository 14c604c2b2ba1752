"""Touchstone, MDIF and CITI, above all where scikit-rf alone misreads."""

import io
import pickle
from pathlib import Path

import numpy as np
import pytest
import skrf

import extract

FAULTS = Path(__file__).parents[1] / "faults" / "networks"
TWO_PORT = "1 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8\n2 0.2 0.1 0.4 0.3 0.6 0.5 0.8 0.7\n"
FIRST = np.array([[0.1 + 0.2j, 0.5 + 0.6j], [0.3 + 0.4j, 0.7 + 0.8j]])
CLEAN = "# GHz S RI R 50\n" + TWO_PORT
CITI_DATA = "".join(f"BEGIN\n{z.real},{z.imag}\n0,0\nEND\n" for z in FIRST.ravel())
LAYOUTS = {
    "clean": CLEAN,
    "reordered options": "# R 50 ri ghz\n" + TWO_PORT,
    "decimal comma": CLEAN.replace(".", ","),
    "saved as CSV": CLEAN.replace(" ", ","),
    "title and footer": "My diode\n" + CLEAN + "end of data\n\x1a",
    "wrapped rows": CLEAN.replace(" 0.5 0.6", "\n 0.5 0.6").replace(" 0.6 0.5", "\n 0.6 0.5"),
    "noise block": CLEAN + "1 0.7 0.6 69 0.38\n",
    "version 2": "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n"
    "[Two-Port Data Order] 12_21\n[Network Data]\n1 0.1 0.2 0.5 0.6 0.3 0.4 0.7 0.8\n[End]\n",
    "MDIF": "VAR Vbias = -2\nBEGIN ACDATA\n# GHz S RI R 50\n"
    "% F N11X N11Y N21X N21Y N12X N12Y N22X N22Y\n" + TWO_PORT + "END\n",
    "CITI": "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 2\nDATA S[1,1] RI\nDATA S[1,2] RI\n"
    "DATA S[2,1] RI\nDATA S[2,2] RI\nSEG_LIST_BEGIN\nSEG 1e9 2e9 2\nSEG_LIST_END\n" + CITI_DATA,
    "CSV": "Freq(GHz),"
    + ",".join(f"S{ij}({part})" for ij in (11, 21, 12, 22) for part in ("REAL", "IMAG"))
    + "\n"
    + TWO_PORT.replace(" ", ","),
}


def read(tmp_path, content, name="dut.dat", encoding="utf-8", **options):
    (tmp_path / name).write_text(content, encoding=encoding)
    return extract.read(tmp_path / name, **options)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout, encoding):
    network = read(tmp_path, LAYOUTS[layout], encoding=encoding)
    assert network.frequency_hz[0] == 1e9
    assert network.s[0] == pytest.approx(FIRST)


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("ports", [1, 2, 3, 4])
def test_files_written_by_scikit_rf(tmp_path, ports, form):
    parts = np.random.default_rng(ports).uniform(-0.5, 0.5, (2, 5, ports, ports))
    written = skrf.Network(
        frequency=skrf.Frequency(1, 5, 5, "MHz"), s=parts[0] + 1j * parts[1], z0=75
    )
    network = read(tmp_path, written.write_touchstone("x", return_string=True, form=form))
    assert network.s == pytest.approx(written.s) and network.reference_ohm[0] == 75


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# Hz Y RI R 50\n1 1 0\n", [[0]]),
        ("# Hz Z RI R 75\n1 3 0\n", [[0.5]]),
        # A series resistor of 50 ohm.
        ("# Hz H RI R 50\n1 1 0 -1 0 1 0 0 0\n", [[1 / 3, 2 / 3], [2 / 3, 1 / 3]]),
        ("[Version] 2.0\n# Hz Y RI R 50\n[Number of Ports] 1\n[Network Data]\n1 0.02 0\n", [[0]]),
    ],
)
def test_other_parameters_against_closed_forms(tmp_path, content, expected):
    assert read(tmp_path, content).s[0] == pytest.approx(np.array(expected), abs=1e-7)


def test_descending_rows_and_a_wrong_extension(tmp_path):
    falling = "# GHz S RI R 50\n" + "".join(TWO_PORT.splitlines(keepends=True)[::-1])
    assert read(tmp_path, falling, "dut.s2p").frequency_hz.tolist() == [2e9, 1e9]
    one_port = read(tmp_path, "! Vbias = -2 V\n# GHz S RI\n1 0 1\n2 0 1\n3 0 1\n", "dut.s2p")
    assert one_port.s.shape == (3, 1, 1) and one_port.conditions.bias.value == -2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TWO_PORT, "line 1.*no option line"),
        ("# GHz S RI R 50\n", "no data"),
        (CLEAN[:-17], "line 3.*5 values"),
        (CLEAN.replace("0.3 0.6", "0.3 x.6"), "line 3.*not a number"),
        (LAYOUTS["MDIF"][:-4], "line 2.*no END"),
        (LAYOUTS["CITI"][:-20], "cut short"),
    ],
)
def test_damage(tmp_path, content, cause):
    with pytest.raises(extract.InputError, match=cause):
        read(tmp_path, content, "dut.s2p")


def test_a_missing_option_line_can_be_given(tmp_path):
    network = read(tmp_path, TWO_PORT, "dut.s2p", units={"frequency": "MHz", "sparams": "RI"})
    assert network.frequency_hz[0] == 1e6 and network.s[0] == pytest.approx(FIRST)


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    (tmp_path / "dut.s2p").write_bytes(pickle.dumps(Marker(), protocol=0))
    with pytest.raises(extract.InputError):
        extract.read(tmp_path / "dut.s2p")
    assert not (tmp_path / "loaded").exists()


def test_what_simulated_files_state_beside_their_numbers():
    (solved,) = extract.read(FAULTS / "port_impedance.s2p")
    assert solved.reference_ohm.tolist() == [30, 30] and solved.s[0, 0, 0] == 0.1 + 0.2j
    (noisy,) = extract.read(FAULTS / "noise.mdf")
    assert noisy.s.shape == (2, 2, 2) and "NDATA" in noisy.notes[0]
    assert extract.read(FAULTS / "v2dash.ts")[0].s[0, 0, 1] == 0.2
    conditions = extract.read(FAULTS / "comment.cti")[0].conditions.to_dict()
    assert conditions == {"bias_v": -2, "temperature_k": 358.15}
    assert "lacks S12 and S22" in extract.read(FAULTS / "onepath.cti")[0].warnings[0]
    with pytest.raises(extract.InputError, match="swept in 'Vbias'"):
        extract.read(FAULTS / "biasaxis.cti")


def test_a_reference_that_varies_keeps_the_impedance():
    (network,) = extract.read(FAULTS / "portz.mdf")
    written = np.array([0.5 + 0.1j, 0.5 + 0.2j])
    ohm = np.array([25, 40]) * (1 + written) / (1 - written)
    assert network.s[:, 0, 0] == pytest.approx((ohm - 50) / (ohm + 50))


def test_complex_port_impedances_as_scikit_rf_reads_them(tmp_path):
    rows = zip(TWO_PORT.splitlines(), ("30 -4 60 2", "35 -3 55 1"), strict=True)
    content = "! Data is not renormalized\n# GHz S RI\n" + "".join(
        f"{row}\n! Gamma ! 0 21 0 21\n! Port Impedance {ohms}\n" for row, ohms in rows
    )
    stream = io.StringIO(content)
    stream.name = "dut.s2p"
    expected = skrf.Network(stream)
    expected.renormalize(50)
    assert read(tmp_path, content).s == pytest.approx(expected.s)


def test_an_mdif_block_with_no_option_line_needs_its_units():
    with pytest.raises(extract.InputError, match="--unit frequency=GHz --unit sparams=MA"):
        extract.read(FAULTS / "nooption.mdf")
    (network,) = extract.read(FAULTS / "nooption.mdf", units={"frequency": "GHz", "sparams": "MA"})
    assert network.frequency_hz[0] == 1e9
    assert network.s[0, 0, 0] == pytest.approx(0.5 * np.exp(1j * np.pi / 6))


@pytest.mark.parametrize(
    ("content", "quoted", "mended"),
    [
        (LAYOUTS["version 2"].replace("[Net", "[Lot] 7\n[Net"), r"'\[Lot\]'.*!", ("[L", "![L")),
        (LAYOUTS["CITI"].replace("NAME", "LOT 7\nNAME"), "'LOT 7'.*COMMENT", ("LO", "COMMENT LO")),
    ],
    ids=["Touchstone", "CITI"],
)
def test_an_unknown_keyword_is_quoted(tmp_path, content, quoted, mended):
    with pytest.raises(extract.InputError, match=quoted):
        read(tmp_path, content)
    assert read(tmp_path, content.replace(*mended)).s[0] == pytest.approx(FIRST)


@pytest.mark.parametrize(
    ("content", "role", "unit"),
    [
        ("! Freq(MHz) ReS11 ImS11\n# GHz S RI\n1 0.1 0\n", "frequency", "MHz"),
        ("# S RI\n1e6 0.1 0\n", "frequency", "Hz"),
        ("! freq dBS11 angS11\n# MHz S RI\n1 -20 0\n", "sparams", "DB"),
        ("# MHz S\n1 -20 0\n", "sparams", "DB"),
    ],
)
def test_a_doubtful_option_line(tmp_path, content, role, unit):
    assert f"--unit {role}={unit}" in read(tmp_path, content, "d.s1p").warnings[0]
    network = read(tmp_path, content, "d.s1p", units={role: unit})
    assert (network.frequency_hz[0], network.s[0, 0, 0]) == pytest.approx((1e6, 0.1))
    assert not network.warnings


def test_a_reference_in_a_comment(tmp_path):
    remarked = "! Z0 = 75 ohm\n" + CLEAN
    assert "'Z0 = 75 ohm'" in read(tmp_path, remarked).warnings[0]
    for line_end in ("R 75", "R=75 ohm", ""):
        network = read(tmp_path, remarked.replace("R 50", line_end))
        assert network.reference_ohm[0] == 75 and not network.warnings


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# GHz S RI R 50\n1 " + "0 0 0 0 0 0 0 0\n" * 400, "40 ports, over the limit of 32"),
        (
            "BEGIN B\n% freq(real) Vb(real) S[1,1](complex)\n1e9 1 .5 0\n1e9 2 .4 0\nEND\n",
            "'Vb' varies",
        ),
    ],
    ids=["ports", "bias column"],
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    with pytest.raises(extract.InputError, match=cause):
        read(tmp_path, content)
