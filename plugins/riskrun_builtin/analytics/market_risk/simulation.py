"""Simulates a market book: sampler -> normals -> process -> moves -> losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskrun import (
    MARKET,
    Block,
    Budget,
    Design,
    Dynamics,
    Floats,
    Layout,
    LossDistribution,
    MarketProcess,
    Moves,
    Outcomes,
    Pilot,
    PlainDesign,
    PluginError,
    Revaluation,
    Run,
    Sampler,
    SamplingTask,
    Simulation,
    Spot,
    Stream,
    checked,
    simulate,
)
from riskrun_builtin.analytics.market_risk.fused import fused_losses
from riskrun_builtin.analytics.market_risk.historical import LARGEST_LOG_CHANGE, refuse_runaway
from riskrun_builtin.kernels.correlate import reflect
from riskrun_builtin.kernels.draws import quickened
from riskrun_builtin.kernels.linear import FusedLosses

_PILOT_PATHS = 8192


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


def market_simulation(
    run: Run, sampler: Sampler, budget: Budget, horizon: int
) -> tuple[MarketSimulation, dict[Block, Mapping[str, Outcomes]]]:
    """The simulation under the sampler's design, and those of its blocks that a pilot has run."""
    run.scenario.process.check_horizon(horizon)
    spot, years, confidences = run.market.spot, run.market.years(horizon), run.scenario.confidence
    plain = MarketSimulation(
        design=PlainDesign(),
        dynamics=run.dynamics,
        revaluation=run.book.revaluation(spot, years),
        spot=spot,
        horizon=horizon,
        years=years,
        direction=_direction(run, horizon),
        stream=run.stream.named(MARKET, horizon),
        process=type(run.scenario.process),
        sampler=type(sampler),
        fused=fused_losses(run, horizon),
    )
    drawn: dict[Block, Mapping[str, Outcomes]] = {}

    def pilot() -> Pilot:
        blocks = plain.first_round(budget, confidences)
        blocks = blocks[: -(-_PILOT_PATHS // blocks[0].paths)]
        along, outcomes = zip(*run.workers.map(plain.draw_along, blocks), strict=True)
        drawn.update((block, {MARKET: o}) for block, o in zip(blocks, outcomes, strict=True))
        return Pilot(np.concatenate(along), np.concatenate([o.losses for o in outcomes]))

    # A backtest's many days take the design that one pilot chose.
    key = (sampler.model_dump_json(), horizon, *confidences)
    design = run.choices.get(key) if run.is_past else None
    if design is None:
        design = sampler.design(SamplingTask(run.dynamics.dimension, confidences, pilot))
        if run.is_past:
            run.choices[key] = design
    if isinstance(design, PlainDesign):
        return plain, drawn
    # A stream of its own, so that the paths owe nothing to the pilot that shaped their design.
    return replace(plain, design=design, stream=plain.stream.named(design.name)), {}


def _direction(run: Run, horizon: int) -> Floats:
    shape = (len(run.market.factors), run.dynamics.dimension)
    loadings = checked(run.dynamics.loadings(horizon), shape, run.scenario.process, "changes")
    gradient: Floats = -run.book.deltas(run.market.spot) @ loadings
    length = float(np.linalg.norm(gradient))
    return gradient / length if length else np.eye(1, len(gradient))[0]


def simulate_market(run: Run, sampler: Sampler, budget: Budget, horizon: int) -> LossDistribution:
    simulation, drawn = market_simulation(run, sampler, budget, horizon)
    label = f"monte_carlo, horizon {horizon}"
    simulated = simulate(run, simulation, budget, label, drawn)
    distribution = simulated.pools[MARKET]
    distribution.details = {"sampler": simulation.design.name}
    distribution.moves = [partial(simulation.moves, block) for block in simulated.blocks]
    return distribution
