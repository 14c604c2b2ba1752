"""Numbers that record what is done with them, so that the kernel can do it again.

Ordinary code runs on them. Where it branches on one, the outcome becomes a guard, and the recording
holds for all values that take the same branches. What cannot be recorded raises TypeError.
"""

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# In the order of kernel.c. The inputs are scalars, values by row or by column, and the states that
# Newton's method finds for each row. "like" and "frozen" have the value of their first operand: the
# latter with no slope, and the former, in a "like_slope", with the slope of its second.
OPERATIONS = (
    "number", "scalar", "row", "column", "state",
    "+", "-", "*", "/", "<", "==", "min", "max", "pow", "where",
    "abs", "sqrt", "exp", "expm1", "log", "log1p", "tanh", "sin", "cos",
    "like", "frozen", "slope", "like_slope",
)  # fmt: skip
CODES = {name: code for code, name in enumerate(OPERATIONS)}
_ON_FLOATS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "<": operator.lt, "==": operator.eq, "min": min, "max": max, "abs": abs,
    "where": lambda test, yes, no: yes if test else no,
    "frozen": lambda x: x, "like": lambda x, _: x,
    **{name: getattr(math, name) for name in OPERATIONS if hasattr(math, name)},
}  # fmt: skip
_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add, "subtract": operator.sub, "multiply": operator.mul,
    "divide": operator.truediv, "power": operator.pow, "less": operator.lt, "greater": operator.gt,
}  # fmt: skip
_NAMED = {"minimum": "min", "maximum": "max", "absolute": "abs"}


class Tape:
    """The operations so far, each as its code and three operands, and the `guards` among them.

    `ties` are the nodes that a test found on its very edge, where a step may take another branch.
    """

    def __init__(self) -> None:
        self.rows: list[int] = []
        self.numbers: list[float] = []
        self.guards: list[int] = []
        self.ties: list[int] = []
        self._number_nodes: dict[float, int] = {}

    def scalar(self, value: float) -> "Number":
        return Number(self, self.append(CODES["scalar"]), float(value), True)

    def by_row(self) -> "Number":
        return Number(self, self.append(CODES["row"]))

    def by_column(self, typical: float) -> "Number":
        return Number(self, self.append(CODES["column"]), float(typical))

    def state(self) -> "Number":
        return Number(self, self.append(CODES["state"]))

    def append(self, code: int, a: int = 0, b: int = 0, c: int = 0) -> int:
        self.rows += code, a, b, c
        return len(self.rows) // 4 - 1

    def node(self, x: "Number | float") -> int:
        if isinstance(x, Number):
            return x.node
        if (node := self._number_nodes.get(x := float(x))) is None:
            node = self._number_nodes[x] = self.append(CODES["number"], len(self.numbers))
            self.numbers.append(x)
        return node

    def tied(self) -> set[int]:
        """The nodes that the `ties` follow."""
        found, waiting = set[int](), [*self.ties]
        while waiting:
            if (node := waiting.pop()) not in found:
                found.add(node)
                code, *operands = self.rows[4 * node : 4 * node + 4]
                count = 1 + (code <= CODES["where"]) + (code == CODES["where"])
                waiting += operands[:count] if code > CODES["state"] else ()
        return found


class _Recorded:
    """NumPy hands its functions over, and an array meets one of these element by element."""

    __slots__ = ()
    # As a frequency, it stands for an array of one.
    size, dtype = 1, np.dtype(object)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        name = _NAMED.get(ufunc.__name__, ufunc.__name__)
        each = _UFUNCS.get(name) or (lambda *operands: apply(name, *operands))
        arrays = [np.array(x.item() if isinstance(x, np.generic) else x, object) for x in given]
        if any(array.ndim for array in arrays):
            return np.frompyfunc(each, len(given), 1)(*arrays)
        return each(*(array.item() for array in arrays))

    def __array_function__(self, function: Any, _: Any, given: Sequence[Any], options: Any) -> Any:
        return apply("where", *given) if function is np.where else NotImplemented


