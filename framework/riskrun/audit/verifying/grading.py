"""Decides how far a replayed figure is from the recorded one."""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from functools import cache

from riskrun.audit.integrity.figures import Move, RowKey, is_same, keyed
from riskrun.render.cells import is_number
from riskrun.render.flat import RESULTS, Rows

_ERRORS = 4
"""How many standard errors of their difference two simulations may lie apart."""
_ERROR_RATIO = 3
"""By what factor two estimates of one standard error may differ."""
_NOISE_MARGIN = 3
"""By what factor a move may exceed the largest that other seeds cause in its column."""


class Verdict(IntEnum):
    IDENTICAL = 0
    EQUAL_TO_ROUNDING = 1
    WITHIN_MONTE_CARLO_ERROR = 2
    DIFFERENT = 3

    def __str__(self) -> str:
        return self.name.replace("_", " ").lower().replace("monte carlo", "Monte Carlo")

    @property
    def passes(self) -> bool:
        return self <= Verdict.EQUAL_TO_ROUNDING


class Grader:
    """A figure with a standard error is held to it. For any other, replays on other seeds show
    whether it is simulated at all, and how far it wanders."""

    def __init__(
        self,
        replayed: Mapping[str, Rows],
        on_other_seeds: Callable[[], Sequence[Mapping[str, Rows]]],
    ) -> None:
        self._replayed, self._others = replayed, cache(on_other_seeds)
        self._noise = cache(self._spread_over_seeds)

    def grade(self, table: str, keys: Sequence[str], move: Move) -> Verdict:
        if move.is_rounding:
            return Verdict.EQUAL_TO_ROUNDING
        is_noise = self._is_noise(table, keys, move)
        return Verdict.WITHIN_MONTE_CARLO_ERROR if is_noise else Verdict.DIFFERENT

    def _is_noise(self, table: str, keys: Sequence[str], move: Move) -> bool:
        if move.size is None:
            return False
        if move.error and abs(move.size) <= _ERRORS * move.error:
            return True
        low, high = sorted((move.before, move.after))
        if move.column.endswith("_se") and high <= _ERROR_RATIO * low:
            return True
        # Elsewhere an error may not be all: a histogram's bins themselves move with the seed.
        if move.error and table == RESULTS:
            return False
        moving, spread = self._noise(table, tuple(keys), move.column)
        # A count can come out the same on a few seeds by chance.
        is_simulated = move.row in moving or bool(move.error) or type(move.after) is int
        return is_simulated and abs(move.size) <= _NOISE_MARGIN * spread

    def _spread_over_seeds(
        self, table: str, keys: Sequence[str], column: str
    ) -> tuple[set[RowKey], float]:
        runs = [keyed(tables.get(table, ()), keys) for tables in (self._replayed, *self._others())]
        moving, spread = set(), 0.0
        for row in runs[0]:
            values = [v for run in runs if is_number(v := run.get(row, {}).get(column))]
            if values and not is_same(min(values), max(values)):
                moving.add(row)
                spread = max(spread, max(values) - min(values))
        return moving, spread
