"""Finds each factor's `proxy`, and lengthens its history with it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from riskrun.core.arrays import DAY, Dates, Flags
from riskrun.core.errors import suggestion
from riskrun.core.later_keys import later_key
from riskrun.market.backfill import FEWEST_CHANGES, Backfill, Regression, dated_normals
from riskrun.market.calendar import LONGEST_HOLE, common_rows, spacing_fault
from riskrun.market.factor import Factor, FactorGroup, Track, Wanted
from riskrun.market.source import Source
from riskrun.tables.words import folded

if TYPE_CHECKING:
    from riskrun.engine.run import Run
    from riskrun.scenario.model import Scenario

_DEFAULT = "default"


def find_proxies(run: "Run", sources: Sequence[Source]) -> tuple[list[Source], dict[int, int]]:
    """The sources, followed by the proxies that are not among them; and where each one's stands."""
    every, proxy_of = list(sources), {}
    for group in run.scenario.factors:
        if not (written := _written(run, group)):
            continue
        found: dict[str, int] = {}
        for at, source in enumerate(sources):
            name = written.get(folded(source.factor.name), written.get(_DEFAULT))
            if name is None or source.group is not group or source.observed.history is None:
                continue
            if name not in found:
                found[name] = _join(run, group, name, every)
            if found[name] != at:
                proxy_of[at] = found[name]
    return every, proxy_of


def _written(run: "Run", group: FactorGroup) -> dict[str, str]:
    """Each proxy by the folded name of its factor, or by `default`."""
    proxy = later_key(group, "proxy")
    if not isinstance(proxy, dict):
        return {_DEFAULT: proxy} if proxy else {}
    written = {}
    for name, series in proxy.items():
        if name == _DEFAULT:
            written[name] = series
        elif factor := _served(run, group, name):
            written[folded(factor.name)] = series
        else:
            # A misspelt name would get the default, and nobody would know.
            remedy = suggestion(name, group.offered(run))
            raise group.error(f"this group has no series '{name}'; {remedy}", "proxy", name)
    return written


def _served(run: "Run", group: FactorGroup, series: str) -> Factor | None:
    """The factor that a group would make of a series, even of one that its `names` leave out."""
    declared = group.declare(Wanted(frozenset([series]), frozenset([series.upper()])), run)
    by_name = {folded(factor.name): factor for factor in declared}
    if folded(series) in by_name:
        return by_name[folded(series)]
    if (name := group.factor_for(series, run)) is None:
        return None
    declared = group.declare(Wanted(frozenset([name]), frozenset([name.upper()])), run)
    like = (Factor(name, one.role, one.change, one.currency) for one in declared)
    return next((f for f in declared if folded(f.name) == folded(name)), next(like, None))


def _join(run: "Run", asker: FactorGroup, series: str, every: list[Source]) -> int:
    """Where a proxy stands among `every` source, which it joins if no position holds it."""
    groups = run.scenario.factors
    servers = [(group, factor) for group in groups if (factor := _served(run, group, series))]
    if not servers:
        remedy = suggestion(series, [name for group in groups for name in group.offered(run)])
        raise asker.error(f"no group has the proxy '{series}'; {remedy}", "proxy")
    # The asker's own series, and else a price before a currency of the same name.
    group, factor = min(servers, key=lambda one: (one[0] is not asker, one[1].role == "fx"))
    held = (at for at, s in enumerate(every) if s.group is group and s.factor == factor)
    if (at := next(held, len(every))) == len(every):
        every.append(Source(factor, group, group.observe([factor], run)[0]))
    track = every[at].observed.history
    if track is None or not len(track.seen):
        raise asker.error(f"the proxy {series} has no history; name a series with one", "proxy")
    if fault := spacing_fault(track.dates, run.scenario.period):
        raise asker.error(f"the proxy {series} {fault}", "proxy")
    return at


def backfilled(source: Source, proxy: Source, scenario: "Scenario") -> Source:
    """The source, starting as early as its proxy. What prevents that is told if it is too short."""
    dates = common_rows([source.track.dates, proxy.track.dates], scenario.period)
    dates = np.concatenate([dates[:1] - DAY, dates])
    own, own_age, start = source.laid_out(dates)
    path, age, first = proxy.laid_out(dates)
    if not source.observed.holds_changes:
        first = max(first, 1)  # Row 0 is no date, so no level can stand on it.
    first = max([first, *(np.flatnonzero(np.isnan(path[: start + 1])) + 1)])
    source = replace(source, if_too_short=f"give it a `proxy` that is older than {proxy.name}")
    if first >= start:
        return source

    both = start + np.flatnonzero((own_age[start:] == 0) & (age[start:] == 0))
    y, x, apart = (np.diff(values[both]) for values in (own, path, dates.astype(np.int64)))
    sound = np.isfinite(x + y) & (apart <= LONGEST_HOLE[scenario.period])
    if sound.sum() < FEWEST_CHANGES:
        need = f"its `proxy` needs {FEWEST_CHANGES} changes in common, and has {sound.sum()}"
        return replace(source, if_too_short=f"map the holding to {proxy.name} with `beta` ({need})")
    window = len(x) if scenario.window == "all" else scenario.window
    regression = Regression(dates[both[1:]][sound], y[sound], x[sound], window)

    filled = slice(first + 1, start + 1)
    normals = dated_normals(source.factor.name, dates[filled])
    changes = np.diff(path[first : start + 1])
    begins = source.track.dates[0]
    backfill = Backfill(proxy.name, begins, regression, dates[filled], changes, normals)
    rows = filled if source.observed.holds_changes else slice(first, start)
    track = _lengthened(source, backfill, dates[rows], age[rows] > 0)
    closed = np.union1d(proxy.closed[proxy.closed < begins], source.closed[source.closed >= begins])
    observed = replace(source.observed, history=track)
    return replace(source, observed=observed, closed=closed, backfill=backfill)


def _lengthened(source: Source, backfill: Backfill, dates: Dates, carried: Flags) -> Track:
    track, values = source.track, backfill.changes
    if not source.observed.holds_changes:
        to_start = np.cumsum(values[::-1])[::-1]
        is_log, level = source.factor.change == "log", track.values[0]
        values = level * np.exp(-to_start) if is_log else level - to_start
    own = np.zeros(len(track.dates), bool) if track.carried is None else track.carried
    return replace(
        track,
        dates=np.concatenate([dates, track.dates]),
        values=np.concatenate([values, track.values]),
        place=lambda row: track.place(max(row - len(dates), 0)),
        carried=np.concatenate([carried, own]),
    )
