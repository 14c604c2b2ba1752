import pytest

from extract import Bias, InputError
from extract.units import parse_spice_number, parse_sweep, parse_temperature, parse_value


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1.2GHz", "Hz", 1.2e9),
        ("1.2 G", "Hz", 1.2e9),
        ("100mhz", "Hz", 1e8),
        ("820fF", "F", 820e-15),
        ("820f", "F", 820e-15),
        ("38mA", "A", 0.038),
        ("0.26µA", "A", 0.26e-6),
        ("16Mohm", "ohm", 16e6),
        ("16mΩ", "ohm", 16e-3),
        ("−2V", "V", -2),
        ("0.5dB", "dB", 0.5),
        ("0.69eV", "eV", 0.69),
    ],
)
def test_values(text, unit, value):
    assert parse_value(text, unit) == value


@pytest.mark.parametrize("text", ["1.2GV", "fast", "", "nan", "1e999", "1,2GHz"])
def test_bad_frequencies(text):
    with pytest.raises(InputError):
        parse_value(text, "Hz")


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("-20:0:5", [-20, -15, -10, -5, 0]),
        ("-0.2:0.2:0.1", [-0.2, -0.1, 0, 0.1, 0.2]),
        ("10dBm:0dBm:5dB", [10, 5, 0]),
        ("0:5:2", [0, 2, 4, 5]),
        ("3:3:1", [3]),
        ("-3,7", [-3, 7]),
    ],
)
def test_sweeps_include_both_ends(text, points):
    assert parse_sweep(text, "dBm") == points


@pytest.mark.parametrize("text", ["0:10", "0:10:0", "0:10:1e-9", "1,,2"])
def test_bad_sweeps(text):
    with pytest.raises(InputError):
        parse_sweep(text, "dBm")


def test_temperature_needs_its_unit():
    assert parse_temperature("27C") == pytest.approx(300.15)
    assert parse_temperature("77 K") == 77
    for text in ("27", "-300C"):
        with pytest.raises(InputError):
            parse_temperature(text)


def test_spice_rules():
    numbers = [parse_spice_number(text) for text in ("1M", "1Meg", "2.5F", "10pF", "3V", ".5")]
    assert numbers == [1e-3, 1e6, 2.5e-15, 1e-11, 3, 0.5]


def test_bias():
    assert Bias.parse("-2") == Bias.parse("-2000mV") == Bias("voltage", -2)
    assert Bias.parse("38mA") == Bias("current", 0.038)
    assert Bias.parse("open") == Bias("current", 0)
