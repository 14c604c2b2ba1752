"""Each effect beyond the plain card, through every analysis, against ngspice and VACASK."""

from dataclasses import replace

import numpy as np
import pytest

import extract
from tests.support import closed_form, ngspice, vacask
from tests.support.models import card_of, model_of

CARD = {
    "IS": 2e-9,
    "N": 1.05,
    "RS": 6.0,
    "CJO": 1e-12,
    "VJ": 0.75,
    "M": 0.5,
    "EG": 0.7,
    "TRS": 2e-3,
}
KNOTS = {
    "CK1": 7e-13,
    "CK2": 4e-13,
    "SK2": 1.2,
    "CK3": 2e-13,
    "SK3": 2.5,
    "VKEND": 6.0,
    "SKEND": 30.0,
}
EFFECTS = {
    "generation": {"IGEN": 2e-5, "IGEN0": 1e-5, "VGEN": 0.6, "FGEN": 0.4, "EGEN": 0.3},
    "recombination": {"IGEN": 1e-5, "NGEN": 2.0, "EGEN": 0.2},
    "lowering": {"BL1": 0.05, "BL2": 0.06, "VBL": 0.5, "BV": 12.0},
    "tunnelling": {"ATUN": 2e4, "BTUN": 30.0, "VTUN": 1.0, "TATUN": 5e-3, "TBTUN": 1e-4},
    "breakdown": {"BV": 4.0, "TBV1": 8e-4},
    "bent breakdown": {"BV": 4.0, "TBV1": 8e-4, "TBV2": 4e-6},
    "punch-through": {"VPT": 2.0, "DPT": 0.1},
    "ceiling": {"VCAP": 0.2, "CMAX": 0.6e-12, "DCAP": 0.03},
    "profile": KNOTS,
    "epilayer": {"RDEP": 2.5},
    "epilayer with stored charge": {"RDEP": 1.5, "TT": 2e-11, **KNOTS},
    "saturation": {"IMAX": 0.04},
}
VOLTS = np.array([-5.0, -3.0, -1.5, -0.4, -0.05, 0.1, 0.3, 0.5, 0.8])
AT_REST = {name: value for name, value in CARD.items() if name not in ("EG", "TRS")}


@pytest.mark.parametrize("name", EFFECTS)
@pytest.mark.parametrize("celsius", [27, 95])
def test_current_and_capacitance_in_ngspice(name, celsius):
    model, kelvin = model_of(CARD | EFFECTS[name], nominal_k=315.0), celsius + 273.15
    library, amps = extract.export(model), model.current(VOLTS, temperature_k=kelvin)
    assert ngspice.current(library, VOLTS, celsius) == pytest.approx(amps, rel=1e-3)
    farads = model.capacitance(VOLTS[1:-2], frequency_hz=1e9, temperature_k=kelvin)
    assert ngspice.capacitance(library, VOLTS[1:-2], 1e9, celsius) == pytest.approx(
        farads, rel=1e-3, abs=0
    )


@pytest.mark.parametrize(
    ("name", "device"),
    [*((name, "diode") for name in EFFECTS), ("saturation", "pair"), ("ceiling", "pair")],
)
def test_harmonics_against_a_transient(name, device):
    orders = [1, 3] if device == "pair" else [1, 2, 3]
    # Held at one temperature, which spares ngspice the laws of temperature.
    model = replace(
        model_of(AT_REST | EFFECTS[name], device), coverage={"temperature_k": (300.15,) * 2}
    )
    circuit = f"{extract.export(model)}X1 p1 p2 dut"
    theirs = ngspice.dbm(ngspice.load_phasors(circuit, 1e9, 22, orders, 4, 512))
    ours, plain = (
        np.array([extract.simulate(own, 1e9, 22).power_dbm(k)[0] for k in orders])
        for own in (model, model_of(CARD, device))
    )
    assert ours == pytest.approx(theirs, abs=0.05)
    assert np.abs(ours - plain).max() > 0.02


@pytest.mark.parametrize(
    "names",
    [("generation", "tunnelling", "profile", "ceiling", "saturation"), ("lowering", "epilayer")],
)
def test_verilog_a_in_vacask(names):
    values = CARD | {key: x for name in names for key, x in EFFECTS[name].items()}
    model = model_of(values, mount="one-port")
    module = {"dut.va": extract.export(model, "verilog-a", temperature="350K")}
    for bias in (-2.0, 0.45):
        amps = float(model.current(bias, temperature_k=350.0))
        netlist = (
            'load "dut.va"\nload "resistor.osdi"\nmodel m dut\nmodel r resistor\nmodel v vsource\n'
            f"x1 (a 0) m\nv1 (s 0) v dc={bias + 50 * amps} mag=1\nr1 (s a) r r=50"
        )
        analysis = 'options reltol=1e-7\nanalysis out ac from=1e7 to=1e10 mode="dec" points=1'
        found = vacask.run(netlist, analysis, module)[0]
        s = model.sparameters(found["frequency"].real, bias=bias, temperature_k=350.0)[:, 0, 0]
        assert 2 * found["a"] - 1 == pytest.approx(s, abs=2e-4)


