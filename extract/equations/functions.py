"""What an equation may use besides arithmetic."""

from collections.abc import Callable
from functools import partial

from extract.equations.derivatives import slopes
from extract.equations.expression import Expr, Operand, apply, fold, symbol

exp, expm1, sqrt = partial(apply, "exp"), partial(apply, "expm1"), partial(apply, "sqrt")
log, log1p = partial(apply, "log"), partial(apply, "log1p")
minimum, maximum = partial(apply, "min"), partial(apply, "max")
where, tanh = partial(apply, "where"), partial(apply, "tanh")
# ln(1 + exp(x)): zero far below 0, and x far above.
softplus = partial(apply, "softplus")
# The value of its first operand, with the slope of its second.
like = partial(apply, "like")


def kept_under(x: Expr, limit: Operand) -> Expr:
    """`x`, kept finite where its value is not used. Unlike `minimum`, it has the slope of `x`."""
    return like(minimum(x, limit), x)


def continued(
    function: Callable[[Expr], Expr], x: Expr, limit: Expr, *, curved: bool = False
) -> Expr:
    """The function of `x` up to `limit`, and its tangent beyond; if `curved`, its parabola."""
    probe = symbol("probe")
    (slope,) = slopes([function(probe)], probe)

    def at_limit(node: Expr, inner: list[Expr]) -> Expr:
        if node.operation == "like" and not inner[0].varies:
            return inner[0]
        return limit if node is probe else apply(node.operation, *inner) if inner else node

    first, second = fold([slope, *slopes([slope], probe)], at_limit)
    # The held function has the tangent's slope already, so the tangent must add none.
    held = function(kept_under(x, limit))
    if not curved:
        return held + first * like(maximum(x - limit, 0.0), 0.0)
    # So written, a simulator finds the right slope at the limit too, whichever side min takes.
    beyond = x - minimum(x, limit)
    bent = like(beyond, x - limit)
    return held + first * like(beyond, 0.0) + second / 2 * (bent * bent)


def derivative(function: Callable[[Expr], Expr], x: Expr) -> Expr:
    """The function's slope at `x`, as an expression that has a true slope of its own."""
    probe = symbol("probe")

    def rebuilt(node: Expr, inner: list[Expr]) -> Expr:
        if node.operation == "like":
            return inner[0]
        return apply(node.operation, *inner) if inner else node

    (slope,) = slopes(fold([function(probe)], rebuilt), probe)
    return fold([slope], lambda node, inner: x if node is probe else rebuilt(node, inner))[0]
