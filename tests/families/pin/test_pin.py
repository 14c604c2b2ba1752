"""The PIN diode against ngspice and closed forms. All data are simulated."""

import numpy as np
import pytest

import extract
from extract import Bias, Conditions, Recovery, SParameters
from tests.support import closed_form, ngspice, vacask
from tests.support.closed_form import iv_curve, noisy, vt
from tests.support.models import FAULTS, model_of

PIN = {"IS": 1e-10, "N": 1.8, "RS": 0.5, "VI": 0.0139, "TAU": 2e-8, "CJO": 2e-13, "LS": 7e-10}
SLOW, KNEE = PIN | {"TAU": 1e-6}, PIN | {"IKNEE": 3e-3}
LAYERED = SLOW | {"RU": 5e3, "CU": 4e-13, "MU": 2.0, "BV": 60.0}
HERTZ = np.linspace(5e7, 3e9, 40)


def by_hand(card):
    """Charge control as the application notes have it: v(q) is Q/TAU. None of our export."""
    amps = f"(v(q)+v(q)*v(q)/{card.get('IKNEE', 1e30)})"
    junction = f"{card['N'] * vt()}*ln(1+max({amps},0)/{card['IS']})"
    return (
        f".subckt dut a k\nL1 a b {card['LS']}\nR1 b c {card['RS']}\nC1 c k {card['CJO']}\n"
        f"BR c d I=(v(c,d)-{junction})*(max(v(q),0)+1n)/{card['VI']}\nVS d k 0\n"
        f"FQ 0 q VS 1\nBQ q 0 I={amps}\nCQ q 0 {card['TAU']}\n.ends"
    )


def lines_in_ngspice(library, amps, hertz, dbm, periods):
    """In series. A battery does what a bias tee does, once it is trimmed to the mean current."""
    circuit = f"{library}\nX1 a p2 dut\n"
    battery = ngspice.run(f"{circuit}IB 0 a {amps}\nRB p2 0 50", "op\nwrdata out v(a)")[0, 1]
    battery += 50 * amps
    for _ in range(3):
        lines = ngspice.load_phasors(
            f"{circuit}VB a p1 {float(battery)!r}", hertz, dbm, [0, 1, 2, 3], periods, 512
        )
        battery += (100 + 0.05 / amps) * (amps - lines[0].real / 100)
    return ngspice.dbm(lines[1:])


@pytest.mark.parametrize("own", [True, False], ids=["our export", "a circuit by hand"])
@pytest.mark.parametrize(
    ("card", "amps", "hertz", "dbm"),
    [(PIN, 1e-2, 2e8, 15), (PIN, 1e-3, 1e8, 0), (KNEE, 1e-2, 2e8, 10), (SLOW, 1e-3, 3e6, 0)],
)
def test_loss_and_harmonics_in_ngspice(card, amps, hertz, dbm, own):
    model = model_of(card, "pin")
    theirs = lines_in_ngspice(extract.export(model) if own else by_hand(card), amps, hertz, dbm, 30)
    ours = extract.simulate(model, hertz, dbm, bias=f"{amps}A", harmonics=3)
    assert [row.power_dbm for row in ours.rows] == pytest.approx(theirs, abs=0.05)


@pytest.mark.parametrize("card", [SLOW, KNEE, LAYERED], ids=["plain", "knee", "layer"])
def test_curves_and_sparameters_in_ngspice(card):
    model, volts = model_of(card, "pin"), np.array([-60.2, -10, 0.3, 0.6, 0.9, 1.2])
    library = extract.export(model)
    assert ngspice.current(library, volts) == pytest.approx(model.current(volts), rel=1e-4)
    biases = [-10, 0, 0.65, 0.9]
    hertz, s = ngspice.sparameters(f"{library}X1 p1 p2 dut_2port", "series", biases, 1e6, 6e9, 7)
    for bias, theirs in zip(biases, s, strict=True):
        assert model.sparameters(hertz, bias=bias) == pytest.approx(theirs, abs=1e-4)


def test_verilog_a_in_vacask():
    model = model_of(KNEE, "pin", "one-port")
    netlist = (
        'load "dut.va"\nload "resistor.osdi"\nmodel m dut\nmodel r resistor\nmodel v vsource\n'
        f"x1 (a 0) m\nv1 (s 0) v dc={0.8 + 50 * float(model.current(0.8))} mag=1\nr1 (s a) r r=50"
    )
    analysis = 'options reltol=1e-7\nanalysis out ac from=1e6 to=1e10 mode="dec" points=1'
    found = vacask.run(netlist, analysis, {"dut.va": extract.export(model, "verilog-a")})[0]
    s = model.sparameters(found["frequency"].real, bias=0.8)[:, 0, 0]
    assert 2 * found["a"] - 1 == pytest.approx(s, abs=1e-4)


