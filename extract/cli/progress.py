"""A progress bar on the terminal, once a command has run for long enough to need one."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from extract.progress import watched

_PATIENCE_S = 1.0


class _Bar:
    def __init__(self) -> None:
        self._due = monotonic() + _PATIENCE_S
        self._bar: Any = None

    def __call__(self, title: str, done: int, total: int | None) -> None:
        if done == total or monotonic() < self._due:
            self.close()
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress

            count = MofNCompleteColumn() if total else "step {task.completed}"
            columns = "{task.description}", BarColumn(), count
            self._bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(title, total=total)
            self._bar.start()
        self._bar.update(0, description=title, completed=done, total=total)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._bar = None


@contextmanager
def progress_bar() -> Iterator[None]:
    """It is gone before anything is printed, since results are printed outside all loops."""
    if not sys.stderr.isatty():
        yield
        return
    bar = _Bar()
    try:
        with watched(bar):
            yield
    finally:
        bar.close()
