"""Runs a simulation in rounds of blocks, to a number of paths or to a precision."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from riskrun.simulation.blocks import Block, paths_for_a_tail
from riskrun.simulation.pool import OutcomePool, Pool
from riskrun.simulation.ranking import OutsideBand

if TYPE_CHECKING:
    from riskrun.engine.run import Run

_KEPT_PATHS = 2**18
_MOST_KEPT_PATHS = 2**23
_FASTEST_GROWTH = 16
_SMALLEST_ROUND = 512


@dataclass(frozen=True)
class Budget:
    """When to stop: after `paths`, or, within that many, once each VaR has this relative error."""

    paths: int
    precision: float | None = None


class Simulation(ABC):
    """A prepared model whose blocks are pure functions of their index. It must pickle."""

    @abstractmethod
    def block_sizes(self, paths: int) -> list[int]:
        """How to cut a round of `paths`. It must not depend on the workers."""

    @abstractmethod
    def least_paths(self, confidences: Sequence[float]) -> int:
        """The first round of a run to a precision."""

    @abstractmethod
    def draw(self, block: Block) -> Mapping[str, Any]:
        """The block's result for each scope: `Outcomes`, unless `pool` takes something else."""

    def pool(self, scope: str, kept: list[Any], confidences: Sequence[float], rule: str) -> Pool:
        return OutcomePool(kept, confidences, rule)

    def first_round(self, budget: Budget, confidences: Sequence[float]) -> list[Block]:
        least = self.least_paths(confidences) if budget.precision else budget.paths
        return self.round(0, min(least, budget.paths))

    def round(self, start: int, paths: int) -> list[Block]:
        sizes = self.block_sizes(paths)
        return [Block(start + offset, size, paths) for offset, size in enumerate(sizes)]


@dataclass(frozen=True)
class Simulated:
    """Each scope's distribution, and the blocks that made it."""

    pools: dict[str, Pool]
    blocks: list[Block]


def simulate(
    run: "Run",
    simulation: Simulation,
    budget: Budget,
    label: str,
    drawn: Mapping[Block, Mapping[str, Any]] | None = None,
) -> Simulated:
    """Run blocks until the budget says stop. `drawn` holds any that a pilot has already run."""
    rounds = partial(_Rounds, run, simulation, budget, label, drawn or {})
    return OutsideBand.widened(lambda widening: rounds(widening).finish(), step=8)


def _summarised(
    simulation: Simulation, summarisers: Mapping[str, Callable[[Any], Any]], block: Block
) -> dict[str, Any]:
    return {scope: summarisers[scope](part) for scope, part in simulation.draw(block).items()}


@dataclass
class _Rounds:
    run: "Run"
    simulation: Simulation
    budget: Budget
    label: str
    drawn: Mapping[Block, Mapping[str, Any]]
    widening: float

    def __post_init__(self) -> None:
        self.confidences = self.run.scenario.confidence
        enough = paths_for_a_tail(self.confidences, outcomes=400)
        self.room = min(max(_KEPT_PATHS, enough), _MOST_KEPT_PATHS)
        self.blocks: list[Block] = []
        self.paths = self.planned = self.foreseen = 0
        self.kept: dict[str, list[Any]] = {}
        self.pools: dict[str, Pool] = {}
        self.summarisers: dict[str, Callable[[Any], Any]] = {}

    def finish(self) -> Simulated:
        blocks = self.simulation.first_round(self.budget, self.confidences)
        while blocks:
            self._run_round(blocks)
            blocks = self._next_round()
        return Simulated(self.pools, self.blocks)

    def _run_round(self, blocks: list[Block]) -> None:
        self.planned += sum(block.paths for block in blocks)
        whole = 0
        while whole < len(blocks) and self.room > 0:
            self.room -= blocks[whole].paths
            whole += 1
        if whole:
            self._keep(blocks[:whole])
        if whole < len(blocks):
            self._summarise(blocks[whole:])
        self.blocks += blocks

    def _keep(self, blocks: list[Block]) -> None:
        missing = [block for block in blocks if block not in self.drawn]
        fresh = self.run.workers.map(self.simulation.draw, missing)
        for block in blocks:
            for scope, part in (self.drawn.get(block) or next(fresh)).items():
                self.kept.setdefault(scope, []).append(part)
            self._advance(block)
        rule = self.run.scenario.quantile
        self.pools = {
            scope: self.simulation.pool(scope, list(kept), self.confidences, rule)
            for scope, kept in self.kept.items()
        }

    def _summarise(self, blocks: list[Block]) -> None:
        if not self.summarisers:
            self.summarisers = {s: pool.summariser(self.widening) for s, pool in self.pools.items()}
        work = partial(_summarised, self.simulation, self.summarisers)
        for block, summaries in zip(blocks, self.run.workers.map(work, blocks), strict=True):
            for scope, summary in summaries.items():
                self.pools[scope].absorb(summary)
            self._advance(block)

    def _advance(self, block: Block) -> None:
        self.paths += block.paths
        self.run.progress(self.label, self.paths, max(self.planned, self.foreseen))

    def _largest_error(self) -> tuple[float, str]:
        """The largest relative error of any VaR, and which VaR has it."""
        errors = []
        for scope, pool in self.pools.items():
            for confidence in self.confidences:
                found = pool.estimate(confidence)
                error = found.var_se or 0.0
                relative = error / abs(found.var) if found.var else math.inf if error else 0.0
                errors.append((relative, f"the {confidence * 100:g}% VaR of {scope}"))
        return max(errors)

    def _next_round(self) -> list[Block]:
        (error, figure), precision = self._largest_error(), self.budget.precision
        if precision is None or error <= precision:
            return []
        left = self.budget.paths - self.paths
        self.foreseen = int(min(self.paths * (error / precision) ** 2, self.budget.paths))
        # A margin, since falling just short would cost another round.
        growth = min(1.1 * (error / precision) ** 2, _FASTEST_GROWTH)
        wanted = min(max(math.ceil(self.paths * (growth - 1)), 4 * _SMALLEST_ROUND), left)
        blocks = self.simulation.round(len(self.blocks), wanted) if left >= _SMALLEST_ROUND else []
        planned = sum(block.paths for block in blocks)
        while planned > left:
            planned -= blocks.pop().paths
        if not blocks:
            self.run.warn(
                "precision_not_reached",
                f"{self.label}: after {self.paths:,} paths {figure} has a standard error of "
                f"{error * 100:.2g}%, not {precision * 100:g}%; raise `max_paths`, or ask for less",
            )
        return blocks
