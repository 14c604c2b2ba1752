"""What must hold whatever the circuit: derivatives, conservation laws and limits."""

import numpy as np
import pytest
from scipy.special import wrightomega

from extract import Bias
from extract.balance import DrivenCircuit, Sensitivity, level_dbm, solve
from extract.balance.conversion import admittances
from extract.circuits.bench import LOAD, SOURCE, Bench, Termination
from extract.circuits.wave import log_omega
from tests.support.models import GAN, GAN_PADS, model_of

SCHOTTKY = {"IS": 2e-8, "N": 1.1, "RS": 8.0, "CJO": 5e-13, "VJ": 0.6, "M": 0.4}
ODD_BENCH = Bench(
    source=Termination(30 + 10j, {2: 5 - 20j}), load=Termination(70, {0: 20, 3: 15 + 25j})
)


def drive(values, tones, bench=None, device="diode", mount="series", **options):
    circuit = model_of(values, device, mount).circuit
    return DrivenCircuit(circuit, values, bench or Bench(), tones, **options)


def test_omega_against_scipy():
    argument = np.concatenate([np.linspace(-60, 60, 2001), [-700, 1e3, 1e9]])
    assert log_omega(argument)[1] == pytest.approx(wrightomega(argument), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("tones", "order", "symmetric"),
    [((1.2e9,), 4, True), ((1.2e9,), 4, False), ((1.2e9,), 52, True), ((1e9, 2.7e9), 3, False)],
)
def test_jacobian_against_finite_differences(tones, order, symmetric):
    values = GAN | GAN_PADS["series"] | {"TT": 1e-11, "BV": 1.0, "IS": 1e-4, "N": 2.0}
    balance = drive(values, tones, ODD_BENCH, "pair", symmetric=symmetric).balance(order)
    count, shape = balance.unknowns, (-1, len(balance.laws), balance.grid.size)
    here = np.random.default_rng(1).normal(0, 2 / np.sqrt(balance.grid.size), count)

    def evaluate(unknowns):
        waves = unknowns.view(complex).reshape(shape)
        return balance.evaluate(waves, np.ones((len(waves), 1 + len(tones)), complex))

    rise = evaluate(here + 1e-6 * np.eye(count))[0] - evaluate(here - 1e-6 * np.eye(count))[0]
    differences = (rise / 2e-6).reshape(count, -1).view(float).T
    idle = np.arange(1, count, 2 * balance.grid.size)
    differences[idle, idle] = 1
    assert balance.jacobian(evaluate(here)[2])[0] == pytest.approx(differences, abs=1e-6)


@pytest.mark.parametrize("tones", [(1e9,), (1e9, 1.37e9)])
def test_power_from_the_source_reaches_the_load_or_heats_the_diode(tones):
    driven = drive(SCHOTTKY, tones, ODD_BENCH)
    sweep = solve(driven, driven.emf(8.0), [(1, 0)[: len(tones)]])
    steady = sweep[0]
    given = steady.power_w(steady.terminal_voltage, steady.terminal_current)
    # From the law in time, so that this is more than Tellegen's theorem for the network.
    volts = steady.states[0]
    junction_w = np.mean(volts * driven.laws[0].current(volts)[0])
    series_w = SCHOTTKY["RS"] * steady.power_w(steady.device_current, steady.device_current).sum()
    assert given[SOURCE].sum() + given[LOAD].sum() == pytest.approx(junction_w + series_w, rel=1e-3)
    assert abs(sweep.load_waves[0, 0]) ** 2 == pytest.approx(-given[LOAD, 1], rel=1e-9, abs=0)


def test_manley_rowe_relations_for_a_lossless_varactor():
    values = {"IS": 1e-30, "CJO": 4e-12, "VJ": 0.8, "M": 0.5}
    driven = drive(values, (1e9, 2.31e9), Bench(bias=Bias("voltage", -5.0)))
    steady = solve(driven, driven.emf([[14.0, 11.0]]), [(1, 1)], order=11)[0]
    watts = steady.power_w(steady.device_voltage, steady.device_current)[0, 1:]
    terms = steady.grid.lines[1:].T * watts / steady.grid.frequency_hz[1:]
    assert np.abs(watts).max() > 1e-5
    assert np.all(np.abs(terms.sum(axis=1)) < 1e-7 * np.abs(terms).sum(axis=1))


@pytest.mark.parametrize("bias", [None, Bias("current", 0.0), Bias("voltage", 0.0)])
@pytest.mark.parametrize("tones", [(1.2e9,), (1.2e9, 1.7e9)])
def test_symmetry_changes_nothing(bias, tones):
    lines = [(1,), (3,)] if len(tones) == 1 else [(1, 0), (2, -1)]
    both = [
        drive(GAN | GAN_PADS["series"], tones, Bench(bias=bias), "pair", symmetric=symmetric)
        for symmetric in (True, False)
    ]
    assert [len(driven.symmetry.leaders) for driven in both] == [1, 2]
    reduced, full = (solve(d, d.emf(15.0), lines).load_waves for d in both)
    assert reduced == pytest.approx(full, rel=1e-3)


def test_a_biased_pair_is_not_taken_for_symmetric():
    assert drive(GAN, (1e9,), Bench(bias=Bias("voltage", 1e-3)), "pair").symmetry.trivial


@pytest.mark.parametrize("tones", [(1.2e9,), (1.2e9, 1.21e9)])
def test_sensitivities_against_solving_again(tones):
    values, names = GAN | GAN_PADS["series"], ["IS", "N", "RS", "CJO", "M", "LPAD", "RPAD"]
    lines = [(1,), (3,)] if len(tones) == 1 else [(1, 0), (2, -1)]

    def sweep(**changed):
        driven = drive(values | changed, tones, device="pair")
        return solve(driven, driven.emf([5.0, 20.0]), lines, order=7)

    for name, slope in zip(names, Sensitivity(sweep()).derivatives(names), strict=True):
        ahead, behind = (sweep(**{name: values[name] * k}).load_waves for k in (1.001, 0.999))
        assert slope * values[name] == pytest.approx((ahead - behind) / 0.002, rel=1e-3), name


def test_conversion_matrix_against_a_weak_second_tone():
    pumped, both = (drive(GAN, tones, ODD_BENCH) for tones in ((1e9,), (1e9, 0.9e9)))
    pump = solve(pumped, [[2.0]], [(1,)], order=16)[0]
    amps = admittances(pump, np.arange(-10, 11), np.array([0.9e9]))[0, [10, 11, 9], 10]
    steady = solve(both, [[2.0, 1e-4]], [(1, 0)], order=16)[0]
    direct = steady.at(steady.terminal_current, [(0, 1), (1, 1), (-1, 1)])[SOURCE] / 1e-4
    assert [amps[0], amps[1], amps[2].conj()] == pytest.approx(direct, rel=1e-3)


def test_two_tone_reference_lines():
    """The references are an ngspice transient of the bare pair."""
    driven = drive(GAN, (1.2e9, 1.21e9), device="pair")
    sweep = solve(driven, driven.emf(10.0), [(1, 0), (0, 1), (2, -1), (-1, 2)])
    assert level_dbm(sweep.load_waves[0]) == pytest.approx(
        [5.889, 5.900, -27.653, -27.694], abs=0.003
    )
