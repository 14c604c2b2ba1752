"""Values that a simulator works out when it reads an export, such as those that follow an area.

A law takes one in the place of a number. Its `samples` decide which parts the export needs.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from extract.circuits.derived import Derived
from extract.circuits.elements import Value
from extract.equations import Expr, either, replaced, symbol, text
from extract.equations.expression import Operand, apply, as_expression, fold, symbols_in
from extract.equations.parser import Names, parse
from extract.errors import InputError

_LONGEST_TERM = 60


class Varying(Expr):
    """A netlist's parameter. Its `samples` are its usual value, and then far ones it may take."""

    __slots__ = ("samples", "scope")

    def __init__(self, name: str, samples: Sequence[float], scope: "Scope") -> None:
        super().__init__("symbol", (), name, False)
        self.samples, self.scope = tuple(samples), scope

    def __bool__(self) -> bool:
        return any(self.samples)

    def __lt__(self, other: Operand) -> Expr:
        """True or False where all samples agree, so that a law may ask if BV is finite."""
        found = set() if isinstance(other, Expr) else {x < other for x in self.samples}
        return found.pop() if len(found) == 1 else apply("<", self, other)  # type: ignore[return-value]

    def __format__(self, _: str) -> str:
        return str(self.value)

    def __repr__(self) -> str:
        return str(self.value)


class Scope:
    """The parameters that one subcircuit defines for itself."""

    def __init__(self) -> None:
        self._named: dict[Expr, Varying] = {}

    def named(self, formula: Expr, name: str = "") -> Varying:
        if isinstance(formula, Varying):
            return formula
        if formula not in self._named:
            name = f"p_{name or len(self._named)}"
            self._named[formula] = Varying(name, samples(formula), self)
        return self._named[formula]

    def definitions(self, uses: str) -> dict[str, str]:
        """The formula of each that this text needs, after those that it follows from."""
        words, found = set(re.findall(r"\w+", uses)), {}
        for formula, own in reversed(self._named.items()):
            if own.value in words:
                found[own.value] = text(formula)
                words |= {used.value for used in symbols_in(formula)}
        return dict(reversed(found.items()))


def samples(value: Operand) -> tuple[float, ...]:
    """Of a number, or of a formula of Varying values."""
    if not isinstance(value, Expr):
        return (value,)
    if not (given := _varying_in(value)):
        return (value.value,)
    try:
        return tuple(
            replaced(value, dict(zip(given, map(as_expression, row), strict=True))).value
            for row in zip(*(own.samples for own in given), strict=True)
        )
    except (ArithmeticError, ValueError):
        raise InputError(f"{text(value)[:60]} has no value over the export's range") from None


def usual(value: float) -> float:
    """At the model's own values."""
    return samples(value)[0]


def sampled(card: Mapping[str, float]) -> list[dict[str, float]]:
    """The card at each sample."""
    each = {key: samples(value) for key, value in card.items()}
    count = max(map(len, each.values()), default=1)
    return [{key: own[k % len(own)] for key, own in each.items()} for k in range(count)]


def settled(value: Operand, name: str = "") -> float:
    """With a name for each term that follows only Varying values, which is then worked out once."""
    if not isinstance(value, Expr):
        return value
    if not (given := _varying_in(value)):
        return value.value if value.operation == "number" else either.as_number(value)
    scope = given[0].scope

    def is_term(node: Expr) -> bool:
        return bool(node.operands) and not node.varies and node.operation != "<"

    def rebuilt(node: Expr, operands: list[Expr]) -> Expr:
        if node.varies:
            operands = [scope.named(own) if is_term(own) else own for own in operands]
        new = apply(node.operation, *operands) if operands else node
        is_long = node is not value and is_term(new) and len(text(new)) > _LONGEST_TERM
        return scope.named(new) if is_long else new

    whole = fold([value], rebuilt)[0]
    return either.as_number(scope.named(whole, name) if is_term(whole) else whole)


def formula_of(value: Value, values: Mapping[str, float], name: str) -> float:
    """An element's value, where some of the model's `values` may be Varying."""
    if isinstance(value, str):
        return values[value]
    if not isinstance(value, Derived):
        return value
    if not any(isinstance(values[own], Expr) for own in value.names):
        return value(values)
    formula = parse(value.text, _Symbols())
    given = (as_expression(values[own]) for own in value.names)
    formula = replaced(formula, dict(zip(symbols_in(formula), given, strict=True)))
    return settled(formula, name) if any(samples(formula)) else 0.0


def is_present(value: float) -> bool:
    """Whether it is other than zero; a formula counts as such."""
    return isinstance(value, Expr) or bool(value)


def power(base: float, exponent: float) -> float:
    """Of numbers or formulas."""
    if isinstance(exponent, Expr):
        return either.as_number(as_expression(base) ** exponent)
    return base**exponent  # type: ignore[no-any-return]


def least(values: Iterable[float]) -> float:
    """Over all of their samples."""
    return min((x for value in values for x in samples(value)), default=math.inf)


def _varying_in(formula: Expr) -> list[Varying]:
    return [own for own in symbols_in(formula) if isinstance(own, Varying)]


class _Symbols(Names):
    def value(self, name: str) -> Expr:
        return symbol(name, varies=False)
