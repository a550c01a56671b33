"""A severity from two figures that a business expert can give."""

import math
from statistics import NormalDist
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import Evidence, Severity, invalid
from riskrun_builtin.severities.lognormal import Lognormal


class Expert(Severity):
    """The lognormal through a typical loss and one severe loss.

    Give the severe one per event, as in `quantiles: {0.99: 20e6}`, or by how often it is exceeded,
    as in `once_in_years: {100: 20e6}`, which means P(X > x) = 1 / (rate × years).
    """

    type: Literal["expert"] = "expert"
    median: float = Field(gt=0, description="The typical loss: half of the events are larger.")
    quantiles: dict[float, PositiveFloat] | None = Field(
        default=None, description="One probability, and the loss that an event stays below with it."
    )
    once_in_years: dict[PositiveFloat, PositiveFloat] | None = Field(
        default=None, description="One number of years, and the loss exceeded once in that time."
    )

    @model_validator(mode="after")
    def _check_point(self) -> Self:
        points = len(self.quantiles or {}) + len(self.once_in_years or {})
        if points != 1:
            raise invalid(
                f"the median and one more point fix a lognormal, and here are {points}; give one "
                "entry, in either `quantiles` or `once_in_years`"
            )
        for level in self.quantiles or {}:
            if not 0 < level < 1:
                message = f"{level:g} is not between 0 and 1; write a probability like 0.99"
                raise invalid(message, "quantiles")
        return self

    def distribution(self) -> Any:
        return self._lognormal(rate=None).distribution()

    def for_cell(self, evidence: Evidence) -> Severity:
        if evidence.threshold:
            raise self.error(
                "an expert's estimate describes every event, and a `threshold` would move its "
                "median; give the cell a `rate` and no `threshold`"
            )
        return self._lognormal(evidence.rate)

    def _lognormal(self, rate: float | None) -> Lognormal:
        key = "quantiles" if self.quantiles else "once_in_years"
        [(level, loss)] = (self.quantiles or self.once_in_years or {}).items()
        if self.quantiles:
            tail = 1 - level
        elif rate is None or rate * level <= 1:
            raise self.error(
                f"the cell expects {(rate or 0) * level:.3g} events in {level:g} years, so no loss "
                "is exceeded once in that time; give a longer time, or a higher `rate`",
                key,
            )
        else:
            tail = 1 / (rate * level)
        score, distance = -NormalDist().inv_cdf(tail), math.log(loss / self.median)
        if score * distance <= 0:
            side = "above" if score > 0 else "below"
            remedy = f"give a loss {side} the median" if score else "give a rarer loss"
            raise self.error(
                f"no lognormal has the median {self.median:,.10g} and exceeds {loss:,.10g} in "
                f"{tail:.3g} of its events; {remedy}",
                key,
            )
        return Lognormal(mu=math.log(self.median), sigma=distance / score)
