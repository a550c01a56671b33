"""Joins parts in two stages: tabulate each over the whole run, then draw ranks from the copula."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from riskrun import (
    TOTAL,
    Block,
    Dependence,
    Estimate,
    Floats,
    Layout,
    OutcomePool,
    Outcomes,
    PluginError,
    Pool,
    Simulation,
    Stream,
    checked,
    cut_into_blocks,
)
from riskrun_builtin.analytics.aggregation.largest import plain_part
from riskrun_builtin.analytics.aggregation.quantiles import QuantileTable, TableLosses, log_odds

_NODE_SPACING = 1 / 32
"""In log odds. Straight lines between nodes this close move a VaR by less than 0.01%."""
_EXACT_OUTCOMES = 32
_FARTHEST_ODDS = 25
_BLOCK = 2**15
_NEIGHBOURS = 200


def _batch_weights(edges: Floats, block: Outcomes) -> tuple[Floats, Floats, Floats]:
    """The weight at or just below each edge; and the outcomes above the last, with theirs."""
    bins, weights = np.searchsorted(edges, block.losses), block.weights
    below = np.asarray(np.bincount(bins, weights, len(edges) + 1)[:-1], dtype=np.float64)
    return below, block.losses[bins == len(edges)], weights[bins == len(edges)]


def _summarise(inner: Callable[[Any], Any], edges: Floats, block: Any) -> tuple[Any, Any]:
    return inner(block), _batch_weights(edges, plain_part(block))


class TabulatedPool(TableLosses, Pool):
    """A part's pool, which also tabulates its quantiles over every path of the run."""

    def __init__(self, inner: OutcomePool, is_explored: bool) -> None:
        self.inner = inner
        self._edges = _edges(_nodes_by_weight(inner) if is_explored else _nodes(inner.blocks))
        self._weights = np.zeros(len(self._edges))
        self._tops: list[tuple[Floats, Floats]] = []
        for block in inner.blocks:
            self._add(*_batch_weights(self._edges, block))

    def _add(self, below: Floats, top: Floats, top_weights: Floats) -> None:
        self._weights += below
        self._tops.append((top, top_weights))

    def summariser(self, widening: float) -> Callable[[Any], Any]:
        return partial(_summarise, self.inner.summariser(widening), self._edges)

    def absorb(self, summary: Any) -> None:
        self.inner.absorb(summary[0])
        self._add(*summary[1])

    def estimate(self, confidence: float) -> Estimate:
        return self.inner.estimate(confidence)

    @property
    def table(self) -> QuantileTable:
        top, weights = (np.concatenate(column) for column in zip(*self._tops, strict=True))
        order = np.argsort(top)
        # Each of the top outcomes is a flat step, as in the paths themselves.
        steps = np.column_stack([np.zeros(len(top)), weights[order]]).ravel()
        reached = np.cumsum(np.concatenate([self._weights, steps]))
        losses = np.repeat(np.concatenate([self._edges[1::2], top[order]]), 2)
        return QuantileTable(log_odds(reached / reached[-1]), losses)

    def effective_paths(self, confidence: float) -> float:
        """How many plain paths would tabulate the tail as well as the sampler did."""
        inner = self.inner
        var = inner.ranking.var(confidence, "upper")
        tail, error = 1 - float(inner.cdf(np.array([var]))[0]), inner.probability_se(var, math.inf)
        gain = tail * (1 - tail) / inner.kept_paths / error**2 if tail and error else 1.0
        return max(gain * (inner.estimate(confidence).paths or inner.kept_paths), 4)


def _nodes(blocks: Sequence[Outcomes]) -> Floats:
    """Quantiles of the kept paths."""
    losses = np.sort(np.concatenate([block.losses for block in blocks]))
    reach = math.log(len(losses))
    ranks = (len(losses) / (1 + np.exp(-np.arange(-reach, reach, _NODE_SPACING)))).astype(np.intp)
    return np.unique(losses[np.minimum(ranks, max(len(losses) - _EXACT_OUTCOMES, 0))])


def _nodes_by_weight(pool: OutcomePool) -> Floats:
    """The same where many of the paths lie far out, and weigh next to nothing."""
    losses, reached = pool.ranking.losses, pool.ranking.reached
    tails = reached[-1] / (1 + np.exp(np.arange(-_FARTHEST_ODDS, _FARTHEST_ODDS, _NODE_SPACING)))
    return np.unique(losses[np.searchsorted(reached, tails)])


