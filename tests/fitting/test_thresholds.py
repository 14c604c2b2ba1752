"""A case on either side of each threshold of the selection. All data are simulated.

benchmarks.mutations shows that each rule has a test that fails without it.
"""

from dataclasses import replace

import numpy as np
import pytest

import extract
from extract.families.diode.cv.knots import place_knots
from tests.support import closed_form
from tests.support.lab import NOTE, Device, Lab
from tests.support.regression import LIMIT, Regression, noise, part, select, shape, size_for

HERTZ = np.linspace(5e8, 2e10, 40)


def one_shape(size, misfit=0.0, **options):
    """The part A follows shape 1. No part follows shape 2."""
    y = size * shape(1) + misfit * shape(2) + noise()
    return [Regression(y, lambda a, *_: a * shape(1), **options)]


@pytest.mark.parametrize(("gain", "kept"), [(18, ""), (22, "A")])
def test_a_part_of_one_value_must_gain_20(gain, kept):
    assert select(one_shape(size_for(gain)), [part("A")])[0] == kept


@pytest.mark.parametrize(("shared", "kept"), [(False, ""), (True, "A")])
def test_calibration_errors_may_hide_a_usual_parasitic(shared, kept):
    data = one_shape(size_for(2), shared=shared)
    assert select(data, [part("A", easily_hidden=True)])[0] == kept


@pytest.mark.parametrize(("gain", "is_tie"), [(12, False), (16, True), (24, True), (28, False)])
def test_a_decision_within_6_of_its_penalty_is_a_tie(gain, is_tie):
    def law(a, b, *_):
        return a * shape(1) + b * (shape(1) + shape(3))

    data = Regression(size_for(gain) * (shape(1) - shape(3)) / 2**0.5 + noise(), law)
    assert bool(select([data], [part("A")], {"B": 1.0})[1].trials["A"].doubt) == is_tie


def beside_a_misfit(cut):
    """Fitting A cuts the RMS error by this share."""
    return one_shape(200 * np.sqrt((1 - cut) ** -2 - 1), misfit=200)


@pytest.mark.parametrize(("cut", "kept"), [(0.17, ""), (0.23, "A")])
def test_beside_a_misfit_a_part_must_cut_the_error_by_a_fifth(cut, kept):
    found, selection = select(beside_a_misfit(cut), [part("A")])
    assert found == kept and selection.trials["A"].deviance_gain > 100


@pytest.mark.parametrize(("cut", "kept"), [(0.03, ""), (0.08, "A")])
def test_a_part_that_is_there_stays_for_a_twentieth(cut, kept):
    assert select(beside_a_misfit(cut), [part("A", within="B")], {"A": 1.0})[0] == kept


def test_a_part_that_came_with_the_start_must_earn_its_place():
    assert select(beside_a_misfit(0.1), [part("A")], {"A": 1.0})[0] == ""


def test_halving_a_slight_misfit_is_enough():
    """The noise keeps any part from cutting the error by a fifth."""
    assert select(one_shape(12, misfit=6.5), [part("A")])[0] == "A"


@pytest.mark.parametrize(("harm", "kept"), [(0.01, "A"), (0.04, "")])
def test_no_curve_is_given_up_for_another(harm, kept):
    """A mends a precise curve, and raises the error of the worst one by the share `harm`."""
    precise = Regression(30 * shape(1) + 0.1 * noise(), lambda a, *_: a * shape(1), "precise")
    lever = 200 * np.sqrt((1 + harm) ** 2 - 1) / 30
    missed = Regression(200 * shape(2) + noise(), lambda a, *_: lever * a * shape(1), "missed")
    assert select([precise, missed], [part("A")])[0] == kept


def test_white_residuals_may_not_grow_much_either():
    precise = Regression(3 * shape(1) + 0.01 * noise(), lambda a, *_: a * shape(1), "precise")
    noisy = Regression(noise(), lambda a, *_: a * noise()[::-1] / 3, "noisy")
    found, selection = select([precise, noisy], [part("A")])
    assert (found, selection.trials["A"].reason) == ("", "leaves the error worse")


