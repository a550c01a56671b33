"""One day's factors as a later day's run sees them: how they have moved, and their new history."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.errors import InputError
from riskrun.market.book import Book
from riskrun.market.builder import aligned
from riskrun.market.curve_building import with_curves
from riskrun.market.factor import Factor, FactorGroup, Wanted
from riskrun.market.market import Market, sources_of
from riskrun.market.moves import Moves
from riskrun.market.snapshot import FX_SUFFIX
from riskrun.market.source import Source
from riskrun.tables.source import TableSource

if TYPE_CHECKING:
    from riskrun.engine.run import Run


class Passage:
    """From an earlier run's market to a later one's date, in the earlier one's factors.

    The later levels are the earlier ones moved by the later run's changes between the two dates.
    So a split, which restates a whole history, moves nothing.
    """

    def __init__(self, earlier: "Run", later: "Run") -> None:
        self._earlier, self._later = earlier, later
        start, end = earlier.market, later.market
        self._own = sources_of(start)
        self._seen = list(map(_in_earlier_units, self._own, _seen_later(earlier, later)))
        days = (end.as_of - start.as_of).days if start.as_of and end.as_of else 0
        changes = [self._change(at) for at in range(len(self._own))]
        self._unknown = [at for at, change in enumerate(changes) if change is None and days]
        self.moves = Moves(start.spot, np.array([[x or 0.0 for x in changes]]), days / 365)

    def unknown_to(self, book: Book) -> list[str]:
        """Those of a book's factors of which the later run has no news. They stand still."""
        if not self._unknown:
            return []
        deltas = book.position_deltas(self.moves.spot)
        used = np.intersect1d(deltas.factors[deltas.values != 0], self._unknown)
        return [self._own[at].factor.name for at in used]

    def at_later_levels(self) -> Market:
        """With the later date and levels, and the earlier past changes."""
        return self._market(self._own)

    def with_later_changes(self) -> Market:
        """With the later past changes too."""
        sources = []
        for own, seen in zip(self._own, self._seen, strict=True):
            if seen is None or not seen.observed.history:
                sources.append(self._standing_still(own))
            else:
                new = replace(seen, factor=own.factor, group=own.group)
                sources.append(self._standing_still(new) if self._is_dropped(own) else new)
        return self._market(sources)

    def _market(self, sources: Sequence[Source]) -> Market:
        run, as_of = self._earlier, self._later.market.as_of
        sources, curves = with_curves(run, sources, as_of)
        levels, files = self.moves.levels[0], run.tables.files
        return Market(run.scenario, sources, levels, as_of, curves, files, lambda *_, **__: None)

    def _change(self, at: int) -> float | None:
        own, seen, start = self._own[at], self._seen[at], self._earlier.market
        if seen is None:
            return None
        before, after = start.spot.levels[at], seen.observed.level
        # A close that came late is in the later run's changes, and was in no earlier profit.
        since = start.last_date(own.factor.name) or start.as_of
        if not (since and (track := seen.observed.history)):
            return None if after is None else _between(own, before, after)
        row = int(np.searchsorted(track.dates, np.datetime64(since), "right"))
        if row == 0 or (self._is_dropped(own) and row == len(track.dates)):
            return None
        if seen.observed.holds_changes:
            change = track.values[row:].sum()
        else:
            change = _between(own, track.values[row - 1], track.values[-1])
        if own.observed.level != after:
            change += _beyond_history(seen) - _beyond_history(own)
        return float(change) if np.isfinite(change) else None

    def _is_dropped(self, own: Source) -> bool:
        return self._later.market.find(own.factor.name) is None

    def _standing_still(self, source: Source) -> Source:
        """The source, without a change on any of the later run's dates after its last."""
        end, track = self._later.market, source.observed.history
        if track is None or not end.has_history:
            return source
        dates = end.dates[end.dates > track.dates[-1]]
        still = np.full(len(dates), 0.0 if source.observed.holds_changes else track.values[-1])
        longer = replace(
            track,
            dates=np.append(track.dates, dates),
            values=np.append(track.values, still),
            carried=None if track.carried is None else np.append(track.carried, np.isnan(still)),
        )
        return replace(source, observed=replace(source.observed, history=longer))