@pytest.mark.parametrize(("amps", "hertz"), [(1e-2, 1e9), (1e-2, 1e8), (1e-3, 1e8)])
def test_ip3_against_two_closed_forms(amps, hertz):
    """With the drop VI TAU d ln Q/dt, the loop integrates to a y + ln(1 + y) for y = dQ/Q.

    Its inverse series gives IM3. Caverly and Hiller's form is far lower, and the result says so.
    """
    card = SLOW | {"N": 1e-2, "LS": 0.0, "CJO": 0.0, "RS": 0.0}
    ohm, charge = card["VI"] / amps, amps * card["TAU"]
    cubic = ohm / (3 * (100 + ohm)) - (ohm / (100 + ohm)) ** 2 / 2
    tone_a = 2 * np.pi * hertz * charge * np.sqrt(4 / (3 * cubic))
    one_charge_dbm = 30 + 10 * np.log10((tone_a * (100 + ohm)) ** 2 / 400)
    tones = {"frequency": 0.98 * hertz, "second_tone": 1.02 * hertz}
    result = extract.simulate(model_of(card, "pin"), power=0, bias=f"{amps}A", **tones)
    caverly_dbm = 24 + 15 * np.log10(hertz / 1e6 * charge / 1e-9 / ohm)
    print(f"IP3 {result.figures['iip3_dbm']:.2f} dBm, {one_charge_dbm:.2f}, {caverly_dbm:.1f}")
    assert result.figures["iip3_dbm"] == pytest.approx(one_charge_dbm, abs=0.05)
    assert f"IP3 at {caverly_dbm:.0f} dBm" in " ".join(result.warnings)


def test_an_off_diode_stays_off_under_peaks_beyond_its_bias():
    result = extract.simulate(model_of(SLOW, "pin"), 1e9, [0, 40], bias=-10)
    through = 100 / (100 + 2j * np.pi * 1e9 * 7e-10 + 1 / (2j * np.pi * 1e9 * 2e-13))
    assert result.power_dbm(1) - [0, 40] == pytest.approx(20 * np.log10(abs(through)), abs=0.01)


def test_a_depleting_drive_is_said():
    warnings = [
        " ".join(extract.simulate(model_of(SLOW, "pin"), 1e7, dbm, bias="1mA").warnings)
        for dbm in (-10, 15)
    ]
    assert ["starts to rectify" in own for own in warnings] == [False, True]


def resistance(model, amps):
    values = model.values
    return values["RS"] + 1 / (amps / values["VI"] + 1 / values.get("RU", np.inf))


def test_the_series_mount_with_no_iv(cli, tmp_path):
    found = cli("fit", FAULTS / "pin", "--device", "pin", "-o", tmp_path, "--json").json
    assert (found["quality"], found["parameters"]["TAU"]["status"]) == ("good", "undetermined")
    model, amps = extract.load_model(tmp_path / "model.json"), np.array([1e-4, 1e-3, 1e-2])
    assert resistance(model, amps) == pytest.approx(0.6 + 9e-3 / amps, rel=0.03)
    assert model.values["CJO"] == pytest.approx(2e-13, rel=0.01, abs=0)
    result = extract.simulate(model, "1GHz", 20, bias="10mA")
    assert result.power_dbm(1) == pytest.approx(19.9, abs=0.05)
    assert "hang on the lifetime" in " ".join(result.warnings)


def test_the_one_port_with_its_iv():
    result = extract.fit(FAULTS / "pin_with_iv", device="pin")
    truth = {"RS": 0.5, "VI": 50e-6**2 / (0.18 * 1e-6), "CJO": 2e-13, "LS": 7e-10, "N": 1.8}
    assert {name: result.model.values[name] for name in truth} == pytest.approx(
        truth, rel=0.01, abs=0
    )
    assert (result.quality, result.parameters["TAU"].status) == ("good", "undetermined")
    assert not result.figures, "the width rests on the lifetime"
    assert result.plot_names()[0] == "resistance"


def test_the_advice_to_a_plain_diode_is_this_family():
    assert "--device pin" in extract.fit(FAULTS / "pin_with_iv").findings[0].message


