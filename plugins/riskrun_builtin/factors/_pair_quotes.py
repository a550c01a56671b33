"""The series of an `fx` group under `quote: pairs`."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import reduce

from riskrun import Observed, Run, Track, listing
from riskrun_builtin.factors._pairs import Pair, inverted, pair_of, product, routes_to
from riskrun_builtin.factors._series_group import SeriesGroup


class PairQuotes:
    """Values each currency through the pairs that a group's history and `levels` have."""

    def __init__(self, group: SeriesGroup, run: Run) -> None:
        self._group, self._run = group, run
        self._levels = {p: x for name, x in group.given_levels.items() if (p := pair_of(name))}
        self._listed = _by_pair(list(group.series_by_name.values()))
        self._series: dict[Pair, list[str]] = {}
        if group.history is not None:
            self._series = _by_pair(run.tables.series_names(group.history)) | self._listed
        self._routes = self._routes_through(self._series)
        self._level_routes = self._routes_through({*self._series, *self._levels})

    def _routes_through(self, pairs: Collection[Pair]) -> dict[str, list[Pair]]:
        """The pairs that `names` lists come first, where they reach."""
        own = self._run.scenario.currency
        return routes_to(own, pairs) | routes_to(own, self._listed.keys() & pairs)

    @property
    def currencies(self) -> list[str]:
        """All those that it can value."""
        return sorted(self._level_routes)

    def named(self) -> list[str]:
        """The currencies that `names` gives, by their codes or by their pairs."""
        names = [code for name in self._group.series_by_name for code in pair_of(name) or [name]]
        return [code for code in dict.fromkeys(names) if code != self._run.scenario.currency]

    def given(self) -> set[str]:
        """The currencies of the pairs in `levels`."""
        return {code for pair in self._levels for code in pair}

    def observe(self, codes: Sequence[str]) -> list[Observed]:
        if lost := [code for code in codes if code not in self._level_routes]:
            raise self._group.error(
                f"no pair leads from {listing(lost)} to {self._run.scenario.currency}; add one, "
                f"named like {lost[0]}{self._run.scenario.currency}"
            )
        routes = [r.get(code, []) for code in codes for r in (self._routes, self._level_routes)]
        tracks = self._tracks({leg for route in routes for leg in route})
        return [Observed(self._level(code, tracks), self._history(code, tracks)) for code in codes]

    def _tracks(self, legs: set[Pair]) -> dict[Pair, Track]:
        """The history of each leg that has one, turned round where it is quoted the other way."""
        names = {}
        for leg in sorted(legs):
            ways = (
                each.get(p) for each in (self._listed, self._series) for p in (leg, leg.inverse)
            )
            if self._series and (found := next(filter(None, ways), None)):
                if len(found) > 1:
                    message = f"{listing(found)} are the same pair; list one of them in `names`"
                    raise self._group.error(message, "history")
                names[leg] = found[0]
        read = self._group.read(list(names.values()), self._run, are_levels=True)
        return {
            leg: read[name] if pair_of(name) == leg else inverted(read[name])
            for leg, name in names.items()
        }

    def _history(self, code: str, tracks: dict[Pair, Track]) -> Track | None:
        if not (route := self._routes.get(code)):
            return None
        track = reduce(product, (tracks[leg] for leg in route))
        through = listing(leg.base for leg in route[1:])
        return replace(track, label=f"{code} (crossed through {through})") if through else track

    def _level(self, code: str, tracks: dict[Pair, Track]) -> float | None:
        """A given level of any leg moves the cross; the other legs are the history's latest."""
        given = {pair.inverse: 1 / level for pair, level in self._levels.items()} | self._levels
        route = self._level_routes[code]
        if not given.keys() & route:
            return None
        latest = {leg: float(t.values[-1]) for leg, t in tracks.items() if len(t.values)}
        levels = latest | given
        return math.prod(levels[leg] for leg in route) if levels.keys() >= {*route} else None


def _by_pair(names: Sequence[str]) -> dict[Pair, list[str]]:
    found = defaultdict(list)
    for name in dict.fromkeys(names):
        if pair := pair_of(name):
            found[pair].append(name)
    return dict(found)
