"""Currency pairs as vendors name them, and the way from one currency to another through them."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskrun import Floats, Track

_PAIR = re.compile(
    r"(?:\w+:|\^)?([A-Z]{3})[/_.:-]?([A-Z]{3})(?:=[XR]?|\.FOREX|\.FX|(?: \w{3,4})? CURNCY)?"
)
_YAHOO_DOLLAR_PAIR = re.compile(r"([A-Z]{3})=X")
VEHICLES = ("USD", "EUR", "GBP", "JPY", "CHF")
"""The currencies that others are quoted against, in the order in which a cross prefers them."""


class Pair(NamedTuple):
    """Its rate is the price of one `base` in `counter`."""

    base: str
    counter: str

    @property
    def inverse(self) -> "Pair":
        return Pair(self.counter, self.base)


def pair_of(name: str) -> Pair | None:
    """The pair in a name like EURUSD, USD/CAD, EURUSD=X or EURUSD Curncy."""
    name = " ".join(name.upper().split())
    if match := _YAHOO_DOLLAR_PAIR.fullmatch(name):
        return Pair("USD", match[1])
    match = _PAIR.fullmatch(name)
    return Pair(match[1], match[2]) if match and match[1] != match[2] else None


def routes_to(home: str, quoted: Collection[Pair]) -> dict[str, list[Pair]]:
    """For each currency that can reach `home`, the fewest legs whose rates multiply to its value.

    A leg may be quoted either way round. The order of `quoted` makes no difference.
    """
    legs = {*quoted, *(pair.inverse for pair in quoted)}
    routes: dict[str, list[Pair]] = {home: []}
    while onward := [leg for leg in legs if leg.counter in routes and leg.base not in routes]:
        for leg in sorted(onward, key=_preference):
            routes.setdefault(leg.base, [leg, *routes[leg.counter]])
    del routes[home]
    return routes


def _preference(leg: Pair) -> tuple[int, Pair]:
    return (*VEHICLES, leg.counter).index(leg.counter), leg


def inverted(track: Track) -> Track:
    """A quote of zero or less stays impossible, to be refused if a window uses it."""
    values = track.values
    inverse: Floats = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    return replace(track, values=inverse)


def product(first: Track, second: Track) -> Track:
    """A cross rate. It counts as blank where either of its legs is."""
    dates = np.union1d(first.dates, second.dates)
    rows, others = (np.searchsorted(leg.dates, dates, "right") - 1 for leg in (first, second))
    begun = (rows >= 0) & (others >= 0)
    dates, rows, others = dates[begun], rows[begun], others[begun]
    values = first.values[rows] * second.values[others]
    carried = ~(np.isin(dates, first.seen) & np.isin(dates, second.seen))
    legs = *(first.legs or [first]), *(second.legs or [second])
    return Track(dates, values, lambda row: first.place(int(rows[row])), carried, legs=legs)
