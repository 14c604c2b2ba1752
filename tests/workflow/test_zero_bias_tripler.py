"""Zhou's experiment, with S-parameters at 0 V alone. The data are simulated, by ngspice."""

import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import extract
from extract import progress
from tests.support.tripler import random_tripler

FOLDER = Path(__file__).parents[1] / "faults" / "papers" / "4-zero-bias-tripler"
LINES, THIRD = FOLDER / "series_harm.csv", FOLDER / "p3.csv"
BENCH = {
    "frequency": "1.2GHz",
    "input_network": FOLDER / "cable_in.s2p",
    "output_network": FOLDER / "tuner_out.s2p",
}
TRUTH = {"VJ": 0.69, "M": 0.57}


@pytest.fixture(scope="module")
def first():
    return extract.fit([FOLDER / "series", LINES], device="pair", **BENCH)


def test_the_undetermined_values_are_named_as_the_cause(first):
    check, (finding,) = first.check, first.findings
    assert (check.passed, check.likeliest_source) == (False, "undetermined")
    assert check.undetermined == pytest.approx(TRUTH, rel=0.1)
    assert "generator" not in finding.message and "--refit VJ,M" in finding.message
    assert f"diode-extract fit {FOLDER / 'series'} {LINES} --device pair" in finding.message
    assert first.model.coverage["capacitance_bias_v"] == (0, 0)


def test_a_miss_that_they_cannot_explain_is_not_put_down_to_them(first):
    (lines,) = extract.read(LINES)
    check = extract.check(first, replace(lines, power_dbm=lines.power_dbm - 10), **BENCH)
    assert not (check.passed or check.undetermined) and "cause is unknown" in check.verdict


def test_the_command_that_check_gives_mends_the_model(first, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "my lab"))
    first.model.save("first model.json")
    bench = [
        "--frequency",
        "1.2GHz",
        "--input-network",
        "cable_in.s2p",
        "--output-network",
        "tuner_out.s2p",
    ]
    printed = cli("check", "first model.json", "p3.csv", *bench).out
    refitted = cli(*shlex.split(re.search("run: diode-extract (.*)", printed)[1]), "--json").json
    assert {name: refitted["parameters"][name]["value"] for name in TRUTH} == pytest.approx(
        TRUTH, 0.05
    )
    (finding,) = refitted["findings"]
    assert finding["code"] == "ambiguous" and "at several biases" in finding["message"]
    after = cli("check", "refitted/model.json", "series_harm.csv", *bench)
    assert after.status == 0 and "failed" not in after.out and "capacitance data" not in after.out
    assert "failed its" not in Path("refitted/model.lib").read_text()


def test_a_refit_inherits_the_errors_and_the_stand_ins_that_it_holds(first):
    refit = {"fit_harmonics": True, "budget": "ideal", **BENCH}
    exact, seen = first.model.with_values(**first.model.values), []
    with progress.watched(lambda title, *_: seen.append(title)):
        known = extract.fit(THIRD, start=exact, refit="VJ,M", **refit).parameters
    inherited = extract.fit(THIRD, start=first, **refit).parameters
    assert inherited["M"].stderr > 2 * known["M"].stderr and len(seen) > 3
    assert (
        extract.fit(THIRD, start=first, refit="M", **refit).parameters["VJ"].status
        == "undetermined"
    )


def test_a_capacitance_that_levels_off_is_found_from_the_harmonics():
    rng = np.random.default_rng(1)
    truth = random_tripler(rng, is_spice=False)
    data = [truth.iv(rng), truth.at_0v(rng), truth.harmonics(rng)]
    result = extract.fit(data, device="pair", fit_harmonics=True, **truth.bench())
    assert result.check.passed and "VCAP" in result.parameters
