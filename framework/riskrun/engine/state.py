"""What a run holds, what it shares with the runs derived from it, and how it gives warnings."""

import copy
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self, TypeVar

from riskrun.core.component import Settings
from riskrun.core.errors import InputError, PluginError
from riskrun.core.findings import Finding
from riskrun.core.formats import in_format
from riskrun.engine.model import Memo, Model, Value, once
from riskrun.engine.session import Progress, Session
from riskrun.losses.cell import Cell
from riskrun.market.book import Book
from riskrun.scenario.loader import Loaded
from riskrun.scenario.model import Scenario
from riskrun.simulation.blocks import Stream
from riskrun.simulation.distribution import Estimate

Part = TypeVar("Part", bound=Settings)


class RunState:
    """A session, a frozen model and a memo.

    Reports derive other runs from it. Those share the session, and so read no file again.
    """

    def __init__(
        self, loaded: Loaded, session: Session, recorded: Sequence[Mapping[str, Any]]
    ) -> None:
        scenario = loaded.scenario
        self._session, self._memo = session, Memo()
        self._model = Model(loaded, scenario, Stream(scenario.seed), recorded=recorded)
        self.registry = loaded.loading.registry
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

    # Derived runs

    def with_book(self, book: Book, *, about: str | None = None) -> Self:
        """The same market, model and random numbers on another book, such as `book.select(…)`.

        Each new warning that it gives starts with what it is `about`.
        """
        other = self._derived(book=book, about=about or self._model.about)
        other.choices = self.choices if self.is_past else {}
        return other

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

    def _derived(self, **changes: Any) -> Self:
        other = copy.copy(self)
        other._model = replace(self._model, recorded=(), **changes)
        memo = self._memo
        estimates = {} if "market" in changes else memo.estimates
        other._memo = Memo(memo.inputs, estimates, used_before=memo.used_before | {*memo.estimates})
        return other
