"""The exchange rates at which a scenario converts bookings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from riskrun.core.arrays import Dates, Floats


class Rates(NamedTuple):
    """The value of one foreign unit on ascending dates. Without dates, its one level of today."""

    dates: Dates | None
    values: Floats
    quoted_on: Dates
    """Of a cross rate's dates, only those on which both its legs are new."""


@dataclass(frozen=True)
class Exchange:
    """The scenario's currency, and the rates that it has of some others."""

    home: str | None = None
    rates: Callable[[frozenset[str]], Mapping[str, Rates]] = lambda codes: {}