def _edges(nodes: Floats) -> Floats:
    """Each node with the number just below it, so that atoms stay sharp."""
    return np.column_stack([np.nextafter(nodes, -np.inf), nodes]).ravel()


@dataclass(frozen=True, eq=False)
class CopulaSimulation(Simulation):
    """The copula's ranks, mapped through each part's table and added."""

    dependence: Dependence
    tables: Mapping[str, QuantileTable]
    stream: Stream

    def block_sizes(self, paths: int) -> list[int]:
        return cut_into_blocks(paths, _BLOCK)

    def least_paths(self, confidences: Sequence[float]) -> int:
        return _BLOCK

    def ranks(self, block: Block) -> Floats:
        drawn = self.dependence.draw(self.stream.rng(block.index), list(self.tables), block.paths)
        ranks = checked(drawn, (len(self.tables), block.paths), self.dependence, "ranks")
        if ranks.min() < 0 or ranks.max() > 1:
            raise PluginError("returned ranks outside 0 to 1", self.dependence)
        return ranks

    def parts(self, block: Block) -> tuple[Mapping[str, Floats], Layout]:
        rows = zip(self.tables.items(), self.ranks(block), strict=True)
        return {name: table.at(ranks) for (name, table), ranks in rows}, Layout()

    def draw(self, block: Block) -> Mapping[str, Outcomes]:
        return {TOTAL: Outcomes(np.sum(list(self.parts(block)[0].values()), axis=0))}


class CopulaSum(OutcomePool):
    """Stands for the second stage's pool, and adds the tables' own error to each of its errors.

    To first order a table's error moves the VaR by its mean over the paths whose total is at the
    VaR, and the ES by its mean over those beyond.
    """

    def __init__(
        self,
        pool: OutcomePool,
        simulation: CopulaSimulation,
        blocks: Sequence[Block],
        members: Mapping[str, TabulatedPool],
    ) -> None:
        super().__init__(pool.blocks, [], pool.rule)
        self._pool, self._simulation, self._members = pool, simulation, members
        self.addends = members
        self._kept = blocks[: len(pool.blocks)]
        self._found: dict[float, Estimate] = {}

    def estimate(self, confidence: float) -> Estimate:
        if confidence not in self._found:
            found = self._pool.estimate(confidence)
            errors = [found.var_se or 0.0], [found.es_se or 0.0]
            for error, ranks in zip(errors, self._ranks_around(confidence), strict=True):
                for (name, table), own in zip(self._simulation.tables.items(), ranks, strict=True):
                    paths = self._members[name].effective_paths(confidence)
                    error.append(_table_error(table, own, paths))
            # A total on an atom stays there, whatever the tables' errors.
            var_se = math.hypot(*errors[0]) if found.var_se else 0.0
            self._found[confidence] = replace(found, var_se=var_se, es_se=math.hypot(*errors[1]))
        return self._found[confidence]

    def _ranks_around(self, confidence: float) -> tuple[Floats, Floats]:
        """The parts' ranks on the kept paths nearest to the VaR, and on those beyond it."""
        tail = max((1 - confidence) * self.kept_paths, 1)
        reach = min(_NEIGHBOURS, tail / 2)
        low, var, high = (self.ranking.loss_at(tail + offset) for offset in (reach, 0, -reach))
        near, beyond = [], []
        for block, outcomes in zip(self._kept, self.blocks, strict=True):
            ranks, losses = self._simulation.ranks(block), outcomes.losses
            near.append(ranks[:, (losses >= low) & (losses <= high)][:, : _BLOCK // 8])
            beyond.append(ranks[:, losses > var])
        return np.hstack(near), np.hstack(beyond)


def _table_error(table: QuantileTable, ranks: Floats, paths: float) -> float:
    """The standard error of a table's mean at these ranks, if it came from this many paths.

    The error of an empirical quantile is a Brownian bridge times the quantile's slope.
    """
    if not len(ranks):
        return 0.0
    tails = np.sort(np.clip(1 - ranks, 1 / paths, 1 - 1 / paths))
    odds = -log_odds(tails)
    up, down = (np.interp(odds + step, table.odds, table.losses) for step in (0.25, -0.25))
    slopes = (up - down) / 0.5 / (tails * (1 - tails)) / len(tails)
    later = np.cumsum(slopes[::-1])[::-1]
    variance = float((tails * slopes) @ (2 * later - slopes)) - float(tails @ slopes) ** 2
    return math.sqrt(max(variance, 0) / paths)
