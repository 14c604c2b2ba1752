"""Expressions as operations on a kernel's tape."""

from collections.abc import Sequence
from typing import Any

from extract.equations.expression import Expr, apply, as_expression, fold
from extract.kernel.recording import CODES, Number, Tape


class Routine:
    """Functions of some symbols, listed once so that they are quick to put on any tape."""

    def __init__(self, functions: Sequence[Expr], symbols: Sequence[Expr]) -> None:
        places = {own: place for place, own in enumerate(symbols)}
        functions, numbers = fold(functions, _in_kernel_terms), list[Expr]()
        fold(functions, lambda node, _: numbers.extend([node] * (node.operation == "number")))
        places |= {own: place for place, own in enumerate(numbers, len(symbols))}
        self._numbers = [own.value for own in numbers]
        self._steps: list[tuple[int, ...]] = []

        def listed(node: Expr, operands: list[int]) -> int:
            if not operands:
                return places[node]
            if node.operation not in CODES:
                raise TypeError(f"the kernel has no {node.operation}")
            self._steps.append((CODES[node.operation], *operands, 0, 0)[:4])
            return len(places) + len(self._steps) - 1

        self._results = list(zip(functions, fold(functions, listed), strict=True))

    def __call__(self, tape: Tape, arguments: Sequence[Any]) -> list[Any]:
        nodes = [*map(tape.node, arguments), *map(tape.node, self._numbers)]
        first = len(tape.rows) // 4
        nodes += range(first, first + len(self._steps))
        for code, a, b, c in self._steps:
            tape.rows += code, nodes[a], nodes[b], nodes[c]
        return [
            own.value if own.operation == "number" else Number(tape, nodes[place])
            for own, place in self._results
        ]


def _in_kernel_terms(node: Expr, operands: list[Expr]) -> Expr:
    if node.operation == "softplus":
        (x,) = operands
        return apply("max", x, 0.0) + apply("log1p", apply("exp", -apply("abs", x)))
    if node.operation == "pow" and (power := operands[1].value) in range(-12, 13):
        product = as_expression(1.0)
        for _ in range(int(abs(power))):
            product *= operands[0]
        return product if power > 0 else 1 / product
    is_same = all(new is old for new, old in zip(operands, node.operands, strict=True))
    return node if is_same else apply(node.operation, *operands)
