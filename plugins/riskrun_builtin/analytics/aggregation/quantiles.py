"""A distribution as a table of quantiles, and the sum of parts that move as one."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskrun import Estimate, Floats, LossDistribution

_EDGE = 1e-15


def log_odds(probabilities: Floats) -> Floats:
    inside = np.clip(probabilities, _EDGE, 1 - _EDGE)
    return np.log(inside / (1 - inside))


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """Losses against the log odds of their ranks, both rising, with straight lines between."""

    odds: Floats
    losses: Floats

    def at(self, ranks: Floats) -> Floats:
        return np.interp(log_odds(ranks), self.odds, self.losses)


class TableLosses(LossDistribution):
    """A distribution whose shape comes from a table, and whose VaR and ES from something finer."""

    @property
    @abstractmethod
    def table(self) -> QuantileTable: ...

    def cdf(self, losses: Floats) -> Floats:
        odds = np.interp(losses, self.table.losses, self.table.odds, left=-100, right=100)
        return np.asarray(1 / (1 + np.exp(-odds)))

    def span(self) -> tuple[float, float]:
        low, high = self.table.at(np.array([1e-5, 1 - 1e-5])).tolist()
        return low, high

    def outcomes(self, most: int) -> tuple[Floats, Floats]:
        return self.table.at((np.arange(most) + 0.5) / most), np.full(most, 1 / most)


class ComonotonicSum(TableLosses):
    """Parts that are at the same rank at once. Quantiles add; the parts' errors are independent."""

    def __init__(self, members: Mapping[str, TableLosses]) -> None:
        self._members = list(members.values())

    @cached_property
    def table(self) -> QuantileTable:
        odds = np.arange(-25, 25, 1 / 256)
        tables = [member.table for member in self._members]
        return QuantileTable(odds, np.sum([np.interp(odds, t.odds, t.losses) for t in tables], 0))

    def estimate(self, confidence: float) -> Estimate:
        found = [member.estimate(confidence) for member in self._members]
        shortfalls = [each.es for each in found if each.es is not None]
        simulated = found[0].paths is not None
        return Estimate(
            var=sum(each.var for each in found),
            es=sum(shortfalls) if len(shortfalls) == len(found) else None,
            var_se=math.hypot(*(each.var_se or 0 for each in found)) if simulated else None,
            es_se=math.hypot(*(each.es_se or 0 for each in found)) if simulated else None,
            paths=found[0].paths,
            beyond=min((each.beyond for each in found if each.beyond is not None), default=None),
        )
