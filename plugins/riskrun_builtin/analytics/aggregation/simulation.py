"""One horizon of a scenario's parts: its cells, and the market book if it has one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from riskrun import (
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
    checked,
)
from riskrun_builtin.analytics.aggregation.conditional import ConditionalPool
from riskrun_builtin.analytics.aggregation.copula import TabulatedPool
from riskrun_builtin.analytics.aggregation.corners import Corners, pushed_losses
from riskrun_builtin.analytics.aggregation.heavy import ScrambledPool
from riskrun_builtin.analytics.aggregation.largest import (
    ConditionedBlock,
    Estimator,
    least_conditioned_paths,
)
from riskrun_builtin.analytics.market_risk.simulation import MarketSimulation
from riskrun_builtin.analytics.tails.mixture import Explored

_BLOCK_PATHS = 2**14
"""The same for all but the busiest scenarios, so that adding a cell moves no other cell's paths."""
_BLOCK_EVENTS = 2**26
"""About a second's work."""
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
    conditioned: Sequence[str] = ()
    """The scopes whose largest loss is integrated out."""
    pushed: Mapping[str, Corners] = field(default_factory=dict)
    """The cells whose rare losses are drawn on purpose."""
    left_out: Sequence[str] = ()
    """The scopes that another simulation gives."""

    @property
    def has_total(self) -> bool:
        return self.independent and len(self.cells) + (self.market is not None) > 1

    def only(self, scopes: Sequence[str]) -> Self:
        """For these scopes alone. Without the total, it need not draw the other parts."""
        every = [MARKET, TOTAL, *(cell.name for cell in self.cells)]
        narrowed = replace(self, left_out=[scope for scope in every if scope not in scopes])
        if TOTAL in scopes:
            return narrowed
        return replace(
            narrowed,
            cells=[cell for cell in self.cells if cell.name in scopes],
            market=self.market if MARKET in scopes else None,
            conditioned=[scope for scope in self.conditioned if scope in scopes],
        )

    def is_explored(self, scope: str) -> bool:
        in_market = self.market is not None and isinstance(self.market.design, Explored)
        explored = [*self.pushed, MARKET] if in_market else [*self.pushed]
        return scope in explored or (scope == TOTAL and self.independent and bool(explored))

    def block_sizes(self, paths: int) -> list[int]:
        events = self.years * sum(c.rate for c in self.cells if isinstance(c, CompoundCell))
        usual = min(_BLOCK_PATHS, max(int(_BLOCK_EVENTS / max(events, 1)), 8))
        if self.market is not None:
            sizes = self.market.block_sizes(paths)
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
        return [cell for name, cell in self.compound.items() if scope in (name, TOTAL)]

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
        parts, conditioned = self._parts(block)
        found: dict[str, Outcomes | ConditionedBlock] = {**parts, **conditioned}
        if self.has_total:
            losses = np.sum([part.losses for part in parts.values()], axis=0)
            total = found[TOTAL] = Outcomes(losses, self._total_layout(parts))
            if TOTAL in self.conditioned:
                found[TOTAL] = ConditionedBlock.of_total(total, list(conditioned.values()))
        return {scope: part for scope, part in found.items() if scope not in self.left_out}

    def parts(self, block: Block) -> tuple[Mapping[str, Floats], Layout]:
        parts = self._parts(block)[0]
        return {name: part.losses for name, part in parts.items()}, self._total_layout(parts)

    def _total_layout(self, parts: Mapping[str, Outcomes]) -> Layout:
        if not self.pushed:
            return _shared_layout(parts)
        # The pushed cells share one set of weights, which is independent of the book's.
        book, weights = parts.get(MARKET), parts[next(iter(self.pushed))].weights
        return replace(book.layout, weights=book.weights * weights) if book else Layout(weights)

    def _parts(self, block: Block) -> tuple[dict[str, Outcomes], dict[str, ConditionedBlock]]:
        parts: dict[str, Outcomes] = dict(self.market.draw(block)) if self.market else {}
        conditioned: dict[str, ConditionedBlock] = {}
        clocks = None
        if self.conditioned and any(cell.discount_rate for cell in self.compound.values()):
            clocks = self.years * self.stream.named("time").rng(block.index).random(block.paths)
        pushed = pushed_losses(self.pushed, self.stream.named("pushed"), block)
        for cell in self.cells:
            name, rng = cell.name, self.stream.named("cell", cell.name).rng(block.index)
            if name in pushed:
                parts[name] = pushed[name]
            elif name in self.conditioned:
                drawn = ConditionedBlock.drawn(self.compound[name], rng, block.paths, clocks)
                conditioned[name], parts[name] = drawn, drawn.outcomes
            elif name in self.compound and self._may_design(parts):
                parts[name] = self._designed(self.compound[name], block, rng)
            else:
                losses = cell.draw(rng, block.paths, self.years)
                parts[name] = Outcomes(checked(losses, (block.paths,), cell, "losses"))
        return parts, conditioned

    def _may_design(self, earlier: Mapping[str, Outcomes]) -> bool:
        """Weights and strata suit one part only: the total could not carry two sets of them."""
        layout = _shared_layout(earlier)
        is_even = layout.weights is None and layout.strata == 1
        return is_even and not isinstance(self.design, PlainDesign)

    def _designed(self, cell: CompoundLoss, block: Block, rng: np.random.Generator) -> Outcomes:
        from scipy.special import ndtr

        normals, layout = self.design.draw(block, 2, rng)
        ranks = np.clip(ndtr(checked(normals, (block.paths, 2), self.design, "normals")), 1e-300, 1)
        if layout.joint and layout.weights is None:
            # Two parts' points would otherwise keep in step from path to path.
            ranks = ranks[rng.permutation(block.paths)]
        return Outcomes(cell.draw_at(rng, ranks[:, 1], ranks[:, 0]), layout)


def _shared_layout(parts: Mapping[str, Outcomes]) -> Layout:
    """The layout of the parts' sum. Paths that are independent fit any layout."""
    for part in parts.values():
        layout = part.layout
        if layout.weights is not None or layout.strata > 1 or layout.paired or layout.joint:
            return layout
    return Layout()
