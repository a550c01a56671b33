"""Several price series on common dates, under the scenario's rule for gaps."""

from functools import reduce

import numpy as np

from riskrun import Dates, Floats, InputError, Run, Settings, TableSource, listing, series_warnings

_LONGEST_HOLE = {"day": 31, "week": 62, "month": 186}


def common_prices(
    source: Settings, history: TableSource, names: list[str] | None, run: Run
) -> tuple[Dates, Floats]:
    """The dates, and the prices on them (dates x series). Errors point at the keys of `source`."""
    names = names or run.tables.series_names(history)
    if not names:
        raise source.error("this table holds no series; give a table of dated prices", "history")
    if len(set(names)) < len(names):
        raise source.error("a series is named twice; remove one", "names")
    found = run.tables.series(history, names, until=run.scenario.as_of)
    for name, series in found.items():
        if len(series.dates) < 2:
            raise source.error(f"{name} has fewer than two prices; leave it out", "history")
        if len(bad := np.flatnonzero(series.values <= 0)):
            message = f"{name} is at or below zero on {series.dates[bad[0]]}; correct the value"
            raise InputError(message, place=series.place(int(bad[0])))
    join = np.intersect1d if run.scenario.gaps == "drop" else np.union1d
    dates: Dates = reduce(join, [series.dates for series in found.values()])
    dates = dates[dates >= max(series.dates[0] for series in found.values())]
    if len(dates) < 2:
        raise source.error("the series have no two dates in common; choose others", "history")
    _refuse_holes(source, run, dates)
    columns = []
    for name, series in found.items():
        latest = np.searchsorted(series.dates, dates, side="right") - 1
        _review_blanks(source, run, name, dates, series.dates[latest])
        used = slice(latest[0], latest[-1] + 1)
        own = series.dates[used], series.values[used]
        for code, message in series_warnings(name, *own, log=True, price=False):
            run.warn(code, message)
        columns.append(series.values[latest])
    return dates, np.column_stack(columns)


def _refuse_holes(source: Settings, run: Run, dates: Dates) -> None:
    holes = np.flatnonzero(np.diff(dates).astype(np.int64) > _LONGEST_HOLE[run.scenario.period])
    if len(holes):
        raise source.error(
            f"there are no prices between {dates[holes[0]]} and {dates[holes[0] + 1]}, which is no "
            f"single {run.scenario.period}'s move; fill them in, or cut the history there",
            "history",
        )


def _review_blanks(source: Settings, run: Run, name: str, dates: Dates, last: Dates) -> None:
    """`last` is the date of the price that stands for each date."""
    blank = last < dates
    if not blank.any():
        return
    allowed = run.scenario.longest_carry
    age = np.arange(len(dates)) + 1 - np.searchsorted(dates, last, side="right")
    if len(over := np.flatnonzero(age > allowed)):
        length = f"for more than {allowed} periods" if allowed else f"on {dates[over[0]]},"
        raise source.error(
            f"{name} is blank {length} after {last[over[0]]}; set `gaps: drop`, fill the values "
            "in, or leave the series out of `names`",
            "history",
        )
    message = f"{name} is blank on {listing(dates[blank], 4)}; its last value was carried forward"
    run.warn("gaps_filled", message)
