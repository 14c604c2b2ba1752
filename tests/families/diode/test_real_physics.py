"""Fits of simulated diodes that SPICE's card cannot describe, and of some that it can."""

import json
from dataclasses import replace

import numpy as np
import pytest

import extract
from extract import InputError
from tests.support import closed_form, ngspice, physics
from tests.support.closed_form import cv_curve, iv_curve, network, noisy
from tests.support.models import FAULTS, dut_of

PLAIN = {"IS", "N", "RS", "CJO", "VJ", "M", "FC", "RTH"}
BOTH_WAYS = np.r_[-np.geomspace(15, 0.05, 50), np.linspace(0.03, 0.6, 40)]


def assert_true(result, truth, sigmas=2.5):
    for name, value in truth.items():
        own = result.parameters[name]
        assert abs(own.value - value) < sigmas * own.stderr, (name, own)


def worst(result):
    return max(own.rms_error for own in result.comparisons)


def figure(result, key):
    return next(own for own in result.figures if own.key == key)


def curves(law, junction_v, kelvins=(300.15,), ohm=3.0):
    for seed, kelvin in enumerate(kelvins):
        volts, amps = physics.behind(ohm, lambda v, kelvin=kelvin: law(v, kelvin), junction_v)
        yield iv_curve(volts, noisy(amps, 3e-3, seed=seed), f"{kelvin}K", temperature_k=kelvin)


@pytest.mark.parametrize(
    ("name", "noise", "truth"),
    [
        ("generation_leakage.csv", 3e-3, {"IGEN": 2e-9, "IGEN0": 1e-9, "VGEN": 0.7}),
        ("zener_soft.csv", 3e-3, {"VTUN": 1.0}),
        ("punch_through_cv.csv", 2e-3, {"CJO": 20e-12, "VJ": 0.7, "M": 0.5, "VPT": 16.8}),
        ("epilayer", 1.5e-3, {"CJO": 300e-15, "VJ": 0.85, "M": 0.5}),
    ],
)
def test_the_known_faults_are_fitted_to_their_noise(name, noise, truth):
    result = extract.fit(FAULTS / name)
    assert result.quality == "good" and worst(result) < 1.15 * noise
    assert_true(result, truth)
    assert not {"TT", "BV", "IS_R", "IS_2"} & {*result.parameters}


def test_a_barrier_is_given_before_the_field_lowers_it():
    result = extract.fit(FAULTS / "barrier_lowering")
    barrier = figure(result, "barrier_ev")
    assert worst(result) < 2.5e-3 and abs(barrier.value - 0.65) < barrier.stderr < 0.02
    # The image force gives the field, and the other term over that is alpha.
    field = result.model.values["BL1"] ** 2 * 4 * np.pi * 11.7 * physics.EPS0 / physics.Q
    assert result.model.values["BL2"] / field == pytest.approx(2e-9, rel=0.06)


def test_lowering_at_one_temperature_predicts_another():
    junction_v = np.r_[BOTH_WAYS[:50], np.linspace(0.02, 0.4, 30)]
    result = extract.fit(list(curves(physics.schottky, junction_v)), fix={"EG": 0.662, "XTI": 2})
    warm = result.model.current(BOTH_WAYS[:50:10], temperature_k=360)
    assert warm == pytest.approx(physics.schottky(BOTH_WAYS[:50:10], 360), rel=0.06)


def test_generation_and_recombination_at_three_temperatures():
    result = extract.fit(list(curves(physics.p_n, BOTH_WAYS, (280.0, 300.15, 350.0))))
    assert worst(result) < 5e-3 and result.quality == "good"
    assert_true(result, {"IGEN": 1e-10, "EGEN": 0.56, "VGEN": 0.8, "N": 1.0})


def test_a_zener_at_three_temperatures_in_ngspice():
    junction_v = np.r_[np.linspace(-3, -0.5, 40), np.linspace(0.4, 0.7, 12)]
    data = list(curves(physics.zener, junction_v, (250.0, 300.15, 380.0), ohm=1.0))
    library = extract.export(extract.fit(data).model)
    for own in data:
        amps = ngspice.current(library, own.voltage_v[::4], own.conditions.temperature_k - 273.15)
        assert amps == pytest.approx(own.current_a[::4], rel=0.03)


def test_breakdown_follows_temperature():
    volts, data = np.linspace(-13, -11, 81), []
    for celsius in (-40, 27, 125):
        library = dut_of({"IS": 1e-14, "RS": 4.0, "BV": 12.0, "TCV": -8e-3, "NBV": 0.6})
        amps = noisy(ngspice.current(library, volts, celsius), 3e-3, 1e-11, celsius + 40)
        data.append(iv_curve(volts, amps, f"{celsius}C", temperature_k=celsius + 273.15))
    result = extract.fit(data, polarity="normal")
    assert_true(result, {"BV": 12.0, "TBV1": 8e-3 / 12, "RS": 4.0})
    assert "TBV2" not in result.parameters


