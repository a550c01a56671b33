"""Chooses the paths of a market book: the sampler's, or others where those would miss a tail."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from riskrun import (
    MARKET,
    Block,
    Budget,
    Design,
    LossDistribution,
    OutcomePool,
    Outcomes,
    Pilot,
    PlainDesign,
    Run,
    Sampler,
    SamplingTask,
    checked,
    simulate,
)
from riskrun_builtin.analytics.designs import fitted_design
from riskrun_builtin.analytics.market_risk.fused import fused_losses
from riskrun_builtin.analytics.market_risk.simulation import MarketSimulation
from riskrun_builtin.analytics.strata import best_strata
from riskrun_builtin.analytics.tails.impacts import (
    CLEAR_SKEW,
    SUSPECT_SKEW,
    likely_paths,
    rests_on_few_paths,
)
from riskrun_builtin.analytics.tails.mixture import Explored
from riskrun_builtin.analytics.tails.search import Search, Tails
from riskrun_builtin.analytics.tails.surface import Surface

_FEWEST_EXPLORED_PATHS = 4096
_PILOT_PATHS, _FEWEST_SEARCHED_PATHS = 8192, 1000
_MILD_DEVIATION = 0.15
"""Of a log change. Up to it, the tail of a price is hardly heavier than the normal's."""


