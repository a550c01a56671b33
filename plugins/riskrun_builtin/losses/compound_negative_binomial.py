"""Events that come in good and bad years."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from riskrun_builtin.losses._compound import Compound
from riskrun_builtin.losses._history import History

if TYPE_CHECKING:
    from riskrun import Run


class CompoundNegativeBinomial(Compound):
    """Independent losses whose number varies more than a Poisson count does.

    Periods are independent of each other, so the dispersion is the same over any horizon.
    """

    warning_codes = ("underdispersed",)

    type: Literal["compound_negative_binomial"] = "compound_negative_binomial"
    dispersion: float | None = Field(
        default=None,
        ge=1,
        le=1e5,
        description="The variance of a year's count over its mean. Default: from `events`.",
    )

    def dispersion_of(self, cell: str, history: History | None, run: "Run") -> float:
        if self.dispersion is not None:
            return self.dispersion
        test = history.count_test() if history else None
        if test is None:
            raise self.error(
                f"the cell '{cell}' needs a `dispersion`; give the variance of a year's count over "
                "its mean, or `events` from several calendar years"
            )
        if test.dispersion < 1:
            run.warn(
                "underdispersed",
                f"the yearly counts of '{cell}' have a dispersion of only {test.dispersion:.2g}, "
                "so it is taken as 1, which is Poisson",
            )
        return max(test.dispersion, 1.0)
