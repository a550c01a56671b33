"""The periods of pandas, which Parquet holds as counts from 1970."""

from datetime import date

import numpy as np

from riskrun.core.arrays import DAY

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_IN_A_DAY = {"D": 1, "h": 24, "H": 24, "min": 1_440, "T": 1_440, "s": 86_400, "S": 86_400}


def period_ends(ordinals: list[int | None], frequency: str) -> list[date | str | None]:
    """Each period's last day. One like `2M` is text, and so an error only where it is used."""
    unit, _, anchor = frequency.partition("-")
    counts = np.array([ordinal or 0 for ordinal in ordinals], np.int64)
    if unit in _MONTHS_IN:
        # A fiscal year has the number of the year in which it ends.
        following = (counts + 1) * _MONTHS_IN[unit] + _MONTHS.index(anchor or "DEC") - 11
        days = following.astype("datetime64[M]").astype("datetime64[D]") - DAY
    elif unit == "W":
        days = (7 * counts + _WEEKDAYS.index(anchor or "SUN") - 4).astype("datetime64[D]")
    elif unit == "B":
        days = np.busday_offset(np.zeros_like(counts, "datetime64[D]"), counts)
    elif unit in _IN_A_DAY:
        days = (counts // _IN_A_DAY[unit]).astype("datetime64[D]")
    else:
        days = np.full(len(counts), f"a period of {frequency}")
    return [None if n is None else day for n, day in zip(ordinals, days.tolist(), strict=True)]
