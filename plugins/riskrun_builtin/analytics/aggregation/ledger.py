"""Applies covers to the events of one block of paths, as the cells draw them.

Only the events that reach a cover are kept. A net loss is a sum of what is left, never the gross
less the ceded: that would blur its atoms, and leave nothing but rounding beside a vast loss.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from riskrun import Block, Cover, Floats, Indices, Stream, Watch
from riskrun_builtin.analytics.aggregation.layers import claims, payment, unpaid
from riskrun_builtin.analytics.aggregation.programme import Programme


class _Events(NamedTuple):
    """The events that reach a cover, cell by cell."""

    cell: Indices
    path: Indices
    loss: Floats
    retained: Floats
    """What would be left of each, but for annual terms."""
    time: Floats
    """In years. NaN where its cell drew none."""
    discount: Floats


class Split(NamedTuple):
    """What each cover pays, and what the cells keep."""

    ceded: dict[str, Floats]
    net: Floats


@dataclass(eq=False)
class Ledger:
    programme: Programme
    block: Block
    stream: Stream
    """For the times of events, where their order matters and their cell drew none."""
    by_cell: bool = False
    """Whether `net_by_cell` will be asked for, which takes an array for each cell."""
    _seen: dict[str, list[tuple[Indices, Floats, Floats]]] = field(default_factory=dict)
    _small: dict[str, Floats] = field(default_factory=dict)
    """The sums of the events that reach no cover."""

    def watches(self) -> dict[str, Watch]:
        """For each covered cell, to be shown all its events before anything is asked."""
        return {name: partial(self._watch, name) for name in self.programme.covers_on}

    def _watch(
        self, name: str, paths: Indices, firsts: Indices, losses: Floats, clocks: Floats | None
    ) -> None:
        cell, account = self.programme.cells[name], name if self.by_cell else ""
        if account not in self._small:
            self._small[account] = np.zeros(self.block.paths)
        at = np.flatnonzero(losses > self.programme.attachment(name))
        large, losses[at] = losses[at], 0  # Only for this sum: a copy would take twice as long.
        self._small[account][paths] += np.add.reduceat(cell.discounted(losses, clocks), firsts)
        losses[at] = large
        times = np.full(len(at), math.nan) if clocks is None else cell.timing.times_at(clocks[at])
        path = paths[np.searchsorted(firsts, at, "right") - 1]
        self._seen.setdefault(name, []).append((path, large, times))

    def totals(self) -> Split:
        """On each path, for the covered cells together."""
        events, ceded = self._events, {}
        net = self._by_path(events.path, events.retained * events.discount)
        net += sum(self._small.values())
        for cover in self.programme.covers:
            paid, left = self._settled(cover)
            ceded[cover.name] = cover.share * paid
            net += cover.share * left
        return Split(ceded, net)

    def net_by_cell(self) -> dict[str, Floats]:
        """Each cell gets the recoveries of its own events."""
        events, net = self._events, self.by_event()[1].net
        return {
            name: self._small.get(name, 0) + self._by_path(events.path[own], net[own])
            for at, name in enumerate(self.programme.covers_on)
            for own in [events.cell == at]
        }

    def by_event(self) -> tuple[Indices, Split]:
        """The path of each event that reaches a cover, and how the event is split."""
        events, ceded = self._events, {}
        net = events.retained.copy()
        for cover in self.programme.covers:
            at, claimed = self._claims(cover)
            paid, left = self._in_order(cover, at, claimed)
            ceded[cover.name] = np.zeros(len(net))
            ceded[cover.name][at] = cover.share * paid * events.discount[at]
            net[at] += cover.share * left
        return events.path, Split(ceded, net * events.discount)

    @cached_property
    def _events(self) -> _Events:
        rows = []
        for at, name in enumerate(self.programme.covers_on):
            pieces = self._seen.pop(name, [(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))])
            path, loss, time = map(np.concatenate, zip(*pieces, strict=True))
            rate = self.programme.cells[name].discount_rate
            discount = np.exp(-rate * time) if rate else np.ones(len(path))
            retained = self.programme.retained[name].of(loss)
            rows.append((np.full(len(path), at), path, loss, retained, time, discount))
        return _Events(*map(np.concatenate, zip(*rows, strict=True)))

    @cached_property
    def _times(self) -> Floats:
        times = self._events.time.copy()
        rng = self.stream.named("covers", *self.programme.covers_on).rng(self.block.index)
        missing = np.isnan(times)
        times[missing] = self.programme.years * rng.random(np.count_nonzero(missing))
        return times

    def _claims(self, cover: Cover) -> tuple[Indices, Floats]:
        """The events that reach this cover, and what each claims."""
        events, names = self._events, self.programme.covered[cover.name]
        reaches = events.loss > cover.deductible
        if len(names) < len(self.programme.covers_on):
            reaches &= np.isin([*self.programme.covers_on], names)[events.cell]
        at = np.flatnonzero(reaches)
        return at, claims(cover, events.loss[at])

    def _settled(self, cover: Cover) -> tuple[Floats, Floats]:
        """What is paid of each path's claims, and what the annual terms leave unpaid."""
        at, claimed = self._claims(cover)
        is_discounted = any(cell.discount_rate for cell in self.programme.cells_of(cover))
        if is_discounted or not cover.has_annual_terms:
            paid, left = self._in_order(cover, at, claimed)
            path, discount = self._events.path[at], self._events.discount[at]
            return self._by_path(path, paid * discount), self._by_path(path, left * discount)
        years = self.programme.policy_years
        sums = _sums(self._policy(at), claimed, years * self.block.paths).reshape(years, -1)
        return payment(cover, sums).sum(axis=0), unpaid(cover, sums).sum(axis=0)

    def _in_order(self, cover: Cover, at: Indices, claimed: Floats) -> tuple[Floats, Floats]:
        """The same for each claim, as a year's claims use up the annual terms in order of time."""
        if not cover.has_annual_terms:
            return claimed, np.zeros(len(at))
        policy, start = self._policy(at), cover.annual_deductible
        order, end = np.lexsort((self._times[at], policy)), start + cover.yearly_limit
        # No claim counts for more than the terms, so that a vast one cannot round the others away.
        counted = np.minimum(claimed[order], end if end < math.inf else start)
        running, before = np.cumsum(counted) - counted, np.empty(len(at))
        before[order] = running - running[np.searchsorted(policy[order], policy[order])]
        deducted = np.clip(start - before, 0, claimed)
        paid = np.clip(end - np.maximum(before, start), 0, claimed - deducted)
        return paid, deducted + (claimed - deducted - paid)

    def _policy(self, at: Indices) -> Indices:
        """A number for the path and the policy year of each of these events."""
        path, years = self._events.path[at], self.programme.policy_years
        if years == 1:
            return path
        year: Indices = np.minimum(self._times[at].astype(np.intp), years - 1)
        return year * self.block.paths + path

    def _by_path(self, path: Indices, amounts: Floats) -> Floats:
        return _sums(path, amounts, self.block.paths)


def _sums(groups: Indices, amounts: Floats, size: int) -> Floats:
    # Without any amount, NumPy gives integers.
    return np.asarray(np.bincount(groups, amounts, size), dtype=np.float64)
