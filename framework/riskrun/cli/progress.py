"""A progress bar that appears only on a terminal, and only once a run has taken a while."""

import sys
import time
from typing import Any

_QUIET_SECONDS = 1.0


class ProgressBar:
    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS if sys.stderr.isatty() else float("inf")
        self._bar: Any = None

    def __call__(self, label: str, done: int, total: int) -> None:
        if time.monotonic() < self._due:
            return
        if self._bar is None:
            self._start()
        self._bar.update(self._task, description=label, completed=done, total=total)

    def _start(self) -> None:
        from rich import progress

        from riskrun.render.terminal import console

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.completed:,.0f} of {task.total:,.0f}"),
            progress.TimeElapsedColumn(),
            console=console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1)
        self._bar.start()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
