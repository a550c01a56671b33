"""Simulates a market book: sampler -> normals -> process -> moves -> losses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskrun import (
    MARKET,
    Block,
    Design,
    Dynamics,
    Floats,
    Layout,
    MarketProcess,
    Moves,
    Outcomes,
    PlainDesign,
    PluginError,
    Revaluation,
    Run,
    Sampler,
    Simulation,
    Spot,
    Stream,
    checked,
)
from riskrun_builtin.analytics.market_risk.historical import LARGEST_LOG_CHANGE, refuse_runaway
from riskrun_builtin.kernels.correlate import reflect
from riskrun_builtin.kernels.draws import quickened
from riskrun_builtin.kernels.linear import FusedLosses


@dataclass(frozen=True)
class MarketSimulation(Simulation):
    """One horizon of a market book."""

    design: Design
    dynamics: Dynamics
    revaluation: Revaluation
    spot: Spot
    horizon: int
    years: float
    direction: Floats
    """The unit vector of normals along which the linear loss grows."""
    stream: Stream
    process: type[MarketProcess]
    sampler: type[Sampler]
    fused: FusedLosses | None
    """`dynamics` and `revaluation` in one pass, where both are linear."""

    def block_sizes(self, paths: int) -> list[int]:
        width = max(self.dynamics.dimension, len(self.spot.levels))
        usual = 16384 if width <= 8 else 8192 if width <= 128 else 2048
        return self.design.block_sizes(paths, usual)

    def least_paths(self, confidences: Sequence[float]) -> int:
        return self.design.least_paths(confidences)

    def draw(self, block: Block) -> dict[str, Outcomes]:
        if self.fused and isinstance(self.design, PlainDesign) and not self.design.follows_loss:
            losses = self.fused.drawn(self.stream.rng(block.index), block.paths)
            if losses is not None:
                return {MARKET: Outcomes(losses)}
        return {MARKET: self._outcomes(block, *self._normals(block))}

    def draw_along(self, block: Block) -> tuple[Floats, Outcomes]:
        """The block's outcomes, with each path's normal along the linear loss."""
        normals, layout = self._normals(block)
        return np.dot(normals, self.direction), self._outcomes(block, normals, layout)

    def moves(self, block: Block) -> tuple[Moves, Layout]:
        normals, layout = self._normals(block)
        return self._moves(block, normals), layout

    def losses_after(self, changes: Floats) -> Floats:
        refuse_runaway(changes, self.spot)
        return self.revaluation(Moves(self.spot, changes, self.years))

    def _normals(self, block: Block) -> tuple[Floats, Layout]:
        shape = (block.paths, self.dynamics.dimension)
        normals, layout = self.design.draw(block, shape[1], quickened(self.stream.rng(block.index)))
        if np.shape(normals) != shape:
            checked(normals, shape, self.sampler, "normals")
        return (_rotated(normals, self.direction) if self.design.follows_loss else normals), layout

    def _moves(self, block: Block, normals: Floats) -> Moves:
        shape = block.paths, len(self.spot.levels)
        rng = quickened(self.stream.named("path").rng(block.index))
        changes = self.dynamics.changes(normals, self.horizon, rng)
        # NaN or infinity shows in the largest change, for less than a test of each one costs.
        if np.shape(changes) != shape or not np.max(changes, initial=0) < LARGEST_LOG_CHANGE:
            checked(normals, normals.shape, self.sampler, "normals")
            refuse_runaway(checked(changes, shape, self.process, "changes"), self.spot)
        return Moves(self.spot, changes, self.years)

    def _outcomes(self, block: Block, normals: Floats, layout: Layout) -> Outcomes:
        losses = self.fused.of(np.asarray(normals)) if self.fused else None
        if losses is None:
            losses = self.revaluation(self._moves(block, normals))
        return Outcomes(losses, layout)


def _rotated(normals: Floats, direction: Floats) -> Floats:
    """Householder's reflection, which takes the first axis to `direction`."""
    mirror = -direction
    mirror[0] += 1
    if mirror @ mirror > 1e-16:
        reflect(normals, mirror)
    return normals


def prepare_market(run: Run) -> None:
    run.scenario.process.check_horizon(int(max(run.scenario.horizon_periods)))
    if not isinstance(run.dynamics, Dynamics):
        raise PluginError("did not return Dynamics from `prepare`", run.scenario.process)
