"""Where a history ends because dates of another kind begin, as years do below months."""

import re

import numpy as np

from riskrun.tables.cells.date_spelling import NO_DAY, is_month, readings
from riskrun.tables.cells.dates import DateColumn
from riskrun.tables.cells.numbered_dates import month_end
from riskrun.tables.cells.spelling import is_quantity

_YEAR = re.compile(r"(?:18|19|20)\d\d", re.ASCII)
_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]|Q[1-4][- ]?\d{4}", re.I)


def end_of_history(dates: DateColumn) -> int | None:
    """The row at which a table of longer periods starts, with its titles. `dates` has every row."""
    grid, dated = dates.grid, np.flatnonzero(dates.dated)
    rows = grid.filled[grid.filled >= dated.min(initial=len(grid))]
    texts, which = grid.column(dates.column, undated := rows[~dates.dated[rows]]).distinct()
    periods = undated[np.array([_is_longer_period(text) for text in texts], bool)[which]]
    periods = periods[[sum(map(is_quantity, _beside(dates, row))) > 0 for row in periods]]
    if not len(periods):
        return None
    start = int(periods[0])
    above, below = dated[dated < start], dated[dated > start]
    is_set_apart = start > above[-1] + 1
    # One such row right below the data may as well be a mistyped date.
    if not is_set_apart and start + 1 not in periods:
        return None
    # Where new dates follow, the history goes on, and these rows are errors in it.
    if not np.isin(dates.days[:, below].max(axis=0), dates.days[:, above]).all():
        return None
    while start > above[-1] + 1 and not any(map(is_quantity, _beside(dates, start - 1))):
        start -= 1
    return start


def _beside(dates: DateColumn, row: int) -> list[str]:
    return [cell for at, cell in enumerate(dates.grid.row(row)) if at != dates.column]


def _is_longer_period(text: str) -> bool:
    is_a_month = month_end(text) != NO_DAY or (is_month(text) and readings(text)[0] != NO_DAY)
    return bool(is_a_month or _YEAR.fullmatch(text) or _QUARTER.fullmatch(text))
