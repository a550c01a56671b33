"""Dates that are bare numbers: Unix time, and months like 202401.

Each could be an identifier or a volume, so only a whole column tells what they are.
"""

import re
from collections.abc import Sequence

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.tables.cells.date_spelling import NO_DAY, NO_READING, readings

DAY = 86_400
_MONTH = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])(?:\.0+)?", re.ASCII)
_UNIX = re.compile(r"-?\d{1,13}(?:\.\d+)?", re.ASCII)
_EARLIEST, _LATEST = 1e8, 4.2e9
"""A column's last Unix time is between 1973 and 2103. In seconds."""


def could_be_numbered(text: str) -> bool:
    is_unix = _UNIX.fullmatch(text) and _units_a_second(abs(float(text)))
    return bool(is_unix or _MONTH.fullmatch(text))


def month_end(text: str) -> int:
    """The last day of a month like 202401, or `NO_DAY`."""
    month = _MONTH.fullmatch(text)
    return readings(f"{month[1]}-{month[2]}")[0] if month else NO_DAY


def unix_seconds(texts: Sequence[str]) -> Floats:
    """Each cell's seconds since 1970, or NaN. The column is in seconds or in milliseconds."""
    counts = np.array([float(text) if _UNIX.fullmatch(text) else np.nan for text in texts])
    there = np.flatnonzero(~np.isnan(counts))
    per_second = _units_a_second(np.quantile(np.abs(counts[there]), 0.9)) if len(there) else None
    # 202401311600 is a day and a time, and no moment of 1976.
    if not per_second or all(readings(texts[at][:8]) != NO_READING for at in there.tolist()):
        return np.full(len(texts), np.nan)
    order = there[np.argsort(counts[there])]
    seconds, digits = counts / per_second, np.array([len(texts[at]) for at in order])
    # A lost digit, or a count in a footer, gives a day that is far from all the others.
    gaps = np.diff(seconds[order], prepend=-np.inf, append=np.inf)
    is_alone = np.minimum(gaps[:-1], gaps[1:]) > 366 * DAY
    seconds[order[is_alone & (digits != np.bincount(digits).argmax())]] = np.nan
    seconds[np.abs(seconds) > _LATEST] = np.nan
    return np.asarray(seconds)


def _units_a_second(count: float) -> int | None:
    return next((units for units in (1, 1_000) if _EARLIEST <= count / units <= _LATEST), None)
