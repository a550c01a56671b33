"""Maps work over blocks, in order. The results never depend on who computes them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_DEFAULT_THREADS = 16
_LARGE_ARRAY_BYTES = 30 * 2**20


@cache
def _keep_freed_memory() -> None:
    """glibc hands a block's arrays back to the system and faults them in again for the next one,
    which can cost a third of a run. Once it has freed one large array, it keeps smaller ones."""
    np.empty(_LARGE_ARRAY_BYTES, np.uint8)


def _usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Workers:
    """Threads. NumPy releases the interpreter's lock for nearly all of a block's work."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or min(_usable_cores(), _MOST_DEFAULT_THREADS)
        _keep_freed_memory()
        self._inside = threading.local()
        self._pool = ThreadPoolExecutor(self.count, "riskrun", self._mark_thread)

    def _mark_thread(self) -> None:
        self._inside.is_worker = True

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """`work(item)` for each item, in order. On a cluster, `work` must pickle."""
        return self.map_here(work, items)

    def map_here(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """The same on this machine's threads, for work that does not pickle."""
        if self.count == 1 or len(items) < 2 or hasattr(self._inside, "is_worker"):
            yield from map(work, items)
            return
        # Only a few run ahead, so that results do not pile up and Ctrl-C leaves little to wait for.
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(self._pool.submit(work, item))
                if len(pending) > 3 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
