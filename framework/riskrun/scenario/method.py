"""The contract for a way to find the loss distribution."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

from riskrun.core.component import Component
from riskrun.simulation.distribution import LossDistribution

if TYPE_CHECKING:
    from riskrun.engine.run import Run

MARKET = "market"
TOTAL = "total"
GROSS = "gross"
"""The total before a scenario's `covers`. With those, `TOTAL` is net of them."""


class Method(Component):
    """Finds the distribution of the loss at a horizon."""

    kind: ClassVar[str] = "method"
    covers: ClassVar[tuple[str, ...]] = ("market",)
    """What it can measure: `market`, `losses` or both."""

    def prepare(self, run: "Run") -> None:
        """Estimate what the method needs and refuse what it cannot do, without simulating."""

    @abstractmethod
    def losses(self, run: "Run", horizon: float) -> Mapping[str, LossDistribution]:
        """A distribution by scope: `market`, each cell's name, and `total` for several parts.

        With a market book, `horizon` is a whole number of periods. With the scenario's `covers`,
        it adds `gross` and each cover, and `total` is net; a `total` without `gross` is gross.
        """

    def quicker_way(self, run: "Run") -> str | None:
        """What to change for a sooner answer, as a clause. It is asked only in a long run."""
        return None

    def with_paths(self, paths: int) -> Self | None:
        """This method on another number of paths, or None if it does not simulate."""
        return None

    def as_recorded(self, row: Mapping[str, Any], run: "Run") -> Self:
        """This method with the choices that a row of results records, for a replay."""
        return self
