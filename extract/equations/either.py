"""Functions that take plain numbers, and are quick on them, or expressions.

A temperature law written with these gives numbers for a solver, and text for a simulator.
"""

import math
from collections.abc import Callable
from typing import Any, cast

from extract.equations.expression import Expr, apply


def _either(name: str, on_numbers: Callable[..., float]) -> Callable[..., float]:
    def function(*given: Any) -> float:
        if Expr in map(type, given):
            return as_number(apply(name, *given))
        return on_numbers(*given)

    return function


def as_number(expression: Expr | float) -> float:
    """For the type checker alone: an expression has the arithmetic of a number."""
    return cast(float, expression)


exp, log = _either("exp", math.exp), _either("log", math.log)
minimum, maximum = _either("min", min), _either("max", max)
where = _either("where", lambda test, yes, no: yes if test else no)
