"""Columns of gain and conversion loss, and --harmonic. The tables are typed for these tests."""

from pathlib import Path

import numpy as np
import pytest

import extract

TABLES = Path(__file__).parents[1] / "faults" / "papers" / "3-tripler-tables"


def read(tmp_path, titles, rows="10,20\n16,18\n22,17", name="sweep.csv", **options):
    (path := tmp_path / name).write_text(f"{titles}\n{rows}\n")
    (lines,) = extract.read(path, **options)
    return lines


@pytest.mark.parametrize(
    ("title", "order", "dbm", "is_guess"),
    [
        ("Gain (dB)", 1, 30, False),
        ("G [dB]", 1, 30, False),
        ("power gain / dB", 1, 30, False),
        ("Gain", 1, 30, True),
        ("Insertion loss (dB)", 1, -10, False),
        ("Conversion loss (dB)", 1, -10, True),
        ("Conv. Loss [dB]", 1, -10, True),
        ("CL_dB", 1, -10, True),
        ("CL3 (dB)", 3, -10, False),
        ("3rd harmonic conversion gain (dB)", 3, 30, False),
        ("Doubler conversion loss (dB)", 2, -10, False),
    ],
)
def test_a_ratio_becomes_a_level(tmp_path, title, order, dbm, is_guess):
    lines = read(tmp_path, f"Pin (dBm),{title}")
    assert (lines.order[0], lines.power_dbm[0], bool(lines.warnings)) == (order, dbm, is_guess)


@pytest.mark.parametrize(
    "titles",
    ["Pin (dBm),Return loss (dB)", "Pin (dBm),Gain (V/V)", "LO drive (dBm),Conversion loss (dB)"],
)
def test_what_is_not_output_over_input_is_refused(tmp_path, titles):
    with pytest.raises(extract.InputError):
        read(tmp_path, titles)


def test_other_forms(tmp_path):
    negative = read(tmp_path, "Pin (mW),Conversion loss (dB)", "10,-20\n100,-18", harmonic=3)
    assert negative.power_dbm == pytest.approx([-10, 2]) and "negative" in negative.warnings[0]
    assert read(tmp_path, "Pin (dBm),CL (dB)", name="tripler.csv").order[0] == 3
    both = read(tmp_path, "Pin (dBm),Pout (dBm),Gain (dB)", "1,5,4.1\n2,6,4.1")
    assert both.power_dbm.tolist() == [5, 6]
    named = read(tmp_path, "Pin (dBm),Delta (dB)", columns={"loss": 2})
    assert named.power_dbm[0] == -10
    tones = read(tmp_path, "Pin (dBm),Gain (dB),IM3 (dBm)", "-20,10,-70\n-10,10,-40")
    assert tones.levels_dbm["fundamental"].tolist() == [-10, 0]


@pytest.mark.parametrize(
    ("title", "options", "hertz"),
    [
        ("Input frequency (GHz)", {}, 3.6e9),
        ("Output frequency (GHz)", {}, 1.2e9),
        ("Frequency (GHz)", {"fundamental": "400MHz"}, 1.2e9),
        ("Frequency (GHz)", {"fundamental": "1.2GHz"}, 3.6e9),
    ],
)
def test_the_harmonic_beside_a_column_of_frequency(tmp_path, title, options, hertz):
    rows = "1.2,10,-30\n1.2,12,-25"
    lines = read(tmp_path, f"{title},Pin (dBm),Pout (dBm)", rows, harmonic=3, **options)
    assert (lines.order[0], lines.frequency_hz[0], lines.warnings) == (3, pytest.approx(hertz), ())


def test_what_harmonic_must_not_change(tmp_path):
    several = read(tmp_path, "Pin (dBm),P1 (dBm),P2 (dBm)", "1,0,-30\n2,1,-28", harmonic=3)
    listed = read(tmp_path, "Pin (dBm),Freq (GHz),Pout (dBm)", "1,1,0\n1,2,-30", harmonic=3)
    assert {*several.order} == {*listed.order} == {1, 2} and "not applied" in several.notes[-1]
    with pytest.raises(extract.InputError, match="harmonic 2 by its title"):
        read(tmp_path, "Pin (dBm),P2 (dBm)", harmonic=3)
    with pytest.raises(extract.InputError, match="whole number"):
        read(tmp_path, "Pin (dBm),Pout (dBm)", harmonic=0)


def test_a_tripler_s_table_in_a_check_and_in_a_recipe(cli, tmp_path):
    table = TABLES / "tripler_3.6GHz.csv"
    words = "check", TABLES / "gan.lib", table, "--device=pair", "--json"
    cli(*words, "--frequency=1.2GHz", "--orders=3").assert_refused("--harmonic")
    row = cli(*words, "--frequency=1.2GHz", "--harmonic=3").json["rows"][0]
    assert (row["frequency_hz"], row["model_dbm"]) == pytest.approx((3.6e9, -29.909), abs=0.01)
    assert any("not the output" in line for line in cli(*words, "--harmonic=3").json["warnings"])
    volts = np.linspace(0.1, 0.6, 20)
    curve = extract.IVCurve(voltage_v=volts, current_a=1e-9 * np.expm1(volts / 0.04))
    entry = f'{{ path = "{TABLES / "cl.csv"}", frequency = "1.2GHz" }}'
    (recipe := tmp_path / "recipe.toml").write_text(f"harmonic = 3\nfiles = [{entry}]")
    assert {row.order for row in extract.fit([recipe, curve], plain=True).check.rows} == {3}
