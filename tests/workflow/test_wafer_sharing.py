"""batch --share on simulated C-V curves, against one joint fit in SciPy."""

from dataclasses import asdict

import numpy as np
import pytest
from scipy.optimize import least_squares

import extract
from extract.families.diode.effects import depletion
from extract.workflow.batch.sharing import shared_values
from tests.support import wafers
from tests.support.wafers import CENTRE, REVERSE_V, SIGMAS, true_cards, write_die, write_wafer


@pytest.fixture(autouse=True)
def fitted(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return wafers.fit_in_this_process(monkeypatch)


def wafer(folder, count, noise, vj_sigma=0.0, **errors):
    rng = np.random.default_rng(0)
    cards = true_cards(count, rng, SIGMAS | {"VJ": vj_sigma})
    return write_wafer(folder / "wafer", cards, rng, iv=None, cv=noise, **errors)


def joint_fit(dies):
    """VJ, its error, and each die's M with its error."""
    logs = np.log([np.loadtxt(die / "cv.csv", delimiter=",", skiprows=2)[:, 1] for die in dies])

    def residual(x):
        levels, gradings = x[1:].reshape(2, -1, 1)
        return (levels - gradings * np.log1p(-REVERSE_V / x[0]) - logs).ravel()

    found = least_squares(residual, [1.0, *logs[:, -1], *[0.5] * len(dies)])
    errors = found.fun.std() * np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    return found.x[0], errors[0], found.x[-len(dies) :], errors[-len(dies) :]


def test_it_is_the_joint_fit_and_resumes(tmp_path, fitted):
    dies = sorted(wafer(tmp_path, 12, 0.05))
    settings = {"plain": True, "budget": "ideal"}
    alone = extract.batch("wafer", "alone", **settings)
    assert any("VJ" in row.undetermined for row in alone.rows)

    def interrupt(done, _):
        if len(fitted) == 12 + 12 + 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        extract.batch("wafer", "out", share="vj", progress=interrupt, **settings)
    batch = extract.batch("wafer", "out", share=["VJ"], **settings)
    assert len(fitted) == len({ascii(task) for task in fitted}), "no fit was done twice"
    vj, error, gradings, errors = joint_fit(dies)
    assert batch.shared["VJ"].value == pytest.approx(vj, abs=0.3 * error)
    assert batch.shared["VJ"].stderr == pytest.approx(error, rel=0.3)
    assert batch.column("M") == pytest.approx(gradings, abs=0.01)
    assert np.mean([row.stderrs["M"] for row in batch.rows]) == pytest.approx(
        errors.mean(), rel=0.2
    )
    assert extract.load_model("out/devices/x0_y0/model.json").parameters["VJ"] == batch.shared["VJ"]
    assert "VJ" not in batch.spread.parameters and not any("disagree" in n for n in batch.notes)
    before = len(fitted)
    assert extract.batch("wafer", "out", share="VJ", **settings).reused == 12
    assert len(fitted) == before


def test_the_lab_s_errors_do_not_average_out_and_an_odd_die_has_no_say(tmp_path):
    dies = wafer(tmp_path, 6, 0.001)
    write_die(dies[3], CENTRE | {"VJ": 0.5}, np.random.default_rng(1), iv=None, cv=0.001)
    batch = extract.batch("wafer", "out", share="VJ", plain=True)
    found, one = batch.shared["VJ"], extract.fit(dies[0], plain=True).parameters["VJ"]
    assert found.value == pytest.approx(CENTRE["VJ"], abs=3 * found.budget["scatter"])
    assert found.budget["temperature"] == pytest.approx(one.budget["temperature"], rel=0.1)
    assert found.budget["scatter"] < 0.6 * one.budget["scatter"]
    assert [row.device for row in batch.rows if row.quality != "good"] == [dies[3].name]


def searched(estimates, sigma=0.01):
    """For made-up dies, each of whose chi-square is a parabola about its estimates of VJ and M."""
    names = ("VJ", "M")

    def trials(number, sharing, devices):
        def trial(own):
            bounds = {name: asdict(depletion.PARAMETERS[name].bounds) for name in names}
            if not sharing.values:
                return {"values": {"VJ": 1.0, "M": 0.5}, "bounds": bounds, "given": []}
            curvature = np.array([[1.0, -0.5], [-0.5, 1.0]]) / sigma**2
            slope = curvature @ (sharing.values - own)
            return {"curvature": curvature, "slope": slope, "lab": {}, "systematic": False}

        return {device: {"trial": trial(estimates[int(device)])} for device in devices}

    return shared_values(names, [*map(str, range(len(estimates)))], trials)


def test_dies_that_disagree_an_outlier_and_a_bound():
    estimates = np.random.default_rng(4).normal([0.7, 0.4], [0.05, 0.01], (50, 2))
    estimates[7, 0] = 3.0
    sharing, notes = searched(estimates)
    others = np.delete(estimates, 7, axis=0)
    assert sharing.values == pytest.approx(others.mean(axis=0), abs=1e-3)
    stderr = others[:, 0].std(ddof=1) / 7
    assert sharing.parameter("VJ", "V").stderr == pytest.approx(stderr, rel=0.05)
    assert "disagree on VJ" in notes[0] and notes[-1].startswith("7 contradicted")
    sharing, notes = searched(np.tile([0.7, -0.1], (9, 1)))
    assert sharing.statuses == ("fitted", "at_bound") and "stops at its limit" in notes[0]
    assert sharing.values == pytest.approx((0.75, 0.0), abs=1e-3)


def test_a_part_that_no_die_shows_alone(tmp_path):
    rng = np.random.default_rng(2)
    cards = [card | {"RSH": 1e9} for card in true_cards(12, rng)]
    write_wafer(tmp_path / "wafer", cards, rng, cv=None)
    assert "RSH" not in extract.fit("wafer/x0_y0").parameters
    found = extract.batch("wafer", "out", share="RSH", plain=True, budget="ideal").shared["RSH"]
    assert found.stderr < 4e8 and found.value == pytest.approx(1e9, abs=2.5 * found.stderr)


def test_what_the_wafer_cannot_tell_and_refusals(cli, tmp_path):
    rng = np.random.default_rng(3)
    write_wafer(tmp_path / "wafer", true_cards(2, rng), rng, cv=None)
    words = "batch", "wafer", "-o", "out", "--plain", "--share"
    found = cli(*words, "VJ", "--json").json
    assert (found["shared"]["VJ"]["status"], found["shared"]["VJ"]["stderr"]) == (
        "undetermined",
        None,
    )
    assert "does not determine VJ" in found["notes"][0]
    cli(*words, "RZS").assert_refused("no RZS", "did you mean 'RS'")
    cli(*words, "N", "--fix", "N=1.15").assert_refused("N is fixed")


@pytest.mark.filterwarnings("ignore")
def test_on_a_dask_cluster(tmp_path, fitted):
    from distributed import LocalCluster

    wafer(tmp_path, 3, 0.01)
    asked = {"share": "VJ", "plain": True, "limit": {"CJO": ("0.5pF", "2pF")}}
    settings = {"processes": False, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", protocol="tcp://", n_workers=1, **settings) as cluster:
        batch = extract.batch("wafer", "far", scheduler=cluster.scheduler_address, **asked)
    assert not fitted and batch.yield_.value == 1
    assert batch.shared == extract.batch("wafer", "near", **asked).shared
    assert (tmp_path / "far/statistics.lib").read_text() == (
        tmp_path / "near/statistics.lib"
    ).read_text()