def sweeps(card, hertz, currents=(1e-4, 1e-3, 3e-3, 1e-2, 5e-2), by_voltage=False, sign=1):
    """S11 of the circuit by hand, in ngspice; and its I-V curve."""
    found = []
    for k, amps in enumerate(currents):
        netlist = f"{by_hand(card)}\nX1 a 0 dut\nIB 0 a DC {amps} AC 1"
        volts = ngspice.run(netlist, "op\nwrdata out v(a)")[0, 1]
        span = f"ac lin {hertz.size} {hertz[0]} {hertz[-1]}"
        ohms = ngspice.run(netlist, f"{span}\nwrdata out v(a)")[:, 1:] @ [1, 1j]
        noise = np.random.default_rng(k).normal(0, 1e-3, (hertz.size, 2)) @ [1, 1j]
        bias = Bias("voltage", volts) if by_voltage else Bias("current", sign * amps)
        s = ((ohms - 50) / (ohms + 50) + noise)[:, None, None]
        found.append(SParameters(frequency_hz=hertz, s=s, conditions=Conditions(bias=bias)))
    amps = np.geomspace(1e-6, 5e-2, 40)
    stored = 2 * amps / (1 + np.sqrt(1 + 4 * amps / card.get("IKNEE", np.inf)))
    volts = closed_form.voltage(card, amps) + card["VI"] * amps / stored
    return found, iv_curve(volts, noisy(amps, 2e-3))


def assert_recovers(result, card, *names):
    assert result.quality == "good"
    for name in names:
        found = result.parameters[name]
        # These data are free of the lab's errors, which the whole error allows for.
        assert abs(found.value - card[name]) < min(4 * found.stderr, 0.05 * card[name]), name


@pytest.mark.parametrize("by_voltage", [False, True])
def test_low_frequencies_give_the_lifetime_and_the_knee_shows(by_voltage):
    networks, curve = sweeps(KNEE, np.linspace(1e6, 1e9, 101), by_voltage=by_voltage)
    assert_recovers(extract.fit([*networks, curve], device="pin"), KNEE, "VI", "TAU", "IKNEE", "RS")


def test_storage_times_give_the_lifetime_and_the_width():
    forward, reverse = np.full(8, 0.01), np.geomspace(2e-3, 5e-2, 8)
    seconds = noisy(3e-6 * np.log1p(forward / reverse), 0.02)
    times = Recovery(forward_a=forward, reverse_a=reverse, storage_s=seconds)
    card = PIN | {"TAU": 3e-6}
    result = extract.fit([*sweeps(card, HERTZ, sign=-1)[0], times], device="pin")
    assert_recovers(result, card, "VI", "TAU", "RS", "CJO")
    assert result.figures[0].value == pytest.approx(np.sqrt(0.18 * 3e-6 * card["VI"]), rel=0.02)


def test_bias_voltages_with_no_iv():
    """The drop across RS shows how large the current is."""
    result = extract.fit(sweeps(SLOW, HERTZ, by_voltage=True)[0], device="pin")
    assert_recovers(result, SLOW, "RS", "CJO")
    drop = result.parameters["VI"]
    assert abs(drop.value - SLOW["VI"]) < 2 * drop.stderr


def test_curves_alone_say_that_the_resistance_is_unknown():
    volts = np.linspace(0, 40, 41)
    farads = noisy(2e-13 + 3e-13 / (1 + volts / 0.7) ** 1.2, 3e-3)
    curves = [sweeps(SLOW, HERTZ, [])[1], closed_form.cv_curve(volts, farads)]
    result = extract.fit(curves, device="pin")
    assert_recovers(result, SLOW, "CJO", "N")
    assert result.parameters["VI"].status == "undetermined"
    assert abs(result.model.values["IS"] - SLOW["IS"]) < 2 * result.parameters["IS"].stderr
    assert "stand-in" in result.model.notes[0]


def test_a_schottky_diode_is_no_pin_diode():
    card = {"IS": 2e-9, "N": 1.15, "RS": 12.0, "CJO": 1e-12, "VJ": 0.75, "M": 0.42}
    networks = closed_form.bias_sweep(card, "series", [-6, -2, 0, 0.3, 0.4], 4 * HERTZ)
    assert extract.fit(networks, device="pin").quality != "good"


def test_a_resistance_far_under_a_junctions_is_named():
    networks = sweeps(SLOW | {"VI": 3e-3}, HERTZ)[0]
    assert extract.fit(networks).findings[0].code == "wrong_device"
