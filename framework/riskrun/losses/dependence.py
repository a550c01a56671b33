"""The contract for how the parts of a scenario move together."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.checks import checked
from riskrun.core.component import Component

_TRIAL_PATHS = 20_000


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

    def marginal(self, parts: Sequence[str], kept: Sequence[str]) -> "Dependence":
        """The copula of some of the parts: itself, if it joins them alone as it does among all."""
        if self.independent or self.comonotonic or len(kept) < 2:
            return self
        marginal = _Marginal(type=self.type, whole=self, parts=list(parts))
        rng = np.random.default_rng(0)
        among_all = np.corrcoef(marginal.draw(rng, kept, _TRIAL_PATHS))
        try:
            self.check(kept)
            gap = np.abs(np.corrcoef(self.draw(rng, kept, _TRIAL_PATHS)) - among_all).max()
        except Exception:  # One that was written for all the parts may fail in any way.
            return marginal
        return self if gap < 5 * np.sqrt(2 / _TRIAL_PATHS) else marginal


class _Marginal(Dependence):
    """Draws the ranks of all the parts, and keeps those that are asked for."""

    whole: Dependence
    parts: list[str]

    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        drawn = self.whole.draw(rng, self.parts, paths)
        ranks = checked(drawn, (len(self.parts), paths), self.whole, "ranks")
        return ranks[[self.parts.index(part) for part in parts]]
