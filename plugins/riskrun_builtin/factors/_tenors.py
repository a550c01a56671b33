"""The tenors of a curve: as they are written, or as the names of its series give them."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, NonNegativeFloat

from riskrun import Run, Tenor, Track, invalid, listing
from riskrun_builtin.factors._series_group import SeriesGroup

_LONGEST_CARRY = 5
_TREASURY_SERIES = re.compile(r"[\d.]+ (?:Mo|Month|Yr)|DGS\d+(?:MO)?|RIFLGFC.*|BC_\d.*", re.I)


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


def usable_series(group: SeriesGroup, curve: str, run: Run) -> list[str]:
    """Those of a history that have a term and fill the window. It warns of the others."""
    assert group.history is not None
    every = run.tables.series_names(group.history)
    with_terms = [name for name in every if nominal_years(tenor_of(name))]
    kept = _filling_the_window(group.read(with_terms, run), run, group.proxy is not None)
    if not kept:
        fault = "has values up to today" if with_terms else "has a term like 3M in its name"
        remedy = "check `as_of` and `window`" if with_terms else "write `tenors` for each rate"
        raise group.error(f"none of {listing(every)} {fault}; {remedy}", "tenors")
    reasons = {
        "do not fill the window": [name for name in with_terms if name not in kept],
        "have no term in their names": [name for name in every if name not in with_terms],
    }
    if left_out := [f"{why} ({listing(names)})" for why, names in reasons.items() if names]:
        run.warn(
            "tenors_left_out",
            f"the {curve} curve leaves out the series that {' or '.join(left_out)}; "
            "to choose its tenors yourself, list them under `names`",
            component=group,
        )
    return kept


def warn_of_par_yields(group: SeriesGroup, names: Sequence[str], run: Run) -> None:
    series = [group.series_by_name.get(name, name) for name in names]
    is_the_treasurys = group.history and all(map(_TREASURY_SERIES.fullmatch, series))
    if is_the_treasurys and len(series) > 1:
        run.warn(
            "likely_par_quotes",
            f"{listing(series, 3)} are named like the US Treasury's par yields, but are taken "
            "as zero rates; write `quotes: par`, or `quotes: zero` if that is what they are",
            component=group,
        )


def _filling_the_window(tracks: Mapping[str, Track], run: Run, may_start_late: bool) -> list[str]:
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
