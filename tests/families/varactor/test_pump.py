"""The diffusion varactor and its pumping, against Oliver (1967) and a separate implementation."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extract
from extract.balance import solve
from extract.circuits.bench import SOURCE
from extract.families.varactor.law import storage_time
from tests.support import ngspice
from tests.support.models import DATA, model_of
from tests.support.storage import storage_s

FOLDER = DATA / "pumped-varactor"
OLIVER = {
    "CJO": 33.1e-12,
    "VJ": 1.0,
    "M": 0.5,
    "PN": 1e-12,
    "TAU": 0.5e-6,
    "BETA": 0.1,
    "N": 0.96656,
}


def pumped(circuit, **changes):
    recipe = tomllib.loads((FOLDER / f"{circuit}.toml").read_text())
    return extract.pump(recipe | {"model": str(FOLDER / "diodes.lib")} | changes)


@pytest.mark.parametrize(
    ("volts", "amps", "depletion_pf", "slow_pf", "fast_pf"),
    [
        (0.5, 2.4e-4, 47.0, 4500, 390),
        (0.4, 4.45e-6, 42.9, 83.89, 7.1),  # printed as 89, which no other row supports
        (0.2, 1.5e-9, 37.1, 0.028, 2.4e-3),
        (0.0, 0.0, 33.1, 9.6e-6, 7.9e-7),
    ],
)
def test_the_published_diode(volts, amps, depletion_pf, slow_pf, fast_pf):
    bare, storing = (model_of(OLIVER | part, "varactor") for part in ({"TAU": 0.0}, {"CJO": 0.0}))
    assert bare.current(volts) == pytest.approx(amps, rel=0.04, abs=1e-20)
    assert 1e12 * bare.capacitance(volts) == pytest.approx(depletion_pf, rel=0.005)
    stored = [1e12 * storing.capacitance(volts, frequency_hz=hertz) for hertz in (1e6, 1e9)]
    assert stored == pytest.approx([slow_pf, fast_pf], rel=0.04)


def test_the_published_fourier_coefficients():
    table = pd.read_csv(
        Path(__file__).parents[2] / "published" / "oliver.csv", comment="#"
    ).to_numpy()
    ours = np.array([extract.sinusoidal_coefficients(-1 / n, a, len(k)) for n, a, *k in table])
    gaps = np.abs(ours - table[:, 2:])
    assert np.isfinite(gaps).sum() == 350
    assert np.nanmax(gaps) < 3e-6


def test_a_sine_of_voltage_gives_those_coefficients():
    changes = {"netlist": "R1 port1 0 1u", "gamma": None, "amplitude": 11.4, "frequency": 1e6}
    result = pumped("lumped", **changes)
    expected = 3.7e-12 * extract.sinusoidal_coefficients(-0.5, -0.6)
    assert result.capacitance.real == pytest.approx(expected, rel=1e-5, abs=0)


def test_storage_times():
    ones = np.ones(1)
    ours = [storage_time(ones, ones, 1.0, beta)[0] for beta in (0, 0.1, 1, 10, 1e12)]
    assert ours == pytest.approx([0.69315, 0.66904, 0.52782, 0.33456, 0.22747], abs=1e-5)


def recovery(beta, reach, seed):
    ratios = np.geomspace(1 / reach, reach, 10)
    noise = np.random.default_rng(seed).normal(1, 0.02, 10)
    seconds = np.array([storage_s(ratio, 0.5e-6, beta) for ratio in ratios]) * noise
    return extract.Recovery(forward_a=np.full(10, 0.01), reverse_a=0.01 * ratios, storage_s=seconds)


def test_lifetime_and_beta_from_storage_times():
    found = extract.fit(recovery(0.1, 10, 0), device="varactor").parameters
    assert found["TAU"].value == pytest.approx(0.5e-6, rel=0.03)
    assert abs(found["BETA"].value - 0.1) < 3 * found["BETA"].stderr < 0.05


def test_a_small_beta_is_only_bounded():
    result = extract.fit(recovery(0.01, 3, 0), device="varactor")
    low, high = result.bounds["BETA"]
    assert result.parameters["BETA"].stderr is None
    assert low <= 0.01 < high < 0.2
    assert any("only a bound" in warning for warning in result.warnings)


def test_the_simulated_varactor():
    values = extract.fit(DATA / "varactor", device="varactor").model.values
    truth = {"PN": 1e-12, "TAU": 0.5e-6, "N": 1.0, "RS": 1.2, "CJO": 8e-12, "VJ": 0.85, "M": 0.45}
    assert {name: values[name] for name in truth} == pytest.approx(truth, rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("circuit", "gamma", "megahertz", "volts", "siemens", "least", "place"),
    [
        ("lumped", 0.2, 76.948, 14.094, -14.15 + 112.28j, -96.6, 0.02658),
        ("lumped", 0.3, 76.948, 19.379, -25.08 - 27.14j, -541.6, 0.05736),
        ("distributed", 0.2, 98.903, 18.880, -7.39 + 166.94j, -21.5, 0.01574),
        ("diffusion", 0.2, 85.963, 2.2340, -157.1 + 612.5j, -366.0, 0.02889),
        ("diffusion", 0.3, 85.963, 3.1044, -223.2 + 74.4j, -1506, 0.1111),
    ],
)
def test_reference_circuits(circuit, gamma, megahertz, volts, siemens, least, place):
    shares = np.append(0.04, place * np.linspace(0.98, 1.02, 41))
    result = pumped(circuit, gamma=gamma, signal=(1e6 * megahertz * shares).tolist())
    ours = 1e6 * result.admittance_s
    assert (result.pump_hz / 1e6, result.amplitude_v) == pytest.approx((megahertz, volts), rel=1e-4)
    assert (ours[0], ours.real.min()) == pytest.approx((siemens, least), rel=0.005)
    assert shares[ours.real.argmin()] == pytest.approx(place, rel=0.005)


def test_few_sidebands_of_the_elastance_form():
    result = pumped("distributed", signal="0.5MHz:9.9MHz:0.1MHz")
    peak = np.abs(result.admittance_s).max()
    three = np.abs(result.approximations["three_frequency_open"] - result.admittance_s).max()
    assert 0.03 < three / peak < 0.05
    assert abs(result.elastance[3] / result.elastance[0]) == pytest.approx(0.03175, rel=0.005)
    thirteen = pumped("distributed", signal="0.5MHz:9.9MHz:0.1MHz", sidebands=10)
    assert np.abs(thirteen.admittance_s - result.admittance_s).max() < 5e-4 * peak


def test_hardness_from_a_measured_shift_or_current():
    shifted = pumped("lumped", gamma=None, resonance_shift=-0.369 * 0.2**2, frequency="76.948MHz")
    assert shifted.gamma == pytest.approx(0.2, rel=0.005)
    rectifying = pumped("diffusion", gamma=None, rectified_current="6.02uA")
    assert rectifying.gamma == pytest.approx(0.3, rel=0.002)
    assert 0.26 < pumped("diffusion", gamma=None, rectified_current="1uA").gamma < 0.32


def test_the_conversion_matrix_against_a_weak_second_tone():
    result = pumped("lumped", gamma=0.2, signal="2.0471MHz")
    driven = result._loop.driven(result.pump_hz, 2.0471e6)
    steady = solve(driven, [[result.amplitude_v, 1e-4]], [(1, 0)], order=16, folds=False)[0]
    amps = steady.at(steady.terminal_current, [(0, 1), (1, 1)])[SOURCE]
    assert amps / 1e-4 == pytest.approx(result.conversion_s[0, 15:17, 15], rel=1e-3)


def test_onset_of_the_jump_with_an_ideal_coil():
    ohm = 100 * np.sqrt(1e-6 / 3.7e-12)
    coil = f"L1 port1 0 1u\nR1 port1 0 {ohm}"
    result = pumped("lumped", gamma=0.1, netlist=coil)
    onset = result.jump_region[0]
    assert onset.frequency_hz / result.resonance_hz - 1 == pytest.approx(-0.0085, rel=0.03)
    middle = (onset.up_amplitude_v + onset.down_amplitude_v) / 2
    assert middle / 19 == pytest.approx(0.46, rel=0.03)
    assert result.jump is None
    jump = result.jump_region[-6]
    volts = (jump.up_amplitude_v + jump.down_amplitude_v) / 2
    below = pumped("lumped", gamma=None, amplitude=volts, frequency=jump.frequency_hz, netlist=coil)
    assert any("no source can hold" in warning for warning in below.warnings)


@pytest.mark.parametrize(("volts", "unstable"), [(0.5, False), (3.0, True)])
def test_pumping_at_twice_the_resonance(volts, unstable):
    """Mathieu's threshold is a swing of capacitance of 2/Q, here at about 0.95 V."""
    result = pumped("lumped", gamma=None, amplitude=volts, frequency=2 * 76.948e6)
    assert result.half_frequency_unstable == unstable


