"""An equation with numbers for its coefficients, for the kernel or as NumPy code."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from extract import kernel
from extract.arrays import FloatArray
from extract.equations.derivatives import slopes
from extract.equations.expression import FURTHER, Expr, Operand, as_expression, fold, symbol
from extract.equations.recorded import Routine
from extract.equations.spelling import as_product
from extract.kernel.program import Points, Program
from extract.kernel.recording import Number, Tape, apply, slope

_ON_ARRAYS = {"min": "np.minimum", "max": "np.maximum", "pow": "np.power"}
_ON_ARRAYS |= {name: f"np.arc{name[1:]}" for name in FURTHER if name[0] == "a"}
_ON_NUMBERS = {"min": "min", "max": "max", "abs": "abs", "where": "np.where"}


class Coefficients:
    """What an equation gets its constants from: `c.name`, and `"name" in c` for optional ones."""

    def __init__(self, named: Mapping[str, Expr]) -> None:
        self._named = named

    def __getattr__(self, name: str) -> Expr:
        return self._named[name]

    def __contains__(self, name: str) -> bool:
        return name in self._named

    def under(self, prefix: str) -> "Coefficients":
        """Those whose names start so, by the rest of their names."""
        own = (name for name in self._named if name.startswith(prefix))
        return Coefficients({name.removeprefix(prefix): self._named[name] for name in own})


# Takes the state, or a list of them if there are several.
Written = Callable[[Any, Coefficients], Sequence[Operand]]
Change = Callable[[Sequence[Any], Any], tuple[Any, Any]]
# A program that gives functions of one variable and then their slopes, and its scalars.
Call = tuple[Program, list[float]]


def run_call(call: Call, variable: FloatArray) -> tuple[FloatArray, FloatArray]:
    program, scalars = call
    points = Points(np.ascontiguousarray(variable, dtype=float).reshape(1, -1))
    both = program.run(scalars, points).outputs
    both = both.reshape(2, len(both) // 2, *variable.shape)
    return both[0], both[1]


class Equation:
    """Functions of one state, or of several `states` along the first axis of an array. It is
    compiled once for each set of coefficients' names.

    If `pointwise`, each coefficient is a NumPy number, or an array with one for each point. `pairs`
    has the function and the state of each slope; with several states, those of zero are left out.
    """

    def __init__(
        self,
        written: Written,
        coefficients: Mapping[str, Any],
        pointwise: bool = False,
        states: int = 1,
    ) -> None:
        self.coefficients: Mapping[str, float] = coefficients
        self.written, self.states = written, states
        self._form = _Form(written, tuple(coefficients), pointwise, states)
        self.size = len(_traced(self._form)[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return Equation, (self.written, self.coefficients, self._form.pointwise, self.states)

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        return _by_state(self._form)[0]

    @cached_property
    def _evaluate(self) -> Callable[[FloatArray], FloatArray]:
        """Most laws of a fit are made only for their coefficients."""
        return self._bound(_by_state(self._form)[1])

    def _bound(self, bind: "_Binder") -> Callable[[FloatArray], FloatArray]:
        if not self._form.pointwise:
            return bind(*self.coefficients.values())
        # A user's formula may have no value somewhere, which its caller finds out and reports.
        with np.errstate(all="ignore"):
            evaluate = bind(*self.coefficients.values())

        def quietly(state: FloatArray) -> FloatArray:
            with np.errstate(all="ignore"):
                return evaluate(state)

        return quietly

    def __call__(self, state: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The functions and their slopes by the state, each stacked along a new first axis."""
        if call := self.call():
            return run_call(call, state)
        both = self._evaluate(state)
        return both[: self.size], both[self.size :]

    def call(self, change: Change | None = None, settings: Sequence[float] = ()) -> Call | None:
        """For the kernel, if that can run it. It may be of another variable, which a `change` with
        these settings turns into the state and the state's slope.
        """
        program = _program(self._form, change, len(settings)) if kernel.library() else None
        return (program, [*settings, *self.coefficients.values()]) if program else None

    def by_coefficients(self, state: FloatArray, places: Sequence[int] | None = None) -> FloatArray:
        """The slopes by the coefficients at `places`, or by all: (coefficients, functions, ...)."""
        places = range(len(self.coefficients)) if places is None else places
        every = self._bound(_by_coefficients(self._form, tuple(places)))(state)
        return every.reshape(-1, self.size, *every.shape[1:])

    def recorded(self, state: Number) -> list[Any]:
        """The functions of one state, on its tape. The coefficients may be on that too."""
        return _routine(self._form)(state.tape, [state, *self.coefficients.values()])

    def expressions(self, state: Expr | Sequence[Expr]) -> list[Expr]:
        """With the numbers put in, for export."""
        c = Coefficients({name: as_expression(x) for name, x in self.coefficients.items()})
        return [as_expression(own) for own in self.written(state, c)]


