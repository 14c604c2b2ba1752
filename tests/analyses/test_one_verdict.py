"""A floor is what the data show, and a fit's check is that of its saved model. All is simulated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import extract
from extract.analyses.cases import make_cases
from extract.analyses.floor import floors_dbm
from extract.circuits.bench import Bench
from tests.support import avalanche
from tests.support.models import DATA, GAN, model_of

DRIVES = np.arange(-30.0, 1.0, 3.0)
PIN = DATA.parent / "tests/faults/fits/pin_with_iv"
FAMILIES = {
    "diode": ([DATA / "schottky/iv.csv", DATA / "schottky/cv.csv"], {}),
    "pair": ([DATA / "gan-tripler/shunt/iv.csv"], {"mount": "shunt"}),
    "polynomial": ([DATA / "tunnel-diode/iv.csv"], {"fix": {"CT0": 1e-12, "CLO": -1, "CHI": 1}}),
    "varactor": ([DATA / "varactor/iv.csv", DATA / "varactor/cv.csv"], {}),
    "pin": ([PIN], {}),
    "avalanche": ([avalanche.measured(avalanche.TRUTH, 0.03, np.random.default_rng(0))], {}),
}


def lines_of(dbm, drives=DRIVES, floor_dbm=-np.inf, seed=0):
    """From levels shaped (drives, orders), with the noise of an analyser that does not average."""
    noise = np.random.default_rng(seed).normal(0, 0.85, (dbm.size, 2)) @ [1, 1j]
    amplitudes = np.abs(10 ** (dbm.ravel() / 20) + 10 ** (floor_dbm / 20) * noise)
    order = np.tile(np.arange(1, dbm.shape[1] + 1), len(drives))
    return extract.Harmonics(
        frequency_hz=1e9 * order,
        power_dbm=20 * np.log10(amplitudes),
        order=order,
        input_dbm=np.repeat(drives, dbm.shape[1]),
    )


def floor_of(lines):
    return floors_dbm(make_cases([lines], Bench()))[0]


def weak(orders=5, drives=DRIVES):
    return np.outer(drives - 15, np.arange(1, orders + 1)) + 15


@pytest.mark.parametrize("seed", range(10))
def test_levels_that_stop_falling_show_their_floor(seed):
    assert floor_of(lines_of(weak(), floor_dbm=-100, seed=seed)) == pytest.approx(-100, abs=5)


def test_lines_that_keep_falling_show_none():
    notched, clipped = weak(), np.add.outer(DRIVES, [0, -60, -70, -80])
    notched[1, 4] -= 25
    level_but_strong = np.add.outer(0 * DRIVES, [-10, -20, -25])
    in_a_notch = np.add.outer(DRIVES, [0, -10, -20, -30, -40.0])
    in_a_notch[:5, 4] = -70, -71, -80, -72, -66
    driven_hard = np.add.outer(DRIVES, [0, -10, -20, -30, -40.0])
    driven_hard[:3, 3:] = [[-71, -70], [-75, -78], [-70, -72]]
    single = lines_of(np.array([[0, -70, -71, -69, -70, -70.5]]), [0.0])
    for lines in (
        *map(lines_of, (weak(), notched, clipped, level_but_strong, in_a_notch, driven_hard)),
        single,
    ):
        assert floor_of(lines) == -np.inf


def test_noise_excuses_only_what_it_can_explain():
    model, drives = model_of(GAN), DRIVES + 10
    sweep = extract.simulate(model, 1e9, drives, harmonics=4)
    dbm = np.transpose([sweep.power_dbm(order) for order in range(1, 5)])
    lines = lines_of(dbm, drives, floor_dbm=-85)
    assert extract.check(model, lines).passed
    row = np.abs(lines.power_dbm + 62).argmin()
    wrong = np.where(np.arange(dbm.size) == row, dbm.ravel() + 5, lines.power_dbm)
    assert extract.check(model, replace(lines, power_dbm=wrong)).worst_db == pytest.approx(
        5, abs=0.02
    )


@pytest.mark.parametrize("device", FAMILIES)
@settings(max_examples=1)
@example(seed=1, floor_dbm=-np.inf, fitted=False)
@given(seed=st.integers(0, 99), floor_dbm=st.floats(-90, -70), fitted=st.just(True))
def test_a_fit_s_check_is_the_check_of_its_saved_model(
    tmp_path_factory, device, seed, floor_dbm, fitted
):
    (data, options), drives = FAMILIES[device], DRIVES[::2] + 5
    bench = {"bias": "30mA"} if device == "avalanche" else {"load": 60, "bias": None}
    options = {**options, "device": device, "plain": True}
    sweep = extract.simulate(extract.fit(data, **options), 1e9, drives, harmonics=3, **bench)
    dbm = np.transpose([sweep.power_dbm(order) for order in (1, 2, 3)])
    dbm = np.maximum(dbm, -200) + np.random.default_rng(seed).normal(0, 0.5, dbm.shape)
    lines, path = lines_of(dbm, drives, floor_dbm, seed), tmp_path_factory.mktemp("fit") / "m.json"
    fits = (
        {"fit_harmonics": True, "order": 1} if device == "polynomial" else {"fit_harmonics": True}
    )
    result = extract.fit([*data, lines], **options, **bench, **(fits if fitted else {}))
    result.model.save(path)
    ours, saved = (check.to_dict() for check in (result.check, extract.check(path, lines, **bench)))
    for key in (
        "passed",
        "worst_db",
        "rms_db",
        "consistent",
        "likeliest_source",
        "undetermined",
        "rows",
    ):
        assert ours[key] == saved[key], key
