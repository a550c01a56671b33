"""What the reader makes of a register."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from riskrun.core.arrays import Dates, Floats
from riskrun.tables.layouts.history import Located


@dataclass(frozen=True)
class EventRows(Located):
    """Events in the order of the file. `groups` holds each one's cells in the `by` columns."""

    dates: Dates
    amounts: Floats
    groups: list[tuple[str, ...]]
    steps: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    """The count and the sum after each step from the bookings, up to `as_of`."""
    booked: Floats | None = None
    """Under a `currency_column`, each amount in its own currency."""
