"""The contract for a covariance estimator."""

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from riskrun.core.arrays import Floats
from riskrun.core.component import Component

if TYPE_CHECKING:
    from riskrun.engine.run import Run


class Covariance(Component):
    """Finds the covariance of the factors' changes over one period."""

    kind: ClassVar[str] = "covariance"

    @abstractmethod
    def estimate(self, run: "Run") -> Floats:
        """A positive semi-definite matrix, in the order of `run.market.factors`."""
