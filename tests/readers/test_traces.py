"""Analyser traces, and their reduction to lines."""

import numpy as np
import pytest

import extract

HERTZ = np.linspace(0, 6.5e9, 651)


def trace(lines, hertz=HERTZ):
    dbm = np.random.default_rng(1).normal(-80, 1, hertz.size).round(2)
    for place, level in lines.items():
        dbm[np.abs(hertz - place).argmin()] = level
    return dbm


DBM = trace({0: -3.0, 1.2e9: -30.0, 3.6e9: -12.0, 6e9: -50.0})


def body(form):
    rows = enumerate(zip(HERTZ, DBM, strict=True))
    return "".join(
        form.format(k=k, hz=f, mhz=f / 1e6, dbm=p, dbuv=p + 106.9897) for k, (f, p) in rows
    )


LAYOUTS = {
    "Keysight": "Trace\nNumber of Points,651\nX Axis Units,Hz\nY Axis Units,dBuV\nDATA\n"
    + body("{hz},{dbuv}\n"),
    "R&S": "Type;FSV;\nx-Unit;Hz;\ny-Unit;dBm;\nDetector;AUTOPEAK;\nValues;651;\n"
    + body("{hz};{dbm};-99\n").replace(".", ","),
    "Rigol": "Trace1,\nFreq,,Amp,,\n" + body("  {hz},Hz,  {dbm}, dBm,\n"),
    "Tektronix": "[Trace]\nTrace 1,,dBm,-0.1,0.3\nNumberPoints,651\nXStart,0,Hz\n"
    + body("{dbm},{hz}\n"),
    "glued units": "Index,Frequency,Amplitude\n" + body("{k},{mhz}MHz,{dbm}dBm\n"),
    "no titles": body("{mhz},{dbm}\n"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    (tmp_path / "t").write_text(LAYOUTS[layout])
    (found,) = extract.read(tmp_path / "t")
    assert found.frequency_hz == pytest.approx(HERTZ)
    assert found.power_dbm == pytest.approx(DBM, abs=1e-4)


def test_a_trace_short_of_its_declared_points(tmp_path):
    (tmp_path / "t").write_text("".join(LAYOUTS["Keysight"].splitlines(keepends=True)[:300]))
    with pytest.raises(extract.InputError, match="295 of its 651 points"):
        extract.read(tmp_path / "t")


@pytest.mark.parametrize("options", [{"fundamental": "1.2GHz"}, {"kind": "harmonics"}])
def test_harmonics_of_a_trace(options):
    (lines,) = extract.read(extract.Spectrum(frequency_hz=HERTZ, power_dbm=DBM), **options)
    assert lines.conditions.frequency_hz == pytest.approx(1.2e9)
    assert lines.power_dbm[::2].tolist() == [-30, -12, -50]
    assert lines.upper_bound.tolist() == [False, True, False, True, False]


def test_marker_readings_off_the_exact_multiples(tmp_path):
    rows = "".join(
        f"Marker {k}, {k * (1.014 if k > 1 else 1):.3f} GHz, {-9 * k} dBm\n" for k in (1, 2, 4)
    )
    (tmp_path / "t").write_text(rows)
    assert extract.read(tmp_path / "t", fundamental="1GHz")[0].order.tolist() == [1, 2, 4]


def test_one_trace_for_each_drive(tmp_path):
    (tmp_path / "t").write_text("Frequency (Hz),10 dBm,20 dBm\n" + body("{hz},{dbm},{dbm}\n"))
    found = extract.read(tmp_path / "t", fundamental=1.2e9)
    assert [(m.conditions.input_dbm, m.power_dbm[2]) for m in found] == [(10, -12), (20, -12)]


def test_two_tone_products_of_a_trace():
    hertz = np.linspace(0.995e9, 1.006e9, 1101)
    dbm = trace({1e9: -1, 1.001e9: -2, 0.999e9: -41, 1.002e9: -43}, hertz)
    spectrum = extract.Spectrum(frequency_hz=hertz, power_dbm=dbm)
    (found,) = extract.read(spectrum, fundamental=1e9, second_tone=1.001e9, power=0)
    assert (found.levels_dbm["fundamental_upper"], found.levels_dbm["im3"]) == (-2, -42)
    assert found.upper_bound["im5_lower"] and not found.upper_bound["im3_lower"]


def test_attenuator_and_cable_are_added_back(tmp_path):
    (tmp_path / "cable.s2p").write_text(
        "# GHz S DB R 50\n1.2 -60 0 -1 0 -1 0 -60 0\n3.6 -60 0 -2 0 -2 0 -60 0\n"
    )
    spectrum = extract.Spectrum(frequency_hz=HERTZ, power_dbm=DBM)
    (lines,) = extract.read(
        spectrum, fundamental=1.2e9, attenuation="20dB", cable=tmp_path / "cable.s2p"
    )
    assert lines.power_dbm[[0, 2]] == pytest.approx([-9, 10])
    assert "ends at 3.6 GHz" in lines.notes[-1]
