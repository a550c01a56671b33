"""A random number of independent losses, simulated in pieces that fit the processor's cache."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from riskrun.core.arrays import Floats, Indices
from riskrun.core.checks import checked
from riskrun.losses.counts import Counts, SteadyCounts
from riskrun.losses.net_loss import NetLoss
from riskrun.losses.timing import Timing

_PIECE = 2**15
"""About how many events are in memory at once."""
_WATCHED_PIECE = 2**17
"""The same where a `Watch` adds to the work on each piece."""
_SUMMED_PIECE = 2**18
"""The same for a severity that adds them up as it draws."""

Watch: TypeAlias = Callable[[Indices, Indices, Floats, Floats | None], None]
"""Is shown events as they are drawn: some paths, where each one's events start, what the cell keeps
of those before discounting, and their times on its clock if the times matter to it."""


@dataclass(frozen=True, eq=False)
class CompoundLoss:
    """A `CompoundCell` over one horizon, as methods see it: S = Σ exp(−r Tᵢ) net(Xᵢ), i = 1 … N."""

    years: float
    counts: Counts
    timing: Timing
    net: NetLoss
    discount_rate: float
    annual_limit: float | None
    renews: bool = False
    """Whether the horizon holds several policy years, and it matters in which an event falls."""

    @property
    def are_events_independent(self) -> bool:
        """Whether, given their number, one event's time and cost say nothing of another's."""
        clusters = isinstance(self.counts, SteadyCounts) and self.counts.dispersion > 1
        return self.annual_limit is None and not (self.renews and clusters)

    @property
    def mean(self) -> float | None:
        """E[S], which may be infinite. None where an annual limit leaves it to the paths."""
        if not self.counts.mean:
            return 0.0
        if self.annual_limit is not None:
            has_none = math.isinf(self.net.cap) and math.isinf(self.net.severity.expected_size())
            return math.inf if has_none else None
        return self.counts.mean * self.net.mean * self.timing.mean_discount(self.discount_rate)

    def discounted(self, losses: Floats, clocks: Floats | None) -> Floats:
        """Today's value of losses at these times on the clock of `timing`."""
        if clocks is None or not self.discount_rate:
            return losses
        return losses * np.exp(-self.discount_rate * self.timing.times_at(clocks))

    def add_up(
        self,
        rng: np.random.Generator,
        counts: Indices,
        *,
        find_largest: bool = False,
        watch: Watch | None = None,
    ) -> tuple[Floats, Floats]:
        """The totals of paths with these counts, and their largest gross losses or else zeros."""
        return self._add_up(rng, counts, find_largest, None, watch)

    def add_up_at(
        self, rng: np.random.Generator, counts: Indices, ranks: Floats, watch: Watch | None = None
    ) -> Floats:
        """The totals of paths whose largest losses are chosen by `ranks`, with a row for each.

        The largest of n losses has the cumulative probability rank^(1/n), and so on for the next
        among those below it. Uniform ranks thus give plain paths. The rest are drawn below them.
        """
        if not self.are_events_independent:
            return self.add_up(rng, counts, watch=watch)[0]
        rows, ceiling = np.flatnonzero(counts), np.zeros((2, len(counts)))
        left = counts[rows] - np.arange(len(ranks))[:, None]
        logs = np.cumsum(np.log(ranks.take(rows, axis=1)) / np.maximum(left, 1), axis=0)
        tails = np.clip(-np.expm1(logs.T[left.T > 0]), 1e-18, 1 - 1e-16)
        gross, sizes = self._ranked(rng, tails), np.minimum(counts, len(ranks))
        ends = np.cumsum(sizes[rows])
        ceiling[0, rows], ceiling[1, rows] = gross[ends - 1], tails[ends - 1]
        totals, _ = self._add_up(rng, counts - sizes, False, ceiling, watch)
        kept, clocks = self.net.of(gross), self._clocks(rng, 0, self.years, len(gross))
        totals[rows] += self._summed(rows, ends - sizes[rows], kept, clocks, watch)
        return totals

    def _add_up(
        self,
        rng: np.random.Generator,
        counts: Indices,
        find_largest: bool,
        ceiling: Floats | None,
        watch: Watch | None,
    ) -> tuple[Floats, Floats]:
        """The two rows of `ceiling` are each path's greatest possible loss, and its tail share."""
        # Not the rows of one array, which would all stay in memory for the sake of one.
        totals, largest, cover = (np.zeros(len(counts)) for _ in range(3))
        for begins_year, start, length, some in self._stretches(rng, counts):
            if self.annual_limit is not None and begins_year:
                cover[:] = self.annual_limit
            if ceiling is None and watch is None:
                some = self._add_up_quickly(rng, some, totals, largest if find_largest else None)
            for rows in _pieces(some, _WATCHED_PIECE if watch else _PIECE):
                sizes = some[rows]
                firsts = np.cumsum(sizes) - sizes
                if ceiling is None:
                    gross = self.net.sample_gross(rng, int(firsts[-1] + sizes[-1]))
                else:
                    gross = self._draw_below(rng, sizes, *ceiling.take(rows, axis=1))
                if find_largest:
                    largest[rows] = np.maximum(largest[rows], np.maximum.reduceat(gross, firsts))
                clocks = self._clocks(rng, start, length, len(gross))
                if self.annual_limit is None:
                    kept = self.net.of(gross)
                else:
                    order = clocks if self.discount_rate or watch else None
                    kept = self._within_cover(gross, order, np.repeat(rows, sizes), cover)
                totals[rows] += self._summed(rows, firsts, kept, clocks, watch)
        return totals, largest

    def _summed(
        self,
        rows: Indices,
        firsts: Indices,
        kept: Floats,
        clocks: Floats | None,
        watch: Watch | None,
    ) -> Floats:
        if watch:
            watch(rows, firsts, kept, clocks)
        return np.add.reduceat(self.discounted(kept, clocks), firsts)

    def _add_up_quickly(
        self, rng: np.random.Generator, counts: Indices, totals: Floats, largest: Floats | None
    ) -> Indices:
        """Adds what the severity can sum by itself, and returns the counts that are left."""
        if self.discount_rate or self.annual_limit is not None:
            return counts
        left = counts.copy()
        for rows in _pieces(counts, _SUMMED_PIECE):
            if (found := self.net.sample_sums(rng, counts[rows])) is None:
                break
            totals[rows] += found[0]
            if largest is not None:
                largest[rows] = np.maximum(largest[rows], found[1])
            left[rows] = 0
        return left

    def _stretches(
        self, rng: np.random.Generator, counts: Indices
    ) -> Iterator[tuple[bool, float, float, Indices]]:
        """Stretches of the clock, each within a policy year and short enough that one path's events
        fit in a piece: whether each begins a year, and its start, length and counts."""
        years = self.years
        term = 1.0 if self.renews or self.annual_limit is not None else years
        each = max(1, math.ceil(int(counts.max(initial=0)) * min(term / years, 1) / _PIECE))
        renewals = [self.timing.clock_at(time) for time in np.arange(0, years, term).tolist()]
        for first, last in itertools.pairwise([*renewals, years]):
            left = counts
            if last < years:
                share = self.counts.first_share(rng, last - first, years - last, len(counts))
                left = rng.binomial(counts, share).astype(np.intp)
            counts = counts - left
            for start, end in itertools.pairwise(np.linspace(first, last, each + 1).tolist()):
                some = left
                if end < last:
                    some = rng.binomial(left, (end - start) / (last - start)).astype(np.intp)
                yield start == first, start, end - start, some
                left = left - some

    def _clocks(
        self, rng: np.random.Generator, start: float, length: float, size: int
    ) -> Floats | None:
        is_timed = self.discount_rate or self.renews or self.annual_limit is not None
        return start + length * rng.random(size) if is_timed else None

    def _draw_below(
        self, rng: np.random.Generator, sizes: Indices, most: Floats, tails: Floats
    ) -> Floats:
        """So many losses below each ceiling. Only the few that reach it need the inverse."""
        if self.net.rough is not self.net:  # Its ranks follow the losses only loosely.
            return self._ranked_below(rng, np.repeat(tails, sizes))
        path = np.repeat(np.arange(len(sizes)), sizes)
        gross = self.net.sample_gross(rng, len(path))
        over = np.flatnonzero(gross >= most.take(path))
        floor = tails[path[over]]
        if self.net.severity.has_atoms():
            # Of the losses that tie with the ceiling, some rank below it and stay.
            above = self.net.severity.sf(gross[over])
            reaching = self.net.severity.sf(np.nextafter(gross[over], -np.inf))
            outranks = above + (reaching - above) * rng.random(len(over)) < floor
            over, floor = over[outranks], floor[outranks]
        gross[over] = self._ranked_below(rng, floor)
        return gross

    def _ranked_below(self, rng: np.random.Generator, tails: Floats) -> Floats:
        lower = np.minimum(tails + (1 - tails) * rng.random(len(tails)), 1 - 1e-16)
        return self._ranked(rng, lower)

    def _ranked(self, rng: np.random.Generator, tails: Floats) -> Floats:
        severity = self.net.severity
        return checked(severity.sample_by_rank(rng, tails), tails.shape, severity, "quantiles")

    def _within_cover(
        self, gross: Floats, times: Floats | None, path: Indices, cover: Floats
    ) -> Floats:
        """Net losses, when claims are paid until `cover` runs out: in order of any `times`."""
        capped = self.net.capped(gross)
        kept, claims = self.net.of(gross), self.net.claim(capped)
        at = np.flatnonzero(claims)
        if times is not None:
            at = at[np.lexsort((times[at], path[at]))]
        claimant, claims = path[at], claims[at]
        # No claim counts for more than the cover, so that a vast one cannot round the others away.
        asked = np.minimum(claims, cover[claimant])
        before = np.cumsum(asked) - asked
        before -= before[np.searchsorted(claimant, claimant)]
        paid = np.clip(cover[claimant] - before, 0, asked)
        np.subtract.at(cover, claimant, paid)
        np.maximum(cover, 0, out=cover)
        kept[at] += claims - paid
        return kept


def _pieces(counts: Indices, size: int) -> list[Indices]:
    """The paths that have events, in runs of about `size` events."""
    rows = np.flatnonzero(counts)
    if not len(rows):
        return []
    ends = np.cumsum(counts[rows])
    cuts = np.unique(np.searchsorted(ends, np.arange(size, ends[-1], size), side="right"))
    return [piece for piece in np.split(rows, cuts) if len(piece)]
