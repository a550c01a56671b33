"""One night's run, opened again from its pack, for `explain` and `trend`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from riskrun.audit import migrations
from riskrun.audit.integrity.opening import refuse_unsound
from riskrun.audit.nights.steps import Step
from riskrun.audit.packs.stored import StoredPack
from riskrun.audit.replay import missing_plugins, sealed_scenario
from riskrun.core.arrays import Indices
from riskrun.core.errors import InputError, Problem, suggestion
from riskrun.core.registry import Registry
from riskrun.engine.choices import Choices
from riskrun.engine.results import method_labels
from riskrun.engine.run import Run
from riskrun.engine.session import Progress, Session
from riskrun.market.book import Book
from riskrun.market.hierarchy import Hierarchy
from riskrun.market.position import Position
from riskrun.scenario.digest import model_digest
from riskrun.scenario.loader import Loaded
from riskrun.scenario.method import MARKET, Method
from riskrun.simulation.workers import Workers
from riskrun.tables.grids import Grids


@dataclass(frozen=True)
class Choice:
    """Which VaR is meant. What is left out is the last night's first."""

    method: str | None = None
    horizon: float | str | None = None
    confidence: float | None = None
    book: str | None = None


@dataclass(frozen=True)
class Figure:
    """A choice, with nothing left out."""

    method: str
    horizon: float
    confidence: float
    book: str | None
    hierarchy: Sequence[str]
    """The levels by which to find that node on a night whose own lack it."""
    is_method_named: bool
    """If it is not, a night that lacks the method gives its own first."""


@dataclass(frozen=True)
class Night:
    """A run, and the figures that it recorded."""

    label: str
    """How messages name it."""
    loaded: Loaded
    run: Run
    recorded: Mapping[str, Any] = field(default_factory=dict)
    """Its tables, with `results` among them."""
    digest: str | None = None
    warnings: Sequence[Mapping[str, str]] = ()
    recorded_model: str | None = None
    """A pack's `model_digest`, which covers tables that this run may never read."""

    @classmethod
    def of_pack(
        cls, folder: Path, registry: Registry, workers: Workers, progress: Progress | None = None
    ) -> "Night":
        pack = StoredPack(folder)
        refuse_unsound(pack)
        try:
            night = cls.opened(pack, registry, workers, progress)
            if not night.run.scenario.has_market:
                raise InputError("there is no market book; compare event losses with `diff`")
        except InputError as error:
            raise InputError.of(Problem(f"{folder}: {p}") for p in error.problems) from None
        return night

    @classmethod
    def opened(
        cls,
        pack: StoredPack,
        registry: Registry,
        workers: Workers,
        progress: Progress | None,
        choices: Choices | None = None,
    ) -> "Night":
        """Of a pack that has been checked. Inside another run, it shares that one's `choices`."""

        def opened(loaded: Loaded) -> Night:
            session = Session(Grids(loaded.loading.files), workers, progress)
            session.choices = choices or session.choices
            run = Run(loaded, session)
            with run.placing_errors():
                _names_held(run)
            warnings, model = pack.record.warnings, pack.record.scenario.get("model_digest")
            return cls(str(pack.folder), loaded, run, pack.tables, pack.digest, warnings, model)

        try:
            return migrations.in_any_code_page(sealed_scenario(pack, registry), opened)
        except InputError:
            if reasons := list(missing_plugins(pack, registry)):
                raise InputError.of(map(Problem, reasons)) from None
            raise

    @property
    def as_of(self) -> date | None:
        return self.run.market.as_of if self.run.scenario.has_market else self.run.scenario.as_of

    @property
    def model_digest(self) -> str:
        return self.recorded_model or model_digest(self.loaded)

    @property
    def identity(self) -> dict[str, str | None]:
        as_of = self.as_of.isoformat() if self.as_of else None
        return {"path": self.label, "as_of": as_of, "digest": self.digest}

    @property
    def methods(self) -> dict[str, Method]:
        """Those that measure its market book, by their labels in the results."""
        methods = self.run.scenario.methods
        labelled = zip(method_labels(methods), methods, strict=True)
        return {label: method for label, method in labelled if MARKET in method.covers}

    @contextmanager
    def placing_errors(self) -> Iterator[None]:
        try:
            with self.run.placing_errors():
                yield
        except InputError as error:
            raise InputError.of(Problem(f"{self.label}: {p}") for p in error.problems) from None

    def figure(self, choice: Choice) -> Figure:
        keys = {"horizons": choice.horizon, "confidence": choice.confidence}
        scenario = self.run.scenario
        if given := {key: value for key, value in keys.items() if value is not None}:
            try:
                scenario = self.loaded.varied(given).scenario
            except InputError as error:
                raise InputError("; ".join(p.message for p in error.problems)) from None
        label = choice.method or next(iter(self.methods), None)
        if label is None:
            raise InputError(f"no method of {self.label} measures its market book; name one")
        horizon, confidence = scenario.horizon_periods[0], scenario.confidence[0]
        is_named = choice.method is not None
        return Figure(label, horizon, confidence, choice.book, scenario.hierarchy, is_named)

    def method(self, figure: Figure) -> tuple[str, Method]:
        """Its own of that label or type. Else a new one if the user named it, or else its first."""
        label, is_named = figure.method, figure.is_method_named
        own, kind = self.methods, label.partition(" #")[0]
        alike = [name for name, method in own.items() if method.type == kind]
        if label in own or (alike and (label == kind or not is_named)):
            label = label if label in own else alike[0]
            return label, own[label]
        if own and not is_named:
            return next(iter(own.items()))
        registry = self.run.registry
        found: Any = registry.find(Method.kind, label)
        if not found or MARKET not in found.covers or _needs_keys(found):
            remedy = suggestion(label, list(own))
            raise InputError(f"{self.label} has no market method '{label}'; {remedy}")
        return label, self.run.with_defaults(found.model_validate({}, context=self.loaded.loading))

    def result(self, label: str, figure: Figure) -> Mapping[str, Any] | None:
        """The recorded row with a method's figure: among the results, or in the `hierarchy`."""
        wanted = {"label": label, "horizon": figure.horizon, "confidence": figure.confidence}
        if figure.book is None:
            table, wanted = "results", wanted | {"scope": MARKET}
        elif (own := self.rows(figure)) is None:
            return None
        else:
            nodes = self.run.hierarchy.nodes.items()
            paths = (path for path, node in nodes if np.array_equal(node.rows, own))
            table, wanted = "hierarchy", wanted | {"node": next(paths, None)}
        return next((r for r in self.recorded.get(table, ()) if wanted.items() <= r.items()), None)

    def rows(self, figure: Figure) -> Indices | None:
        """Those of the whole, or of a book or a node of it. None if that is unknown tonight."""
        tree, name = self.run.hierarchy, figure.book
        if name is None:
            return tree.root.rows
        if not tree.knows(name) and tree.tiers != figure.hierarchy:
            tree = Hierarchy.of(self.run.book.positions, figure.hierarchy, ())
        return tree.rows(name) if tree.knows(name) else None

    def book(self, figure: Figure) -> Book:
        """One that is unknown tonight holds nothing."""
        if figure.book is None:
            return self.run.book
        return self.run.book.select([] if (rows := self.rows(figure)) is None else rows)

    def step(self, figure: Figure) -> tuple[str, Step]:
        """The figure, measured again with the night's own draws, and its method's label."""
        label, method = self.method(figure)
        with self.placing_errors():
            run = self.run.narrowed("market").with_confidence(figure.confidence)
            try:
                run.prepare(method)
            except InputError:
                if not self.run.scenario.losses:
                    raise
                # A sampler for event losses refuses to run without them.
                run = self.run.narrowed().with_confidence(figure.confidence)
            run = run.with_book(self.book(figure))
            run.progress = self.run.progress
            return label, Step.measured(run, method, figure.horizon, figure.confidence)


