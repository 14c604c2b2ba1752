"""A budget by name, file, recipe or mapping."""

import numpy as np
import pytest

import extract
from extract.budget import IDEAL, TYPICAL
from extract.workflow.budgets import make_budget
from tests.support.closed_form import current, noisy
from tests.support.models import write_curve

VOLTS = np.linspace(0.05, 0.7, 40)
AMPS = noisy(current({"IS": 1e-9, "N": 1.1, "RS": 10.0}, VOLTS), 2e-3)


def test_sizes_as_data_sheets_give_them():
    typed = {"directivity": "-46dB", "match": "40 dB", "tracking": "±0.02 dB", "leads": "50 mohm"}
    typed |= {"tracking_phase": "0.2°", "temperature": "0.5C", "current_gain": "0.1 %"}
    typed |= {"probe_placement": "5um", "generator_harmonics": "-60dBc", "mismatch": "off"}
    budget = make_budget(typed | {"thermal_resistance": "2k K/W", "ripple_delay": "2ns"})
    expected = [10**-2.3, 0.01, 0.02, 0.05, 0.2, 0.5, 0.1, 5e-6, 1e-3, 0.0]
    assert [getattr(budget, key) for key in typed] == pytest.approx(expected)
    assert (budget.thermal_resistance, budget.flatness) == (2000, TYPICAL.flatness)
    assert (make_budget(None), make_budget("ideal"), make_budget({"scale": 0})) == (
        TYPICAL,
        IDEAL,
        IDEAL,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[budget]\nleeds = "1ohm"', "did you mean 'leads'"),
        ("[budget]\nvoltage_gain = 0.02", "needs its unit"),
        ('leads = "-1ohm"', "must lie between"),
        ('directivity = "-1dB"', "-6 dB"),
        ('probe_placement = "10 pF"', "probe_placement"),
        ("flatness = [1, 2]", "is not a size"),
        ('base = "best"', "typical or ideal"),
        ("[budget", "not valid TOML"),
    ],
)
def test_a_faulty_file_is_named(cli, tmp_path, text, cause):
    (tmp_path / "lab.toml").write_text(text)
    curve = write_curve(tmp_path / "iv.csv", VOLTS, AMPS)
    cli("fit", curve, "-o", tmp_path, "--budget", tmp_path / "lab.toml").assert_refused(
        "lab.toml", cause
    )


def test_a_recipe_a_file_and_a_batch(tmp_path):
    (folder := tmp_path / "wafer" / "a").mkdir(parents=True)
    write_curve(folder / "iv.csv", VOLTS, AMPS)
    (own := tmp_path / "lab.toml").write_text('[budget]\nbase = "ideal"\nleads = "0.2ohm"')
    (recipe := tmp_path / "recipe.toml").write_text(f'files = "wafer/a"\n{own.read_text()}')
    assert extract.fit(recipe).parameters["RS"].budget["leads"] == pytest.approx(0.2, rel=0.01)
    assert extract.fit(recipe, budget="ideal").parameters["RS"].stderr < 0.02
    recipe.write_text('files = "wafer/a"\nbudget = "lab.toml"')
    assert extract.fit(recipe).parameters["RS"].stderr == pytest.approx(0.2, rel=0.01)

    def in_batch():
        return (
            extract.batch(folder.parent, tmp_path / "out", budget=own, jobs=1).rows[0].stderrs["RS"]
        )

    assert in_batch() == pytest.approx(0.2, rel=0.01)
    own.write_text('base = "ideal"\nleads = "0.4ohm"')
    assert in_batch() == pytest.approx(0.4, rel=0.01), "a changed budget makes the results stale"
