"""SPICE's arithmetic, worked out token by token. None of it is run as code."""

import math
import operator
import re
from collections.abc import Callable, Mapping

from extract.errors import InputError
from extract.units import parse_spice_number

MOST_TOKENS = 400
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?[^\W\d]*|\w+|\*\*|[<>=!]=|&&|\|\||\S")
_ATTO = re.compile(r"(?i)[-+]?[\d.]+a[afhs]?")
_BINARY: Mapping[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (1, lambda a, b: bool(a or b)),
    "&&": (2, lambda a, b: bool(a and b)),
    **{
        sign: (3, test)
        for sign, test in zip(
            ("==", "!=", "<", "<=", ">", ">="),
            (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
            strict=True,
        )
    },
    "+": (4, operator.add),
    "-": (4, operator.sub),
    "*": (5, operator.mul),
    "/": (5, operator.truediv),
    "**": (7, math.pow),
    "^": (7, math.pow),
}
_SIGN_RANK = 6
_FUNCTIONS: Mapping[str, Callable[..., float]] = {
    **{
        name.upper(): getattr(math, name)
        for name in "sqrt exp log log10 pow sin cos tan atan sinh cosh tanh floor ceil".split()  # noqa: SIM905
    },
    "LN": math.log,
    "ABS": abs,
    "MIN": min,
    "MAX": max,
    "PWR": lambda base, power: math.pow(abs(base), power),
    "IF": lambda test, yes, no: yes if test else no,
    "LIMIT": lambda value, low, high: min(max(value, low), high),
}


def number(text: str, *, atto: bool = True) -> float:
    """`500a` is atto, but `1e-14A` is in amperes."""
    return parse_spice_number(text) * (1e-18 if atto and _ATTO.fullmatch(text) else 1.0)


def evaluate(text: str, value_of: Callable[[str], float]) -> float:
    """`value_of` gives the value of a name in capitals."""
    plain = text.translate(str.maketrans("{}'\"", "()  "))
    tokens = _TOKEN.findall(plain)
    shown = text if len(text) < 60 else text[:57] + "..."
    if len(tokens) > MOST_TOKENS:
        raise InputError(f"'{shown}' has over {MOST_TOKENS} terms")
    reader = _Reader(tokens, value_of)
    try:
        value = float(reader.choice())
        reader.expect("")
    except InputError:
        raise
    except SyntaxError:
        raise InputError(f"'{shown}' is not a number or a formula") from None
    except (ArithmeticError, ValueError, TypeError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"'{shown}' has no finite value")
    return value


class _Reader:
    def __init__(self, tokens: list[str], value_of: Callable[[str], float]) -> None:
        self._left, self._value_of = ["", *reversed(tokens)], value_of

    def expect(self, token: str) -> None:
        if not self._takes(token):
            raise SyntaxError

    def choice(self) -> float:
        value = self._chain(0)
        if not self._takes("?"):
            return value
        yes = self.choice()
        self.expect(":")
        no = self.choice()
        return yes if value else no

    def _takes(self, token: str) -> bool:
        if found := self._left[-1] == token:
            del self._left[-1]
        return found

    def _chain(self, above: int) -> float:
        """Operators of one rank go from left to right, powers too, as in ngspice."""
        value = self._operand()
        while self._left[-1] in _BINARY and _BINARY[self._left[-1]][0] > above:
            rank, operation = _BINARY[self._left.pop()]
            value = operation(value, self._chain(rank))
        return value

    def _operand(self) -> float:
        token = self._left.pop()
        if token in ("+", "-"):
            return self._chain(_SIGN_RANK) * (-1 if token == "-" else 1)
        if token == "(":
            value = self.choice()
            self.expect(")")
            return value
        if token.lstrip(".")[:1].isdigit():
            return number(token)
        if not token.isidentifier():
            raise SyntaxError
        name = token.upper()
        if not self._takes("("):
            return self._value_of(name)
        if name not in _FUNCTIONS:
            raise InputError(f"the function {token}() cannot be simulated")
        arguments = [self.choice()]
        while self._takes(","):
            arguments.append(self.choice())
        self.expect(")")
        return _FUNCTIONS[name](*arguments)