def few_points(count, gain):
    y = size_for(gain, count) * shape(1, count) + np.sqrt(count) * shape(count - 1, count)
    return [Regression(y, lambda a, b, c, d: a * shape(1, count) + b + c + d)]


def test_a_close_match_to_few_points_is_no_evidence():
    found, selection = select(few_points(5, 80), [part("A", start=6e3)], {"B": 0.0, "C": 0.0})
    assert (found, selection.trials["A"].reason) == ("", "too few points to tell")


def test_with_few_points_chance_gains_more():
    """Three values in eight points leave five eighths of a gain of 28."""
    assert select(few_points(8, 28), [part("A")], {"B": 0.0, "C": 0.0})[0] == ""


@pytest.mark.parametrize(("share", "kept"), [(0.98, "A"), (0.995, "")])
def test_a_value_at_its_limit_is_not_the_device_s(share, kept):
    assert select(one_shape(share * LIMIT), [part("A")])[0] == kept


@pytest.mark.parametrize(("unit", "kept"), [(1e-5, ""), (1e-4, "A")])
def test_a_model_that_is_close_enough_gets_no_part(unit, kept):
    assert select(one_shape(100, unit=unit), [part("A")])[0] == kept


def test_a_part_gives_way_to_a_later_one_that_does_its_work():
    data = Regression(
        300 * shape(1) + noise(), lambda a, b, *_: (a + b) * shape(1) + a * shape(2) / 5
    )
    found, selection = select([data], [part("A"), part("B", tier=1)])
    assert found == "B" and not selection.trials["A"].accepted


def test_a_simpler_part_takes_its_rival_s_place():
    """Both follow the data, so neither gains anything beside the other."""
    data = Regression(300 * shape(1) + noise(), lambda a, b, *_: (a + b) * shape(1))
    mimic, simple = part("A", penalty=30), part("B", penalty=7, replaces=("A",))
    assert select([data], [mimic, simple], {"A": 300.0})[0] == "B"


def test_a_part_may_not_push_another_out_of_the_physical():
    """Beside B, A would be 150."""

    def law(a, b, *_):
        return a * shape(1) + b * (0.3 * shape(2) - shape(1))

    first = part("A", validate=lambda fit: "too large" * (fit.values["A"] > 120))
    assert select([Regression(law(150, 50) + noise(), law)], [first, part("B", tier=1)])[0] == "A"


def test_a_refused_part_may_show_a_lower_minimum():
    """B has a false minimum near -10, and a start of the unphysical A lies near the true one."""
    data = Regression(
        100 * shape(1) + 50 * shape(2) + noise(),
        lambda a, b, *_: b**2 * shape(1) + 5 * b * shape(2),
    )
    never = replace(part("A"), starts=lambda fit: [fit.vary({"A": 1.0, "B": 8.0})])
    found, selection = select(
        [data], [replace(never, validate=lambda _: "unphysical")], {"B": -9.0}
    )
    assert found == "" and selection.stages["cv"].fitted["B"] == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(("henry", "kept"), [(1.04e-12, False), (1.25e-12, True)])
def test_a_usual_parasitic_is_kept_at_3_3_sigma(henry, kept):
    card = {name: NOTE[name] for name in ("IS", "N", "RS", "CJO", "VJ", "M")}
    data = closed_form.bias_sweep(card | {"LPAD": henry}, "one-port", [-3, -1, 0], HERTZ, 2e-3)
    result = extract.fit(data, budget="ideal", forbid=["LS", "CP", "RPAD"])
    (trial,) = (trial for trial in result.trials if trial.title == "pad inductance")
    assert 5 < trial.deviance_gain < 19 and trial.accepted == kept


def test_a_series_gets_no_term_for_noise():
    volts, orders = np.linspace(-2, 2, 41), []
    for seed in range(8):
        farads = closed_form.noisy(1e-12 * (1 + 0.1 * volts + 0.05 * volts**2), 3e-3, seed=seed)
        orders.append(
            extract.fit(closed_form.cv_curve(volts, farads), device="polynomial").series.order
        )
    assert orders.count(2) >= 7


