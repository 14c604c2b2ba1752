"""Designs against closed forms, `simulate` and ngspice; their limits; and what is refused."""

import math
from functools import cache

import numpy as np
import pytest

import extract
from extract.balance.floquet import Stability
from tests.support import burckhardt
from tests.support.design import transient_dbm
from tests.support.models import GAN, GAN_PADS, card_of, model_of

SCHOTTKY = {"IS": 1e-8, "N": 1.1, "RS": 8.0, "CJO": 2e-13, "VJ": 0.6, "M": 0.45, "BV": 8.0}
VARACTOR = {"IS": 1e-14, "RS": 1.0, "CJO": 4e-12, "VJ": 0.8, "M": 0.5, "BV": 40.0}
ONE_PORT = model_of(SCHOTTKY, mount="one-port")
TASKS = {
    "pair": (model_of(GAN | GAN_PADS["shunt"], "pair", "shunt"), 1.2e9, 25, 3, {}),
    "rectifier": (model_of(SCHOTTKY), 2.45e9, 17, 0, {}),
    "hot": (model_of(SCHOTTKY | {"RTH": 2e3}), 5e9, 20, 2, {"max_temperature": "50C"}),
    "self-biased": (
        model_of(VARACTOR, mount="one-port"),
        1e9,
        15,
        2,
        {"bias": "open", "highest": 2},
    ),
    "doubler": (ONE_PORT, 5e9, 12, 2, {}),
    "limited": (ONE_PORT, 5e9, 12, 3, {"max_reflection": 0.8, "max_current": "1mA"}),
    "lossy": (ONE_PORT, 5e9, 12, 3, {"idler_q": 10, "max_reverse": "-4V", "hold": {4: "short"}}),
    "resistor": (model_of(SCHOTTKY, mount="shunt"), 5e9, 12, 2, {"bias": "self", "highest": 3}),
}


@cache
def designed(name):
    *task, options = TASKS[name]
    return extract.design(*task, **options)


def simulated(name, folder, power=None, **changes):
    model, hertz, dbm, *_ = TASKS[name]
    (bench,) = designed(name).save_bench(folder / "bench.toml")
    return extract.simulate(model, hertz, dbm if power is None else power, bench=bench, **changes)


@pytest.mark.parametrize("name", TASKS)
def test_simulate_gives_the_same_level_with_no_jump(name, tmp_path):
    result, again = designed(name), simulated(name, tmp_path)
    assert again.power_dbm(result.harmonic)[0] == pytest.approx(result.output_dbm, abs=0.01)
    assert again.points[0].stable
    assert not any("jumps" in line for line in again.warnings)
    flows, available = result.lead.power_w, 1e-3 * 10 ** (result.lead.input_dbm / 10)
    assert sum(flows.values()) == pytest.approx(available, rel=1e-6)
    heat = flows["series_resistance"] + flows["junction"]
    assert heat == pytest.approx(again.points[0].dissipated_w, rel=1e-3)
    assert min(flows["reflected"], flows["mount"], flows["terminations"]) > -1e-4 * available


@pytest.mark.parametrize("name", ["pair", "rectifier", "hot", "self-biased"])
def test_ngspice_agrees(name):
    assert transient_dbm(designed(name)) == pytest.approx(designed(name).output_dbm, abs=0.1)


@pytest.mark.parametrize("case", [("1-2", 0.333333, 1.0), ("1-2", 0.5, 1.3)])
def test_burckhardts_doublers(case):
    his = burckhardt.efficiencies()[case]
    assert burckhardt.designed(*case).efficiency == pytest.approx(his, rel=0.01)


def test_a_resistive_pair_keeps_to_pages_limit():
    pair = model_of({"IS": 1e-9, "RS": 1.0}, "pair", "one-port")
    assert 0.5 / 9 < extract.design(pair, 1e9, 10, 3).efficiency < 1 / 9


def test_a_weak_rectifier_has_the_square_laws_match_and_load():
    """With no capacitance both are the video resistance R, and the output is (P/2nVt)^2 R/4."""
    slope_v, watts = 0.025865, 1e-10
    ohm = slope_v / 1e-5
    result = extract.design(model_of({"IS": 1e-5}), 1e9, -70, 0, hold={"rest": "short"})
    assert result.efficiency == pytest.approx(watts * ohm / (4 * slope_v) ** 2, rel=0.01)
    assert result.lead.operating["load_ohm"] == pytest.approx(ohm, rel=0.02)
    assert result.terminations[0].ohm == pytest.approx(ohm, rel=0.02)


def test_one_free_termination_is_a_load_pull():
    model, hertz, dbm, *_ = TASKS["pair"]
    held = {1: 50, "source:3": 50, "rest": 50}
    result, pulled = (
        extract.design(model, hertz, dbm, 3, hold=held),
        extract.load_pull(model, hertz, dbm),
    )
    assert result.output_dbm == pytest.approx(pulled.best_dbm, abs=0.005)
    assert result.terminations[-1].ohm == pytest.approx(pulled.best_ohm, rel=0.01)


def test_by_default_the_diode_stays_out_of_breakdown(tmp_path):
    assert -8.0 < simulated("doubler", tmp_path).points[0].lowest_v < -7.7
    assert "breakdown" in designed("doubler").lead.binding[0]
    unrated = extract.design(model_of({**SCHOTTKY, "BV": math.inf}, mount="one-port"), 5e9, 12, 2)
    assert unrated.lead.operating["lowest_v"] < -10
    assert "no breakdown voltage" in unrated.warnings[0]


