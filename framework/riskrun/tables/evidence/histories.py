"""Reviews the series that a component has read."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskrun.core.errors import listing
from riskrun.core.findings import Warn
from riskrun.core.later_keys import later_key
from riskrun.tables.cells.dates import DateColumn
from riskrun.tables.evidence.currencies import stated_currencies
from riskrun.tables.evidence.formulas import warn_of_uncalculated
from riskrun.tables.evidence.stamps import day_early, has_sundays
from riskrun.tables.layouts.formulas import uncalculated
from riskrun.tables.layouts.history import Series
from riskrun.tables.layouts.section import Found
from riskrun.tables.source import TableSource
from riskrun.tables.stored import Trait
from riskrun.tables.words import quoted


@dataclass(frozen=True)
class Reading:
    """What the scenario takes the values for."""

    unit: Callable[[], str]
    are_levels: bool
    currency: str | None
    scale: float | None


def review_series(
    warn: Warn,
    source: TableSource,
    places: Mapping[str, Sequence[Found]],
    series: Mapping[str, Series],
    reading: Reading,
) -> None:
    """Series with the same finding share one warning."""
    names_by_finding = defaultdict(list)
    early: dict[object, str | None] = {}
    for name, own in places.items():
        for found, part in _parts(own, series[name]):
            # The series of a wide table share their dates, which are looked at once.
            key = found.section, found.section.axis_of(found.column), id(series[name]._rows)
            if key not in early:
                early[key] = _day_early(found, part)
            findings = [early[key], _misread_percents(found, part, reading)]
            if reading.currency and part._rows[-1] == series[name]._rows[-1]:
                stated = stated_currencies(name, found, part._rows)
                findings += [each.against(reading.currency, reading.scale) for each in stated]
            for finding in filter(None, findings):
                names_by_finding[finding].append(name)
            cells = uncalculated(found.section.grid, part._rows, [found.column])
            warn_of_uncalculated(warn, source, [*cells, *found.section.uncalculated], [name])
    for finding, names in names_by_finding.items():
        message = f"for {listing(dict.fromkeys(names), 5)}, {finding}"
        warn("contradicted", message, subjects=names, component=source)


def _parts(places: Sequence[Found], series: Series) -> Iterator[tuple[Found, Series]]:
    for found in places:
        part = (
            series if len(places) == 1 else series._only(np.isin(series._rows, found.section.rows))
        )
        if len(part.dates):
            yield found, part


def _day_early(found: Found, series: Series) -> str | None:
    if not has_sundays(series.dates):
        return None
    section, source = found.section, found.section.source
    axis = section.axis_of(found.column)
    column = DateColumn.read(section.grid, axis, series._rows, source.date_format)
    return day_early(column, series.dates, later_key(source, "timezone"))


def _misread_percents(found: Found, series: Series, reading: Reading) -> str | None:
    grid = found.section.grid
    is_shown = Trait.PERCENT in grid.traits and (
        grid.column(found.column, series._rows).having(Trait.PERCENT).mean() > 0.5
    )
    if not (is_shown or series._has_percents):
        return None
    label = quoted(found.section.header.label(found.column))
    cells = f"the cells under {label} of {grid.name} are percentages"
    if reading.are_levels:
        return (
            f"{cells}, but are read as levels; if they are returns, set `values: returns` in a "
            "`price` group, and if they are yields, use a `rate` group"
        )
    if is_shown and reading.unit() in ("percent", "bp"):
        return (
            f"{cells} by their format, so that one shown as 5% holds 0.05, and `unit: "
            f"{reading.unit()}` divides it again; set `unit: decimal`"
        )
    return None
