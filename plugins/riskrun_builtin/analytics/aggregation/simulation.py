"""One horizon of a scenario's parts: its cells, and the market book if it has one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from riskrun import (
    GROSS,
    MARKET,
    TOTAL,
    Block,
    Cell,
    CompoundCell,
    CompoundLoss,
    Design,
    Floats,
    Layout,
    OutcomePool,
    Outcomes,
    PlainDesign,
    Pool,
    Simulation,
    Stream,
    Watch,
    checked,
)
from riskrun_builtin.analytics.aggregation.conditional import ConditionalPool
from riskrun_builtin.analytics.aggregation.copula import TabulatedPool
from riskrun_builtin.analytics.aggregation.corners import Corners, can_push, pushed_losses
from riskrun_builtin.analytics.aggregation.heavy import ScrambledPool
from riskrun_builtin.analytics.aggregation.largest import (
    ConditionedBlock,
    Estimator,
    least_conditioned_paths,
)
from riskrun_builtin.analytics.aggregation.ledger import Ledger
from riskrun_builtin.analytics.aggregation.packed import outcomes_for
from riskrun_builtin.analytics.aggregation.programme import CoverScope, Programme, net_name
from riskrun_builtin.analytics.market_risk.simulation import MarketSimulation
from riskrun_builtin.analytics.tails.mixture import Explored

_BLOCK_PATHS = 2**14
"""The same for all but the busiest scenarios, so that adding a cell moves no other cell's paths."""
_BLOCK_EVENTS = 2**26
"""About a second's work."""
_BLOCK_CLAIMS = 2**19
"""How many of a block's events may reach a cover, as those stay in memory."""
_LEAST_PUSHED_PATHS = 2**16