@pytest.mark.parametrize("own", [{"ISR": 3e-10, "NR": 2.0}, {"IKF": 0.02}])
def test_spice_s_own_forward_terms_are_fitted(own):
    card = {"IS": 1e-14, "N": 1.0, "RS": 0.5, "CJO": 5e-12, "VJ": 0.75, "M": 0.4} | own
    volts, biases = np.linspace(0.05, 0.95, 91), np.linspace(-8, 0, 33)
    iv = iv_curve(volts, noisy(ngspice.current(dut_of(card), volts), 1e-3))
    result = extract.fit([iv, cv_curve(biases, noisy(closed_form.capacitance(card, biases), 1e-3))])
    assert {*result.parameters} - PLAIN == {*own}
    assert_true(result, own)


def test_a_saturating_resistance():
    drops = np.geomspace(1e-6, 3.0, 90)
    amps = 0.05 * np.tanh(drops / (25 * 0.05))
    volts = closed_form.voltage({"IS": 1e-9, "N": 1.4, "RS": 0.0}, amps) + drops
    result = extract.fit(iv_curve(volts, noisy(amps, 2e-3)))
    assert_true(result, {"IMAX": 0.05, "RS": 25.0})
    assert any("pulsed" in line for line in result.warnings)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reverse_sweep_beside_a_cv_curve(sign):
    volts, card = -np.linspace(0.5, 60, 60), {"CJO": 2e-11, "VJ": 0.8, "M": 0.5}
    iv = iv_curve(sign * volts, sign * noisy(physics.p_n(volts), 3e-3))
    cv = cv_curve(sign * volts, noisy(closed_form.capacitance(card, volts), 1e-3))
    result = extract.fit([iv, cv])
    assert result.quality == "good" and worst(result) < 4e-3
    assert_true(result, card)
    assert result.model.current(-30.0) == pytest.approx(physics.p_n(-30.0), rel=0.01)
    assert [result.parameters[name].status for name in ("N", "RS")] == ["undetermined"] * 2
    assert any("no forward current" in note for note in result.model.notes)


def test_a_reverse_sweep_that_saturates_gives_is_alone():
    volts = -np.linspace(0.2, 2, 40)
    result = extract.fit(iv_curve(volts, noisy(np.full(40, -2.6e-6), 3e-3)))
    assert result.model.values["IS"] == pytest.approx(2.6e-6, rel=0.005)
    assert result.parameters["N"].status == "undetermined"


def test_the_doping_of_a_hyperabrupt_diode_lies_in_its_band():
    result = extract.fit(FAULTS / "hyperabrupt_cv.csv", area="2e4um2", material="Si")
    doping = result.doping
    errors = np.log(doping.doping_per_m3 / physics.implanted(doping.depth_m))
    assert worst(result) < 2.2e-3 and np.abs(errors).max() < 0.15
    assert np.mean(np.abs(errors) < 2 * doping.relative_stderr) > 0.85
    assert np.median(doping.relative_stderr) < 0.05
    assert {"doping", "inverse_square"} <= {*result.plot_names()}
    assert json.loads(json.dumps(result.to_dict()["doping"]))["area_m2"] == pytest.approx(
        2e-8, rel=1e-6, abs=0
    )


def test_an_epitaxial_layer_s_doping_and_depletion_voltage():
    layer, volts = physics.Layer(physics.epitaxial, 1e-7), np.linspace(-25, 0, 60)
    curve = cv_curve(volts, noisy(layer.capacitance(volts), 1e-3), area_m2=1e-7)
    result = extract.fit(curve, material="silicon")
    inside = result.doping.depth_m < 1e-6
    assert result.doping.doping_per_m3[inside] == pytest.approx(1e22, rel=0.03)
    through_v = physics.Q * 1e22 * 1.2e-6**2 / (2 * 11.7 * physics.EPS0) - 0.8
    assert figure(result, "depletion_v").value == pytest.approx(through_v, rel=0.1)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"material": "Si"}, "--area"),
        ({"area": "1mm2"}, "--material"),
        ({"area": "2um", "material": "Si"}, "not an area"),
        ({"area": "1mm2", "material": "GaAz"}, "GaAs"),
    ],
)
def test_the_doping_needs_an_area_and_a_material(given, cause):
    with pytest.raises(InputError, match=cause):
        extract.fit(FAULTS / "punch_through_cv.csv", **given)


