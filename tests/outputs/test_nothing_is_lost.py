"""An output keeps what it would replace."""

import numpy as np
import pytest

from extract.outputs.fit_files import SAVED_NAMES
from tests.support.closed_form import current, noisy
from tests.support.models import GAN, card_of, write_curve

VOLTS = np.linspace(0.05, 0.9, 40)


@pytest.fixture
def curves(tmp_path):
    cards = {f"{ohm}.csv": {"IS": 2e-9, "N": 1.15, "RS": ohm} for ohm in (12, 30)}
    return [
        write_curve(tmp_path / n, VOLTS, noisy(current(c, VOLTS), 3e-3)) for n, c in cards.items()
    ]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_same_fit_again_changes_nothing(cli, curves, tmp_path):
    out = tmp_path / "out"
    cli("fit", curves[0], "-o", out)
    first = contents(out)
    assert cli("fit", curves[0], "-o", out).err == ""
    assert contents(out) == first


def test_a_folder_that_holds_its_own_results(cli, curves, tmp_path):
    curves[1].unlink()
    printed = [cli("fit", tmp_path, "-o", tmp_path / "out").out for _ in range(2)]
    assert printed[0] == printed[1]
    assert {*contents(tmp_path / "out")} == {*SAVED_NAMES}


def test_an_edit_and_another_device_are_kept_once(cli, curves, tmp_path):
    out = tmp_path / "out"
    cli("fit", curves[0], "-o", out)
    (out / "model.lib").write_text("* edited")
    first = contents(out)
    said = cli("fit", curves[1], "-o", out, "--json")
    assert said.json["quality"] == "good" and "model.replaced-1.lib" in said.err
    assert {name: contents(out)[name.replace(".", ".replaced-1.")] for name in first} == first
    for curve in curves * 2:
        cli("fit", curve, "-o", out)
    count = len(contents(out))
    for curve in curves:
        cli("fit", curve, "-o", out)
    assert len(contents(out)) == count


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["export", "-o"], "dut.lib"),
        (["simulate", "--frequency", "1GHz", "--power", "0", "--waveforms"], "iv.csv"),
        (["simulate", "--frequency", "1GHz", "--power", "0,5", "--plot"], "scope.png"),
    ],
)
def test_every_output_keeps_the_earlier_file(cli, tmp_path, words, name):
    (tmp_path / "card.lib").write_text(card_of(GAN))
    (tmp_path / name).write_text("a measurement")
    kept = tmp_path / name.replace(".", ".replaced-1.")
    for run in range(2):
        outcome = cli(words[0], tmp_path / "card.lib", *words[1:], tmp_path / name)
        assert outcome.status == 0 and (kept.name in outcome.out) == (run == 0)
    assert kept.read_text() == "a measurement" and len(contents(tmp_path)) == 3


def test_a_folder_that_cannot_be_written_is_found_first(cli, tmp_path):
    (tmp_path / "file").write_text("")
    outcome = cli("fit", tmp_path / "missing.csv", "-o", tmp_path / "file" / "out")
    outcome.assert_refused("cannot be written")
