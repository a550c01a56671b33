"""The tenors of a curve: as they are written, or as the names of its series give them."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, NonNegativeFloat

from riskrun import Run, Tenor, Track, invalid

_LONGEST_CARRY = 5


def _check_term(written: str) -> str:
    if not (tenor := Tenor.named_in(written)) or not tenor.years:
        raise invalid(f"'{written}' is no tenor; write years like 0.25, or a term like 3M or 10Y")
    return written


WrittenTenor = NonNegativeFloat | Annotated[str, AfterValidator(_check_term)]


def tenor_of(written: float | str) -> Tenor | float:
    return (Tenor.named_in(written) or 0.0) if isinstance(written, str) else written


def nominal_years(tenor: Tenor | float) -> float:
    return tenor.years if isinstance(tenor, Tenor) else tenor


def in_months(tenor: Tenor | float) -> Tenor | None:
    """A par bond needs a date, so years must be whole months: 0.083 is one, and 0.1 is not."""
    if isinstance(tenor, Tenor):
        return tenor
    months = round(12 * tenor)
    return Tenor(months) if months and abs(12 * tenor - months) < 0.05 else None


def filling_the_window(tracks: Mapping[str, Track], run: Run, may_start_late: bool) -> list[str]:
    """The series that have a value, or one that may be carried, on each date of the window."""
    scenario = run.scenario
    if not any(len(track.dates) for track in tracks.values()):
        return []
    dates = np.unique(np.concatenate([track.dates for track in tracks.values()]))
    is_bounded = isinstance(scenario.window, int) and not may_start_late
    first = max(len(dates) - 1 - int(scenario.window), 0) if is_bounded else len(dates) - 1

    def fills(track: Track) -> bool:
        rows = np.searchsorted(dates, track.dates)
        if not len(rows) or rows[0] > first or len(dates) - 1 - rows[-1] > scenario.max_age:
            return False
        blanks = np.diff(rows[np.searchsorted(rows, first, "right") - 1 :]) - 1
        return bool(blanks.max(initial=0) <= _LONGEST_CARRY)

    return [name for name, track in tracks.items() if fills(track)]
