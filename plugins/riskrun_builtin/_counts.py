"""The counts whose parameters may come from events. Frequencies and loss processes share them."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from riskrun import MAX_EVENTS_A_YEAR, Evidence, Frequency, SteadyFrequency, invalid


def _check_rate(rate: float | None) -> float | None:
    if rate and rate > MAX_EVENTS_A_YEAR:
        raise invalid(
            f"{rate:,.10g} is over the limit of {MAX_EVENTS_A_YEAR:,} events a year; leave the "
            "small losses out with a `threshold`"
        )
    return rate


Rate = Annotated[
    float | None,
    Field(gt=0, description="Events a year, at or above `threshold`. Default: from `events`."),
    AfterValidator(_check_rate),
]
Dispersion = Annotated[
    float | None,
    Field(ge=1, le=1e5),
    Field(description="The variance of a year's count over its mean. Default: from `events`."),
]


class PoissonCounts(Frequency):
    """A Poisson count whose rate may come from the events, and whose fit to them is tested."""

    alternative: ClassVar[str] = "compound_negative_binomial"
    """The type to try where the test fails."""

    type: str = "poisson"
    rate: Rate = None

    def own_rate(self) -> float | None:
        return self.rate

    def distribution(self, years: float) -> Any:
        if self.rate is None:
            raise self.error("this frequency has no rate yet; give one, or a cell with `events`")
        declared = Evidence(self.type, self.rate, None, 0, lambda code, message: None)
        return self.for_cell(declared).distribution(years)

    def for_cell(self, evidence: Evidence) -> Frequency:
        return SteadyFrequency(rate=evidence.rate, dispersion=self._dispersion(evidence))

    def _dispersion(self, evidence: Evidence) -> float:
        from riskrun_builtin.analytics.fitting.goodness import count_test

        test = count_test(evidence.events)
        if test and test.p_value < 0.01:
            evidence.warn(
                "overdispersed",
                f"the yearly counts of '{evidence.cell}' vary {test.dispersion:.1f} times as much "
                f"as Poisson counts would (p = {test.p_value:.1g}), so its VaR may be too low; try "
                f"`type: {self.alternative}`, and look for a trend in the `fit` report",
            )
        return 1.0


class NegativeBinomialCounts(PoissonCounts):
    """A negative binomial count whose rate and dispersion may come from the events."""

    dispersion: Dispersion = None

    def _dispersion(self, evidence: Evidence) -> float:
        from riskrun_builtin.analytics.fitting.goodness import count_test

        if self.dispersion is not None:
            return self.dispersion
        if (test := count_test(evidence.events)) is None:
            raise self.error(
                f"the cell '{evidence.cell}' needs a `dispersion`; give the variance of a year's "
                "count over its mean, or `events` from several calendar years"
            )
        if test.dispersion < 1:
            evidence.warn(
                "underdispersed",
                f"the yearly counts of '{evidence.cell}' have a dispersion of only "
                f"{test.dispersion:.2g}, so it is taken as 1, which is Poisson",
            )
        return max(test.dispersion, 1.0)
