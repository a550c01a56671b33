"""What components see of a run. Each part of the model is estimated when it is first used."""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self, TypeVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.component import Settings
from riskrun.core.errors import InputError, PluginError, Problems, each
from riskrun.core.findings import Finding
from riskrun.core.formats import in_format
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
from riskrun.engine.model import Memo, Model, Reads, Value, once
from riskrun.engine.results import as_recorded, result_rows
from riskrun.engine.session import Progress, Session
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
from riskrun.scenario.model import PositionEntry, Scenario
from riskrun.simulation.blocks import Stream
from riskrun.simulation.distribution import Estimate, LossDistribution
from riskrun.tables.reader import Tables
from riskrun.tables.registers.exchange import Exchange, Rates
from riskrun.tables.words import folded

Part = TypeVar("Part", bound=Settings)


class Run:
    """A session, a frozen model and a memo.

    Reports derive other runs from it. Those share the session, and so read no file again.
    """

    def __init__(
        self, loaded: Loaded, session: Session, recorded: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        scenario = loaded.scenario
        self._session, self._memo = session, Memo()
        self._model = Model(loaded, scenario, Stream(scenario.seed), recorded=recorded)
        self.registry = loaded.loading.registry
        units = partial(unit_beside, scenario)
        exchange = Exchange(scenario.currency, self._exchange_rates)
        self.tables = Tables(session.grids, self.warn, units, scenario.as_of, exchange)
        self.workers = session.workers
        self.progress: Progress = session.progress
        self.choices: dict[Any, Any] = {}
        """What a method chose once, such as its sampler, and keeps for runs on other days."""
        self.is_past = False
        """Whether this is a run on an earlier day or market, one of many."""

    @property
    def scenario(self) -> Scenario:
        return self._model.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        self._model = replace(self._model, scenario=scenario)

    @property
    def stream(self) -> Stream:
        """The root of this run's random numbers. Take a named stream of your own from it."""
        return self._model.stream

    @stream.setter
    def stream(self, stream: Stream) -> None:
        self._model = replace(self._model, stream=stream)

    def warn(
        self,
        code: str,
        message: str,
        *,
        subjects: Iterable[str] = (),
        component: object = None,
        wider: bool = False,
        always: bool = False,
    ) -> None:
        """Put a warning on record, once.

        A grave one can be allowed for its `subjects`, the ids of positions or names of series, and
        is reported at its `component`. `wider` marks what format 1 did not find under this code.
        `always` gives it even from a run that gives none, such as a backtest's day.
        """
        findings, about = self._session.findings, self._model.about
        if self._model.is_quiet and not always:
            return
        if about is not None and (code, message) not in findings:
            message = f"{about}: {message}"
        known = findings.get((code, message), Finding(code, message, (), component, wider))
        named = [subjects] if isinstance(subjects, str) else subjects
        findings[code, message] = replace(known, subjects=(*known.subjects, *named))

    def warn_of_few_outcomes(self, found: Estimate, figure: str) -> None:
        """For a `figure` outside the results, whose own rows are checked already."""
        if found.has_few_outcomes:
            fault = f"{figure} rests on {found.beyond} of {found.paths:,} outcomes, too few to"
            self.warn("few_tail_outcomes", f"{fault} trust it or its error; raise `paths`")

    def remembered(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What several reports need of this run, made once. A derived run makes its own."""
        return once(self._memo.figures, ("remembered", key), make)

    def recorded_choice(self, proposed: str, *about: object) -> str:
        """`proposed`, which a pack records; in a replay, what was chosen at the time.

        `about` tells the occasion from others with the same variant, stream and confidences.
        """
        variant = [f"variant {self._model.variant}"] if self._model.variant is not None else []
        occasion = (*variant, *self.stream.names, *about, *self.scenario.confidence)
        return self._session.choices.settle(", ".join(map(str, occasion)), proposed)

    def with_defaults(self, component: Part) -> Part:
        """A component that code has built, with the defaults of the scenario's format."""
        return in_format(component, self.scenario.format)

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

    # Derived runs

    def on(self, market: Market) -> Self:
        """Today's quantities in another market, such as `market.on(day)`. It gives no warnings."""
        other = self._derived(market=market, book=self.book, is_quiet=True)
        other.is_past = True
        return other

    def with_book(self, book: Book, *, about: str | None = None) -> Self:
        """The same market, model and random numbers on another book, such as `book.select(…)`.

        Each new warning that it gives starts with what it is `about`.
        """
        other = self._derived(book=book, about=about or self._model.about)
        other.choices = self.choices if self.is_past else {}
        return other

    def considering(
        self, proposed: Mapping[str, Sequence[PositionEntry]], method: Method
    ) -> dict[str, Trade]:
        """Sets of positions that are not held, checked as the book's are and ready for `method`.

        Each key is what messages call the set, such as "the trade 'sell'". This run stays as it is.
        """

        def read(name: str) -> tuple[str, Positions]:
            loading, as_of = self._model.loaded.loading, self.market.as_of
            named = self._derived(about=name)
            return name, read_entries(named, proposed[name], loading, self._session, as_of)

        return trades_of(self, dict(each(proposed, read)), method, self._needs, self._widened)

    def with_confidence(self, *confidence: float) -> Self:
        """The same run, simulated for other confidences."""
        if set(confidence) <= set(self.scenario.confidence):
            return self
        scenario = self.scenario.model_copy(update={"confidence": list(confidence)})
        return self._derived(scenario=scenario)

    def replicate(self, *names: object) -> Self:
        """The same run on other random numbers. It gives no warnings and shows no progress."""
        other = self._derived(stream=self.stream.named(*names), is_quiet=True)
        other.progress = lambda label, done, total: None
        return other

    def rehearse(self, work: Callable[[Self], Value]) -> Value | None:
        """`work` on a copy of this run, or None if it had a new warning to give. None is given."""
        other, heard = self.replicate()._derived(is_quiet=False), dict(self._session.findings)
        other._session = replace(self._session, findings=heard)
        value = work(other)
        return value if heard.keys() <= self._session.findings.keys() else None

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

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Give each input error raised inside the block its file, line and column.

        A cell's fault is laid at the loss process that made it.
        """
        try:
            yield
        except InputError as error:
            raise self._model.loaded.placed(self._session.placed_in_tables(error)) from None
        except PluginError as error:
            cell, makers = error.component, self._session.makers
            if not (isinstance(cell, Cell) and cell.name in makers):
                raise
            fault = f"made the cell '{cell.name}' ({error.culprit}), which {error.fault}"
            raise PluginError(fault, makers[cell.name]) from error

    def _derived(self, **changes: Any) -> Self:
        other = copy.copy(self)
        other._model = replace(self._model, recorded=(), **changes)
        memo = self._memo
        estimates = {} if "market" in changes else memo.estimates
        other._memo = Memo(memo.inputs, estimates, used_before=memo.used_before | {*memo.estimates})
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
