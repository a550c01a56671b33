"""The counts whose parameters may come from events. Frequencies and loss processes share them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    Field,
    PositiveFloat,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from riskrun import MAX_EVENTS_A_YEAR, Evidence, Frequency, Settings, SteadyFrequency, invalid

_MOST_UNCERTAIN_RATE = 100_000


class UncertainRate(Settings):
    """An estimate of a rate. Each path draws its own from this PERT distribution."""

    min: float = Field(ge=0, description="The least that the rate could be, in events a year.")
    mode: float = Field(ge=0, description="The likeliest rate.")
    max: float = Field(gt=0, le=_MOST_UNCERTAIN_RATE, description="The most that it could be.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.min <= self.mode <= self.max:
            raise invalid("these are out of order; write `min` ≤ `mode` ≤ `max`", "mode")
        if self.min == self.max:
            raise invalid(f"this rate is certain; write `rate: {self.min:.10g}`")
        return self

    @property
    def mean(self) -> float:
        return (self.min + 4 * self.mode + self.max) / 6


def _check_rate(written: Any, either: ValidatorFunctionWrapHandler) -> Any:
    # Each form is validated alone, so that a fault is not reported once for each.
    if isinstance(written, Mapping | UncertainRate):
        return UncertainRate.model_validate(written)
    rate = TypeAdapter(PositiveFloat | None).validate_python(written)
    if rate and rate > MAX_EVENTS_A_YEAR:
        raise invalid(
            f"{rate:,.10g} is over the limit of {MAX_EVENTS_A_YEAR:,} events a year; leave the "
            "small losses out with a `threshold`"
        )
    return either(rate)


Rate = Annotated[
    PositiveFloat | UncertainRate | None,
    Field(
        description="Events a year, at or above `threshold`: a number, or `{min, mode, max}` for "
        "one that each path draws. Default: from `events`."
    ),
    WrapValidator(_check_rate),
]
Dispersion = Annotated[
    float | None,
    Field(ge=1, le=1e5),
    Field(description="The variance of a year's count over its mean. Default: from `events`."),
]


class _MixedFrequency(Frequency):
    """A steady count at a rate that is drawn once a path."""

    type: str = "mixed"
    rate: UncertainRate
    dispersion: float

    def distribution(self, years: float) -> Any:
        from riskrun_builtin.analytics.aggregation.mixed_counts import MixedCount

        return MixedCount(self.rate.min, self.rate.mode, self.rate.max, self.dispersion, years)


class PoissonCounts(Frequency):
    """A Poisson count whose rate may come from the events, and whose fit to them is tested."""

    alternative: ClassVar[str] = "compound_negative_binomial"
    """The type to try where the test fails."""

    type: str = "poisson"
    rate: Rate = None

    def own_rate(self) -> float | None:
        return self.rate.mean if isinstance(self.rate, UncertainRate) else self.rate

    def distribution(self, years: float) -> Any:
        if (rate := self.own_rate()) is None:
            raise self.error("this frequency has no rate yet; give one, or a cell with `events`")
        declared = Evidence(self.type, rate, None, 0, lambda *_, **__: None)
        return self.for_cell(declared).distribution(years)

    def for_cell(self, evidence: Evidence) -> Frequency:
        dispersion = self._dispersion(evidence)
        if isinstance(self.rate, UncertainRate):
            return _MixedFrequency(rate=self.rate, dispersion=dispersion)
        return SteadyFrequency(rate=evidence.rate, dispersion=dispersion)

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
