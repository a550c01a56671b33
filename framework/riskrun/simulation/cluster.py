"""Runs blocks on a Dask cluster. Its workers need riskrun and the plugins, but no data file."""

import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import cache, lru_cache
from importlib import metadata
from typing import Any

from riskrun.core.blas import one_blas_thread
from riskrun.core.errors import InputError, PluginError
from riskrun.core.registry import Registry
from riskrun.simulation.cluster_fitness import check_cluster
from riskrun.simulation.workers import Item, Result, Workers

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 20
_MOST_ITEMS_A_TASK = 16
_unpickled = lru_cache(maxsize=4)(pickle.loads)
_hold_blas = cache(one_blas_thread)
"""For a worker's life: its threads run tasks side by side, so none may lift the limit."""


class Cluster(Workers):
    """Maps on a Dask cluster. A worker that dies costs time, and changes nothing."""

    def __init__(self, address: str, count: int | None = None) -> None:
        super().__init__(count)
        try:
            from distributed import Client
        except Exception as error:
            raise InputError(
                f"--scheduler needs Dask's `distributed`, which does not load ({error}); "
                'run `pip install ".[dask]"` in a clone of riskrun'
            ) from None
        self.address = address
        # Dask logs tracebacks and warnings of its own for faults that are reported here.
        self._closing = ExitStack()
        self._closing.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Mismatched versions")
        for log in map(logging.getLogger, ("distributed", "distributed.client", "asyncio")):
            self._closing.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError):
            self._closing.close()
            raise InputError(
                f"no Dask scheduler answers at {address}; check the address (like "
                "tcp://host:8786) and that it runs this machine's version of `distributed`, or "
                "leave --scheduler out to run on this machine"
            ) from None
        self._vetted: set[str] | None = None
        try:
            self._threads()
        except InputError:
            self.close()
            raise

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        if len(items) < 2:
            yield from map(work, items)
            return
        threads = self._await_workers()
        # The job is a task and not scattered data, so the scheduler can rebuild it after a loss.
        job = self._client.submit(bytes, pickle.dumps(work), pure=False)
        size = max(1, min(_MOST_ITEMS_A_TASK, len(items) // (4 * threads)))
        pending: deque[Any] = deque()
        for start in range(0, len(items), size):
            batch = pickle.dumps(items[start : start + size])
            pending.append(self._client.submit(_remote(), job, batch, _versions(), pure=False))
            if len(pending) > 3 * threads:
                yield from self._collect(pending.popleft())
        while pending:
            yield from self._collect(pending.popleft())

    def _await_workers(self) -> int:
        deadline = time.monotonic() + _NO_WORKER_SECONDS
        while not (threads := self._threads()):
            if time.monotonic() > deadline:
                raise InputError(
                    f"the scheduler at {self.address} has had no worker for {_NO_WORKER_SECONDS} "
                    f"seconds; start some with `dask worker {self.address}`, from the same version "
                    "of `distributed` as the scheduler"
                )
            time.sleep(0.2)
        return threads

    def _threads(self) -> int:
        """How many the workers have. Any worker that has joined is vetted first."""
        try:
            threads = self._client.nthreads()
            if self._vetted is None or threads.keys() - self._vetted:
                self._vetted = set(threads)
                check_cluster(self._client, has_workers=bool(threads))
        except (OSError, AttributeError, RuntimeError):
            raise self._lost() from None
        return int(sum(threads.values()))

    def _lost(self) -> InputError:
        return InputError(f"the scheduler at {self.address} was lost; restart it, and run again")

    def _collect(self, future: Any) -> list[Any]:
        from distributed import KilledWorker

        while True:
            try:
                fault, answer = future.result(timeout=2)
                break
            except TimeoutError:
                self._await_workers()
            except KilledWorker:
                self._threads()
                message = "workers died again and again on one block; give them more memory"
                raise InputError(message) from None
            except (CancelledError, OSError):
                raise self._lost() from None
        if fault:
            raise PluginError(f"a worker of {self.address} {fault}")
        results: list[Any] = pickle.loads(answer)
        return results

    def close(self) -> None:
        super().close()
        self._client.close(timeout=_CONNECT_SECONDS)
        self._closing.close()


@cache
def _versions() -> dict[str, str]:
    """The version of riskrun and of each plugin here, by the module of its entry point."""
    registry, versions = Registry.installed(), {}
    for point in metadata.entry_points(group="riskrun"):
        if point.dist:
            # Builds that differ in these give other last digits.
            facts = registry.environment_of(point.dist.name).items()
            build = "".join(f" ({key}: {value})" for key, value in facts)
            versions[point.module.split(".")[0]] = f"{point.dist.name} {point.dist.version}{build}"
    return versions


def _remote() -> Callable[[bytes, bytes, dict[str, str]], tuple[str | None, bytes]]:
    # A local function travels by value, so a worker without riskrun can still say so.
    def run_blocks(job: bytes, batch: bytes, versions: dict[str, str]) -> tuple[str | None, bytes]:
        try:
            from riskrun.simulation.cluster import run_batch

            return run_batch(job, batch, versions)
        except ModuleNotFoundError as error:
            module = (error.name or "").split(".")[0]
            return f"lacks {versions.get(module, module)}; install it on every worker", b""

    return run_blocks


def run_batch(job: bytes, batch: bytes, versions: dict[str, str]) -> tuple[str | None, bytes]:
    """On a worker: what is wrong with it, or else the pickled results."""
    for module, version in versions.items():
        own = _versions().get(module, version)
        if own != version and module.encode() in job:
            return (
                f"has {own}, not {version}; install the same version everywhere, in the same way",
                b"",
            )
    _hold_blas()
    return None, pickle.dumps(list(map(_unpickled(job), pickle.loads(batch))))
