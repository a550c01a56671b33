"""The contract for a report."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from riskrun.core.arrays import Floats, Indices
from riskrun.core.component import Component
from riskrun.market.trade import Trade
from riskrun.record.headline import Headline
from riskrun.record.sections import Section
from riskrun.scenario.method import Method

if TYPE_CHECKING:
    from riskrun.engine.run import Run


class Report(Component):
    """Turns a run into tables and charts, as data. The renderers draw them."""

    kind: ClassVar[str] = "report"
    allocates_capital: ClassVar[bool] = False
    """Whether it gives `capital_by_book`, so that a return on capital can be taken from it."""
    sets_limits: ClassVar[bool] = False
    """Whether it gives `limits_after`. Its `check` then also sees the book with proposed trades."""

    method: Method | None = Field(
        default=None,
        description="The method to report on: the type of one of the scenario's, or a method of "
        "its own. Default: the scenario's first.",
    )

    def check(self, run: "Run") -> None:
        """Refuse bad input, and touch each part of the model that `build` needs.

        It runs before any simulation, and under `riskrun check`.
        """

    @abstractmethod
    def build(self, run: "Run") -> Iterable[Section | Headline]:
        """The report's tables, charts and notes, in order, and any lines for the verdict."""

    def capital_by_book(
        self, run: "Run", books: Mapping[str, Indices]
    ) -> tuple[Sequence[tuple[float, float | None]], str] | None:
        """Each book's amount and error, then the whole's, and a note. None if nothing has risk."""
        return None

    def stress_scenarios(self, run: "Run") -> Mapping[str, Floats]:
        """Each factor's change under each scenario that it names, for a limit on a stress loss."""
        return {}

    def limits_after(self, run: "Run", trades: Mapping[str, Trade]) -> Iterable[Mapping[str, Any]]:
        """A row for each trade and limit: the trade's `name`, `limit`, `value` and `breached`."""
        return ()

    def quicker_way(self, run: "Run") -> str | None:
        """What to change for a sooner answer, as a clause. It is asked only in a long run."""
        return None

    def chosen_method(self, run: "Run") -> Method:
        """The method that `method` means."""
        listed = run.scenario.methods
        if self.method is None:
            return listed[0]
        if self.method.model_fields_set <= {"type"}:
            return next((m for m in listed if m.type == self.method.type), self.method)
        return self.method
