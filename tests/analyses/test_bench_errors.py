"""Bands, and checks on imperfect benches. The simulated lab has its own harmonic balance."""

from dataclasses import replace

import numpy as np
import pytest

import extract
from extract.analyses.bands import rms_db
from extract.analyses.bench_errors import Error, responses
from extract.analyses.drive import driven_model
from extract.balance import solve
from extract.circuits.bench import LOAD, SOURCE, Bench
from tests.support import ngspice
from tests.support.lab import NOTE, Device, Lab, random_device
from tests.support.models import TRIPLER, dut_of, model_of

SERIES, EXACT = Device(NOTE), model_of(NOTE)
BENCH = {"power", "flatness", "generator", "mismatch"}


def test_the_simulated_lab_against_ngspice():
    card = {name: NOTE[name] for name in ("IS", "N", "RS", "CJO", "VJ", "M")}
    pads = "LA p1 f 80p\nRP f a 1\nCP a 0 25f\nRQ a g 1\nLB g p2 80p\nX1 a 0 dut"
    theirs = ngspice.dbm(ngspice.load_phasors(f"{dut_of(card)}\n{pads}", 2e9, 7, periods=4))
    assert Device(NOTE, "shunt").levels(2e9, [7])[0] == pytest.approx(theirs, abs=0.03)


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("key", "error"),
    [
        ("purity", Error("generator", 3, SOURCE, 1j)),
        ("source", Error("mismatch", 1, SOURCE, 1)),
        ("source", Error("mismatch", 3, SOURCE, 1j)),
        ("load", Error("mismatch", 3, LOAD, 1)),
    ],
)
def test_each_error_against_a_bench_that_has_it(seed, key, error):
    device, small = random_device(seed), 1e-4 * error.part * (np.arange(25) == error.hertz)
    driven = driven_model(model_of(device.values, device.kind, device.mount), Bench(), [2e9])
    sweep = solve(driven, driven.emf(12.0), [(1,), (3,)])
    change = responses(sweep)[error._replace(hertz=2e9 * error.hertz)] / sweep.load_waves
    moved = device.levels(2e9, [12], **{key: small}) - device.levels(2e9, [12])
    assert 8.686 * change.real == pytest.approx(1e4 * moved[:, [0, 2]], rel=0.03, abs=0.1)


def test_a_sound_model_is_consistent_and_a_wrong_one_is_not():
    wrong = model_of(NOTE | {"CJO": 1.7 * NOTE["CJO"], "RS": 1.7 * NOTE["RS"]})
    benches = [Lab(SERIES, seed, BENCH).harmonics() for seed in range(100, 110)]
    checks = [extract.check(EXACT, own) for own in benches]
    assert not any(own.passed for own in checks)
    assert sum(own.consistent for own in checks) >= 9
    assert sum(extract.check(wrong, own).consistent for own in benches) <= 1
    assert not extract.check(EXACT, benches[0], budget="ideal").consistent


def off_by(drive_db=0.0, third_db=0.0, **bench):
    lab = Lab(SERIES, 0, ())
    levels = (
        SERIES.levels(lab.drive_hz, lab.drives_dbm + drive_db, **bench) + third_db * np.eye(5)[2]
    )
    return replace(lab.harmonics(), power_dbm=levels.ravel())


@pytest.mark.parametrize(
    ("measured", "source"),
    [
        (off_by(drive_db=-3), "drive_power"),
        (off_by(third_db=4), "flatness"),
        (off_by(purity=0.06 * (np.arange(25) == 3)), "generator"),
        (off_by(load=-0.5 * (np.arange(25) == 1)), "mismatch"),
    ],
    ids=lambda own: own if isinstance(own, str) else "",
)
def test_the_source_of_a_miss_is_named(measured, source):
    result = extract.check(EXACT, measured)
    assert (result.passed, result.likeliest_source) == (False, source)
    # Levels alone leave room for other causes of a complex error.
    assert not result.consistent or source in ("generator", "mismatch")


def test_the_bench_is_fitted_when_asked():
    result = extract.check(EXACT, off_by(-2.5, 1.5), fit_bench="power,flatness")
    assert result.passed and not result.independent
    offset = result.bench["drive power offset"]
    assert abs(offset.value + 2.5) < offset.stderr < 1
    gain = result.bench["analyser's gain at 6 GHz"]
    assert abs(gain.value - 1.5) < gain.stderr < 1.5
    tuned = extract.check(
        EXACT, off_by(load=0.3j * (np.arange(25) == 1)), fit_bench=["terminations"]
    )
    assert tuned.passed
    with pytest.raises(extract.InputError, match="did you mean 'power'"):
        extract.check(EXACT, off_by(), fit_bench="powr")


def test_a_fit_to_levels_allows_for_the_bench():
    card = {name: NOTE[name] for name in ("IS", "N", "RS", "CJO", "VJ", "M")}
    lab = Lab(
        Device(card | {"RPAD": 1e-3, "LPAD": 0.0, "CP": 0.0, "CPAD": 0.0}), 7, {"power", "flatness"}
    )
    result = extract.fit([lab.iv(), lab.harmonics()], fit_harmonics=True)
    own = result.parameters["CJO"]
    assert abs(own.value - card["CJO"]) < 2 * own.stderr < 0.5 * card["CJO"]
    assert set(result.model.circuit.parameter_names) == {*card, "FC"}


def test_undetermined_parameters_widen_the_band():
    """At 0 V nothing shows VJ and M, which move the tripler's third harmonic by 5 to 7 dB."""
    folder = TRIPLER / "shunt"
    at_zero = [m for m in extract.read(folder / "sparams") if not m.conditions.bias.value]
    model = extract.fit([folder / "iv.csv", *at_zero], device="pair").model
    assert model.parameters["VJ"].status == "undetermined"
    rows = [r for r in extract.check(model, folder / "harmonics.csv").rows if r.order == 3]
    assert all(abs(row.error_db) < 2 * row.model_stderr_db for row in rows)
    assert 2.5 < rows[-1].model_stderr_db < 10


@pytest.mark.parametrize("size", [1e-3, 0.1, 0.8])
def test_a_level_s_error_against_sampling(size):
    errors = np.random.default_rng(0).normal(0, size, (200_000, 2)) @ [1, 1j]
    sampled = np.sqrt(np.mean((20 * np.log10(np.abs(1 + errors))) ** 2))
    assert rms_db(np.array([size, 1j * size])) == pytest.approx(sampled, rel=0.05)
