"""The contract for factoring a covariance matrix."""

from abc import abstractmethod
from typing import ClassVar

from riskrun.core.arrays import Floats
from riskrun.core.component import Component


class Decomposition(Component):
    """Factors the covariance, to turn independent normals into correlated ones."""

    kind: ClassVar[str] = "decomposition"

    @abstractmethod
    def root(self, covariance: Floats) -> Floats:
        """A matrix A with A Aᵀ = covariance, which may be singular. A may have fewer columns."""
