"""The contract for how the parts of a scenario move together."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.component import Component


class Dependence(Component):
    """A copula on the totals of the parts: the cells, and `market` if there is a book."""

    kind: ClassVar[str] = "dependence"
    independent: ClassVar[bool] = False
    """Whether the parts' own paths may simply be added."""
    comonotonic: ClassVar[bool] = False
    """Whether the parts' quantiles may simply be added."""

    def check(self, parts: Sequence[str]) -> None:
        """Raise an input error if these parts cannot be joined."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        """Uniform ranks with a row for each part and a column for each path; 1 is the worst."""