def test_a_ceiling_in_forward_bias():
    volts, card = np.linspace(-4, 1.6, 80), {"CJO": 8e-13, "VJ": 0.9, "M": 0.45}
    farads = card["CJO"] * (1 - np.minimum(volts, 0.6) / card["VJ"]) ** -card["M"]
    result = extract.fit(cv_curve(volts, noisy(farads, 2e-3)))
    assert worst(result) < 3e-3
    assert_true(result, card | {"CMAX": farads[-1]})
    assert result.model.capacitance(0.9) == pytest.approx(farads[-1], rel=0.01, abs=0)


def test_sparameters_alone_show_an_epilayer_and_its_end():
    layer = physics.Layer(lambda x: physics.epitaxial(x, 5e22, 0.5e-6), 1e-9)
    hertz, biases = np.linspace(1e9, 2e10, 20), [0, -0.5, -1, -2, -4, -6, -9, -12, -15, -20]
    sweeps = [physics.varactor_s11(layer, v, hertz, 1.5) for v in biases]
    data = [
        network(hertz, s, v, 1e-3, k) for k, (v, s) in enumerate(zip(biases, sweeps, strict=True))
    ]
    result = extract.fit(data, budget="ideal")
    # The layer's end is gradual, which one knot follows to twice the noise.
    assert worst(result) < 3.5e-3 and "RDEP" in result.parameters
    assert_true(result, {"CJO": layer.capacitance(0.0), "VJ": 0.8, "M": 0.5})
    at_rest = 1.5 + physics.undepleted_ohm(layer, 0.0)
    assert figure(result, "rs_at_0v_ohm").value == pytest.approx(at_rest, rel=0.03)


def at_frequencies(farads_at):
    volts = np.linspace(-10, 0, 41)
    slow = closed_form.capacitance({"CJO": 1e-10, "VJ": 0.7, "M": 0.5}, volts)
    return [
        cv_curve(volts, noisy(farads_at(slow, hertz), 1e-3, seed=k), f"f{k}", frequency_hz=hertz)
        for k, hertz in enumerate((1e4, 1e5, 1e6))
    ]


@pytest.mark.parametrize(
    ("farads_at", "cause", "cjo"),
    [
        (lambda c, hertz: c * (1 + 0.2 / (1 + (hertz / 5e4) ** 2)), "traps", 1e-10),
        (lambda c, hertz: c / (1 + (2 * np.pi * hertz * 900 * c) ** 2), "900 ohm", 1e-10),
    ],
)
def test_curves_that_disagree_are_not_merged(farads_at, cause, cjo):
    result = extract.fit(at_frequencies(farads_at))
    assert result.findings[0].code == "dispersion" and cause in result.findings[0].message
    assert result.model.values["CJO"] == pytest.approx(cjo, rel=0.005, abs=0)


def test_one_frequency_can_be_picked_and_those_that_agree_are_merged():
    trapped = at_frequencies(lambda c, hertz: c * (1 + 0.2 * (hertz < 5e4)))
    result = extract.fit(trapped, windows={"cv_frequency": ("1kHz", "20kHz")})
    assert not result.findings and result.model.values["CJO"] == pytest.approx(
        1.2e-10, rel=0.005, abs=0
    )
    assert len(extract.fit(at_frequencies(lambda c, _: c)).comparisons) == 3


def test_the_plain_card_is_written_with_the_error_that_ngspice_shows(tmp_path):
    (curve,) = extract.read(FAULTS / "zener_soft.csv")
    result = extract.fit(curve)
    result.save(tmp_path)
    card, back = (tmp_path / "plain.lib").read_text(), curve.voltage_v < -1.5
    amps = ngspice.current(f"{card}.subckt dut a k\nD1 a k plain\n.ends", curve.voltage_v[back])
    error = np.sqrt(np.mean((amps / curve.current_a[back] - 1) ** 2))
    assert error > 0.1 and error == pytest.approx(result.plain.errors["iv_reverse"], rel=0.5)
    assert "reverse I-V" in card and card.count(".model") == 1
    plain = extract.fit(curve, plain=True)
    assert {*plain.parameters} <= PLAIN and plain.quality != "good" and plain.plain is None


@pytest.mark.parametrize("seed", range(8))
def test_a_level_1_diode_keeps_its_plain_card(seed):
    card, iv, cv = closed_form.random_device(seed)
    volts = np.r_[np.linspace(-8, -0.1, 30), iv.voltage_v]
    amps = noisy(closed_form.current(card, volts), 3e-3, 1e-12, seed)
    result = extract.fit([replace(iv, voltage_v=volts, current_a=amps), cv])
    assert {*result.parameters} <= PLAIN and result.plain is None
