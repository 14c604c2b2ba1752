"""The kernel's currents, capacitances and S-parameters against NumPy's nodal solver, and its exact
slopes against central differences of that.
"""

import numpy as np
import pytest

import extract
from extract.circuits import small_signal
from extract.circuits.dc import operating_points
from extract.circuits.mounts import build_circuit, parasitics_of
from extract.fitting import fixture
from extract.fitting.error_sources import at_budget
from extract.fitting.objective import Objective
from extract.fitting.residuals import recorders
from extract.fitting.sweeps import BiasedSweeps
from extract.units import thermal_voltage
from tests.support.kernel import needs_kernel, numpy_only
from tests.support.lab import Lab, random_device
from tests.support.models import DATA
from tests.support.operating_points import DIODE, EFFECTS, drawn

pytestmark = needs_kernel
VOLTS, HERTZ, KELVIN = np.linspace(-6.1, 1.1, 25), np.geomspace(1e7, 3e10, 9), 331.0
MOUNT = {"RPAD": 2.0, "LPAD": 1e-10, "CPAD": 3e-14, "RSUB": 4e3, "CPORT": 2e-14, "CP": 5e-14}
MOUNT |= {"RSKIN": 1.5, "LS": 3e-10, "RSH": 1e11, "RPAD_2": 0.7}
LAUNCH = dict(
    zip(fixture.NAMES, [3e-11, 2e-11, 1e-12, -2e-12, 2e-10, 1e-10, 4e-14, 6e-14], strict=False)
)
LAUNCH |= {fixture.MISMATCH: 0.05, fixture.SKIN_LOSS: 1e9, fixture.DISPERSION: 1e8}


def sweeps(bias, forced):
    return BiasedSweeps(
        names=(), temperature_k=KELVIN, forced_current=forced, bias=bias, weights=bias,
        frequency_hz=HERTZ, s=np.zeros(0), reasons=np.zeros(0),
    )  # fmt: skip


def by_numpy(kind, circuit, values, bias, forced):
    laws = circuit.laws(values, KELVIN)
    points = operating_points(circuit, values, laws, bias, forced_current=forced)
    if kind == "iv":
        return points.current_a
    if kind == "cv":
        meter = small_signal.meter_embedding(circuit, values, 1e6)
        return small_signal.capacitance(meter, laws, points.states, 1e6)
    network = small_signal.analyser_embedding(circuit, values, HERTZ)
    s = fixture.embedded(
        small_signal.scattering(network, laws, points.states, HERTZ), values, HERTZ
    )
    return np.array([s.real, s.imag]).ravel()


def assert_agrees(kind, circuit, values, bias=VOLTS, forced=False):
    prediction = {
        "iv": recorders.current_prediction(bias, KELVIN),
        "cv": recorders.capacitance_prediction(bias, KELVIN, 1e6),
        "sparams": recorders.scattering_prediction(sweeps(bias, forced), HERTZ),
    }[kind]
    found, slopes = prediction(circuit, values), prediction.slopes(circuit, values, values)
    with numpy_only():
        expected = by_numpy(kind, circuit, values, bias, forced)
        # Behind a pad's resistance, NumPy's solver rounds a current to about 1e-16 A.
        size = np.abs(expected) + {"iv": 1e-7, "cv": 0.0, "sparams": 1.0}[kind]
        assert np.abs((found.ravel() - expected) / size).max() < 1e-7
        for name, exact in zip(values, slopes, strict=True):
            up, down = (
                by_numpy(kind, circuit, values | {name: values[name] * k}, bias, forced)
                for k in (1 + 1e-5, 1 - 1e-5)
            )
            error = (exact.ravel() - (up - down) / 2e-5) / (size + np.abs(exact.ravel()))
            assert np.abs(error).max() < 1e-4, name


@pytest.mark.parametrize("kind", ["iv", "cv", "sparams"])
@pytest.mark.parametrize("effect", EFFECTS)
def test_every_effect_in_every_mount(effect, kind):
    generator = np.random.default_rng(seed := [*EFFECTS].index(effect))
    spans = DIODE | {"BV": (4, 5.5), "IBV": (1e-5, 1e-3), "TT": (1e-11, 1e-10)} | EFFECTS[effect]
    mount = ("series", "shunt", "one-port")[seed % 3]
    values = drawn(spans, generator)
    values |= {n: x for n, x in MOUNT.items() if n in parasitics_of(mount) and n not in values}
    circuit = build_circuit("pair" if seed % 4 == 2 else "diode", mount, values, 300.15)
    assert_agrees(kind, circuit, values | (LAUNCH if kind == "sparams" and seed % 2 else {}))


def test_attoamperes_keep_their_digits_behind_a_pad():
    values, volts = {"IS": 1e-20, "RS": 3.0, "RPAD": 2.0, "RSH": 1e15}, np.linspace(-0.05, 0.2, 8)
    circuit = build_circuit("diode", "series", values, KELVIN)
    found = recorders.current_prediction(volts, KELVIN)(circuit, values).ravel()
    expected = 1e-20 * np.expm1(volts / thermal_voltage(KELVIN)) + volts / 1e15
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_forced_current():
    values = drawn(DIODE, np.random.default_rng(0)) | {"RPAD": 1.0, "RSH": 1e6}
    circuit = build_circuit("diode", "shunt", values, 300.15)
    assert_agrees("sparams", circuit, values, np.geomspace(1e-6, 0.1, 6), forced=True)


def test_a_law_that_cannot_be_recorded_and_a_part_at_zero_are_left_to_differences():
    prediction, card = recorders.current_prediction(VOLTS, KELVIN), {"IS": 1e-12, "RS": 2.0}
    series = {"CT0": 1e-12, "GT0": 1e-3}
    assert prediction(build_circuit("polynomial", "series", series, 300.15), series) is None
    idle = card | {"ISR": 0.0}
    slopes = prediction.slopes(
        build_circuit("diode", "series", idle, 300.15), idle, {"ISR": 1, "RS": 1}
    )
    assert np.isnan(slopes[0]).all() and np.isfinite(slopes[1]).all()


def test_a_fit_s_jacobian_under_the_whole_budget_is_that_of_differences():
    lab = Lab(device := random_device(3), 3)
    result = extract.fit([lab.iv(), lab.cv(), *lab.sweeps(30)], device=device.kind)
    fit = at_budget(result._fit)
    zero = np.zeros(len(fit.free))
    exact = Objective(fit, fit.free).jacobians(zero)
    with numpy_only():
        expected = Objective(fit, fit.free).jacobians(zero, central=True)
    for found, block in zip(exact, expected, strict=True):
        sizes = np.linalg.norm(block, axis=0)
        assert np.all(np.linalg.norm(found - block, axis=0) <= 1e-3 * sizes + 1e-4)


@pytest.mark.parametrize("files", ["troubled-iv", "wafer/x0_y0"])
def test_both_kernels_give_one_model(files):
    compiled = extract.fit(DATA / files)
    with numpy_only():
        plain = extract.fit(DATA / files)
    assert compiled.parameters.keys() == plain.parameters.keys()
    for name, own in plain.parameters.items():
        assert compiled.parameters[name].status == own.status
        assert abs(compiled.parameters[name].value - own.value) <= 0.02 * (own.stderr or own.value)
