"""Functions that take plain numbers, and are quick on them, or expressions or recorded numbers.

A temperature law written with these gives numbers for a solver, text for a simulator, and exact
slopes for a fit.
"""

import math
from collections.abc import Callable
from typing import Any, cast

from extract.equations.expression import Expr, apply
from extract.kernel import recording


def _either(name: str, on_numbers: Callable[..., float]) -> Callable[..., float]:
    def function(*given: Any) -> float:
        for own in given:
            if type(own) is Expr:
                return as_number(apply(name, *given))
            if type(own) is recording.Number:
                return as_number(recording.apply(name, *given))
        return on_numbers(*given)

    return function


def as_number(expression: Expr | float) -> float:
    """For the type checker alone: an expression has the arithmetic of a number."""
    return cast(float, expression)


exp, log = _either("exp", math.exp), _either("log", math.log)
expm1, log1p = _either("expm1", math.expm1), _either("log1p", math.log1p)
sqrt = _either("sqrt", math.sqrt)
minimum, maximum = _either("min", min), _either("max", max)
where = _either("where", lambda test, yes, no: yes if test else no)