def left_out(spoil, place=3, budget="typical"):
    """The biases that the fit drops, when one of nine sweeps is spoilt."""
    biases = np.linspace(-4, 0, 9)
    data = closed_form.bias_sweep(NOTE, "one-port", biases, HERTZ)
    data[place] = replace(data[place], s=spoil(data[place].s))
    result = extract.fit(data, plain=True, budget=budget)
    return [c.bias_v for c in result.comparisons if not c.used.any()]


def behind(ohm):
    return lambda s: s + (1 - s) ** 2 * ohm / (100 + (1 - s) * ohm)


@pytest.mark.parametrize(("ohm", "dropped"), [(0.12, []), (0.25, [-4])])
def test_a_bad_contact_is_left_out_even_at_the_end_of_the_range(ohm, dropped):
    assert left_out(behind(ohm), place=0) == dropped


@pytest.mark.parametrize(
    ("error", "place", "dropped"), [(3e-3, 3, []), (0.02, 3, [-2.5]), (0.02, 0, [])]
)
def test_a_sweep_with_no_cause_must_be_far_off_and_inside_the_range(error, place, dropped):
    ripple = error * np.exp(2j * np.pi * HERTZ * 3e-10)[:, None, None]
    assert left_out(lambda s: behind(0.05)(s) + ripple, place) == dropped


@pytest.mark.parametrize(("sigmas", "dropped"), [(4.5, 0), (12, 1)])
def test_a_spike_stands_well_clear_of_the_scatter(sigmas, dropped):
    volts = np.linspace(-4, 0, 81)
    farads = closed_form.noisy(closed_form.capacitance(NOTE, volts), 2e-3)
    farads[40] = closed_form.capacitance(NOTE, volts[40]) * (1 + 2e-3 * sigmas)
    result = extract.fit(closed_form.cv_curve(volts, farads))
    assert (~result.comparisons[0].used).sum() == dropped


def kept_parts(result):
    return [trial.title for trial in result.trials if trial.accepted]


def test_a_smooth_misfit_is_not_put_down_to_the_calibration():
    data = closed_form.bias_sweep(NOTE, "one-port", [-4, -2, -1, 0], HERTZ)
    result = extract.fit(
        [replace(m, s=m.s + 0.06) for m in data], plain=True, budget={"scale": 0.3}
    )
    (trial,) = (trial for trial in result.trials if trial.title == "calibration errors")
    assert not trial.accepted and "beyond the budget" in trial.reason and result.quality != "good"


def test_an_uncalibrated_analyser_is_not_corrected():
    """Its ripple is as large as its smooth errors, and would else bear them out."""
    lab = Lab(Device(NOTE, "one-port"), 2, {"vna"}, size=16)
    result = extract.fit(lab.sweeps(40), plain=True)
    assert "calibration errors" not in kept_parts(result) and result.quality == "poor"


def test_clear_calibration_errors_are_allowed_for_before_any_part_is_judged():
    lab = Lab(Device(NOTE, "one-port"), 3, {"vna"})
    result = extract.fit([lab.iv(), *lab.sweeps(40)])
    on_networks = [trial for trial in result.trials if trial.kind == "sparams"]
    assert all(trial.richer.shares_errors for trial in on_networks) and len(on_networks) > 6
    assert "calibration errors" in kept_parts(result)


def test_a_doping_profile_gets_no_knot_for_noise():
    """Two uniform layers, which two knots describe."""
    reverse_v = np.linspace(0, 12, 61)
    inverse_squares = 1 + reverse_v / 0.7 + 4 * np.maximum(reverse_v - 4, 0)
    farads = 1e-12 / np.sqrt(inverse_squares) * np.random.default_rng(0).normal(1, 0.005, 61)
    assert sum(name.startswith("CK") for name in place_knots(reverse_v, farads, {})) <= 3


def test_an_undetermined_value_keeps_its_own_where_the_usual_one_is_clearly_worse():
    """This short, noisy sweep shows of VJ only that it is far above 1 V."""
    volts = np.linspace(-3, -1, 41)
    farads = closed_form.capacitance({"CJO": 1e-12, "VJ": 6.0, "M": 1.0}, volts)
    curve = extract.CVCurve(voltage_v=volts, capacitance_f=closed_form.noisy(farads, 0.008))
    found = extract.fit(curve, plain=True).parameters["VJ"]
    assert found.status == "undetermined" and found.value > 2
