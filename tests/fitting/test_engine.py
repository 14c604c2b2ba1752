"""The solver, the slopes and the datasets, each against something that is not the package's."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import least_squares as scipy_least_squares
from scipy.optimize import lsq_linear

from extract.circuits.parameters import FitBounds
from extract.fitting.controls import Controls
from extract.fitting.convergence import converge
from extract.fitting.curve import Curve
from extract.fitting.dataset import Specimen
from extract.fitting.fit import Fit
from extract.fitting.fit_data import prepare
from extract.fitting.objective import Objective
from extract.fitting.problem import Problem
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.solver.least_squares import least_squares
from tests.support import closed_form
from tests.support.closed_form import ROOM_K
from tests.support.lab import NOTE

HERTZ = np.linspace(1e9, 2e10, 20)


def solved(residual, jacobian, start, low=-np.inf, high=np.inf):
    bounds = tuple(np.broadcast_to(np.array(end, float), len(start)) for end in (low, high))
    problem = SimpleNamespace(residual=residual, jacobian=jacobian)
    found = least_squares(problem, np.array(start, float), bounds, tolerance=1e-8, most_steps=200)
    assert found.converged
    return found.x


@pytest.mark.parametrize("seed", range(10))
def test_bounded_linear_problems_against_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = 30 * rng.normal(size=(20, 8)), 60 * rng.normal(size=20)
    x = solved(lambda x: matrix @ x - target, lambda x: matrix, np.zeros(8), -0.3, 0.3)
    assert x == pytest.approx(lsq_linear(matrix, target, (-0.3, 0.3), "bvls").x, abs=1e-5)


def test_a_narrow_curved_valley():
    """Rosenbrock's, a hundred times as steep."""
    x = solved(
        lambda x: 100 * np.array([100 * (x[1] - x[0] ** 2), 1 - x[0]]),
        lambda x: 100 * np.array([[-200 * x[0], 100], [-1, 0]]),
        [-1.2, 1.0],
    )
    assert x == pytest.approx([1, 1], abs=1e-5)


def test_an_idle_variable_stays_and_an_undefined_region_is_left():
    times = np.linspace(0, 2, 30)
    data = closed_form.noisy(3 * np.exp(-1.5 * times), 0.01)

    def residual(x):
        return None if x[1] > 1.6 else 100 * (x[0] * np.exp(-x[1] * times) - data)

    def jacobian(x):
        decay = 100 * np.exp(-x[1] * times)
        return np.c_[decay, -x[0] * times * decay, 0 * times]

    expected = scipy_least_squares(residual, [3, 1.5, 0], bounds=(-5, [5, 1.6, 5])).x[:2]
    assert solved(residual, jacobian, [1, 0.1, 0.7]) == pytest.approx([*expected, 0.7], abs=1e-5)


def networks(values, mount, biases, noise):
    sweeps = closed_form.bias_sweep(values, mount, biases, HERTZ, noise)
    return SParameterDataset(prepare(sweeps, ROOM_K, Controls(mount=mount)).sweeps[0])


@pytest.mark.parametrize("mount", ["series", "shunt", "one-port"])
def test_the_slopes_of_sparameters_against_the_closed_form(mount):
    values = NOTE | {"LS": 3e-11, "TT": 2e-12}
    values, biases = (
        {n: x for n, x in values.items() if n != "CPAD" or mount == "series"},
        [-2, 0.4],
    )
    fit = Fit(Problem(Controls(), mount, ROOM_K), (networks(values, mount, biases, 0),), values)
    objective = Objective(fit, values)
    for (name, axis), column in zip(
        objective.axes.items(), objective.jacobian(np.zeros(len(values))).T, strict=True
    ):
        above, below = (
            np.ravel(
                [
                    closed_form.scattering(values | {name: axis.value(x)}, mount, v, HERTZ)
                    for v in biases
                ]
            )
            for x in (1e-5, -1e-5)
        )
        # Before the noise is estimated, it is 0.01.
        expected = np.r_[(above - below).real, (above - below).imag] / 2e-5 / 0.01
        assert column == pytest.approx(expected, abs=1e-3 * np.abs(expected).max()), name


def test_one_device_in_two_mounts_is_one_fit():
    true = {name: x for name, x in NOTE.items() if name != "CPAD"}
    datasets = [
        networks(true, mount, [-3, -1, 0], 1e-3).of(Specimen(mount))
        for mount in ("series", "shunt")
    ]
    unknown = ("RS", "CJO", "VJ", "M", "RPAD", "LPAD", "CP")
    start = Fit(Problem(Controls(), "series", ROOM_K), tuple(datasets), true)
    fit = converge(start.vary({name: 1.4 * true[name] for name in unknown}))
    assert fit.values == pytest.approx(true, rel=0.05, abs=0)
    assert all(data.rms_error < 1.6e-3 for data in fit.comparisons())


def test_devices_of_several_sizes_are_one_fit():
    """CJO = CAREA area + CPERI perimeter, for square junctions with these sides (m)."""
    volts, per_m2, per_m = np.linspace(-4, 0, 21), 1e-3, 2e-9
    datasets = []
    for seed, side in enumerate((3e-6, 1e-5, 3e-5)):

        def derive(values, side=side):
            return {"CJO": values["CAREA"] * side**2 + values["CPERI"] * 4 * side}

        card = NOTE | derive({"CAREA": per_m2, "CPERI": per_m})
        farads = closed_form.noisy(closed_form.capacitance(card, volts), 2e-3, seed=seed)
        dataset = CVDataset(Curve.of(f"{side}", ROOM_K, volts, farads), None, 0 * volts)
        datasets.append(dataset.of(Specimen(shared=("CAREA", "CPERI"), derive=derive)))
    problem = Problem(Controls(), "series", ROOM_K)
    problem = replace(
        problem, scaled={"CAREA": FitBounds(0, 1, None, 1e-3), "CPERI": FitBounds(0, 1, None, 1e-9)}
    )
    start = Fit(problem, tuple(datasets), {"IS": 1e-14, "CJO": 1e-13})
    fit = converge(start.vary({"CAREA": 3e-3, "CPERI": 1e-10, "VJ": 1.0, "M": 0.3}))
    found = [fit.values[name] for name in ("CAREA", "CPERI", "VJ", "M")]
    assert found == pytest.approx([per_m2, per_m, NOTE["VJ"], NOTE["M"]], rel=0.02, abs=0)
