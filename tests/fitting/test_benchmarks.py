"""A small, seeded share of the benchmarks of stability, coverage, false parts and real errors."""

import json

import numpy as np
import pytest

from benchmarks import baseline, false_effects, labs, mutations, sets, stability


@pytest.mark.parametrize("name", ["lab-8", "zener-9V1", "laser", "keithley-4200"])
def test_the_same_answer_twice_and_no_worse_than_the_baseline(name, corpus):
    first, differences, _ = stability.instabilities(*sets.load(name))
    assert not differences
    recorded = json.loads(baseline.RECORDED.read_text())[name]
    assert max(baseline.growth(first, recorded).values()) < baseline.MOST_GROWTH


def test_the_errors_cover_the_truth_and_no_part_is_false():
    """In labs 43 and 89, heating looks much like a transit time or a second diode."""
    results = [labs.one_lab("random", seed) for seed in (0, 5, 8, 10, 12, 16, 43, 89)]
    within = [abs(sigmas) <= 2 for lab in results for sigmas in lab["sigmas"].values()]
    assert 0.88 <= np.mean(within) <= 0.98 and len(within) > 60
    assert not [name for lab in results for name in (*lab["false"], *lab["effects"])]
    assert all(lab["named"] == [True] for lab in results)


def test_plain_diodes_get_no_parts():
    assert not [parts for seed in range(16) if (parts := false_effects.false_parts(seed))]


def test_every_threshold_and_rule_has_its_mutation():
    for file, rule, *_ in mutations.mutations():
        assert (mutations.ROOT / f"extract/fitting/{file}.py").read_text().count(rule) == 1, rule
