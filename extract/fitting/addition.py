"""An optional part of a model. `selection` decides whether the data need it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from extract.circuits.parameters import Card

if TYPE_CHECKING:
    from extract.fitting.solution import Solution

# The deviance that an addition must gain; one parameter gains this by chance once in 100,000.
PRICE, PRICE_PER_PARAMETER = 16.0, 4.0


@dataclass(frozen=True)
class Addition:
    """An optional part of the model, judged by the data of one `kind`.

    `starts` gives the model with the part, from each start worth trying; none if it cannot
    apply. `objection` says what is unphysical about a result, if anything. A `costly` part is
    tried only while the residuals are systematic and no part of a lower cost is kept. Each of its
    `refinements` is dropped again unless the data need it. A `hint` gives values at which the
    part all but vanishes; it is then tried only if the slopes there promise a gain. The
    `unbounded` names may stop at a limit and still be physical; at the lower one they are held.
    """

    title: str
    kind: str
    names: tuple[str, ...]
    starts: Callable[[Solution], Iterable[Solution]]
    objection: Callable[[Solution], str] = lambda _: ""
    costly: int = 0
    price: float = PRICE
    refinements: tuple[str, ...] = ()
    unbounded: tuple[str, ...] = ()
    hint: Callable[[Solution], Card] | None = None


def simple(
    title: str,
    kind: str,
    start: Card | Callable[[Solution], Card],
    *names: str,
    objection: Callable[[Solution], str] = lambda _: "",
    costly: int = 0,
) -> Addition:
    """An addition with one start, which is empty where the part cannot apply."""

    def starts(solution: Solution) -> list[Solution]:
        values = start(solution) if callable(start) else start
        return [solution.freeing(values)] if values else []

    return Addition(title, kind, names, starts, objection, costly)
