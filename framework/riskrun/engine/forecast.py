"""Says early that a run will be long. The clock decides, so none of this goes on record."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

_LONG_SECONDS = 600
_TRIAL_SECONDS = 3.0


@dataclass(frozen=True)
class _Work:
    quicker_way: Callable[[], str | None]
    repeats: int


class Forecast(threading.local):
    """Extends the pace of each task's first seconds to its end. Each thread has its own."""

    def __init__(self) -> None:
        self._began, self._has_spoken = monotonic(), False
        self._starts: dict[str, tuple[float, int]] = {}
        self._done: dict[str, int] = {}
        self._works: list[_Work] = []

    @contextmanager
    def during(self, quicker_way: Callable[[], str | None], repeats: int = 0) -> Iterator[None]:
        """The tasks inside have this remedy, and as much work again follows `repeats` times."""
        if not self._works:
            self._done.clear()
        self._works.append(_Work(quicker_way, repeats))
        try:
            yield
        finally:
            self._works.pop()

    def hear(self, label: str, done: int, total: int) -> None:
        now = monotonic()
        if done <= self._done.get(label, done):  # A new task, or the same again.
            self._starts[label] = now, done
        self._done[label], (since, done_then) = done, self._starts[label]
        if now - since >= _TRIAL_SECONDS and not self._has_spoken:
            repeats = self._works[0].repeats if self._works else 0
            left = (total - done + repeats * total) * (now - since) / (done - done_then)
            if now - self._began + left > _LONG_SECONDS:
                self._speak(label, left)

    def _speak(self, label: str, seconds: float) -> None:
        self._has_spoken = True
        remedy = next(filter(None, (work.quicker_way() for work in self._works)), None)
        notice = f"note: at the pace of '{label}', this run needs about {_span(seconds)} more"
        logging.getLogger("riskrun").warning(f"{notice}; {remedy}" if remedy else notice)


def _span(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
