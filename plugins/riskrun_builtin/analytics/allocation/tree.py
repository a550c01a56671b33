"""The standalone figures and Euler's contributions at every node of a hierarchy.

A node's loss is the sum of its children's, so only the leaves are revalued, on the whole's paths.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from riskrun import (
    MARKET,
    EmpiricalLosses,
    Estimate,
    Floats,
    Layout,
    Method,
    Moves,
    Node,
    Outcomes,
    Run,
)
from riskrun_builtin.analytics.allocation.contributions import Contributions, Figure, Multiples
from riskrun_builtin.analytics.allocation.far_tails import have_far_tails
from riskrun_builtin.analytics.allocation.groups import PositionGroups
from riskrun_builtin.analytics.allocation.historical import exact_contributions
from riskrun_builtin.analytics.allocation.market import MarketAllocation
from riskrun_builtin.analytics.allocation.shared_paths import SharedPaths, agree
from riskrun_builtin.analytics.allocation.simulated import BlockLosses
from riskrun_builtin.analytics.market_risk.parametric import standard_normal_risk

_PATHS_AT_ONCE = 1024
_MOST_OWN_RUNS = 12
"""Up to so many nodes each get a run of their own, whose sampler is aimed at their own tail."""


class NodeFigures(NamedTuple):
    standalone: list[Estimate]
    euler: Contributions
    share_paths: bool = False
    """Whether standalone figures were simulated on the whole's paths."""


class Tree:
    """Nodes, each before its children. The leaves that hold something share out the book."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        number = {node.names: at for at, node in enumerate(nodes)}
        self._parents = [number[node.names[:-1]] for node in nodes]
        deepest = max(node.depth for node in nodes)
        self.leaves = [at for at, n in enumerate(nodes) if n.depth == deepest and len(n.rows)]
        self.leaf_of_row = np.zeros(len(nodes[0].rows), np.intp)
        for leaf, at in enumerate(self.leaves):
            self.leaf_of_row[nodes[at].rows] = leaf

    def rolled_up(self, by_leaf: Floats) -> Floats:
        """Each node's sum, along the first axis."""
        sums = np.zeros((len(self.nodes), *by_leaf.shape[1:]))
        sums[self.leaves] = by_leaf
        return self.summed_upwards(sums)

    def summed_upwards(self, sums: Floats) -> Floats:
        """The same in place, for an array that has the leaves' rows and zeros in the others."""
        for at in range(len(self.nodes) - 1, 0, -1):
            sums[self._parents[at]] += sums[at]
        return sums

    def adding_up_to(self, figure: Figure, total: float, error: float | None) -> Figure:
        """With what an estimate leaves over spread over the leaves, by their size."""
        leaves = Figure(figure.values[self.leaves]).adding_up_to(total)
        if figure.errors is None:
            return Figure(self.rolled_up(leaves.values))
        is_whole = [len(node.rows) == len(self.leaf_of_row) for node in self.nodes]
        return Figure(self.rolled_up(leaves.values), np.where(is_whole, error or 0, figure.errors))


