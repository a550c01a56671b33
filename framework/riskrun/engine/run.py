"""What components see of a run. Each part of the model is estimated when it is first used."""

import copy
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from riskrun.core.arrays import Floats
from riskrun.core.errors import InputError, PluginError, Problems, listing
from riskrun.engine.results import method_labels, result_rows
from riskrun.engine.session import Session
from riskrun.losses.cell import Cell
from riskrun.losses.dependence import Dependence
from riskrun.market.book import Book
from riskrun.market.builder import build_market
from riskrun.market.factor import Wanted
from riskrun.market.market import Market
from riskrun.market.matrices import checked_covariance, checked_root
from riskrun.market.position import Position
from riskrun.market.position_tables import check_position_count, read_positions
from riskrun.market.process import Dynamics
from riskrun.scenario.loader import Loaded
from riskrun.scenario.method import MARKET, TOTAL, Method
from riskrun.simulation.blocks import Stream
from riskrun.simulation.distribution import LossDistribution
from riskrun.tables.words import folded

Value = TypeVar("Value")


class Run:
    """A scenario with its data. Reports derive other runs from it, which read no file again."""

    def __init__(
        self, loaded: Loaded, session: Session, recorded: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        self.scenario, self.registry = loaded.scenario, loaded.loading.registry
        self.tables, self.workers = session.tables, session.workers
        self.progress = session.progress
        self.stream = Stream(self.scenario.seed)
        """The root of this run's random numbers. Take a named stream of your own from it."""
        self.choices: dict[Any, Any] = {}
        """What a method chose once, such as its sampler, and keeps for runs on other days."""
        self.is_past = False
        """Whether this is a run on an earlier day or market, one of many."""
        self._loaded, self._session, self._recorded = loaded, session, recorded
        self._variant: str | None = None
        self._warning_prefix: str | None = ""
        self._holdings: dict[str, Any] = {}
        self._model: dict[str, Any] = {}
        self._losses: dict[Any, Any] = {}
        self._used: set[str] = set()

    def warn(self, code: str, message: str) -> None:
        """Put a warning on record, once."""
        if self._warning_prefix is not None and (code, message) not in self._session.warnings:
            self._session.warnings[code, self._warning_prefix + message] = None

    def uses(self, key: str) -> bool:
        """Whether anything has asked for this part of the model yet, such as `covariance`."""
        return key in self._used

    def knows_series(self, name: str) -> bool:
        """Whether some group could serve this name, even if no position uses it today."""
        wanted = Wanted(frozenset([name]), frozenset([name.upper()]))
        found = (f for group in self.scenario.factors for f in group.declare(wanted, self))
        return any(folded(factor.name) == folded(name) for factor in found)

    @property
    def market(self) -> Market:
        return _once(self._model, "market", lambda: build_market(self, self._positions))

    @property
    def book(self) -> Book:
        return _once(self._holdings, "book", lambda: Book.of(self._positions, self.market))

    @property
    def covariance(self) -> Floats:
        """The covariance of the factors' changes over one period."""
        return self._part("covariance", lambda: checked_covariance(self))

    @property
    def root(self) -> Floats:
        """A matrix A with A Aᵀ = covariance."""
        return _once(self._model, "root", lambda: self.decomposed(self.covariance))

    def decomposed(self, matrix: Floats) -> Floats:
        """The root of a process's own covariance matrix, by the scenario's decomposition."""
        self._used.add("decomposition")
        return checked_root(self, matrix)

    @property
    def dynamics(self) -> Dynamics:
        return self._part("process", lambda: self.scenario.process.prepare(self))

    @property
    def dependence(self) -> Dependence:
        return self._part("dependence", lambda: self.scenario.dependence)

    @property
    def cells(self) -> list[Cell]:
        return _once(self._holdings, "cells", self._make_cells)

    def check(self) -> None:
        """Read the data and prepare each of the scenario's methods, without simulating."""
        problems = Problems()
        with problems.gathered():
            if self.scenario.has_market:
                self.book.values(self.market.spot)
        with problems.gathered():
            _ = self.cells
        problems.raise_any()
        for method in self.scenario.methods:
            with problems.gathered():
                self.prepare(method)
        problems.raise_any()
        covered = {part for method in self.scenario.methods for part in method.covers}
        for part in self._parts() - covered:
            key = "positions" if part == "market" else part
            self.warn("unused_setting", f"no method measures the `{key}`; add `monte_carlo`")

    def prepare(self, method: Method) -> None:
        """Refuse a method that cannot serve this scenario, without simulating."""
        if id(method) not in self._losses:
            self._prepare(method)
            self._losses[id(method)] = method  # Held, so that no other object takes its id.

    def losses(self, method: Method, horizon: float) -> Mapping[str, LossDistribution]:
        """The method's distribution by scope, with `total` if it covers the whole scenario."""
        self.prepare(method)
        return _once(self._losses, (id(method), horizon), lambda: self._measure(method, horizon))

    def results(self, *methods: Method) -> list[dict[str, Any]]:
        """The rows of the record's `results`, for these methods or else the scenario's."""
        return result_rows(self, methods or self.scenario.methods)

    def on(self, market: Market) -> Self:
        """Today's quantities in another market, such as `market.on(day)`. It gives no warnings."""
        other = self._derived(self.book)
        other._model, other._warning_prefix, other.is_past = {"market": market}, None, True
        return other

    def with_book(self, book: Book) -> Self:
        """The same market, model and random numbers on another book, such as `book.select(…)`."""
        return self._derived(book)

    def with_confidence(self, *confidence: float) -> Self:
        """The same run, with its simulations aimed at other confidences."""
        if set(confidence) <= set(self.scenario.confidence):
            return self
        other = self._derived()
        other.scenario = self.scenario.model_copy(update={"confidence": list(confidence)})
        return other

    def replicate(self, *names: object) -> Self:
        """The same run on other random numbers. It gives no warnings and shows no progress."""
        other = self._derived()
        other.stream, other._warning_prefix = self.stream.named(*names), None
        other.progress = lambda label, done, total: None
        return other

    def variant(self, name: str, overrides: Mapping[str, Any]) -> "Run":
        """The scenario with some keys changed, as by `--set`. Use it inside `placing_errors`."""
        recorded = [row for row in self._recorded if row.get("variant") == name]
        other = Run(self._loaded.varied(overrides), self._session, recorded)
        other._variant = name
        other._warning_prefix, other._used = f"variant {name}: ", self._used
        return other

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Give each input error raised inside the block its file, line and column.

        A cell's fault is laid at the loss process that made it.
        """
        try:
            yield
        except InputError as error:
            raise self._loaded.placed(self._session.placed_in_tables(error)) from None
        except PluginError as error:
            cell, makers = error.component, self._holdings.get("makers", {})
            if not (isinstance(cell, Cell) and cell.name in makers):
                raise
            fault = f"made the cell '{cell.name}' ({error.culprit}), which {error.fault}"
            raise PluginError(fault, makers[cell.name]) from error

    def _derived(self, book: Book | None = None) -> Self:
        other = copy.copy(self)
        other._losses, other._recorded = {}, ()
        if book is not None:
            other._holdings = {**self._holdings, "book": book}
        return other

    def _part(self, key: str, estimate: Callable[[], Value]) -> Value:
        self._used.add(key)
        return _once(self._model, key, estimate)

    @property
    def _positions(self) -> list[Position]:
        return _once(self._holdings, "positions", self._read_positions)

    def _read_positions(self) -> list[Position]:
        positions, problems = [], Problems()
        for entry in self.scenario.positions:
            if isinstance(entry, Position):
                positions.append(entry)
                continue
            with problems.gathered():
                loading, currency = self._loaded.loading, self.scenario.currency
                table = read_positions(entry, self.tables, loading, currency)
                positions += table.positions
                for position, row in zip(table.positions, table.rows, strict=True):
                    self._session.rows[id(position)] = position, row
                for message in table.warnings:
                    self.warn("unused_setting", message)
        problems.raise_any()
        check_position_count(len(positions))
        if repeats := [
            name for name, n in Counter(p.id for p in positions).items() if name and n > 1
        ]:
            self.warn("repeated_id", f"several positions have the id {listing(repeats)}; all count")
        return positions

    def _make_cells(self) -> list[Cell]:
        cells, problems, taken = [], Problems(), {MARKET, TOTAL}
        for process in self.scenario.losses:
            with problems.gathered():
                for cell in process.cells(self):
                    if cell.name in taken:
                        raise process.error(f"the name '{cell.name}' is taken; use another", "name")
                    taken.add(cell.name)
                    cells.append(cell)
                    self._holdings.setdefault("makers", {})[cell.name] = process
        problems.raise_any()
        return cells

    def _parts(self) -> set[str]:
        scenario = self.scenario
        return {
            p for p, has in (("market", scenario.has_market), ("losses", scenario.losses)) if has
        }

    def _prepare(self, method: Method) -> None:
        if not self._parts() & set(method.covers):
            key = "positions" if "market" in method.covers else "losses"
            raise method.error(
                f"`{method.type}` measures `{key}`, and there are none; use another method"
            )
        method.prepare(self)

    def _as_recorded(self, method: Method, horizon: float) -> Method:
        listed = self.scenario.methods
        labels = [
            label for m, label in zip(listed, method_labels(listed), strict=True) if m is method
        ]
        if self._variant is not None:
            labels.append(method.type)  # The label of a method that is reported on alone.
        for row in self._recorded:
            is_same_run = (row.get("variant"), row.get("horizon")) == (self._variant, horizon)
            if is_same_run and row.get("label") in labels:
                return method.as_recorded(row, self)
        return method

    def _measure(self, method: Method, horizon: float) -> dict[str, LossDistribution]:
        found = dict(self._as_recorded(method, horizon).losses(self, horizon))
        if not found or not all(isinstance(one, LossDistribution) for one in found.values()):
            raise PluginError("returned no loss distribution for each scope", method)
        if TOTAL not in found and len(found) == 1 and self._parts() <= set(method.covers):
            (found[TOTAL],) = found.values()
        return found


def _once(cache: dict[Any, Any], key: Any, make: Callable[[], Value]) -> Value:
    if key not in cache:
        cache[key] = make()
    value: Value = cache[key]
    return value
