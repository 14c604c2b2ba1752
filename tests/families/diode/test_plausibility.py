"""Simulated curves with a wrong unit, sign or temperature. Each piece of advice is followed."""

import re

import numpy as np
import pytest

import extract
from tests.support import closed_form
from tests.support.closed_form import current, iv_curve, noisy, vt
from tests.support.models import FAULTS, write_curve

CARD = {"IS": 2e-9, "N": 1.15, "RS": 12.0}
VOLTS = np.linspace(-1, 0.9, 96)
AMPS = noisy(current(CARD, VOLTS), 2e-3, 1e-12)


def advice(message):
    """The first option that a message names, as it would be typed."""
    return re.search(r"--[a-z]+ [^\s;,]+", message).group().rstrip(".").split()


def values(found, names):
    return {name: found["parameters"][name]["value"] for name in names}


def implausible(result):
    return " ".join(f.message for f in result.findings if f.code == "implausible")


@pytest.mark.parametrize(
    ("name", "volts", "amps", "titles"),
    [
        ("iv.csv", VOLTS, 1e3 * AMPS, "V,I"),
        ("iv.csv", VOLTS, 1e6 * AMPS, "V (V),I (A)"),
        ("iv.csv", 1e3 * VOLTS, AMPS, "V,I"),
        ("iv.csv", 1e3 * VOLTS[55:], AMPS[55:], "V,I"),
        ("iv.csv", VOLTS, 1e3 * AMPS, "V (V),I (A)"),
        ("iv_300C.csv", VOLTS, AMPS, "V (V),I (A)"),
        ("iv_27K.csv", VOLTS, AMPS, "V (V),I (A)"),
    ],
    ids=["mA", "uA", "mV", "mV forward", "mA titled A", "kelvin as Celsius", "Celsius as kelvin"],
)
def test_the_advice_gives_the_right_model(cli, tmp_path, name, volts, amps, titles):
    command = ["fit", write_curve(tmp_path / name, volts, amps, titles), "-o", tmp_path / "out"]
    first = cli(*command, "--json").json
    assert first["quality"] != "good" and first["findings"][0]["code"] == "implausible"
    second = cli(*command, "--json", *advice(first["findings"][0]["message"])).json
    assert (second["quality"], second["findings"]) == ("good", [])
    assert values(second, CARD) == pytest.approx(CARD, rel=0.02, abs=0)


def test_a_power_diode_is_confirmed_by_its_unit():
    assert "--unit current=A confirms" in implausible(extract.fit(FAULTS / "mA_no_unit.csv"))
    assert extract.fit(FAULTS / "mA_no_unit.csv", units={"current": "A"}).quality == "good"


def test_a_bare_temperature_is_kelvin():
    curve = iv_curve(VOLTS, AMPS)
    assert 'temperature="25C"' in implausible(extract.fit(curve, temperature=25))
    for meant in ("25C", "25K", 298):
        assert extract.fit(curve, temperature=meant).quality == "good"


def test_no_temperature_is_asked_for_where_several_were_given():
    curves = [
        iv_curve(VOLTS, noisy(current(CARD | {"IS": amps, "N": 0.7}, VOLTS, kelvin), 2e-3), **own)
        for kelvin, amps in ((280, 1e-10), (300, 2e-9), (320, 3e-8))
        for own in [{"temperature_k": kelvin}]
    ]
    message = implausible(extract.fit(curves))
    assert "3 stated temperatures" in message and "--temperature" not in message


def zener(volts):
    breakdown = {"IS": 1e-3 * np.exp(-5.6 / (3 * vt())), "N": 3, "RS": 3}
    amps = current({"IS": 1e-13, "N": 1.1, "RS": 3}, volts) - current(breakdown, -volts)
    return noisy(amps, 3e-3, 1e-11)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("forward_v", [0.0, 0.65, 0.8])
def test_breakdown_is_found_however_it_is_stored(sign, forward_v):
    volts = np.linspace(-5.9, forward_v, 131)
    result = extract.fit(iv_curve(sign * volts, sign * zener(volts)))
    assert result.parameters["BV"].value == pytest.approx(5.6, rel=2e-3)
    if sign < 0 and not forward_v:
        assert "breakdown, stored as positive" in implausible(result)
        result = extract.fit(iv_curve(-volts, -zener(volts)), polarity="reversed")
    assert result.quality == "good"


def test_a_blue_diode_that_leaks_is_not_turned_round():
    volts, card = np.linspace(-5, 3.3, 167), {"IS": 1e-22, "N": 2.4, "RS": 15}
    amps = current(card, volts) - 1e-12 * np.expm1(-np.minimum(volts, 0) / 0.5)
    result = extract.fit(iv_curve(volts, noisy(amps, 3e-3, 1e-12)))
    assert (result.quality, result.model.values["N"]) == ("good", pytest.approx(2.4, rel=0.01))


@pytest.mark.parametrize("amps", [AMPS - 1e-4, 5e-3 - AMPS, AMPS - 0.1])
def test_light(amps):
    result = extract.fit(iv_curve(VOLTS, amps))
    assert "too large for a meter's zero offset. Light" in implausible(result)
    assert result.model.values["N"] == pytest.approx(1.15, rel=0.02)


def test_a_solar_cell_is_refused_for_its_light():
    volts = np.linspace(0, 0.55, 56)
    with pytest.raises(extract.InputError, match="Light may be the cause"):
        extract.fit(iv_curve(volts, 0.03 - current({"IS": 1e-9, "N": 1.3, "RS": 0.5}, volts)))


def test_negative_resistance_leads_to_the_polynomial(cli, tmp_path):
    refusal = cli("fit", FAULTS / "tunnel.csv", "-o", tmp_path)
    refusal.assert_refused("negative resistance")
    again = cli("fit", FAULTS / "tunnel.csv", "-o", tmp_path, "--strict", *advice(refusal.err))
    assert again.status == 0


def test_punch_through_is_named_where_a_plain_card_is_asked_for():
    result = extract.fit(FAULTS / "punch_through_cv.csv", plain=True)
    assert result.quality != "good" and "levels off" in " ".join(result.warnings)


@pytest.mark.parametrize("folder", ["pin", "pin_with_iv"])
def test_a_pin_diode_is_the_wrong_device(folder):
    result = extract.fit(FAULTS / folder)
    assert result.quality != "good" and result.findings[0].code == "wrong_device"


def test_files_of_different_areas():
    card = CARD | {"CJO": 4e-13, "VJ": 0.75, "M": 0.42}
    biases = np.linspace(-5, 0, 30)
    farads = noisy(closed_form.capacitance(card, biases), 1e-3)
    curves = [
        iv_curve(VOLTS, AMPS, area_m2=1e-10),
        closed_form.cv_curve(biases, farads, area_m2=4e-10),
    ]
    assert "100 um^2 in iv and 400 um^2 in cv" in implausible(extract.fit(curves))


def test_a_saturated_leakage_is_no_compliance():
    volts = np.linspace(-20, 0.35, 120)
    amps = current({"IS": 1e-15, "N": 1, "RS": 10}, volts) - 1.5e-12 * np.tanh(
        volts**2 * (volts < 0)
    )
    result = extract.fit(iv_curve(volts, noisy(amps, 1e-3), compliance_a=0.1))
    assert "at the current compliance" not in result.comparisons[0].exclusions()