class _Form(NamedTuple):
    written: Written
    names: tuple[str, ...]
    pointwise: bool
    states: int


_Binder = Callable[..., Callable[[FloatArray], FloatArray]]


@cache
def _traced(form: _Form) -> tuple[list[Expr], list[Expr], list[Expr]]:
    """The functions, and the symbols of the states and of the coefficients."""
    states = [symbol(f"x[{k}]" if form.states > 1 else "x") for k in range(form.states)]
    symbols = [symbol(f"c{k}", varies=False) for k in range(len(form.names))]
    named = Coefficients(dict(zip(form.names, symbols, strict=True)))
    functions = form.written(states if form.states > 1 else states[0], named)
    return [as_expression(own) for own in functions], states, symbols


@cache
def _routine(form: _Form) -> Routine:
    functions, states, symbols = _traced(form)
    return Routine(functions, [*states, *symbols])


@cache
def _program(form: _Form, change: Change | None, settings: int) -> Program | None:
    if form.pointwise or form.states > 1:
        return None
    tape = Tape()
    scalars = [tape.scalar(math.nan) for _ in range(settings + len(form.names))]
    state, stretch = variable, _ = tape.by_row(), 1.0
    if change:
        state, stretch = change(scalars[:settings], variable)
    try:
        functions = _routine(form)(tape, [apply("like", state, variable), *scalars[settings:]])
    except TypeError:
        return None
    return Program(
        tape, [*functions, *(slope(f, variable, like=True) * stretch for f in functions)]
    )


@cache
def _by_state(form: _Form) -> tuple[tuple[tuple[int, int], ...], _Binder]:
    functions, states, symbols = _traced(form)
    found = {
        (place, k): own
        for k, state in enumerate(states)
        for place, own in enumerate(slopes(functions, state))
        if own.value != 0 or form.states == 1
    }
    return (*found,), _compiled([*functions, *found.values()], symbols, form)


@cache
def _by_coefficients(form: _Form, places: tuple[int, ...]) -> _Binder:
    functions, _, symbols = _traced(form)
    return _compiled([own for k in places for own in slopes(functions, symbols[k])], symbols, form)


def _compiled(outputs: Sequence[Expr], coefficients: Sequence[Expr], form: _Form) -> _Binder:
    """What does not vary is worked out once, on binding. No user's text reaches this code."""
    lines: dict[bool, dict[str, str]] = {False: {}, True: {}}

    def named(code: str, *, varies: bool) -> str:
        return lines[varies].setdefault(code, f"{'st'[varies]}{len(lines[varies])}")

    def variable(node: Expr, operands: list[str]) -> str:
        if node.operation == "like":
            return operands[0]
        if not operands:
            return node.value if node.operation == "symbol" else f"({node.value!r})"
        if node.varies:
            # NumPy would convert a plain number anew at each call.
            operands = [
                text if own.varies else named(f"np.asarray({text})", varies=False)
                for own, text in zip(node.operands, operands, strict=True)
            ]
        return named(_code(node, operands, form.pointwise), varies=node.varies)

    results = fold(outputs, variable)
    source = [
        f"def bind({', '.join(own.value for own in coefficients)}):",
        *(f"  {name} = {code}" for code, name in lines[False].items()),
        "  def evaluate(x):",
        *(f"    {name} = {code}" for code, name in lines[True].items()),
        f"    out = np.empty(({len(outputs)}, *x.shape[{int(form.states > 1)}:]))",
        *(f"    out[{row}] = {name}" for row, name in enumerate(results)),
        "    return out",
        "  return evaluate",
    ]
    scope: dict[str, Any] = {"np": np, "math": math, "inf": math.inf, "nan": math.nan}
    exec("\n".join(source), scope)
    bind: _Binder = scope["bind"]
    return bind


def _code(node: Expr, operands: list[str], pointwise: bool) -> str:
    name = node.operation
    if not name.isalnum():
        return f" {name} ".join(operands)
    if name == "softplus":
        return f"np.logaddexp(0.0, {operands[0]})"
    function = (
        _ON_ARRAYS.get(name, f"np.{name}") if node.varies or pointwise else _ON_NUMBERS.get(name)
    )
    return as_product(node, operands[0]) or f"{function or f'math.{name}'}({', '.join(operands)})"
