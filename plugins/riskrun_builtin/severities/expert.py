"""A severity from two figures that a business expert can give."""

import math
from statistics import NormalDist
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from riskrun import Evidence, Severity, invalid
from riskrun_builtin.severities.lognormal import Lognormal


class Expert(Severity):
    """The lognormal through a typical loss and one severe loss, or through two `quantiles`.

    Give the severe one per event, as in `quantiles: {0.99: 20e6}`, or by how often it is exceeded,
    as in `once_in_years: {100: 20e6}`, which means P(X > x) = 1 / (rate × years).
    """

    type: Literal["expert"] = "expert"
    median: float | None = Field(
        default=None, gt=0, description="The typical loss: half of the events are larger."
    )
    quantiles: dict[float, PositiveFloat] | None = Field(
        default=None,
        description="A probability, and the loss that an event stays below with it. One beside "
        "`median`, or else two.",
    )
    once_in_years: dict[PositiveFloat, PositiveFloat] | None = Field(
        default=None, description="One number of years, and the loss exceeded once in that time."
    )

    @model_validator(mode="after")
    def _check_point(self) -> Self:
        points = len(self.quantiles or {}) + len(self.once_in_years or {})
        if self.median is None and (points != 2 or self.once_in_years):
            raise invalid(
                "`median` is missing; add it, or give just two `quantiles`, as in "
                "{0.05: 1e4, 0.95: 2e6}"
            )
        if self.median is not None and points != 1:
            raise invalid(
                f"the median and one more point fix a lognormal, and here are {points}; give one "
                "entry, in either `quantiles` or `once_in_years`, or two `quantiles` and no "
                "`median`"
            )
        for level in self.quantiles or {}:
            if not 0 < level < 1:
                message = f"{level:g} is not between 0 and 1; write a probability like 0.99"
                raise invalid(message, "quantiles")
        return self

    def distribution(self) -> Any:
        return self._lognormal(rate=None).distribution()

    def for_cell(self, evidence: Evidence) -> Severity:
        if self.once_in_years and any(map(math.isfinite, evidence.within)):
            raise self.error(
                "a splice would change how often this loss is exceeded; give the part's own "
                "`quantiles` instead",
                "once_in_years",
            )
        if evidence.threshold > max(evidence.within[0], 0):
            raise self.error(
                "an expert's estimate describes every event, and a `threshold` would move its "
                "median; give the cell a `rate` and no `threshold`"
            )
        return self._lognormal(evidence.rate)

    def _lognormal(self, rate: float | None) -> Lognormal:
        if self.median is None:
            return self._through_quantiles()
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

    def _through_quantiles(self) -> Lognormal:
        (lower, small), (upper, large) = sorted((self.quantiles or {}).items())
        if large <= small:
            raise self.error(
                f"the loss at {upper:g} is not above that at {lower:g}; each is the loss that an "
                "event stays below with that probability, so give the larger one to the higher",
                "quantiles",
            )
        low, high = map(NormalDist().inv_cdf, (lower, upper))
        sigma = math.log(large / small) / (high - low)
        return Lognormal(mu=math.log(small) - sigma * low, sigma=sigma)
