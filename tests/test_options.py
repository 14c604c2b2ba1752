"""An option is the same thing on the command line, in Python and in a recipe."""

import inspect

import pytest

import extract
from extract.workflow.fit_options import CheckOptions, FitOptions
from extract.workflow.job import make_job
from tests.support.models import DATA

CURVE = DATA / "troubled-iv" / "iv.csv"


@pytest.mark.parametrize("verb", ["fit", "read", "check", "simulate", "batch", "amplifier"])
def test_signatures_are_explicit(verb):
    kinds = {own.kind for own in inspect.signature(getattr(extract, verb)).parameters.values()}
    assert inspect.Parameter.VAR_KEYWORD not in kinds


def test_three_ways_to_say_the_same(cli, tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(
        f'files = ["{CURVE}"]\nplain = true\ntemperature = "40C"\nmount = "shunt"\n'
        '[parameters]\nN = 1.2\n[windows]\niv = ["0.1V", "0.6V"]\n'
    )
    given = {"plain": True, "temperature": "40C", "mount": "shunt", "fix": {"N": 1.2}}
    called = extract.fit(CURVE, windows={"iv": (0.1, 0.6)}, **given)
    words = "--plain --temperature 40C --mount shunt --fix N=1.2 --window iv=0.1V:0.6V --json"
    typed = cli("fit", CURVE, *words.split(), "-o", tmp_path).json
    assert typed["parameters"] == called.to_dict()["parameters"]
    assert extract.fit(recipe).model.values == called.model.values
    assert (called.model.mount, called.model.temperature_k) == ("shunt", pytest.approx(313.15))


def test_an_argument_overrides_the_recipe(tmp_path):
    (recipe := tmp_path / "recipe.toml").write_text('device = "pair"\n[check]\ntolerance = "2dB"')
    job = make_job(recipe, FitOptions(check=CheckOptions(tolerance="3dB")))
    assert (job.recipe.device, job.recipe.check.tolerance) == ("pair", "3dB")


@pytest.mark.parametrize(
    ("words", "missing"), [(("fit", CURVE), "--output"), (("simulate", CURVE), "--frequency")]
)
def test_a_required_option_is_asked_for(cli, words, missing):
    cli(*words).assert_refused("Missing option", missing)
