"""Distributions made from others: tables of quantiles, comonotonic sums, and expected losses."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskrun import Estimate, Floats, LossDistribution, Run, listing
from riskrun_builtin.analytics.aggregation.programme import compound_cells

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
        self.addends, self._members = members, list(members.values())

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


@dataclass(frozen=True)
class Expected:
    """An expected loss, which may be infinite, and its error if it was simulated."""

    loss: float
    error: float = 0.0
    never_gains: bool = False

    def gives_es(self, found: Estimate) -> bool:
        """Whether every loss lies beyond a VaR of zero, so that the ES needs no paths."""
        return self.never_gains and not self.error and found.var == found.var_se == 0

    @classmethod
    def of_sum(cls, parts: Sequence["Expected"]) -> "Expected":
        error = math.hypot(*(part.error for part in parts))
        return cls(sum(part.loss for part in parts), error, all(part.never_gains for part in parts))


class CapitalLosses(LossDistribution):
    """A distribution whose estimates also give the expected and the unexpected loss."""

    def __init__(self, inner: LossDistribution, expected: Expected) -> None:
        self._inner, self._expected, self.addends = inner, expected, dict(inner.addends)

    def estimate(self, confidence: float) -> Estimate:
        found, mean = self._inner.estimate(confidence), self._expected.loss
        extra: dict[str, float | None] = {"expected_loss": None, "unexpected_loss": None}
        if math.isinf(mean):
            found = replace(found, es=None, es_se=None)
        else:
            extra = {"expected_loss": mean, "unexpected_loss": found.var - mean}
            if self._expected.error:
                extra["expected_loss_se"] = self._expected.error
            elif self._expected.gives_es(found):
                found = replace(found, es=mean / (1 - confidence), es_se=0.0)
        return replace(found, extra=extra)

    def cdf(self, losses: Floats) -> Floats:
        return self._inner.cdf(losses)

    def probability_se(self, low: float, high: float) -> float | None:
        return self._inner.probability_se(low, high)

    def span(self) -> tuple[float, float]:
        return self._inner.span()

    def outcomes(self, most: int) -> tuple[Floats, Floats]:
        return self._inner.outcomes(most)


def review_cells(run: Run) -> None:
    """Refuse a horizon that a frequency cannot serve, and warn of infinite means."""
    for horizon in run.scenario.horizon_periods:
        compound_cells(run, horizon / run.scenario.periods_per_year)
    if names := [f"'{cell.name}'" for cell in run.cells if cell.expected_loss(1.0) == math.inf]:
        run.warn(
            "infinite_mean",
            f"the losses of {listing(names)} have so heavy a tail that their mean is infinite, "
            "so there is no ES and no expected loss; the VaR stands, and `max_loss` would cap them",
        )