def test_limits_hold_and_bind(tmp_path):
    assert 0.98e-3 < simulated("limited", tmp_path).points[0].dc_current_a <= 1e-3
    sizes = [abs(own.reflection) for own in designed("limited").terminations]
    assert max(sizes) == pytest.approx(0.8, abs=1e-6)
    assert 322.5 < simulated("hot", tmp_path).points[0].junction_k <= 323.15
    assert -4.0 <= simulated("lossy", tmp_path).points[0].lowest_v < -3.9
    ohms = {own.harmonic: own.ohm for own in designed("lossy").terminations}
    assert ohms[4] == 0
    assert 9.5 < abs(ohms[2].imag) / ohms[2].real <= 10


def test_a_hysteretic_optimum_is_given_up(tmp_path):
    result = designed("self-biased")
    assert "hysteretic" in result.lead.given_up.reason
    assert 0.9 < result.efficiency / result.lead.given_up.efficiency < 0.99
    assert "best sound one" in result.warnings[0]
    assert not simulated("self-biased", tmp_path, "-10:15:1").to_dict()["jumps"]


def test_what_oscillates_is_never_a_design(monkeypatch):
    monkeypatch.setattr("extract.synthesis.realisation.stability", lambda *_: Stability(2, 1.0))
    with pytest.raises(extract.ConvergenceError, match=r"no sound design.*oscillates"):
        extract.design(ONE_PORT, 5e9, 0, 2, highest=2)


def test_the_loss_for_an_error_is_that_of_simulate(tmp_path):
    result = designed("doubler")
    volts = result.lead.operating["bias_v"]
    levels = simulated("doubler", tmp_path, bias=[0.95 * volts, 1.05 * volts]).power_dbm(2)
    assert result.lead.bias_loss_db == pytest.approx(result.output_dbm - levels.min(), abs=0.005)
    ohms = {own.harmonic: own.ohm for own in result.terminations if math.isfinite(own.ohm.real)}
    size, rest = abs(ohms[1]), "open" if result.to_dict()["rest_ohm"] is None else "short"
    moved = (ohms[1] - size) / (ohms[1] + size) + 0.02 * np.exp(2j * np.pi * np.arange(8) / 8)
    sources = (ohms | {1: complex(size * (1 + own) / (1 - own))} for own in moved)
    texts = (",".join([rest, *(f"{k}:{z}" for k, z in own.items())]) for own in sources)
    least = min(simulated("doubler", tmp_path, source=own).power_dbm(2)[0] for own in texts)
    assert result.terminations[0].loss_db == pytest.approx(result.output_dbm - least, abs=0.005)


def test_a_sweep_has_a_design_for_each_point_or_one_for_all(tmp_path):
    task = ONE_PORT, "4GHz,6GHz", 5, 2
    each, one = (extract.design(*task, highest=2, broadband=own) for own in (False, True))
    benches = each.save_bench(tmp_path / "each.toml")[1:]
    (shared,) = one.save_bench(tmp_path / "one.toml")
    *narrow, broad = (extract.simulate(*task[:3], bench=b).power_dbm(2) for b in (*benches, shared))
    assert np.diagonal(narrow) == pytest.approx([own.output_dbm for own in each.points], abs=0.01)
    assert broad == pytest.approx([own.output_dbm for own in one.points], abs=0.01)
    assert np.min(narrow, axis=1).max() + 0.3 < one.output_dbm < np.diagonal(narrow).min()


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("--harmonic 2 --device pair", "symmetric, so it makes no harmonic 2"),
        ("--harmonic 0 --device pair", "makes no DC"),
        ("--harmonic 1", "--harmonic must be 2 to 12"),
        ("--harmonic 2 --highest 2 --bias -6V --max-reverse 3V", "no design stays within a peak"),
        ("--harmonic 2 --highest 2 --bias -9V", "no design stays within breakdown"),
        ("--harmonic 2 --highest 2 --bias -3V --set M=0 --power -20", "makes no harmonic 2"),
        ("--harmonic 2 --max-temperature 100C", "no thermal resistance"),
        ("--harmonic 2 --max-temperature 20C", "surroundings are at 27 C"),
        ("--harmonic 2 --max-reflection 1.2", "at most 1"),
        ("--harmonic 2 --idler-q 0", "--idler-q: it must be above zero"),
        ("--harmonic 2 --hold 2=short", "power must pass there"),
        ("--harmonic 2 --hold 3=-5", "not a passive impedance"),
        ("--harmonic 2 --hold third=open", "name a harmonic"),
        ("--harmonic 3 --highest 2", "--highest must lie between 3"),
        ("--harmonic 0 --bias 1V", "biases itself"),
        ("--harmonic 2 --bias auto", "open, self or free"),
        ("--harmonic 2 --dc-load 1k", "is for a rectifier"),
        ("--harmonic 2 --min-efficiency 0.3", "give --statistics"),
        ("--harmonic 2 --mount detector", "leaves no harmonic"),
    ],
)
def test_refusals(cli, tmp_path, words, phrase):
    (card := tmp_path / "d.lib").write_text(card_of(SCHOTTKY))
    usual = "--frequency", "5GHz", "--power", "10", "--mount", "one-port", "-o", tmp_path / "out"
    outcome = cli("design", card, *usual, *words.split())
    outcome.assert_refused(phrase)
    assert not (tmp_path / "out").exists()