class Number(_Recorded):
    """A real one. `value` is what it was while recording: NaN by row, and typical by column."""

    __slots__ = ("is_scalar", "node", "tape", "value")
    imag = 0.0

    def __init__(
        self, tape: Tape, node: int, value: float = math.nan, is_scalar: bool = False
    ) -> None:
        self.tape, self.node, self.value, self.is_scalar = tape, node, value, is_scalar

    @property
    def real(self) -> "Number":
        return self

    def __bool__(self) -> bool:
        if not self.is_scalar:
            raise TypeError("a branch on a value that differs from point to point")
        is_test = self.tape.rows[4 * self.node] in (CODES["<"], CODES["=="])
        holding = self if self.value else self < 0.5 if is_test else self == 0
        self.tape.guards.append(holding.node)
        return bool(self.value)

    def _binary(self, name: str, a: Any, b: Any, other: Any) -> Any:
        if type(other) is Number or isinstance(other, float | int):
            return _recorded(self.tape, name, a, b)
        if isinstance(other, complex):
            return _ON_FLOATS[name](Phasor(a.real, a.imag), Phasor(b.real, b.imag))
        return NotImplemented

    def __add__(self, other: Any) -> Any:
        return self if is_zero(other) else self._binary("+", self, other, other)

    def __sub__(self, other: Any) -> Any:
        return self if is_zero(other) else self._binary("-", self, other, other)

    def __rsub__(self, other: Any) -> Any:
        return self._binary("-", other, self, other)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, float | int | complex) and other in (0, 1):
            return self if other else 0.0
        return self._binary("*", self, other, other)

    def __truediv__(self, other: Any) -> Any:
        return self._binary("/", self, other, other)

    def __rtruediv__(self, other: Any) -> Any:
        return 0.0 if is_zero(other) else self._binary("/", other, self, other)

    def __pow__(self, other: Any) -> Any:
        # Unlike a power, a product has a slope at zero and below.
        if isinstance(other, float | int) and other in range(13):
            return math.prod([self] * int(other))
        return self._binary("pow", self, other, other)

    def __rpow__(self, other: Any) -> Any:
        return self._binary("pow", other, self, other)

    def __neg__(self) -> Any:
        return 0.0 - self

    def __abs__(self) -> Any:
        return apply("abs", self)

    def __lt__(self, other: Any) -> Any:
        return self._binary("<", self, other, other)

    def __gt__(self, other: Any) -> Any:
        return self._binary("<", other, self, other)

    def __le__(self, other: Any) -> Any:
        return (self > other) < 0.5

    def __ge__(self, other: Any) -> Any:
        return (self < other) < 0.5

    def __eq__(self, other: Any) -> Any:
        return self._binary("==", self, other, other)

    def __ne__(self, other: Any) -> Any:
        return (self == other) < 0.5

    __radd__, __rmul__, __and__ = __add__, __mul__, __mul__


class Phasor(_Recorded):
    """A complex one, whose parts are each a `Number` or a float."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def __bool__(self) -> bool:
        raise TypeError("a branch on a complex value")

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return phasor(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return phasor(self.real - other.real, self.imag - other.imag)

    def __rsub__(self, other: Any) -> Any:
        return phasor(other.real - self.real, other.imag - self.imag)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return phasor(a * c - b * d, a * d + b * c)

    def __truediv__(self, other: Any) -> Any:
        return self * (1.0 / other)

    def __rtruediv__(self, other: Any) -> Any:
        share = 1.0 / (self.real * self.real + self.imag * self.imag)
        return phasor(self.real * share, -self.imag * share) * other

    def __pow__(self, whole: int) -> Any:
        return math.prod([self] * whole)

    def __neg__(self) -> Any:
        return 0.0 - self

    __radd__, __rmul__ = __add__, __mul__


def phasor(real: Any, imag: Any) -> Any:
    if is_zero(imag):
        return real
    return Phasor(real, imag) if Number in (type(real), type(imag)) else complex(real, imag)


def is_zero(x: Any) -> bool:
    """Whether it is zero whatever the inputs are."""
    return isinstance(x, float | int | complex) and x == 0


def typical(x: Any) -> complex:
    """Its value while recording."""
    return complex(*(getattr(part, "value", part) for part in (x.real, x.imag)))


def apply(name: str, *given: Any) -> Any:
    """One of the `OPERATIONS`, on any mixture of recorded and plain numbers."""
    if any(isinstance(x, Phasor | complex) for x in given):
        return _of_complex(name, *given)
    if name not in CODES:
        raise TypeError(f"the kernel has no {name}")
    tape = next((x.tape for x in given if type(x) is Number), None)
    return _recorded(tape, name, *given) if tape else _ON_FLOATS[name](*given)


def slope(function: Any, state: Number, *, like: bool = False) -> Any:
    """By a state or a row's input. With `like`, a law's own slope holds at its corners."""
    if type(function) is not Number:
        return 0.0
    code = CODES["like_slope" if like else "slope"]
    return Number(state.tape, state.tape.append(code, function.node, state.node))


def _of_complex(name: str, z: Any, *_: Any) -> Any:
    if name == "exp":
        return apply("exp", z.real) * phasor(apply("cos", z.imag), apply("sin", z.imag))
    if name != "sqrt":
        raise TypeError(f"the kernel has no complex {name}")
    if isinstance(z, complex):
        return cmath.sqrt(z)
    # For a positive real part, as that of any passive impedance.
    real = apply("sqrt", (apply("sqrt", z.real**2 + z.imag**2) + z.real) / 2)
    return phasor(real, z.imag / (2 * real))


def _recorded(tape: Tape, name: str, *given: Any) -> Number:
    nodes, values, is_scalar = [], [], True
    for x in given:
        if type(x) is Number:
            nodes.append(x.node)
            values.append(x.value)
            is_scalar &= x.is_scalar
        else:
            nodes.append(tape.node(x))
            values.append(float(x))
    try:
        value = _ON_FLOATS[name](*values)
    except (ArithmeticError, ValueError):
        if is_scalar:
            raise
        value = math.nan
    if is_scalar and name in ("<", "==") and values[0] == values[1]:
        tape.ties += nodes
    return Number(tape, tape.append(CODES[name], *nodes), value, is_scalar)
