"""Exports that take an area and a perimeter, at sizes other than the model's. All simulated."""

import re
from dataclasses import replace

import numpy as np
import pytest

import extract
from tests.support import ngspice, operating_points, vacask
from tests.support.models import GAN, GAN_PADS, model_of
from tests.support.operating_points import EFFECTS, KINDS, MODES
from tests.support.sized import LAWS, sized

SIZES = ((3e-12, 9e-6), (150e-12, 50e-6))
AMPS, HERTZ = np.array([1e-6, 1e-4, 3e-3]), 1e9
PLAIN = {"IS": 1e-13, "N": 1.2, "RS": 6.0, "CJO": 5e-14, "VJ": 0.8, "M": 0.4}


def at(model, size):
    return model.with_values(AREA=size[0], PJ=size[1])


def admittance(model, volts, kelvin=None):
    s = model.sparameters([HERTZ], bias=volts, temperature_k=kelvin)[0, 0, 0]
    return (1 - s) / (1 + s) / 50


def assert_equal_in_ngspice(model, celsius=27.0, mode="", library=None):
    """Two sizes in one circuit: their forward voltages, and their reverse current and charge."""
    kelvin, library = celsius + 273.15, library or extract.export(model)
    netlist = f"{library}.temp {celsius}\nV0 r 0 DC -2 AC 1\nI0 0 f 0\nVf f 0 0\n"
    for k, (area, pj) in enumerate(SIZES):
        netlist += f"Xf{k} f{k} 0 dut area={area} pj={pj}\nF{k} 0 f{k} Vf 1\n"
        netlist += f"Xr{k} r{k} 0 dut area={area} pj={pj}\nV{k + 1} r r{k} 0\n"
    amps = [*AMPS, *[-1e-3] * ("BV" in model.values)]
    steps = "\n".join(f"alter I0 dc={x}\nop\nwrdata out v(f0) v(f1) i(V1) i(V2)" for x in amps)
    steps += f"\nac lin 1 {HERTZ} {HERTZ}\nwrdata out i(V1) i(V2)"
    table = ngspice.run(
        netlist, steps, ".options reltol=1e-5 abstol=1e-14 vntol=1e-9 gmin=1e-17", mode
    )
    for k, size in enumerate(SIZES):
        one = at(model, size)
        ours = operating_points.own_volts(one, amps, kelvin)
        assert table[:-1, 1 + k] == pytest.approx(ours, rel=1e-3)
        # ngspice rounds the 2 V across the least resistance, which with IMAX is 2e-4 of RS.
        ohm = one.circuit.devices[0].card_values(one.values)["RS"]
        rounding_a = 2 * np.spacing(2.0) / (2e-4 * ohm) if "IMAX" in one.values else 2e-14
        leak = one.current(-2.0, temperature_k=kelvin)
        assert table[0, 3 + k] == pytest.approx(leak, rel=5e-3, abs=rounding_a)
        theirs = complex(*table[-1, 1 + 2 * k : 3 + 2 * k])
        assert theirs == pytest.approx(admittance(one, -2.0, kelvin), rel=3e-3, abs=0)


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_effect_follows_the_size_in_ngspice(effect):
    seed = KINDS.index(effect)
    model = sized(operating_points.random_model(seed))
    assert_equal_in_ngspice(model, (27.0, 85.0, -20.0)[seed % 3], MODES[seed % len(MODES)])


@pytest.mark.parametrize(
    "more",
    [
        {"CJO_E": 1e-14, "VJ_E": 0.5, "M_E": 0.3, "CP": 1e-14, "RSKIN": 2.0, "RSH": 1e9},
        {"TRS": 3e-3, "BV": 9.0, "TBV1": 5e-4, "TBV2": 1e-6, "EG": 0.05},
        {"IS": 3e-28, "N": 1.0},
        {"RDEP": 2.0, "CK1": 3e-14, "CK2": 2e-14, "SK2": 2.0, "VPT": 6.0},
    ],
)
def test_further_parts_and_ngspice_s_own_limits(more):
    assert_equal_in_ngspice(sized(model_of(PLAIN | more, mount="one-port")), 60.0)


def test_a_model_that_holds_at_one_temperature():
    model = model_of(PLAIN | {"IGEN": 1e-10, "BV": 8.0, "BL1": 0.02}, mount="one-port")
    assert_equal_in_ngspice(sized(replace(model, coverage={"temperature_k": (300.15, 300.15)})))


