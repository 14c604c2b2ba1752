"""An expression as text. SPICE and Verilog-A share every operation that one may hold."""

from extract.equations.expression import Expr, fold

_SPELT = {
    "expm1": "(exp({})-1.0)",
    "log": "ln({})",
    "log1p": "ln(1.0+{})",
    "softplus": "(max({0},0.0)+ln(1.0+exp(-abs({0}))))",
    "where": "({} ? {} : {})",
}
# How tightly each operator binds; a call, a number and a symbol bind tightest.
_BINDING, _TIGHTEST = {"<": 0, "+": 1, "-": 1, "*": 2, "/": 2}, 3


def text(expression: Expr) -> str:
    """Empty for zero."""
    return "" if expression.value == 0 else fold([expression], _spelt)[0][0]


def as_product(node: Expr, base: str) -> str:
    """A small whole power, which pow() is slow at and gets wrong in SPICE for a negative base."""
    if node.operation != "pow" or (power := node.operands[1].value) not in range(-12, 13):
        return ""
    product = "*".join([base] * int(abs(power)))
    return f"({product})" if power > 0 else f"(1.0/({product}))"


def _spelt(node: Expr, operands: list[tuple[str, int]]) -> tuple[str, int]:
    def tight(place: int, binding: int) -> str:
        own, its_binding = operands[place]
        return own if its_binding >= binding else f"({own})"

    name, plain = node.operation, [own for own, _ in operands]
    if name == "like":
        return operands[0]
    if not operands:
        return node.value if name == "symbol" else number(node.value), _TIGHTEST
    if name in _BINDING:
        binding = _BINDING[name]
        return tight(0, binding) + name + tight(1, binding + 1), binding
    call = _SPELT[name].format(*plain) if name in _SPELT else f"{name}({','.join(plain)})"
    return as_product(node, tight(0, _TIGHTEST)) or call, _TIGHTEST


def number(value: float) -> str:
    """Never a bare integer, which Verilog-A would divide as one, nor a bare minus."""
    digits = repr(float(f"{value:.12g}"))
    return f"({digits})" if value < 0 else digits