def _between(source: Source, before: float, after: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.log(after / before) if source.factor.change == "log" else after - before)


def _beyond_history(source: Source) -> float:
    """The change from a factor's last close to a level that is given by hand."""
    observed = source.observed
    closes = observed.quoted or (None if observed.holds_changes else observed.history)
    if observed.level is None or closes is None:
        return 0.0
    return _between(source, closes.values[-1], observed.level)


def _in_earlier_units(own: Source, seen: Source | None) -> Source | None:
    """A split restates a price's whole history, and with it the size of its absolute changes."""
    if seen is None or (own.factor.role, own.factor.change) != ("price", "absolute"):
        return seen
    old, new = own.observed, seen.observed
    if not (old.history and new.history) or old.holds_changes or new.holds_changes:
        return seen
    _, rows, later_rows = np.intersect1d(old.history.dates, new.history.dates, return_indices=True)
    was, now = old.history.values[rows], new.history.values[later_rows]
    if np.count_nonzero(now) < 2:
        return seen
    ratio = float(np.median(was[now != 0] / now[now != 0]))
    # A future's roll shifts the past and a correction mends a day of it, but neither scales it.
    scaled, plain = (np.quantile(np.abs(np.diff(was - by * now)), 0.9) for by in (ratio, 1))
    if not scaled < plain / 2:
        return seen
    history, quoted = (t and replace(t, values=ratio * t.values) for t in (new.history, new.quoted))
    level = new.level and ratio * new.level
    return replace(seen, observed=replace(new, level=level, history=history, quoted=quoted))


def _seen_later(earlier: "Run", later: "Run") -> list[Source | None]:
    """Each of the earlier run's factors with the later one's data, if that has any for it."""
    own, theirs = sources_of(earlier.market), sources_of(later.market)
    wanted = [_key(source.factor) for source in own]
    if wanted == [_key(source.factor) for source in theirs]:
        return list(theirs)
    names = frozenset(name for name, role, *_ in wanted if role != "fx")
    need = Wanted(names, frozenset(name for name, role, *_ in wanted if role == "fx"))
    found: dict[tuple[str, ...], Source] = {}
    for group in later.scenario.factors:
        with suppress(InputError):
            declared = {_key(factor): factor for factor in group.declare(need, later)}
            factors = [declared[key] for key in wanted if key in declared]
            found |= {_key(s.factor): s for s in _observed(group, factors, later)}
    for key, source in zip(wanted, own, strict=True):
        for group in _readers(source.group, earlier, later) if key not in found else ():
            factor = replace(source.factor, name=key[0])
            found.update((key, s) for s in _observed(group, [factor], later) if s.observed.history)
    found = dict(zip(found, aligned(later, list(found.values())), strict=True))
    return [found.get(key) for key in wanted]


def _key(factor: Factor) -> tuple[str, ...]:
    return factor.name.removesuffix(FX_SUFFIX), factor.role, factor.change


def _observed(group: FactorGroup, factors: Sequence[Factor], run: "Run") -> list[Source]:
    """Those of the factors for which the run's files have a value."""
    try:
        observed = group.observe(factors, run) if factors else []
    except InputError:
        singly = factors if len(factors) > 1 else ()
        return [source for factor in singly for source in _observed(group, [factor], run)]
    return [
        Source(factor, group, data)
        for factor, data in zip(factors, observed, strict=True)
        if (len(data.history.seen) if data.history else data.level is not None)
    ]


def _readers(group: FactorGroup, earlier: "Run", later: "Run") -> Iterator[FactorGroup]:
    """For a factor that no later group names: its own, also on the tables of its successor."""
    yield group
    if [g.type for g in earlier.scenario.factors] == [g.type for g in later.scenario.factors]:
        pairs = zip(earlier.scenario.factors, later.scenario.factors, strict=True)
        successor = next(new for old, new in pairs if old is group)
        tables = {key: value for key, value in successor if isinstance(value, TableSource)}
        yield group.model_copy(update=tables)
