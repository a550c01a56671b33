"""Finds the past values that a later run's histories give otherwise than an earlier run's."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from riskrun.core.arrays import Dates, Floats
from riskrun.core.errors import InputError
from riskrun.tables.layouts.history import Series
from riskrun.tables.reader import Tables
from riskrun.tables.source import TableSource
from riskrun.tables.words import folded

_ROUNDING = 1e-12
"""As between a number's text and a workbook's copy of it."""


@dataclass(frozen=True)
class Restatement:
    """One series' restated values. NaN stands for a value that a run did not have."""

    series: str
    dates: Dates
    before: Floats
    after: Floats
    is_used: bool
    """Whether either run took a figure from the series."""

    def row(self, at: int) -> tuple[date, float | None, float | None]:
        was, now = (None if np.isnan(v[at]) else float(v[at]) for v in (self.before, self.after))
        return self.dates[at].item(), was, now

    def rows(self) -> Iterator[tuple[date, float | None, float | None]]:
        return map(self.row, range(len(self.dates)))


@dataclass(frozen=True)
class Reading:
    """A series as a history has it, before any factor is made of it."""

    name: str
    table: int
    """Which of the run's histories has it."""
    series: Series
    is_used: bool


class NotingTables(Tables):
    """A run's reader, which notes how it is asked for series."""

    def __init__(self, tables: Tables) -> None:
        vars(self).update(vars(tables))
        self._calls: list[tuple[TableSource, dict[str, Any], dict[str, Series]]] = []

    def series(self, source: TableSource, names: Sequence[str], **how: Any) -> dict[str, Series]:
        found = super().series(source, names, **how)
        self._calls.append((source, how, found))
        return found

    def readings(self) -> list[Reading]:
        """Those so far, and the other series of the same histories."""
        sources: list[TableSource] = []
        found: dict[tuple[int, str], Reading] = {}
        for is_used in (True, False):
            for source, how, read in self._calls:
                if source not in sources:
                    sources.append(source)
                table, column = sources.index(source), how.get("value_column")
                for name, series in (read if is_used else self._others(source, how, read)).items():
                    label = f"{name} ({column})" if column else name
                    found.setdefault((table, folded(label)), Reading(label, table, series, is_used))
        return list(found.values())

    def _others(
        self, source: TableSource, how: Mapping[str, Any], read: Mapping[str, Series]
    ) -> dict[str, Series]:
        """No run needed them, so one that cannot be read is no fault."""
        known, names = set(map(folded, read)), []
        with suppress(InputError):
            names = [name for name in self.series_names(source) if folded(name) not in known]
            return super().series(source, names, **how) if names else {}
        found: dict[str, Series] = {}
        for name in names:
            with suppress(InputError):
                found |= super().series(source, [name], **how)
        return found


def restatements(
    before: Sequence[Reading], after: Sequence[Reading], until: date | None
) -> list[Restatement]:
    """Up to the earlier run's date. The series that the runs used come first."""
    counts = Counter(folded(r.name) for r in before) | Counter(folded(r.name) for r in after)

    def key(reading: Reading) -> tuple[str, int | None]:
        name = folded(reading.name)
        return name, reading.table if counts[name] > 1 else None

    old = {key(reading): reading for reading in before}
    found = (_compared(old[key(new)], new, until) for new in after if key(new) in old)
    return sorted(filter(None, found), key=lambda restated: not restated.is_used)


def _compared(old: Reading, new: Reading, until: date | None) -> Restatement | None:
    both = old.series, new.series
    if not all(len(series.dates) for series in both):
        return None
    # A history that is cut at its start, or has grown at its end, restates nothing.
    first = max(series.dates[0] for series in both)
    last = np.datetime64(until, "D") if until else min(series.dates[-1] for series in both)
    dates = np.union1d(old.series.dates, new.series.dates)
    dates = dates[(first <= dates) & (dates <= last)]
    was, now = (_on(dates, series) for series in both)
    differs = ~np.isclose(was, now, rtol=_ROUNDING, atol=0)
    if not differs.any():
        return None
    is_used = old.is_used or new.is_used
    return Restatement(new.name, dates[differs], was[differs], now[differs], is_used)


def _on(dates: Dates, series: Series) -> Floats:
    rows = np.minimum(np.searchsorted(series.dates, dates), len(series.dates) - 1)
    return np.where(series.dates[rows] == dates, series.values[rows], np.nan)
