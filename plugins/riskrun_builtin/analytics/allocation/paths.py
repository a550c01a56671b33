"""Shares from the outcomes themselves, which are drawn again block by block."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from riskrun import Floats, Indices, Layout, LossDistribution, OutsideBand, Run
from riskrun_builtin.analytics.allocation.bands import Bands, Catch
from riskrun_builtin.analytics.allocation.euler import Aim, matched
from riskrun_builtin.analytics.allocation.figures import Shares
from riskrun_builtin.analytics.allocation.sections import SECTIONS, Tally
from riskrun_builtin.analytics.allocation.sub_portfolios import Mixes, Quantiles

_MOST_RANKED_PATHS, _MOST_RANKED_OUTCOMES = 2**20, 2**28
"""Of one mix, and of all. The few in a hundred that are near a VaR stay in memory."""
_MIXES_AT_ONCE = 32


@dataclass(frozen=True)
class Drawn:
    """A block: the whole's loss on each path, and the shapes' losses a few at a time."""

    whole: Floats
    panels: Callable[[], Iterable[Floats]]
    layout: Layout

    def mixed(self, mixes: Mixes) -> Iterator[tuple[Floats, Iterator[Floats]]]:
        """Each panel, with the losses of its mixes. They come in the order of the mixes."""
        start = 0
        for panel in self.panels():
            yield panel, self._mixes_of(mixes, panel, start)
            start += len(panel)

    def _mixes_of(self, mixes: Mixes, panel: Floats, start: int) -> Iterator[Floats]:
        own = mixes.of_shapes(start, len(panel))
        for at in range(0, len(own), _MIXES_AT_ONCE):
            yield mixes.losses(own[at : at + _MIXES_AT_ONCE], self.whole, panel, start)


Blocks: TypeAlias = Sequence[Callable[[], Drawn]]


@dataclass(frozen=True)
class Split:
    """Groups that are multiples of shapes, and whether to find more than their Euler shares."""

    shape: Indices
    scale: Floats
    in_full: bool


@dataclass(frozen=True)
class _Summary:
    tally: Tally
    sums: Floats
    """By confidence, as from `Aim.adder`."""
    catches: list[list[Catch]]
    """By batch of mixes and confidence."""


class SimulatedShares:
    """One pass over the blocks serves every confidence."""

    def __init__(self, run: Run, whole: LossDistribution, blocks: Blocks, split: Split) -> None:
        self._run, self._blocks, self._split = run, blocks, split
        self._aims = [Aim.of(whole, level) for level in run.scenario.confidence]
        self._first = blocks[0]()
        self._mixes = Mixes(split.shape, split.scale, self._spreads()) if split.in_full else None
        self._bands: list[list[Bands]] = []
        mixes = len(self._mixes.shape) if self._mixes else 1
        ranked_paths = min(_MOST_RANKED_PATHS, _MOST_RANKED_OUTCOMES // mixes)
        fewest = SECTIONS if self._first.layout.joint else 1
        self._ranked_blocks = max(ranked_paths // len(self._first.whole), fewest)

    def shares(self, total_se: Sequence[float | None]) -> list[Shares]:
        """`total_se` is the error of each ES, if the shares must add up to one from other paths."""
        widening = 1.0
        while True:
            try:
                return self._attempt(widening, total_se)
            except OutsideBand:
                widening *= 4
                if widening > 1e9:
                    raise

    def _spreads(self) -> Floats:
        first = self._first
        weights = Tally.of(first.layout, len(first.whole), 0).weights / len(first.whole)
        squares = np.concatenate([np.square(panel) @ weights for panel in first.panels()])
        variance = float(np.square(first.whole - first.whole @ weights) @ weights)
        return np.sqrt(squares / variance) if variance else np.full(len(squares), 1e99)

    def _attempt(self, widening: float, total_se: Sequence[float | None]) -> list[Shares]:
        if self._mixes:
            self._bands = [
                [Bands.of(losses, self._first.layout, aim.level, widening) for aim in self._aims]
                for _, batches in self._first.mixed(self._mixes)
                for losses in batches
            ]
        sums, counts, ranked = np.zeros(()), np.zeros(()), []
        for summary in self._run.workers.map_here(self._summary, range(len(self._blocks))):
            sums, counts = sums + summary.sums, counts + summary.tally.counts
            if summary.catches:
                ranked.append((summary.tally, summary.catches))
        found = []
        for at, aim in enumerate(self._aims):
            var, es, es_sways = aim.shares(sums[at], counts)
            if (error := total_se[at]) is not None:
                es = matched(es, es_sways, error)
            split = self._split
            shares = Shares(var.taken(split.shape, split.scale), es.taken(split.shape, split.scale))
            if mixes := self._mixes:
                quantiles = self._quantiles(ranked, at)
                shares = replace(
                    shares,
                    standalone_var=mixes.standalone(quantiles),
                    incremental_var=mixes.incremental(quantiles, shares.var),
                )
            found.append(shares)
        return found

    def _summary(self, index: int) -> _Summary:
        drawn = self._blocks[index]() if index else self._first
        tally = Tally.of(drawn.layout, len(drawn.whole), index)
        mixes = self._mixes if index < self._ranked_blocks else None
        panels = drawn.mixed(mixes) if mixes else ((p, iter(())) for p in drawn.panels())
        matrix, bands = tally.matrix(), iter(self._bands)
        adders = [aim.adder(drawn.whole, matrix) for aim in self._aims]
        sums, catches = [], []
        for panel, batches in panels:
            sums.append([add(panel) for add in adders])
            for losses in batches:
                catches.append([band.catch(losses, matrix) for band in next(bands)])
        pairs = zip(adders, self._aims, strict=True)
        sums.append([add(aim.own_rows(drawn.whole)) for add, aim in pairs])
        return _Summary(tally, np.concatenate(sums, axis=2), catches)

    def _quantiles(self, ranked: Sequence[tuple[Tally, list[list[Catch]]]], at: int) -> Quantiles:
        tallies, rule = [tally for tally, _ in ranked], self._run.scenario.quantile
        level = self._aims[at].level

        def of_batch(batch: int) -> Quantiles:
            catches = [own[batch][at] for _, own in ranked]
            return self._bands[batch][at].quantiles(catches, tallies, level, rule)

        parts = list(self._run.workers.map_here(of_batch, range(len(self._bands))))
        return Quantiles(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.sways for part in parts]),
            np.concatenate([part.gaps for part in parts]),
        )