class MarketPlan:
    """One horizon's simulation, and those of its blocks that a pilot has `drawn`."""

    def __init__(
        self, run: Run, sampler: Sampler, budget: Budget, horizon: int, explore: bool
    ) -> None:
        run.scenario.process.check_horizon(horizon)
        self._run, self._budget, self._explore = run, budget, explore
        spot, years, process = run.market.spot, run.market.years(horizon), run.scenario.process
        shape = (len(run.market.factors), run.dynamics.dimension)
        self._loadings = checked(run.dynamics.loadings(horizon), shape, process, "changes")
        self._deltas = run.book.deltas(spot)
        gradient = -self._deltas @ self._loadings
        length = float(np.linalg.norm(gradient))
        self._plain = plain = MarketSimulation(
            design=PlainDesign(),
            dynamics=run.dynamics,
            revaluation=run.book.revaluation(spot, years),
            spot=spot,
            horizon=horizon,
            years=years,
            direction=gradient / length if length else np.eye(1, len(gradient))[0],
            stream=run.stream.named(MARKET, horizon),
            process=type(process),
            sampler=type(sampler),
            fused=fused_losses(run, horizon),
        )
        levels = [level for level in run.scenario.confidence if level > 0.5]
        self._levels = [] if self._is_mild() else levels
        """The confidences whose tails may hide something."""
        self._unsampled: Tails | None = None
        self._drawn: dict[Block, Mapping[str, Outcomes]] = {}
        self._key = (sampler.model_dump_json(), horizon, explore, *run.scenario.confidence)
        self._design = design = self._chosen(sampler, length)
        self.simulation, self.drawn = plain, self._drawn
        if not isinstance(design, PlainDesign):
            # A stream of its own, so that the paths owe nothing to the pilot that shaped them.
            stream = plain.stream.named(design.name)
            self.simulation, self.drawn = replace(plain, design=design, stream=stream), {}

    def review(self, pool: OutcomePool) -> None:
        """Warn if the run has likely missed a tail."""
        if self._run.is_past or not self._levels:
            return
        found = pool.estimate(max(self._levels))
        if tails := self._missed(found.paths or 0):
            fault = "the market book has large losses that these paths seldom or never meet"
            remedy = remedy_for(self._lacks(self._design))
            if not tails.can_be_sampled:
                remedy = "the tail is too heavy for `explore`, so rely on the VaR and a stress test"
        elif rests_on_few_paths(pool.blocks, found.var):
            remedy = "raise `paths` tenfold, and see that the figures stay within their errors"
            fault = "a handful of paths make nearly all the error of the book's ES"
        else:
            return
        self._run.warn(
            "missed_tail",
            f"at the horizon {self._plain.horizon} {fault}, so its figures may be off by far "
            f"more than their standard errors; {remedy}",
        )

    def _is_mild(self) -> bool:
        """Whether the process and all positions declare themselves linear, and prices stay near."""
        plain = self._plain
        deviations = np.linalg.norm(self._loadings[plain.spot.is_log], axis=1)
        return not len(self._deltas) or (
            plain.dynamics.mean_if_linear(plain.horizon) is not None
            and all(batch.holdings.linear_terms() for batch in self._run.book.batches)
            and bool(np.all(deviations <= _MILD_DEVIATION))
        )

    def _chosen(self, sampler: Sampler, deviation: float) -> Design:
        run, budget, confidences = self._run, self._budget, self._run.scenario.confidence
        # A backtest's many days take the design that one pilot chose, but each has its own tails.
        design: Design | None = run.choices.get(self._key) if run.is_past else None
        # The deviation of its linear loss tells a book or a day from the run's others.
        book = f"{len(run.book.positions)} positions, deviation {deviation:.5g}"
        size = f"horizon {self._plain.horizon}, {budget.paths} paths"
        if design is None:
            task = SamplingTask(run.dynamics.dimension, confidences, lambda: self._pilot)
            design = fitted_design(run, sampler, task, book, size)
            if run.is_past:
                run.choices.setdefault(self._key, design)
        if not self._lacks(design):
            paths = likely_paths(budget, design.least_paths(confidences))
            tails = self._tails_as_recorded(design, paths, book, size)
            if tails and tails.can_be_sampled:
                strata = best_strata(self._pilot, confidences)[0]
                design = Explored.of(strata, self._plain.direction, tails.centres, tails.shares)
            else:
                self._unsampled = tails
        elif isinstance(design, PlainDesign) and self._levels and not run.is_past:
            _ = self._pilot  # `review` needs it, and now its paths count towards the run.
        return design

    def _tails_as_recorded(self, design: Design, paths: Sequence[int], *about: str) -> Tails | None:
        """A replay explores if the run did, wherever its own release would draw the line."""
        if not self._levels:
            return None
        tails = self._tails(design, paths, SUSPECT_SKEW)
        proposed = Explored.name if tails and tails.can_be_sampled else design.name
        choice = self._run.recorded_choice(proposed, "explore", *about)
        if choice == proposed:
            return tails
        return self._tails(design, paths, 0) if choice == Explored.name else None

    def _lacks(self, design: Design) -> list[str]:
        return lacks(self._run, design, self._budget, self._explore)

    def _missed(self, paths: int) -> Tails | None:
        if not self._lacks(self._design):
            return self._unsampled
        # Kept, so that a report's many runs on other random numbers do not search again.
        key, choices = (*self._key, "missed", self._budget), self._run.choices
        if key not in choices:
            choices[key] = self._tails(self._design, [paths], CLEAR_SKEW)
        missed: Tails | None = choices[key]
        return missed

    def _tails(self, design: Design, paths: Sequence[int], skew: float) -> Tails | None:
        if not self._levels or len(self._pilot.losses) < _FEWEST_SEARCHED_PATHS:
            return None
        plain = self._plain
        surface = Surface(
            dynamics=plain.dynamics,
            horizon=plain.horizon,
            losses_after=plain.losses_after,
            deltas=self._deltas,
            loadings=self._loadings,
            direction=plain.direction,
            rng=plain.stream.named("search").rng(),
        )
        with np.errstate(all="ignore"):
            return Search(surface, self._pilot, design, self._levels, paths).tails(skew)

    @cached_property
    def _pilot(self) -> Pilot:
        blocks = self._plain.first_round(self._budget, self._run.scenario.confidence)
        blocks = blocks[: -(-_PILOT_PATHS // blocks[0].paths)]
        along, outcomes = zip(*self._run.workers.map(self._plain.draw_along, blocks), strict=True)
        self._drawn.update((block, {MARKET: o}) for block, o in zip(blocks, outcomes, strict=True))
        return Pilot(np.concatenate(along), np.concatenate([o.losses for o in outcomes]))


def lacks(run: Run, design: Design, budget: Budget, explore: bool) -> list[str]:
    """What the method would need, to seek out a tail."""
    needs = {
        "`explore: true`": explore,
        "`sampler: auto`": design.explores,
        f"at least {_FEWEST_EXPLORED_PATHS:,} paths": budget.paths >= _FEWEST_EXPLORED_PATHS,
        # The weights add up to 1 only on average, which would swamp a VaR among the best outcomes.
        "no confidence below 10%": min(run.scenario.confidence) >= 0.1,
    }
    return [need for need, is_met in needs.items() if not is_met]


def remedy_for(lacking: Sequence[str]) -> str:
    return f"give `monte_carlo` {' and '.join(lacking)}" if lacking else "raise `paths`"


def simulate_market(
    run: Run, sampler: Sampler, budget: Budget, horizon: int, explore: bool
) -> LossDistribution:
    plan = MarketPlan(run, sampler, budget, horizon, explore)
    simulation, label = plan.simulation, f"monte_carlo, horizon {horizon}"
    simulated = simulate(run, simulation, budget, label, plan.drawn)
    distribution = simulated.pools[MARKET]
    assert isinstance(distribution, OutcomePool)
    plan.review(distribution)
    distribution.details = {"sampler": simulation.design.name}
    distribution.moves = [partial(simulation.moves, block) for block in simulated.blocks]
    return distribution
