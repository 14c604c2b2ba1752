"""Very fine sweeps are fitted through means of neighbouring points. All data are simulated."""

import numpy as np
import pytest

import extract
from extract import progress
from extract.fitting.averaging import Averaging
from tests.support.lab import NOTE, Device, Lab

HERTZ = np.linspace(1e7, 2e10, 10_001)


def noisy(s):
    return s + 1e-3 * np.random.default_rng(0).normal(size=(s.size, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("law", "lengths"),
    [
        (lambda f: 1 / (1 + 1j * f / 5e9), range(20, 21)),
        (lambda f: np.exp(-2j * np.pi * f * 2e-9), range(1, 6)),
        (lambda f: 1 / (1 + 1j * (f - 9e9) / 5e6), range(1, 2)),
    ],
    ids=["smooth", "long line", "sharp resonance"],
)
def test_a_mean_is_the_curve_at_the_mean_frequency(law, lengths):
    runs = Averaging.fitting(HERTZ, noisy(law(HERTZ)))
    assert runs.length in lengths
    bias = np.abs(runs.means(law(HERTZ)) - law(runs.means(HERTZ)))
    assert bias.max() < 1.5e-3 / np.sqrt(runs.length)


def test_a_long_fit_holds_the_truth_keeps_every_point_and_reports_progress():
    lab, seen = Lab(Device(NOTE), 0), []
    data = [lab.iv(), *lab.sweeps(3001, (-2.0, -1.0, 0.0, 0.3))]
    with progress.watched(lambda *step: seen.append(step)):
        result = extract.fit(data)
    for name in ("CJO", "VJ", "M"):
        own = result.parameters[name]
        assert abs(own.value - NOTE[name]) < 3 * own.stderr < 0.1 * NOTE[name]
    assert {own.x.size for own in result.comparisons if own.kind == "sparams"} == {3001}
    steps = [done for title, done, total in seen if title.startswith("fitting") and total is None]
    assert len(steps) > 20
    assert steps == sorted(steps)
    assert seen[-1][1] == seen[-1][2]