def test_files_for_the_network_the_law_and_the_measurement(cli, tmp_path):
    hertz = np.geomspace(1e4, 2e10, 4000)
    siemens = 1 / 44964 + 2j * np.pi * hertz * 0.9e-12 + 1 / (2j * np.pi * hertz * 0.93e-6)
    s = (1 - 50 * siemens) / (1 + 50 * siemens)
    np.savetxt(tmp_path / "coil.s1p", np.c_[hertz, s.real, s.imag], header="Hz S RI R 50")
    volts = 1 - np.geomspace(1, 45, 30)
    farads = ngspice.capacitance(
        ".subckt dut a k\nD1 a k d\n.model d D(CJO=16.1279p)\n.ends", volts
    )
    np.savetxt(
        tmp_path / "cv.csv", np.c_[volts, farads], delimiter=",", header="V (V),C (F)", comments=""
    )
    (tmp_path / "y.csv").write_text(
        "f (MHz),G (uS),B (uS)\n3.07792,-14.15,112.28\n3.07793,-14.15,112.28\n"
    )
    (tmp_path / "d.lib").write_text(".model d D(IS=1e-25 CJO=1p)")
    (recipe := tmp_path / "pump.toml").write_text(
        'model = "d.lib"\ncv_table = "cv.csv"\nnetwork = "coil.s1p"\nmeasured = "y.csv"\n'
        'bias = "-18V"\ngamma = 0.2'
    )
    assert cli("pump", recipe, "--json").json["rms_error"] < 0.01


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gama": 0.2}, "did you mean 'gamma'"),
        ({"amplitude": 3}, "exactly one of"),
        ({"gamma": 1.5}, "under 1"),
        ({"bias": 2}, "reverse is negative"),
        ({"netlist": "R1 port1 0 50"}, "no series resonance"),
        ({"netlist": "L1 port1 0 COIL"}, "numbers as values"),
        ({"frequency": 7e7, "signal": "70MHz"}, "harmonic of the pump"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(extract.InputError, match=cause):
        pumped("lumped", **changes)
