"""Running fits on this machine's cores or on a Dask cluster, and outliving a worker's death."""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from extract.errors import InputError
from extract.workflow.batch.device import Task, failure, fit_one
from extract.workflow.batch.store import Files, Record

Named = tuple[str, Task]
Outcome = tuple[Record, Files]

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_QUEUED_PER_WORKER, _CONNECT_S = 3, 15
# A cluster that grows on demand needs some time to start its first worker.
_LOOK_EVERY_S, _NO_WORKERS_S = 2.0, 60.0
log = logging.getLogger("extract")


def run_all(
    tasks: Sequence[Named], jobs: int | None, scheduler: str | None
) -> Generator[tuple[str, Outcome], None, None]:
    """Each outcome as it comes."""
    if tasks and scheduler is not None:
        yield from _on_cluster(deque(tasks), scheduler)
    elif tasks:
        yield from _on_cores(deque(tasks), jobs)


def _on_cores(queue: deque[Named], jobs: int | None) -> Iterator[tuple[str, Outcome]]:
    import loky

    def drained(
        waiting: deque[Named], count: int, lost: list[Named]
    ) -> Iterator[tuple[str, Outcome]]:
        pool = loky.ProcessPoolExecutor(
            count, env=_ONE_THREAD, initializer=_end_with_parent, initargs=(os.getpid(),)
        )
        try:
            yield from _drain(pool, waiting, count * _QUEUED_PER_WORKER, lost)
        finally:
            pool.shutdown(kill_workers=True)

    while queue:
        suspects: list[Named] = []
        yield from drained(queue, min(jobs or loky.cpu_count(), len(queue)), suspects)
        # A dead worker takes the whole pool with it, so each fit in flight is tried again alone.
        for suspect in suspects:
            fatal: list[Named] = []
            yield from drained(deque([suspect]), 1, fatal)
            if fatal:
                yield (
                    suspect[0],
                    failure("its fit killed the worker, perhaps for want of memory", final=False),
                )


def _on_cluster(queue: deque[Named], address: str) -> Iterator[tuple[str, Outcome]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'diode-extract[dask]'") from None
    try:
        client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        watch = _Watch(client, address)
        while queue:
            # The scheduler itself moves the fits of a dead worker to the others.
            lost: list[Named] = []
            window = _QUEUED_PER_WORKER * max(sum(client.nthreads().values()), 16)
            yield from _drain(client.get_executor(pure=False), queue, window, lost, watch)
            if client.status != "running":
                raise InputError(f"the scheduler at {address} went away; run again to resume")
            for name, _ in lost:
                yield (
                    name,
                    failure(
                        "the cluster could not run its fit, or it killed its workers", final=False
                    ),
                )


class _Watch:
    """Dask keeps tasks queued for ever where there is no worker. Each call looks for one."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._alone_since: float | None = None

    def __call__(self) -> None:
        try:
            has_workers = self._client.status != "running" or self._client.nthreads()
        except OSError:
            # A scheduler that went away cancels its tasks, which ends the wait.
            return
        if has_workers:
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = time.monotonic()
            told = "The scheduler at %s has no workers; waiting %g s for one"
            log.warning(told, self._address, _NO_WORKERS_S, extra={"at_once": True})
        elif time.monotonic() - self._alone_since > _NO_WORKERS_S:
            raise InputError(
                f"the scheduler at {self._address} has no workers; start some with 'dask worker "
                f"{self._address}', or leave out --scheduler, and run again to resume"
            )


def _drain(
    pool: Executor,
    queue: deque[Named],
    window: int,
    lost: list[Named],
    while_waiting: Callable[[], None] = lambda: None,
) -> Iterator[tuple[str, Outcome]]:
    """Until the queue is empty or a task is `lost`. A short window keeps memory flat."""
    running: dict[Future[Outcome], Named] = {}
    while running or (queue and not lost):
        while queue and not lost and len(running) < window:
            named = queue.popleft()
            try:
                running[pool.submit(fit_one, named[1])] = named
            except RuntimeError:
                lost.append(named)
        done = wait(running, _LOOK_EVERY_S, FIRST_COMPLETED).done
        if running and not done:
            while_waiting()
        for future in done:
            named = running.pop(future)
            if future.cancelled() or future.exception() is not None:
                lost.append(named)
            else:
                yield named[0], future.result()


def _end_with_parent(parent: int) -> None:
    """So that a killed batch leaves no workers behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