@dataclass(frozen=True, eq=False)
class EventSimulation(Simulation):
    """Each part draws from a stream of its own. Their paths add up if they are `independent`."""

    cells: Sequence[Cell]
    market: MarketSimulation | None
    years: float
    stream: Stream
    independent: bool
    design: Design
    compound: Mapping[str, CompoundLoss]
    """Those of the cells that show their parts."""
    programme: Programme
    conditioned: Sequence[str] = ()
    """The scopes whose largest loss is integrated out."""
    pushed: Mapping[str, Corners] = field(default_factory=dict)
    """The cells whose rare losses are drawn on purpose."""
    left_out: Sequence[str] = ()
    """The scopes that another simulation gives."""

    @property
    def has_total(self) -> bool:
        return self.independent and len(self.cells) + (self.market is not None) > 1

    @property
    def sum_name(self) -> str:
        """The scope of the sum of the parts."""
        return GROSS if self.programme.covers else TOTAL

    @cached_property
    def net_and_ceded(self) -> dict[str, CoverScope]:
        """The scopes that the covers add."""
        parts = [MARKET] if self.market else []
        return self.programme.scopes(parts + [cell.name for cell in self.cells], self.independent)

    @cached_property
    def cover_scopes(self) -> dict[str, CoverScope]:
        """Those of `net_and_ceded` that this simulation gives."""
        others = self.left_out if self.independent else [*self.left_out, TOTAL]
        return {name: scope for name, scope in self.net_and_ceded.items() if name not in others}

    def only(self, scopes: Sequence[str]) -> Self:
        """For these scopes alone. Without a sum or a cover, it need not draw the other parts."""
        every = [MARKET, self.sum_name, *(cell.name for cell in self.cells), *self.cover_scopes]
        narrowed = replace(self, left_out=[scope for scope in every if scope not in scopes])
        if self.sum_name in scopes or narrowed.cover_scopes:
            return narrowed
        return replace(
            narrowed,
            cells=[cell for cell in self.cells if cell.name in scopes],
            market=self.market if MARKET in scopes else None,
            conditioned=[scope for scope in self.conditioned if scope in scopes],
        )

    def can_push(self, name: str) -> bool:
        cell = self.compound[name]
        is_watched = name in self.programme.covers_on
        return can_push(cell) and (cell.are_events_independent or not is_watched)

    def is_explored(self, scope: str) -> bool:
        in_market = self.market is not None and isinstance(self.market.design, Explored)
        explored = [*self.pushed, MARKET] if in_market else [*self.pushed]
        if scope in self.cover_scopes:
            return any(name in explored for name in self.cover_scopes[scope].parts)
        return scope in explored or (scope == self.sum_name and self.independent and bool(explored))

    def block_sizes(self, paths: int) -> list[int]:
        events = self.years * sum(c.rate for c in self.cells if isinstance(c, CompoundCell))
        claims = self.programme.claims_a_path if self.cover_scopes else 0
        room = min(_BLOCK_EVENTS / max(events, 1), _BLOCK_CLAIMS / max(claims, 1))
        usual = min(_BLOCK_PATHS, max(int(room), 8))
        if self.market is not None:
            sizes = self.market.block_sizes(paths)
            if sizes[0] * claims > 4 * _BLOCK_CLAIMS:
                return self.market.design.block_sizes(paths, usual)
            # Strata need blocks of their own size.
            if sizes[0] <= usual or self.market.design.name != self.design.name:
                return sizes
        return self.design.block_sizes(paths, usual)

    def least_paths(self, confidences: Sequence[float]) -> int:
        least = self.market.least_paths(confidences) if self.market else 0
        own = least_conditioned_paths if self.conditioned else self.design.least_paths
        return max(least, _LEAST_PUSHED_PATHS if self.pushed else 0, own(confidences))

    def estimator(self, scope: str) -> Estimator | None:
        return Estimator(self._compound_in(scope)) if scope in self.conditioned else None

    def _compound_in(self, scope: str) -> list[CompoundLoss]:
        if of_covers := self.cover_scopes.get(scope):
            return [cell for name, cell in of_covers.cells.items() if of_covers.has_tail_of(name)]
        return [cell for name, cell in self.compound.items() if scope in (name, self.sum_name)]

    def pool(self, scope: str, kept: list[Any], confidences: Sequence[float], rule: str) -> Pool:
        pool: OutcomePool
        if estimator := self.estimator(scope):
            pool = ConditionalPool(estimator, kept, confidences, rule)
        elif kept[0].layout.joint:
            pool = ScrambledPool(kept, confidences, rule)
            pool.cells = self._compound_in(scope)
        else:
            pool = OutcomePool(kept, confidences, rule)
        return pool if self.independent else TabulatedPool(pool, self.is_explored(scope))

    def draw(self, block: Block) -> dict[str, Outcomes | ConditionedBlock]:
        ledgers = self._ledgers(block)
        parts, conditioned = self._parts(block, ledgers)
        found: dict[str, Outcomes | ConditionedBlock] = {**parts, **conditioned}
        if self.has_total:
            losses = reduce(np.add, (part.losses for part in parts.values()))
            total = found[self.sum_name] = Outcomes(losses, self._total_layout(parts))
            if self.sum_name in self.conditioned:
                found[self.sum_name] = ConditionedBlock.of_total(total, list(conditioned.values()))
        for ledger in ledgers:
            found |= self._settled(ledger, parts)
        return {scope: part for scope, part in found.items() if scope not in self.left_out}

    def parts(self, block: Block, *, net: bool = False) -> tuple[Mapping[str, Floats], Layout]:
        """Each part's losses, before covers or `net` of them."""
        ledgers = self._ledgers(block, by_cell=True) if net else []
        parts = self._parts(block, ledgers)[0]
        losses = {name: part.losses for name, part in parts.items()}
        for ledger in ledgers:
            losses |= ledger.net_by_cell()
        return losses, self._total_layout(parts)

    def _ledgers(self, block: Block, *, by_cell: bool = False) -> list[Ledger]:
        """One for all the covered cells, or one for each where a copula is to join them."""
        if not self.cover_scopes:
            return []
        whole = self.programme
        apart = [whole] if self.independent else [whole.within([n]) for n in whole.covers_on]
        return [Ledger(programme, block, self.stream, by_cell) for programme in apart]

    def _settled(self, ledger: Ledger, parts: Mapping[str, Outcomes]) -> dict[str, Outcomes]:
        (losses, net), covered = ledger.totals(), list(ledger.programme.covers_on)
        if self.independent:
            bare = (part.losses for name, part in parts.items() if name not in covered)
            losses[TOTAL] = sum(bare, net)
        else:
            losses[net_name(covered[0])] = net
        return {
            name: Outcomes(losses[name], self._total_layout({n: parts[n] for n in scope.parts}))
            for name, scope in self.cover_scopes.items()
            if name in losses
        }

    def _total_layout(self, parts: Mapping[str, Outcomes]) -> Layout:
        pushed = next((name for name in self.pushed if name in parts), None)
        if pushed is None:
            return _shared_layout(parts)
        # The pushed cells share one set of weights, which is independent of the book's.
        book, weights = parts.get(MARKET), parts[pushed].weights
        return replace(book.layout, weights=book.weights * weights) if book else Layout(weights)

    def _parts(
        self, block: Block, ledgers: Sequence[Ledger]
    ) -> tuple[dict[str, Outcomes], dict[str, ConditionedBlock]]:
        watches = {name: watch for ledger in ledgers for name, watch in ledger.watches().items()}
        parts: dict[str, Outcomes] = dict(self.market.draw(block)) if self.market else {}
        conditioned: dict[str, ConditionedBlock] = {}
        clocks = None
        if self.conditioned and any(cell.discount_rate for cell in self.compound.values()):
            clocks = self.years * self.stream.named("time").rng(block.index).random(block.paths)
        together = any(len(names) > 1 for names in self.programme.covered.values())
        kept_as, stream = outcomes_for(len(self.cells)), self.stream.named("pushed")
        pushed = pushed_losses(self.pushed, stream, block, watches, together, kept_as)
        for cell in self.cells:
            name, rng = cell.name, self.stream.named("cell", cell.name).rng(block.index)
            watch = watches.get(name)
            if name in pushed:
                parts[name] = pushed[name]
            elif name in self.conditioned:
                loss = self.compound[name]
                drawn = ConditionedBlock.drawn(loss, rng, block.paths, clocks, watch, kept_as)
                conditioned[name], parts[name] = drawn, drawn.outcomes
            elif name in self.compound and self._may_design(parts):
                designed = self._designed(self.compound[name], block, rng, watch)
                parts[name] = kept_as(designed.losses, designed.layout)
            elif name in self.compound:
                counts = self.compound[name].counts.draw(rng, block.paths)
                parts[name] = kept_as(self.compound[name].add_up(rng, counts, watch=watch)[0])
            else:
                losses = cell.draw(rng, block.paths, self.years)
                parts[name] = kept_as(checked(losses, (block.paths,), cell, "losses"))
        return parts, conditioned

    def _may_design(self, earlier: Mapping[str, Outcomes]) -> bool:
        """Weights and strata suit one part only: the total could not carry two sets of them."""
        if isinstance(self.design, PlainDesign):
            return False
        layout = _shared_layout(earlier)
        return layout.weights is None and layout.strata == 1

    def _designed(
        self, cell: CompoundLoss, block: Block, rng: np.random.Generator, watch: Watch | None
    ) -> Outcomes:
        from scipy.special import ndtr

        normals, layout = self.design.draw(block, 2, rng)
        ranks = np.clip(ndtr(checked(normals, (block.paths, 2), self.design, "normals")), 1e-300, 1)
        if layout.joint and layout.weights is None:
            # Two parts' points would otherwise keep in step from path to path.
            ranks = ranks[rng.permutation(block.paths)]
        counts = cell.counts.at(ranks[:, 1])
        return Outcomes(cell.add_up_at(rng, counts, ranks.T[:1], watch), layout)


def _shared_layout(parts: Mapping[str, Outcomes]) -> Layout:
    """The layout of the parts' sum. Paths that are independent fit any layout."""
    for part in parts.values():
        layout = part.layout
        if layout.weights is not None or layout.strata > 1 or layout.paired or layout.joint:
            return layout
    return Layout()
