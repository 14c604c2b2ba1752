"""How far a long piece of work has come, for whoever cares to show it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")
# Gets what is being done, how much of it is finished, and out of how much, if that is known.
Watcher = Callable[[str, int, int | None], None]


@dataclass
class _Watch:
    watcher: Watcher
    busy: bool = False
    stage: str = ""
    steps: int = 0


_WATCH: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    token = _WATCH.set(_Watch(watcher))
    try:
        yield
    finally:
        _WATCH.reset(token)


def tracked(items: Collection[_Item], title: str) -> Iterator[_Item]:
    """The items in turn. Of loops within loops, only the outermost is reported."""
    if len(items) < 2 or (watch := _WATCH.get()) is None or watch.busy:
        yield from items
        return
    watch.busy = True
    try:
        for done, item in enumerate(items):
            watch.watcher(title, done, len(items))
            yield item
    finally:
        watch.busy = False
        watch.watcher(title, len(items), len(items))


def count(title: str, done: int, total: int) -> None:
    """For work that is done elsewhere, and comes back in any order."""
    if (watch := _WATCH.get()) is not None:
        watch.watcher(title, done, total)


@contextmanager
def stage(title: str) -> Iterator[None]:
    """Work of unknown length, which reports each `step`."""
    if (watch := _WATCH.get()) is None or watch.busy:
        yield
        return
    watch.busy, watch.stage, watch.steps = True, title, 0
    try:
        yield
    finally:
        watch.busy, watch.stage = False, ""
        watch.watcher(title, watch.steps, watch.steps)


def step(detail: str) -> None:
    if (watch := _WATCH.get()) is not None and watch.stage:
        watch.steps += 1
        watch.watcher(f"{watch.stage}: {detail}", watch.steps, None)
