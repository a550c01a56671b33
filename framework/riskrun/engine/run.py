"""What components see of a run. Each part of the model is estimated when it is first used."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.errors import PluginError, Problems, each
from riskrun.engine.checks.watching import reads_of
from riskrun.engine.covers import covered_cells, named_scopes
from riskrun.engine.inputs import (
    Portfolios,
    Positions,
    cells_of,
    portfolios_of,
    read_entries,
    review_inputs,
    trades_of,
    unit_beside,
)
from riskrun.engine.model import Memo, Reads, Value, once
from riskrun.engine.results import as_recorded, result_rows
from riskrun.engine.session import Session
from riskrun.engine.state import RunState
from riskrun.losses.cell import Cell
from riskrun.losses.dependence import Dependence
from riskrun.market.book import Book
from riskrun.market.builder import build_market
from riskrun.market.covariance import checked_covariance, checked_root, checked_thin_root
from riskrun.market.factor import Wanted
from riskrun.market.hierarchy import Hierarchy
from riskrun.market.market import Market
from riskrun.market.past_rates import past_rates
from riskrun.market.position import Position
from riskrun.market.process import Dynamics
from riskrun.market.trade import Trade
from riskrun.scenario.loader import Loaded
from riskrun.scenario.method import MARKET, Method
from riskrun.scenario.model import PositionEntry
from riskrun.simulation.distribution import LossDistribution
from riskrun.tables.reader import Tables
from riskrun.tables.registers.exchange import Exchange, Rates
from riskrun.tables.words import folded


class Run(RunState):
    """A scenario's market, book, cells and estimates, and the figures of each method."""

    def __init__(
        self, loaded: Loaded, session: Session, recorded: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        super().__init__(loaded, session, recorded)
        scenario = loaded.scenario
        units = partial(unit_beside, scenario)
        exchange = Exchange(scenario.currency, self._exchange_rates)
        self.tables = Tables(session.grids, self.warn, units, scenario.as_of, exchange)

    def knows_series(self, name: str) -> bool:
        """Whether some group could serve this name, even if no position uses it today."""
        wanted = Wanted(frozenset([name]), frozenset([name.upper()]))
        found = (f for group in self.scenario.factors for f in group.declare(wanted, self))
        return any(folded(factor.name) == folded(name) for factor in found)

    # The parts of the model

    @property
    def market(self) -> Market:
        return self._model.market or self._today

    @property
    def book(self) -> Book:
        return self._model.book or once(
            self._memo.inputs, "book", lambda: Book.of(self._positions.held.all, self.market)
        )

    @property
    def benchmark(self) -> Book:
        """The scenario's `benchmark`, which may hold nothing. Measure it through `with_book`."""
        positions = self._positions.benchmark.all
        return once(self._memo.inputs, "benchmark", lambda: Book.of(positions, self._today))

    @property
    def hierarchy(self) -> Hierarchy:
        """The rows of `book` by book, and by node of the scenario's `hierarchy`."""
        scenario = self.scenario
        positions = self.book.positions if scenario.has_market else ()
        make = partial(Hierarchy.of, positions, scenario.hierarchy, scenario.books)
        return self.remembered("hierarchy", make)

    @property
    def cells(self) -> list[Cell]:
        return self._input("cells", cells_of, self._session)

    @property
    def covered(self) -> Mapping[str, Sequence[str]]:
        """The names of the cells under each of the scenario's `covers`, by the cover's name."""
        if not self.scenario.covers:
            return {}
        bind = partial(covered_cells, self.scenario, self.cells, self._session.makers, self.warn)
        return once(self._memo.inputs, "covered", bind)

    @property
    def covariance(self) -> Floats:
        """The covariance of the factors' changes over one period."""
        return self._part("covariance", lambda: checked_covariance(self))

    @property
    def root(self) -> Floats:
        """A matrix A with A Aᵀ = covariance."""
        return once(self._memo.estimates, "root", lambda: self.decomposed(self.covariance))

    @property
    def any_root(self) -> Floats:
        """`root` or a cheaper one, for a process whose law is the same whichever root it gets."""
        return self.root if self._thin_root is None else self._thin_root

    @property
    def variances(self) -> Floats:
        """The diagonal of `covariance`, without the rest where `any_root` can spare that."""
        root = self._thin_root
        return self.covariance.diagonal() if root is None else np.einsum("fk,fk->f", root, root)

    @property
    def _thin_root(self) -> Floats | None:
        # Today's figures keep the scenario's own decomposition.
        if not self.is_past or self.scenario.numerics != "fast":
            return None
        self._session.used.add("covariance")
        return once(self._memo.estimates, "thin root", lambda: checked_thin_root(self))

    def decomposed(self, matrix: Floats) -> Floats:
        """The root of a process's own covariance matrix, by the scenario's decomposition."""
        self._part("decomposition", lambda: None)
        return checked_root(self, matrix)

    @property
    def dynamics(self) -> Dynamics:
        return self._part("process", lambda: self.scenario.process.prepare(self))

    @property
    def dependence(self) -> Dependence:
        self._part("dependence", lambda: None)
        return self.scenario.dependence

    def uses(self, key: str) -> bool:
        """Whether anything has asked this run for a part of the model, such as `covariance`."""
        return key in self._memo.estimates or key in self._memo.used_before

    # Methods

    def check(self) -> None:
        """Read the data and prepare each of the scenario's methods, without simulating."""
        problems = Problems()
        with problems.gathered():
            if self.scenario.has_market:
                for book in (self.book, self.benchmark):
                    book.values(self.market.spot)
        with problems.gathered():
            _ = self.cells, self.covered
        problems.raise_any()
        review_inputs(self, self._model.loaded, self._positions)
        each(self.scenario.methods, self.prepare)
        covered = {part for method in self.scenario.methods for part in method.covers}
        for part in self.scenario.parts - covered:
            key = "positions" if part == "market" else part
            self.warn("unused_setting", f"no method measures the `{key}`; add `monte_carlo`")

    def prepare(self, method: Method) -> None:
        """Refuse a method that cannot serve this scenario, without simulating."""
        if not self.scenario.parts & set(method.covers):
            key = "positions" if "market" in method.covers else "losses"
            raise method.error(
                f"`{method.type}` measures `{key}`, and there are none; use another method"
            )
        if id(method) not in self._memo.figures:
            method.prepare(self)
            self._memo.figures[id(method)] = method  # Held, so that no other object takes its id.

    def losses(self, method: Method, horizon: float) -> Mapping[str, LossDistribution]:
        """The method's distribution by scope, with `total` if it covers the whole scenario."""
        self.prepare(method)
        key = id(method), horizon
        return once(self._memo.figures, key, lambda: self._measure(method, horizon))

    def results(self, *methods: Method) -> list[dict[str, Any]]:
        """The rows of the record's `results`, for these methods or else the scenario's."""
        return result_rows(self, methods or self.scenario.methods)

    def reads(self, method: Method) -> Reads:
        """What a market method takes its risk from, found by watching it on a run of its own."""
        key = "reads", method.type, method.model_dump_json(fallback=id)
        return self.remembered(key, lambda: self._watch(method))

    def _watch(self, method: Method) -> Reads:
        def probe_on(market: Market, used: set[str]) -> Run:
            probe = self.on(market).replicate("watched")
            probe._session, probe.choices = replace(self._session, used=used), {}
            return probe

        found = reads_of(self, method, probe_on)
        self._session.used |= found.parts
        return replace(found, parts=found.parts - {"dependence"})

    # Runs on another market or scenario

    def on(self, market: Market) -> Self:
        """Today's quantities in another market, such as `market.on(day)`. It gives no warnings."""
        other = self._derived(market=market, book=self.book, is_quiet=True)
        other.is_past = True
        return other

    def considering(
        self, proposed: Mapping[str, Sequence[PositionEntry]], methods: Sequence[Method]
    ) -> dict[str, Trade]:
        """Sets of positions that are not held, checked as the book's are and ready for `methods`.

        Each key is what messages call the set, such as "the trade 'sell'". This run stays as it is.
        """

        def read(name: str) -> tuple[str, Positions]:
            loading, as_of = self._model.loaded.loading, self.market.as_of
            named = self._derived(about=name)
            return name, read_entries(named, proposed[name], loading, self._session, as_of)

        return trades_of(self, dict(each(proposed, read)), methods, self._needs, self._widened)

    def narrowed(
        self,
        part: Literal["market", "losses"] | None = None,
        horizons: Sequence[float] = (),
        confidence: Sequence[float] = (),
    ) -> Self:
        """The same run on one part alone, or for other figures. It gives no warnings."""
        targets = {"horizons": horizons, "confidence": confidence}
        keys: dict[str, Any] = {key: list(values) for key, values in targets.items() if values}
        if part == "market":
            keys |= {"losses": [], "covers": []}
        elif part == "losses" and self.scenario.has_market:
            cells = [cell.name for cell in self.cells]
            dependence = self.scenario.dependence.marginal_copula([MARKET, *cells], cells)
            keys |= {"positions": [], "books": [], "dependence": dependence}
        other = self.replicate()._derived(scenario=self.scenario.model_copy(update=keys))
        other.choices = {}
        return other

    def variant(self, name: str, overrides: Mapping[str, Any]) -> "Run":
        """The scenario with some keys changed, as by `--set`. Use it inside `placing_errors`."""
        recorded = [row for row in self._model.recorded if row.get("variant") == name]
        other = Run(self._model.loaded.varied(overrides), self._session, recorded)
        other._model = replace(other._model, variant=name, about=f"variant {name}")
        return other

    def _widened(self, more: Sequence[Position], is_quiet: bool) -> "Run":
        """The same book on the same day, in a market that serves `more` too."""
        scenario = self.scenario.model_copy(update={"as_of": self.market.as_of})
        other = self._derived(
            scenario=scenario, market=None, book=None, is_quiet=is_quiet or self._model.is_quiet
        )
        held = self._positions._replace(held=Positions(list(self.book.positions), []))
        other._memo, other.choices = Memo({"positions": held, "cells": self.cells}), {}
        other._memo.inputs["market"] = build_market(other, [*self._needs.values(), *more])
        return self if other.market.names == self.market.names else other

    def _input(self, key: str, make: Callable[..., Value], *sources: object) -> Value:
        return once(self._memo.inputs, key, lambda: make(self, *sources))

    def _part(self, key: str, estimate: Callable[[], Value]) -> Value:
        self._session.used.add(key)
        return once(self._memo.estimates, key, estimate)

    def _exchange_rates(self, codes: frozenset[str]) -> dict[str, Rates]:
        self._session.used.add("factors")
        return past_rates(self, codes)

    @property
    def _needs(self) -> dict[Wanted, Position]:
        """One position for each distinct need of the book and the benchmark."""
        held = [*self.book.positions, *self._positions.benchmark.all]
        return self.remembered("needs", lambda: {position.wanted(): position for position in held})

    @property
    def _today(self) -> Market:
        return once(self._memo.inputs, "market", lambda: build_market(self, self._positions.all))

    @property
    def _positions(self) -> Portfolios:
        return self._input("positions", portfolios_of, self._model.loaded.loading, self._session)

    def _measure(self, method: Method, horizon: float) -> dict[str, LossDistribution]:
        to_come = sum(later > horizon for later in self.scenario.horizon_periods)
        with self._session.forecast.during(partial(method.quicker_way, self), to_come):
            found = dict(as_recorded(self, self._model, method, horizon).losses(self, horizon))
        if not found or not all(isinstance(one, LossDistribution) for one in found.values()):
            raise PluginError("returned no loss distribution for each scope", method)
        return named_scopes(self.scenario, method, found, self.warn)
