"""Fits of simulated curves from closed forms and ngspice, with the troubles of real ones."""

import numpy as np
import pytest

import extract
from tests.support import closed_form, ngspice
from tests.support.closed_form import current, cv_curve, iv_curve, noisy
from tests.support.models import card_of, dut_of

CARD = {"IS": 2e-9, "N": 1.15, "RS": 12.0, "CJO": 4e-13, "VJ": 0.75, "M": 0.42}
VOLTS = np.linspace(-1, 0.9, 96)
AMPS = noisy(current(CARD, VOLTS), 2e-3, 1e-12)
PLAIN = {*CARD, "FC"}


def assert_recovers(result, truth, rel=0.02):
    for name, value in truth.items():
        assert result.parameters[name].value == pytest.approx(value, rel=rel, abs=0), name


@pytest.mark.parametrize("seed", range(12))
def test_a_plain_diode_gets_the_plain_card(seed):
    truth, iv, cv = closed_form.random_device(seed)
    result = extract.fit([iv, cv])
    assert set(result.model.circuit.parameter_names) == PLAIN
    for name, found in extract.fit([iv, cv], budget="ideal").parameters.items():
        assert found.value == pytest.approx(result.parameters[name].value, rel=1e-9, abs=0)
        assert found.stderr is None or abs(found.value - truth[name]) < 4 * found.stderr, name


def spiked():
    amps = AMPS.copy()
    amps[[62, 80]] *= 3, 0.2
    return VOLTS, amps


@pytest.mark.parametrize(
    ("curve", "reason"),
    [
        ((VOLTS, np.minimum(AMPS, 0.01)), "at the current compliance"),
        (spiked(), "a spike"),
        ((VOLTS, AMPS + 5e-9), None),
        ((-VOLTS, -AMPS), None),
        ((VOLTS, np.abs(AMPS)), None),
        ((np.append(VOLTS, VOLTS[::-1]), np.append(AMPS, noisy(AMPS, 2e-3, seed=3)[::-1])), None),
    ],
    ids=["compliance", "spikes", "offset", "reversed", "magnitude", "there and back"],
)
def test_troubles(curve, reason):
    result = extract.fit(iv_curve(*curve))
    assert set(result.model.circuit.parameter_names) == PLAIN
    assert_recovers(result, {name: CARD[name] for name in ("IS", "N", "RS")})
    assert list(result.comparisons[0].exclusions()) == [reason] * bool(reason)


@pytest.mark.parametrize(
    ("amps", "cause"),
    [
        (VOLTS / 50, "a resistor"),
        (np.full(96, 0.05), "compliance"),
        (noisy(0 * VOLTS, 0, 1e-12), "noise"),
    ],
)
def test_what_is_not_a_diode_is_refused(amps, cause):
    with pytest.raises(extract.InputError, match=cause):
        extract.fit(iv_curve(VOLTS, amps))


@pytest.mark.parametrize(
    ("extra", "card", "truth", "title"),
    [
        ("R1 a k 2Meg", {}, {"RSH": 2e6}, "shunt resistance"),
        ("", {"BV": 6.0, "IBV": 1e-3}, {"BV": 6.0}, "breakdown"),
        (
            "D2 a k e\n.model e D(IS=1e-7 N=2.5 RS=3k)",
            {},
            {"N_2": 2.5, "RS_2": 3e3},
            "second diode",
        ),
    ],
)
def test_parts_are_added_where_needed(extra, card, truth, title):
    library = f".subckt dut a k\nD1 a k d\n{card_of(CARD | card)}\n{extra}\n.ends"
    volts = np.append(np.linspace(-6.3, -0.1, 63), np.linspace(0, 0.9, 46))
    curve = iv_curve(volts, noisy(ngspice.current(library, volts), 2e-3, 1e-12))
    result = extract.fit(curve)
    assert [trial.title for trial in result.trials if trial.accepted] == [title]
    assert_recovers(result, truth | {"N": CARD["N"]})
    plain = extract.fit(curve, plain=True)
    assert set(plain.model.circuit.parameter_names) == PLAIN
    assert any("systematic" in warning for warning in plain.warnings)


def test_temperature_laws_and_the_barrier():
    library = dut_of(CARD | {"N": 1.0, "EG": 0.72, "XTI": 2.0, "TRS": 3e-3})
    volts = np.linspace(0.02, 0.9, 45)
    curves = [
        iv_curve(
            volts, noisy(ngspice.current(library, volts, c), 1e-3, seed=k), temperature_k=c + 273.15
        )
        for k, c in enumerate((-20, 27, 70, 110))
    ]
    result = extract.fit(curves)
    assert_recovers(result, {"EG": 0.72, "TRS": 3e-3})
    assert result.richardson.barrier_ev == pytest.approx(0.72, abs=0.003)


def test_profile_intervals_match_the_errors_of_a_well_posed_fit():
    result = extract.fit(iv_curve(VOLTS, AMPS), profile=True)
    for name in ("N", "RS"):
        found = result.parameters[name]
        low, high = result.intervals[name]
        assert low < found.value < high
        assert high - low == pytest.approx(2 * 1.96 * found.stderr, rel=0.1)


def test_fix_bound_and_window(tmp_path, cli):
    np.savetxt(tmp_path / "iv.csv", np.c_[VOLTS, AMPS], delimiter=",", header="V,I")
    words = ("--fix", "RS=12ohm", "--bound", "N=1.2:2", "--window", "iv=0.1:0.8V", "--plain")
    document = cli("fit", tmp_path / "iv.csv", "-o", tmp_path / "out", *words, "--json").json
    statuses = {name: entry["status"] for name, entry in document["parameters"].items()}
    assert [statuses[n] for n in ("IS", "N", "RS", "CJO")] == [
        "fitted",
        "at_bound",
        "fixed",
        "undetermined",
    ]
    assert document["data"][0]["points"] == 36
    cli("fit", tmp_path / "iv.csv", "-o", tmp_path, "--fix", "CJ0=1p").assert_refused("'CJO'")


def test_stray_capacitance():
    biases = np.linspace(-10, 0.2, 52)
    farads = noisy(closed_form.capacitance(CARD, biases) + 1.5e-13, 3e-4)
    result = extract.fit(cv_curve(-biases, farads))
    assert_recovers(result, {"CP": 1.5e-13, "CJO": CARD["CJO"], "M": CARD["M"]}, rel=0.05)