def _needs_keys(kind: type[Method]) -> bool:
    return any(key.is_required() for key in kind.model_fields.values())


def called(position: Position) -> str:
    """The name by which a position is known from night to night. Several may share one."""
    return position.id or position.subject()


def _names_held(run: Run) -> set[str]:
    """Those of its positions, or of its cells if it has only event losses."""
    if run.scenario.has_market:
        return set(map(called, run.book.positions))
    return {cell.name for cell in run.cells}


def check_succession(earlier: Night, later: Night) -> str | None:
    """Refuse two nights that are not of one book, in order. Returns any doubt that is left."""
    one, other = earlier.run.scenario, later.run.scenario
    both = f"{earlier.label} and {later.label}"
    if one.currency != other.currency:
        fault = f"{both} are in different currencies, {one.currency} and {other.currency}"
        raise InputError(f"{fault}; run both in one `currency`")
    if one.period != other.period:
        fault = f"{both} count in different periods, {one.period}s and {other.period}s"
        raise InputError(f"{fault}; run both with one `period`")
    if (earlier.as_of is None) != (later.as_of is None):
        raise InputError(f"only one of {both} has a date; run both with `as_of`")
    if earlier.as_of and later.as_of and earlier.as_of > later.as_of:
        fault = f"{both} are in the wrong order, as of {earlier.as_of} and {later.as_of}"
        raise InputError(f"{fault}; give the earlier pack first")
    before, after = _names_held(earlier.run), _names_held(later.run)
    shared = len(before & after)
    if one.name != other.name:
        names = f"'{one.name}' and '{other.name}'"
        if 2 * shared <= max(len(before), len(after)):
            fault = f"{both} are of different books, {names}, with few positions in common"
            raise InputError(f"{fault}; give packs of one book, or compare these with `diff`")
        return f"{both} are named {names}, and are taken for one book by their positions"
    if before and after and not shared:
        return f"{both} have no position in common; check that they are of one book"
    return None
