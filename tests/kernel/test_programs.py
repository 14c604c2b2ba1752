"""Recorded arithmetic in the kernel, against NumPy and closed forms."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import lambertw

from extract.kernel.program import DONE, GUARD_FAILED, UNSETTLED, Points, Program, Search
from extract.kernel.recording import Tape, apply, slope
from extract.solver.least_squares import _Quadratic
from tests.support.kernel import needs_kernel, numpy_only

pytestmark = needs_kernel
EDGES = [0.0, 1e-320, 1e-20, -1e-9, -1.0, 709.7, 710.0, -745.0, 1e300, np.inf, -np.inf, np.nan]


def rows(*each):
    return Points(np.array(each, dtype=float))


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "tanh", "sqrt", "sin", "cos"])
def test_each_function_to_the_last_digits(name):
    sizes = np.geomspace(1e-12, 700, 5000)
    x, tape = np.concatenate([sizes, -sizes, EDGES]), Tape()
    found = Program(tape, [apply(name, tape.by_row())]).run([], rows(x)).outputs.ravel()
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, getattr(np, name)(x), rtol=1e-15, atol=1e-320)


def mixture(a, b, x):
    z = np.exp(1j * a * x) / np.sqrt(2 + 1j * b * x)
    real = np.where(x < a, np.tanh(b * x), np.log1p(x * x * a)) + np.maximum(a * x, b) ** 3
    return real + z.imag - z.real / b + abs(a - x) * (a + b) ** (x * b) + np.expm1(-a * a * x)


@pytest.mark.parametrize("count", [1, 7, 64, 65, 300])
def test_values_and_slopes_of_ordinary_code(count):
    x, tape = np.linspace(0.1, 2.0, count), Tape()
    a, b = tape.scalar(1.0), tape.scalar(1.0)
    program = Program(tape, [mixture(a, b, tape.by_row())])
    run = program.run([0.8, 1.3], rows(x))
    assert run.outputs.ravel() == pytest.approx(mixture(0.8, 1.3, x), rel=1e-13, abs=0)
    by_b, absent, by_a = program.slopes(
        (b.node, -1, a.node), [2.0, 1.0, 1.0], [0.8, 1.3], rows(x), run.states
    ).reshape(3, -1)
    h = 1e-6
    assert by_a == pytest.approx(
        (mixture(0.8 + h, 1.3, x) - mixture(0.8 - h, 1.3, x)) / 2 / h, 1e-7
    )
    assert by_b == pytest.approx((mixture(0.8, 1.3 + h, x) - mixture(0.8, 1.3 - h, x)) / h, 1e-7)
    assert not absent.any()


def test_a_grid_of_rows_and_columns_with_outputs_side_by_side():
    tape, down, across = Tape(), np.arange(3.0), np.linspace(0, 1, 150)
    a, row, column = tape.scalar(1.0), tape.by_row(), tape.by_column(1.0)
    program = Program(tape, [a * row + column, row, column * a, 7.0], width=2)
    found = program.run([2.0], Points(down[None], across[None])).outputs
    expected = np.broadcast_arrays(2 * down[:, None] + across, down[:, None], 2 * across, 7.0)
    np.testing.assert_array_equal(np.moveaxis(found, -1, 1).reshape(4, 3, 150), expected)


def lambert(tape):
    """w exp(w) = a x"""
    a, x, w = tape.scalar(1.0), tape.by_row(), tape.state()
    balance = w * np.exp(w) - a * x
    step = -balance * apply("frozen", 1 / slope(balance, w))
    return a, Program(tape, [w + step], Search([np.log1p(x * x)], [w + step], abs(step) < 1e-9))


def test_a_solved_state_and_its_slope_are_lambert_s():
    (a, program), x = lambert(Tape()), np.geomspace(1e-3, 1e3, 100)
    run, w = program.run([2.0], rows(x)), lambertw(2 * x).real
    assert run.status == DONE and run.outputs.ravel() == pytest.approx(w, rel=1e-14, abs=0)
    slopes = pickle.loads(pickle.dumps(program)).slopes((a.node,), [1], [2], rows(x), run.states)
    assert slopes.ravel() == pytest.approx(w / (1 + w) / 2, rel=1e-8)
    assert program.run([2.0], rows([1.0, -5.0])).status == UNSETTLED


def test_a_branch_holds_only_where_it_was_recorded_and_a_tie_is_known():
    tape = Tape()
    a, b, x = tape.scalar(2.0), tape.scalar(0.0), tape.by_row()
    program = Program(tape, [(a if a > 1 else -a) * x + (b * x if b else 0.0)])
    statuses = [program.run(own, rows([1.0])).status for own in ([3, 0], [0.5, 0], [3, 1])]
    assert statuses == [DONE, GUARD_FAILED, GUARD_FAILED]
    assert b.node in tape.tied() and a.node not in tape.tied()


@pytest.mark.parametrize("escape", [math.exp, float, np.arctan, lambda x: 1.0 if x > 0 else 2.0])
def test_nothing_leaves_the_tape_unseen(escape):
    with pytest.raises(TypeError):
        escape(Tape().by_row())


@pytest.mark.parametrize("seed", range(20))
def test_the_solver_s_step_is_numpy_s(seed):
    generator = np.random.default_rng(seed)
    jacobian, x = generator.normal(size=(30, 8)), np.zeros(8)
    low, high = generator.uniform(0, 0.5, (2, 8)) * (generator.uniform(size=(2, 8)) > 0.2)
    model, gradient = _Quadratic(jacobian, x, (-low, high)), 10 * generator.normal(size=8)
    with numpy_only():
        expected = model.step(gradient, 0.1)
    assert model.step(gradient, 0.1) == pytest.approx(expected, abs=1e-12)
