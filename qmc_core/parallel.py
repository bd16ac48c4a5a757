"""Where independent pieces of work run: local threads by default, or any executor such as a Dask client."""

from __future__ import annotations

import functools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from qmc_core.errors import InputError, integer

T = TypeVar("T")
R = TypeVar("R")

_thread = threading.local()


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The shared threads. A forked child has none of its parent's, hence one pool per ``process``."""
    return ThreadPoolExecutor(max(32, 2 * core_count()), "qmc", lambda: setattr(_thread, "pooled", True))


@dataclass(frozen=True)
class Workers:
    """Runs a function over items and gives the results in order.

    ``executor`` is anything with ``submit``: a ``concurrent.futures`` executor or a Dask client. The function
    and items must then be picklable. Without one, up to ``threads`` local threads do the work.
    """

    threads: int | None = None
    executor: Any = None

    def __post_init__(self) -> None:
        if self.threads is not None:
            object.__setattr__(self, "threads", integer("threads", self.threads, 1, 1024))
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError("executor", "must be a Dask client or a concurrent.futures executor")

    @property
    def count(self) -> int:
        """How many items are worked on at once."""
        if hasattr(self.executor, "nthreads"):
            return max(1, sum(self.executor.nthreads().values()))
        if self.executor is None and getattr(_thread, "pooled", False):
            return 1  # already on the pool: waiting for it here could deadlock
        return self.threads or core_count()

    @property
    def local(self) -> Workers:
        """The same threads without the executor, for work on arrays in this process."""
        return Workers(self.threads)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Lazily, with a bounded number of items in flight. Closing the iterator cancels the rest."""
        count = self.count
        if self.executor is None and count == 1:
            yield from map(function, items)
            return
        executor = self.executor or _pool(os.getpid())
        options = {"pure": False} if hasattr(executor, "nthreads") else {}
        ahead = count if self.executor is None else 2 * count
        pending: deque[Any] = deque()
        try:
            for item in items:
                if len(pending) == ahead:
                    yield pending.popleft().result()
                pending.append(executor.submit(function, item, **options))
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def split(self, function: Callable[[int, int], R], length: int, grain: int = 1) -> list[R]:
        """``function(start, stop)`` on local threads, over parts of ``range(length)`` no shorter than ``grain``."""
        parts = length // max(grain, 1)
        if parts < 2 or (parts := min(parts, self.local.count)) < 2:
            return [function(0, length)]
        edges = [length * part // parts for part in range(parts + 1)]
        others = [_pool(os.getpid()).submit(function, *edges[p : p + 2]) for p in range(1, parts)]
        return [function(edges[0], edges[1]), *(future.result() for future in others)]


def connect(address: str) -> Any:
    """A client of the Dask scheduler at ``address``, to use as an executor."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler", "Dask is not installed; install this package's 'dask' extra") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError("scheduler", f"no Dask scheduler answers at {address!r} ({error})") from None
