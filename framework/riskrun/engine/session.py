"""What a run shares with every run derived from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from riskrun.core.errors import InputError, Problem
from riskrun.core.findings import Finding
from riskrun.engine.choices import Choices
from riskrun.engine.forecast import Forecast
from riskrun.losses.cell import LossProcess
from riskrun.simulation.workers import Workers
from riskrun.tables.grids import Grids
from riskrun.tables.layouts.records import Row

Progress: TypeAlias = Callable[[str, int, int], None]
"""Is told a task's label, how much of it is done, and how much there is."""


@dataclass
class Session:
    """The files, the workers and the warnings."""

    grids: Grids
    workers: Workers
    listener: Progress | None = None
    forecast: Forecast = field(default_factory=Forecast)
    findings: dict[tuple[str, str], Finding] = field(default_factory=dict)
    """The warnings in order, each code and message once."""
    used: set[str] = field(default_factory=set)
    """The parts of the model that any of the runs has asked for."""
    rows: dict[int, tuple[object, Row]] = field(default_factory=dict)
    """The table row of each position that came from one, by the position's identity."""
    makers: dict[str, LossProcess] = field(default_factory=dict)
    """The loss process that made each cell, by the cell's name."""
    choices: Choices = field(default_factory=Choices)

    def progress(self, label: str, done: int, total: int) -> None:
        self.forecast.hear(label, done, total)
        if self.listener:
            self.listener(label, done, total)

    def placed_in_tables(self, error: InputError) -> InputError:
        """The error, with each problem about a table's position pointing at its row."""
        return InputError.of(map(self._placed, error.problems))

    def _placed(self, problem: Problem) -> Problem:
        if problem.place or id(problem.component) not in self.rows:
            return problem
        _, row = self.rows[id(problem.component)]
        key = next((str(key) for key in problem.key if key in row.cells), None)
        return Problem(problem.message, row.place(key))
