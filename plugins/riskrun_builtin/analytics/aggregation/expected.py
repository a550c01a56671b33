"""Adds what a capital figure needs to a distribution of event losses."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from riskrun import CompoundCell, Estimate, Floats, LossDistribution, Run, listing


@dataclass(frozen=True)
class Expected:
    """An expected loss, which may be infinite, and its error if it was simulated."""

    loss: float
    error: float = 0.0
    never_gains: bool = False

    @classmethod
    def of_sum(cls, parts: Sequence["Expected"]) -> "Expected":
        error = math.hypot(*(part.error for part in parts))
        return cls(sum(part.loss for part in parts), error, all(part.never_gains for part in parts))


class CapitalLosses(LossDistribution):
    """A distribution whose estimates also give the expected and the unexpected loss."""

    def __init__(self, inner: LossDistribution, expected: Expected) -> None:
        self._inner, self._expected = inner, expected

    def estimate(self, confidence: float) -> Estimate:
        found, mean = self._inner.estimate(confidence), self._expected.loss
        extra: dict[str, float | None] = {"expected_loss": None, "unexpected_loss": None}
        if math.isinf(mean):
            found = replace(found, es=None, es_se=None)
        else:
            extra = {"expected_loss": mean, "unexpected_loss": found.var - mean}
            if self._expected.error:
                extra["expected_loss_se"] = self._expected.error
            elif self._expected.never_gains and found.var == found.var_se == 0:
                # Every loss lies beyond a VaR of zero, so the ES needs no paths.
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
    for cell, horizon in itertools.product(run.cells, run.scenario.horizon_periods):
        if isinstance(cell, CompoundCell):
            cell.over(horizon / run.scenario.periods_per_year)
    if names := [f"'{cell.name}'" for cell in run.cells if cell.expected_loss(1.0) == math.inf]:
        run.warn(
            "infinite_mean",
            f"the losses of {listing(names)} have so heavy a tail that their mean is infinite, "
            "so there is no ES and no expected loss; the VaR stands, and `max_loss` would cap them",
        )
