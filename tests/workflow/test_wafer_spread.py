"""statistics.lib of simulated wafers, against the dies' true values."""

import numpy as np
import pytest

import extract
from extract.circuits.statistics import read_statistics
from tests.support import wafers
from tests.support.wafers import CENTRE, SIGMAS, true_cards, write_die, write_wafer


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    wafers.fit_in_this_process(monkeypatch)


def test_draws_in_ngspice_spread_as_the_true_values_do(tmp_path):
    """The lab's error of RS is twice its spread, and must neither shrink it nor hide an outlier."""
    rng = np.random.default_rng(1)
    cards = true_cards(40, rng)
    cards[0]["RS"] = 11.8
    write_wafer(tmp_path / "wafer", cards, rng, cv=0.001, rho=0.5, leads_ohm=0.7)
    batch = extract.batch("wafer", "out", plain=True)
    assert batch.rows[1].stderrs["RS"] > 2 * CENTRE["RS"] * SIGMAS["RS"]
    assert batch.outliers == {"x0_y0": ["RS"]}
    drawn = wafers.monte_carlo(tmp_path / "out/statistics.lib", 400)
    ratios, worst = wafers.misses(drawn, cards[1:])
    assert max(map(abs, ratios.values())) < 0.15 and worst < 0.15
    assert drawn["RS"].mean() == pytest.approx(
        np.mean([c["RS"] for c in cards[1:]]) + 0.7, rel=0.01
    )
    draws = read_statistics("out/statistics.lib").draws(2000)
    ours = {name: np.array([own[name] for own in draws]) for name in wafers.NAMES}
    assert all(ours[n].std() == pytest.approx(drawn[n].std(), rel=0.15, abs=0) for n in ours)
    assert "SIMULATED" in (tmp_path / "out/statistics.lib").read_text()


@pytest.mark.parametrize("errors", [{}, {"rho": 0.7}, {"ripple": 0.02}], ids=str)
def test_the_fits_own_errors_are_those_that_they_make(tmp_path, errors):
    """Equal dies. Correlated noise doubles the errors, and a ripple that all have adds none."""
    write_wafer(tmp_path / "wafer", [CENTRE] * 40, np.random.default_rng(2), iv=None, **errors)
    batch = extract.batch("wafer", "out", plain=True)
    for name in ("CJO", "VJ", "M"):
        own = batch.spread.parameters[name]
        assert own.error == pytest.approx(batch.column(name).std(ddof=1), rel=0.3, abs=0)
        assert own.sigma == 0 and own.at_most < 1.5 * own.error
    assert any("hide any spread of CJO, VJ and M" in note for note in batch.notes)
    assert read_statistics("out/statistics.lib").draws(1) == [{}]


def test_unlike_dies(tmp_path):
    """Some lack C-V data, some leak, and one was measured hot. N is fixed."""
    rng = np.random.default_rng(3)
    cards = true_cards(12, rng, SIGMAS | {"N": 0.0})
    for k, card in enumerate(cards):
        leak = {"RSH": 1e7} if k in (2, 7) else {}
        write_die(tmp_path / f"wafer/d{k}", card | leak, rng, cv=0.001 if k < 5 else None)
    (tmp_path / "wafer/d11/recipe.toml").write_text('temperature = "30C"')
    batch = extract.batch("wafer", "out", fix={"N": CENTRE["N"]}, forbid="IS_2")
    spread = batch.spread
    assert set(spread.left_out) == {"d11"}
    assert (spread.parameters["IS"].dies, spread.parameters["CJO"].dies) == (11, 5)
    true = np.std([card["CJO"] for card in cards[:5]], ddof=1)
    assert spread.parameters["CJO"].sigma == pytest.approx(true, rel=0.2, abs=0)
    library = (tmp_path / "out/statistics.lib").read_text()
    assert " N=1.15 " in library and "CJO={dut_CJO}" in library and "\nRSH" not in library
    assert any("RSH on 2" in note for note in batch.notes)


def test_too_few_dies_and_then_none(tmp_path):
    rng = np.random.default_rng(4)
    dies = write_wafer(tmp_path / "wafer", true_cards(2, rng), rng, cv=None)
    assert "needs 3 dies" in extract.batch("wafer", "out", plain=True).notes[0]
    assert np.ptp(wafers.monte_carlo(tmp_path / "out/statistics.lib", 3)["RS"]) < 1e-4
    for die in dies:
        (die / "iv.csv").write_text("nothing")
    assert extract.batch("wafer", "out", plain=True).spread is None
    assert not (tmp_path / "out/statistics.lib").exists()