def test_the_defaults_the_two_port_and_reading_it_back(tmp_path):
    model = sized(model_of(GAN | GAN_PADS["series"], "pair"))
    library = extract.export(model)
    assert ".subckt dut anode cathode params: area=2e-11 pj=1.8e-05" in library
    assert ngspice.current(library, [1.5]) == pytest.approx(model.current([1.5]), rel=1e-4, abs=0)
    circuit = f"{library}X1 p1 p2 dut_2port area={SIZES[0][0]} pj={SIZES[0][1]}"
    hertz, s = ngspice.sparameters(circuit, "series", [0.0], 1e9, 2e10, 3)
    assert s[0] == pytest.approx(at(model, SIZES[0]).sparameters(hertz), abs=1e-4)
    (path := tmp_path / "model.lib").write_text(library)
    read = extract.load_model(path, card="dut").current([1.5])
    assert read == pytest.approx(model.current([1.5]), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "effects",
    [
        ("heating with slopes", "recombination", "high injection", "second diode", "ceiling"),
        ("image force", "dipole", "generation", "tunnelling", "profile", "falling resistance"),
        ("sidewall", "reverse knee", "epilayer", "punch-through", "saturation", "back contact"),
        ("spread of barriers", "generation and recombination", "hyperabrupt", "rising resistance"),
    ],
)
def test_verilog_a_follows_the_size_in_vacask(effects):
    spans = operating_points.DIODE | {k: x for own in effects for k, x in EFFECTS[own].items()}
    values = operating_points.drawn(spans, np.random.default_rng(1))
    model = sized(model_of(values | {"BV": 20.0}, mount="one-port"))
    netlist = 'load "dut.va"\nload "resistor.osdi"\nmodel r resistor\nmodel v vsource\n'
    cases = {}
    for area, pj in SIZES:
        one = at(model, (area, pj))
        for volts in (-2.0, float(operating_points.own_volts(one, [1e-3])[0])):
            k, source = len(cases), volts + 50 * float(one.current(volts))
            netlist += f"model m{k} dut area={area} pj={pj}\nx{k} (a{k} 0) m{k}\n"
            netlist += f"v{k} (s{k} 0) v dc={source} mag=1\nr{k} (s{k} a{k}) r r=50\n"
            cases[f"a{k}"] = admittance(one, volts)
    analysis = f"options reltol=1e-6\nanalysis out ac values=[{HERTZ}]"
    vectors = vacask.run(netlist, analysis, {"dut.va": extract.export(model, "verilog-a")})[0]
    for node, ours in cases.items():
        assert (1 / vectors[node][0] - 1) / 50 == pytest.approx(ours, rel=5e-3, abs=0)


@pytest.mark.parametrize("dialect", ["ltspice", "xyce"])
def test_the_other_dialects_respelt_for_ngspice(dialect):
    model = sized(model_of(PLAIN | {"IKF": 1e-3, "RSH": 1e8}, mount="one-port"))
    text = extract.export(model, dialect)
    text = re.sub(r"(?m)\b([IQV])=\{?([^{}\n]*)\}?$", r"\1='\2'", text)
    text = re.sub(r"\btemp\b(?!=)", "temper", text).replace("if(", "ternary_fcn(")
    assert_equal_in_ngspice(model, library=text)


def test_ads_declares_the_size():
    text = extract.export(sized(model_of(PLAIN | {"RSH": 1e8}, mount="one-port")), "ads")
    assert "(anode cathode)\nparameters area=2e-11 pj=1.8e-05\n" in text
    assert re.search(r"(?m)^p_D1_IS=1e-13\*\(.*area.*pj", text)
    assert " Is=p_D1_IS " in text and " R=p_RSH" in text
    text = extract.export(sized(model_of(PLAIN), {"RS": "(AREA<1e-11 ? 2 : 1)"}), "ads")
    assert re.search(r"p_D1_RS=6.0\*\(if \(.*area.*\) then \( 2.0 \) else \( 1.0\) endif\)", text)


@pytest.mark.parametrize("family", ["pin", "varactor"])
def test_a_law_that_takes_only_numbers_follows_by_its_slopes(family):
    model = operating_points.random_model(KINDS.index(family))
    model = model_of(
        {k: x for k, x in model.values.items() if k not in ("BV", "IBV", "IKNEE")},
        family,
        "one-port",
    )
    assert_equal_in_ngspice(sized(model))


def test_what_cannot_follow_is_refused():
    model = operating_points.random_model(KINDS.index("pin"))
    with pytest.raises(extract.InputError, match=r"D1 cannot follow area and pj.*VI"):
        extract.export(sized(model, {"VI": LAWS["IS"]}))
