"""What follows from an equation: its slopes, and its text in a simulator."""

import pickle

import numpy as np
import pytest

from extract import equations as eq
from extract.circuits.parts import voltage
from tests.support import ngspice

NUMBERS = {"a": 0.7, "b": 1.9}
STATES = np.array([-1.3, -0.4, 0.0, 0.9, 2.5])
# Each as an equation, and in NumPy.
CASES = {
    "exponential": (lambda x, c: c.a * eq.expm1(x / c.b), lambda x, a, b: a * np.expm1(x / b)),
    "power": (lambda x, c: (3 - x) ** -c.a / c.b, lambda x, a, b: (3 - x) ** -a / b),
    "square of a negative": (lambda x, c: -((x - c.b) ** 2), lambda x, a, b: -((x - b) ** 2)),
    "whole powers": (lambda x, c: c.a * x**5 + x**1, lambda x, a, b: a * x**5 + x),
    "logarithms": (
        lambda x, c: eq.log(c.b + x) - eq.log1p(c.a * x * x),
        lambda x, a, b: np.log(b + x) - np.log1p(a * x * x),
    ),
    "nested": (
        lambda x, c: c.a - (x - (c.b - x)) / (c.a / eq.sqrt(x + 2)),
        lambda x, a, b: a - (x - (b - x)) / (a / np.sqrt(x + 2)),
    ),
    "branches": (
        lambda x, c: eq.where(x < c.a, eq.maximum(x, -c.a), c.b * eq.minimum(x, c.b)),
        lambda x, a, b: np.where(x < a, np.maximum(x, -a), b * np.minimum(x, b)),
    ),
}


def equation_of(written):
    return eq.Equation(lambda x, c: [written(x, c)], NUMBERS)


@pytest.mark.parametrize(("written", "plain"), CASES.values(), ids=CASES)
def test_values_and_slopes_against_differences(written, plain):
    def slope(dx=0.0, da=0.0, db=0.0):
        up, down = (plain(STATES + k * dx, 0.7 + k * da, 1.9 + k * db) for k in (1e-6, -1e-6))
        return pytest.approx((up - down) / 2e-6, abs=1e-7)

    equation = equation_of(written)
    (values,), (slopes,) = equation(STATES)
    assert values == pytest.approx(plain(STATES, **NUMBERS), rel=1e-12, abs=0)
    assert slopes == slope(dx=1)
    assert list(equation.by_coefficients(STATES)[:, 0]) == [slope(da=1), slope(db=1)]


@pytest.mark.parametrize(("written", "plain"), CASES.values(), ids=CASES)
def test_the_text_in_ngspice(written, plain):
    text = eq.text(equation_of(written).expressions(voltage("a", "0"))[0])
    library = f".subckt dut a k\nB1 a k I={text}\n.ends"
    assert ngspice.current(library, STATES) == pytest.approx(plain(STATES, **NUMBERS), rel=1e-6)


def cube(x, c):
    return [c.a * x**3]


def test_an_equation_crosses_to_another_process():
    again = pickle.loads(pickle.dumps(eq.Equation(cube, NUMBERS)))
    assert again(STATES)[1][0] == pytest.approx(2.1 * STATES**2)
