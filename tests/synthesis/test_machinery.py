"""The tuner, its slopes, the search under limits, the filters and Nyquist's test."""

import math

import numpy as np
import pytest

from extract import Bias
from extract.balance import DrivenCircuit, solve
from extract.balance.floquet import stability
from extract.balance.tuner import reflection_of
from extract.circuits.bench import OPEN_OHM, Bench, Termination
from extract.solver.constrained import Sample, minimise
from extract.synthesis.brief import BiasRule, Brief, Drive
from extract.synthesis.candidate import cases_of, solved
from extract.synthesis.limits import Limits
from extract.synthesis.network import Branch, Feed, PortNetwork, tuned_network
from extract.synthesis.objective import Objective
from extract.synthesis.soundness import output_w, simulated
from extract.workflow.benches import parse_termination
from tests.support.models import model_of

DIODE = {"IS": 1e-8, "RS": 8.0, "CJO": 3e-13, "BV": 8.0, "RPAD": 1.0, "CP": 4e-14, "LS": 2e-10}
DRIVE = Drive(5e9, 8.0)
NO_LEAK = Branch(1e12, 0.0, 1.0)
CASES = [
    ("series", 2, BiasRule("voltage"), -1.0),
    ("shunt", 3, BiasRule("resistor"), 800.0),
    ("one-port", 2, BiasRule("current", 1e-3), 1e-3),
    ("series", 0, BiasRule("resistor"), 500.0),
]


def somewhere(mount, harmonic, rule, bias, **limits):
    model = model_of(DIODE, mount=mount)
    brief = Brief(model=model, harmonic=harmonic, highest=4, bias=rule, limits=Limits(**limits))
    setting = brief.plain(bias)
    for k, place in enumerate(brief.free):
        setting = setting.with_reflection(place, 0.6 * np.exp(1.3j * k))
    return solved(brief, setting, cases_of(brief, [DRIVE], 40, bias))


@pytest.mark.parametrize("case", CASES)
def test_a_tuner_agrees_with_the_whole_network_solved_again(case):
    tuned = somewhere(*case)
    watts = output_w(tuned.brief, simulated(tuned.brief, tuned.setting, DRIVE))[0]
    assert tuned.efficiencies[0] == pytest.approx(watts / DRIVE.watts, rel=3e-3)


@pytest.mark.parametrize("case", CASES)
def test_slopes_agree_with_differences(case):
    tuned = somewhere(*case, idler_q=30.0, current_a=1e-3, reflection=0.9)
    chart = tuned.chart(tuned.brief.free)
    objective = Objective(tuned.brief, tuned.cases, chart, steepness=0.3)
    here = objective(chart.variables(tuned.setting), None)
    step = 1e-5 * np.random.default_rng(0).normal(size=here.x.size)
    ahead, behind = (objective(here.x + own, here) for own in (step, -step))
    assert (ahead.value - behind.value) / 2 == pytest.approx(here.gradient @ step, rel=1e-4, abs=0)
    assert (ahead.excess - behind.excess) / 2 == pytest.approx(
        here.jacobian @ step, rel=1e-3, abs=1e-10
    )


def test_the_search_finds_a_limit_and_its_multiplier():
    """The least of x + 2y in the unit disc, with x >= -0.2."""

    def sample(x, _):
        return Sample(x, x @ [1, 2.0], np.array([1, 2.0]), np.array([x @ x - 1]), 2 * x[None], None)

    bounds = np.array([-0.2, -9.0]), np.full(2, 9.0)
    start = sample(np.array([2.0, 2.0]), None)
    best, prices = minimise(sample, start, bounds, np.ones(2), tolerance=1e-9, most_steps=100)
    assert best.x == pytest.approx([-0.2, -math.sqrt(0.96)], abs=2e-4)
    assert prices == pytest.approx([1 / math.sqrt(0.96)], rel=1e-2)


@pytest.mark.parametrize("rest", [OPEN_OHM, 0j, 50 + 0j])
def test_a_network_presents_its_terminations_with_positive_parts(rest):
    ohms = {1: 20 + 150j, 2: 70j, 3: 30 - 400j, 4: 0j}
    bare = PortNetwork({}, Feed(1e-5), None, NO_LEAK)
    network = tuned_network(bare, ohms, rest, 1e9, dict.fromkeys(ohms, 2e4), 0.5)
    shown = reflection_of(network.impedance(1e9 * np.array([1, 2, 3, 4, 9.0])))
    assert shown[:4] == pytest.approx([*map(reflection_of, ohms.values())], abs=1e-3)
    assert shown[4] == pytest.approx(reflection_of(rest), abs=0.03)
    assert all(own.ohm >= 0 and min(own[1:]) > 0 for own in network.branches.values())


@pytest.mark.parametrize(("share", "growing"), [(0.9, 0), (1.1, 2)])
def test_nyquist_finds_the_threshold_of_a_parametric_oscillator(share, growing):
    """Loops of R at 0.3 and 0.7 of the pump oscillate once S1 passes R sqrt(w_s w_i)."""
    farad, pump_hz, loop_ohm = 2e-12, 1e9, 4.0
    omega, elastance = 2 * math.pi * pump_hz, 3 / farad
    model = model_of({"IS": 1e-20, "RS": 1.0, "CJO": farad, "VJ": 1.0, "M": 0.5}, mount="one-port")
    ohms = {k: loop_ohm - 1 + 10j * elastance / (k * omega) for k in (3, 7, 10)}
    bare = PortNetwork({}, Feed(3e-5, 3e3), None, NO_LEAK)
    network = tuned_network(bare, ohms, OPEN_OHM, pump_hz / 10, dict.fromkeys(ohms, 3e3), 1.0)
    bench = Bench(bias=Bias("voltage", -8.0), source=Termination(network.impedance))
    driven = DrivenCircuit(model.circuit, model.values, bench, [pump_hz])
    # An abrupt junction's S1 is its charge's amplitude over 4 CJO^2 VJ.
    amps = share * omega * 4 * farad**2 * loop_ohm * omega * math.sqrt(0.21)
    emf = amps * loop_ohm * math.sqrt(50 / network.impedance(np.array([pump_hz]))[0].real)
    sweep = solve(driven, emf, [(1,)])
    assert abs(sweep[0].device_current[0, 1]) == pytest.approx(amps, rel=0.02)
    assert not sweep.unstable
    assert stability(sweep[0], 240.0, 6).growing == growing


def test_a_termination_between_the_harmonics():
    ohms = parse_termination("open, 1:20, 2:short, between:75").at(
        np.array([0.5, 0.8, 1.2, 1.5, 2.0, 3.0]), 1.0
    )
    assert ohms.tolist() == [75, 20, 20, 75, 0, OPEN_OHM]
