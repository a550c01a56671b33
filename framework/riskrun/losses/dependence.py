"""The contract for how the parts of a scenario move together."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from riskrun.core.arrays import Floats
from riskrun.core.checks import checked
from riskrun.core.component import Component

_TRIAL_PATHS = 400_000
_TRIAL_RANKS = 10_000_000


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

    def marginal_copula(self, parts: Sequence[str], kept: Sequence[str]) -> "Dependence":
        """The copula of some of the parts: itself, if it joins them alone as it does among all."""
        if self.independent or self.comonotonic or len(kept) < 2:
            return self
        marginal = _Marginal(type=self.type, whole=self, parts=list(parts))
        rng, paths = np.random.default_rng(0), min(_TRIAL_PATHS, _TRIAL_RANKS // len(parts))
        among_all = _joint_exceedances(marginal.draw(rng, kept, paths))
        try:
            self.check(kept)
            alone = _joint_exceedances(self.draw(rng, kept, paths))
            is_alike = (np.abs(alone - among_all) <= 5 * np.sqrt(alone + among_all)).all()
        except Exception:  # One that was written for all the parts may fail in any way.
            return marginal
        return self if is_alike else marginal


def _joint_exceedances(ranks: Floats) -> Floats:
    """On how many paths each pair of parts is beyond each level, from the median to the tail."""
    beyond = (np.asarray(ranks > level, np.float32) for level in (0.5, 0.9, 0.99, 0.999))
    return np.array([each @ each.T for each in beyond], float)


class _Marginal(Dependence):
    """Draws the ranks of all the parts, and keeps those that are asked for."""

    whole: Dependence
    parts: list[str]

    def draw(self, rng: np.random.Generator, parts: Sequence[str], paths: int) -> Floats:
        drawn = self.whole.draw(rng, self.parts, paths)
        ranks = checked(drawn, (len(self.parts), paths), self.whole, "ranks")
        return ranks[[self.parts.index(part) for part in parts]]
