"""The contract for loss events that are worked out from other data."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, ClassVar

from riskrun.core.arrays import Dates, Floats
from riskrun.core.component import Component
from riskrun.core.errors import Place

if TYPE_CHECKING:
    from riskrun.engine.run import Run


@dataclass(frozen=True, eq=False)
class LossEvents:
    """Past losses: a date and an amount for each."""

    dates: Dates
    amounts: Floats
    facts: Mapping[str, float] = field(default_factory=dict)
    """Figures about how the events were found, which the `fit` report shows."""
    span: tuple[date, date] | None = None
    """The first and last day on which an event could have been found, if that is known."""
    steps: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    """Their register's count and sum after each step from its bookings, for the `fit` report."""
    booked: Floats | None = None
    """Each amount in its own currency and before any inflation, if either has restated them."""
    rows_with: Callable[[Floats], Iterable[Place]] | None = None
    """Finds the rows of the events that have one of these amounts as `booked`."""

    def events_a_year(self) -> float | None:
        """Their number over the `span`; else one fewer over the time from the first to the last."""
        if not len(self.dates):
            return None
        if self.span:
            return len(self.dates) * 365.25 / ((self.span[1] - self.span[0]).days + 1)
        days = (self.dates.max() - self.dates.min()).item().days
        return (len(self.dates) - 1) * 365.25 / days if days else None


class EventSource(Component):
    """Gives a cell's `events` where they are not the rows of a table."""

    kind: ClassVar[str] = "events"

    @abstractmethod
    def events(self, run: "Run") -> LossEvents:
        """The events, in any order."""
