"""Self-heating and skin loss, against ngspice and the simulated lab."""

from dataclasses import replace

import numpy as np
import pytest

import extract
from extract.circuits.model import Covariance
from tests.support import closed_form, ngspice, vacask
from tests.support.lab import NOTE, Device, Lab
from tests.support.models import FAULTS, card_of, model_of

CARD = {"IS": 5e-9, "N": 1.08, "RS": 8.0, "CJO": 3e-13, "VJ": 0.65, "M": 0.45}
LAWS = {"EG": 0.69, "XTI": 2.0}
# The exports warm the whole law; our small-signal response has the heat to first order.
FIRST_ORDER = 5e-4
VOLTS = np.array([-2, 0.1, 0.3, 0.5, 0.6, 0.7])


def test_the_current_against_ngspice_s_own_thermal_diode():
    card, thermal = CARD | LAWS | {"TRS": 2e-3}, {"RTH0": 1500, "CTH0": 1e-6}
    theirs = f".subckt dut a k\nD1 a k t d thermal\n{card_of(card | thermal)}\n.ends"
    ours, cold = (model_of(card | own).current(VOLTS) for own in ({"RTH": 1500.0}, {}))
    assert ours == pytest.approx(ngspice.current(theirs, VOLTS), rel=3e-3)
    assert ours[-1] > 1.04 * cold[-1]


def test_rf_sees_the_warm_diode_at_a_steady_temperature():
    hertz, heated = np.array([1e8, 1e9]), Device(NOTE | {"CJO": 1e-20}, "one-port", rth=1500.0)
    card = {name: value for name, value in heated.values.items() if name != "CPAD"}
    ours = model_of(card | LAWS | {"RTH": 1500.0}, mount="one-port").sparameters(hertz, bias=0.6)
    assert ours == pytest.approx(heated.scattering(0.6, hertz), abs=3e-4)


@pytest.mark.parametrize(("laws", "celsius"), [({}, 27), (LAWS | {"TRS": 3e-3}, 85)])
def test_the_export_in_ngspice(laws, celsius):
    model = model_of(NOTE | laws | {"RTH": 2000.0, "RSKIN": 0.5})
    library, kelvin = extract.export(model), celsius + 273.15
    ours = model.current(VOLTS, temperature_k=kelvin)
    assert ngspice.current(library, VOLTS, celsius) == pytest.approx(ours, rel=1e-3)
    hertz, s = ngspice.sparameters(f"{library}X1 p1 p2 dut_2port", "series", [0, 0.6], 1e8, 4e10, 5)
    for bias, theirs in zip([0, 0.6], s, strict=True):
        assert model.sparameters(hertz, bias=bias) == pytest.approx(theirs, abs=FIRST_ORDER)


@pytest.mark.parametrize("theirs", ["our export", "its own thermal diode"])
def test_the_balance_against_a_transient(theirs):
    """With a heat capacity so small that the transient settles."""
    model = model_of(CARD | LAWS | {"RTH": 6000.0})
    library = extract.export(model).replace("D1_rise 0 0.001", "D1_rise 0 5e-9")
    circuit, node = f"{library}X1 p1 p2 dut", "v(x1.d1_rise)"
    if theirs != "our export":
        # Its capacitance does not follow its own heat, so here there is none.
        card = {"IS": 5e-9, "N": 1.08, "RS": 8.0} | LAWS
        model = model_of(card | {"RTH": 6000.0})
        circuit = f"D1 p1 p2 t d thermal\n{card_of(card | {'RTH0': 6000, 'CTH0': 5e-9 / 6000})}"
        node = "v(t)"
    levels, rise = (
        ngspice.load_phasors(circuit, 2e9, 15, orders, 70, 64, output)
        for orders, output in (([1, 2, 3], "v(p2)"), ([0], node))
    )
    ours, cold = (extract.simulate(own, 2e9, 15, harmonics=3) for own in (model, model_of(CARD)))
    assert [row.power_dbm for row in ours.rows] == pytest.approx(ngspice.dbm(levels), abs=0.04)
    assert ours.points[0].junction_k - 300.15 == pytest.approx(rise[0].real / 2, rel=0.02)
    assert ours.points[0].junction_k > 315 and cold.points[0].junction_k is None


def test_the_current_that_charges_a_varactor_heats_it_too():
    model = model_of(CARD | {"RTH": 2000.0})
    point = extract.simulate(model, "10GHz", 20, bias="-6V").points[0]
    assert abs(point.dc_current_a) < 1e-6 and point.dissipated_w > 3e-3
    assert point.junction_k == pytest.approx(300.15 + 2000 * point.dissipated_w, abs=0.01)


def test_a_junction_that_would_melt_is_an_error():
    with pytest.raises(extract.ConvergenceError, match="warm by over 500 K"):
        extract.simulate(model_of(CARD | {"RTH": 1e5}), "1GHz", 25)


def test_the_band_follows_the_thermal_resistance():
    model = model_of(CARD | {"RTH": 3000.0})
    doubted = replace(model, covariance=Covariance(("RTH",), np.array([[100.0**2]])))
    here, moved = (
        extract.simulate(own, "1GHz", 15).rows[1]
        for own in (doubted, model_of(CARD | {"RTH": 3100.0}))
    )
    assert here.stderr_db == pytest.approx(abs(moved.power_dbm - here.power_dbm), rel=0.15)