def test_a_saturating_resistance_against_its_own_equation():
    """Written by hand, with none of our export."""
    card = {"IS": 1e-9, "N": 1.2, "CJO": 2e-12}
    theirs = f"B1 p1 j I=0.03*tanh(v(p1,j)/(8*0.03))\nD1 j p2 d\n{card_of(card)}"
    levels = ngspice.dbm(ngspice.load_phasors(theirs, 2e9, 20, [1, 2, 3], 6))
    ours = extract.simulate(model_of(card | {"RS": 8.0, "IMAX": 0.03}), 2e9, 20, harmonics=3)
    assert [row.power_dbm for row in ours.rows] == pytest.approx(levels, abs=0.02)


def test_an_epilayer_against_its_own_equation():
    card = {"IS": 1e-14, "CJO": 1e-12, "VJ": 0.8, "M": 0.5}
    ohm = "(20-6*sqrt(1-v(j,p2)/0.8))"
    theirs = f"VB p1 b 2\nB1 b j I=v(b,j)/{ohm}\nD1 j p2 d\n{card_of(card)}"
    levels = ngspice.dbm(ngspice.load_phasors(theirs, 3e9, 10, [1, 2, 3], 12, 1024))
    model = model_of(card | {"RS": 20.0, "RDEP": 6.0})
    ours = extract.simulate(model, 3e9, 10, harmonics=3, bias="-2V")
    assert [row.power_dbm for row in ours.rows] == pytest.approx(levels, abs=0.02)


def test_an_epilayer_ends_before_its_resistance_does():
    model = model_of(CARD | {"RDEP": 3.0}, mount="one-port")
    for bias in (-1.0, -5.0, -500.0):
        assert abs(model.sparameters(1e11, bias=bias)[0, 0, 0]) < 1
    assert model.capacitance(-500.0) == pytest.approx(0.5e-12 / 0.98, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(5))
def test_any_profile_is_positive_and_conserves_charge(seed):
    rng, card = np.random.default_rng(seed), dict(CARD)
    for k, farads in enumerate(1e-12 * np.exp(-np.cumsum(rng.uniform(-0.1, 1, 5))), 1):
        card |= {f"CK{k}": farads} | ({f"SK{k}": 10 ** rng.uniform(-0.5, 2)} if k > 1 else {})
    model = model_of(card | {"VPT": rng.uniform(5, 80), "VCAP": 0.5})
    volts = np.linspace(-100, 2, 50_001)
    charge, farads = model.circuit.laws(model.values, 330.0)[0].depleted(volts)
    assert farads.min() > 0 and np.diff(farads[volts < 0]).min() > -1e-21
    summed = np.cumsum(np.diff(volts) * (farads[1:] + farads[:-1]) / 2)
    assert charge[1:] - charge[0] == pytest.approx(summed, abs=1e-4 * summed[-1])


def test_a_breakdown_coefficient_is_read_as_ngspice_reads_it(tmp_path):
    card = card_of({"IS": 1e-14, "RS": 2.0, "BV": 8.0, "TCV": -5e-3})
    (path := tmp_path / "zener.lib").write_text(card)
    volts = np.array([-8.4, -8.6])
    theirs = ngspice.current(f".subckt dut a k\nD1 a k d\n{card}\n.ends", volts, 100)
    ours = extract.load_model(path).current(volts, temperature_k=373.15)
    assert ours == pytest.approx(theirs, rel=1e-3)


def test_the_multiplier_has_the_model_s_own_resistance():
    """Harmonic balance of the whole model judges the theory."""
    card = {"IS": 1e-20, "RS": 8.0, "CJO": 1e-12, "VJ": 0.8, "M": 0.5, "FC": 0.9}
    plain, varying = (
        extract.multiplier("1-2", 0.8, model=model_of(card | own), frequency="3GHz", breakdown=15)
        for own in ({}, {"RDEP": 1.6})
    )
    assert varying.design.balanced_efficiency == pytest.approx(varying.design.efficiency, rel=0.03)
    assert varying.design.efficiency > 1.1 * plain.design.efficiency


def test_the_multiplier_has_the_model_s_own_capacitance():
    card = {"IS": 1e-20, "RS": 2.0, "CJO": 1e-12, "VJ": 0.8, "M": 0.5, "FC": 0.9}
    plain, through = (
        extract.multiplier("1-2", 0.8, model=model_of(card | own), frequency="3GHz", breakdown=15)
        for own in ({}, {"VPT": 6.0})
    )
    assert through.design.balanced_efficiency == pytest.approx(through.design.efficiency, rel=0.02)
    least_f = closed_form.capacitance(card, -6.0)
    assert through.design.cutoff_hz == pytest.approx(1 / (2 * np.pi * 2 * least_f), rel=1e-3)
    assert through.alpha > plain.alpha
