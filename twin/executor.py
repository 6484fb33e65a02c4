"""Where a sweep runs: in this thread, on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from ..monitor.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with a sweep's label, how many of its tasks are done, and how many it has."""

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Executor:
    """Without a `pool`, tasks run one by one in the calling thread."""

    pool: futures.Executor | None = None
    progress: Progress | None = None

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], label: str = "Measuring"
    ) -> list[Result]:
        """The results in the order of `tasks`. For a cluster, both must pickle."""
        tasks, results = list(tasks), []
        report = self.progress or (lambda *_: None)
        report(label, 0, len(tasks))
        for result in (self.pool.map if self.pool else map)(function, tasks):
            results.append(result)
            report(label, len(results), len(tasks))
        return results


SERIAL = Executor()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_executor(
    scheduler: str | None = None, progress: Progress | None = None
) -> Iterator[Executor]:
    """Threads on every core (the kernel releases the GIL), or the Dask cluster at `scheduler`."""
    if scheduler is None:
        pool = futures.ThreadPoolExecutor(available_cores())
        try:
            yield Executor(pool, progress)
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: in brinkwatch's source folder, run pip install '.[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: {error}") from None
    with client:
        yield Executor(client.get_executor(pure=False), progress)
