"""Real measurements, fitted with no hints and judged on model.lib in ngspice."""

import numpy as np
import pytest

import extract
from extract.outputs.export.spice import model_to_spice
from tests.support import ngspice

# From where the forward current is clear of the noise, by temperature in kelvin.
IHP_WINDOWS_V = {233: 0.42, 300: 0.19, 343: 0.05, 398: 0.02}


def current_errors(result, path, low_v, high_v, sign=1):
    (curve,) = extract.read(path)
    volts, amps = sign * curve.voltage_v, sign * curve.current_a
    inside = (volts > low_v - 1e-9) & (volts < high_v + 1e-9)
    celsius = (curve.conditions.temperature_k or 300.15) - 273.15
    return ngspice.current(model_to_spice(result.model), volts[inside], celsius) / amps[inside] - 1


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def ihp(corpus, words):
    return sorted(corpus.glob(f"ihp-junction/*{words}*"))


@pytest.mark.parametrize(
    ("pattern", "window", "limit"),
    [
        ("ihp-junction/*fwd*300K*", (0.19, 1, -1), 0.01),
        ("sky130/*", (0.47, 0.9, -1), 0.01),
        ("iv/1N5819.csv", (0, 1), 0.016),
        ("iv/T279K.txt", (0.05, 1.1), 0.045),
    ],
)
def test_forward_curves(corpus, pattern, window, limit):
    (path,) = corpus.glob(pattern)
    result = extract.fit(path)
    error = rms(current_errors(result, path, *window))
    print(f"{path.name}: {error:.2%}")
    assert error < limit
    assert -100 < extract.simulate(result.model, "100MHz", 10).power_dbm(2)[0] < 10


def test_current_and_capacitance_together(corpus):
    forward, (cv_path,) = ihp(corpus, "fwd*300K"), ihp(corpus, "CJB*300K")
    result, (cv,) = extract.fit([*forward, cv_path]), extract.read(cv_path)
    farads = ngspice.capacitance(model_to_spice(result.model), cv.voltage_v)
    error = rms(farads / cv.capacitance_f - 1)
    print(f"IHP C-V: {error:.2%}")
    assert error < 0.005
    assert rms(current_errors(result, forward[0], 0.19, 1, -1)) < 0.01
    assert any({"CJO", "CP", "M"} <= set(group) for group in result.trade_offs)


def test_one_model_for_four_temperatures(corpus):
    paths = ihp(corpus, "fwd")
    result = extract.fit(paths)
    windows = zip(paths, IHP_WINDOWS_V.values(), strict=True)
    error = rms(np.concatenate([current_errors(result, p, low, 1, -1) for p, low in windows]))
    print(f"IHP at four temperatures: {error:.2%}")
    assert error < 0.03


def test_deembedding_and_capacitance_from_sparameters(corpus):
    folder = corpus / "ihp-rf"
    dummies = {
        "open_dummy": folder / "dummy_open_D54.mdm",
        "short_dummy": folder / "dummy_short_D64.mdm",
    }
    theirs = extract.read(folder / "spar_vc.mdm", columns={"sparams": "S_deemb"})
    pairs = zip(extract.deembed(folder, **dummies), theirs, strict=True)
    worst = max(np.abs(ours.s - own.s).max() for ours, own in pairs)
    farads = extract.fit(folder, **dummies).model.capacitance([0.5, 0, -1.8])
    print(f"de-embedding: {worst:.2g}; capacitance: {farads}")
    assert worst < 2e-5
    assert farads == pytest.approx([17.60e-15, 15.01e-15, 13.11e-15], rel=0.03, abs=0)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("easyexpert/*(22)*", "whole sweep is in compliance"),
        ("easyexpert/CV*", "MOS capacitor"),
        ("ihp-junction/*rev*300K*", "reverse sweep"),
        ("iv/example_of_IV.txt", "reverse sweep"),
    ],
)
def test_refusals(corpus, pattern, cause):
    with pytest.raises(extract.InputError, match=cause):
        extract.fit(corpus.glob(pattern))


def test_a_plateau_and_reversed_polarity(corpus):
    result = extract.fit(corpus.glob("easyexpert/*(26)*"))
    assert "at the current compliance" in result.comparisons[0].exclusions()
    assert any("both signs were changed" in note for note in result.notes)
    assert not result.poor
