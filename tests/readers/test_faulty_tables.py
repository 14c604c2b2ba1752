"""Simulated tables that are easy to misread, and real ones, against their known devices."""

from pathlib import Path

import numpy as np
import pytest

import extract
from extract.units import thermal_voltage

FOLDER = Path(__file__).parents[1] / "faults" / "tables"


def assert_diode(curve, saturation_a, ideality, series_ohm, kelvin=300.15, within_v=2e-3):
    forward = curve.current_a > 1e-4
    amps = curve.current_a[forward]
    volts = ideality * thermal_voltage(kelvin) * np.log1p(amps / saturation_a) + series_ohm * amps
    assert amps.size > 3
    assert curve.voltage_v[forward] == pytest.approx(volts, abs=within_v)


@pytest.mark.parametrize(
    "name",
    [
        "wrapped_header.csv",
        "mA_DC_header.csv",
        "unit_title.csv",
        "unit_in_number_format.xlsx",
        "scale_in_header.csv",
    ],
)
def test_a_stated_unit_is_read(name):
    (curve,) = extract.read(FOLDER / name)
    assert_diode(curve, 2e-9, 1.15, 12)
    assert not any("has no unit" in note and "current" in note for note in curve.notes)
    assert ["x 1e-6" in warning for warning in curve.warnings] == [True] * ("scale" in name)


@pytest.mark.parametrize("columns", [None, {"voltage": 1}, {"voltage": "V (V)"}, {"voltage": 4}])
def test_side_by_side_tables_keep_their_own_voltages(columns):
    iv, cv = extract.read(FOLDER / "iv_cv_side_by_side.xlsx", columns=columns)
    assert_diode(iv, 2e-9, 1.15, 12)
    assert cv.capacitance_f == pytest.approx(2e-12 / np.sqrt(1 - cv.voltage_v / 0.8), abs=1e-18)


def test_temperature_columns():
    found = extract.read([FOLDER / "temperature_column.csv", FOLDER / "temperature_column_two.csv"])
    assert [(m.conditions.temperature_k, m.warnings) for m in found] == [
        (80, ()),
        (250, ()),
        (350, ()),
    ]


@pytest.mark.parametrize("name", ["smu_buffer.csv", "smu_buffer_flags.csv", "sd_column.csv"])
def test_flags_and_statistics_are_no_curves(name):
    (curve,) = extract.read(FOLDER / name)
    assert curve.voltage_v.size == 12 and "not read" in curve.notes[-1]
    assert_diode(curve, 2e-9, 1.8, 2)


@pytest.mark.parametrize("columns", [None, {"voltage": 3, "sense": 2}])
def test_scope_channels(columns):
    (curve,) = extract.read(FOLDER / "scope_schottky.csv", sense_resistor=220, columns=columns)
    assert_diode(curve, 50e-9, 1.1, 12, within_v=0.01)
    assert not curve.warnings


def test_units_among_an_analysers_settings():
    (trace,) = extract.read(FOLDER / "units_in_header_lines.csv")
    assert (*trace.frequency_hz[[0, -1]], trace.power_dbm[0], trace.notes) == (6e7, 7e7, -96, ())


def test_levels_titled_by_their_frequency():
    (sweep,) = extract.read(FOLDER / "harm_f0_2f0.csv")
    assert sweep.order[:3].tolist() == [1, 2, 3] and sweep.input_dbm[2:4].tolist() == [10, 11]
    assert sweep.power_dbm[:3].tolist() == [8, -50, -34]


def test_real_files_need_no_options(corpus):
    field = corpus / "field"
    (buffer,) = extract.read(field / "ak_GAAS_ROOMT_1127_210458.csv")
    assert buffer.voltage_v.size == 191
    assert (buffer.voltage_v[0], buffer.current_a[0]) == pytest.approx((0.5, 4.8e-7), rel=0.01)
    zeners = extract.read([field / "zener-2V7", field / "zener-9V1"])
    assert [m.current_a.size for m in zeners] == [100] * 6
    (sensor,) = extract.read(field / "W4-B226-S1_2017-12-18_1.cv")
    assert 1e12 * sensor.capacitance_f[[0, -1]] == pytest.approx([1128, 11.2], rel=0.01)


def test_an_attenuator_above_the_levels_is_quoted_until_it_is_given(tmp_path):
    path = tmp_path / "levels.csv"
    path.write_text("# Attenuator: 20 dB\nPin (dBm),P1 (dBm),P3 (dBm)\n0,-21,-60\n5,-16,-45\n")
    assert "'Attenuator: 20 dB' was not applied" in extract.read(path)[0].warnings[0]
    (levels,) = extract.read(path, attenuation=20)
    assert (levels.warnings, levels.power_dbm[0]) == ((), -1)


def test_a_temperature_with_no_unit_above_a_table_is_a_warning(tmp_path):
    path = tmp_path / "iv.csv"
    path.write_text("# Temperature: 200\nV (V),I (A)\n0.1,1e-7\n0.2,1e-6\n0.3,1e-5\n")
    assert "200" in extract.read(path)[0].warnings[0]
    assert extract.read(path, temperature="200K")[0].warnings == ()