def test_a_warm_zener_in_ngspice():
    model = model_of({"IS": 1e-14, "RS": 2.0, "BV": 9.0, "TBV1": 7e-4, "RTH": 300.0})
    volts = np.array([-9.1, -9.3])
    assert ngspice.current(extract.export(model), volts) == pytest.approx(
        model.current(volts), rel=0.01
    )
    assert 0 > model.current(-9.3) > -0.03


def test_an_avalanche_diode_warms_by_its_bias():
    card = {"LAMBDA": 157e-12, "TAU": 11.2e-12, "R": 11.35, "CD": 0.44e-12, "RS": 1.3}
    model = model_of(card | {"BV": 70.0, "TBV1": 1e-3, "RTH": 20.0}, "avalanche", "one-port")
    point = extract.simulate(model, "9.9GHz", -30, bias="38mA", gain=10).points[0]
    rise_k = 20 * 0.038 * (70 + 12.65 * 0.038) / (1 - 20 * 0.038 * 0.07)
    assert point.junction_k - 300.15 == pytest.approx(rise_k, abs=0.02)
    assert point.dc_voltage_v == pytest.approx(12.65 * 0.038 + 0.07 * rise_k, rel=1e-3)
    deck = f"{extract.export(model)}X1 a 0 dut\nI1 0 a 38m"
    assert ngspice.run(deck, "op\nwrdata out v(a)")[0, 1] == pytest.approx(
        point.dc_voltage_v, rel=1e-3
    )
    assert model.current(point.dc_voltage_v) == pytest.approx(0.038, rel=1e-3)


def test_verilog_a_in_vacask():
    model = model_of(CARD | {"RTH": 2000.0, "RSKIN": 0.5}, mount="one-port")
    netlist = (
        'load "dut.va"\nload "resistor.osdi"\nmodel m dut\nmodel r resistor\nmodel v vsource\n'
        f"x1 (a 0) m\nv1 (s 0) v dc={0.6 + 50 * float(model.current(0.6))} mag=1\nr1 (s a) r r=50"
    )
    analysis = 'options reltol=1e-7\nanalysis out ac from=1e7 to=1e10 mode="dec" points=1'
    found = vacask.run(netlist, analysis, {"dut.va": extract.export(model, "verilog-a")})[0]
    s = model.sparameters(found["frequency"].real, bias=0.6)[:, 0, 0]
    assert 2 * found["a"] - 1 == pytest.approx(s, abs=FIRST_ORDER)


def test_skin_loss_grows_as_the_root_of_frequency():
    hertz = np.geomspace(1e9, 1e11, 9)
    s = [
        model_of(CARD | own, mount="one-port").sparameters(hertz)[:, 0, 0]
        for own in ({"RSKIN": 1.0}, {})
    ]
    ohms = 50 * np.subtract(*((1 + own) / (1 - own) for own in s))
    assert ohms == pytest.approx((1 + 1j) * np.sqrt(hertz / 1e10), rel=0.05)


def test_dc_data_leave_rth_undetermined_and_rs_says_so():
    lab = Lab(Device(NOTE), 0, {"heating"})
    result = extract.fit(lab.iv())
    own = result.parameters["RS"]
    assert (result.parameters["RTH"].status, result.parameters["RTH"].unit) == (
        "undetermined",
        "K/W",
    )
    assert "self-heating" in own.reason and 0.1 < 10 - own.value < 2 * own.budget["heating"]
    assert "RTH" not in result.model.circuit.parameter_names


def test_three_temperatures_need_no_second_diode():
    result = extract.fit(FAULTS / "heated")
    assert result.parameters["RTH"].status == "undetermined" and "IS_2" not in result.parameters
    assert result.model.values["RS"] == pytest.approx(10, rel=0.02)
    assert result.richardson.barrier_ev == pytest.approx(0.79, abs=0.02)


def test_rf_data_show_the_heating_and_the_skin_loss():
    lab = Lab(Device(NOTE, "one-port"), 0, ())
    lab.device = replace(lab.device, rth=2500.0, skin_ohm=0.8)
    result = extract.fit([lab.iv(), *lab.sweeps(40)])
    assert result.quality == "good" and "IS_2" not in result.parameters
    for name, true in {"RTH": 2500, "RS": 8, "RSKIN": 0.8}.items():
        own = result.parameters[name]
        assert abs(own.value - true) < min(2 * own.stderr, 0.25 * true), name


def test_the_parts_that_are_said_to_be_kept_are_the_model_s():
    """Strong heating first passes for a second diode and for high injection."""
    lab = Lab(Device(NOTE, "one-port"), 0, ())
    lab.device = replace(lab.device, rth=6000.0, skin_ohm=0.0)
    result = extract.fit([lab.iv(), *lab.sweeps(40)])
    assert {*result.parameters}.isdisjoint(("IS_2", "IKF", "TT"))
    kept = {trial.title for trial in result.trials if trial.accepted}
    assert "self-heating" in kept and kept.isdisjoint(("second diode", "high injection"))
    assert kept == {decision.subject for decision in result.decisions if decision.outcome == "kept"}


def test_leads_cannot_outweigh_a_power_diode():
    card, amps = {"IS": 2e-6, "N": 1.05, "RS": 0.05}, np.geomspace(1e-5, 2, 60)
    curve = closed_form.iv_curve(closed_form.voltage(card, amps), closed_form.noisy(amps, 2e-3))
    own = extract.fit(curve).parameters["RS"]
    assert own.value == pytest.approx(0.05, rel=0.01) and own.stderr < 0.05
