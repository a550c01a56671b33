"""A random number of independent losses, simulated in pieces that fit the processor's cache."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskrun import Cell, Floats, Indices
from riskrun_builtin.losses._counts import Counts
from riskrun_builtin.losses._net import NetLoss

_PIECE = 2**15
"""About how many events are in memory at once."""


@dataclass(frozen=True, eq=False)
class CellPaths:
    totals: Floats
    counts: Indices
    largest: Floats
    """Each path's largest gross loss, if that was asked for; else zeros."""


@dataclass(frozen=True, eq=False)
class CompoundCell(Cell):
    """Events at uniform times, each with a net loss that is discounted from its own time."""

    rate: float
    dispersion: float
    net: NetLoss
    discount_rate: float = 0.0
    annual_limit: float | None = None

    def counts(self, years: float) -> Counts:
        return Counts(self.rate * years, self.dispersion)

    def expected_loss(self, years: float) -> float | None:
        if self.annual_limit is not None:
            endless = math.isinf(self.net.cap) and math.isinf(self.net.severity.expected_size())
            return math.inf if endless else None
        decay = self.discount_rate * years
        return self.rate * years * self.net.mean * (-math.expm1(-decay) / decay if decay else 1)

    def draw(self, rng: np.random.Generator, paths: int, years: float) -> Floats:
        return self.add_up(rng, self.counts(years).draw(rng, paths), years).totals

    def draw_at(
        self, rng: np.random.Generator, count_ranks: Floats, size_ranks: Floats, years: float
    ) -> Floats:
        """Totals whose count and largest loss stand at these ranks. The rest are drawn below it."""
        counts = self.counts(years).at(count_ranks)
        if self.annual_limit is not None:
            return self.add_up(rng, counts, years).totals
        some = np.flatnonzero(counts)
        tails = np.maximum(-np.expm1(np.log(size_ranks[some]) / counts[some]), 1e-18)
        largest = self.net.gross_at(np.minimum(tails, 1 - 1e-16))
        rest = self.add_up(rng, counts[some] - 1, years, ceiling=(largest, tails)).totals
        totals = np.zeros(len(counts))
        totals[some] = rest + self._discounted(self.net.of(largest), rng, 0, years)
        return totals

    def add_up(
        self,
        rng: np.random.Generator,
        counts: Indices,
        years: float,
        *,
        find_largest: bool = False,
        ceiling: tuple[Floats, Floats] | None = None,
    ) -> CellPaths:
        """Paths with these counts. `ceiling` is each one's greatest loss, and its tail share."""
        totals, largest, cover = np.zeros((3, len(counts)))
        for start, length, some in self._stretches(rng, counts, years):
            if self.annual_limit is not None and start.is_integer():
                cover[:] = self.annual_limit
            for rows in _pieces(some):
                sizes = some[rows]
                firsts = np.cumsum(sizes) - sizes
                gross = self.net.sample_gross(rng, int(firsts[-1] + sizes[-1]))
                if ceiling is not None:
                    self._redraw_above(rng, gross, np.repeat(rows, sizes), *ceiling)
                if find_largest:
                    largest[rows] = np.maximum(largest[rows], np.maximum.reduceat(gross, firsts))
                if self.annual_limit is None:
                    kept = self._discounted(self.net.of(gross), rng, start, length)
                else:
                    times = start + length * rng.random(len(gross))
                    kept = self._within_cover(gross, times, np.repeat(rows, sizes), cover)
                totals[rows] += np.add.reduceat(kept, firsts)
        return CellPaths(totals, counts, largest)

    def _stretches(
        self, rng: np.random.Generator, counts: Indices, years: float
    ) -> Iterator[tuple[float, float, Indices]]:
        """The start, length and counts of stretches of time, each within a policy year and short
        enough that one path's events fit in a piece."""
        term = years if self.annual_limit is None else 1.0
        each = max(1, math.ceil(int(counts.max(initial=0)) * min(term / years, 1) / _PIECE))
        for period in range(math.ceil(years / term)):
            first, last = period * term, min((period + 1) * term, years)
            left = counts if last == years else self._in_year(rng, counts, years - last)
            counts = counts - left
            for start, end in itertools.pairwise(np.linspace(first, last, each + 1).tolist()):
                share = (end - start) / (last - start)
                some = left if end == last else rng.binomial(left, share).astype(np.intp)
                yield start, end - start, some
                left = left - some

    def _in_year(self, rng: np.random.Generator, counts: Indices, later_years: float) -> Indices:
        """How many of the events fall in the first year, so that each year has the dispersion."""
        share: float | Floats = 1 / (1 + later_years)
        if self.dispersion > 1:
            shape = self.rate / (self.dispersion - 1)
            share = rng.beta(shape, shape * later_years, len(counts))
        return rng.binomial(counts, share).astype(np.intp)

    def _discounted(
        self, losses: Floats, rng: np.random.Generator, start: float, length: float
    ) -> Floats:
        if not self.discount_rate:
            return losses
        return losses * np.exp(-self.discount_rate * (start + length * rng.random(len(losses))))

    def _redraw_above(
        self, rng: np.random.Generator, gross: Floats, path: Indices, most: Floats, tails: Floats
    ) -> None:
        """Replace the few losses that reach their path's ceiling; only those need the inverse."""
        over = np.flatnonzero(gross >= most[path])
        floor = tails[path[over]]
        if self.net.severity.has_atoms():
            # Of the losses that tie with the ceiling, some rank below it and stay.
            above = self.net.severity.sf(gross[over])
            reaching = self.net.severity.sf(np.nextafter(gross[over], -np.inf))
            outranks = above + (reaching - above) * rng.random(len(over)) < floor
            over, floor = over[outranks], floor[outranks]
        redrawn = np.minimum(floor + (1 - floor) * rng.random(len(over)), 1 - 1e-16)
        gross[over] = self.net.gross_at(redrawn)

    def _within_cover(self, gross: Floats, times: Floats, path: Indices, cover: Floats) -> Floats:
        """Discounted net losses, when claims are paid in order of time until `cover` runs out."""
        capped = self.net.capped(gross)
        kept, claims = self.net.of(gross), self.net.claim(capped)
        at = np.flatnonzero(claims)
        if self.discount_rate:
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
        return kept * np.exp(-self.discount_rate * times) if self.discount_rate else kept


def _pieces(counts: Indices) -> list[Indices]:
    """The paths that have events, in runs of about `_PIECE` events."""
    rows = np.flatnonzero(counts)
    if not len(rows):
        return []
    ends = np.cumsum(counts[rows])
    cuts = np.unique(np.searchsorted(ends, np.arange(_PIECE, ends[-1], _PIECE), side="right"))
    return [piece for piece in np.split(rows, cuts) if len(piece)]
