"""An equation is written once, as a Python function of symbols.

    def junction(v, c):
        return v, c.amps * expm1(v / c.slope_v)

`Equation(junction, {"amps": 1e-9, "slope_v": 0.03})` then gives its values and its slopes by the
state and by each coefficient, on arrays. `text` spells it for SPICE and Verilog-A.
"""

from extract.equations import either
from extract.equations.derivatives import slopes
from extract.equations.equation import Coefficients, Equation
from extract.equations.expression import Expr, replaced, symbol
from extract.equations.functions import (
    continued,
    derivative,
    exp,
    expm1,
    kept_under,
    like,
    log,
    log1p,
    maximum,
    minimum,
    softplus,
    sqrt,
    tanh,
    where,
)
from extract.equations.spelling import text

__all__ = [
    "Coefficients",
    "Equation",
    "Expr",
    "continued",
    "derivative",
    "either",
    "exp",
    "expm1",
    "kept_under",
    "like",
    "log",
    "log1p",
    "maximum",
    "minimum",
    "replaced",
    "slopes",
    "softplus",
    "sqrt",
    "symbol",
    "tanh",
    "text",
    "where",
]