@dataclass
class TreeAllocation:
    """One method's figures at one horizon, and at one of the run's confidences."""

    run: Run
    method: Method
    horizon: float
    level: float
    tree: Tree

    def __post_init__(self) -> None:
        self._whole = self.run.losses(self.method, self.horizon)[MARKET]
        self._total = self._whole.estimate(self.level)
        self._at = self.run.scenario.confidence.index(self.level)

    def figures(self) -> NodeFigures:
        nodes, total, tree = self.tree.nodes, self._total, self.tree
        is_simulated = total.var_se is not None and not total.has_few_outcomes
        are_many = len({node.rows.tobytes() for node in nodes}) > _MOST_OWN_RUNS
        served = np.ones(len(nodes), bool)
        if not (self._whole.moves and tree.leaves):
            euler, standalone = self._from_leaves(), self._normal_estimates()
        elif is_simulated:
            losses = self._node_losses()
            shared = SharedPaths(self.run, self._whole, losses, len(nodes), self.level)
            euler, standalone = shared.figures(ranked=are_many)
            if are_many:
                served = ~have_far_tails(self.run, int(self.horizon), losses, len(nodes))
        else:
            euler, standalone = self._from_outcomes()
        known = {}
        if standalone and agree(standalone[0], total):
            known = {at: own for at, own in enumerate(standalone) if served[at]}
        found, share_paths = self._completed(known), bool(known and is_simulated)
        var = tree.adding_up_to(euler.var, total.var, total.var_se)
        smoothed = euler.var_smoothed and tree.adding_up_to(euler.var_smoothed, total.var, None)
        es = None
        if total.es is not None and euler.es is not None:
            es = tree.adding_up_to(euler.es, total.es, total.es_se)
        return NodeFigures(found, Contributions(var, es, var_smoothed=smoothed), share_paths)

    def _completed(self, known: Mapping[int, Estimate]) -> list[Estimate]:
        """The method is run on each distinct set of positions whose figures are not `known`."""
        run, nodes = self.run, self.tree.nodes
        found = {b"": Estimate(0.0, 0.0), nodes[0].rows.tobytes(): self._total}
        above = [(nodes[0], run.book)]  # It costs less to select from a parent than from the whole.
        for at, node in enumerate(nodes):
            if (key := node.rows.tobytes()) in found:
                continue
            if at in known:
                found[key] = known[at]
                continue
            while node.names[: above[-1][0].depth] != above[-1][0].names:
                above.pop()
            parent, book = above[-1]
            above.append((node, book.select(np.searchsorted(parent.rows, node.rows))))
            alone = run.with_book(above[-1][1])
            found[key] = alone.losses(self.method, self.horizon)[MARKET].estimate(self.level)
            run.progress("nodes", at + 1, len(nodes))
        return [found[node.rows.tobytes()] for node in nodes]

    def _from_leaves(self) -> Contributions:
        """Euler's figures for a method that shows no outcomes."""
        nodes = self.tree.nodes
        groups = PositionGroups(
            self.run.book, {nodes[at].path: nodes[at].rows for at in self.tree.leaves}
        )
        allocation = MarketAllocation(self.run, self.method, self.horizon)
        found = allocation.among(groups, in_full=False)[self._at]
        var, es = (own and Figure(self.tree.rolled_up(own.values)) for own in (found.var, found.es))
        assert var is not None
        return Contributions(var, es)

    def _normal_estimates(self) -> list[Estimate] | None:
        if (covariance := self._whole.normal_covariance()) is None:
            return None
        deltas = self.run.book.position_deltas(self.run.market.spot)
        by_leaf = np.zeros((len(self.tree.leaves), len(covariance)))
        np.add.at(by_leaf, (self.tree.leaf_of_row[deltas.positions], deltas.factors), deltas.values)
        by_node = self.tree.rolled_up(by_leaf)
        variances = np.einsum("nf,nf->n", by_node @ covariance, by_node)
        z, es = standard_normal_risk(self.level)
        return [Estimate(z * s, es * s) for s in np.sqrt(np.maximum(variances, 0)).tolist()]

    def _node_losses(self) -> Callable[[Moves], Floats]:
        """The function from moves to each node's losses (nodes x paths)."""
        book, spot, tree = self.run.book, self.run.market.spot, self.tree
        years = self.run.market.years(self.horizon)
        by_leaf = book.revaluation_by_group(spot, years, tree.leaf_of_row, len(tree.leaves))
        whole = book.revaluation(spot, years)

        def losses(moves: Moves) -> Floats:
            found = np.zeros((len(tree.nodes), moves.paths))
            for start in range(0, moves.paths, _PATHS_AT_ONCE):
                stop = start + _PATHS_AT_ONCE
                found[tree.leaves, start:stop] = by_leaf(moves.part(start, stop))
            tree.summed_upwards(found)
            # Where desks offset each other, the rounding in their sum would choose the tail.
            found[0] = whole(moves)
            return found

        return losses

    def _from_outcomes(self) -> tuple[Contributions, list[Estimate] | None]:
        """For outcomes that are the distribution itself, or too few to fit a line through."""
        run, losses_of = self.run, self._node_losses()
        drawn = [(losses_of(moves), layout) for moves, layout in (d() for d in self._whole.moves)]
        blocks = [partial(_block, *block) for block in drawn]
        each = Multiples.one_each(len(self.tree.nodes))
        euler = exact_contributions(run, self._whole, blocks, each, in_full=False)[self._at]
        if self._total.var_se is not None:
            return euler, None
        by_node = zip(
            *([Outcomes(row, layout) for row in rows] for rows, layout in drawn), strict=True
        )
        found = [
            EmpiricalLosses(own, run.scenario.quantile).estimate(self.level) for own in by_node
        ]
        return euler, found


def _block(losses: Floats, layout: Layout) -> BlockLosses:
    return BlockLosses(Outcomes(losses[0], layout), lambda: [losses])
